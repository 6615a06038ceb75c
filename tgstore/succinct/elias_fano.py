"""An array of int64 values that never fall: Elias-Fano in blocks of 64, above a straight line.

Space: about 4 + log2(mean gap) bits a value, and 2 where the gaps of a block are equal. A block has
a 16-byte head, and its value `i` is `first + slope * i + residual[i]`. The residuals are split as
Elias and Fano do, with the high parts in exactly two words, so select needs no directory.

It stands in for the paper's RRR bitmap `B` and for its plain `ptr` and `off` arrays. With blocks
(Ottaviano and Venturini), one far value, such as FOREVER, widens one block rather than all of them.
"""

import numpy as np

from tgstore.jit import (
    Bytes,
    Words,
    address_of,
    entry,
    inline,
    jit,
    struct,
    words_on_stack,
)
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    choose,
    leading_zeros,
    load_word,
    popcount,
    prefetch,
    select_bit,
    shift_right,
    unsigned_min,
    wrapping_add,
    wrapping_multiply,
    wrapping_subtract,
)
from tgstore.paging.unread import Stored
from tgstore.succinct.encoder import Encoder, NewTape, expect_size, write
from tgstore.succinct.packed import pack_words

_WIDTH_SHIFT = 40
_HAS_RESIDUALS = 1 << 47
_SLOPE_SHIFT = 48
_PLACE_MASK = (1 << _WIDTH_SHIFT) - 1
_STEEPEST = 0xFFFF
_GREATEST = 2**63 - 1

_new_block = words_on_stack(64)


@struct
class EliasFano:
    frozen = True
    heads: Words
    residuals: Bytes
    residual_bytes: int
    count: int
    last: int


def open_elias_fano(name: str, section: Stored, count: int) -> EliasFano:
    head_bytes = (count + 63) // 64 * 16
    expect_size(name, section, head_bytes, 2 * head_bytes + 8 * count)
    address = address_of(section)
    return EliasFano(
        address, address + head_bytes, len(section) - head_bytes, count, max(count - 1, 0)
    )


@inline
def _residual(array: EliasFano, shape: int, index: int) -> int:
    place = unsigned_min((shape & _PLACE_MASK) * 8, array.residual_bytes)
    highs, later_highs = load_word(array.residuals, place), load_word(array.residuals, place + 8)
    is_later = index >= popcount(highs)
    rank = choose(is_later, index - popcount(highs), index)
    high = select_bit(choose(is_later, later_highs, highs), rank) + 64 * is_later - index
    width = (shape >> _WIDTH_SHIFT) & 63
    bit = index * width
    low = load_word(array.residuals, unsigned_min(place + 16 + (bit >> 3), array.residual_bytes))
    return high << width | shift_right(low, bit & 7) & ~(-1 << width)


@inline
def _in_block(array: EliasFano, first: int, shape: int, index: int) -> int:
    line = wrapping_add(first, shift_right(shape, _SLOPE_SHIFT) * index)
    return wrapping_add(line, _residual(array, shape, index)) if shape & _HAS_RESIDUALS else line


@inline
def ef_get(array: EliasFano, index: int) -> int:
    """The value at `index`, which is clamped to the array."""
    index = unsigned_min(index, array.last)
    head = array.heads + (index >> 6) * 2
    return _in_block(array, head[0], head[1], index & 63)


@inline
def ef_prefetch_head(array: EliasFano, index: int) -> None:
    prefetch(as_bytes(array.heads), (index >> 6) * 16)


@inline
def ef_prefetch(array: EliasFano, index: int) -> None:
    """Prefetch a residual; this reads its head, so prefetch that earlier."""
    if array.residual_bytes == 0:
        return
    shape = array.heads[(unsigned_min(index, array.last) >> 6) * 2 + 1]
    place = (shape & _PLACE_MASK) * 8
    prefetch(array.residuals, place)
    prefetch(array.residuals, place + 20 + (((index & 63) * ((shape >> _WIDTH_SHIFT) & 63)) >> 3))


@inline
def ef_prefetch_rest(array: EliasFano, index: int) -> None:
    """The same for a search from `index` to the end of its block."""
    ef_prefetch(array, index)
    ef_prefetch(array, index | 31)
    ef_prefetch(array, index | 63)


@inline
def ef_guess(array: EliasFano, index: int) -> int:
    """Roughly the value at `index`, from the heads alone: enough to prefetch with."""
    index = unsigned_min(index, array.last)
    first, following = (
        array.heads[(index >> 6) * 2],
        array.heads[(min(index + 64, array.last) >> 6) * 2],
    )
    return wrapping_add(
        first, wrapping_multiply(wrapping_subtract(following, first), index & 63) >> 6
    )


@jit
def ef_near(array: EliasFano, value: int) -> int:
    """From the heads alone, a lower bound on the rank of `value`, and in the block that decides it.

    For an array without repeats: values differ by at least one, which leaves little or nothing to
    search where they are nearly consecutive.
    """
    heads, last_block = array.heads, array.last >> 6
    if value <= heads[0]:
        return 0
    if value > heads[2 * last_block]:
        return array.last if value == _GREATEST else last_block * 64
    high = unsigned_min(wrapping_subtract(value, heads[0]), array.last) >> 6
    below_last = unsigned_min(wrapping_subtract(heads[2 * last_block], value), array.last)
    block = max(last_block - (below_last >> 6) - 1, 0)
    if 4 < high - block < last_block >> 3:
        # With so few holes they are likely to be spread evenly.
        guess = min(max(high - (high - block) * high // last_block, block + 2), high - 2)
        if heads[2 * guess - 4] < value <= heads[2 * guess + 4]:
            block, high = guess - 2, guess + 1
    later = high - block
    while later > 0:
        # Three probes a step, so that their cache misses overlap.
        step = (later + 3) >> 2
        passed = int(heads[2 * min(block + step, high)] < value)
        passed += heads[2 * min(block + 2 * step, high)] < value
        passed += heads[2 * min(block + 3 * step, high)] < value
        block, later = min(block + passed * step, high), max(step - 1, later - 3 * step)
    below_next = wrapping_subtract(heads[2 * min(block + 1, last_block)], value)
    return min(block * 64 + 64 - unsigned_min(below_next, 64), block * 64 + 63, array.last)


@jit
def ef_rank_from(array: EliasFano, value: int, near: int) -> int:
    """How many values are less than `value`, given `ef_near` of it."""
    first, shape = array.heads[(near >> 6) * 2], array.heads[(near >> 6) * 2 + 1]
    if value <= first:
        return near & ~63
    high = min((near & ~63) + unsigned_min(wrapping_subtract(value, first), 64), array.count)
    later = high - near
    while later > 0:
        half = (later + 1) >> 1
        is_below = _in_block(array, first, shape, (near + half - 1) & 63) < value
        near = choose(is_below, near + half, near)
        later -= half
    return near


@jit
def ef_find(array: EliasFano, value: int) -> int:
    """The index of `value` in an array without repeats, or -1."""
    index = ef_rank_from(array, value, ef_near(array, value))
    return index if index < array.count and ef_get(array, index) == value else -1


@entry
def ef_range(array: EliasFano, first: int, stop: int, out: Words) -> None:
    for index in range(first, stop):
        out[index - first] = ef_get(array, index)


@entry
def _encode(values: Words, count: int, place: int, heads: Words, out: Words) -> int:
    residuals = _new_block()
    written = 0
    for first in range(0, count, 64):
        block = values + first
        size = min(count - first, 64)
        slope = _STEEPEST if size > 1 else 0
        for index in range(1, size):
            slope = unsigned_min(wrapping_subtract(block[index], block[index - 1]), slope)
        for index in range(size):
            rise = wrapping_subtract(block[index], block[0])
            residuals[index] = wrapping_subtract(rise, slope * index)
        width = max(58 - leading_zeros(residuals[size - 1]), 0)
        head = heads + (first >> 6) * 2
        head[0], head[1] = block[0], (place + written) | slope << _SLOPE_SHIFT
        if residuals[size - 1]:
            head[1] |= _HAS_RESIDUALS | width << _WIDTH_SHIFT
            out[written] = out[written + 1] = 0
            for index in range(size):
                bit = shift_right(residuals[index], width) + index
                out[written + (bit >> 6)] |= 1 << (bit & 63)
                residuals[index] &= ~(-1 << width)
            written += 2 + pack_words(residuals, size, width, out + written + 2)
    return written


class EliasFanoEncoder(Encoder):
    def __init__(self, new_tape: NewTape) -> None:
        self._heads, self._residuals = new_tape(), new_tape()
        super().__init__(self._heads, self._residuals)

    def encode(self, values: np.ndarray) -> None:
        heads = np.empty((len(values) + 63) // 64 * 2, np.int64)
        out = np.empty(len(heads) + len(values), np.int64)
        written = _encode(values, len(values), self._residuals.rows // 8, heads, out)
        write(self._heads, heads)
        write(self._residuals, out[:written])
