"""Invalid rows: the first one raises, or all are counted by cause and dropped."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from tgstore.external.columns import Column
from tgstore.readers.options import option, shown
from tgstore.readers.table import CellChunk, Place, Table


def cell(column: Column, index: int) -> Any:
    if not isinstance(column, np.ndarray):
        try:
            return column[index].as_py()
        except (OverflowError, ValueError):  # a date that Python lacks
            return column[index : index + 1].to_numpy(zero_copy_only=False)[0]
    return column[index] if column.dtype.kind in "mM" else column[index].item()


def flags(mask: Any) -> np.ndarray:
    """An Arrow boolean array as NumPy's, with nulls false."""
    return (mask.fill_null(False) if mask.null_count else mask).to_numpy(zero_copy_only=False)


def matches(cells: Any, pattern: str) -> np.ndarray:
    import pyarrow.compute as pc

    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def kept(column: Column, keep: np.ndarray | None) -> Column:
    if keep is None:
        return column
    return column[keep] if isinstance(column, np.ndarray) else column.filter(keep)


class RowFilter:
    """Judges one chunk. With `skipped`, rows are counted there; without, the first one raises."""

    def __init__(self, place: Place, skipped: Counter[str] | None, hint: str = "") -> None:
        self.place = place
        self._skipped = skipped
        self._hint = hint
        self._rejected: np.ndarray | None = None
        self._first: tuple[int, str, Any] | None = None

    def reject(
        self,
        mask: np.ndarray,
        cause: str,
        values: Column | Callable[[int], Any] = None,
        detail: str | Callable[[int], str] = "",
        may_skip: bool = True,
    ) -> None:
        """Reject the rows of `mask`; one that has several faults counts under the first.

        The error suggests leaving them out if `may_skip`, unless they are several and none is left.
        """
        if not mask.any():
            return
        if self._rejected is None:
            self._rejected = np.zeros(len(mask), bool)
        fresh = mask & ~self._rejected
        self._rejected |= mask
        if not fresh.any():
            return
        index = int(fresh.argmax())
        if self._skipped is not None:
            self._skipped[cause] += int(fresh.sum())
        elif self._first is None or index < self._first[0]:
            value, message = "", cause
            if values is not None:
                value = values(index) if callable(values) else cell(values, index)
                message += f": {shown(value)}"
            message += (detail(index) if callable(detail) else detail) + self._hint
            if may_skip and (len(mask) == 1 or not mask.all()):
                message += f"; to leave such rows out, give {option('on_invalid', 'skip')}"
            self._first = index, message, value

    def reject_malformed(self, chunk: CellChunk, table: Table) -> None:
        for cause in sorted({cause for cause, _ in chunk.malformed.values()}):
            mask = np.zeros(len(chunk.columns[0]), bool)
            mask[[row for row, fault in chunk.malformed.items() if fault[0] == cause]] = True
            expected = f", where rows have {table.width} fields" * bool(table.delimiter)
            if cause == "unbalanced quotes":
                expected += f"; if quotes are ordinary characters, give {option('quotes', False)}"
            self.reject(mask, cause, lambda row: chunk.malformed[row][1], expected)

    def finish(self) -> np.ndarray | None:
        """The rows to keep, or None for all of them."""
        if self._first is not None:
            raise self.place.error(*self._first)
        return None if self._rejected is None else ~self._rejected
