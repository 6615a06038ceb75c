"""What compiled code reads of Python's objects and makes of an answer, against the interpreter."""

import enum
import sys
import tracemalloc
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_ways import ways

from tgstore.jit import Bytes, Words, entry, inline, shortcut
from tgstore.jit.dialect import objects
from tgstore.jit.dialect.objects import (
    ABSENT,
    DATETIME,
    OTHER,
    ROOM,
    TEXT,
    Answer,
    Pair,
    Value,
)
from tgstore.threads import Threads


class Text(str):
    pass


class Moment(datetime):
    """Its `to_datetime64` gives, or raises, what it is told to."""

    def to_datetime64(self):
        if isinstance(self.result, BaseException):
            raise self.result
        return self.result


def moment(result):
    made = Moment(2024, 1, 1)
    made.result = result
    return made


class Nowhere(tzinfo):
    def utcoffset(self, _):
        return None


int64 = st.integers(-(2**63), 2**63 - 1)
units = st.sampled_from(["7s", *(unit for unit in objects.UNITS if unit != "B")])
ODD = [None, True, np.True_, np.uint64(3), np.int8(3), np.float32(1), b"a", Text("a"), "\ud800"]
ODD += [enum.IntEnum("Kind", "one").one, date(2024, 1, 1), pd.Timestamp(0), pd.NaT, [1, 2], (1, 2)]
ODD += [np.array(3), np.timedelta64(1, "s"), np.datetime64("NaT", "s"), -1, 2**63, -(2**63) - 1]
ODD += [moment(3), moment(AttributeError()), datetime(2024, 1, 1, tzinfo=Nowhere())]
offsets = st.timedeltas(timedelta(hours=-23), timedelta(hours=23)).map(timezone)
zones = st.sampled_from([None, UTC, ZoneInfo("Europe/Paris")]) | offsets
values = st.one_of(
    int64,
    int64.map(np.int64),
    st.integers(-(2**31), 2**31 - 1).map(np.int32),
    st.floats(),
    st.floats().map(np.float64),
    st.text(max_size=5),
    st.text(max_size=5).map(np.str_),
    st.datetimes(timezones=zones),
    st.builds(pd.Timestamp, st.integers(-(2**60), 2**60), tz=st.sampled_from([None, "Asia/Tokyo"])),
    st.builds(np.datetime64, int64, units),
    st.sampled_from(ODD),
)


@inline
def _note(value: Value, out: Words) -> None:
    out[0] = value.kind
    if value.kind > OTHER:
        out[1], out[2] = value.number, value.zone
    for index in range(10 if value.kind == DATETIME else value.number if value.kind == TEXT else 0):
        out[3 + index] = value.data[index]


@entry
def note(value: Value, pair: Pair, out: Words) -> None:
    _note(value, out)
    _note(pair.first, out + 32)
    _note(pair.second, out + 64)


@settings(max_examples=600)
@given(values, values | st.tuples(values, values) | st.tuples(values, values, values))
def test_arguments_are_described_alike(value, pair):
    outputs = np.zeros((3, 96), np.int64)
    for way, out in zip(ways(note), outputs, strict=True):
        way(value, pair, out)
    assert outputs[0].tolist() == outputs[1].tolist() == outputs[2].tolist()
    assert (outputs[0, [0, 32, 64]] == ABSENT).tolist() == [value is None, *[pair is None] * 2]


@pytest.mark.parametrize("signal", [KeyboardInterrupt, TimeoutError])
def test_an_interrupt_while_reading_an_argument_gets_through(signal):
    for way in ways(note):
        with pytest.raises(signal):
            way(1, (1, moment(signal())), np.zeros(96, np.int64))


@shortcut
def give(
    answer: Answer, words: Words, text: Bytes, arrays: int, texts: int, rows: int, width: int
) -> int:
    for index in range(arrays * rows * max(width, 1)):
        answer.room[index] = words[index]
    answer.room[ROOM - 1] = 0
    answer.words, answer.text, answer.rows, answer.width = answer.room, text, rows, width
    answer.arrays, answer.texts = arrays, texts
    return -7


@given(st.integers(1, 3), st.integers(0, 3), st.integers(0, 3), st.integers(0, 2), st.data())
def test_an_answer_becomes_arrays_that_own_their_memory(arrays, texts, rows, width, data):
    shape, size, texts = (
        (rows, width) if width else (rows,),
        rows * max(width, 1),
        min(texts, arrays),
    )
    labels = data.draw(st.tuples(*[st.text(max_size=3)] * (texts * size)))
    numbers = data.draw(st.tuples(*[int64] * ((arrays - texts) * size)))
    ends = np.cumsum([len(label.encode()) for label in labels], dtype=np.int64)
    words = np.append(ends, np.array(numbers, np.int64))
    for way in ways(give):
        found = way(words, "".join(labels).encode(), arrays, texts, rows, width)
        assert isinstance(found, tuple) == (arrays > 1)
        found = found if arrays > 1 else [found]
        assert [array.dtype for array in found] == [object] * texts + [np.int64] * (arrays - texts)
        assert all(a.shape == shape and a.flags.owndata and a.flags.writeable for a in found)
        assert [item for array in found for item in array.ravel().tolist()] == [*labels, *numbers]


@pytest.mark.parametrize("arrays", [0, 1, 2])
def test_without_arrays_or_utf8_the_number_is_given(arrays):
    for way in ways(give):
        assert way(np.arange(1, 5), b"abc\xff"[-2 * arrays :], arrays, arrays, 2, 0) == -7


def test_nothing_leaks():
    words, held = np.arange(2, 18, 2), [10**12, "é" * 9, datetime(2024, 1, 1), 2**70, np.int64(9)]
    held += [datetime(2024, 1, 1, tzinfo=UTC), moment(np.datetime64(1, "s")), pd.Timestamp(1)]
    native_give, native_note, out = ways(give)[0], ways(note)[0], np.zeros(96, np.int64)

    rounds = 2000

    def calls():
        for _ in range(rounds):
            for arrays, text in ((1, b"ab" * 8), (3, b"ab" * 8), (3, b"abababa\xff")):
                native_give(words, text, np.int64(arrays), 2, 2, 0)
            for value in held:
                native_note(value, (value, value), out)

    calls()
    watched = [
        *held,
        held[-2].result,
        UTC.utcoffset(None),
        words,
        np.dtype(np.int64),
        np.dtype(object),
    ]
    counts, nones = list(map(sys.getrefcount, watched)), sys.getrefcount(None)
    tracemalloc.start()
    try:
        calls()
        # A leak would keep an object, of 16 bytes or more, in each round. Other threads count too.
        assert tracemalloc.get_traced_memory()[0] < 12 * rounds
    finally:
        tracemalloc.stop()
    assert list(map(sys.getrefcount, watched)) == counts
    assert abs(sys.getrefcount(None) - nones) < rounds // 2


def test_calls_that_overlap_have_rooms_of_their_own():
    native = ways(give)[0]

    def ask(number):
        words = np.full(50_000, number)
        return all((native(words, b"", 1, 0, len(words), 0) == number).all() for _ in range(200))

    with Threads() as pool:
        calls = [pool.submit(ask, number) for number in range(4)]
    assert all(call.result() for call in calls)
