"""Some of the positions below a count, as a plain bit for each. It lives in RAM, not in a file."""

import numpy as np

from tgstore.jit import Words, address_of, inline, struct
from tgstore.jit.dialect.intrinsics import shift_right, unsigned_min


@struct
class Subset:
    """Unless it `is_proper` it holds every position, and its other fields are unset."""

    frozen = True
    is_proper: int
    words: Words
    count: int
    members: int


def empty_words(count: int) -> np.ndarray:
    """With zeros to spare, so that 64 bits can be read from any position up to `count`."""
    return np.zeros((count >> 6) + 2, np.int64)


def add_members(words: np.ndarray, first: int, chosen: np.ndarray) -> None:
    """`chosen` has a bool for each position from `first` on."""
    bits = np.packbits(np.append(np.zeros(first & 7, bool), chosen), bitorder="little")
    words.view(np.uint8)[first >> 3 :][: len(bits)] |= bits


def are_members(words: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return words[positions >> 6] >> (positions & 63) & 1 != 0


def open_subset(words: np.ndarray, count: int) -> Subset:
    """The caller keeps `words` alive."""
    members = int(np.bitwise_count(words.view(np.uint64)).sum())
    return Subset(members < count, address_of(words), count, members)


@inline
def is_member(subset: Subset, position: int) -> int:
    """1 or 0. Only for a proper subset."""
    position = unsigned_min(position, subset.count)
    return (subset.words[position >> 6] >> (position & 63)) & 1


@inline
def members_from(subset: Subset, position: int) -> int:
    """A bit for each of the 64 positions from `position` on."""
    if not subset.is_proper:
        return -1
    position = unsigned_min(position, subset.count)
    words, shift = subset.words + (position >> 6), position & 63
    return shift_right(words[0], shift) | words[1] << 1 << (63 - shift)
