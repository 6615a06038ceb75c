"""Picking entries of one timeline: the newest, or those that a uniform draw names."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    bytes_in_range,
    leading_zeros,
    popcount,
    prefetch,
    select_bit,
    trailing_zeros,
)
from tgstore.kernels.timelines.planner import source_position, timelines_of
from tgstore.succinct.bits import narrow_bits
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    Timelines,
    block_place,
    key_of,
    open_block,
    prefetch_block,
    prefetch_last,
)
from tgstore.timelines.layout import BLOCK
from tgstore.timelines.rows import (
    all_rows,
    new_row,
    place_at,
    read_fields,
    read_starts,
    rows_from,
    rows_of,
    rows_with,
    seen_rows,
)
from tgstore.values.times import EARLIEST

_SLACK = 2 * BLOCK + 1
"""What a column of `Picks` has beyond the wanted number: a block at each end, and a sentinel."""
_FORESEEN_BYTES = 4096

_new_blocks = words_on_stack(BLOCK * BLOCK)


@struct
class Picks:
    """The rows `[first, stop)` of some columns are contacts, oldest first."""

    first: int
    stop: int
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


new_picks = on_stack(Picks)


@inline
def column_words(wanted: int) -> int:
    return (wanted + _SLACK + 7) & ~7


@inline
def foresee_blocks(cursor: Cursor, uniform: int) -> None:
    """Those that picking will read."""
    prefetch_last(cursor)
    if uniform and cursor.stop > 2:
        first, last = block_place(cursor, cursor.next), block_place(cursor, cursor.stop - 1)
        for line in range(first, last if last - first <= _FORESEEN_BYTES else 0, 64):
            prefetch(cursor.data, line)
    else:
        prefetch_block(cursor, max(cursor.stop - 2, 0))


@jit
def _allowed(timelines: Timelines, side: Side, rows: int) -> int:
    if side.loop >= 0:
        rows &= ~rows_with(timelines, side.cursor, side.loop)
    return seen_rows(timelines, side.cursor, rows)


@inline
def _rows_in_window(
    timelines: Timelines, cursor: Cursor, block: int, window: KeyWindow, starts: Words
) -> int:
    open_block(timelines, cursor, block)
    read_starts(timelines, cursor, starts)
    rows = all_rows(cursor)
    if block == cursor.stop - 1:
        rows &= ~rows_from(cursor, starts, window.start_before)
    if window.start_from > cursor.first_start:
        rows &= rows_from(cursor, starts, window.start_from)
    return rows


@jit
def eligible_rows(
    timelines: Timelines, side: Side, block: int, window: KeyWindow, starts: Words
) -> int:
    """Open a block and write its starts; return a bit for each row that may be picked."""
    return _allowed(timelines, side, _rows_in_window(timelines, side.cursor, block, window, starts))


@inline
def position_at(ring: Ring, side: Side, row: int) -> int:
    outwards = side.outwards != 0
    place = place_at(timelines_of(ring, outwards), side.cursor, row)
    return source_position(ring, outwards, side.first_position + place)


@jit
def _open_entry(timelines: Timelines, cursor: Cursor, entry: int) -> None:
    open_block(timelines, cursor, entry >> 5)


@inline
def row_of_entry(timelines: Timelines, cursor: Cursor, entry: int) -> int:
    """Its row in its block, which is opened if need be."""
    if cursor.block != entry >> 5:
        _open_entry(timelines, cursor, entry)
    return entry & 31


@jit
def finish_picks(ring: Ring, side: Side, picks: Picks, wanted: int) -> None:
    """Keep the newest, turn their numbers into keys, and find their positions."""
    timelines, neighbors = timelines_of(ring, side.outwards != 0), picks.neighbors
    picks.first = max(picks.first, picks.stop - wanted)
    if timelines.neighbors.keys.count or timelines.neighbors.least:
        for index in range(picks.first, picks.stop):
            neighbors[index] = key_of(timelines.neighbors, neighbors[index])
    for index in range(picks.first, picks.stop if side.first_position >= 0 else 0):
        row = row_of_entry(timelines, side.cursor, picks.entries[index])
        picks.positions[index] = position_at(ring, side, row)


@jit
def _close_up(picks: Picks, place: int, rows: int) -> None:
    """Move some rows of the block at `place` to just below the picks."""
    while rows:
        row = 63 - leading_zeros(rows)
        old, new, rows = place + row, picks.first - 1, rows ^ 1 << row
        picks.neighbors[new], picks.starts[new] = picks.neighbors[old], picks.starts[old]
        picks.entries[new], picks.first = picks.entries[old], new


@jit
def pick_block(
    timelines: Timelines, side: Side, block: int, window: KeyWindow, picks: Picks
) -> None:
    """Add what is eligible in the block before those taken so far.

    It is unpacked whole, just below the picks, where its rows can mostly stay.
    """
    cursor, place = side.cursor, picks.first - BLOCK
    rows = _rows_in_window(timelines, cursor, block, window, picks.starts + place)
    neighbors, entries = picks.neighbors + place, picks.entries + place
    read_fields(cursor, cursor.neighbors, timelines.form.neighbor_width, neighbors)
    if (side.loop >= 0 and rows_of(cursor, neighbors, side.loop)) or timelines.seen.is_proper:
        rows = _allowed(timelines, side, rows)
    for row in range(BLOCK):
        entries[row] = block * BLOCK + row
    stop = place + 64 - leading_zeros(rows)
    if rows and picks.first == picks.stop:
        picks.first = picks.stop = stop
    if stop == picks.first and place + trailing_zeros(rows) + popcount(rows) == stop:
        picks.first -= popcount(rows)
    else:
        _close_up(picks, place, rows)


@inline
def _pick_some(timelines: Timelines, cursor: Cursor, picks: Picks, first: int, count: int) -> None:
    """For at most BLOCK entries. Their blocks are read first, so that no loop depends on how many
    each has."""
    entries, blocks, slots, distinct = picks.entries + first, new_row(), new_row(), 0
    for index in range(count):
        distinct += entries[index] >> 5 != entries[max(index - 1, 0)] >> 5
        blocks[distinct], slots[index] = entries[index] >> 5, distinct
    for slot in range(distinct + 1 if cursor.size > _FORESEEN_BYTES else 0):
        prefetch_block(cursor, blocks[slot])
    starts, bits, last_rows = _new_blocks(), new_row(), new_row()
    for slot in range(distinct + 1):
        open_block(timelines, cursor, blocks[slot])
        read_starts(timelines, cursor, starts + slot * BLOCK)
        bits[slot], last_rows[slot] = cursor.neighbors, max(cursor.rows - 1, 0)
    data, width = cursor.data, timelines.form.neighbor_width
    neighbors, times = picks.neighbors + first, picks.starts + first
    for index in range(count):
        slot = slots[index]
        row = min(entries[index] & 31, last_rows[slot])
        neighbors[index] = narrow_bits(data, bits[slot] + row * width, ~(-1 << width))
        times[index] = starts[slot * BLOCK + row]


@jit
def pick_entries(
    timelines: Timelines, cursor: Cursor, entries: Words, count: int, picks: Picks
) -> None:
    """`entries` are rising indexes into the timeline."""
    picks.first = picks.stop - count
    own, last = picks.entries + picks.first, cursor.count - 1
    for index in range(count):
        own[index] = min(entries[index], last)
    for first in range(picks.first, picks.stop, BLOCK):
        _pick_some(timelines, cursor, picks, first, min(picks.stop - first, BLOCK))


@jit
def entries_before(timelines: Timelines, cursor: Cursor, block: int, bound: int) -> int:
    """How many entries start before `bound`, given the block that decides it."""
    if bound == EARLIEST:
        return 0
    starts = new_row()
    open_block(timelines, cursor, block)
    read_starts(timelines, cursor, starts)
    return block * BLOCK + cursor.rows - popcount(rows_from(cursor, starts, bound))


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
            rows = _allowed(timelines, side, all_rows(cursor))
        count += popcount(rows)
        if side.outwards:
            read_fields(cursor, cursor.ranks, cursor.rank_width, places)
        for row in range(0 if side.outwards else BLOCK):
            places[row] = block * BLOCK + row
        if rows == ~(-1 << BLOCK):
            for row in range(BLOCK):
                place = min(places[row], last_place)
                marked[place], entries[place] = 1, block * BLOCK + row
        else:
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
