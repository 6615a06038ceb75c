"""The names to suggest for columns that have none, going by their first cells."""

import re
from itertools import combinations, pairwise

from tgstore.readers.cells import shapes
from tgstore.readers.files.names import FILE_TIME, time_in_path
from tgstore.readers.options import option, together
from tgstore.readers.roles import evidence
from tgstore.readers.roles.evidence import MOST_COMPARED
from tgstore.readers.table import Table

SOCIOPATTERNS_STEP = 20


def columns_advice(table: Table, start: int | None = None) -> str:
    """Name the likeliest orders. `start` is the column of the time, if that is known."""
    orders = likely_orders(table, start, timed=FILE_TIME not in table.constants)
    mends = [
        together(columns=order, layer="layer") if "layer" in order else option("columns", order)
        for order in orders
    ]
    if start is None and _name_may_give_the_time(table, orders):
        dated = [
            together(time_from="filename", columns=o) for o in likely_orders(table, timed=False)
        ]
        in_usual_place = bool(orders) and "source target start" in " ".join(orders[0])
        mends = mends + dated if in_usual_place else dated + mends
    if not mends:
        return f"name them in order with {option('columns')}"
    advice = "name them in order, as in " + " or ".join(mends)
    opens_with_time = orders and orders[0][0] == "start" and not {"action", "end"} & {*orders[0]}
    if opens_with_time and _is_on_grid(table.head(0)):
        mend = together(columns=["end", *orders[0][1:]], lasts=SOCIOPATTERNS_STEP)
        advice += f", or for SocioPatterns, where a row means the 20 s before its time, {mend}"
    return advice


def file_time_advice(file: str | None) -> str:
    if not time_in_path(file):
        return ""
    return f"; if the file's name gives the time, give {option('time_from', 'filename')}"


def guess_advice(table: Table) -> str:
    """What to add to the error of a row whose columns were only taken to be in the usual order."""
    timed = all(shapes.mostly(shapes.is_time, table.head(at)) for at in range(2, table.width))
    mend = f"give {option('columns')}" if timed else columns_advice(table)
    return f"; if the columns are in another order, {mend}"


def guess_notes(table: Table) -> list[str]:
    """For columns that were taken in the usual order."""
    if not _name_may_give_the_time(table, [["source", "target", "start"]]):
        return []
    columns = ["source", "target"] + ["_"] * (table.width - 2)
    mend = together(time_from="filename", columns=columns)
    return [f"column 3 was taken for the time; if the file's name gives the time, give {mend}"]


def _name_may_give_the_time(table: Table, orders: list[list[str]]) -> bool:
    """A date in the file's name outweighs a column of numbers that may as well be counts."""
    time = None if FILE_TIME in table.constants else time_in_path(table.file)
    if not time or not orders:
        return bool(time)
    if not re.match(r"(19|20)\d\d(-|$)|\d+[-.]\d+[-.]", time) or {"date", "action"} & {*orders[0]}:
        return False
    return not any(_like_times(table.head(orders[0].index("start")))[0])


def likely_orders(table: Table, start: int | None = None, timed: bool = True) -> list[list[str]]:
    """The best order, and one that differs in the target if that is as likely. Perhaps none.

    Unless `timed`, no column is the time.
    """
    heads = [table.head(at) for at in range(table.width)]
    free = [at for at, cells in enumerate(heads) if cells]
    if table.names and table.names[0] in ("", "Unnamed: 0") and len(free) > 3:
        free = [at for at in free if at]  # the numbers of the rows
    actions = [at for at in free if len(free) > 3 and evidence.are_actions(heads[at])][-1:]
    free = [at for at in free if at not in actions]
    starts: list[list[int]] = [[]]
    if timed:
        times = [at for at in free if shapes.mostly(shapes.is_time, heads[at])]
        starts = [_with_clock(heads, at) for at in (times if start is None else [start])]
    vertices = [at for at in free[:MOST_COMPARED] if evidence.may_be_vertices(heads[at])]
    pairs = {(a, b): _like_ends(heads[a], heads[b]) for a, b in combinations(vertices, 2)}
    scores = {}
    for time in starts[:MOST_COMPARED]:
        strong, weak = _like_times(heads[time[0]]) if time else ((), ())
        for pair, score in pairs.items():
            if not set(pair) & set(time):
                scores[(*pair, *time)] = strong, score, weak
    most = max(scores.values(), default=None)
    best = [found for found, score in scores.items() if score == most]
    best = [found for found in best if (found[0], found[2:]) == (best[0][0], best[0][2:])]
    if best and timed and start is None and most and not any(most[0]):
        # Where nothing marks the time, the vertices must at least be alike and side by side.
        best = best * (most[1][0] and best[0][1] == best[0][0] + 1)
    orders = [_order(table, found, actions, free) for found in best[:2]]
    # Only the facts of a knowledge graph have a column between their ends, and they have dates.
    may_be_facts = any(len(f) > 2 and evidence.are_instants(heads[f[2]]) for f in best[:1])
    return orders if may_be_facts and "layer" not in orders[0] else orders[:1]


def _order(table: Table, found: tuple[int, ...], actions: list[int], free: list[int]) -> list[str]:
    """`found` is the source, the target and the columns of the start."""
    source, target, *time = found
    named = dict(zip(time, ["start"] if len(time) == 1 else ["date", "time"], strict=False))
    named |= {source: "source", target: "target"} | dict.fromkeys(actions, "action")
    rest = [at for at in free if at not in named]
    if len(time) == 1 and actions:
        if (layer := evidence.layer_of_log(table, [*found, *actions], rest)) is not None:
            named[layer] = "layer"
    elif len(time) == 1 and (end := time[0] + 1) in rest:
        signs = [_like_times(table.head(at))[0][:2] for at in (*time, end)]
        if any(signs[0]) and signs[0] == signs[1] and evidence.may_end(table, time[0], end):
            named[end] = "end"
    return [named.get(at, "_") for at in range(table.width)]


def _with_clock(heads: list[list[str]], at: int) -> list[int]:
    clocks = at + 1 < len(heads) and shapes.mostly(shapes.is_clock, heads[at + 1])
    return [at, at + 1] if clocks and shapes.mostly(shapes.is_day, heads[at]) else [at]


def _like_times(cells: list[str]) -> tuple[tuple[bool, ...], tuple[float, ...]]:
    """Strong signs: dates, Unix times, numbers that rise. And a weak one: large numbers."""
    numbers = shapes.numbers_in(cells)
    instants = evidence.are_instants(cells) or shapes.mostly(shapes.is_clock, cells)
    rising = len(set(numbers)) >= 10 and all(a <= b for a, b in pairwise(numbers))
    weak = () if instants or not numbers else (max(numbers),)
    return (instants and not numbers, instants, rising), weak


def _like_ends(first: list[str], second: list[str]) -> tuple[bool, bool, int]:
    """Sources and targets are of one kind, vary, and share many of their values."""
    one, other = set(first), set(second)
    numbers = [shapes.mostly(shapes.is_number, cells[:10]) for cells in (first, second)]
    varied, shared = len(one) > 1 and len(other) > 1, len(one & other)
    many = varied and 10 * shared > max(len(one), len(other))
    # A few words in many rows are the kinds of the edges.
    are_kinds = not many and len(second) >= 20 and len(other) <= 3
    return numbers[0] == numbers[1], varied and not are_kinds, shared * many


def _is_on_grid(cells: list[str]) -> bool:
    numbers = shapes.numbers_in(cells)
    return bool(numbers) and not any((n - numbers[0]) % SOCIOPATTERNS_STEP for n in numbers)
