"""Rows that are sorted by edge, with vertices that are integers or labels."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.external.columns import Chunk, Column, cut
from tgstore.readers.invalid_rows import flags


def edge_of(chunk: ContactChunk, directed: bool) -> Chunk:
    """The source and the target; with no direction, the lesser first."""
    source, target = chunk.source, chunk.target
    if directed:
        return [source, target]
    if isinstance(source, np.ndarray):
        return [np.minimum(source, target), np.maximum(source, target)]
    import pyarrow.compute as pc

    in_order = pc.less_equal(source, target)
    return [pc.if_else(in_order, source, target), pc.if_else(in_order, target, source)]


def with_new_edges(chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, np.ndarray]]:
    """Each chunk, and which of its rows are the first of their edge in all the chunks."""
    last: Chunk | None = None
    for chunk in chunks:
        edges = chunk[:2]
        is_new = np.ones(len(chunk[0]), bool)
        is_new[1:] = _differ(cut(edges, 1), cut(edges, 0, len(is_new) - 1))
        if last is not None:
            is_new[:1] = _differ(last, cut(edges, 0, 1))
        last = cut(edges, len(is_new) - 1)
        yield chunk, is_new


def _differ(edges: Chunk, others: Chunk) -> np.ndarray:
    return _unequal(edges[0], others[0]) | _unequal(edges[1], others[1])


def _unequal(column: Column, other: Column) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column != other
    import pyarrow.compute as pc

    return flags(pc.not_equal(column, other))


def greatest_so_far(values: np.ndarray, is_new: np.ndarray) -> np.ndarray:
    """The running maximum, begun anew at each edge. Ranks leave room to set the edges apart."""
    distinct, ranks = np.unique(values, return_inverse=True)
    offsets = np.cumsum(is_new) * len(distinct)
    return distinct[np.maximum.accumulate(ranks + offsets) - offsets]
