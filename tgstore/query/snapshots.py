"""The distinct edges of the contacts that a time selects."""

from collections.abc import Iterator

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.gather import edges_kernel
from tgstore.kernels.planner import BY_END, BY_TIME
from tgstore.kernels.select import by_time_kernel
from tgstore.kernels.shortcuts import edge_keys_shortcut
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.query import scans, select, work
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS, Window


def edges(parts: Parts, by: int, window: Window) -> np.ndarray:
    """Those that are selected BY_TIME or BY_END, as (k, 2) vertices."""
    # A contact that ends in `[a, b)` starts before `b`, and ends at `a` or later.
    reach = (EARLIEST, window[1], FOREVER, window[0]) if by == BY_END else window
    found = [np.empty((0, 2), np.int64)]
    for part in parts.matching(reach):
        keys = edge_keys_shortcut.run(part.store.ring, by, *window, work.CAPACITY)
        keys = _many_edges(part.store, by, window, keys) if type(keys) is int else keys
        found.append(part.vertices(keys))
    return parts.vertices.values(combine.union(parts.vertices, found))


def _many_edges(store: Store, by: int, window: Window, too_few: int) -> np.ndarray:
    """Written straight into the result, as a copy would take a fifth of the time."""
    arguments = store.ring, by, *window
    most = store.ring.most_by_time if by == BY_TIME else FOREVER
    with store.container.scanning():
        count, positions = work.with_more_room(store, by_time_kernel.run, arguments, too_few, most)
        if count < 0:
            room = min(-count - count // 8, store.properties.edges) + scans.ROOM
            first, *rest = scans.scan_edges(store, window, room)
            return np.concatenate([first, *rest]) if rest else first
        keys = np.empty((count, 2), np.int64)
        keys.resize((edges_kernel(store.ring, positions, count, keys), 2), refcheck=False)
    return keys


def edge_batches(parts: Parts, window: Window, batch_size: int) -> Iterator[np.ndarray]:
    """A snapshot in constant memory."""
    batches = select.batches(([keys] for keys in _stream(parts, window)), batch_size)
    return (parts.vertices.values(keys) for (keys,) in batches)


def num_edges(parts: Parts) -> int:
    if len(parts.stores) == 1:
        return parts.stores[0].num_edges
    if "edges" not in parts.remembered:
        parts.remembered["edges"] = sum(map(len, _stream(parts, ALWAYS)))
    return parts.remembered["edges"]


def _stream(parts: Parts, window: Window) -> Iterator[np.ndarray]:
    chosen = parts.matching(window)
    share = combine.share_of(len(chosen))
    streams = [map(part.vertices, _in_shares(part.store, window, share)) for part in chosen]
    if len(streams) == 1:
        return streams[0]
    columns = [(list(keys.T) for keys in stream) for stream in streams]
    return map(np.column_stack, combine.merged(parts.vertices, columns, distinct=True))


def _in_shares(store: Store, window: Window, share: int) -> Iterator[np.ndarray]:
    if select.is_ample(share):
        return edge_keys(store, window)
    return select.distinct_edges(store, select.in_shares(store, select.ANY_CONTACT, window, share))


def edge_keys(store: Store, window: Window) -> Iterator[np.ndarray]:
    """One store's snapshot as chunks of (k, 2) keys."""
    positions = select.select_few(store, select.ANY_CONTACT, window)
    if positions is None and store.ring.has_timelines:
        yield from scans.scan_edges(store, window)
    else:
        chunks = (
            select.stream(store, select.ANY_CONTACT, window) if positions is None else [positions]
        )
        yield from select.distinct_edges(store, chunks)
