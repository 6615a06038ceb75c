"""Samples of a vertex's earlier contacts. The newest are the last entries of its timelines."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import choose, saturating_add, trailing_zeros
from tgstore.kernels.draws import Request, draw
from tgstore.kernels.ties import compete, empty_oldest, order_ties
from tgstore.kernels.timelines.picks import (
    Picks,
    Side,
    eligible_rows,
    entries_before,
    find_marked,
    foresee_blocks,
    mark_eligible,
    marks_words,
    pick_entries,
    pick_newest,
    position_at,
    read_block,
)
from tgstore.kernels.timelines.planner import (
    find_timeline,
    first_position,
    foresee_rows,
    timelines_of,
)
from tgstore.psi.term import approach
from tgstore.succinct.elias_fano import ef_prefetch_head
from tgstore.succinct.packed import packed_get
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import (
    KeyWindow,
    end_at,
    key_of,
    neighbor_at,
    new_row,
    number_of,
)
from tgstore.values.times import EARLIEST, FOREVER

WORK_FOR_A_PICK = 10
"""Words: four for each of two sides, and two to draw and sort."""


@struct
class Result:
    """Padded rows of `width`."""

    frozen = True
    width: int
    padding: int
    has_rows: int
    counts: Words
    neighbors: Words
    starts: Words
    rows: Words


@struct
class _Seed:
    """A row of the batch, with its timelines open."""

    vertex: int
    window: KeyWindow
    out: Side
    into: Side


_new_seed = on_stack(_Seed)
_new_picks = on_stack(Picks)


@jit
def _open_side(ring: Ring, request: Request, seed: _Seed, side: Side) -> None:
    outwards, cursor = side.outwards != 0, side.cursor
    timelines = timelines_of(ring, outwards)
    if find_timeline(timelines, seed.vertex, seed.window, cursor):
        foresee_blocks(cursor, request.uniform)
        if outwards and request.inwards:
            side.loop = number_of(timelines.neighbors, seed.vertex)
        if ring.row_numbers.count:
            side.first_position = first_position(ring, outwards, seed.vertex)


@inline
def _close(side: Side, outwards: int) -> None:
    side.outwards, side.loop, side.first_position = outwards, -1, -1
    side.cursor.count = side.cursor.next = side.cursor.stop = 0


@jit
def _open(
    ring: Ring, request: Request, seed: _Seed, is_known: int, since: int, before: int
) -> None:
    seed.window.start_from, seed.window.start_before = since, before
    _close(seed.out, 1)
    _close(seed.into, 0)
    if is_known and request.outwards:
        _open_side(ring, request, seed, seed.out)
    if is_known and request.inwards:
        _open_side(ring, request, seed, seed.into)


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
        pick_entries(ring, seed.out, drawn, found, out)
    drawn, left = drawn + taken, wanted - taken
    for index in range(left):
        drawn[index] += first - outgoing
    if ring.seen.is_proper:
        left = find_marked(seed.into, later_marks, later_entries, drawn, left)
    if left:
        pick_entries(ring, seed.into, drawn, left, into)
    return True


@jit
def _end_of(ring: Ring, side: Side, picks: Picks, index: int) -> int:
    timelines, cursor, entry = (
        timelines_of(ring, side.outwards != 0),
        side.cursor,
        picks.entries[index],
    )
    if cursor.block != entry >> 5:
        read_block(timelines, cursor, entry >> 5, new_row())
    return end_at(timelines, cursor, entry & 31, picks.starts[index])


@jit
def _wins_tie(ring: Ring, seed: _Seed, out: Picks, at: int, into: Picks, other: int) -> bool:
    """Whether an outgoing pick follows an incoming one of equal start in the ring's order."""
    if at == out.count or other == into.count:
        return at < out.count
    if ring.ending == STORED:
        mine, theirs = _end_of(ring, seed.out, out, at), _end_of(ring, seed.into, into, other)
        if mine != theirs:
            return mine > theirs
    if seed.vertex != into.neighbors[other]:
        return seed.vertex > into.neighbors[other]
    return out.neighbors[at] > seed.vertex


@inline
def _merge(ring: Ring, seed: _Seed, out: Picks, into: Picks, wanted: int, merged: Picks) -> None:
    """Each column of `into` lies `wanted + 1` words after that of `out`."""
    starts, neighbors, positions = out.starts, out.neighbors, out.positions
    at, other = 0, wanted + 1
    starts[out.count] = starts[other + into.count] = EARLIEST
    merged.count = min(out.count + into.count, wanted)
    merged_starts, merged_neighbors = merged.starts, merged.neighbors
    for index in range(merged.count):
        mine, theirs = starts[at], starts[other]
        takes_out = mine > theirs
        if mine == theirs:
            takes_out = _wins_tie(ring, seed, out, at, into, other - wanted - 1)
        taken = choose(takes_out, at, other)
        merged_starts[index], merged_neighbors[index] = max(mine, theirs), neighbors[taken]
        if ring.row_numbers.count:
            merged.positions[index] = positions[taken]
        at, other = at + takes_out, other + 1 - takes_out


@jit
def _settle_oldest(ring: Ring, request: Request, seed: _Seed, picks: Picks) -> None:
    """`picks` has row numbers for its positions."""
    first = empty_oldest(picks.starts, picks.positions, picks.count)
    rows, neighbors, oldest = picks.positions + first, picks.neighbors + first, picks.starts[first]
    _open(ring, request, seed, 1, oldest, saturating_add(oldest, 1))
    starts = new_row()
    for which in range(2):
        side, timelines = seed.into if which else seed.out, timelines_of(ring, which == 0)
        for block in range(side.cursor.next, side.cursor.stop):
            tied = eligible_rows(timelines, side, block, seed.window, starts)
            while tied:
                row, tied = trailing_zeros(tied), tied & (tied - 1)
                number = packed_get(ring.row_numbers, position_at(ring, side, row))
                neighbor = key_of(timelines.neighbors, neighbor_at(timelines, side.cursor, row))
                compete(rows, neighbors, picks.count - first, number, neighbor)


@jit
def _foresee(ring: Ring, outwards: bool, vertices: Words, row: int, stop: int) -> None:
    timelines = timelines_of(ring, outwards)
    if row + 6 < stop and not timelines.owners.keys.count:
        ef_prefetch_head(timelines.offsets, number_of(timelines.owners, vertices[row + 6]))
    foresee_rows(timelines, vertices, row, stop)
    if ring.row_numbers.count and row + 2 < stop:
        approach(ring.source if outwards else ring.target, vertices[row + 2])


@entry
def sample_kernel(
    ring: Ring,
    request: Request,
    vertices: Words,
    known: Bytes,
    windows: Words,
    first: int,
    stop: int,
    result: Result,
    work: Words,
    capacity: int,
) -> int:
    """Write the rows `[first, stop)` of `result`; return the row that it stopped at.

    `windows` has a (from, before) pair of keys for each row. `work` has WORK_FOR_A_PICK words for
    one more than the wanted picks, and then `capacity`, in which a uniform sample marks entries.
    """
    wanted, seed, coming = request.wanted, _new_seed(), _new_seed()
    out, into, picks, column = _new_picks(), _new_picks(), _new_picks(), wanted + 1
    for which in range(2):
        own, room = into if which else out, work + column * which
        own.neighbors, own.starts = room, room + 2 * column
        own.positions, own.entries = room + 4 * column, room + 6 * column
    picks.entries, spare = out.entries, work + 8 * column
    has_both = request.outwards != 0 and request.inwards != 0
    if not has_both:  # the one side writes straight into the result
        out = into = picks
    # A row is opened one turn early, and its memory foreseen before that, so that misses overlap.
    for row in range(first - 1, stop):
        seed, coming, following = coming, seed, row + 1
        if following < stop:
            if request.outwards:
                _foresee(ring, True, vertices, following, stop)
            if request.inwards:
                _foresee(ring, False, vertices, following, stop)
            coming.vertex, window = vertices[following], windows + 2 * following
            _open(ring, request, coming, known[following], window[0], window[1])
        if row < first:
            continue
        at = row * result.width
        neighbors, starts, rows = result.neighbors + at, result.starts + at, result.rows + at
        picks.neighbors, picks.starts, picks.positions = neighbors, starts, rows
        out.count = into.count = 0
        draws = request.uniform != 0 and seed.out.cursor.count + seed.into.cursor.count > wanted
        if draws and _room_to_draw(ring, seed) > capacity:
            return row
        if not (draws and _pick_uniformly(ring, request, row, seed, out, into, spare)):
            if request.outwards:
                pick_newest(ring, seed.out, seed.window, out, wanted)
            if request.inwards:
                pick_newest(ring, seed.into, seed.window, into, wanted)
        if has_both:
            _merge(ring, seed, out, into, wanted, picks)
        count = result.counts[row] = picks.count
        for index in range(count, result.width):
            neighbors[index], starts[index] = result.padding, FOREVER
        for index in range(result.width if result.has_rows else 0):
            rows[index] = packed_get(ring.row_numbers, rows[index]) if index < count else -1
        if request.ties_by_row and count:
            if count == wanted and not request.uniform:
                _settle_oldest(ring, request, seed, picks)
            order_ties(starts, rows, neighbors, count)
    return stop
