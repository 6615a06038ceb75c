"""The ways to make one answer of several: a sort, a union and a merge of streams.

All are stable, so that of equal rows those of an earlier part come first.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, cut, join
from tgstore.external.radix import sort_rows
from tgstore.query.decoding import sorted_distinct

HELD = 1 << 20
"""About how many rows a stream holds, for all its parts together."""
LEAST_SHARE = 256
_FEW = 2048  # rows that NumPy sorts sooner than the kernels are set up
_FEW_VERTICES = 32  # that Python sorts sooner than NumPy is called
_CHUNK_BYTES = 1 << 24


def ranked(column: np.ndarray) -> np.ndarray:
    """Integers that sort as the column does."""
    if column.dtype != object:
        return column
    labels = column.tolist()
    ranks = {label: rank for rank, label in enumerate(sorted(set(labels)))}
    return np.fromiter(map(ranks.__getitem__, labels), np.int64, len(labels))


def order_by(keys: Sequence[np.ndarray]) -> np.ndarray:
    """The rows in order of the first key, then the second, and so on."""
    keys, count = [ranked(key) for key in keys], len(keys[0])
    if count <= _FEW:
        return np.lexsort(keys[::-1])
    chunks = sort_rows([[*keys, np.arange(count)]], len(keys), _CHUNK_BYTES)
    return np.concatenate([chunk[-1] for chunk in chunks])


def taken(chunk: Chunk, rows: np.ndarray) -> Chunk:
    return [column[rows] for column in chunk]


def are_new(keys: Sequence[np.ndarray]) -> np.ndarray:
    """For each row, whether it differs from the one before."""
    is_new = np.ones(len(keys[0]), bool)
    is_new[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return is_new


def in_order(chunks: Sequence[Chunk], keys: int, distinct: bool = False) -> Chunk:
    """One or more chunks as one. Each is sorted by its first `keys` columns, as the result is."""
    filled = [chunk for chunk in chunks if len(chunk[0])]
    if len(filled) < 2:
        return (filled or chunks)[0]
    chunk = join(filled)
    chunk = taken(chunk, order_by(chunk[:keys]))
    return taken(chunk, are_new(chunk[:keys])) if distinct else chunk


def union(found: Sequence[np.ndarray]) -> np.ndarray:
    """Of one or more arrays of vertices, each sorted and distinct."""
    if len(found) == 1:
        return found[0]
    dtype = found[0].dtype
    if dtype.kind != "O" and sum(map(len, found)) > _FEW_VERTICES:
        return sorted_distinct(np.concatenate(found))
    together: list[Any] = []
    for vertices in found:
        together += vertices.tolist()
    return np.fromiter(sorted(dict.fromkeys(together)), dtype)


def share_of(streams: int) -> int:
    """The rows that each of so many streams may hold."""
    return max(HELD // max(streams, 1), LEAST_SHARE)


def merged(
    streams: Sequence[Iterable[Chunk]], keys: int, distinct: bool = False
) -> Iterator[Chunk]:
    """`in_order` for streams, in chunks that are never empty."""
    cursors = [_Cursor(stream, keys, share_of(len(streams)) // 2) for stream in streams]
    while cursors := [cursor for cursor in cursors if cursor.refill()]:
        # No row that is still unread sorts before the least of the last rows in hand.
        limits = [(cursor.key(-1), at) for at, cursor in enumerate(cursors) if cursor.has_more]
        last, limiting = min(limits, default=(None, 0))
        ready = [cursor.take(last, distinct or at <= limiting) for at, cursor in enumerate(cursors)]
        yield in_order(ready, keys, distinct)


class _Cursor:
    """The rows of one stream that are read but not yet merged."""

    def __init__(self, stream: Iterable[Chunk], keys: int, low_water: int) -> None:
        self._unread, self._keys, self._low_water = iter(stream), keys, low_water
        self._chunk: Chunk = []
        self._size = 0
        self.has_more = True

    def refill(self) -> bool:
        held = [self._chunk] if self._size else []
        while self.has_more and self._size <= self._low_water:
            if (chunk := next(self._unread, None)) is None:
                self.has_more = False
            else:
                held.append(chunk)
                self._size += len(chunk[0])
        self._chunk = join(held)
        return self._size > 0

    def key(self, row: int) -> tuple[Any, ...]:
        return tuple(column.item(row) for column in self._chunk[: self._keys])

    def take(self, last: tuple[Any, ...] | None, inclusive: bool) -> Chunk:
        """The rows up to `last`; all of them for None."""
        search = bisect_right if inclusive else bisect_left
        count = self._size if last is None else search(range(self._size), last, key=self.key)
        ready, self._chunk = cut(self._chunk, 0, count), cut(self._chunk, count)
        self._size -= count
        return ready
