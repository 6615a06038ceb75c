"""A bitmap with rank and select.

Space: 1.126 bits a bit. After the bits comes a two-level directory in the manner of Jacobson: the
ones before every 65,536 bits in 64 bits, then the ones since that point before every 128 bits in
16. Rank takes three independent loads; select searches the directory and needs no space of its own.
"""

import numpy as np

from tgstore.jit import Bytes, Words, address_of, inline, jit, struct
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    choose,
    load_word,
    popcount,
    prefetch,
    select_bit,
    unsigned_min,
)
from tgstore.paging.unread import Stored
from tgstore.succinct.encoder import Encoder, NewTape, Tape, expect_size, write

_BLOCKS_IN_GROUP = 512
_COUNT_MASK = (1 << 48) - 1  # keeps sums of damaged counts from overflowing


@struct
class Bitmap:
    frozen = True
    words: Words
    groups: Words
    blocks: Bytes
    length: int


def open_bitmap(name: str, section: Stored, length: int) -> Bitmap:
    # There is always a block past the last bit, so that rank(length) needs no special case.
    blocks, groups = (length >> 7) + 1, (length >> 16) + 1
    size = 18 * blocks + 8 * groups
    expect_size(name, section, size, size)
    address = address_of(section)
    return Bitmap(address, address + 16 * blocks, address + 16 * blocks + 8 * groups, length)


@inline
def bit_at(bitmap: Bitmap, index: int) -> int:
    """The caller keeps `index` within `[0, length]`."""
    return (bitmap.words[index >> 6] >> (index & 63)) & 1


@inline
def _ones_before_block(bitmap: Bitmap, block: int) -> int:
    return (bitmap.groups[block >> 9] & _COUNT_MASK) + (
        load_word(bitmap.blocks, block * 2) & 0xFFFF
    )


@inline
def rank(bitmap: Bitmap, index: int) -> int:
    """The number of ones in `[0, index)`; `index` is clamped to the bitmap."""
    index = unsigned_min(index, bitmap.length)
    word = index >> 6
    earlier = bitmap.words[word & ~1] & -(word & 1)
    own = bitmap.words[word] & ~(-1 << (index & 63))
    return _ones_before_block(bitmap, index >> 7) + popcount(earlier) + popcount(own)


@inline
def rank_prefetch(bitmap: Bitmap, index: int) -> None:
    prefetch(as_bytes(bitmap.words), index >> 3)
    prefetch(bitmap.blocks, index >> 6)


@jit
def select(bitmap: Bitmap, ones: int) -> int:
    """The index of the one that has `ones` ones before it; at most `length`."""
    block, later = 0, bitmap.length >> 7
    while later > 0:
        half = (later + 1) >> 1
        block = choose(_ones_before_block(bitmap, block + half) <= ones, block + half, block)
        later -= half
    ones -= _ones_before_block(bitmap, block)
    word = block * 2
    if ones >= popcount(bitmap.words[word]):
        ones -= popcount(bitmap.words[word])
        word += 1
    return min(word * 64 + select_bit(bitmap.words[word], ones), bitmap.length)


def directory_of(words: np.ndarray, ones: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Both levels for `words`, which begin a group after `ones` ones; and the ones after them."""
    counts = np.bitwise_count(words).astype(np.int64)
    counts = counts[0::2] + counts[1::2]
    before = ones + np.cumsum(counts) - counts
    groups = before[::_BLOCKS_IN_GROUP].copy()
    within = before - np.repeat(groups, _BLOCKS_IN_GROUP)[: len(before)]
    return groups, within.astype(np.uint16), ones + int(counts.sum())


class BitmapEncoder(Encoder):
    """Takes one bool for each bit."""

    unit = 1 << 16

    def __init__(self, new_tape: NewTape) -> None:
        self._words, self._groups, self._blocks = new_tape(), new_tape(), new_tape()
        self._ones = 0
        super().__init__(self._words, self._groups, self._blocks)

    def finish(self) -> list[Tape]:
        self._rest = np.append(self._rest.astype(bool), np.zeros(128 - len(self._rest) % 128, bool))
        return super().finish()

    def encode(self, values: np.ndarray) -> None:
        words = np.packbits(values, bitorder="little").view(np.uint64)
        groups, blocks, self._ones = directory_of(words, self._ones)
        write(self._words, words)
        write(self._groups, groups)
        write(self._blocks, blocks)
