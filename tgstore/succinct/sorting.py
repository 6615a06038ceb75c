"""Sorting positions inside a kernel."""

from tgstore.jit import Words, jit, on_stack
from tgstore.jit.intrinsics import leading_zeros

_MOST_DIGIT_BITS = 10
_FEW = 24

_new_counts = on_stack(Words, 1 << _MOST_DIGIT_BITS)


@jit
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
    if falls:
        _radix_sort(values, count, spare, 64 - leading_zeros(union))


@jit
def _radix_sort(values: Words, count: int, spare: Words, width: int) -> None:
    widest = min(65 - leading_zeros(count), _MOST_DIGIT_BITS)
    rounds = (width + widest - 1) // widest
    bits = (width + rounds - 1) // rounds
    mask = (1 << bits) - 1
    counts = _new_counts()
    for shift in range(0, rounds * bits, bits):
        for digit in range(mask + 1):
            counts[digit] = 0
        for index in range(count):
            spare[index] = values[index]
            counts[(values[index] >> shift) & mask] += 1
        before = 0
        for digit in range(mask + 1):
            before, counts[digit] = before + counts[digit], before
        for index in range(count):
            digit = (spare[index] >> shift) & mask
            values[counts[digit]] = spare[index]
            counts[digit] += 1
