"""The distinct edges of the contacts that a time selects."""

from collections.abc import Iterator

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.gather import edges_kernel
from tgstore.kernels.planner import BY_TIME
from tgstore.kernels.select import by_time_kernel
from tgstore.kernels.shortcuts import edge_keys_shortcut
from tgstore.query import scans, select
from tgstore.query.work import with_more_room
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import Window


def edges(store: Store, by: int, window: Window) -> np.ndarray:
    """Those that are selected BY_TIME or BY_END, as (k, 2) vertices."""
    a, b, c, d = window
    found = edge_keys_shortcut.run(store.ring, by, a, b, c, d)
    return store.vertices.values(
        _many_edges(store, by, window, found) if type(found) is int else found
    )


def _many_edges(store: Store, by: int, window: Window, too_few: int) -> np.ndarray:
    """Written straight into the result, as a copy would take a fifth of the time."""
    arguments = store.ring, by, *window
    most = store.ring.most_by_time if by == BY_TIME else FOREVER
    with store.container.scanning():
        count, positions = with_more_room(store, by_time_kernel.run, arguments, too_few, most)
        if count < 0:
            room = min(-count - count // 8, store.properties.edges) + scans.ROOM
            first, *rest = scans.scan_edges(store, window, room)
            return np.concatenate([first, *rest]) if rest else first
        keys = np.empty((count, 2), np.int64)
        keys.resize((edges_kernel(store.ring, positions, count, keys), 2), refcheck=False)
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
