"""Every entry of one direction in turn, with its heads checked on the way."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, struct
from tgstore.kernels.planner import find_span
from tgstore.kernels.timelines.planner import end_of, timelines_of
from tgstore.psi.term import new_span
from tgstore.timelines.cursor import (
    Cursor,
    Timelines,
    group_end,
    head_end,
    head_start,
    key_of,
    new_cursor,
    open_block,
    open_timeline,
)
from tgstore.timelines.layout import BLOCK, group_count
from tgstore.timelines.rows import neighbor_at, new_row, place_at, read_starts

MALFORMED = -1


@struct
class Progress:
    number: int
    stop: int
    block: int = 0


@inline
def _heads_cover(timelines: Timelines, cursor: Cursor, end: int) -> bool:
    form, block = timelines.form, cursor.block
    if not cursor.head_bytes:
        return True
    if head_start(form, cursor, block) != cursor.first_start:
        return False
    if form.has_ends and end > head_end(form, cursor, block):
        return False
    return not group_count(form, cursor.blocks) or end <= group_end(form, cursor, block)


@entry
def entries_kernel(ring: Ring, outwards: int, progress: Progress, out: Words, room: int) -> int:
    """Write rows of (owner, neighbour, start, end, position in the owner's term), whole blocks at
    a time. Return how many, or MALFORMED."""
    timelines, count = timelines_of(ring, outwards != 0), 0
    cursor, span, starts = new_cursor(), new_span(), new_row()
    while progress.number < progress.stop:
        owner = key_of(timelines.owners, progress.number)
        find_span(ring.source if outwards else ring.target, owner, span)
        open_timeline(timelines, progress.number, cursor)
        if cursor.count != span.stop - span.first:
            return MALFORMED
        while progress.block < cursor.blocks:
            if count + BLOCK > room:
                return count
            open_block(timelines, cursor, progress.block)
            if cursor.rows != min(cursor.count - progress.block * BLOCK, BLOCK):
                return MALFORMED
            read_starts(timelines, cursor, starts)
            for row in range(cursor.rows):
                neighbor, into = neighbor_at(timelines, cursor, row), out + 5 * (count + row)
                into[0], into[1], into[2] = (
                    owner,
                    key_of(timelines.neighbors, neighbor),
                    starts[row],
                )
                into[3] = end_of(ring, timelines, cursor, row, starts[row])
                into[4] = span.first + place_at(timelines, cursor, row)
                if neighbor >= timelines.neighbors.count or not _heads_cover(
                    timelines, cursor, into[3]
                ):
                    return MALFORMED
            count, progress.block = count + cursor.rows, progress.block + 1
        progress.number, progress.block = progress.number + 1, 0
    return count
