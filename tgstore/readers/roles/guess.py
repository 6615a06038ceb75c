"""Files with no header: the columns are taken as `u v t` or `u v start end`, unless, over the whole
file, another well-known layout is just as plausible."""

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells.times import Times
from tgstore.readers.options import option
from tgstore.readers.roles.hints import SOCIOPATTERNS_STEP, columns_advice, likely_orders
from tgstore.readers.table import Table

_ENOUGH_ROWS = 20  # for a pattern to be no accident


class LayoutCheck:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._file = table.file
        self._width = table.width
        self._rows = 0
        self._ranges: list[tuple[float, float]] = []
        self._rising = [True] * 3
        self._on_grid = [True] * 3
        self._last: list[float] = []
        self._like_weights = self._like_shares = self._reversed = 0
        self._ends: set[float] = set()

    def add(self, source: Column, target: Column, times: dict[str, Times]) -> None:
        start = times["start"]
        if not len(source) or start.type.kind == "datetime":
            return
        self._rows += len(source)
        ids = [c if isinstance(c, np.ndarray) else np.zeros(len(c), int) for c in (source, target)]
        self._follow([*ids, start.values])
        if "end" in times and times["end"].type.kind != "datetime":
            self._compare(start.values, times["end"])

    def _follow(self, columns: list[np.ndarray]) -> None:
        ranges = [(column.min().item(), column.max().item()) for column in columns]
        self._ranges = [
            (min(old[0], new[0]), max(old[1], new[1]))
            for old, new in zip(self._ranges or ranges, ranges, strict=True)
        ]
        if self._rising[0] or self._on_grid[0]:
            self._last = self._last or [column[0] for column in columns]
            for at, column in enumerate(columns):
                if self._rising[at] or self._on_grid[at]:
                    steps = np.diff(column, prepend=self._last[at])
                    self._rising[at] = self._rising[at] and bool((steps >= 0).all())
                    self._on_grid[at] = self._on_grid[at] and not (steps % SOCIOPATTERNS_STEP).any()
                self._last[at] = column[-1]

    def _compare(self, third: np.ndarray, fourth: Times) -> None:
        ends = fourth.values
        self._reversed += int(np.count_nonzero(ends < third))
        small = np.abs(third) <= (ends / 4 if ends.dtype.kind == "f" else ends >> 2)
        if small.any():  # a start of 0 is common, a weight of 0 less so
            small &= ((third != 0) | (ends >= 1000)) & ~fourth.endless()
            self._like_weights += int(np.count_nonzero(small))
        # Beside days counted from 1 no weight is small, but it is often 1, or a fraction.
        fractions = third.dtype.kind == "f" and ends.dtype.kind != "f"
        self._like_shares += int(np.count_nonzero((fractions | (third == 1)) & ~fourth.endless()))
        if len(self._ends) < 2:
            self._ends |= {ends.min().item(), ends.max().item()}

    def finish(self, skipping: bool) -> None:
        default = option("columns", ["source", "target", "start", "end"][: self._width])
        if not self._rows:
            return
        if (column := self._time_among_vertices()) is not None:
            raise InputError(
                f"there is no header, and column {column + 1} looks like the time; "
                f"{columns_advice(self._table, column)}, or {default} if it is a vertex",
                self._file,
            )
        enough = self._rows >= _ENOUGH_ROWS
        if enough and self._width == 3 and self._ranges[2] == (1, 1):
            raise InputError(
                "there is no header, and column 3 is always 1, as in 'u v weight' with no time; "
                f"give {default} if it is the time",
                self._file,
            )
        one_end = len(self._ends) == 1 and self._rows > 1
        like_weights = max(self._like_weights, self._like_shares if enough else 0)
        weighted = 2 * like_weights > self._rows and not one_end
        # Without `skipping`, a few reversed rows are better reported by their line.
        most_reversed = self._rows // (4 if self._rows >= 50 else 2)
        if weighted or (self._reversed > most_reversed and (skipping or self._rows >= 50)):
            layouts = {
                "'u v weight t'": ["source", "target", "_", "start"],
                "'subject relation object time'": ["source", "_", "target", "start"],
            }
            if likely_orders(self._table, 3) == [["source", "_", "target", "start"]]:
                layouts = dict(reversed(layouts.items()))
            elif not weighted and 2 * self._reversed > self._rows:
                layouts = {"'u v t duration'": ["source", "target", "start", "duration"]} | layouts
            mends = [f"{option('columns', order)} for {name}" for name, order in layouts.items()]
            if skipping or not self._reversed:
                mends.append(f"{default} if they are that after all")
            raise InputError(
                "there is no header, and the four columns may be something else than "
                f"'u v start end'; give {', or '.join(mends)}, or their true order",
                self._file,
            )

    def _time_among_vertices(self) -> int | None:
        first, second, third = self._ranges
        if self._starts_with_time():
            return 0
        unix = second[0] >= 10**8 and second[1] < 2**31 and self._rows >= _ENOUGH_ROWS
        return 1 if unix and max(first[1], third[1]) < second[0] / 100 else None

    def _starts_with_time(self) -> bool:
        first, second, third = self._ranges
        if first[0] >= 10**8 and max(second[1], third[1]) < first[0] / 100:
            return True  # Unix times beside small ids
        if first[0] == first[1]:
            return False
        only_first_on_grid = self._on_grid == [True, False, False]
        if not self._rising[0]:
            return only_first_on_grid and self._rows >= _ENOUGH_ROWS
        if only_first_on_grid:
            return (
                self._rows >= 10
                or (self._rows >= 3 and not self._rising[2])
                or (_overlap(second, third) > _overlap(first, second))
            )
        alike = _overlap(second, third) > 0.5 and _overlap(first, second) < 0.1
        return alike and self._rows >= 50 and not self._rising[2]


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> float:
    shared = min(one[1], other[1]) - max(one[0], other[0]) + 1
    return max(0, shared) / (max(one[1], other[1]) - min(one[0], other[0]) + 1)
