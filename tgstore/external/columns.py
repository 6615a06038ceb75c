"""Chunks of rows: lists of equally long columns, each a NumPy or an Arrow array."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

Column = Any
Chunk = list[Column]


def chunk_bytes(chunk: Chunk) -> int:
    return sum(column.nbytes for column in chunk)


def cut(chunk: Chunk, start: int, stop: int | None = None) -> Chunk:
    return [column[start:stop] for column in chunk]


def between(chunks: Iterable[Chunk], start: int, stop: int) -> Iterator[Chunk]:
    """`cut` for a stream."""
    for chunk in chunks:
        if start < (rows := len(chunk[0])):
            yield cut(chunk, max(start, 0), stop)
        start, stop = start - rows, stop - rows
        if stop <= 0:
            return


def join_column(parts: Sequence[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    import pyarrow as pa

    return pa.concat_arrays(parts)


def join(chunks: Sequence[Chunk]) -> Chunk:
    return [join_column(parts) for parts in zip(*chunks, strict=True)]


def split(chunk: Chunk, most_bytes: int) -> Iterator[Chunk]:
    """Cut a chunk into slices of at most `most_bytes`, or of one row where that is larger."""
    rows, size = len(chunk[0]), chunk_bytes(chunk)
    if size <= most_bytes or rows == 1:
        if rows:
            yield chunk
        return
    step = max(1, rows * most_bytes // size)
    for start in range(0, rows, step):
        # Text is uneven, so a slice of average length may still be too large.
        yield from split(cut(chunk, start, start + step), most_bytes)


def regroup(chunks: Iterable[Chunk], rows: int) -> Iterator[Chunk]:
    """Yield the same rows in chunks of a multiple of `rows` rows; the last one holds the rest."""
    held: list[Chunk] = []
    count = 0
    for chunk in chunks:
        held.append(chunk)
        count += len(chunk[0])
        if count >= rows:
            whole, keep = join(held), count % rows
            yield cut(whole, 0, count - keep)
            held, count = [cut(whole, count - keep)] if keep else [], keep
    if count:
        yield join(held)


def in_batches(chunks: Iterable[Chunk], rows: int) -> Iterator[Chunk]:
    """As `regroup`, but `rows` rows at a time, in NumPy arrays that own their memory."""
    held: list[Chunk] = []
    count = 0
    for chunk in chunks:
        first, size = 0, len(chunk[0])
        while size - first >= rows - count:
            held.append(cut(chunk, first, first + rows - count))
            yield _copied(held)
            held, first, count = [], first + rows - count, 0
        if first < size:
            held.append(cut(chunk, first))
            count += size - first
    if count:
        yield _copied(held)


def _copied(chunks: Sequence[Chunk]) -> Chunk:
    return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]
