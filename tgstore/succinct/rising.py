"""An array of int64 values that never fall, in blocks of 64.

Space: 2 bits a value, plus the bits of the block's spread around a straight line. A block has a
16-byte head (its first value; then the place, width and slope of its residuals), and value `i` of
it is `first + slope * i + residual[i]`.

It stands in for the paper's RRR bitmap `B` and for its plain `ptr` and `off` arrays. Unlike
Elias-Fano it reads any value without a select, and one far value, such as FOREVER, widens one
block rather than all of them.
"""

import numpy as np

from tgstore.jit import Bytes, Words, address_of, entry, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import (
    as_bytes,
    choose,
    leading_zeros,
    load_word,
    prefetch,
    shift_right,
    unsigned_min,
    wrapping_add,
    wrapping_subtract,
)
from tgstore.succinct.encoder import Encoder, NewTape, expect_size, write
from tgstore.succinct.packed import WIDEST_UNALIGNED, pack_words

_WIDTH_SHIFT = 40
_SLOPE_SHIFT = 48
_PLACE_MASK = (1 << _WIDTH_SHIFT) - 1
_STEEPEST = 0xFFFF

_new_block = on_stack(Words, 64)


@struct
class Rising:
    frozen = True
    heads: Words
    residuals: Bytes
    residual_bytes: int
    count: int
    last: int


def open_rising(name: str, section: np.ndarray, count: int) -> Rising:
    head_bytes = (count + 63) // 64 * 16
    expect_size(name, section, head_bytes, head_bytes + 8 * count)
    address = address_of(section)
    return Rising(
        address, address + head_bytes, len(section) - head_bytes, count, max(count - 1, 0)
    )


@inline
def rising_get(array: Rising, index: int) -> int:
    """The value at `index`, which is clamped to the array."""
    index = unsigned_min(index, array.last)
    head = array.heads + (index >> 6) * 2
    shape = head[1]
    width = (shape >> _WIDTH_SHIFT) & 127
    bit = (index & 63) * width
    offset = unsigned_min((shape & _PLACE_MASK) * 8 + (bit >> 3), array.residual_bytes)
    mask = ~(-1 << (width & 63)) | -(width >> 6)
    residual = shift_right(load_word(array.residuals, offset), bit & 7) & mask
    line = shift_right(shape, _SLOPE_SHIFT) * (index & 63)
    return wrapping_add(wrapping_add(head[0], line), residual)


@inline
def rising_prefetch_head(array: Rising, index: int) -> None:
    prefetch(as_bytes(array.heads), (index >> 6) * 16)


@inline
def rising_prefetch(array: Rising, index: int) -> None:
    """Prefetch a residual; this reads its head, so prefetch that earlier."""
    shape = array.heads[(unsigned_min(index, array.last) >> 6) * 2 + 1]
    bit = (index & 63) * ((shape >> _WIDTH_SHIFT) & 127)
    prefetch(array.residuals, (shape & _PLACE_MASK) * 8 + (bit >> 3))


@jit
def rising_rank(array: Rising, value: int) -> int:
    """How many values are less than `value`, in an array without repeats."""
    least, greatest = array.heads[0], rising_get(array, array.last)
    if array.count == 0 or value <= least:
        return 0
    if value > greatest:
        return array.count
    # Values differ by at least one, so nearly consecutive ones leave little or nothing to search.
    low = array.last - unsigned_min(wrapping_subtract(greatest, value), array.last)
    high = unsigned_min(wrapping_subtract(value, least), array.last)
    block = low >> 6
    later = (high >> 6) - block
    while later > 0:
        half = (later + 1) >> 1
        block = choose(array.heads[(block + half) * 2] < value, block + half, block)
        later -= half
    low = max(low, block * 64)
    later = min(high, block * 64 + 64) - low
    while later > 0:
        half = (later + 1) >> 1
        low = choose(rising_get(array, low + half - 1) < value, low + half, low)
        later -= half
    return low


@entry
def rising_range(array: Rising, first: int, stop: int, out: Words) -> None:
    for index in range(first, stop):
        out[index - first] = rising_get(array, index)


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
        width = 64 - leading_zeros(residuals[size - 1])
        if width > WIDEST_UNALIGNED:
            width = 64
        head = heads + (first >> 6) * 2
        head[0] = block[0]
        head[1] = (place + written) | width << _WIDTH_SHIFT | slope << _SLOPE_SHIFT
        written += pack_words(residuals, size, width, out + written)
    return written


class RisingEncoder(Encoder):
    def __init__(self, new_tape: NewTape) -> None:
        self._heads, self._residuals = new_tape(), new_tape()
        super().__init__(self._heads, self._residuals)

    def encode(self, values: np.ndarray) -> None:
        heads = np.empty((len(values) + 63) // 64 * 2, np.int64)
        out = np.empty(len(values), np.int64)
        written = _encode(values, len(values), self._residuals.rows // 8, heads, out)
        write(self._heads, heads)
        write(self._residuals, out[:written])
