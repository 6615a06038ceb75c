"""The distinct edges of the contacts that a time selects."""

from collections.abc import Iterator

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.gather import edges_kernel
from tgstore.kernels.planner import BY_TIME
from tgstore.kernels.select import by_time_kernel
from tgstore.query import scans, select, work
from tgstore.values.times import FOREVER
from tgstore.values.windows import Window


def edges(store: Store, by: int, window: Window) -> np.ndarray:
    """Those that are selected BY_TIME or BY_END, as (k, 2) vertices."""
    return store.vertices.values(_edge_keys(store, by, window))


def _edge_keys(store: Store, by: int, window: Window) -> np.ndarray:
    """Written straight into the result, as a copy would take a fifth of the time."""
    most = store.ring.most_by_time if by == BY_TIME else FOREVER
    count, positions = work.attempt(store, by_time_kernel.run, (store.ring, by, *window), 1, most)
    if count < 0:
        room = min(-count - count // 8, store.properties.edges) + scans.ROOM
        first, *rest = scans.scan_edges(store, window, room)
        return np.concatenate([first, *rest]) if rest else first
    keys = np.empty((count, 2), np.int64)
    with select.reading(store, count):
        keys.resize((edges_kernel.run(store.ring, positions, count, keys), 2), refcheck=False)
    return keys


def edge_batches(store: Store, window: Window, batch_size: int) -> Iterator[np.ndarray]:
    """A snapshot in constant memory."""
    batches = select.batches(([keys] for keys in edge_keys(store, window)), batch_size)
    return (store.vertices.values(keys) for (keys,) in batches)


def edge_keys(store: Store, window: Window) -> Iterator[np.ndarray]:
    """A snapshot as chunks of (k, 2) keys."""
    positions = select.select_few(store, select.ANY_CONTACT, window)
    if positions is None and store.ring.has_timelines:
        yield from scans.scan_edges(store, window)
    else:
        chunks = (
            select.stream(store, select.ANY_CONTACT, window) if positions is None else [positions]
        )
        yield from select.distinct_edges(store, chunks)
