"""Samples of a vertex's earlier contacts. The newest are the last entries of its timelines."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit
from tgstore.jit.dialect.intrinsics import as_bytes, choose, next_line, prefetch
from tgstore.kernels.draws import Batch, Request, draw, drawn_by
from tgstore.kernels.timelines.picks import (
    Picks,
    column_words,
    entries_before,
    find_marked,
    mark_eligible,
    marks_words,
    new_picks,
    pick_block,
    pick_entries,
)
from tgstore.kernels.timelines.sample_rows import write_row
from tgstore.kernels.timelines.seeds import (
    LOCATION,
    Seed,
    foresee_seeds,
    locate_seeds,
    new_seed,
    open_seed,
)
from tgstore.succinct.sorting import sort_positions
from tgstore.values.times import FOREVER


@inline
def _may_need_more(own: Picks, other: Picks, wanted: int) -> bool:
    """Whether the newest of both sides might include one before all of `own`."""
    lacking = wanted - (own.stop - own.first)
    if lacking <= 0:
        return False
    if own.first == own.stop or lacking > other.stop - other.first:
        return True
    return other.starts[other.stop - lacking] <= own.starts[own.first]


@inline
def _pick_newest(ring: Ring, seed: Seed, out: Picks, into: Picks, wanted: int) -> None:
    outgoing, incoming, before = seed.out.cursor.stop, seed.into.cursor.stop, -1
    while outgoing + incoming != before:
        before = outgoing + incoming
        if outgoing > seed.out.cursor.next and _may_need_more(out, into, wanted):
            outgoing -= 1
            pick_block(ring.outgoing, seed.out, outgoing, seed.window, out)
        if incoming > seed.into.cursor.next and _may_need_more(into, out, wanted):
            incoming -= 1
            pick_block(ring.incoming, seed.into, incoming, seed.window, into)


@inline
def _room_to_mark(count: int) -> int:
    return count + marks_words(count)


@inline
def _room_to_draw(ring: Ring, seed: Seed) -> int:
    incoming = _room_to_mark(seed.into.cursor.count) if ring.seen.is_proper else 0
    return _room_to_mark(seed.out.cursor.count) + incoming


@jit
def _pick_uniformly(
    ring: Ring, request: Request, row: int, seed: Seed, out: Picks, into: Picks, work: Words
) -> bool:
    """False if there are too few to choose among."""
    wanted, window, cursor = request.wanted, seed.window, seed.into.cursor
    drawn, spare, entries = work, work + wanted, work + 2 * wanted
    marks = entries + seed.out.cursor.count
    outgoing = mark_eligible(ring.outgoing, seed.out, window, marks, entries)
    # A range of entries stands for the incoming contacts, unless a view has to mark them.
    later_entries = entries + _room_to_mark(seed.out.cursor.count)
    later_marks, first, incoming = later_entries + cursor.count, 0, 0
    if ring.seen.is_proper:
        incoming = mark_eligible(ring.incoming, seed.into, window, later_marks, later_entries)
    elif cursor.next < cursor.stop:
        first = entries_before(ring.incoming, cursor, cursor.next, window.start_from)
        stop = entries_before(ring.incoming, cursor, cursor.stop - 1, window.start_before)
        incoming = max(stop - first, 0)
    if outgoing + incoming <= wanted:
        return False
    draw(request, row, outgoing + incoming, drawn, spare)
    taken = 0
    for index in range(wanted):
        taken += drawn[index] < outgoing
    if taken:
        found = find_marked(seed.out, marks, entries, drawn, taken)
        sort_positions(drawn, found, spare)
        pick_entries(ring.outgoing, seed.out.cursor, drawn, found, out)
    drawn, left = drawn + taken, wanted - taken
    for index in range(left):
        drawn[index] += first - outgoing
    if ring.seen.is_proper:
        left = find_marked(seed.into, later_marks, later_entries, drawn, left)
    if left:
        pick_entries(ring.incoming, cursor, drawn, left, into)
    return True


@inline
def _pad(column: Words, count: int, width: int, blank: int) -> None:
    for index in range(width if count < width else 0):
        column[index] = choose(index < count, column[index], blank)


def timeline_words(wanted: int, rows: int) -> int:
    """Four columns for each side and two to draw and sort, after the locations."""
    return LOCATION * rows + 7 + 10 * column_words(wanted)


@entry
def timeline_sample_kernel(
    ring: Ring, request: Request, batch: Batch, first: int, stop: int, work: Words, capacity: int
) -> int:
    """Write the rows `[first, stop)` of a sample; return the row it stopped at.

    `work` has `timeline_words`, and `capacity` more in which a uniform sample marks entries.
    """
    wanted, count, vertices = request.wanted, stop - first, batch.vertices + first
    known, windows, width = batch.known, batch.windows, batch.width
    outgoing, incoming = work, work + LOCATION // 2
    if request.outwards:
        locate_seeds(ring, True, vertices, known + first, windows + 2 * first, count, outgoing)
    if request.inwards:
        locate_seeds(ring, False, vertices, known + first, windows + 2 * first, count, incoming)
    seed, coming = new_seed(), new_seed()
    out, into, row = new_picks(), new_picks(), new_picks()
    column, columns = column_words(wanted), next_line(work + LOCATION * count)
    for which in range(2):
        own, room = into if which else out, columns + column * which
        own.neighbors, own.starts = room, room + 2 * column
        own.positions, own.entries = room + 4 * column, room + 6 * column
    # A row is opened one turn early, and its memory foreseen before that, so that misses overlap.
    for following in range(count + 1):
        seed, coming, index = coming, seed, first + following - 1
        if following < count:
            if request.outwards:
                foresee_seeds(ring.outgoing, outgoing, following, count)
            if request.inwards:
                foresee_seeds(ring.incoming, incoming, following, count)
            coming.vertex, coming.location = vertices[following], work + LOCATION * following
            open_seed(ring, request, coming, windows[2 * index + 2], windows[2 * index + 3])
        if not following:
            continue
        row.neighbors, row.starts = batch.neighbors + index * width, batch.starts + index * width
        row.positions = batch.rows + index * width
        for word in range(0, min(width, 32), 8):  # where the row after next will be written
            prefetch(as_bytes(row.neighbors + 2 * width), 8 * word)
            prefetch(as_bytes(row.starts + 2 * width), 8 * word)
        out.first = out.stop = into.first = into.stop = column
        draws = request.uniform != 0 and seed.out.cursor.count + seed.into.cursor.count > wanted
        if draws and _room_to_draw(ring, seed) > capacity:
            return index
        spare = columns + 8 * column
        stream = drawn_by(batch, index)
        if not (draws and _pick_uniformly(ring, request, stream, seed, out, into, spare)):
            _pick_newest(ring, seed, out, into, wanted)
        if batch.is_offer:
            row.entries = batch.references + index * width
        write_row(ring, request, seed, out, into, row, batch.is_offer)
        batch.counts[index] = row.stop
        if batch.is_offer:
            continue
        _pad(row.neighbors, row.stop, width, batch.padding)
        _pad(row.starts, row.stop, width, FOREVER)
        if batch.has_rows:
            _pad(row.positions, row.stop, width, -1)
    return stop
