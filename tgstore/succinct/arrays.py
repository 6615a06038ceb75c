"""Any of the succinct structures as NumPy arrays, a range at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tgstore.paging.unread import Stored
from tgstore.succinct.bitmap import directory_of
from tgstore.succinct.elias_fano import EliasFano, ef_range
from tgstore.succinct.packed import Packed, packed_range

STEP = 1 << 18


def steps(count: int) -> Iterator[tuple[int, int]]:
    """Ranges that cover `[0, count)`, each small enough to hold in RAM."""
    return ((first, min(first + STEP, count)) for first in range(0, count, STEP))


def array_range(array: Packed | EliasFano, first: int, stop: int) -> np.ndarray:
    out = np.empty(stop - first, np.int64)
    if isinstance(array, Packed):
        packed_range(array, first, stop, out)
    else:
        ef_range(array, first, stop, out)
    return out


def bit_range(section: Stored, first: int, stop: int) -> np.ndarray:
    """Bits of a bitmap's section, as bools."""
    bits = np.unpackbits(section[first >> 3 : (stop + 7) >> 3], bitorder="little")
    return bits[first & 7 :][: stop - first].view(bool)


class Readable(NamedTuple):
    """The values of a section: `read(first, stop)` gives a range of them."""

    read: Callable[[int, int], np.ndarray]
    length: int


def readable(array: Packed | EliasFano | Stored) -> Readable:
    if isinstance(array, Stored):
        return Readable(lambda first, stop: array[first:stop], len(array))
    return Readable(partial(array_range, array), array.count)


def readable_bits(section: Stored, length: int) -> Readable:
    return Readable(partial(bit_range, section), length)


def bitmap_faults(section: Stored, length: int, ones: int) -> Iterator[str]:
    """What is wrong with a bitmap that should have `ones` ones, in words."""
    blocks = (length >> 7) + 1
    words, groups = section[: 16 * blocks].view(np.uint64), section[16 * blocks : -2 * blocks]
    counted = 0
    for first, stop in steps(blocks):
        expected, within, counted = directory_of(words[2 * first : 2 * stop], counted)
        stored = groups.view(np.int64)[first >> 9 :][: len(expected)]
        stored_within = section[-2 * blocks :].view(np.uint16)[first:stop]
        if (stored != expected).any() or (stored_within != within).any():
            yield "has a wrong rank directory"
    if counted != ones or bit_range(section, length, 128 * blocks).any():
        yield "has a wrong number of ones"
