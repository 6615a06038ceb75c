"""Sorting positions inside a kernel."""

from tgstore.jit import Words, entry, jit, words_on_stack
from tgstore.jit.intrinsics import leading_zeros

MOST_DIGIT_BITS = 11
_FEW = 24

_new_counts = words_on_stack(1 << MOST_DIGIT_BITS)


@entry
def sort_positions(values: Words, count: int, spare: Words) -> None:
    """Sort non-negative values in place. `spare` has room for as many again."""
    if count <= _FEW:
        # Counting the lesser values has no branch to mispredict.
        for index in range(count):
            spare[index] = values[index] << 5 | index
        for index in range(count):
            place = 0
            for other in range(count):
                place += spare[other] < spare[index]
            values[place] = spare[index] >> 5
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


@jit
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
