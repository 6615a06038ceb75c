"""Blocks of rows: lists of equally long columns, each a NumPy or an Arrow array."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

Column = Any
Block = list[Column]


def block_bytes(block: Block) -> int:
    return sum(column.nbytes for column in block)


def cut(block: Block, start: int, stop: int | None = None) -> Block:
    return [column[start:stop] for column in block]


def join_column(parts: Sequence[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    import pyarrow as pa

    return pa.concat_arrays(parts)


def join(blocks: Sequence[Block]) -> Block:
    return [join_column(parts) for parts in zip(*blocks, strict=True)]


def split(block: Block, most_bytes: int) -> Iterator[Block]:
    """Cut a block into slices of at most `most_bytes`, or of one row where that is larger."""
    rows, size = len(block[0]), block_bytes(block)
    if size <= most_bytes or rows == 1:
        if rows:
            yield block
        return
    step = max(1, rows * most_bytes // size)
    for start in range(0, rows, step):
        # Text is uneven, so a slice of average length may still be too large.
        yield from split(cut(block, start, start + step), most_bytes)


def regroup(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    """Yield the same rows in blocks of a multiple of `rows` rows; the last one holds the rest."""
    held: list[Block] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block[0])
        if count >= rows:
            whole, keep = join(held), count % rows
            yield cut(whole, 0, count - keep)
            held, count = [cut(whole, count - keep)] if keep else [], keep
    if count:
        yield join(held)
