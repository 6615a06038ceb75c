"""The range of time in which something happens."""

import numpy as np

from tgstore.index.store import Store
from tgstore.query.decoding import END, START, key_at, positions_before, source_positions
from tgstore.succinct.arrays import STEP
from tgstore.values.times import EARLIEST, FOREVER


def extent(store: Store) -> tuple[int, int] | None:
    """The keys `[first, stop)` from the first start to the last end that comes; None if empty.

    A contact that starts at that end or later, as an event may, moves `stop` just past its start.
    """
    if not store.num_contacts:
        return None
    first, stop = store.lifetime
    if stop == FOREVER:
        stop = _last_key(store, END) if store.properties.terms == 4 else EARLIEST
    return first, max(stop, _last_key(store, START) + 1)


def _last_key(store: Store, term: int) -> int:
    """The greatest key below FOREVER among the contacts that queries see, or EARLIEST."""
    stop, size = positions_before(store, term, FOREVER), 1
    while stop:
        first = max(stop - size, 0)
        seen = np.flatnonzero(store.seen_positions(source_positions(store, term, first, stop)))
        if len(seen):
            return min(key_at(store, term, first + int(seen[-1])), FOREVER - 1)
        stop, size = first, min(8 * size, STEP)
    return EARLIEST
