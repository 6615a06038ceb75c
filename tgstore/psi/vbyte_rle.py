"""The codecs `vbyte-rle` and `vbyte-rle-select` (section 3.4 of the paper).

Space: a vbyte code for each gap of Ψ, a sample at the head of each symbol (`s0`, `ptr0`, `off0`),
and one about every `sample` positions within it (`D1`, `s1`, `ptr1`, `off1`). The select form
drops `off0` and `off1` and asks the bitmaps instead.

Where it departs from the paper: a run of ones is the pair (0, length), so that a lone 1 takes one
byte and a zero byte gives a run away; and a sample that falls inside a run moves to its end.
"""

from tgstore.jit import Words, address_of, chooser, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import (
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
    Samples,
    Sections,
    Span,
    Term,
    TermProperties,
    first_sample_reaching,
    position_width,
    sample_position,
)
from tgstore.psi.vbyte_check import vbyte_faults
from tgstore.psi.vbyte_encoder import VbyteEncoder
from tgstore.succinct.arrays import Readable, readable, readable_bits
from tgstore.succinct.bitmap import bit_at, open_bitmap, rank, rank_prefetch
from tgstore.succinct.elias_fano import (
    ef_get,
    ef_guess,
    ef_prefetch,
    ef_prefetch_head,
    open_elias_fano,
)
from tgstore.succinct.packed import open_packed, packed_get, packed_prefetch
from tgstore.succinct.vbyte import vbyte_length, vbyte_value

STREAM = "gaps"
FIXED_SAMPLE: int | None = None
WANTS_TAGS = True

encoder = VbyteEncoder
faults = vbyte_faults

_LAG = 12
_FEW = 64  # so few lookups wait on latency, and can afford a prefetch that may miss


def attach(term: Term, sections: Sections, properties: TermProperties) -> None:
    term.lookup_cost = 6
    term.inner.marks = open_bitmap(*sections("D1"), term.count)
    for level, samples, count in (
        (0, term.heads, properties.symbols),
        (1, term.inner, properties.samples),
    ):
        samples.values = open_packed(*sections(f"s{level}"), count, position_width(term.count))
        samples.pointers = open_elias_fano(*sections(f"ptr{level}"), count)
        if properties.codec == "vbyte-rle":
            samples.offsets = open_elias_fano(*sections(f"off{level}"), count)
    _, stream = sections("gaps")
    term.stream, term.stream_size = address_of(stream), len(stream)


def arrays(term: Term, sections: Sections) -> dict[str, Readable]:
    found = {
        "D1": readable_bits(sections("D1")[1], term.count),
        "gaps": readable(sections("gaps")[1]),
    }
    for level, samples in enumerate((term.heads, term.inner)):
        found[f"s{level}"] = readable(samples.values)
        found[f"ptr{level}"] = readable(samples.pointers)
        if samples.offsets.heads:
            found[f"off{level}"] = readable(samples.offsets)
    return found


@struct
class _Cursor:
    value: int
    pointer: int
    run: int  # ones of the last run that are still to come


_either = chooser(Samples)
_new_cursor = on_stack(_Cursor)
_new_batch = words_on_stack(BATCH)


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
    cursor.pointer = ef_get(samples.pointers, index)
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


@inline
def _prefetch_near(term: Term, samples: Samples, index: int) -> None:
    """Prefetch the stream about where a sample points, one cache miss before that is known."""
    pointer = ef_guess(samples.pointers, index)
    prefetch(term.stream, pointer)
    prefetch(term.stream, wrapping_add(pointer, 64))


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
            ef_prefetch_head(samples.pointers, index)
            steps[i], indexes[i] = positions[i] - sampled, index << 1 | is_head
        i -= lag
        if unsigned_below(i, count) and (always or steps[i]):
            samples = _either(indexes[i] & 1 != 0, term.heads, term.inner)
            ef_prefetch(samples.pointers, indexes[i] >> 1)
            if count <= _FEW:
                _prefetch_near(term, samples, indexes[i] >> 1)
        i -= lag
        if unsigned_below(i, count):
            samples = _either(indexes[i] & 1 != 0, term.heads, term.inner)
            positions[i] = unsigned_min(packed_get(samples.values, indexes[i] >> 1), term.count - 1)
            if always or steps[i]:
                indexes[i] = ef_get(samples.pointers, indexes[i] >> 1)
                prefetch(term.stream, indexes[i])
                prefetch(term.stream, wrapping_add(indexes[i], 63))
        i -= lag
        if i >= 0 and (always or steps[i]):
            cursor.value, cursor.pointer = positions[i], indexes[i]
            _skip(term, cursor, steps[i])
            positions[i] = unsigned_min(cursor.value, term.count - 1)


@inline
def bracket(term: Term, span: Span, value: int) -> None:
    low, high = rank(term.inner.marks, span.first), rank(term.inner.marks, span.stop)
    # Where there are few samples, the one that wins lies in the same cache lines.
    ef_prefetch(term.inner.offsets, (low + high) >> 1)
    ef_prefetch(term.inner.pointers, (low + high) >> 1)
    above = first_sample_reaching(term.inner.values, low, high, value)
    if above > low:
        span.first = min(max(span.first, sample_position(term.inner, above - 1)), span.stop)
    if above < high:
        span.stop = max(min(span.stop, sample_position(term.inner, above)), span.first)


@inline
def foresee(term: Term, symbol: int, position: int) -> None:
    packed_prefetch(term.heads.values, symbol)
    ef_prefetch(term.heads.pointers, symbol)
    _prefetch_near(term, term.heads, symbol)
    rank_prefetch(term.inner.marks, position)


@inline
def prefetch_symbol(term: Term, symbol: int, position: int) -> None:
    rank_prefetch(term.heads.marks, position)
    rank_prefetch(term.inner.marks, position)
    pointer = unsigned_min(ef_get(term.heads.pointers, symbol), term.stream_size)
    prefetch(term.stream, pointer)
    prefetch(term.stream, pointer + 64)
