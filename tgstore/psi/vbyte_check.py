"""Holds the samples of a vbyte term to its stream, in one pass from the first byte."""

from collections.abc import Iterator

from tgstore.jit import entry, struct
from tgstore.psi.term import Sections, Term, TermProperties, offsets_agree
from tgstore.succinct.arrays import bitmap_faults, steps
from tgstore.succinct.bitmap import bit_at
from tgstore.succinct.elias_fano import ef_get
from tgstore.succinct.packed import packed_get
from tgstore.succinct.vbyte import vbyte_length, vbyte_value

_LONGEST_CODE = 8


@struct
class _Pass:
    """What one range of positions hands on to the next."""

    value: int = 0
    pointer: int = 0
    run: int = 0
    sampled: int = 0
    heads: int = 0
    inner: int = 0


@entry
def _samples_agree(term: Term, state: _Pass, first: int, stop: int) -> bool:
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
                or ef_get(samples.pointers, index) != state.pointer
            ):
                return False
            state.heads, state.inner = state.heads + is_head, state.inner + is_inner
            state.sampled = position
        if state.value >= term.count or (position - state.sampled >= term.sample and not state.run):
            return False
    return stop < term.count or (state.run == 0 and state.pointer == term.stream_size)


def vbyte_faults(
    term: Term, sections: Sections, properties: TermProperties
) -> Iterator[tuple[str, str]]:
    for fault in bitmap_faults(sections("D1")[1], term.count, properties.samples):
        yield "D1", fault
    if not offsets_agree(term.inner, sections("D1")[1]):
        yield "off1", "disagrees with D1"
    state = _Pass()
    if not all(_samples_agree(term, state, *step) for step in steps(term.count)):
        yield "gaps", "disagrees with its samples (s0, ptr0, D1, s1 and ptr1)"
