"""Writes the timelines of one direction from their entries, in order, a chunk at a time."""

import numpy as np

from tgstore.jit import (
    Bytes,
    Words,
    address_of,
    entry,
    inline,
    jit,
    on_stack,
    struct,
    words_on_stack,
)
from tgstore.jit.dialect.intrinsics import (
    shift_right,
    store_word,
    trailing_zeros,
    wrapping_add,
    wrapping_multiply,
    wrapping_subtract,
)
from tgstore.succinct.bits import BitWriter, bit_length, end_bits, put_bits, start_bits
from tgstore.succinct.elias_fano import EliasFanoEncoder
from tgstore.succinct.encoder import NewTape, Tape, write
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

_HEAD_WORDS = 3  # while it waits to be written: first start, latest end, place
_MOST_ENTRY_BYTES = 40
_MOST_HEAD_BYTES = 32
_OFFSETS_AT_ONCE = 1 << 15

_new_row = words_on_stack(BLOCK)
_new_writer = on_stack(BitWriter)


@struct
class _Entries:
    frozen = True
    neighbors: Words
    starts: Words
    ends: Words
    positions: Words  # source positions


@inline
def _steps(form: Form, earlier: int, later: int) -> int:
    between = wrapping_subtract(later, earlier)
    # The division is exact, so it is a shift and a multiplication, and holds for all 64 bits.
    return wrapping_multiply(shift_right(between, trailing_zeros(form.step)), form.step_inverse)


@inline
def _end_code(form: Form, start: int, end: int) -> int:
    return 0 if end == form.last_end else wrapping_add(_steps(form, start, end), 1)


@inline
def _width_of(values: Words, first: int, stop: int) -> int:
    union = 0
    for index in range(first, stop):
        union |= values[index]
    return width_of_code(bit_length(union))


@jit
def _put_block(
    form: Form,
    entries: _Entries,
    first: int,
    rows: int,
    is_long: bool,
    base: int,
    out: Bytes,
    at: int,
) -> int:
    """`base` is the vertex's first source position. Return the offset after the block."""
    starts, ends, gaps, lengths = (
        entries.starts + first,
        entries.ends + first,
        _new_row(),
        _new_row(),
    )
    fresh, distinct, ranks, writer = 1, 1, _new_row(), _new_writer()
    for row in range(rows):
        gaps[row] = _steps(form, starts[max(row - 1, 0)], starts[row])
        lengths[row] = _end_code(form, starts[row], ends[row]) if form.has_ends else 0
        ranks[row] = entries.positions[first + row] - base if form.has_ranks else 0
        differs = (gaps[row] != 0) | (lengths[row] != lengths[max(row - 1, 0)])
        fresh, distinct = fresh | differs << row, distinct + differs
    gap_width, length_width = _width_of(gaps, 1, rows), _width_of(lengths, 0, rows)
    rank_width = _width_of(ranks, 0, rows) if is_long else bit_length(rows - 1) * form.has_ranks
    shares = (rows - distinct) * (gap_width + length_width) > rows - 1
    start_bits(writer, out, at)
    put_bits(writer, (rows - 1) | IS_LONG * is_long, 6)
    if rows > 1:
        put_bits(writer, shares | min(gap_width, 63) << 1, 7)
    if form.has_ends:
        put_bits(writer, min(length_width, 63), 6)
    if form.has_ranks and is_long:
        put_bits(writer, rank_width, 6)
    put_bits(writer, _steps(form, form.first_start, starts[0]), form.time_width)
    if shares:
        put_bits(writer, fresh >> 1, rows - 1)
        distinct = 0
        for row in range(rows):
            gaps[distinct], lengths[distinct] = gaps[row], lengths[row]
            distinct += (fresh >> row) & 1
    else:
        distinct = rows
    for index in range(1, distinct):
        put_bits(writer, gaps[index], gap_width)
    for index in range(distinct * form.has_ends):
        put_bits(writer, lengths[index], length_width)
    for row in range(rows):
        put_bits(writer, entries.neighbors[first + row], form.neighbor_width)
    for row in range(rows * form.has_ranks):
        put_bits(writer, ranks[row], rank_width)
    return end_bits(writer)


@jit
def _put_long_blocks(
    form: Form, entries: _Entries, first: int, stop: int, base: int, heads: Words, out: Bytes
) -> int:
    """Write blocks of a long timeline, and note their heads. Return the size."""
    at = 0
    for block in range(first, stop, BLOCK):
        rows, latest = min(stop - block, BLOCK), entries.ends[block]
        for row in range(rows):
            latest = max(latest, entries.ends[block + row])
        heads[0], heads[1], heads[2] = entries.starts[block], latest, at
        heads = heads + _HEAD_WORDS
        at = _put_block(form, entries, block, rows, True, base, out, at)
    return at


@jit
def _put_heads(form: Form, heads: Words, count: int, blocks: int, out: Bytes) -> int:
    """Write `count` of the heads of a timeline of `blocks` blocks. Return the size."""
    at = 0
    for index in range(count):
        head = heads + _HEAD_WORDS * index
        store_word(out, at, _steps(form, form.first_start, head[0]))
        at += time_bytes(form)
        if form.has_ends:
            store_word(out, at, _end_code(form, form.first_start, head[1]))
            at += time_bytes(form)
        store_word(out, at, head[2])
        at += place_bytes(blocks)
    return at


@jit
def _put_groups(form: Form, heads: Words, count: int, blocks: int, out: Bytes) -> int:
    """The same for their groups."""
    at = 0
    for first in range(0, count if group_count(form, blocks) else 0, GROUP):
        latest = heads[_HEAD_WORDS * first + 1]
        for index in range(first, min(first + GROUP, count)):
            latest = max(latest, heads[_HEAD_WORDS * index + 1])
        store_word(out, at, _end_code(form, form.first_start, latest))
        at += time_bytes(form)
    return at


@entry
def _encode_timelines(
    form: Form,
    entries: _Entries,
    edges: Words,
    count: int,
    base: int,
    heads: Words,
    out: Bytes,
    places: Words,
) -> int:
    """Write `count` whole timelines, whose entries lie between `edges`. Return the size."""
    at = 0
    for index in range(count):
        first, stop, places[index] = edges[index], edges[index + 1], at
        blocks = (stop - first + BLOCK - 1) >> 5
        if blocks == 1:
            at = _put_block(form, entries, first, stop - first, False, base + first, out, at)
        else:
            at += _put_long_blocks(form, entries, first, stop, base + first, heads, out + at)
            at += _put_heads(form, heads, blocks, blocks, out + at)
            at += _put_groups(form, heads, blocks, blocks, out + at)
            store_word(out, at, stop - first - 1)
            at += COUNT_BYTES
    return at


@entry
def _encode_blocks(
    form: Form, entries: _Entries, count: int, base: int, heads: Words, out: Bytes
) -> int:
    return _put_long_blocks(form, entries, 0, count, base, heads, out)


@entry
def _encode_heads(
    form: Form, heads: Words, count: int, blocks: int, groups: int, out: Bytes
) -> int:
    if groups:
        return _put_groups(form, heads, count, blocks, out)
    return _put_heads(form, heads, count, blocks, out)


class TimelineEncoder:
    """A timeline that outlasts a chunk is written as it comes, and its heads wait on a tape."""

    def __init__(self, new_tape: NewTape, form: Form) -> None:
        self._new_tape, self._form = new_tape, form
        self._stream, self._offsets = new_tape(), EliasFanoEncoder(new_tape)
        self._rest = [np.empty(0, np.int64)] * 5
        self._written = 0  # entries
        self._heads: Tape | None = None  # of the timeline that is partly written, if one is
        self._hub_first = self._hub_place = 0

    def add(self, *columns: np.ndarray) -> None:
        """The owners, then the columns of `_Entries`, with vertices as numbers."""
        self._rest = [np.concatenate(pair) for pair in zip(self._rest, columns, strict=True)]
        owners = self._rest[0]
        self._write_whole(int(owners.searchsorted(owners[-1])))
        # One entry stays, so that the timeline is known to be long and its owner is remembered.
        if whole_groups := (len(self._rest[0]) - 1) // (BLOCK * GROUP):
            self._write_hub_blocks(whole_groups * BLOCK * GROUP)

    def finish(self, numbers: int) -> dict[str, list[Tape]]:
        self._write_whole(len(self._rest[0]))
        self._add_offsets(np.array([numbers]), np.array([self._stream.rows]))
        return {"offsets": self._offsets.finish(), "entries": [self._stream]}

    def _take(self, count: int) -> tuple[_Entries, list[np.ndarray]]:
        """The next entries, and the arrays that hold them."""
        taken = self._rest
        self._rest, self._written = [column[count:] for column in taken], self._written + count
        return _Entries(*map(address_of, taken[1:])), taken

    def _write_whole(self, count: int) -> None:
        """Write entries that end with the end of a timeline."""
        if count and self._heads is not None:
            last = int(self._rest[0].searchsorted(self._rest[0][0], "right"))
            self._write_hub_blocks(last)
            self._end_hub(self._heads)
            count -= last
        if not count:
            return
        base, owners = self._written, self._rest[0][:count]
        edges = np.flatnonzero(np.concatenate([[True], owners[1:] != owners[:-1], [True]]))
        places = np.empty(len(edges) - 1, np.int64)
        heads = np.empty(_HEAD_WORDS * (count // BLOCK + 1), np.int64)
        out = np.empty(_MOST_ENTRY_BYTES * (count + 1), np.uint8)
        entries, _arrays = self._take(count)
        size = _encode_timelines(self._form, entries, edges, len(places), base, heads, out, places)
        self._add_offsets(owners[edges[:-1]], places + self._stream.rows)
        write(self._stream, out[:size])

    def _write_hub_blocks(self, count: int) -> None:
        if self._heads is None:
            self._heads = self._new_tape()
            self._hub_first, self._hub_place = self._written, self._stream.rows
            self._add_offsets(self._rest[0][:1], np.array([self._hub_place]))
        heads = np.empty((-(-count // BLOCK), _HEAD_WORDS), np.int64)
        out = np.empty(_MOST_ENTRY_BYTES * (count + 1), np.uint8)
        entries, _arrays = self._take(count)
        size = _encode_blocks(self._form, entries, count, self._hub_first, heads, out)
        heads[:, 2] += self._stream.rows - self._hub_place
        self._heads.append([heads.ravel()])
        write(self._stream, out[:size])

    def _end_hub(self, tape: Tape) -> None:
        blocks = tape.rows // _HEAD_WORDS
        for groups, chunks in enumerate((iter(tape), tape.drain())):
            for (heads,) in chunks:
                count = len(heads) // _HEAD_WORDS
                out = np.empty(_MOST_HEAD_BYTES * count, np.uint8)
                write(
                    self._stream,
                    out[: _encode_heads(self._form, heads, count, blocks, groups, out)],
                )
        last = np.array([self._written - self._hub_first - 1], "<i8")
        write(self._stream, last.view(np.uint8)[:COUNT_BYTES])
        self._heads = None

    def _add_offsets(self, owners: np.ndarray, places: np.ndarray) -> None:
        """A number without entries gets the place of the next timeline."""
        stop = int(owners[-1]) + 1
        for first in range(self._offsets.count, stop, _OFFSETS_AT_ONCE):
            last = min(first + _OFFSETS_AT_ONCE, stop) - 1
            some = slice(owners.searchsorted(first), owners.searchsorted(last) + 1)
            repeats = np.diff(np.minimum(owners[some], last), prepend=first - 1)
            self._offsets.add(places[some].repeat(repeats))
