"""Large selections by time alone, from one pass over the outgoing timelines."""

from collections.abc import Iterator

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.timelines.contacts import (
    COLUMNS,
    WORK_WORDS,
    Scan,
    scan_contacts_kernel,
    scan_edges_kernel,
)
from tgstore.query import select
from tgstore.values.times.windows import Window

ROOM = 1 << 16


def scan_contacts(store: Store, window: Window) -> Iterator[np.ndarray]:
    """Chunks as `select.keys` gives them."""
    scan, work = Scan(), np.empty(WORK_WORDS * ROOM, np.int64)
    while scan.number < store.ring.outgoing.owners.count:
        number, out = scan.number, np.empty((COLUMNS, ROOM), np.int64)
        with store.container.scanning():
            count = scan_contacts_kernel(store.ring, scan, *window, out, ROOM, work)
        yield out[: select.key_columns(store), :count]
        if scan.number == number:
            yield from (
                select.keys(store, positions) for positions in _pass_hub(store, scan, window)
            )


def scan_edges(store: Store, window: Window, room: int | None = None) -> Iterator[np.ndarray]:
    """Chunks of (k, 2) keys, which own their memory. The first has `room` for so many edges."""
    scan = Scan()
    while scan.number < store.ring.outgoing.owners.count:
        number, pairs = scan.number, np.empty((room or ROOM, 2), np.int64)
        with store.container.scanning():
            count = scan_edges_kernel(store.ring, scan, *window, pairs, len(pairs))
        pairs.resize((count, 2), refcheck=False)
        yield pairs
        if scan.number == number and not room:
            yield from select.distinct_edges(store, _pass_hub(store, scan, window))
        room = None


def _pass_hub(store: Store, scan: Scan, window: Window) -> Iterator[np.ndarray]:
    """A vertex with too many matches to sort in constant memory is left to the ring."""
    first, stop = scan.position, min(scan.position + scan.contacts, store.properties.contacts)
    scan.number, scan.position = scan.number + 1, stop
    return select.scan(store, first, stop, window)
