"""What the first rows of a table say for or against a role, for the hints of a refusal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from tgstore.readers.cells import shapes, words
from tgstore.readers.table import Table

MOST_COMPARED = 24  # columns


def may_be_vertices(cells: Sequence[str]) -> bool:
    """Dates, times of day, fractions and booleans are none."""

    def is_other(cell: str) -> bool:
        shaped = (shapes.is_clock, shapes.is_calendar_date, shapes.is_never_a_vertex)
        return cell.lower() in ("true", "false") or any(looks_so(cell) for looks_so in shaped)

    return bool(cells) and not shapes.mostly(is_other, cells)


def are_instants(cells: Sequence[str]) -> bool:
    """Dates, or numbers as large as Unix times."""
    numbers = shapes.numbers_in(cells)
    return shapes.mostly(shapes.is_calendar_date, cells) or min(numbers, default=0) >= 10**8


def are_actions(cells: Sequence[str]) -> bool:
    """One word alone, such as "link" or "open", is more often the kind of an edge."""
    signs = {words.ACTIONS.get(cell.lower()) for cell in cells}
    adds = shapes.mostly(lambda cell: words.is_plain_action(cell) or cell in ("+", "up"), cells)
    return signs == {1, -1} or (adds and None not in signs)


def may_end(table: Table, start: int, end: int) -> bool:
    """Whether no row shows the time in `end` to be the earlier."""
    rows = ((_rank(a), _rank(b)) for a, b in _rows(table, [start, end]))
    return all(a <= b for a, b in rows if a and b and a[0] == b[0])


def layer_of_log(table: Table, roles: Sequence[int], among: Iterable[int]) -> int | None:
    """The one column without which a log adds edges that are present, or removes absent ones.

    `roles` are the columns of the source, the target, the start and the action.
    """

    def replays(*layer: int) -> bool:
        present: set[tuple[str, ...]] = set()
        rows = sorted(_rows(table, [*roles, *layer]), key=lambda row: _rank(row[2]))
        for source, target, _, action, *rest in rows:
            edge = (source, target, *rest)
            if (edge in present) == (words.ANY_ACTIONS.get(action.lower()) == 1):
                return False
            present ^= {edge}
        return len(present) < len(rows)  # additions alone would fit any column of ids

    if max(roles) >= table.width or replays():
        return None
    found = [at for at in list(among)[:MOST_COMPARED] if at < table.width and replays(at)]
    return found[0] if len(found) == 1 else None


def _rows(table: Table, columns: Sequence[int]) -> Iterable[tuple[str, ...]]:
    return zip(*(map(str.strip, table.sample(at)) for at in columns), strict=False)


def _rank(cell: str) -> tuple[Any, ...]:
    """Sorts numbers, and ISO dates, among their kind. Empty for any other cell."""
    if numbers := shapes.numbers_in([cell]):
        return "number", numbers[0]
    return ("date", cell) if re.match(r"\d{4}-\d\d-\d\d", cell) else ()
