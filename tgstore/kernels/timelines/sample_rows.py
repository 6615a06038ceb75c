"""From the picks of a seed's timelines to its row of a sample, newest first."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, inline, jit
from tgstore.jit.dialect.intrinsics import choose, saturating_add, trailing_zeros
from tgstore.kernels.draws import Request
from tgstore.kernels.ties import compete, empty_oldest, order_ties
from tgstore.kernels.timelines.picks import (
    Picks,
    Side,
    column_words,
    eligible_rows,
    finish_picks,
    position_at,
    row_of_entry,
)
from tgstore.kernels.timelines.planner import end_of, timelines_of
from tgstore.kernels.timelines.seeds import Seed, open_seed
from tgstore.succinct.packed import packed_get
from tgstore.timelines.cursor import (
    Timelines,
    key_of,
    new_cursor,
    number_of,
    open_block,
    open_timeline,
)
from tgstore.timelines.rows import end_at, neighbor_at, new_row
from tgstore.values.times import EARLIEST


@inline
def _end_of(timelines: Timelines, side: Side, picks: Picks, index: int) -> int:
    row = row_of_entry(timelines, side.cursor, picks.entries[index])
    return end_at(timelines, side.cursor, row, picks.starts[index])


@jit
def _wins_tie(ring: Ring, seed: Seed, out: Picks, at: int, into: Picks, other: int) -> bool:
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
def _merge(
    ring: Ring, seed: Seed, out: Picks, into: Picks, apart: int, row: Picks, is_offer: int
) -> None:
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
        if is_offer:
            row.entries[index] = out.entries[taken] << 1 | takes_out
        at, other = at - takes_out, other - 1 + takes_out


@inline
def _reverse(column: Words, stop: int, count: int, out: Words) -> None:
    for index in range(count):
        out[index] = column[stop - 1 - index]


@jit
def _settle_oldest(ring: Ring, request: Request, seed: Seed, picks: Picks) -> None:
    """`picks` are newest first, and have row numbers for their positions."""
    first = empty_oldest(picks.starts, picks.positions, picks.stop)
    rows, neighbors, oldest = picks.positions + first, picks.neighbors + first, picks.starts[first]
    open_seed(ring, request, seed, oldest, saturating_add(oldest, 1))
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
def write_row(
    ring: Ring, request: Request, seed: Seed, out: Picks, into: Picks, row: Picks, is_offer: int
) -> None:
    """Newest first, with row numbers for positions, and for an offer references for entries."""
    wanted, has_rows = request.wanted, ring.row_numbers.count > 0
    if request.outwards:
        finish_picks(ring, seed.out, out, wanted)
    if request.inwards:
        finish_picks(ring, seed.into, into, wanted)
    count = row.stop = min(out.stop - out.first + into.stop - into.first, wanted)
    if request.outwards and request.inwards:
        _merge(ring, seed, out, into, column_words(wanted), row, is_offer)
    else:
        # As many as are wanted, so that the loops are predicted. Padding covers the excess.
        own = out if request.outwards else into
        _reverse(own.neighbors, own.stop, wanted, row.neighbors)
        _reverse(own.starts, own.stop, wanted, row.starts)
        _reverse(own.positions, own.stop, wanted * has_rows, row.positions)
        for index in range(count * is_offer):
            row.entries[index] = own.entries[own.stop - 1 - index] << 1 | request.outwards
    for index in range(count * has_rows):
        row.positions[index] = packed_get(ring.row_numbers, row.positions[index])
    if request.ties_by_row and count:
        if count == wanted and not request.uniform:
            _settle_oldest(ring, request, seed, row)
        order_ties(row.starts, row.positions, row.neighbors, count)


@inline
def end_of_entry(ring: Ring, vertex: int, reference: int, start: int) -> int:
    timelines, cursor, entry = timelines_of(ring, reference & 1 != 0), new_cursor(), reference >> 1
    if not open_timeline(timelines, number_of(timelines.owners, vertex), cursor):
        return start
    open_block(timelines, cursor, min(entry >> 5, cursor.blocks - 1))
    return end_of(ring, timelines, cursor, entry & 31, start)
