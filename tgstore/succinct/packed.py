"""An array of integers of one width: `width` bits each, the first in the lowest bits.

A width is at most 57, so that one unaligned load reads any value.
"""

import numpy as np

from tgstore.jit import Bytes, Words, address_of, entry, inline, struct
from tgstore.jit.intrinsics import load_word, prefetch, shift_right, unsigned_min
from tgstore.succinct.encoder import Encoder, NewTape, expect_size, write


@struct
class Packed:
    frozen = True
    data: Bytes
    last: int
    width: int
    mask: int


def open_packed(name: str, section: np.ndarray, count: int, width: int) -> Packed:
    size = (count * width + 7) // 8
    expect_size(name, section, size, size)
    return Packed(address_of(section), max(count - 1, 0), width, (1 << width) - 1)


@inline
def packed_get(array: Packed, index: int) -> int:
    """The value at `index`, which is clamped to the array."""
    bit = unsigned_min(index, array.last) * array.width
    return shift_right(load_word(array.data, bit >> 3), bit & 7) & array.mask


@inline
def packed_prefetch(array: Packed, index: int) -> None:
    prefetch(array.data, (index * array.width) >> 3)


@entry
def packed_range(array: Packed, first: int, stop: int, out: Words) -> None:
    for index in range(first, stop):
        out[index - first] = packed_get(array, index)


@inline
def pack_words(values: Words, count: int, width: int, out: Words) -> int:
    """Pack values that fit `width` bits; return the number of words written."""
    word = filled = written = 0
    for index in range(count):
        value = values[index]
        word |= value << filled
        filled += width
        if filled >= 64:
            out[written] = word
            written += 1
            filled -= 64
            word = shift_right(value, width - filled) if filled else 0
    if filled:
        out[written] = word
        written += 1
    return written


@entry
def _pack(values: Words, count: int, width: int, out: Words) -> int:
    return pack_words(values, count, width, out)


class PackedEncoder(Encoder):
    def __init__(self, new_tape: NewTape, width: int) -> None:
        self._tape = new_tape()
        self._width = width
        super().__init__(self._tape)

    def encode(self, values: np.ndarray) -> None:
        out = np.empty(len(values), np.int64)
        _pack(values, len(values), self._width, out)
        write(self._tape, out.view(np.uint8)[: (len(values) * self._width + 7) // 8])
