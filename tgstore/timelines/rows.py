"""The rows of the block that a cursor has open: which of them match, and what they hold."""

from tgstore.jit import Bytes, Words, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import (
    accumulate_eight,
    eight_at_least,
    eight_equal,
    popcount,
    scale_eight,
    spread_eight,
    trailing_zeros,
    unpack_eight,
    unsigned_min,
)
from tgstore.psi.access import lookup
from tgstore.psi.term import find_symbol, first_position
from tgstore.succinct.bits import ONE_LOAD, get_bits, narrow_bits
from tgstore.succinct.packed import packed_get
from tgstore.succinct.subset import is_member, members_from
from tgstore.timelines.cursor import Cursor, KeyWindow, Timelines, end_of_code, key_of, time_after
from tgstore.timelines.layout import BLOCK, Form
from tgstore.values.times import FOREVER

new_row = words_on_stack(BLOCK)


@inline
def all_rows(cursor: Cursor) -> int:
    return ~(-1 << cursor.rows)


@inline
def _of_all_rows(cursor: Cursor, of_fresh_rows: int) -> int:
    """From a bit for each fresh row, to a bit for each row."""
    every = all_rows(cursor)
    if cursor.fresh == every:
        return of_fresh_rows & every
    later, row, rows = (cursor.fresh | every + 1) & ~1, 1, 0
    while later:
        following = later & -later
        rows |= (following - row) & -(of_fresh_rows & 1)
        later, row, of_fresh_rows = later ^ following, following, of_fresh_rows >> 1
    return rows


@inline
def matching_rows(timelines: Timelines, cursor: Cursor, window: KeyWindow) -> int:
    """A bit for each row of the open block that matches, and that a view does not hide."""
    if is_inside(cursor, window):
        return seen_rows(timelines, cursor, all_rows(cursor))
    starts, ends = new_row(), new_row()
    read_fresh_times(timelines, cursor, window.sure_from > window.start_from, starts, ends)
    return seen_rows(timelines, cursor, rows_in_window(cursor, window, starts, ends))


@inline
def seen_rows(timelines: Timelines, cursor: Cursor, rows: int) -> int:
    return _rows_in_view(timelines, cursor, rows) if timelines.seen.is_proper and rows else rows


@jit
def _rows_in_view(timelines: Timelines, cursor: Cursor, rows: int) -> int:
    if cursor.first_position < 0:
        symbol = cursor.number
        if not timelines.owners.keys.count:
            symbol = find_symbol(timelines.term, key_of(timelines.owners, symbol))
        cursor.first_position = first_position(timelines.term, max(symbol, 0))
    if timelines.seen_by_target:
        return rows & members_from(timelines.seen, cursor.first_position + cursor.block * BLOCK)
    positions, count, left = new_row(), 0, rows
    while left:
        positions[count] = cursor.first_position + place_at(timelines, cursor, trailing_zeros(left))
        count, left = count + 1, left & (left - 1)
    if not timelines.form.has_ranks:
        _to_source_positions(timelines, positions, count)
    seen = 0
    for index in range(count):
        seen |= is_member(timelines.seen, positions[index]) << trailing_zeros(rows)
        rows &= rows - 1
    return seen


@inline
def _to_source_positions(timelines: Timelines, positions: Words, count: int) -> None:
    stored = timelines.source_positions
    for index in range(count):
        position = unsigned_min(positions[index], timelines.contacts - 1)
        positions[index] = packed_get(stored, position) if stored.count else position
    if not stored.count:
        lookup(timelines.term, positions, count)
        lookup(timelines.start, positions, count)
        if timelines.form.has_ends:
            lookup(timelines.end, positions, count)


@inline
def is_inside(cursor: Cursor, window: KeyWindow) -> bool:
    """Whether the heads show that all of the open block matches."""
    ends_inside = cursor.next < cursor.stop or window.start_before == FOREVER
    return ends_inside and cursor.first_start >= max(window.start_from, window.sure_from)


@inline
def read_fresh_times(
    timelines: Timelines, cursor: Cursor, with_ends: bool, starts: Words, ends: Words
) -> None:
    """Write the times of each fresh row of the open block, which `fresh_index` finds."""
    form, count = timelines.form, popcount(cursor.fresh)
    _read_any(cursor.data, cursor.gaps, cursor.gap_width, count, starts)
    start = accumulate_eight(starts, cursor.first_start, form.step)
    if count > 8:
        for first in range(8, BLOCK, 8):
            start = accumulate_eight(starts + first, start, form.step)
    if with_ends:
        _read_any(cursor.data, cursor.lengths, cursor.length_width, count, ends)
        scale_eight(ends, form.step, starts, form.last_end)
        if count > 8:
            for first in range(8, BLOCK, 8):
                scale_eight(ends + first, form.step, starts + first, form.last_end)


@inline
def fresh_index(cursor: Cursor, row: int) -> int:
    """Among the fresh rows, that of the one whose times this row has."""
    return popcount(cursor.fresh >> 1 & ~(-1 << row))


@inline
def rows_in_window(cursor: Cursor, window: KeyWindow, starts: Words, ends: Words) -> int:
    """From what `read_fresh_times` wrote. Ends count only before the window's `sure_from`."""
    count = popcount(cursor.fresh)
    matching = _at_least(starts, count, window.start_from)
    if window.sure_from > window.start_from:
        alive = _at_least(ends, count, window.end_from)
        matching &= alive | _at_least(starts, count, window.sure_from)
    return _of_all_rows(cursor, matching & ~_at_least(starts, count, window.start_before))


@inline
def _spread_starts(form: Form, cursor: Cursor, first: int, start: int, starts: Words) -> int:
    gapped = cursor.fresh >> 1  # the rows that a gap follows
    bit = cursor.gaps + popcount(gapped & ~(-1 << first)) * cursor.gap_width
    spread_eight(cursor.data, bit, cursor.gap_width, gapped >> first, starts + first)
    return accumulate_eight(starts + first, start, form.step)


@inline
def read_starts(timelines: Timelines, cursor: Cursor, starts: Words) -> None:
    """Write the start of each row of the open block. `starts` has room for a whole block.

    This and its kin take eight rows or all 32, as a loop over some would be mispredicted.
    """
    if cursor.gap_width > ONE_LOAD:
        _read_far_starts(timelines.form, cursor, starts)
        return
    if cursor.fresh == ~(-1 << BLOCK):  # the same, with one pattern for all four groups
        start, width = cursor.first_start, cursor.gap_width
        for group in range(4):
            unpack_eight(cursor.data + group * width, cursor.gaps, width, starts + 8 * group)
            start = accumulate_eight(starts + 8 * group, start, timelines.form.step)
        return
    start = _spread_starts(timelines.form, cursor, 0, cursor.first_start, starts)
    if cursor.rows > 8:
        for group in range(1, 4):
            start = _spread_starts(timelines.form, cursor, 8 * group, start, starts)


@jit
def _read_far_starts(form: Form, cursor: Cursor, starts: Words) -> None:
    start, bit = cursor.first_start, cursor.gaps
    for row in range(BLOCK):
        starts[row] = start
        if cursor.fresh >> (row + 1) & 1:
            start = time_after(form, start, get_bits(cursor.data, bit, cursor.gap_width))
            bit += cursor.gap_width


@inline
def read_fields(cursor: Cursor, bit: int, width: int, values: Words) -> None:
    """The same for the neighbours or the ranks."""
    _read_narrow(cursor.data, bit, width, cursor.rows, values)


@inline
def _read_narrow(data: Bytes, bit: int, width: int, count: int, values: Words) -> None:
    unpack_eight(data, bit, width, values)
    if count > 8:
        for group in range(1, 4):
            unpack_eight(
                data + min(group, (count - 1) >> 3) * width, bit, width, values + 8 * group
            )


@inline
def _read_any(data: Bytes, bit: int, width: int, count: int, values: Words) -> None:
    if width <= ONE_LOAD:
        _read_narrow(data, bit, width, count, values)
    else:
        _read_wide(data, bit, width, count, values)


@jit
def _read_wide(data: Bytes, bit: int, width: int, count: int, values: Words) -> None:
    for index in range(BLOCK):
        values[index] = get_bits(data, bit + min(index, count) * width, width)


@inline
def rows_from(cursor: Cursor, values: Words, bound: int) -> int:
    """A bit for each row of the open block whose value, as just read, is at least `bound`."""
    return _at_least(values, cursor.rows, bound) & all_rows(cursor)


@inline
def _at_least(values: Words, count: int, bound: int) -> int:
    rows = eight_at_least(values, bound)
    if count > 8:
        for group in range(1, 4):
            rows |= eight_at_least(values + 8 * group, bound) << 8 * group
    return rows


@inline
def rows_of(cursor: Cursor, values: Words, value: int) -> int:
    """The same for those that equal `value`."""
    rows = eight_equal(values, value)
    if cursor.rows > 8:
        for group in range(1, 4):
            rows |= eight_equal(values + 8 * group, value) << 8 * group
    return rows & all_rows(cursor)


@inline
def end_at(timelines: Timelines, cursor: Cursor, row: int, start: int) -> int:
    """Only where the form has ends."""
    width = cursor.length_width
    code = get_bits(cursor.data, cursor.lengths + fresh_index(cursor, row) * width, width)
    return end_of_code(timelines.form, start, code)


@inline
def neighbor_at(timelines: Timelines, cursor: Cursor, row: int) -> int:
    """As a number."""
    width = timelines.form.neighbor_width
    return narrow_bits(cursor.data, cursor.neighbors + row * width, ~(-1 << width))


@inline
def place_at(timelines: Timelines, cursor: Cursor, row: int) -> int:
    """An entry's place among its vertex's source positions; if incoming, target positions."""
    place = cursor.block * BLOCK + row
    if timelines.form.has_ranks:
        width = cursor.rank_width
        place = narrow_bits(cursor.data, cursor.ranks + row * width, ~(-1 << width))
    return min(place, cursor.count - 1)


@inline
def rows_with(timelines: Timelines, cursor: Cursor, neighbor: int) -> int:
    """A bit for each row of the open block that has this neighbour."""
    numbers = new_row()
    read_fields(cursor, cursor.neighbors, timelines.form.neighbor_width, numbers)
    return rows_of(cursor, numbers, neighbor)
