"""Sorting positions inside a kernel."""

from tgstore.jit import Words, entry, inline, words_on_stack
from tgstore.jit.dialect.intrinsics import eight_at_least, leading_zeros, popcount

MOST_DIGIT_BITS = 11
_FEW, _INDEX_BITS = 48, 6

_new_counts = words_on_stack(1 << MOST_DIGIT_BITS)
_new_few = words_on_stack(_FEW)


@inline
def _sort_few(values: Words, count: int) -> None:
    """Counting the greater values, eight at a time, has no branch to mispredict."""
    distinct = _new_few()
    for index in range(_FEW):
        distinct[index] = -1
    for index in range(count):
        distinct[index] = values[index] << _INDEX_BITS | index
    for index in range(count):
        own, not_less = distinct[index], 0
        for first in range(0, count, 8):
            not_less += popcount(eight_at_least(distinct + first, own))
        values[max(count - not_less, 0)] = own >> _INDEX_BITS


@entry
def sort_positions(values: Words, count: int, spare: Words) -> None:
    """Sort non-negative values in place. `spare` has room for as many again."""
    if count <= _FEW:
        if count > 1:
            _sort_few(values, count)
        return
    union, falls = values[0], 0
    for index in range(1, count):
        union |= values[index]
        falls += values[index] < values[index - 1]
    if falls == 0:
        return
    width, widest = 64 - leading_zeros(union), min(65 - leading_zeros(count), MOST_DIGIT_BITS)
    rounds = (width + widest - 1) // widest
    bits = (width + rounds - 1) // rounds
    source, target = values, spare
    for shift in range(0, rounds * bits, bits):
        counting_pass(source, target, count, shift, bits)
        source, target = target, source
    for index in range(count if rounds & 1 else 0):
        values[index] = spare[index]


@entry
def counting_pass(source: Words, target: Words, count: int, shift: int, bits: int) -> None:
    """Copy values in stable order of one digit, which has at most MOST_DIGIT_BITS."""
    counts, mask = _new_counts(), (1 << bits) - 1
    for digit in range(mask + 1):
        counts[digit] = 0
    for index in range(count):
        counts[(source[index] >> shift) & mask] += 1
    before = 0
    for digit in range(mask + 1):
        before, counts[digit] = before + counts[digit], before
    for index in range(count):
        word = source[index]
        digit = (word >> shift) & mask
        target[counts[digit]] = word
        counts[digit] += 1
