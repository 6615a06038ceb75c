"""EdgeLog's integer lists: PForDelta in blocks of 32, and the rest in Simple16 or Rice codes.

A list starts on a 32-bit word, and its reader knows its length. Simple16 holds values below 2^28;
`rice` picks Rice codes for a graph with larger ones.
"""

import numpy as np

from bench.baselines.bits import read_bits, write_bits
from bench.shapes import kernel

BLOCK = 32
# PForDelta picks the least width that leaves at most a tenth of a block as exceptions.
MOST_EXCEPTIONS = 3
WIDTH_BITS, EXCEPTION_COUNT_BITS, PLACE_BITS = 5, 2, 5
SIMPLE16_LIMIT = 1 << 28

# The ways to cut 28 bits, as runs of (fields, width).
_CUTS = [
    [(28, 1)],
    [(7, 2), (14, 1)],
    [(7, 1), (7, 2), (7, 1)],
    [(14, 1), (7, 2)],
    [(14, 2)],
    [(1, 4), (8, 3)],
    [(1, 3), (4, 4), (3, 3)],
    [(7, 4)],
    [(4, 5), (2, 4)],
    [(2, 4), (4, 5)],
    [(3, 6), (2, 5)],
    [(2, 5), (3, 6)],
    [(4, 7)],
    [(1, 10), (2, 9)],
    [(2, 14)],
    [(1, 28)],
]
_WIDTHS = [[width for fields, width in cut for _ in range(fields)] for cut in _CUTS]
FIELDS = np.array([len(widths) for widths in _WIDTHS])
WIDTHS = np.array([widths + [0] * (28 - len(widths)) for widths in _WIDTHS])


@kernel
def _width(value):
    width = 0
    while value >> width:
        width += 1
    return width


@kernel
def _write_block(words, bit, values, first):
    """Two widths and a count, the low bits of all, then each exception's place and high bits."""
    width, exceptions, largest = -1, BLOCK, 0
    while exceptions > MOST_EXCEPTIONS:
        width, exceptions = width + 1, 0
        for i in range(first, first + BLOCK):
            exceptions += values[i] >> width > 0
            largest = max(largest, values[i])
    high_width = _width(largest >> width)
    bit = write_bits(words, bit, WIDTH_BITS, width)
    bit = write_bits(words, bit, WIDTH_BITS, high_width)
    bit = write_bits(words, bit, EXCEPTION_COUNT_BITS, exceptions)
    for place in range(BLOCK):
        bit = write_bits(words, bit, width, values[first + place])
    for place in range(BLOCK):
        if values[first + place] >> width:
            bit = write_bits(words, bit, PLACE_BITS, place)
            bit = write_bits(words, bit, high_width, values[first + place] >> width)
    return bit


@kernel
def _write_simple16(words, word, values, first, stop):
    while first < stop:
        cut = field = 0
        while field < min(FIELDS[cut], stop - first):
            if values[first + field] >> WIDTHS[cut, field]:
                cut, field = cut + 1, 0
            else:
                field += 1
        bit = write_bits(words, 32 * word, 4, cut)
        for i in range(field):
            bit = write_bits(words, bit, WIDTHS[cut, i], values[first + i])
        word, first = word + 1, first + field
    return word


@kernel
def _write_rice(words, bit, values, first, stop):
    total = 0
    for i in range(first, stop):
        total += values[i]
    width = max(_width(total // (stop - first)) - 1, 0)
    bit = write_bits(words, bit, WIDTH_BITS, width)
    for i in range(first, stop):
        bit = write_bits(words, bit + (values[i] >> width), 1, 1)
        bit = write_bits(words, bit, width, values[i])
    return bit


@kernel
def write_list(words, word, values, first, stop, rice):
    """Append values[first:stop] at `word`, in at most two words each; return the next word."""
    bit = 32 * word
    while stop - first >= BLOCK:
        bit = _write_block(words, bit, values, first)
        first += BLOCK
    if not rice:
        return _write_simple16(words, (bit + 31) >> 5, values, first, stop)
    if first < stop:
        bit = _write_rice(words, bit, values, first, stop)
    return (bit + 31) >> 5


@kernel
def read_list(words, word, out, count, rice):
    """Decode `count` values into `out`; return the word after the list."""
    bit, done = 32 * word, 0
    while count - done >= BLOCK:
        width = read_bits(words, bit, WIDTH_BITS)
        high_width = read_bits(words, bit + WIDTH_BITS, WIDTH_BITS)
        exceptions = read_bits(words, bit + 2 * WIDTH_BITS, EXCEPTION_COUNT_BITS)
        bit += 2 * WIDTH_BITS + EXCEPTION_COUNT_BITS
        for place in range(BLOCK):
            out[done + place] = read_bits(words, bit + place * width, width)
        bit += BLOCK * width
        for _ in range(exceptions):
            place = read_bits(words, bit, PLACE_BITS)
            out[done + place] |= read_bits(words, bit + PLACE_BITS, high_width) << width
            bit += PLACE_BITS + high_width
        done += BLOCK
    if rice and done < count:
        width = read_bits(words, bit, WIDTH_BITS)
        bit += WIDTH_BITS
        while done < count:
            quotient = 0
            while not read_bits(words, bit + quotient, 1):
                quotient += 1
            out[done] = quotient << width | read_bits(words, bit + quotient + 1, width)
            bit, done = bit + quotient + 1 + width, done + 1
    word = (bit + 31) >> 5
    while done < count:
        cut, fields = words[word] & 15, np.int64(words[word]) >> 4
        for field in range(min(FIELDS[cut], count - done)):
            out[done] = fields & ((1 << WIDTHS[cut, field]) - 1)
            fields >>= WIDTHS[cut, field]
            done += 1
        word += 1
    return word
