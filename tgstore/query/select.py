"""Calls the kernels, giving them room to work in. Keys go in and, but for `edges`, come out."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.gather import edges_kernel, rows_kernel
from tgstore.kernels.neighbors import neighbors_kernel
from tgstore.kernels.select import (
    BY_EDGE,
    BY_SOURCE,
    BY_TARGET,
    BY_TIME,
    BY_VERTEX,
    count_kernel,
    scan_kernel,
    select_kernel,
)
from tgstore.query.decoding import positions_of_key
from tgstore.values.times import EARLIEST
from tgstore.values.windows import Window

Selection = tuple[int, int, int]
"""What it is by, then the source's key and the target's, where they count."""

Work = tuple[np.ndarray, np.ndarray, int]
"""A kernel's room: all its words, the part that takes edges, and its capacity."""

ANY_CONTACT: Selection = (BY_TIME, 0, 0)
NOTHING: Window = (EARLIEST, EARLIEST, EARLIEST, EARLIEST)

_CAPACITY = 1 << 15
_STREAM_CAPACITY = 1 << 20
_SCAN_STEP = 1 << 18
# One for each query that has ever run at the same time; `pop` and `append` are atomic.
_idle_work: list[Work] = []


def _new_work(capacity: int) -> Work:
    words = np.empty(3 * capacity, np.int64)
    return words, words[capacity:].reshape(capacity, 2), capacity


def _with_more_room(
    store: Store, kernel: Callable[..., int], arguments: tuple[Any, ...], too_few: int
) -> tuple[int, Work]:
    """Repeat a call that ran out of room. Pages of the work array that stay untouched are free."""
    capacity = _CAPACITY
    with store.container.scanning():
        while too_few < 0:
            if capacity > 2 * store.properties.contacts:
                raise store.container.damaged("a query found more contacts than the store has")
            capacity = max(4 * capacity, -2 * too_few - too_few // 8)
            work = _new_work(capacity)
            too_few = kernel(*arguments, work[0], capacity)
    return too_few, work


def neighbors(
    store: Store, vertex: int, outwards: int, a: int, b: int, c: int, d: int
) -> np.ndarray:
    """`a` to `d` are a `Window`, taken apart because packing it would show in the time."""
    try:
        work = _idle_work.pop()
    except IndexError:
        work = _new_work(_CAPACITY)
    count = neighbors_kernel.run(store.ring, vertex, outwards, a, b, c, d, work[0], work[2])
    if count < 0:
        arguments = store.ring, vertex, outwards, a, b, c, d
        count, used = _with_more_room(store, neighbors_kernel.run, arguments, count)
        keys = used[0][:count].copy()
    else:
        keys = work[0][:count].copy()
    _idle_work.append(work)
    return keys


def select(store: Store, selection: Selection, window: Window) -> np.ndarray:
    """Sorted source positions."""
    try:
        used = work = _idle_work.pop()
    except IndexError:
        used = work = _new_work(_CAPACITY)
    arguments = store.ring, *selection, *window, False
    count = select_kernel.run(*arguments, work[0], work[2])
    if count < 0:
        count, used = _with_more_room(store, select_kernel.run, arguments, count)
    positions = used[0][:count].copy()
    _idle_work.append(work)
    return positions


def edges(store: Store, by: int, window: Window) -> np.ndarray:
    """The distinct edges that are selected BY_TIME or BY_END, as (k, 2) vertices."""
    try:
        work = _idle_work.pop()
    except IndexError:
        work = _new_work(_CAPACITY)
    a, b, c, d = window
    count = select_kernel.run(store.ring, by, 0, 0, a, b, c, d, 1, work[0], work[2])
    keys = work[1][:count].copy() if count >= 0 else _many_edges(store, by, window, count)
    _idle_work.append(work)
    return store.vertices.values(keys) if store.properties.labels else keys


def _many_edges(store: Store, by: int, window: Window, too_few: int) -> np.ndarray:
    """Written straight into the result, as a copy would take a fifth of the time."""
    arguments = store.ring, by, 0, 0, *window, False
    with store.container.scanning():
        count, work = _with_more_room(store, select_kernel.run, arguments, too_few)
        keys = np.empty((count, 2), np.int64)
        keys.resize((edges_kernel(store.ring, work[0], count, keys), 2), refcheck=False)
    return keys


def count(store: Store, selection: Selection, window: Window) -> int:
    by, source, target = selection
    if by != BY_VERTEX:
        return count_kernel.run(store.ring, *selection, *window)
    outwards, inwards, loops = (
        count(store, (side, source, target), window) for side in (BY_SOURCE, BY_TARGET, BY_EDGE)
    )
    return outwards + inwards - loops


def rows(store: Store, positions: np.ndarray, terms: int = 4) -> np.ndarray:
    """The keys of the contacts at source `positions`, int64[terms, len(positions)]."""
    columns = np.empty((terms, len(positions)), np.int64)
    arguments = store.ring, positions, len(positions), terms, columns
    if len(positions) <= _CAPACITY:
        rows_kernel.run(*arguments)
    else:
        with store.container.scanning():
            rows_kernel.run(*arguments)
    return columns


def stream(store: Store, selection: Selection, window: Window) -> Iterator[np.ndarray]:
    """The positions of `select`, in chunks, some of them empty, and in constant memory."""
    capacity = min(_STREAM_CAPACITY, 2 * store.properties.contacts)
    work = np.empty(3 * capacity, np.int64)
    found = select_kernel(store.ring, *selection, *window, False, work, capacity)
    if found >= 0:
        yield work[:found].copy()
        return
    del work
    by, source, target = selection
    first, stop = 0, store.properties.contacts
    if by in (BY_SOURCE, BY_EDGE):
        first, stop = positions_of_key(store, 0, source)
    for position in range(first, stop, _SCAN_STEP):
        positions = np.empty(min(_SCAN_STEP, stop - position), np.int64)
        with store.container.scanning():
            found = scan_kernel(store.ring, position, position + len(positions), *window, positions)
            positions = positions[:found].copy()  # a batch may gather thousands of chunks
            if by not in (BY_TIME, BY_SOURCE):
                sources, targets = rows(store, positions, 2)
                positions = positions[(targets == target) | (by == BY_VERTEX) & (sources == source)]
        yield positions


def stream_edges(store: Store, window: Window) -> Iterator[np.ndarray]:
    """The keys of a snapshot's edges, in chunks of (k, 2)."""
    last = None
    for positions in stream(store, ANY_CONTACT, window):
        keys = np.empty((len(positions), 2), np.int64)
        with store.container.scanning():
            keys = keys[: edges_kernel(store.ring, positions, len(positions), keys)]
        if len(keys):
            # An edge's contacts may lie in two chunks.
            yield keys[int(keys[0].tolist() == last) :].copy()
            last = keys[-1].tolist()
