"""Reading a timeline in place.

    if open_timeline(timelines, number, cursor):
        seek(timelines, cursor, window)
        while next_block(timelines, cursor, window):
            rows = matching_rows(timelines, cursor, window)

A timeline or a block that does not fit its section reads as empty.
"""

from tgstore.jit import Bytes, Words, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.intrinsics import (
    accumulate_eight,
    choose,
    eight_at_least,
    eight_equal,
    load_word,
    popcount,
    prefetch,
    scale_eight,
    spread_eight,
    trailing_zeros,
    unpack_eight,
    unsigned_below,
    unsigned_min,
    wrapping_add,
    wrapping_multiply,
    wrapping_subtract,
)
from tgstore.psi.term import Term, find_symbol, first_position
from tgstore.succinct.bits import ONE_LOAD, bit_length, get_bits, get_eight, low_bits, narrow_bits
from tgstore.succinct.elias_fano import EliasFano, ef_find, ef_get, ef_prefetch
from tgstore.succinct.packed import Packed, packed_get
from tgstore.succinct.subset import Subset, is_member
from tgstore.timelines.layout import (
    BLOCK,
    COUNT_BYTES,
    GROUP,
    IS_LONG,
    Form,
    group_count,
    place_bytes,
    time_bytes,
    width_of_code,
)

_LATEST = 2**63 - 1


@struct
class Numbering:
    """The vertices of one side as numbers below `count`: their symbols if there are `keys`."""

    frozen = True
    count: int
    least: int
    keys: EliasFano


@struct
class Timelines:
    """All those of one direction."""

    frozen = True
    form: Form
    owners: Numbering
    neighbors: Numbering
    offsets: EliasFano
    entries: Bytes
    size: int
    contacts: int
    # Only a view sets these, which lead from an entry to its bit.
    seen: Subset
    term: Term  # the owners'
    source_positions: Packed  # of incoming entries


@struct
class KeyWindow:
    """A `Window`: an entry matches if its start is in `[start_from, start_before)`, and either
    that is at least `sure_from` or its end is at least `end_from`."""

    start_from: int
    start_before: int
    sure_from: int
    end_from: int


@struct
class Cursor:
    # The timeline.
    number: int
    first_position: int  # in the owners' term; -1 until a view needs it
    data: Bytes
    size: int  # of its blocks
    count: int
    blocks: int
    head_bytes: int  # 0 unless it is long
    places: Bytes  # of the blocks, one in each head
    place_mask: int
    # The blocks that `next_block` has still to visit.
    next: int
    stop: int
    # The open block. Places are in bits from `data`.
    block: int
    rows: int
    first_start: int
    fresh: int  # a bit for each row with times of its own
    gaps: int
    gap_width: int
    lengths: int
    length_width: int
    neighbors: int
    ranks: int
    rank_width: int


new_cursor = on_stack(Cursor)
new_key_window = on_stack(KeyWindow)
new_row = words_on_stack(BLOCK)
_new_eight = words_on_stack(8)


@inline
def number_of(numbering: Numbering, key: int) -> int:
    """-1 for a key that has none."""
    if numbering.keys.count:
        return ef_find(numbering.keys, key)
    number = wrapping_subtract(key, numbering.least)
    return number if unsigned_below(number, numbering.count) else -1


@inline
def key_of(numbering: Numbering, number: int) -> int:
    if numbering.keys.count:
        return ef_get(numbering.keys, number)
    return wrapping_add(numbering.least, number)


@inline
def offset_of(timelines: Timelines, number: int) -> int:
    """Where a timeline begins, and the one before it ends."""
    return unsigned_min(ef_get(timelines.offsets, number), timelines.size)


@inline
def foresee_offset(timelines: Timelines, number: int) -> None:
    """The first of the cache misses on the way to a timeline."""
    ef_prefetch(timelines.offsets, number)


@inline
def prefetch_ends(timelines: Timelines, begin: int, end: int) -> None:
    """A short timeline is read from its beginning, and a long one from its heads."""
    entries = timelines.entries
    prefetch(entries, begin)
    prefetch(entries, end - 1)
    prefetch(entries, min(begin + 64, end))
    prefetch(entries, max(end - 65, begin))
    prefetch(entries, min(begin + 128, end))
    prefetch(entries, max(end - 129, begin))


@inline
def foresee_timeline(timelines: Timelines, number: int) -> None:
    """The second."""
    prefetch_ends(timelines, offset_of(timelines, number), offset_of(timelines, max(number, 0) + 1))


@inline
def open_timeline(timelines: Timelines, number: int, cursor: Cursor) -> bool:
    """False if the vertex has no entries. `number` may be -1."""
    begin = end = 0
    if number >= 0:
        begin, end = offset_of(timelines, number), offset_of(timelines, number + 1)
        prefetch_ends(timelines, begin, end)
    return open_bytes(timelines, number, begin, end, cursor)


@inline
def open_bytes(timelines: Timelines, number: int, begin: int, end: int, cursor: Cursor) -> bool:
    """The same, given its offsets."""
    cursor.count = cursor.blocks = cursor.next = cursor.stop = cursor.head_bytes = 0
    size, form = end - begin, timelines.form
    if size <= 0:
        return False
    data = cursor.data = timelines.entries + begin
    count = (data[0] & 31) + 1
    cursor.places, cursor.place_mask, blocks = data, 0, 1
    if data[0] & IS_LONG:
        count = (load_word(data, max(size - COUNT_BYTES, 0)) & low_bits(8 * COUNT_BYTES)) + 1
        blocks, times = (count + BLOCK - 1) >> 5, (1 + form.has_ends) * time_bytes(form)
        cursor.head_bytes = times + place_bytes(blocks)
        size -= (
            blocks * cursor.head_bytes + group_count(form, blocks) * time_bytes(form) + COUNT_BYTES
        )
        cursor.places = data + (max(size, 0) + times)
        cursor.place_mask = ~(-1 << 8 * place_bytes(blocks))
    if size <= 0 or count > timelines.contacts:
        return False
    cursor.size, cursor.count = size, count
    cursor.number, cursor.first_position = number, -1
    cursor.blocks = cursor.stop = blocks
    return True


@inline
def read_ahead(cursor: Cursor) -> None:
    """For a scan, whose jumps to heads and back hide its direction from the processor."""
    for line in range(0, 512, 64):
        prefetch(cursor.data, cursor.size + 1024 + line)


@inline
def _time(form: Form, earlier: int, steps: int) -> int:
    return wrapping_add(earlier, wrapping_multiply(steps, form.step))


@inline
def _end(form: Form, start: int, code: int) -> int:
    return choose(code == 0, form.last_end, _time(form, start, wrapping_add(code, -1)))


@inline
def _head_field(form: Form, cursor: Cursor, offset: int) -> int:
    return load_word(cursor.data, cursor.size + offset) & low_bits(8 * time_bytes(form))


@inline
def head_start(form: Form, cursor: Cursor, block: int) -> int:
    """The first start in a block of a long timeline."""
    return _time(form, form.first_start, _head_field(form, cursor, block * cursor.head_bytes))


@inline
def head_end(form: Form, cursor: Cursor, block: int) -> int:
    """The latest end in it."""
    code = _head_field(form, cursor, block * cursor.head_bytes + time_bytes(form))
    return _end(form, form.first_start, code)


@inline
def group_end(form: Form, cursor: Cursor, block: int) -> int:
    """The latest end in its group."""
    offset = cursor.blocks * cursor.head_bytes + (block >> 5) * time_bytes(form)
    return _end(form, form.first_start, _head_field(form, cursor, offset))


@inline
def block_place(cursor: Cursor, block: int) -> int:
    return min(load_word(cursor.places, block * cursor.head_bytes) & cursor.place_mask, cursor.size)


@inline
def blocks_before(form: Form, cursor: Cursor, start: int) -> int:
    """How many blocks of a long timeline begin before `start`."""
    block, later = 0, cursor.blocks
    while later > 0:
        # Three probes a step, which do not wait for each other.
        step, last = (later + 3) >> 2, cursor.blocks - 1
        passed = int(head_start(form, cursor, min(block + step - 1, last)) < start)
        passed += head_start(form, cursor, min(block + 2 * step - 1, last)) < start
        passed += head_start(form, cursor, min(block + 3 * step - 1, last)) < start
        block, later = min(block + passed * step, last + 1), max(step - 1, later - 3 * step)
    return block


@inline
def prefetch_block(cursor: Cursor, block: int) -> None:
    begin, end = block_place(cursor, block), cursor.size
    if block + 1 < cursor.blocks:
        end = block_place(cursor, block + 1)
    for line in range(7):  # unpacking reads up to a line past the block
        prefetch(cursor.data, min(begin + 64 * line, end + 56))


@inline
def seek(timelines: Timelines, cursor: Cursor, window: KeyWindow) -> None:
    """Leave only the blocks that may have a start in the window."""
    if cursor.head_bytes:
        form = timelines.form
        cursor.stop = blocks_before(form, cursor, window.start_before)
        if window.start_from > form.first_start:
            cursor.next = max(blocks_before(form, cursor, window.start_from) - 1, 0)


@inline
def prefetch_last(cursor: Cursor) -> None:
    """The last of those blocks, which is the likeliest to match."""
    if cursor.head_bytes:
        prefetch_block(cursor, max(cursor.stop - 1, 0))


@inline
def open_block(timelines: Timelines, cursor: Cursor, block: int) -> None:
    form, data, place = timelines.form, cursor.data, block_place(cursor, block)
    header = load_word(data, place)
    rows, is_long = (header & 31) + 1, header & IS_LONG != 0
    fields = choose(rows > 1, header >> 6, 0)
    shares, cursor.gap_width = fields & 1, width_of_code((fields >> 1) & 63)
    bit = 6 + 7 * (rows > 1)
    cursor.length_width = width_of_code((header >> bit) & 63) * form.has_ends
    bit += 6 * form.has_ends
    rank_width = choose(is_long, min((header >> bit) & 63, 57), bit_length(rows - 1))
    cursor.rank_width = rank_width * form.has_ranks
    bit += 8 * place + 6 * is_long * form.has_ranks
    cursor.first_start = _time(form, form.first_start, get_bits(data, bit, form.time_width))
    bit += form.time_width
    cursor.fresh = (narrow_bits(data, bit, -1) << 1 | 1 | (shares - 1)) & ~(-1 << rows)
    distinct = popcount(cursor.fresh)
    cursor.gaps = bit + (rows - 1) * shares
    cursor.lengths = cursor.gaps + (distinct - 1) * cursor.gap_width
    cursor.neighbors = cursor.lengths + distinct * cursor.length_width
    cursor.ranks = cursor.neighbors + rows * form.neighbor_width
    fits = cursor.ranks + rows * cursor.rank_width <= 8 * cursor.size
    cursor.block, cursor.rows = block, rows
    if not fits:
        cursor.rows = cursor.fresh = cursor.lengths = cursor.neighbors = cursor.ranks = 0


@inline
def next_block(timelines: Timelines, cursor: Cursor, window: KeyWindow) -> bool:
    """Open the next block that may hold a match; False if there is none."""
    form, block = timelines.form, cursor.next
    if cursor.head_bytes and form.has_ends:
        # No entry starts after it ends, so none that ends earlier can match.
        alive_from = min(window.sure_from, window.end_from)
        while block < cursor.stop and head_end(form, cursor, block) < alive_from:
            block += 1
            while (
                block & (GROUP - 1) == 0
                and block < cursor.stop
                and group_end(form, cursor, block) < alive_from
            ):
                block += GROUP
    cursor.next = block + 1
    if block >= cursor.stop:
        return False
    open_block(timelines, cursor, block)
    return True


@inline
def _of_all_rows(cursor: Cursor, of_fresh_rows: int) -> int:
    """From a bit for each fresh row, to a bit for each row."""
    every = ~(-1 << cursor.rows)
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
    return seen_rows(timelines, cursor, _rows_in_window(timelines, cursor, window))


@inline
def seen_rows(timelines: Timelines, cursor: Cursor, rows: int) -> int:
    return _rows_in_view(timelines, cursor, rows) if timelines.seen.is_proper and rows else rows


@jit
def _rows_in_view(timelines: Timelines, cursor: Cursor, rows: int) -> int:
    if cursor.first_position < 0:
        symbol = find_symbol(timelines.term, key_of(timelines.owners, cursor.number))
        cursor.first_position = first_position(timelines.term, max(symbol, 0))
    seen = 0
    while rows:
        row = trailing_zeros(rows)
        position = cursor.first_position + place_at(timelines, cursor, row)
        if not timelines.form.has_ranks:
            position = packed_get(timelines.source_positions, position)
        seen, rows = seen | is_member(timelines.seen, position) << row, rows & (rows - 1)
    return seen


@inline
def _eight_in_window(
    form: Form, cursor: Cursor, window: KeyWindow, group: int, start: Words
) -> int:
    """A bit for each of eight fresh rows. `start` is their first, and becomes the next group's."""
    starts, ends, left = _new_eight(), _new_eight(), popcount(cursor.fresh) - 8 * group
    width = cursor.gap_width
    get_eight(cursor.data + group * width, cursor.gaps, width, left, starts)
    start[0], alive = accumulate_eight(starts, start[0], form.step), -1
    if window.sure_from > window.start_from:
        width = cursor.length_width
        get_eight(cursor.data + group * width, cursor.lengths, width, left, ends)
        is_last = eight_equal(ends, 0)
        scale_eight(ends, form.step, -form.step, starts)
        alive = eight_at_least(ends, window.end_from) & ~is_last
        alive |= is_last & -int(form.last_end >= window.end_from)
        alive |= eight_at_least(starts, window.sure_from)
    started = eight_at_least(starts, window.start_from)
    return started & ~eight_at_least(starts, window.start_before) & alive


@inline
def _rows_in_window(timelines: Timelines, cursor: Cursor, window: KeyWindow) -> int:
    is_inside = cursor.next < cursor.stop or window.start_before == _LATEST
    if is_inside and cursor.first_start >= max(window.start_from, window.sure_from):
        return ~(-1 << cursor.rows)
    start, matching = _new_eight(), 0
    start[0] = cursor.first_start
    for group in range((popcount(cursor.fresh) + 7) >> 3):
        matching |= _eight_in_window(timelines.form, cursor, window, group, start) << 8 * group
    return _of_all_rows(cursor, matching)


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
            start = _time(form, start, get_bits(cursor.data, bit, cursor.gap_width))
            bit += cursor.gap_width


@inline
def read_fields(cursor: Cursor, bit: int, width: int, values: Words) -> None:
    """The same for the neighbours or the ranks."""
    unpack_eight(cursor.data, bit, width, values)
    if cursor.rows > 8:
        for group in range(1, 4):
            data = cursor.data + min(group, (cursor.rows - 1) >> 3) * width
            unpack_eight(data, bit, width, values + 8 * group)


@inline
def rows_from(cursor: Cursor, values: Words, bound: int) -> int:
    """A bit for each row of the open block whose value, as just read, is at least `bound`."""
    rows = eight_at_least(values, bound)
    if cursor.rows > 8:
        for group in range(1, 4):
            rows |= eight_at_least(values + 8 * group, bound) << 8 * group
    return rows & ~(-1 << cursor.rows)


@inline
def rows_of(cursor: Cursor, values: Words, value: int) -> int:
    """The same for those that equal `value`."""
    rows = eight_equal(values, value)
    if cursor.rows > 8:
        for group in range(1, 4):
            rows |= eight_equal(values + 8 * group, value) << 8 * group
    return rows & ~(-1 << cursor.rows)


@inline
def end_at(timelines: Timelines, cursor: Cursor, row: int, start: int) -> int:
    """Only where the form has ends."""
    index = max(popcount(cursor.fresh & ~(-2 << row)) - 1, 0)  # a damaged block has no rows
    code = get_bits(cursor.data, cursor.lengths + index * cursor.length_width, cursor.length_width)
    return _end(timelines.form, start, code)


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
