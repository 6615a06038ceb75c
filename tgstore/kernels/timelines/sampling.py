"""Samples of a vertex's earlier contacts. The newest are the last entries of its timelines."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import leading_zeros, popcount, select_bit, trailing_zeros
from tgstore.kernels.draws import Request, draw
from tgstore.kernels.timelines.planner import (
    find_timeline,
    first_position,
    foresee_rows,
    source_position,
    timelines_of,
)
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    Timelines,
    end_at,
    key_of,
    matching_rows,
    neighbor_at,
    new_cursor,
    new_key_window,
    new_row,
    next_block,
    number_of,
    open_block,
    place_at,
    prefetch_block,
    read_starts,
    rows_with,
    seen_rows,
)
from tgstore.timelines.layout import BLOCK
from tgstore.values.times import EARLIEST, FOREVER

WORK_FOR_A_PICK = 11
"""Words: four for each of two sides, and three to draw and sort."""


@struct
class Picks:
    """Columns of contacts, newest first. Only the kernel's own have `ends`."""

    count: int
    neighbors: Words
    starts: Words
    positions: Words
    ends: Words


@struct
class _Side:
    """One timeline of the vertex that is being sampled."""

    outwards: int
    vertex: int
    loop: int  # the neighbour that the other side reports, or -1
    first_position: int  # -1 if positions are not wanted
    has_ends: int  # ties with the other side need them
    cursor: Cursor
    picks: Picks


_new_side = on_stack(_Side)


@inline
def _rows_in(timelines: Timelines, side: _Side, window: KeyWindow, starts: Words) -> int:
    """Read the open block's starts; return a bit for each row that may be picked."""
    cursor, earlier, before = side.cursor, 0, 0
    read_starts(timelines, cursor, starts)
    for row in range(cursor.rows):
        earlier += starts[row] < window.start_from
        before += starts[row] < window.start_before
    rows = seen_rows(timelines, cursor, ~(-1 << before) & (-1 << earlier))
    return rows if side.loop < 0 else rows & ~rows_with(timelines, cursor, side.loop)


@jit
def _add_rows(ring: Ring, side: _Side, rows: int, starts: Words, most: int) -> None:
    """Add rows of the open block, from the last, until there are `most` picks."""
    timelines, cursor, picks = timelines_of(ring, side.outwards != 0), side.cursor, side.picks
    first, neighbors, times, left = picks.count, picks.neighbors, picks.starts, rows
    picks.count = stop = min(first + popcount(rows), most)
    for index in range(first, stop):
        row = 63 - leading_zeros(left)
        neighbors[index] = key_of(timelines.neighbors, neighbor_at(timelines, cursor, row))
        times[index], left = starts[row], left ^ 1 << row
    for index in range(first, stop if side.has_ends or side.first_position >= 0 else 0):
        row = 63 - leading_zeros(rows)
        if side.has_ends:
            picks.ends[index] = end_at(timelines, cursor, row, starts[row])
        if side.first_position >= 0:
            position = side.first_position + place_at(timelines, cursor, row)
            picks.positions[index] = source_position(ring, side.outwards != 0, position)
        rows ^= 1 << row


@jit
def _pick_newest(ring: Ring, side: _Side, window: KeyWindow, wanted: int) -> None:
    timelines, cursor, starts = timelines_of(ring, side.outwards != 0), side.cursor, new_row()
    block = cursor.stop
    while block > cursor.next and side.picks.count < wanted:
        block -= 1
        open_block(timelines, cursor, block)
        _add_rows(ring, side, _rows_in(timelines, side, window, starts), starts, wanted)


@jit
def _pick_entries(ring: Ring, side: _Side, entries: Words, count: int) -> None:
    """`entries` are rising indexes into the timeline."""
    timelines, cursor, starts = timelines_of(ring, side.outwards != 0), side.cursor, new_row()
    most = count
    for index in range(count):
        prefetch_block(cursor, min(entries[index] >> 5, cursor.blocks - 1))
    while count:
        block, rows = entries[count - 1] >> 5, 0
        while count and entries[count - 1] >> 5 == block:
            count, rows = count - 1, rows | 1 << (entries[count - 1] & 31)
        open_block(timelines, cursor, min(block, cursor.blocks - 1))
        read_starts(timelines, cursor, starts)
        _add_rows(ring, side, rows & ~(-1 << cursor.rows), starts, most)


@jit
def _incoming_range(ring: Ring, side: _Side, window: KeyWindow, ends: Words) -> None:
    """Write the first index of an entry in the window, and the one after the last."""
    cursor, starts = side.cursor, new_row()
    ends[0] = ends[1] = 0
    for which in range(2 if cursor.next < cursor.stop else 0):
        block = cursor.stop - 1 if which else cursor.next
        bound = window.start_before if which else window.start_from
        if bound > EARLIEST:
            open_block(ring.incoming, cursor, block)
            read_starts(ring.incoming, cursor, starts)
            ends[which] = block * BLOCK
            for row in range(cursor.rows):
                ends[which] += starts[row] < bound
    ends[1] = max(ends[0], ends[1])


@jit
def _mark_outgoing(ring: Ring, side: _Side, window: KeyWindow, marks: Words, entries: Words) -> int:
    """Mark the place of each entry that may be picked, and note the entry there. Count them."""
    timelines, cursor, first, count = ring.outgoing, side.cursor, side.cursor.next, 0
    words = (cursor.count + 63) >> 6
    for word in range(words):
        marks[word] = 0
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        if side.loop >= 0:
            rows &= ~rows_with(timelines, cursor, side.loop)
        while rows:
            place = place_at(timelines, cursor, trailing_zeros(rows))
            marks[place >> 6] |= 1 << (place & 63)
            entries[place], rows = cursor.block * BLOCK + trailing_zeros(rows), rows & (rows - 1)
    cursor.next = first
    for word in range(words):
        count += popcount(marks[word])
    return count


@jit
def _list_incoming(ring: Ring, side: _Side, window: KeyWindow, entries: Words) -> int:
    """Write the index of each entry that may be picked; return how many."""
    cursor, first, count = side.cursor, side.cursor.next, 0
    while next_block(ring.incoming, cursor, window):
        rows = matching_rows(ring.incoming, cursor, window)
        while rows and count < cursor.count:
            entries[count] = cursor.block * BLOCK + trailing_zeros(rows)
            count, rows = count + 1, rows & (rows - 1)
    cursor.next = first
    return count


@jit
def _pick_uniformly(
    ring: Ring, request: Request, row: int, out: _Side, into: _Side, window: KeyWindow, work: Words
) -> bool:
    """False if there are too few to choose among. `work` has room as `sample_kernel` says."""
    wanted, ends = request.wanted, new_row()
    drawn, spare, entries = work, work + wanted, work + 3 * wanted
    marks = entries + out.cursor.count
    outgoing = _mark_outgoing(ring, out, window, marks, entries)
    listed = marks + out.cursor.count
    if ring.seen.is_proper:
        ends[0], ends[1] = 0, _list_incoming(ring, into, window, listed)
    else:
        _incoming_range(ring, into, window, ends)
    if outgoing + ends[1] - ends[0] <= wanted:
        return False
    draw(request, row, outgoing + ends[1] - ends[0], drawn, spare)
    taken = word = passed = 0
    while taken < wanted and drawn[taken] < outgoing:
        while passed + popcount(marks[word]) <= drawn[taken]:
            word, passed = word + 1, passed + popcount(marks[word])
        drawn[taken] = entries[64 * word + select_bit(marks[word], drawn[taken] - passed)]
        taken += 1
    for index in range(taken, wanted):
        drawn[index] += ends[0] - outgoing
        if ring.seen.is_proper:
            drawn[index] = listed[drawn[index]]
    sort_positions(drawn, taken, spare)
    _pick_entries(ring, out, drawn, taken)
    _pick_entries(ring, into, drawn + taken, wanted - taken)
    return True


@inline
def _is_newer(out: _Side, at: int, into: _Side, other: int) -> bool:
    """Whether an outgoing pick follows an incoming one in the ring's order of starts."""
    mine, theirs = out.picks, into.picks
    if mine.starts[at] != theirs.starts[other]:
        return mine.starts[at] > theirs.starts[other]
    if out.has_ends and mine.ends[at] != theirs.ends[other]:
        return mine.ends[at] > theirs.ends[other]
    if out.vertex != theirs.neighbors[other]:
        return out.vertex > theirs.neighbors[other]
    return mine.neighbors[at] > out.vertex


@inline
def _merge(out: _Side, into: _Side, wanted: int, result: Picks, first: int) -> int:
    at = other = 0
    count = min(out.picks.count + into.picks.count, wanted)
    for index in range(first, first + count):
        takes_out = other == into.picks.count or (
            at < out.picks.count and _is_newer(out, at, into, other)
        )
        picks, taken = (out.picks, at) if takes_out else (into.picks, other)
        result.neighbors[index], result.starts[index] = picks.neighbors[taken], picks.starts[taken]
        if out.first_position >= 0:
            result.positions[index] = picks.positions[taken]
        at, other = at + takes_out, other + 1 - takes_out
    return count


@inline
def _open_side(
    ring: Ring, request: Request, side: _Side, vertex: int, window: KeyWindow, has_positions: bool
) -> None:
    outwards = side.outwards != 0
    timelines, side.vertex, side.picks.count = timelines_of(ring, outwards), vertex, 0
    side.cursor.count = side.cursor.next = side.cursor.stop = side.cursor.head_bytes = 0
    side.loop = side.first_position = -1
    if request.outwards if outwards else request.inwards:
        find_timeline(timelines, vertex, window, side.cursor)
        if outwards and request.inwards:
            side.loop = number_of(timelines.neighbors, vertex)
        if has_positions:
            side.first_position = first_position(ring, outwards, vertex)


@inline
def _foresee(timelines: Timelines, vertices: Words, windows: Words, row: int, stop: int) -> None:
    foresee_rows(timelines, vertices, row + 1, stop)
    if row + 1 < stop:
        window, cursor = new_key_window(), new_cursor()
        window.start_from, window.start_before = EARLIEST, windows[2 * row + 3]
        if find_timeline(timelines, vertices[row + 1], window, cursor):
            prefetch_block(cursor, max(cursor.stop - 2, 0))


@entry
def sample_kernel(
    ring: Ring,
    request: Request,
    vertices: Words,
    known: Bytes,
    windows: Words,
    first: int,
    stop: int,
    counts: Words,
    result: Picks,
    padding: int,
    has_positions: int,
    work: Words,
    capacity: int,
) -> int:
    """Write the padded rows `[first, stop)` of `result`; return the row that it stopped at.

    `windows` has a (from, before) pair of keys for each row. `work` has WORK_FOR_A_PICK words for
    each wanted pick, and then twice `capacity`, which a uniform sample needs to be as many as a
    vertex has outgoing contacts, and in a view incoming ones too.
    """
    wanted, window, out, into = request.wanted, new_key_window(), _new_side(), _new_side()
    has_both = request.outwards != 0 and request.inwards != 0
    out.outwards, into.outwards = 1, 0
    out.has_ends = into.has_ends = has_both and ring.ending == STORED
    window.sure_from = window.end_from = EARLIEST
    for which in range(2):
        picks, room = into.picks if which else out.picks, work + 4 * wanted * which
        picks.neighbors, picks.starts = room, room + wanted
        picks.positions, picks.ends = room + 2 * wanted, room + 3 * wanted
    for row in range(first, stop):
        count, at, only = 0, row * wanted, out.picks if request.outwards else into.picks
        if request.outwards:
            _foresee(ring.outgoing, vertices, windows, row, stop)
        if request.inwards:
            _foresee(ring.incoming, vertices, windows, row, stop)
        if known[row]:
            window.start_from, window.start_before = windows[2 * row], windows[2 * row + 1]
            if not has_both:
                only.neighbors, only.starts = result.neighbors + at, result.starts + at
                only.positions = result.positions + at
            _open_side(ring, request, out, vertices[row], window, has_positions != 0)
            _open_side(ring, request, into, vertices[row], window, has_positions != 0)
            if (
                request.uniform
                and out.cursor.count + into.cursor.count * ring.seen.is_proper > capacity
            ):
                return row
            spare = work + 8 * wanted
            if not (
                request.uniform and _pick_uniformly(ring, request, row, out, into, window, spare)
            ):
                _pick_newest(ring, out, window, wanted)
                _pick_newest(ring, into, window, wanted)
            count = _merge(out, into, wanted, result, at) if has_both else only.count
        counts[row] = count
        for index in range(at + count, at + wanted):
            result.neighbors[index], result.starts[index] = padding, FOREVER
            if has_positions:
                result.positions[index] = -1
    return stop
