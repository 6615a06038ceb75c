"""The rows of a vertex table: gathered in any order, and cut down to the last of each vertex."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, Column, cut, join
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter


@dataclass
class VertexRows:
    """`attributes` has the Arrow type of each; no value has tried that of a `blank` one.

    A chunk is the vertices, as a `ContactChunk` has them, and then an Arrow array for each
    attribute. `chunks` may be read only after the contacts, which may be where they come from.
    """

    attributes: dict[str, Any]
    chunks: Iterable[Chunk]
    blank: frozenset[str] = frozenset()
    name: str = "the vertex table"
    # Known once the store is written:
    disputed: int = 0  # vertices whose rows differ
    without_contact: int = 0

    def latest(self, scratch: Scratch) -> Iterator[Chunk]:
        """In order of vertex, and in chunks that are never empty; works once."""
        held: list[Chunk] = []  # the last row so far, which a later one may replace
        is_counted = False
        for chunk in self._sorted(scratch):
            chunk = join([*held, chunk])
            goes_on = repeats(chunk[:1])
            vertex = np.append(0, np.cumsum(~goes_on))
            is_disputed = np.zeros(vertex[-1] + 1, bool)
            is_disputed[0] = is_counted
            if goes_on.any():
                is_disputed[vertex[1:][goes_on & ~repeats(chunk)]] = True
            self.disputed += int(np.count_nonzero(is_disputed)) - is_counted
            held, is_counted = [cut(chunk, len(goes_on))], bool(is_disputed[-1])
            if len(last := np.flatnonzero(~goes_on)):
                yield [column.take(last) for column in chunk]
        yield from held

    def changes(self, scratch: Scratch) -> Iterator[Chunk]:
        """Fewer rows that come to the same: one is left out if its vertex's next repeats it."""
        for chunk in self._sorted(scratch):
            last = np.flatnonzero(np.append(~repeats(chunk), True))
            yield [column.take(last) for column in chunk]

    def _sorted(self, scratch: Scratch) -> Iterator[Chunk]:
        sorter = Sorter(scratch)
        for chunk in self.chunks:
            sorter.add(chunk)
        return sorter.sorted()


def repeats(chunk: Chunk) -> np.ndarray:
    """For each row but the last, whether the next is the same."""
    return np.logical_and.reduce([_repeats(column) for column in chunk])


def _repeats(column: Column) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column[1:] == column[:-1]
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_floating(column.type):  # so that NaN equals itself
        column = column.view(f"int{column.type.bit_width}")
    later, earlier = column[1:], column[:-1]
    same = pc.equal(later, earlier)
    if same.null_count:
        same = pc.coalesce(same, pc.and_(later.is_null(), earlier.is_null()))
    return same.to_numpy(zero_copy_only=False)
