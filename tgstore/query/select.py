"""Contacts as positions of the ring: selected, counted, and turned back into keys."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.gather import edges_kernel, rows_kernel
from tgstore.kernels.planner import BY_EDGE, BY_END, BY_SOURCE, BY_TARGET, BY_TIME, BY_VERTEX
from tgstore.kernels.select import (
    by_time_kernel,
    by_vertex_kernel,
    count_each_kernel,
    count_kernel,
    scan_kernel,
)
from tgstore.query import work
from tgstore.query.decoding import positions_of_key
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import Window

Selection = tuple[int, int, int]
"""What it is by, then the source's key and the target's, where they count."""

ANY_CONTACT: Selection = (BY_TIME, 0, 0)
NOTHING: Window = (EARLIEST, EARLIEST, EARLIEST, EARLIEST)

_SCAN_STEP = 1 << 18


def select(
    store: Store, selection: Selection, window: Window, most: int = FOREVER
) -> np.ndarray | None:
    """Sorted source positions. None if there are more than `most`, or so many that a scan of the
    timelines is cheaper."""
    by = selection[0]
    if by not in (BY_TIME, BY_END):
        return work.run(store, by_vertex_kernel.run, (store.ring, *selection, *window), 1, most)
    most = min(most, store.ring.most_by_time) if by == BY_TIME else most
    return work.run(store, by_time_kernel.run, (store.ring, by, *window), 1, most)


def at_most(store: Store, selection: Selection, window: Window, most: int) -> np.ndarray | None:
    """`select` may give more than `most` if they are at hand; this never does."""
    found = select(store, selection, window, most)
    return None if found is None or len(found) > most else found


def count(store: Store, selection: Selection, window: Window) -> int:
    def counted(by: int, source: int, target: int) -> int:
        return count_kernel.run(store.ring, by, source, target, *window)

    return _counted(counted, *selection)


def count_each(store: Store, selection: Selection, windows: np.ndarray) -> np.ndarray:
    def counts(by: int, source: int, target: int) -> np.ndarray:
        found = np.empty(len(windows), np.int64)
        count_each_kernel.run(store.ring, by, source, target, windows, len(windows), found)
        return found

    return _counted(counts, *selection)


def _counted(count: Callable[[int, int, int], Any], by: int, source: int, target: int) -> Any:
    if by != BY_VERTEX:
        return count(by, source, target)
    outwards, inwards, loops = (count(by, source, target) for by in (BY_SOURCE, BY_TARGET, BY_EDGE))
    return outwards + inwards - loops


def rows(store: Store, positions: np.ndarray, terms: int = 4) -> np.ndarray:
    """The keys of the contacts at source `positions`, int64[terms, len(positions)]."""
    columns = np.empty((terms, len(positions)), np.int64)
    _write_rows(store, positions, terms, columns)
    return columns


def _write_rows(store: Store, positions: np.ndarray, terms: int, columns: np.ndarray) -> None:
    arguments = store.ring, positions, len(positions), terms, columns
    if len(positions) <= work.CAPACITY:
        rows_kernel.run(*arguments)
    else:
        with store.container.scanning():
            rows_kernel.run(*arguments)


def key_columns(store: Store) -> int:
    return 4 + bool(store.attributes.names)


def keys(store: Store, positions: np.ndarray) -> np.ndarray:
    """`rows`, and below them the positions if there are attributes to find by them."""
    columns = np.empty((key_columns(store), len(positions)), np.int64)
    _write_rows(store, positions, 4, columns)
    columns[4:] = positions
    return columns


def scan(
    store: Store, first: int, stop: int, window: Window, most: int = FOREVER
) -> Iterator[np.ndarray]:
    """Those of the source positions `[first, stop)` that match, in chunks of 0 to `most`."""
    step = min(_SCAN_STEP, most)
    for position in range(first, stop, step):
        positions = np.empty(min(step, stop - position), np.int64)
        with store.container.scanning():
            found = scan_kernel(store.ring, position, position + len(positions), *window, positions)
        positions = positions[:found].copy()  # a batch may gather thousands of chunks
        yield positions


def in_shares(
    store: Store, selection: Selection, window: Window, share: int
) -> Iterator[np.ndarray]:
    """The rising source positions of a vertex or an edge, at most `share` at a time."""
    if (few := at_most(store, selection, window, share)) is not None:
        yield few
        return
    by, source, _ = selection
    first, stop = 0, store.properties.contacts
    if by in (BY_SOURCE, BY_EDGE):
        first, stop = positions_of_key(store, 0, source)
    for positions in scan(store, first, stop, window, share):
        yield positions if by == BY_SOURCE else _with_ends(store, selection, positions)


def _with_ends(store: Store, selection: Selection, positions: np.ndarray) -> np.ndarray:
    by, source, target = selection
    sources, targets = rows(store, positions, 2)
    return positions[(targets == target) | (by == BY_VERTEX) & (sources == source)]


def distinct_edges(store: Store, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """From chunks of rising source positions to chunks of (k, 2) keys."""
    last = None
    for positions in chunks:
        pairs = np.empty((len(positions), 2), np.int64)
        with store.container.scanning():
            count = edges_kernel.run(store.ring, positions, len(positions), pairs)
        pairs = pairs[:count]
        if len(pairs):
            # An edge's contacts may lie in two chunks.
            yield pairs[int(pairs[0].tolist() == last) :]
            last = pairs[-1].tolist()
