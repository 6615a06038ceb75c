"""Samples of a vertex's earlier contacts. The newest are the last entries of its timelines."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import (
    as_bytes,
    choose,
    next_line,
    prefetch,
    saturating_add,
    trailing_zeros,
)
from tgstore.kernels.draws import Request, draw
from tgstore.kernels.ties import compete, empty_oldest, order_ties
from tgstore.kernels.timelines.picks import (
    SLACK,
    Picks,
    Side,
    eligible_rows,
    entries_before,
    find_marked,
    finish_picks,
    foresee_blocks,
    mark_eligible,
    marks_words,
    open_entry,
    pick_block,
    pick_entries,
    position_at,
)
from tgstore.kernels.timelines.planner import (
    first_position,
    timelines_of,
)
from tgstore.psi.term import approach
from tgstore.succinct.elias_fano import ef_prefetch_head
from tgstore.succinct.packed import packed_get
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import (
    KeyWindow,
    Timelines,
    end_at,
    foresee_offset,
    key_of,
    neighbor_at,
    new_row,
    number_of,
    offset_of,
    open_bytes,
    prefetch_ends,
    seek,
)
from tgstore.values.times import EARLIEST, FOREVER

_LOCATION = 6
"""Words for a row: the number, the first byte and the end of its timeline, outwards and inwards."""
_LAG = 8


@struct
class _Seed:
    """A row of the batch, with its timelines open."""

    vertex: int
    location: Words
    window: KeyWindow
    out: Side
    into: Side


_new_seed = on_stack(_Seed)
_new_picks = on_stack(Picks)


@jit
def _locate(timelines: Timelines, vertices: Words, known: Bytes, count: int, out: Words) -> None:
    """Write one direction's half of each row's location. A loop of its own overlaps many rows."""
    for lead in range(count + 2 * _LAG):
        if lead < count:
            number = number_of(timelines.owners, vertices[lead]) if known[lead] else -1
            out[_LOCATION * lead] = number
            ef_prefetch_head(timelines.offsets, number)
        if _LAG <= lead < count + _LAG:
            foresee_offset(timelines, out[_LOCATION * (lead - _LAG)])
        if lead >= 2 * _LAG:
            row = out + _LOCATION * (lead - 2 * _LAG)
            row[1] = offset_of(timelines, row[0])
            row[2] = offset_of(timelines, row[0] + 1) if row[0] >= 0 else 0


@inline
def _foresee(
    ring: Ring, outwards: bool, locations: Words, vertices: Words, row: int, stop: int
) -> None:
    timelines = timelines_of(ring, outwards)
    # A prefetch holds the processor up while it finds the page, but several in a row wait together.
    for later in range(row + 3, 0 if row % _LAG else min(row + 3 + _LAG, stop)):
        prefetch(timelines.entries, locations[_LOCATION * later + 2] - 1)
    if row + 2 < stop:
        later = _LOCATION * (row + 2)
        prefetch_ends(timelines, locations[later + 1], locations[later + 2])
        if ring.row_numbers.count:
            approach(ring.source if outwards else ring.target, vertices[row + 2])


@jit
def _open_side(ring: Ring, request: Request, seed: _Seed, side: Side, location: Words) -> None:
    outwards, cursor = side.outwards != 0, side.cursor
    timelines = timelines_of(ring, outwards)
    if open_bytes(timelines, location[0], location[1], location[2], cursor):
        seek(timelines, cursor, seed.window)
        foresee_blocks(cursor, request.uniform)
        if outwards and request.inwards:
            side.loop = number_of(timelines.neighbors, seed.vertex)
        if ring.row_numbers.count:
            side.first_position = first_position(ring, outwards, seed.vertex)


@inline
def _close(side: Side, outwards: int) -> None:
    side.outwards, side.loop, side.first_position = outwards, -1, -1
    side.cursor.count = side.cursor.next = side.cursor.stop = 0


@inline
def _open(ring: Ring, request: Request, seed: _Seed, since: int, before: int) -> None:
    seed.window.start_from, seed.window.start_before = since, before
    _close(seed.out, 1)
    _close(seed.into, 0)
    if request.outwards:
        _open_side(ring, request, seed, seed.out, seed.location)
    if request.inwards:
        _open_side(ring, request, seed, seed.into, seed.location + _LOCATION // 2)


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
def _pick_newest(ring: Ring, seed: _Seed, out: Picks, into: Picks, wanted: int) -> None:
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
def _column_words(wanted: int) -> int:
    return (wanted + SLACK + 7) & ~7


@inline
def _room_to_mark(count: int) -> int:
    return count + marks_words(count)


@inline
def _room_to_draw(ring: Ring, seed: _Seed) -> int:
    incoming = _room_to_mark(seed.into.cursor.count) if ring.seen.is_proper else 0
    return _room_to_mark(seed.out.cursor.count) + incoming


@jit
def _pick_uniformly(
    ring: Ring, request: Request, row: int, seed: _Seed, out: Picks, into: Picks, work: Words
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
def _end_of(timelines: Timelines, side: Side, picks: Picks, index: int) -> int:
    entry = picks.entries[index]
    if side.cursor.block != entry >> 5:
        open_entry(timelines, side.cursor, entry)
    return end_at(timelines, side.cursor, entry & 31, picks.starts[index])


@jit
def _wins_tie(ring: Ring, seed: _Seed, out: Picks, at: int, into: Picks, other: int) -> bool:
    """Whether an outgoing pick follows an incoming one of equal start in the ring's order."""
    if at < out.first or other < into.first:
        return at >= out.first
    if ring.ending == STORED:
        mine = _end_of(ring.outgoing, seed.out, out, at)
        theirs = _end_of(ring.incoming, seed.into, into, other)
        if mine != theirs:
            return mine > theirs
    if seed.vertex != into.neighbors[other]:
        return seed.vertex > into.neighbors[other]
    return out.neighbors[at] > seed.vertex


@inline
def _merge(ring: Ring, seed: _Seed, out: Picks, into: Picks, apart: int, row: Picks) -> None:
    """Fill `row`, newest first. Each column of `into` lies `apart` words after that of `out`."""
    starts, neighbors, positions = out.starts, out.neighbors, out.positions
    at, other = out.stop - 1, apart + into.stop - 1
    starts[out.first - 1] = starts[apart + into.first - 1] = EARLIEST
    row_starts, row_neighbors = row.starts, row.neighbors
    for index in range(row.stop):
        mine, theirs = starts[at], starts[other]
        takes_out = mine > theirs
        if mine == theirs:
            takes_out = _wins_tie(ring, seed, out, at, into, other - apart)
        taken = choose(takes_out, at, other)
        row_starts[index], row_neighbors[index] = max(mine, theirs), neighbors[taken]
        if ring.row_numbers.count:
            row.positions[index] = positions[taken]
        at, other = at - takes_out, other - 1 + takes_out


@inline
def _reverse(column: Words, stop: int, count: int, out: Words) -> None:
    for index in range(count):
        out[index] = column[stop - 1 - index]


@inline
def _pad(column: Words, count: int, width: int, blank: int) -> None:
    for index in range(width if count < width else 0):
        column[index] = choose(index < count, column[index], blank)


@jit
def _settle_oldest(ring: Ring, request: Request, seed: _Seed, picks: Picks) -> None:
    """`picks` are newest first, and have row numbers for their positions."""
    first = empty_oldest(picks.starts, picks.positions, picks.stop)
    rows, neighbors, oldest = picks.positions + first, picks.neighbors + first, picks.starts[first]
    _open(ring, request, seed, oldest, saturating_add(oldest, 1))
    starts = new_row()
    for which in range(2):
        side, timelines = seed.into if which else seed.out, timelines_of(ring, which == 0)
        for block in range(side.cursor.next, side.cursor.stop):
            tied = eligible_rows(timelines, side, block, seed.window, starts)
            while tied:
                row, tied = trailing_zeros(tied), tied & (tied - 1)
                number = packed_get(ring.row_numbers, position_at(ring, side, row))
                neighbor = key_of(timelines.neighbors, neighbor_at(timelines, side.cursor, row))
                compete(rows, neighbors, picks.stop - first, number, neighbor)


@inline
def _write_row(
    ring: Ring, request: Request, seed: _Seed, out: Picks, into: Picks, row: Picks
) -> None:
    """Newest first, and with row numbers for positions."""
    wanted, has_rows = request.wanted, ring.row_numbers.count > 0
    if request.outwards:
        finish_picks(ring, seed.out, out, wanted)
    if request.inwards:
        finish_picks(ring, seed.into, into, wanted)
    count = row.stop = min(out.stop - out.first + into.stop - into.first, wanted)
    if request.outwards and request.inwards:
        _merge(ring, seed, out, into, _column_words(wanted), row)
    else:
        # As many as are wanted, so that the loops are predicted. Padding covers the excess.
        own = out if request.outwards else into
        _reverse(own.neighbors, own.stop, wanted, row.neighbors)
        _reverse(own.starts, own.stop, wanted, row.starts)
        _reverse(own.positions, own.stop, wanted * has_rows, row.positions)
    for index in range(count * has_rows):
        row.positions[index] = packed_get(ring.row_numbers, row.positions[index])
    if request.ties_by_row and count:
        if count == wanted and not request.uniform:
            _settle_oldest(ring, request, seed, row)
        order_ties(row.starts, row.positions, row.neighbors, count)


def work_words(wanted: int, rows: int, capacity: int) -> int:
    """Four columns for each side and two to draw and sort, after the locations."""
    return _LOCATION * rows + 7 + 10 * _column_words(wanted) + capacity


@entry
def sample_kernel(
    ring: Ring,
    request: Request,
    vertices: Words,
    known: Bytes,
    windows: Words,
    first: int,
    stop: int,
    width: int,
    padding: int,
    counts: Words,
    neighbors: Words,
    starts: Words,
    row_numbers: Words,
    has_rows: int,
    work: Words,
    capacity: int,
) -> int:
    """Write the rows `[first, stop)` of a sample, padded to `width`; return the row it stopped at.

    `windows` has a (from, before) pair of keys for each row. `work` has `work_words`; a uniform
    sample marks entries in the `capacity` among them.
    """
    wanted, count, vertices = request.wanted, stop - first, vertices + first
    outgoing, incoming = work, work + _LOCATION // 2
    if request.outwards:
        _locate(ring.outgoing, vertices, known + first, count, outgoing)
    if request.inwards:
        _locate(ring.incoming, vertices, known + first, count, incoming)
    seed, coming, out, into, row = (
        _new_seed(),
        _new_seed(),
        _new_picks(),
        _new_picks(),
        _new_picks(),
    )
    column, columns = _column_words(wanted), next_line(work + _LOCATION * count)
    for which in range(2):
        own, room = into if which else out, columns + column * which
        own.neighbors, own.starts = room, room + 2 * column
        own.positions, own.entries = room + 4 * column, room + 6 * column
    # A row is opened one turn early, and its memory foreseen before that, so that misses overlap.
    for following in range(count + 1):
        seed, coming, index = coming, seed, first + following - 1
        if following < count:
            if request.outwards:
                _foresee(ring, True, outgoing, vertices, following, count)
            if request.inwards:
                _foresee(ring, False, incoming, vertices, following, count)
            coming.vertex, coming.location = vertices[following], work + _LOCATION * following
            _open(ring, request, coming, windows[2 * index + 2], windows[2 * index + 3])
        if not following:
            continue
        row.neighbors, row.starts = neighbors + index * width, starts + index * width
        row.positions = row_numbers + index * width
        for ahead in range(width, min(2 * width, width + 32), 8):
            prefetch(as_bytes(row.neighbors + width), 8 * ahead)
            prefetch(as_bytes(row.starts + width), 8 * ahead)
        out.first = out.stop = into.first = into.stop = column
        draws = request.uniform != 0 and seed.out.cursor.count + seed.into.cursor.count > wanted
        if draws and _room_to_draw(ring, seed) > capacity:
            return index
        spare = columns + 8 * column
        if not (draws and _pick_uniformly(ring, request, index, seed, out, into, spare)):
            _pick_newest(ring, seed, out, into, wanted)
        _write_row(ring, request, seed, out, into, row)
        counts[index] = row.stop
        _pad(row.neighbors, row.stop, width, padding)
        _pad(row.starts, row.stop, width, FOREVER)
        if has_rows:
            _pad(row.positions, row.stop, width, -1)
    return stop
