"""Holds the samples of a vbyte term to its stream, in one pass from the first byte."""

from tgstore.jit import entry, struct
from tgstore.psi.term import Term
from tgstore.succinct.bitmap import bit_at
from tgstore.succinct.packed import packed_get
from tgstore.succinct.rising import rising_get
from tgstore.succinct.vbyte import vbyte_length, vbyte_value

_LONGEST_CODE = 8


@struct
class Pass:
    """What one range of positions hands on to the next."""

    value: int = 0
    pointer: int = 0
    run: int = 0
    sampled: int = 0
    heads: int = 0
    inner: int = 0


@entry
def samples_agree(term: Term, state: Pass, first: int, stop: int) -> bool:
    for position in range(first, stop):
        is_head, is_inner = bit_at(term.heads.marks, position), bit_at(term.inner.marks, position)
        if is_head:
            if state.run or is_inner:
                return False
            state.value = packed_get(term.heads.values, state.heads)
        elif state.run:
            state.value, state.run = state.value + 1, state.run - 1
        else:
            opens_run = term.stream[state.pointer] == 0
            pointer = state.pointer + opens_run
            length, number = vbyte_length(term.stream, pointer), vbyte_value(term.stream, pointer)
            if number == 0 or length > _LONGEST_CODE or pointer + length > term.stream_size:
                return False
            state.pointer = pointer + length
            state.value += 1 if opens_run else number
            state.run = number - 1 if opens_run else 0
        if is_head or is_inner:
            samples = term.heads if is_head else term.inner
            index = state.heads if is_head else state.inner
            if (
                state.run
                or packed_get(samples.values, index) != state.value
                or rising_get(samples.pointers, index) != state.pointer
            ):
                return False
            state.heads, state.inner = state.heads + is_head, state.inner + is_inner
            state.sampled = position
        if state.value >= term.count or (position - state.sampled >= term.sample and not state.run):
            return False
    return stop < term.count or (state.run == 0 and state.pointer == term.stream_size)
