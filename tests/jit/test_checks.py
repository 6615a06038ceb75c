"""Each check can fail. None of these kernels is ever compiled, so none is an `@entry`."""

import numpy as np
import pytest

from tgstore.container.layout import TAIL
from tgstore.jit import Bytes, Words, address_of, on_stack, struct, words_on_stack
from tgstore.jit.dialect.extents import OVERREAD
from tgstore.jit.dialect.intrinsics import bytes_in_range, load_word, words_at
from tgstore.jit.interpreter.arithmetic import KernelFault
from tgstore.jit.interpreter.calls import lines_run, prepare
from tgstore.jit.interpreter.rewriting import lines_of

LOW, HIGH = -(2**63), 2**63 - 1


@struct
class Section:
    frozen = True
    data: Bytes


@struct
class Holder:
    words: Words
    count: int


new_holder, new_pair = on_stack(Holder), words_on_stack(2)


@pytest.fixture(autouse=True)
def noting_addresses(monkeypatch):
    monkeypatch.setattr("tgstore.jit.dialect.modes.current", "checked")


def run(kernel, *arguments):
    return prepare(kernel, arguments, checked=True)()


def refused(reason, kernel, *arguments):
    with pytest.raises(KernelFault, match=reason):
        run(kernel, *arguments)


def copy(words: Words, source: int, target: int) -> None:
    words[target] = words[source]


def test_arguments():
    words = np.arange(4)
    run(copy, words, 3, 0)
    assert words[0] == 3
    for stray in (-1, 4):
        refused("load of 8 bytes", copy, words, stray, 0)
        refused("store of 8 bytes", copy, words, 0, stray)
    refused("store of 8 bytes", copy, words[:2], 0, 2)
    refused("read-only", copy, bytes(16), 0, 1)


def read(section: Section, offset: int, size: int) -> int:
    if size == 64:
        return bytes_in_range(section.data, offset, 255, 0, 0)
    return section.data[offset] if size == 1 else load_word(section.data, offset)


@pytest.mark.parametrize("size", [1, 8, 64])
def test_a_section_may_be_read_a_little_past_its_end_but_not_past_the_mapping(size):
    assert OVERREAD == TAIL
    mapping = np.zeros(1000, np.uint8)
    for first, readable in ((100, 100 + OVERREAD), (890, 110)):
        section = Section(address_of(mapping[first : first + 100]))
        run(read, section, readable - size, size)
        refused("leaves a buffer of 100", read, section, readable - size + 1, size)
        refused("leaves a buffer of 100", read, section, -1, size)


def first_word_at(address: int) -> int:
    return words_at(address)[0]


def test_a_null_pointer_and_an_array_that_was_freed():
    refused("buffer of 0", read, Section(), 0, 1)
    words = np.full(1 << 16, 5)
    address = address_of(words) + 8 * 40_000
    assert run(first_word_at, address) == 5
    del words
    refused("buffer of 0", first_word_at, address)


def through_the_stack(index: int) -> int:
    holder = new_holder()
    holder.words = new_pair()
    holder.words[0] = 5
    return holder.words[index] if index >= 0 else holder.count


def test_the_stack():
    assert run(through_the_stack, 0) == 5
    refused("uninitialised", through_the_stack, 1)
    refused("uninitialised", through_the_stack, -1)
    refused("leaves a buffer of 16", through_the_stack, 2)


def thaw(section: Section, data: Bytes) -> None:
    section.data = data


def test_a_frozen_struct():
    refused("frozen", thaw, Section(), b"")


def calculate(which: int, a: int, b: int) -> int:
    if which == 0:
        return (a + b) & 1
    if which == 1:
        a -= b
        return a & 1
    if which == 2:
        return a * b >> 8
    if which == 3:
        return (-a | abs(b)) & 1
    if which == 4:
        return a // b
    if which == 5:
        return a << b
    return a >> b if which == 6 else ~(a < b)


@pytest.mark.parametrize(
    ("which", "sound", "faulty"),
    [
        (0, (HIGH, 0), (HIGH, 1)),
        (1, (-1, HIGH), (-2, HIGH)),
        (2, (-(2**32), 2**31), (2**32, 2**31)),
        (3, (LOW + 1, 0), (LOW, 0)),
        (3, (0, LOW + 1), (0, LOW)),
        (4, (LOW, 1), (LOW, -1)),
        (5, (HIGH, 63), (1, 64)),
        (6, (1, 0), (1, -1)),
    ],
)
def test_arithmetic(which, sound, faulty):
    run(calculate, which, *sound)
    refused("overflows|shift", calculate, which, *faulty)


def test_the_complement_of_a_bool():
    refused("ambiguous", calculate, 7, 0, 1)


def sign(number: int) -> int:
    """A docstring is no line."""
    if number < 0:
        return -1
    return 1


def test_the_lines_that_ran():
    run(sign, 4)
    assert lines_of(sign) - lines_run[sign] == {sign.__code__.co_firstlineno + 3}
