"""An array of integers of one width: `width` bits each, the first in the lowest bits.

Kernels read it with `packed_get`, and Python with `gather`, which needs no compiler.
"""

import numpy as np

from tgstore.jit import Bytes, Words, address_of, entry, inline, struct
from tgstore.jit.dialect.intrinsics import load_word, prefetch, shift_right, unsigned_min
from tgstore.paging.unread import Stored, Unread
from tgstore.succinct.encoder import Encoder, NewTape, expect_size, write

WIDEST = 57  # so that one unaligned load reads any value


@struct
class Packed:
    frozen = True
    data: Bytes
    count: int
    last: int
    width: int
    mask: int


def packed_size(count: int, width: int) -> int:
    return (count * width + 7) // 8


def open_packed(name: str, section: Stored, count: int, width: int) -> Packed:
    size = packed_size(count, width)
    expect_size(name, section, size, size)
    return Packed(address_of(section), count, max(count - 1, 0), width, (1 << width) - 1)


def gather(section: Stored, width: int, indexes: np.ndarray) -> np.ndarray:
    """The values at `indexes`. At least eight readable bytes must follow `section`."""
    if not width:
        return np.zeros(indexes.shape, np.int64)
    bits = indexes * width
    places = bits >> 3
    if isinstance(section, Unread):
        section = section.ranges(places, places + 8) if section.is_paged else section.raw
    # A word at every byte. Only indexing may touch it: `take` would copy it whole.
    words = np.lib.stride_tricks.as_strided(section, (max(len(section), 1), 8), (1, 1)).view("<i8")
    values = words[:, 0][places]
    values >>= bits & 7
    values &= (1 << width) - 1
    return values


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


def pack(values: np.ndarray, width: int) -> np.ndarray:
    """The bytes of values in `[0, 2**width)`. Multiples of 64 values can be joined end to end."""
    out = np.empty(len(values), np.int64)
    _pack(np.ascontiguousarray(values, np.int64), len(values), width, out)
    return out.view(np.uint8)[: packed_size(len(values), width)]


class PackedEncoder(Encoder):
    def __init__(self, new_tape: NewTape, width: int) -> None:
        self._tape = new_tape()
        self._width = width
        super().__init__(self._tape)

    def encode(self, values: np.ndarray) -> None:
        write(self._tape, pack(values, self._width))
