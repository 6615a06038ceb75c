"""What a sample asks for, and its random draws, which are the same for every layout."""

from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import (
    bits_from_float,
    choose,
    float_from_bits,
    popcount,
    shift_right,
    wrapping_add,
    wrapping_multiply,
)
from tgstore.kernels.gather import drop_repeats
from tgstore.succinct.sorting import sort_positions

_MOST_MARKS = 4096
_AT_ONCE = 24
_GOLDEN_STEP = -0x61C8864680B583EB
_ROUNDER, _ROUNDER_BITS = 1.5 * 2.0**52, 0x4338 << 48  # floats this large are whole numbers
SMALL = 1 << 20

_new_marks = words_on_stack(_MOST_MARKS // 64)
_new_numbers = words_on_stack(_AT_ONCE)


@struct
class Request:
    frozen = True
    wanted: int
    uniform: int
    outwards: int
    inwards: int
    seed: int
    ties_by_row: int


@struct
class Batch:
    """Seeds, and the rows of their sample: `counts` picks, newest first, and padding."""

    vertices: Words
    known: Bytes
    windows: Words  # a (from, before) pair of keys for each
    width: int
    padding: int
    counts: Words
    neighbors: Words
    starts: Words
    has_rows: int
    rows: Words
    # An offer is one part's sample for some rows of a dataset's. Only it has these:
    is_offer: int
    streams: Words  # what each row draws by, in place of its number
    references: Words  # a way to each pick's end, doubled, plus one if it leaves its vertex


new_batch_of_seeds = on_stack(Batch)


@inline
def drawn_by(batch: Batch, row: int) -> int:
    return batch.streams[row] if batch.is_offer else row


@inline
def _mix(word: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood)."""
    word = wrapping_multiply(word ^ shift_right(word, 30), -0x40A7B892E31B1A47)
    word = wrapping_multiply(word ^ shift_right(word, 27), -0x6B2FB644ECCEEE15)
    return word ^ shift_right(word, 31)


@inline
def stream_of(request: Request, row: int) -> int:
    """Each row has a stream of its own, so it does not matter which thread takes it."""
    return _mix(wrapping_add(_mix(request.seed), row))


@inline
def next_below(stream: Words, bound: int) -> int:
    stream[0] = wrapping_add(stream[0], _GOLDEN_STEP)
    return shift_right(_mix(stream[0]), 1) % max(bound, 1)


@inline
def _as_float(small: int) -> float:
    """Vectors convert 64 bits only with AVX-512, but any can add them to those of a float."""
    return float_from_bits(_ROUNDER_BITS + small) - _ROUNDER


@inline
def _nearest_rest(number: float, divisor: float, inverse: float) -> float:
    return number - (number * inverse + _ROUNDER - _ROUNDER) * divisor


@inline
def remainder(number: int, divisor: int) -> int:
    """`number % divisor` for 0 <= number and 0 < divisor <= SMALL, in a form that vectorises.

    It takes the number half by half, so that every float is exact.
    """
    by = _as_float(divisor)
    high = _nearest_rest(_as_float(shift_right(number, 32)), by, 1 / by)
    low = _nearest_rest(high * 2.0**32 + _as_float(number & 0xFFFFFFFF), by, 1 / by)
    rest = bits_from_float(low + _ROUNDER) - _ROUNDER_BITS
    return rest + choose(rest < 0, divisor, 0)


@inline
def _number(stream: int, used: int) -> int:
    return shift_right(_mix(wrapping_add(stream, wrapping_multiply(used + 1, _GOLDEN_STEP))), 1)


@jit
def _below(stream: int, used: int, bound: int, fall: int, numbers: Words) -> None:
    """Write the next _AT_ONCE numbers of a stream, each below a bound that falls by `fall`."""
    if bound <= SMALL:
        for index in range(_AT_ONCE):
            numbers[index] = remainder(_number(stream, used + index), max(bound - index * fall, 1))
    else:
        for index in range(_AT_ONCE):
            numbers[index] = _number(stream, used + index) % (bound - index * fall)


@inline
def _draw_in_turn(stream: int, among: int, wanted: int, chosen: Words) -> None:
    """Take each number with the chance that is left for it."""
    numbers, taken, count, first = _new_numbers(), _new_numbers(), 0, 0
    while count < wanted:
        _below(stream, first, among - first, 1, numbers)
        more = 0
        for index in range(_AT_ONCE):
            taken[more] = first + index
            more += numbers[index] < wanted - count - more
        for index in range(more):
            chosen[count + index] = taken[index]
        count, first = count + more, first + _AT_ONCE


@inline
def _draw_by_marks(stream: int, among: int, wanted: int, chosen: Words, spare: Words) -> None:
    """The numbers that `_draw_by_sorting` would give, found sooner."""
    marks, before, numbers, count, used = _new_marks(), _new_marks(), _new_numbers(), 0, 0
    for word in range(_MOST_MARKS // 64):
        marks[word] = 0
    while count < wanted:
        _below(stream, used, among, 0, numbers)
        for index in range(_AT_ONCE):
            if count == wanted:
                break
            number = spare[count] = numbers[index]
            count += ~(marks[number >> 6] >> (number & 63)) & 1
            marks[number >> 6] |= 1 << (number & 63)
        used += _AT_ONCE
    count = 0
    for word in range((among + 63) >> 6):
        before[word], count = count, count + popcount(marks[word])
    for index in range(wanted):
        word, bit = spare[index] >> 6, spare[index] & 63
        chosen[before[word] + popcount(marks[word] & ~(-1 << bit))] = spare[index]


@inline
def _draw_by_sorting(stream: int, among: int, wanted: int, chosen: Words, spare: Words) -> None:
    """Draw again for each repeat."""
    numbers, count, used = _new_numbers(), 0, 0
    while count < wanted:
        while count < wanted:
            _below(stream, used, among, 0, numbers)
            more = min(wanted - count, _AT_ONCE)
            for index in range(more):
                chosen[count + index] = numbers[index]
            count, used = count + more, used + more
        sort_positions(chosen, wanted, spare)
        count = drop_repeats(chosen, wanted)


@entry
def draw(request: Request, row: int, among: int, chosen: Words, spare: Words) -> None:
    """Write the wanted number of distinct numbers below `among`, sorted, each set equally likely.

    They count a vertex's outgoing contacts in source order, then its incoming ones in target order.
    """
    stream, wanted = stream_of(request, row), request.wanted
    if among < 4 * wanted:
        _draw_in_turn(stream, among, wanted, chosen)
    elif among <= _MOST_MARKS:
        _draw_by_marks(stream, among, wanted, chosen, spare)
    else:
        _draw_by_sorting(stream, among, wanted, chosen, spare)
