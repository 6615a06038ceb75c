"""The contacts of many edges, read from their sources' timelines, which touches few pages."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, entry, inline
from tgstore.kernels.scans import new_batch
from tgstore.kernels.timelines.contacts import COLUMNS, NEIGHBOR, PLACE, gather
from tgstore.kernels.timelines.planner import blocks_left, find_timeline, first_position
from tgstore.kernels.window import set_key_window
from tgstore.psi.term import BATCH
from tgstore.timelines.cursor import (
    foresee_offset,
    foresee_timeline,
    key_of,
    new_cursor,
    new_key_window,
    number_of,
)
from tgstore.values.times import EARLIEST, FOREVER

_MOST_BLOCKS = 512  # of a source, past which the ring finds an edge sooner


@inline
def _foresee(ring: Ring, sources: Words, row: int, count: int) -> None:
    """Start the cache misses of coming rows, where their numbers take no search."""
    timelines = ring.outgoing
    if not timelines.owners.keys.count:
        foresee_offset(timelines, number_of(timelines.owners, sources[min(row + 8, count - 1)]))
        foresee_timeline(timelines, number_of(timelines.owners, sources[min(row + 4, count - 1)]))


@entry
def edges_in_timelines(
    ring: Ring,
    sources: Words,
    targets: Words,
    count: int,
    end_from: int,
    is_left: Bytes,
    work: Words,
    capacity: int,
) -> int:
    """As `on_edges_kernel`, but it leaves a row of COLUMNS keys for each contact, in any order.

    Of each edge it tells whether it `is_left` to that kernel.
    """
    window, cursor, listed = new_key_window(), new_cursor(), new_batch()
    set_key_window(ring, window, EARLIEST, FOREVER, FOREVER, end_from)
    row, written, room = 0, 0, 3 * capacity // COLUMNS
    while row < count:
        source, length = sources[row], 0
        _foresee(ring, sources, row, count)
        find_timeline(ring.outgoing, source, window, cursor)
        is_hub = blocks_left(cursor) > _MOST_BLOCKS
        while row < count and sources[row] == source and length < BATCH:
            if blocks_left(cursor) and not is_hub:
                listed[length] = number_of(ring.outgoing.neighbors, targets[row])
                length += 1
            is_left[row], row = is_hub, row + 1
        if not length:
            continue
        found = work + COLUMNS * written
        more = gather(ring, True, cursor, window, listed, length, False, 0, found, room - written)
        if more > room - written:
            return -capacity
        first = first_position(ring, True, source) if more else 0
        for index in range(more):
            own = found + COLUMNS * index
            own[NEIGHBOR] = key_of(ring.outgoing.neighbors, own[NEIGHBOR])
            own[PLACE] = min(first + own[PLACE], ring.count - 1)
        written += more
    return written
