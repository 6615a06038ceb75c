"""One part's side of a merge, in as little memory as its share."""

from collections.abc import Iterator

import numpy as np

from tgstore.index.store import Store
from tgstore.query import select, work
from tgstore.query.select import Selection
from tgstore.values.times.windows import Window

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
    for found in select.stream(store, selected, window, most) if few is None else [few]:
        yield from (found[first : first + share] for first in range(0, len(found), share))
