"""Some of the positions below a count, as a plain bit for each."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.jit import Words, address_of, entry, inline, struct
from tgstore.jit.dialect.intrinsics import (
    choose,
    shift_right,
    trailing_zeros,
    unsigned_min,
    words_at,
)
from tgstore.paging.unread import Stored


@struct
class Subset:
    """Unless it `is_proper` it holds every position, and its other fields are unset."""

    frozen = True
    is_proper: int
    words: Words
    count: int
    members: int


def words_for(count: int) -> int:
    """With zeros to spare, so that 64 bits can be read from any position up to `count`."""
    return (count >> 6) + 2


def empty_words(count: int) -> np.ndarray:
    return np.zeros(words_for(count), np.int64)


def full_words(count: int) -> np.ndarray:
    words = np.full(words_for(count), -1)
    words[-2:] = (1 << (count & 63)) - 1, 0
    return words


def words_of(count: int, chunks: Iterable[np.ndarray]) -> np.ndarray:
    """From chunks of positions, in any order."""
    words = empty_words(count)
    for positions in chunks:
        np.bitwise_or.at(words, positions >> 6, 1 << (positions & 63))
    return words


def remove_members(words: np.ndarray, positions: np.ndarray) -> None:
    np.bitwise_and.at(words, positions >> 6, ~(1 << (positions & 63)))


def count_members(words: np.ndarray) -> int:
    return int(np.bitwise_count(words.view(np.uint64)).sum())


def add_members(words: np.ndarray, first: int, chosen: np.ndarray) -> None:
    """`chosen` has a bool for each position from `first` on."""
    bits = np.packbits(np.append(np.zeros(first & 7, bool), chosen), bitorder="little")
    words.view(np.uint8)[first >> 3 :][: len(bits)] |= bits


def are_members(words: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return words[positions >> 6] >> (positions & 63) & 1 != 0


def open_subset(words: Stored, count: int, members: int) -> Subset:
    """The caller keeps `words` alive."""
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


@entry
def add_runs(runs: Words, sizes: Words, count: int, first: int, stop: int, words: Words) -> int:
    """Add the positions in `[first, stop)` of several runs; return how many were new.

    `runs` are addresses. In each, the positions in that range lie after all the lesser ones.
    """
    added = 0
    for run in range(count):
        positions, index, later = words_at(runs[run]), 0, sizes[run]
        while later > 0:
            half = (later + 1) >> 1
            is_below = positions[index + half - 1] < first
            index, later = choose(is_below, index + half, index), later - half
        while index < sizes[run] and first <= positions[index] < stop:
            word, bit = words[positions[index] >> 6], positions[index] & 63
            words[positions[index] >> 6] = word | 1 << bit
            added, index = added + (~word >> bit & 1), index + 1
    return added


@entry
def list_members(words: Words, first: int, stop: int, out: Words, room: int) -> int:
    """Write the members in `[first, stop)`, or the first `room` of them; return how many."""
    count = 0
    for index in range(first >> 6, (stop + 63) >> 6):
        word = words[index] & -1 << max(first - 64 * index, 0)
        while word:
            position = 64 * index + trailing_zeros(word)
            if count == room or position >= stop:
                return count
            out[count] = position
            count, word = count + 1, word ^ 1 << (position & 63)
    return count


def members_in_steps(words: np.ndarray, first: int, stop: int, room: int) -> Iterator[np.ndarray]:
    """Those in `[first, stop)`, at most `room` at a time."""
    while first < stop:
        found = np.empty(room, np.int64)
        count = list_members.run(words, first, stop, found, room)
        first = found.item(-1) + 1 if count == room else stop
        yield found[:count]
