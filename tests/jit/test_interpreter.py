"""The interpreter against the compiler, on the same source."""

import ctypes

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from kernel_ways import ways

from tgstore.jit import (
    Bytes,
    Words,
    address_of,
    entry,
    inline,
    jit,
    on_stack,
    struct,
    switch,
    words_on_stack,
)
from tgstore.jit.dialect import intrinsics
from tgstore.jit.dialect.decorators import subroutines
from tgstore.jit.interpreter import twins

LOW, HIGH = -(2**63), 2**63 - 1
EDGES = [LOW, LOW + 1, -(2**53) - 1, -65, -1, 0, 1, 63, 64, 2**53 + 1, 2**62, HIGH]
words = st.sampled_from(EDGES) | st.integers(LOW, HIGH) | st.integers(-300, 300)
NUMPY_CONSTANT, TABLE = np.int64(2**62), (3, 5, 8)


def assert_all_write_the_same(kernel, *arguments):
    outputs = np.zeros((3, 32), np.int64)
    for way, out in zip(ways(kernel), outputs, strict=True):
        way(*arguments, out)
    assert outputs[0].any() and outputs[0].tolist() == outputs[1].tolist() == outputs[2].tolist()


@inline
def inverted(word: int) -> int:
    return ~word


@jit
def is_less(a: int, b: int) -> int:
    return a < b


@entry
def operators(a: int, b: int, out: Words) -> None:
    bits = b & 63
    out[0], out[1], out[2] = a << bits, a >> bits, (a << bits) >> bits
    if a != LOW or b != -1:
        out[3], out[4] = a // b, a % b
    out[5] = (a < b) + (a <= b) - (a == 0)
    out[6] = (a < b) << bits
    out[7], out[8] = inverted(a < b), ~is_less(a, b)
    out[9], out[10] = a and b, a or not b
    out[11] = a
    out[11] <<= bits
    out[12] = -(a < b) & (1 << 63) - 1
    out[13] = NUMPY_CONSTANT << 1 | TABLE[bits % 3]
    out[14] = intrinsics.bits_from_float(a / b if a or b else 0.5)
    out[15] = int((a >> 2) * 0.75)
    out[16] = min(a, b, 7) ^ max(a, b) ^ abs(a >> 1)
    intrinsics.as_bytes(out + 17)[1] = a
    while bits:
        bits >>= 1
        out[18 + (bits & 1)] += 1


@settings(max_examples=400)
@given(words, words)
@example(5, 0)
@example(2**53 + 1, 3)
def test_operators(a, b):
    assert_all_write_the_same(operators, a, b)


@entry
def each_intrinsic(a: int, b: int, c: int, data: Bytes, out: Words) -> None:
    out[0] = intrinsics.popcount(a)
    out[1], out[2] = intrinsics.trailing_zeros(a), intrinsics.leading_zeros(a)
    out[3] = min(intrinsics.select_bit(a, b & 63), 63)
    out[4] = intrinsics.shift_right(a, b)
    out[5], out[6] = intrinsics.unsigned_min(a, b), intrinsics.unsigned_below(a, b)
    out[7], out[8] = intrinsics.wrapping_add(a, b), intrinsics.wrapping_subtract(a, b)
    out[9], out[10] = intrinsics.wrapping_multiply(a, b), intrinsics.saturating_add(a, b)
    out[11] = intrinsics.choose(a < b, b, c)
    out[12] = intrinsics.load_word(data, a & 7)
    intrinsics.store_word(intrinsics.as_bytes(out + 13), b & 7, a)
    intrinsics.prefetch(data, a)
    out[15] = intrinsics.join_septets(a)
    out[16] = intrinsics.bytes_in_range(data, 3, a, b, c)
    out[17] = intrinsics.sum_septets(data, 5, a)
    out[19] = intrinsics.next_line(out + 20)[0] + 1
    out[18] = intrinsics.bits_from_float(-intrinsics.float_from_bits(a & ~(1 << 52)))


@settings(max_examples=400)
@given(words, words, words, st.binary(min_size=72, max_size=72))
def test_intrinsics(a, b, c, data):
    assert_all_write_the_same(each_intrinsic, a, b, c, data)


@entry
def eights(a: int, b: int, c: int, data: Bytes, out: Words) -> None:
    intrinsics.spread_eight(data, a & 63, b % 58, c, out)
    for first in range(8, 24, 8):
        intrinsics.unpack_eight(data, a & 63, b % 58, out + first)
    out[24] = intrinsics.accumulate_eight(out + 8, a, c)
    intrinsics.scale_eight(out + 16, c, out + 8, b)
    out[25], out[26] = intrinsics.eight_at_least(out + 16, a), intrinsics.eight_equal(out, out[3])


@settings(max_examples=200)
@given(words, words, words, st.binary(min_size=72, max_size=72))
def test_intrinsics_on_eight_words(a, b, c, data):
    assert_all_write_the_same(eights, a, b, c, data)


def test_every_intrinsic_has_a_twin():
    names = {function.__name__ for function, role in subroutines if role == "intrinsic"}
    assert len(names) > 20 and names <= vars(twins).keys()


@struct
class Shelf:
    values: Words
    address: int


@struct
class Cupboard:
    count: int
    shelf: Shelf


new_shelf, new_pair = on_stack(Shelf), words_on_stack(2)


def adding(amount):
    @inline
    def add(number: int) -> int:
        return number + amount

    return add


add_one, add_ten = adding(1), adding(10)
add_one.__qualname__ = "add_one"  # numba names the code after it
add = switch([add_one, add_ten])


@entry
def rummage(cupboard: Cupboard, out: Words) -> None:
    shelf = new_shelf()
    shelf.values = new_pair() + 1
    shelf.values[-1], shelf.values[0] = cupboard.shelf.values[1], cupboard.count
    out[0], out[1] = shelf.values[-1], shelf.values[0]
    out[2] = intrinsics.words_at(cupboard.shelf.address)[2]
    for which in range(-1, 3):
        out[4 + which] = add(which, 100)


def test_structs_that_hold_addresses(monkeypatch):
    monkeypatch.setattr("tgstore.jit.dialect.modes.current", "checked")
    values = np.array([7, LOW, 9])
    cupboard = Cupboard(HIGH, Shelf(address_of(values), address_of(values)))
    monkeypatch.undo()
    for way in ways(rummage):
        out = np.ones(7, np.int64)
        way(cupboard, out)
        assert out.tolist() == [LOW, HIGH, 9, 0, 101, 110, 0]


@entry
def echo(number: int, flag: bool, data: Bytes) -> int:
    return number if flag else data[0]


def outcome(way, arguments):
    try:
        result = way(*arguments)
    except Exception as error:
        return type(error)
    return type(result), result


NUMBERS = [True, np.True_, np.int8(-3), np.uint64(HIGH), np.int64(LOW), 2.9, np.float32(-2.5)]
NUMBERS += [HIGH + 1, LOW - 1, np.uint64(2**63), None]
BUFFERS = [b"a", bytearray(b"b"), memoryview(b"c"), np.array([True]), (ctypes.c_int64 * 1)(5)]
BUFFERS += [np.array([7], "M8[s]"), np.ones((2, 2), np.int64), np.arange(9)[::2], [1], None]


@pytest.mark.parametrize(
    "arguments",
    [
        *((number, True, b"") for number in NUMBERS),
        *((1, flag, b"a") for flag in (0, 2, np.False_, None)),
        *((1, False, data) for data in BUFFERS),
        (1, True),
    ],
    ids=lambda arguments: "-".join(type(each).__name__ for each in arguments),
)
def test_arguments_are_taken_and_refused_alike(arguments):
    assert len({outcome(way, arguments) for way in ways(echo)}) == 1


def test_an_argument_beyond_int64_is_an_overflow_error():
    assert [outcome(way, (2**63, True, b"")) for way in ways(echo)] == [OverflowError] * 3
