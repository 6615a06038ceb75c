"""What a sample asks for, and its random draws, which are the same for every layout."""

from tgstore.jit import Words, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import shift_right, wrapping_add, wrapping_multiply
from tgstore.kernels.gather import drop_repeats
from tgstore.succinct.sorting import sort_positions


@struct
class Request:
    frozen = True
    wanted: int
    uniform: int
    outwards: int
    inwards: int
    seed: int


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


@jit
def draw(request: Request, row: int, among: int, chosen: Words, spare: Words) -> None:
    """Write the wanted number of distinct numbers below `among`, sorted, each set equally likely.

    They count a vertex's outgoing contacts in source order, then its incoming ones in target order.
    """
    random, wanted, count = _new_random(), request.wanted, 0
    # Each row has a stream of its own, so it does not matter which thread takes it.
    random.state = _mix(wrapping_add(_mix(request.seed), row))
    if among < 4 * wanted:
        for number in range(among):
            if _below(random, among - number) < wanted - count:
                chosen[count] = number
                count += 1
    while count < wanted:
        for index in range(count, wanted):
            chosen[index] = _below(random, among)
        sort_positions(chosen, wanted, spare)
        count = drop_repeats(chosen, wanted)
