"""The distinct edges of the contacts that a time selects."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.kernels.planner import BY_TIME
from tgstore.kernels.shortcuts import edge_keys_shortcut
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.query import gathering, pieces, work
from tgstore.values.times.windows import ALWAYS, Window


def edges(parts: Parts, by: int, window: Window, threads: int | None) -> np.ndarray:
    """Those that are selected BY_TIME or BY_END, as (k, 2) vertices."""
    chosen, found = parts.matching(pieces.reach_of(by, window)), [np.empty((0, 2), np.int64)]
    room = work.CAPACITY
    for part in chosen:
        keys = edge_keys_shortcut.run(part.store.ring, by, *window, room)
        if type(keys) is int:
            break
        found.append(part.vertices(keys))
        room -= len(keys)
    else:
        return parts.vertices.values(combine.union(parts.vertices, found))
    with parts.scanning(pieces.reach_of(by, window)):
        tasks = pieces.cut_up(parts, by, window, partial(_of_piece, parts), threads)
        most = min(tasks.most, sum(part.store.properties.edges for part in chosen))
        (keys,) = gathering.whole(tasks._replace(most=most), found[:1])
    return parts.vertices.values(keys)


def edge_batches(
    parts: Parts, window: Window, batch_size: int, threads: int | None
) -> Iterator[np.ndarray]:
    """A snapshot in constant memory."""
    batches = gathering.batches(_stream(parts, window, threads), batch_size)
    return (parts.vertices.values(keys) for (keys,) in batches)


def edge_keys(parts: Parts, window: Window) -> Iterator[np.ndarray]:
    """The same as keys, in chunks of any size."""
    return (keys for (keys,) in chain.from_iterable(_stream(parts, window, 1).tasks))


def num_edges(parts: Parts) -> int:
    if len(parts.stores) == 1:
        return parts.stores[0].num_edges
    if "edges" not in parts.remembered:
        parts.remembered["edges"] = sum(map(len, edge_keys(parts, ALWAYS)))
    return parts.remembered["edges"]


def _stream(parts: Parts, window: Window, threads: int | None) -> gathering.Work:
    return pieces.cut_up(parts, BY_TIME, window, partial(_of_piece, parts), threads, work.HELD)


def _of_piece(parts: Parts, piece: pieces.Piece) -> Iterator[Chunk]:
    streams = [matches.edges(first, stop) for matches, first, stop in piece]
    if len(streams) == 1:
        return streams[0]
    columns = [(list(keys.T) for (keys,) in stream) for stream in streams]
    merged = combine.merged(parts.vertices, columns, work.HELD, distinct=True)
    return ([np.column_stack(chunk)] for chunk in merged)
