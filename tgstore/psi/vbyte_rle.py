"""The codecs `vbyte-rle` and `vbyte-rle-select` (section 3.4 of the paper).

Space: a vbyte code for each gap of Ψ, a sample at the head of each symbol (`s0`, `ptr0`, `off0`),
and one about every `sample` positions within it (`D1`, `s1`, `ptr1`, `off1`). The select form
drops `off0` and `off1` and asks the bitmaps instead.

Where it departs from the paper: a run of ones is the pair (0, length), so that a lone 1 takes one
byte and a zero byte gives a run away; and a sample that falls inside a run moves to its end.
"""

import numpy as np

from tgstore.jit import Bytes, Words, address_of, chooser, entry, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import (
    as_bytes,
    bytes_in_range,
    leading_zeros,
    load_word,
    popcount,
    prefetch,
    select_bit,
    shift_right,
    sum_septets,
    trailing_zeros,
    unsigned_below,
    unsigned_min,
    wrapping_add,
)
from tgstore.psi.term import (
    BATCH,
    VBYTE,
    Samples,
    Sections,
    Term,
    TermSummary,
    position_width,
    prefetch_near,
    sample_position,
)
from tgstore.succinct.bitmap import BitmapEncoder, bit_at, open_bitmap, rank, rank_prefetch
from tgstore.succinct.encoder import NewTape, Tape, write
from tgstore.succinct.packed import PackedEncoder, open_packed, packed_get, packed_prefetch
from tgstore.succinct.rising import (
    RisingEncoder,
    open_rising,
    rising_get,
    rising_prefetch,
    rising_prefetch_head,
)
from tgstore.succinct.vbyte import vbyte_length, vbyte_value, vbyte_write

_SHORTEST_RUN = 3
_LAG = 12
_FEW = 64  # so few lookups wait on latency, and can afford a prefetch that may miss


def attach(term: Term, sections: Sections, summary: TermSummary) -> None:
    term.codec = VBYTE
    term.inner.marks = open_bitmap(*sections("D1"), term.count)
    for level, samples, count in (
        (0, term.heads, summary.symbols),
        (1, term.inner, summary.samples),
    ):
        samples.values = open_packed(*sections(f"s{level}"), count, position_width(term.count))
        samples.pointers = open_rising(*sections(f"ptr{level}"), count)
        if summary.codec == "vbyte-rle":
            samples.offsets = open_rising(*sections(f"off{level}"), count)
    _, stream = sections("gaps")
    term.stream, term.stream_size = address_of(stream), len(stream)


@struct
class _Cursor:
    value: int
    pointer: int
    run: int  # ones of the last run that are still to come


_either = chooser(Samples)
_new_cursor = on_stack(_Cursor)
_new_batch = on_stack(Words, BATCH)


@jit
def _far_sample(term: Term, position: int) -> int:
    nearest = sample_position(term.heads, rank(term.heads.marks, position + 1) - 1)
    inner = rank(term.inner.marks, position + 1)
    if inner:
        nearest = max(nearest, sample_position(term.inner, inner - 1))
    return min(nearest, position)


@inline
def _last_sample(term: Term, position: int) -> int:
    """The nearest sampled position at or before `position`."""
    byte = max((position >> 3) - 7, 0)
    marks = load_word(as_bytes(term.heads.marks.words), byte)
    marks |= load_word(as_bytes(term.inner.marks.words), byte)
    marks <<= 63 - (position - byte * 8)
    return position - leading_zeros(marks) if marks else _far_sample(term, position)


@inline
def _read(term: Term, cursor: _Cursor) -> int:
    pointer = unsigned_min(cursor.pointer, term.stream_size)
    cursor.pointer = pointer + vbyte_length(term.stream, pointer)
    return vbyte_value(term.stream, pointer)


@inline
def _skip(term: Term, cursor: _Cursor, steps: int) -> None:
    """Move `steps` positions on from a sample, within its symbol."""
    pointer = unsigned_min(cursor.pointer, term.stream_size)
    stops = bytes_in_range(term.stream, pointer, 128, 0, 0)
    cursor.run = 0
    if steps <= popcount(stops) and steps < 63:
        # Without runs, the codes add up a byte of each at a time, all in one vector.
        length = select_bit(stops << 1 | 1, steps)
        within = ~(-1 << (length & 63))
        if length < 63 and bytes_in_range(term.stream, pointer, 255, 0, 0) & within == 0:
            level = (stops << 1 | 1) & within
            second = (level & ~stops) << 1
            total = sum_septets(term.stream, pointer, level)
            total += sum_septets(term.stream, pointer, second) << 7
            level, shift = (second & ~stops) << 1, 14
            # Three bytes are added whether a code has them or not, which spares a wrong guess.
            while level or shift == 14:
                total = wrapping_add(
                    total, sum_septets(term.stream, pointer, level) << (shift & 63)
                )
                level, shift = (level & ~stops) << 1, shift + 7
            cursor.value, cursor.pointer = wrapping_add(cursor.value, total), pointer + length
            return
    codes = term.sample  # a sound stream has no more between two samples
    while steps > 0 and codes > 0:
        gap, taken, codes = _read(term, cursor), 1, codes - 1
        if gap == 0:
            run = max(_read(term, cursor), 1)
            gap = taken = min(run, steps)
            cursor.run = run - taken
        cursor.value = wrapping_add(cursor.value, gap)
        steps -= taken


@inline
def _decode_some(term: Term, cursor: _Cursor, most: int, out: Words) -> int:
    """Write from one to `most` values, all within a symbol; return how many."""
    value, last = cursor.value, term.count - 1
    if cursor.run == 0:
        # With the ends of the codes in a mask, no code waits for the one before it.
        pointer = unsigned_min(cursor.pointer, term.stream_size)
        zeros = bytes_in_range(term.stream, pointer, 255, 0, 0)
        stops = bytes_in_range(term.stream, pointer, 128, 0, 0) & ~zeros & wrapping_add(zeros, -1)
        count, begin = min(popcount(stops), most), 0
        for index in range(count):
            value = wrapping_add(value, vbyte_value(term.stream, pointer + begin))
            out[index] = unsigned_min(value, last)
            begin, stops = trailing_zeros(stops) + 1, stops & wrapping_add(stops, -1)
        cursor.value, cursor.pointer = value, pointer + (begin if count else 1)
        if count:
            return count
        cursor.run = max(_read(term, cursor), 1)
    count = min(cursor.run, most)
    for index in range(count):
        out[index] = unsigned_min(wrapping_add(value, index + 1), last)
    cursor.value, cursor.run = wrapping_add(value, count), cursor.run - count
    return count


@jit
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    sampled = _last_sample(term, first)
    samples = _either(bit_at(term.heads.marks, sampled) != 0, term.heads, term.inner)
    index = rank(samples.marks, sampled)
    cursor = _new_cursor()
    cursor.value = packed_get(samples.values, index)
    cursor.pointer = rising_get(samples.pointers, index)
    cursor.run = 0
    if first > sampled:
        _skip(term, cursor, first - sampled)
    out[0] = unsigned_min(cursor.value, term.count - 1)
    position, symbol = first + 1, rank(term.heads.marks, first + 1)
    while position < stop:
        heads = shift_right(
            load_word(as_bytes(term.heads.marks.words), position >> 3), position & 7
        )
        most = min(trailing_zeros(heads | 1 << 56), stop - position)
        if most:
            position += _decode_some(term, cursor, most, out + (position - first))
        else:
            cursor.value, symbol = packed_get(term.heads.values, symbol), symbol + 1
            out[position - first] = unsigned_min(cursor.value, term.count - 1)
            position += 1


@jit
def lookup(term: Term, positions: Words, count: int) -> None:
    """A pipeline of five steps, each some positions behind the one that prefetches for it, so that
    cache misses overlap each other and the arithmetic."""
    steps, indexes, cursor = _new_batch(), _new_batch(), _new_cursor()
    lag = min(count, _LAG)
    # A sampled position needs no stream, but that is only worth a branch where it is the rule.
    always = term.keys.count * 3 < term.count * 2
    for lead in range(count + 4 * lag):
        if lead < count:
            rank_prefetch(term.heads.marks, positions[lead])
            rank_prefetch(term.inner.marks, positions[lead])
        i = lead - lag
        if unsigned_below(i, count):
            sampled = _last_sample(term, positions[i])
            is_head = bit_at(term.heads.marks, sampled)
            samples = _either(is_head != 0, term.heads, term.inner)
            index = rank(samples.marks, sampled)
            packed_prefetch(samples.values, index)
            rising_prefetch_head(samples.pointers, index)
            steps[i], indexes[i] = positions[i] - sampled, index << 1 | is_head
        i -= lag
        if unsigned_below(i, count) and (always or steps[i]):
            samples = _either(indexes[i] & 1 != 0, term.heads, term.inner)
            rising_prefetch(samples.pointers, indexes[i] >> 1)
            if count <= _FEW:
                prefetch_near(term, samples, indexes[i] >> 1)
        i -= lag
        if unsigned_below(i, count):
            samples = _either(indexes[i] & 1 != 0, term.heads, term.inner)
            positions[i] = unsigned_min(packed_get(samples.values, indexes[i] >> 1), term.count - 1)
            if always or steps[i]:
                indexes[i] = rising_get(samples.pointers, indexes[i] >> 1)
                prefetch(term.stream, indexes[i])
                prefetch(term.stream, wrapping_add(indexes[i], 63))
        i -= lag
        if i >= 0 and (always or steps[i]):
            cursor.value, cursor.pointer = positions[i], indexes[i]
            _skip(term, cursor, steps[i])
            positions[i] = unsigned_min(cursor.value, term.count - 1)


@struct
class _Encoding:
    """What the encoder carries from one piece of Ψ to the next, and what it made of this piece."""

    sample: int
    position: int = 0
    value: int = 0
    run: int = 0  # ones that are not written yet
    sampled: int = 0
    written: int = 0  # by earlier pieces
    size: int = 0
    inner_count: int = 0


@inline
def _sample_if_due(state: _Encoding, position: int, value: int, inner: Words) -> None:
    if position - state.sampled >= state.sample:
        row = inner + 3 * state.inner_count
        row[0], row[1], row[2] = value, state.written + state.size, position
        state.sampled = position
        state.inner_count += 1


@jit
def _end_run(state: _Encoding, stream: Bytes, inner: Words) -> None:
    is_long = state.run >= _SHORTEST_RUN
    if is_long:
        stream[state.size] = 0
        state.size = vbyte_write(stream, state.size + 1, state.run)
    for back in range(0 if is_long else state.run - 1, -1, -1):
        if not is_long:
            stream[state.size] = 1
            state.size += 1
        _sample_if_due(state, state.position - 1 - back, state.value - back, inner)
    state.run = 0


@entry
def _encode(
    state: _Encoding, psi: Words, heads: Bytes, count: int, stream: Bytes, ptr0: Words, inner: Words
) -> None:
    """Encode a piece of Ψ; an empty piece ends it. `inner` gets rows of (s1, ptr1, off1)."""
    state.written += state.size
    state.size = state.inner_count = symbols = 0
    if count == 0:
        _end_run(state, stream, inner)
    for index in range(count):
        gap = psi[index] - state.value
        if gap == 1 and not heads[index]:
            state.run += 1
        else:
            if state.run:
                _end_run(state, stream, inner)
            if heads[index]:
                ptr0[symbols] = state.written + state.size
                symbols += 1
                state.sampled = state.position
            else:
                state.size = vbyte_write(stream, state.size, gap)
                _sample_if_due(state, state.position, psi[index], inner)
        state.value = psi[index]
        state.position += 1


class VbyteEncoder:
    def __init__(self, new_tape: NewTape, contacts: int, codec: str, sample: int) -> None:
        self._state = _Encoding(sample)
        self._stream = new_tape()
        self._marks = BitmapEncoder(new_tape)
        self._with_offsets = codec == "vbyte-rle"
        self._levels = [
            (
                PackedEncoder(new_tape, position_width(contacts)),
                RisingEncoder(new_tape),
                RisingEncoder(new_tape),
            )
            for _ in range(2)
        ]

    @property
    def samples(self) -> int:
        return self._levels[1][0].count

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        state, count = self._state, len(psi)
        off0 = np.flatnonzero(heads)
        stream = np.empty(8 * count + 32, np.uint8)
        ptr0 = np.empty(len(off0), np.int64)
        inner = np.empty((count // state.sample + 4, 3), np.int64)
        first = state.position
        _encode(state, psi, heads, count, stream, ptr0, inner)
        write(self._stream, stream[: state.size])
        s1, ptr1, off1 = inner[: state.inner_count].T
        for encoders, columns in zip(
            self._levels, [(psi[off0], ptr0, off0 + first), (s1, ptr1, off1)], strict=True
        ):
            for encoder, column in zip(encoders[: 2 + self._with_offsets], columns, strict=False):
                encoder.add(column)
        self._mark(off1, state.position - min(state.run, _SHORTEST_RUN))

    def _mark(self, positions: np.ndarray, settled: int) -> None:
        """Write D1 up to `settled`; an open run may still put a sample on its last positions."""
        first = self._marks.count
        marks = np.zeros(max(settled - first, 0), bool)
        marks[positions - first] = True
        self._marks.add(marks)

    def finish(self) -> dict[str, list[Tape]]:
        self.add(np.empty(0, np.int64), np.empty(0, bool))
        sections = {"D1": self._marks.finish(), "gaps": [self._stream]}
        for level, (values, pointers, offsets) in enumerate(self._levels):
            sections |= {f"s{level}": values.finish(), f"ptr{level}": pointers.finish()}
            if self._with_offsets:
                sections[f"off{level}"] = offsets.finish()
        return sections
