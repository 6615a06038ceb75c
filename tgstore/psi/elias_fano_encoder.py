"""Writes the sections of the codec `elias-fano`."""

import numpy as np

from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, words_on_stack
from tgstore.jit.dialect.intrinsics import choose, store_word, trailing_zeros
from tgstore.psi.term import position_width
from tgstore.succinct.bits import BitWriter, bit_length, end_bits, put_bits, start_bits
from tgstore.succinct.encoder import Encoder, NewTape, Tape, write
from tgstore.succinct.packed import PackedEncoder

BLOCK = 64
HEADER_BYTES = 3
IS_PACKED = 128
PLACE_BITS = 3
"""What a block's place needs beyond a position's width: it never takes eight bytes a position."""

_MOST_HIGH_BITS = 128  # so that a select reads two words
_MOST_BLOCK_BYTES = 8 * BLOCK

_new_words = words_on_stack(BLOCK + 1)
_new_writer = on_stack(BitWriter)


@inline
def _high_bytes(count: int, total: int, width: int) -> int:
    return (count + (total >> width) + 7) >> 3 if total else 0


@inline
def _low_width(count: int, total: int) -> int:
    """The width that makes `count` sums up to `total` smallest."""
    width = max(bit_length(total) - bit_length(count) - 1, 0)
    most = min(2 * count, _MOST_HIGH_BITS - count)
    width += total >> width > most
    return width + (total >> width > most)


@inline
def _part_bits(count: int, total: int) -> int:
    width = _low_width(count, total)
    return count * width + 8 * _high_bytes(count, total, width)


@inline
def _put_highs(sums: Words, count: int, width: int, out: Bytes, at: int) -> int:
    """`sums[i]` is that of the first `i` gaps. Return the number of bytes."""
    highs = later_highs = 0
    for index in range(count):
        bit = (sums[index + 1] >> width) + index
        highs |= (bit < 64) << (bit & 63)
        later_highs |= (bit >= 64) << (bit & 63)
    store_word(out, at, highs)
    store_word(out, at + 8, later_highs)
    return _high_bytes(count, sums[count], width)


@inline
def _put_gaps(gaps: Words, count: int, widest_small: int, out: Bytes, at: int) -> int:
    small, large, writer = _new_words(), _new_words(), _new_writer()
    small[0] = large[0] = smalls = larges = is_large = small_sum = large_sum = 0
    for index in range(count):
        chosen = gaps[index] >> widest_small > 0
        is_large |= chosen << index
        small_sum, large_sum = (
            small_sum + gaps[index] * (1 - chosen),
            large_sum + gaps[index] * chosen,
        )
        smalls, larges = smalls + 1 - chosen, larges + chosen
        small[smalls], large[larges] = small_sum, large_sum
    small_width, large_width = _low_width(smalls, small_sum), _low_width(larges, large_sum)
    highs = at + HEADER_BYTES + 8 * (larges > 0)
    header = small_width | large_width << 8 | _high_bytes(smalls, small_sum, small_width) << 14
    store_word(out, at, header | _high_bytes(larges, large_sum, large_width) << 19)
    store_word(out, at + HEADER_BYTES, is_large)
    highs += _put_highs(small, smalls, small_width, out, highs)
    highs += _put_highs(large, larges, large_width, out, highs)
    start_bits(writer, out, highs)
    for index in range(larges):
        put_bits(writer, large[index + 1] & ~(-1 << large_width), large_width)
    for index in range(smalls):
        put_bits(writer, small[index + 1] & ~(-1 << small_width), small_width)
    return end_bits(writer)


@jit
def _put_block(psi: Words, size: int, contacts: int, out: Bytes, at: int) -> int:
    """Write a block in its smallest form; return the offset after it."""
    gaps, counts, sums = _new_words(), _new_words(), _new_words()
    for length in range(bit_length(contacts) + 1):
        counts[length] = sums[length] = 0
    least = greatest = psi[0]
    lengths = total = 0
    for index in range(1, size):
        gap = psi[index] - psi[index - 1] - 1
        gap = gaps[index - 1] = choose(gap < 0, gap + contacts, gap)
        counts[bit_length(gap)] += 1
        sums[bit_length(gap)] += gap
        lengths, total = lengths | 1 << bit_length(gap), total + gap
        least, greatest = min(least, psi[index]), max(greatest, psi[index])
    best, widest_small = _part_bits(size - 1, total), 63
    smalls = small_sum = 0
    while lengths & (lengths - 1):
        length = trailing_zeros(lengths)
        smalls, small_sum, lengths = (
            smalls + counts[length],
            small_sum + sums[length],
            lengths & (lengths - 1),
        )
        bits = 64 + _part_bits(smalls, small_sum) + _part_bits(size - 1 - smalls, total - small_sum)
        if bits < best:
            best, widest_small = bits, length
    width = bit_length(greatest - least)
    if 8 * HEADER_BYTES + best < 8 + size * width:
        return _put_gaps(gaps, size - 1, widest_small, out, at)
    writer = _new_writer()
    start_bits(writer, out, at)
    put_bits(writer, IS_PACKED | width, 8)
    for index in range(size):
        put_bits(writer, psi[index] - least, width)
    return end_bits(writer)


@entry
def _encode(psi: Words, count: int, contacts: int, places: Words, out: Bytes) -> int:
    at = 0
    for first in range(0, count, BLOCK):
        places[first >> 6] = at
        at = _put_block(psi + first, min(count - first, BLOCK), contacts, out, at)
    return at


class _Blocks(Encoder):
    unit = BLOCK

    def __init__(self, new_tape: NewTape, contacts: int) -> None:
        self._contacts, self._stream = contacts, new_tape()
        self.firsts = PackedEncoder(new_tape, position_width(contacts))
        self.places = PackedEncoder(new_tape, position_width(contacts) + PLACE_BITS)
        super().__init__(self._stream)

    def encode(self, values: np.ndarray) -> None:
        places = np.empty(-(-len(values) // BLOCK), np.int64)
        out = np.empty((len(places) + 1) * _MOST_BLOCK_BYTES, np.uint8)
        size = _encode(values, len(values), self._contacts, places, out)
        self.firsts.add(values[::BLOCK])
        self.places.add(places + self._stream.rows)
        write(self._stream, out[:size])


class EliasFanoPsiEncoder:
    def __init__(self, new_tape: NewTape, contacts: int, name: str, sample: int) -> None:
        self.samples = -(-contacts // BLOCK)
        self._blocks = _Blocks(new_tape, contacts)

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        self._blocks.add(psi)

    def finish(self) -> dict[str, list[Tape]]:
        gaps = self._blocks.finish()
        return {
            "s1": self._blocks.firsts.finish(),
            "ptr1": self._blocks.places.finish(),
            "gaps": gaps,
        }
