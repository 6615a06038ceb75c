"""Bounds on the input, far above real use, so that a wrong file is refused quickly."""

from collections.abc import Iterator
from typing import Protocol, TypeVar

LONGEST_LINE = 4 << 20
LONGEST_LABEL = 64 << 10
MOST_COLUMNS = 10_000
MOST_WRAPPERS = 4  # compression and archives, one inside another


class _Sized(Protocol):
    @property
    def size(self) -> int: ...


_Row = TypeVar("_Row", bound=_Sized)


def batch_of(rows: Iterator[_Row], count: int) -> list[_Row]:
    """The next `count` rows, or fewer if they are long."""
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += row.size
        if len(batch) == count or size > LONGEST_LINE:
            break
    return batch
