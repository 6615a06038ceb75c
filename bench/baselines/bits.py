"""Fields of up to 32 bits in an array of uint32 that ends with a spare word."""

import numpy as np

from bench.shapes import kernel


@kernel
def read_bits(words, bit, width):
    pair = np.int64(words[bit >> 5]) | np.int64(words[(bit >> 5) + 1]) << 32
    return (pair >> (bit & 31)) & ((1 << width) - 1)


@kernel
def write_bits(words, bit, width, value):
    """Put the low bits of `value` into zeroed words; return the bit after them."""
    pair = (value & ((1 << width) - 1)) << (bit & 31)
    words[bit >> 5] |= pair & 0xFFFFFFFF
    words[(bit >> 5) + 1] |= pair >> 32
    return bit + width


@kernel
def _write_all(words, values, widths):
    bit = 0
    for i in range(len(values)):
        bit = write_bits(words, bit, np.int64(widths[i]), np.int64(values[i]))


def pack(values: np.ndarray, widths: np.ndarray | int) -> np.ndarray:
    """The values end to end, each in its width."""
    widths = np.full(len(values), widths, np.uint8)
    words = np.zeros(int(widths.sum(dtype=np.int64)) // 32 + 2, np.uint32)
    _write_all(words, values.astype(np.uint32), widths)
    return words
