"""The compressed bitmap of Raman, Raman and Rao, with blocks of 15 bits.

A block is its class (how many ones it has, in 4 bits) and its place among the blocks of that
class. Every 32nd block has a sample: the ones before it, and the bit where its place is written.
"""

from collections.abc import Iterable
from math import comb

import numpy as np

from bench.baselines.bits import pack, read_bits
from bench.shapes import kernel

BLOCK, SAMPLE = 15, 32
CLASS_OF = np.bitwise_count(np.arange(1 << BLOCK))
BY_CLASS = np.argsort(CLASS_OF, kind="stable").astype(np.uint16)
FIRST_OF_CLASS = np.searchsorted(CLASS_OF[BY_CLASS], np.arange(BLOCK + 1))
PLACE_OF = (np.argsort(BY_CLASS) - FIRST_OF_CLASS[CLASS_OF]).astype(np.uint16)
PLACE_WIDTH = np.array([(comb(BLOCK, n) - 1).bit_length() for n in range(BLOCK + 1)], np.uint8)


def padded(length: int) -> int:
    """The bits that `compress` gives to a piece of this length."""
    return -(-length // BLOCK) * BLOCK


def _blocks(bits: np.ndarray) -> np.ndarray:
    rows = np.pad(bits, (0, padded(len(bits)) - len(bits))).reshape(-1, BLOCK)
    return np.packbits(rows, axis=1, bitorder="little").view("<u2").ravel()


def compress(pieces: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The classes, places and samples of boolean arrays, each padded to whole blocks."""
    blocks = np.concatenate([*map(_blocks, pieces), np.zeros(1, np.uint16)])
    if len(blocks) * BLOCK >> 32:
        raise ValueError("the samples are 32 bits wide: use fewer contacts")
    classes = CLASS_OF[blocks]
    widths = PLACE_WIDTH[classes]
    before = [(np.cumsum(n, dtype=np.uint32) - n)[::SAMPLE] for n in (classes, widths)]
    return pack(classes, 4), pack(PLACE_OF[blocks], widths), np.column_stack(before)


@kernel
def rank(classes, places, samples, position):
    """The ones before `position`."""
    block, within = divmod(position, BLOCK)
    ones, bit = np.int64(samples[block // SAMPLE, 0]), np.int64(samples[block // SAMPLE, 1])
    for earlier in range(block - block % SAMPLE, block):
        count = (classes[earlier >> 3] >> 4 * (earlier & 7)) & 15
        ones += count
        bit += PLACE_WIDTH[count]
    count = (classes[block >> 3] >> 4 * (block & 7)) & 15
    place = read_bits(places, bit, np.int64(PLACE_WIDTH[count]))
    return ones + CLASS_OF[BY_CLASS[FIRST_OF_CLASS[count] + place] & ((1 << within) - 1)]
