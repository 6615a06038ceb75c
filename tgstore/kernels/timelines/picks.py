"""Picking entries of one timeline: the newest, or those that a uniform draw names."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, inline, jit, struct
from tgstore.jit.intrinsics import (
    as_bytes,
    bytes_in_range,
    eight_at_least,
    leading_zeros,
    popcount,
    prefetch,
    select_bit,
    trailing_zeros,
    unpack_eight,
)
from tgstore.kernels.timelines.planner import source_position, timelines_of
from tgstore.succinct.bits import narrow_bits
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    Timelines,
    block_place,
    key_of,
    new_row,
    open_block,
    place_at,
    prefetch_block,
    read_fresh_starts,
    rows_with,
    seen_rows,
)
from tgstore.timelines.layout import BLOCK
from tgstore.values.times import EARLIEST

_FORESEEN_BYTES = 4096


@struct
class Picks:
    """Columns of contacts, newest first."""

    count: int
    neighbors: Words
    starts: Words
    positions: Words
    entries: Words  # their indexes in the timeline


@struct
class Side:
    """One timeline of the vertex that is being sampled."""

    outwards: int
    loop: int  # the neighbour that the other side reports, or -1
    first_position: int  # -1 if positions are not wanted
    cursor: Cursor


@inline
def foresee_blocks(cursor: Cursor, uniform: int) -> None:
    """Those that picking will read before the last, which `seek` has foreseen."""
    if cursor.stop > 1:
        last = block_place(cursor, cursor.stop - 1)
        first = block_place(cursor, cursor.next if uniform else cursor.stop - 2)
        for line in range(first, last if last - first <= _FORESEEN_BYTES else 0, 64):
            prefetch(cursor.data, line)


@inline
def _rows_before(cursor: Cursor, starts: Words, bound: int) -> int:
    count, later = popcount(cursor.fresh), 0
    for first in range(0, count, 8):
        later |= eight_at_least(starts + first, bound) << first
    earlier = trailing_zeros(later | 1 << count)
    return min(select_bit(cursor.fresh, earlier), cursor.rows)


@jit
def read_block(timelines: Timelines, cursor: Cursor, block: int, starts: Words) -> None:
    open_block(timelines, cursor, block)
    read_fresh_starts(timelines, cursor, starts)


@inline
def _allowed(timelines: Timelines, side: Side, rows: int) -> int:
    if side.loop >= 0:
        rows &= ~rows_with(timelines, side.cursor, side.loop)
    return seen_rows(timelines, side.cursor, rows)


@jit
def eligible_rows(
    timelines: Timelines, side: Side, block: int, window: KeyWindow, starts: Words
) -> int:
    """Read a block; return a bit for each row that may be picked."""
    cursor = side.cursor
    read_block(timelines, cursor, block, starts)
    rows = ~(-1 << _rows_before(cursor, starts, window.start_before))
    if window.start_from > cursor.first_start:
        rows &= -1 << _rows_before(cursor, starts, window.start_from)
    return _allowed(timelines, side, rows)


@inline
def position_at(ring: Ring, side: Side, row: int) -> int:
    outwards = side.outwards != 0
    place = place_at(timelines_of(ring, outwards), side.cursor, row)
    return source_position(ring, outwards, side.first_position + place)


@inline
def _add_rows(ring: Ring, side: Side, rows: int, starts: Words, picks: Picks, most: int) -> None:
    """Add rows of the block just read, from the last, until there are `most` picks."""
    cursor, first = side.cursor, picks.count
    width = timelines_of(ring, side.outwards != 0).form.neighbor_width
    data, bit, fresh, entry = cursor.data, cursor.neighbors, cursor.fresh, cursor.block * BLOCK
    neighbors, times, entries = picks.neighbors, picks.starts, picks.entries
    picks.count = stop = min(first + popcount(rows), most)
    for index in range(first, stop):
        row = 63 - leading_zeros(rows)
        neighbors[index] = narrow_bits(data, bit + row * width, ~(-1 << width))
        times[index] = starts[popcount(fresh & ~(-2 << row)) - 1]
        entries[index], rows = entry + row, rows ^ 1 << row
    for index in range(first, stop if side.first_position >= 0 else 0):
        picks.positions[index] = position_at(ring, side, entries[index] - entry)


@inline
def _numbers_to_keys(timelines: Timelines, picks: Picks) -> None:
    neighbors = picks.neighbors
    if timelines.neighbors.keys.count or timelines.neighbors.least:
        for index in range(picks.count):
            neighbors[index] = key_of(timelines.neighbors, neighbors[index])


@jit
def pick_newest(ring: Ring, side: Side, window: KeyWindow, picks: Picks, wanted: int) -> None:
    timelines, starts, block = timelines_of(ring, side.outwards != 0), new_row(), side.cursor.stop
    while block > side.cursor.next and picks.count < wanted:
        block -= 1
        rows = eligible_rows(timelines, side, block, window, starts)
        _add_rows(ring, side, rows, starts, picks, wanted)
    _numbers_to_keys(timelines, picks)


@jit
def pick_entries(ring: Ring, side: Side, entries: Words, count: int, picks: Picks) -> None:
    """`entries` are rising indexes into the timeline, and are overwritten."""
    timelines, cursor, starts = timelines_of(ring, side.outwards != 0), side.cursor, new_row()
    # One word for each block: its number, above a bit for each of its rows that is picked.
    blocks, last, rows = 0, -1, 0
    for index in range(count):
        block, row = min(entries[index] >> 5, cursor.blocks - 1), entries[index] & 31
        blocks, rows = blocks + (block != last), rows & -int(block == last) | 1 << row
        entries[blocks - 1], last = block << BLOCK | rows, block
    for index in range(blocks):
        prefetch_block(cursor, (entries[index] >> BLOCK) & ~(-1 << BLOCK))
    for index in range(blocks - 1, -1, -1):
        read_block(timelines, cursor, (entries[index] >> BLOCK) & ~(-1 << BLOCK), starts)
        _add_rows(ring, side, entries[index] & ~(-1 << cursor.rows), starts, picks, count)
    _numbers_to_keys(timelines, picks)


@jit
def entries_before(timelines: Timelines, cursor: Cursor, block: int, bound: int) -> int:
    """How many entries start before `bound`, given the block that decides it."""
    if bound == EARLIEST:
        return 0
    starts = new_row()
    read_block(timelines, cursor, block, starts)
    return block * BLOCK + _rows_before(cursor, starts, bound)


@inline
def marks_words(count: int) -> int:
    return ((count + 63) >> 6) * 8


@jit
def mark_eligible(
    timelines: Timelines, side: Side, window: KeyWindow, marks: Words, entries: Words
) -> int:
    """Set a byte of `marks` at the place of each entry that may be picked, and note the entry at
    that place of `entries`. Return how many there are."""
    cursor, starts, places, marked = side.cursor, new_row(), new_row(), as_bytes(marks)
    first, last, last_place, count = cursor.next, cursor.stop - 1, cursor.count - 1, 0
    if first > last:
        return 0
    for word in range(marks_words(cursor.count)):
        marks[word] = 0
    for block in range(first, last + 1):
        if block == last or (block == first and window.start_from > EARLIEST):
            rows = eligible_rows(timelines, side, block, window, starts)
        else:
            open_block(timelines, cursor, block)
            rows = _allowed(timelines, side, ~(-1 << cursor.rows))
        count, width = count + popcount(rows), cursor.rank_width
        for row in range(0, cursor.rows if side.outwards else 0, 8):
            unpack_eight(cursor.data, cursor.ranks + row * width, width, places + row)
        for row in range(0 if side.outwards else cursor.rows):
            places[row] = block * BLOCK + row
        while rows:
            row, rows = trailing_zeros(rows), rows & (rows - 1)
            place = min(places[row], last_place)
            marked[place], entries[place] = 1, block * BLOCK + row
    return count


@inline
def _marks_from(marks: Bytes, place: int) -> int:
    return bytes_in_range(marks, place, 1, 1, 1)


@jit
def find_marked(side: Side, marks: Words, entries: Words, drawn: Words, count: int) -> int:
    """Replace rising numbers of marked places by their entries. Return for how many that was done,
    which is all unless the file is damaged."""
    marked, place, passed = as_bytes(marks), 0, 0
    word = _marks_from(marked, 0) if count else 0
    for index in range(count):
        while passed + popcount(word) <= drawn[index]:
            place, passed = place + 64, passed + popcount(word)
            if place >= side.cursor.count:
                return index
            word = _marks_from(marked, place)
        drawn[index] = entries[place + select_bit(word, drawn[index] - passed)]
    return count
