"""A seed gives the numbers that version 1.0.0 drew, however they are worked out."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tgstore.jit import entry
from tgstore.kernels.draws import SMALL, Request, draw, remainder

WORD = 2**64 - 1


def mix(word):
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB & WORD
    return word ^ word >> 31


def drawn_one_by_one(seed, row, among, wanted):
    state, chosen = mix(mix(seed) + row & WORD), set()

    def below(bound):
        nonlocal state
        state = state + 0x9E3779B97F4A7C15 & WORD
        return (mix(state) >> 1) % bound

    for number in range(among if among < 4 * wanted else 0):
        if below(among - number) < wanted - len(chosen):
            chosen.add(number)
    while len(chosen) < wanted:
        chosen.add(below(among))
    return sorted(chosen)


@settings(max_examples=400)
@given(
    st.integers(0, WORD),
    st.integers(0, 10**6),
    st.integers(1, 80),
    st.integers(1, 300) | st.integers(4000, 4200) | st.integers(1, 2**40),
)
def test_draws(seed, row, wanted, more):
    chosen, spare = np.empty((2, wanted), np.int64)
    draw(Request(wanted, 1, 1, 0, seed, 0), row, wanted + more, chosen, spare)
    assert chosen.tolist() == drawn_one_by_one(seed, row, wanted + more, wanted)


@entry
def remainder_of(number: int, divisor: int) -> int:
    return remainder(number, divisor)


@settings(max_examples=1000)
@given(st.integers(0, 2**63 - 1), st.integers(1, 100) | st.integers(1, SMALL), st.integers(-1, 1))
@example(2**63 - 1, 1, 0)
def test_remainders_near_a_multiple(number, divisor, step):
    for near in (number, min(max(number - number % divisor + step, 0), 2**63 - 1)):
        assert remainder_of(near, divisor) == near % divisor
