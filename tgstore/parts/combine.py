"""The ways to make one large answer of several: a sort, a union and a merge of streams.

A chunk's first columns are vertices, as the graph's keys: one, or a source and a target. All ways
are stable, so that of equal rows those of an earlier part come first.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, join
from tgstore.external.merging import merge_streams
from tgstore.external.radix import sort_rows
from tgstore.parts.vertices import GraphVertices

LEAST_SHARE = 256
_FEW = 2048  # rows that NumPy sorts sooner than the kernels are set up
_CHUNK_BYTES = 1 << 24
_ROW_BYTES = 32


def sorted_by(vertices: GraphVertices, chunk: Chunk, keys: Sequence[int]) -> Chunk:
    """In order of the columns with these numbers. A label comes out with one key throughout."""
    labelled = [column for column in keys if column < 2 and vertices.keys_differ]
    chunk = list(chunk)
    if labelled:
        ranks, key_of_rank = vertices.ranked(np.concatenate([chunk[at] for at in labelled]))
        for at, column in zip(labelled, ranks.reshape(len(labelled), -1), strict=True):
            chunk[at] = column
    order = [*keys, *(column for column in range(len(chunk)) if column not in keys)]
    columns = dict(zip(order, sorted_rows([chunk[at] for at in order], len(keys)), strict=True))
    return [key_of_rank[columns[at]] if at in labelled else columns[at] for at in range(len(chunk))]


def sorted_rows(chunk: Chunk, keys: int) -> Chunk:
    if len(chunk[0]) > _FEW:
        return join(list(sort_rows([chunk], keys, _CHUNK_BYTES)))
    order = np.lexsort(chunk[:keys][::-1])
    return [column[order] for column in chunk]


def in_order(vertices: GraphVertices, chunks: Sequence[Chunk], distinct: bool = False) -> Chunk:
    """One or more chunks as one. Each is sorted by up to four columns, as the result is."""
    filled = [chunk for chunk in chunks if len(chunk[0])]
    if len(filled) < 2:
        return (filled or chunks)[0]
    chunk = sorted_by(vertices, join(filled), range(min(len(filled[0]), 4)))
    if not distinct:
        return chunk
    is_new = np.append(True, np.logical_or.reduce([key[1:] != key[:-1] for key in chunk]))
    return [column[is_new] for column in chunk]


def union(vertices: GraphVertices, found: Sequence[np.ndarray]) -> np.ndarray:
    """Of arrays of vertices, or of (k, 2) arrays of edges, each sorted and distinct."""
    filled = [keys for keys in found if len(keys)]
    if len(filled) < 2:
        return (filled or found)[0]
    chunks = [list(keys.reshape(len(keys), -1).T) for keys in filled]
    return np.column_stack(in_order(vertices, chunks, True)).reshape(-1, *filled[0].shape[1:])


def share_of(streams: int, held: int) -> int:
    """The rows that each of so many streams may hold."""
    return max(held // max(streams, 1), LEAST_SHARE)


def merged(
    vertices: GraphVertices, streams: Sequence[Iterable[Chunk]], held: int, distinct: bool = False
) -> Iterable[Chunk]:
    """`in_order` for streams."""
    if len(streams) == 1:
        return streams[0]

    def with_labels(key: tuple[Any, ...]) -> tuple[Any, ...]:
        return *vertices.values(np.array(key[:2])), *key[2:]

    share = _ROW_BYTES * share_of(len(streams), held)
    spell = with_labels if vertices.keys_differ else None
    ready = merge_streams(streams, 4, share, distinct, spell)
    return (in_order(vertices, chunks, distinct) for chunks in ready)
