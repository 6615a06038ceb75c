"""Finding a timeline, and its blocks, in place. `rows` reads the open block.

    if open_timeline(timelines, number, cursor):
        seek(timelines, cursor, window)
        while next_block(timelines, cursor, window):
            rows = matching_rows(timelines, cursor, window)

A timeline or a block that does not fit its section reads as empty.
"""

from tgstore.jit import Bytes, inline, on_stack, struct
from tgstore.jit.dialect.intrinsics import (
    choose,
    load_word,
    popcount,
    prefetch,
    unsigned_below,
    unsigned_min,
    wrapping_add,
    wrapping_multiply,
    wrapping_subtract,
)
from tgstore.psi.term import Term
from tgstore.succinct.bits import bit_length, get_bits, low_bits, narrow_bits
from tgstore.succinct.elias_fano import EliasFano, ef_find, ef_get, ef_prefetch
from tgstore.succinct.packed import Packed
from tgstore.succinct.subset import Subset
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

_FEW_BLOCKS = 4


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
    seen_by_target: int  # whether those are target positions, as only incoming entries have
    term: Term  # the owners'
    source_positions: Packed  # of incoming entries, in a store with attributes
    start: Term  # in any other, the ring leads on through these
    end: Term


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
    cursor.number, cursor.first_position = number, -1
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
    cursor.blocks = cursor.stop = blocks
    return True


@inline
def read_ahead(cursor: Cursor) -> None:
    """For a scan, whose jumps to heads and back hide its direction from the processor."""
    for line in range(0, 512, 64):
        prefetch(cursor.data, cursor.size + 1024 + line)


@inline
def time_after(form: Form, earlier: int, steps: int) -> int:
    return wrapping_add(earlier, wrapping_multiply(steps, form.step))


@inline
def end_of_code(form: Form, start: int, code: int) -> int:
    return choose(code == 0, form.last_end, time_after(form, start, wrapping_add(code, -1)))


@inline
def _head_field(form: Form, cursor: Cursor, offset: int) -> int:
    return load_word(cursor.data, cursor.size + offset) & low_bits(8 * time_bytes(form))


@inline
def head_start(form: Form, cursor: Cursor, block: int) -> int:
    """The first start in a block of a long timeline."""
    return time_after(form, form.first_start, _head_field(form, cursor, block * cursor.head_bytes))


@inline
def head_end(form: Form, cursor: Cursor, block: int) -> int:
    """The latest end in it."""
    code = _head_field(form, cursor, block * cursor.head_bytes + time_bytes(form))
    return end_of_code(form, form.first_start, code)


@inline
def group_end(form: Form, cursor: Cursor, block: int) -> int:
    """The latest end in its group."""
    offset = cursor.blocks * cursor.head_bytes + (block >> 5) * time_bytes(form)
    return end_of_code(form, form.first_start, _head_field(form, cursor, offset))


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
def prefetch_window(cursor: Cursor) -> None:
    """The last few of them, for a pass over many timelines. One of few blocks is there already."""
    if cursor.blocks > _FEW_BLOCKS:
        for block in range(max(cursor.stop - _FEW_BLOCKS, cursor.next), cursor.stop):
            prefetch_block(cursor, block)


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
    cursor.first_start = time_after(form, form.first_start, get_bits(data, bit, form.time_width))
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
