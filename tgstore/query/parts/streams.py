"""One part's side of a merge, in as little memory as its share."""

from collections.abc import Iterator

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TIME, BY_VERTEX
from tgstore.query import select, work
from tgstore.query.decoding import SOURCE, positions_of_key
from tgstore.query.select import Selection
from tgstore.values.windows import Window

_POSITIONS_FOR_A_ROW = 4  # they take about the same memory


def is_ample(share: int) -> bool:
    """Whether a store's own streams, which are quicker, keep within it."""
    return share >= work.STREAM_CAPACITY // 4


def positions(
    store: Store, selected: Selection, window: Window, share: int
) -> Iterator[np.ndarray]:
    """Rising source positions, at most `share` at a time."""
    most = _POSITIONS_FOR_A_ROW * share
    few = select.select(store, selected, window, most)
    if few is not None and len(few) > most:
        few = None
    for found in _scanned(store, selected, window, most) if few is None else [few]:
        yield from (found[first : first + share] for first in range(0, len(found), share))


def _scanned(store: Store, selected: Selection, window: Window, step: int) -> Iterator[np.ndarray]:
    by, source, target = selected
    whole = 0, store.properties.contacts
    first, stop = positions_of_key(store, SOURCE, source) if by in (BY_SOURCE, BY_EDGE) else whole
    for low in range(first, stop, step):
        found = np.concatenate(list(select.scan(store, low, min(low + step, stop), window)))
        if by not in (BY_TIME, BY_SOURCE):
            ends = select.rows(store, found, 2)
            found = found[(ends[1] == target) | (by == BY_VERTEX) & (ends[0] == source)]
            del ends
        yield found
