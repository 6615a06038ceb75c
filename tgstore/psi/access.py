"""Ψ as the queries see it. The codec is chosen here, once for a batch.

Whatever the file holds, every value that comes out is a valid position.
"""

from tgstore.jit import Words, jit, on_stack
from tgstore.jit.intrinsics import choose
from tgstore.psi import huff_rle, plain, vbyte_rle
from tgstore.psi.term import BATCH, HUFFMAN, PLAIN, VBYTE, Term, sample_position
from tgstore.succinct.bitmap import rank
from tgstore.succinct.packed import packed_get, packed_prefetch
from tgstore.succinct.rising import rising_prefetch

_WINDOW = 1600
_STEPS_FOR_A_LOOKUP = 6  # decoding this many positions costs about as much as one lookup
_SHORT_RANGE = 32

_new_window = on_stack(Words, _WINDOW)
_new_short_range = on_stack(Words, _SHORT_RANGE)


@jit
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    """Write Ψ of the positions `[first, stop)`, a range of the term that is not empty."""
    if term.codec == VBYTE:
        vbyte_rle.decode(term, first, stop, out)
    elif term.codec == HUFFMAN:
        huff_rle.decode(term, first, stop, out)
    else:
        plain.decode(term, first, stop, out)


@jit
def lookup(term: Term, positions: Words, count: int) -> None:
    """Replace each of `count` valid positions, in any order, by its Ψ."""
    if term.codec == PLAIN:
        for index in range(count):
            positions[index] = plain.value_at(term, positions[index])
        return
    low, high = term.count, 0
    for index in range(count):
        low, high = min(low, positions[index]), max(high, positions[index])
    reach = _SHORT_RANGE + count * (_STEPS_FOR_A_LOOKUP if term.codec == VBYTE else term.sample)
    if count > 1 and high - low < min(reach, _WINDOW):
        window = _new_window()
        decode(term, low, high + 1, window)
        for index in range(count):
            positions[index] = window[positions[index] - low]
    elif term.codec == VBYTE:
        vbyte_rle.lookup(term, positions, count)
    else:
        for index in range(count):
            huff_rle.decode(term, positions[index], positions[index] + 1, positions + index)


@jit
def follow(term: Term, positions: Words, count: int) -> None:
    """`lookup` for any number of positions, a batch at a time, so that close ones are decoded."""
    for first in range(0, count, BATCH):
        lookup(term, positions + first, min(count - first, BATCH))


@jit
def search(term: Term, first: int, stop: int, value: int) -> int:
    """The first position in `[first, stop)` with Ψ >= `value`, or `stop`; all in one symbol."""
    if stop - first > _SHORT_RANGE:
        regular = term.codec != VBYTE
        low = -(-first // term.sample) if regular else rank(term.inner.marks, first)
        high = -(-stop // term.sample) if regular else rank(term.inner.marks, stop)
        above, later = low, high - low
        packed_prefetch(term.inner.values, low + (later >> 2))
        packed_prefetch(term.inner.values, low + (later >> 1))
        packed_prefetch(term.inner.values, high - (later >> 2))
        if not regular:
            # Where there are few samples, the one that wins lies in the same cache lines.
            rising_prefetch(term.inner.offsets, (low + high) >> 1)
            rising_prefetch(term.inner.pointers, (low + high) >> 1)
        while later > 0:
            half = (later + 1) >> 1
            is_below = packed_get(term.inner.values, above + half - 1) < value
            above, later = choose(is_below, above + half, above), later - half
        if above > low:
            sampled = (
                (above - 1) * term.sample if regular else sample_position(term.inner, above - 1)
            )
            first = min(max(first, sampled), stop)
        if above < high:
            sampled = above * term.sample if regular else sample_position(term.inner, above)
            stop = max(min(stop, sampled), first)
    values = _new_short_range()
    # Long runs and sparse samples leave more than can be decoded at once.
    while stop - first > _SHORT_RANGE:
        middle = (first + stop) >> 1
        decode(term, middle, middle + 1, values)
        if values[0] < value:
            first = middle + 1
        else:
            stop = middle
    below = 0
    if first < stop:
        decode(term, first, stop, values)
        for index in range(stop - first):
            below += values[index] < value
    return first + below
