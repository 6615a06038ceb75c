"""The names to suggest for columns that have none, going by their first cells."""

import re
from itertools import combinations, pairwise

from tgstore.readers.cells import shapes
from tgstore.readers.cells.words import ACTIONS
from tgstore.readers.files.names import FILE_TIME, time_in_name
from tgstore.readers.options import option, together
from tgstore.readers.roles.names import are_numbered, plain
from tgstore.readers.table import Table

SOCIOPATTERNS_STEP = 20
_MOST_COMPARED = 24


def columns_advice(table: Table, start: int | None = None) -> str:
    """Name the likeliest orders. `start` is the column of the time, if that is known."""
    orders = likely_orders(table, start)
    names = table.names or [""]
    if orders and len(set(map(plain, names))) == table.width and not are_numbered(names[1:]):
        # The caller's own names would leave it open whether the first row is a header.
        chosen = {role: name for role, name in zip(orders[0], names, strict=True) if role != "_"}
        if "date" not in chosen and all(map(plain, chosen.values())) and not are_numbered(names):
            return f"choose them as in {together(**chosen)}, or rename all with {option('columns')}"
    if not orders:
        return f"name them in order with {option('columns')}"
    advice = "name them in order, as in " + " or ".join(option("columns", o) for o in orders)
    if orders[0][0] == "start" and "action" not in orders[0] and _is_on_grid(table.head(0)):
        mend = together(columns=["end", *orders[0][1:]], lasts=SOCIOPATTERNS_STEP)
        advice += f", or for SocioPatterns, where a row means the 20 s before its time, {mend}"
    return advice


def file_time_advice(file: str | None) -> str:
    if file is None or not time_in_name(re.split(r"[/\\:]", file)[-1]):
        return ""
    return f"; if the file's name gives the time, give {option('time_from', 'filename')}"


def guess_advice(table: Table) -> str:
    """What to add to the error of a row whose columns were only taken to be in the usual order."""
    timed = all(shapes.mostly(shapes.is_time, table.head(at)) for at in range(2, table.width))
    mend = f"give {option('columns')}" if timed else columns_advice(table)
    return f"; if the columns are in another order, {mend}"


def likely_orders(table: Table, start: int | None = None) -> list[list[str]]:
    """The best order, and one that differs in the target if that is as likely. Perhaps none."""
    heads = [table.head(at) for at in range(table.width)]
    free = [at for at, cells in enumerate(heads) if cells]
    if table.names and table.names[0] in ("", "Unnamed: 0") and len(free) > 3:
        free = [at for at in free if at]  # the numbers of the rows
    roles: dict[int, str] = {}
    actions = [at for at in free if {cell.lower() for cell in heads[at]} <= ACTIONS.keys()]
    if actions and len(free) > 3:
        roles[actions[-1]] = "action"
    free = [at for at in free if at not in roles]
    starts: list[list[int]] = [[]]
    if FILE_TIME not in table.constants:
        timed = [at for at in free if shapes.mostly(shapes.is_time, heads[at])]
        starts = [_with_clock(heads, at) for at in (timed if start is None else [start])]
    pairs = {
        pair: _like_ends(heads[pair[0]], heads[pair[1]])
        for pair in combinations(free[:_MOST_COMPARED], 2)
    }
    scores = {}
    for time in starts[:_MOST_COMPARED]:
        strong, weak = _like_times(heads[time[0]]) if time else ((), ())
        for pair, score in pairs.items():
            if not set(pair) & set(time):
                scores[(*pair, *time)] = strong, score, weak
    most = max(scores.values(), default=None)
    best = [found for found, score in scores.items() if score == most]
    orders = []
    for source, target, *time in [b for b in best if (b[0], b[2:]) == (best[0][0], best[0][2:])][
        :2
    ]:
        named = dict(zip(time, ["start"] if len(time) == 1 else ["date", "time"], strict=False))
        named |= roles | {source: "source", target: "target"}
        orders.append([named.get(at, "_") for at in range(table.width)])
    return orders


def _with_clock(heads: list[list[str]], at: int) -> list[int]:
    clocks = at + 1 < len(heads) and shapes.mostly(shapes.is_clock, heads[at + 1])
    return [at, at + 1] if clocks and shapes.mostly(shapes.is_day, heads[at]) else [at]


def _like_times(cells: list[str]) -> tuple[tuple[bool, ...], tuple[float, ...]]:
    """Strong signs: dates, Unix times, numbers that rise. And a weak one: large numbers."""
    numbers = shapes.numbers_in(cells)
    unix = bool(numbers) and min(numbers) >= 10**8
    rising = len(set(numbers)) >= 10 and all(a <= b for a, b in pairwise(numbers))
    return (not numbers, unix, rising), () if unix or not numbers else (max(numbers),)


def _like_ends(first: list[str], second: list[str]) -> tuple[bool, bool, int]:
    """Sources and targets are of one kind, vary, and share many of their values."""
    one, other = set(first), set(second)
    numbers = [shapes.mostly(shapes.is_number, cells[:10]) for cells in (first, second)]
    varied, shared = len(one) > 1 and len(other) > 1, len(one & other)
    many = varied and 10 * shared > max(len(one), len(other))
    return numbers[0] == numbers[1], varied, shared * many


def _is_on_grid(cells: list[str]) -> bool:
    numbers = shapes.numbers_in(cells)
    return bool(numbers) and not any((n - numbers[0]) % SOCIOPATTERNS_STEP for n in numbers)
