"""The codec `elias-fano`: any value of Ψ in constant time, at about the size of Huffman codes.

Space: a block of 64 positions keeps its first value (`s1`) and its place (`ptr1`). Its gaps, less
one and modulo the number of contacts, are parted into small and large by a mask, and the running
sum of each part is an Elias-Fano sequence. A value is then the first, plus one sum from each part:
a popcount and two selects, after two cache misses. Runs of ones are small gaps that sum to zero.

Where Ψ falls by small steps, which the modulus would make huge, a block packs its values instead.
format_spec/codecs.md gives the layout. It answers the question that the paper's conclusion leaves
open, of a compact Ψ with fast random access.
"""

from collections.abc import Iterator

from tgstore.jit import (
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
    choose,
    load_word,
    popcount,
    prefetch,
    select_bit,
    shift_right,
    unsigned_below,
    unsigned_min,
)
from tgstore.psi.elias_fano_encoder import (
    BLOCK,
    HEADER_BYTES,
    IS_PACKED,
    PLACE_BITS,
    EliasFanoPsiEncoder,
)
from tgstore.psi.term import Sections, Term, TermProperties, bracket_evenly, position_width
from tgstore.succinct.arrays import Readable, readable, steps
from tgstore.succinct.encoder import expect_size
from tgstore.succinct.packed import open_packed, packed_get, packed_prefetch

STREAM = "gaps"
FIXED_SAMPLE: int | None = BLOCK
WANTS_TAGS = False

encoder = EliasFanoPsiEncoder
bracket = bracket_evenly

_LAG = 10
_SUM_MASK = (1 << 48) - 1  # no sound sum is wider, and damaged ones must not overflow


def attach(term: Term, sections: Sections, properties: TermProperties) -> None:
    blocks = -(-term.count // BLOCK)
    term.sample, term.lookup_cost = BLOCK, 5
    term.inner.values = open_packed(*sections("s1"), blocks, position_width(term.count))
    term.block_places = open_packed(
        *sections("ptr1"), blocks, position_width(term.count) + PLACE_BITS
    )
    name, stream = sections("gaps")
    expect_size(name, stream, blocks, 1024 * blocks)
    term.stream, term.stream_size = address_of(stream), len(stream)


def arrays(term: Term, sections: Sections) -> dict[str, Readable]:
    return {
        "s1": readable(term.inner.values),
        "ptr1": readable(term.block_places),
        "gaps": readable(sections("gaps")[1]),
    }


def faults(term: Term, sections: Sections, properties: TermProperties) -> Iterator[tuple[str, str]]:
    if not all(_readings_agree(term, *step) for step in steps(term.count)):
        yield "gaps", "has sums that fall, or disagrees with s1"


@struct
class _Part:
    """The small gaps of a block, or the large. Places are in the stream."""

    highs: int  # in bytes
    mask: int  # zero if every gap is zero
    lows: int  # in bits
    width: int


@struct
class _Block:
    is_large: int  # bit `i` is about the gap that leads to position `i + 1`
    small: _Part
    large: _Part


_new_block = on_stack(_Block)
_new_sums = words_on_stack(BLOCK + 1)


@inline
def _place(term: Term, position: int) -> int:
    return unsigned_min(packed_get(term.block_places, position >> 6), term.stream_size)


@inline
def _bits(term: Term, bit: int, width: int) -> int:
    word = load_word(term.stream, min(bit >> 3, term.stream_size))
    return shift_right(word, bit & 7) & ~(-1 << width)


@inline
def _open(term: Term, place: int, block: _Block) -> None:
    header, small, large = load_word(term.stream, place), block.small, block.large
    small_bytes, large_bytes = (header >> 14) & 31, (header >> 19) & 31
    small.width, large.width = header & 63, (header >> 8) & 63
    small.mask, large.mask = _SUM_MASK * (small_bytes > 0), _SUM_MASK * (large_bytes > 0)
    block.is_large = load_word(term.stream, place + HEADER_BYTES) * (large_bytes > 0)
    small.highs = place + HEADER_BYTES + 8 * (large_bytes > 0)
    large.highs = small.highs + small_bytes
    large.lows = 8 * (large.highs + large_bytes)
    small.lows = large.lows + popcount(block.is_large) * large.width


@inline
def _sum(term: Term, part: _Part, count: int) -> int:
    """The sum of the first `count` gaps of a part."""
    index, stream = max(count - 1, 0), term.stream
    highs, later_highs = load_word(stream, part.highs), load_word(stream, part.highs + 8)
    is_later = index >= popcount(highs)
    rank = choose(is_later, index - popcount(highs), index)
    high = select_bit(choose(is_later, later_highs, highs), rank) + 64 * is_later - index
    total = high << part.width | _bits(term, part.lows + index * part.width, part.width)
    return choose(count > 0, total & part.mask, 0)


@inline
def _packed_value(term: Term, place: int, first_value: int, index: int) -> int:
    width, bit = term.stream[place] & 63, 8 * place + 8
    rise = (_bits(term, bit + index * width, width) & _SUM_MASK) - (
        _bits(term, bit, width) & _SUM_MASK
    )
    return unsigned_min(first_value + rise, term.count - 1)


@inline
def _rise(term: Term, place: int, index: int) -> int:
    """From a block's first value to that at `index`, before the modulus."""
    block = _new_block()
    _open(term, place, block)
    large = popcount(block.is_large & ~(-1 << index))
    return index + _sum(term, block.small, index - large) + _sum(term, block.large, large)


@inline
def _value_at(term: Term, position: int) -> int:
    place, index = _place(term, position), position & 63
    first_value = packed_get(term.inner.values, position >> 6)
    if term.stream[place] & IS_PACKED:
        return _packed_value(term, place, first_value, index)
    return (first_value + _rise(term, place, index)) % term.count


@inline
def _decode_block(term: Term, first: int, stop: int, out: Words) -> None:
    """Decode a range within one block."""
    place, first_value = _place(term, first), packed_get(term.inner.values, first >> 6)
    low, high = first & 63, (stop - 1) & 63
    if term.stream[place] & IS_PACKED:
        for index in range(low, high + 1):
            out[index - low] = _packed_value(term, place, first_value, index)
        return
    block, small_sums, large_sums = _new_block(), _new_sums(), _new_sums()
    _open(term, place, block)
    large = popcount(block.is_large & ~(-1 << low))
    last_large = popcount(block.is_large & ~(-1 << high))
    for count in range(large, last_large + 1):
        large_sums[count] = _sum(term, block.large, count)
    for count in range(low - large, high - last_large + 1):
        small_sums[count] = _sum(term, block.small, count)
    total = first_value + low + small_sums[low - large] + large_sums[large]
    # A gap is less than the modulus, so one division serves the whole range.
    base, contacts, is_large = first_value - total + total % term.count, term.count, block.is_large
    for index in range(low, high + 1):
        value = base + index + small_sums[index - large] + large_sums[large]
        wrap = choose(value >= contacts, contacts, 0)
        out[index - low] = unsigned_min(value - wrap, contacts - 1)
        base, large = base - wrap, large + ((is_large >> index) & 1)


@jit
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    _prefetch_block(term, first)
    while first < stop:
        following = min((first | 63) + 1, stop)
        _decode_block(term, first, following, out)
        first, out = following, out + (following - first)


@inline
def _prefetch_block(term: Term, position: int) -> None:
    place = _place(term, position)
    size = _place(term, position + BLOCK) - place
    prefetch(term.stream, place)
    prefetch(term.stream, place + (size >> 2))
    prefetch(term.stream, place + size - (size >> 2) - (size >> 3))
    prefetch(term.stream, place + size)


@jit
def lookup(term: Term, positions: Words, count: int) -> None:
    """A pipeline, so that the cache misses of different positions overlap."""
    lag = min(count, _LAG)
    for lead in range(count + 2 * lag):
        if lead < count:
            foresee(term, 0, positions[lead])
        if unsigned_below(lead - lag, count):
            _prefetch_block(term, positions[lead - lag])
        if lead >= 2 * lag:
            positions[lead - 2 * lag] = _value_at(term, positions[lead - 2 * lag])


@inline
def foresee(term: Term, symbol: int, position: int) -> None:
    block = unsigned_min(position, term.count) >> 6
    packed_prefetch(term.block_places, block)
    packed_prefetch(term.inner.values, block)


@inline
def prefetch_symbol(term: Term, symbol: int, position: int) -> None:
    packed_prefetch(term.inner.values, position >> 6)
    _prefetch_block(term, position)


@entry
def _readings_agree(term: Term, first: int, stop: int) -> bool:
    """Ranges, single values and `s1` give the same Ψ if every first value and every gap is within
    the modulus. `first` begins a block."""
    for position in range(first, stop, BLOCK):
        place, before = _place(term, position), 0
        if packed_get(term.inner.values, position >> 6) >= term.count:
            return False
        for index in range(1, 0 if term.stream[place] & IS_PACKED else min(stop - position, BLOCK)):
            rise = _rise(term, place, index)
            if not 0 < rise - before <= term.count:
                return False
            before = rise
    return True
