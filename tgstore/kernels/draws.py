"""What a sample asks for, and its random draws, which are the same for every layout."""

from tgstore.jit import Words, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.intrinsics import shift_right, trailing_zeros, wrapping_add, wrapping_multiply
from tgstore.kernels.gather import drop_repeats
from tgstore.succinct.sorting import sort_positions

_MOST_MARKS = 4096

_new_marks = words_on_stack(_MOST_MARKS // 64)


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
class _Random:
    state: int


_new_random = on_stack(_Random)


@inline
def _mix(word: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood)."""
    word = wrapping_multiply(word ^ shift_right(word, 30), -0x40A7B892E31B1A47)
    word = wrapping_multiply(word ^ shift_right(word, 27), -0x6B2FB644ECCEEE15)
    return word ^ shift_right(word, 31)


@inline
def _below(random: _Random, bound: int) -> int:
    random.state = wrapping_add(random.state, -0x61C8864680B583EB)
    return shift_right(_mix(random.state), 1) % bound


@inline
def _draw_by_marks(random: _Random, among: int, wanted: int, chosen: Words) -> None:
    """The numbers that sorting and drawing again would give, found sooner."""
    marks, count, used = _new_marks(), 0, 0
    for word in range((among + 63) >> 6):
        marks[word] = 0
    while count < wanted:
        number = _below(random, among)
        count += ~(marks[number >> 6] >> (number & 63)) & 1
        marks[number >> 6] |= 1 << (number & 63)
        used |= 1 << (number >> 6)
    for index in range(wanted):
        word = trailing_zeros(used)
        bit = trailing_zeros(marks[word])
        chosen[index] = 64 * word + bit
        marks[word] ^= 1 << bit
        used ^= int(marks[word] == 0) << word


@jit
def draw(request: Request, row: int, among: int, chosen: Words, spare: Words) -> None:
    """Write the wanted number of distinct numbers below `among`, sorted, each set equally likely.

    They count a vertex's outgoing contacts in source order, then its incoming ones in target order.
    """
    random, wanted, count = _new_random(), request.wanted, 0
    # Each row has a stream of its own, so it does not matter which thread takes it.
    random.state = _mix(wrapping_add(_mix(request.seed), row))
    if among < 4 * wanted:
        number = 0
        while count < wanted:
            chosen[count] = number
            count, number = count + (_below(random, among - number) < wanted - count), number + 1
    elif among <= _MOST_MARKS:
        _draw_by_marks(random, among, wanted, chosen)
        return
    while count < wanted:
        for index in range(count, wanted):
            chosen[index] = _below(random, among)
        sort_positions(chosen, wanted, spare)
        count = drop_repeats(chosen, wanted)
