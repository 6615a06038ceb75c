"""Python's own values as a `@shortcut` takes them, and the arrays that it gives back.

A kernel never sees an object. Its arguments are described to it before it runs, and its `Answer` is
turned into arrays afterwards: by `cpython` for compiled code, and here for the interpreter.
"""

import math
import struct as packing
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tgstore.jit.dialect.structs import Bytes, Words, struct

ABSENT, OPEN, OTHER, INTEGER, FLOAT, TEXT, DATETIME, TICKS = range(8)
UNITS = ("Y", "M", "W", "B", "D", "h", "m", "s", "ms", "us", "ns", "ps", "fs", "as")
"""NumPy's, by its own numbers. The kind of a datetime64 is TICKS plus that of its unit."""
UNKNOWN_ZONE, NAIVE, ZONED = range(3)
ROOM = 1 << 17


@struct
class Value:
    """None is ABSENT, and what does not fit this table is OTHER.

    Kind            number                      data
    INTEGER         The value
    FLOAT           Its bits
    TEXT            The size of `data`          UTF-8
    DATETIME        Its zone's offset in µs     Year (2 bytes), month, day, h, m, s, µs (3 bytes)
    TICKS and on    The value

    A subclass is OTHER too, but a datetime with `to_datetime64`, as pandas has, counts as that.
    """

    kind: int
    number: int
    zone: int  # NumPy's datetimes do not tell whether they have one
    data: Bytes


@struct
class Pair:
    """The items of a tuple of two. For None both are ABSENT; an item that is None is OPEN."""

    first: Value
    second: Value


@struct
class Answer:
    """`arrays` arrays of one shape lie end to end in `words`; a `width` of 0 means one dimension.

    The first `texts` of them hold strings: each word is where one ends in `text`. If the kernel
    leaves no array, or a string is not UTF-8, its caller gets the number that it returns.
    """

    room: Words  # ROOM words, for this call alone
    arrays: int
    texts: int
    rows: int
    width: int
    words: Words
    text: Bytes


class Description(NamedTuple):
    """The fields of a `Value`."""

    kind: int
    number: int = 0
    zone: int = UNKNOWN_ZONE
    data: bytes = b""


def describe(value: Any) -> Description:
    kind = type(value)
    if value is None:
        return Description(ABSENT)
    if kind in (int, np.int64, np.int32) and -(2**63) <= value < 2**63:
        return Description(INTEGER, int(value))
    if kind in (float, np.float64):
        return Description(FLOAT, packing.unpack("q", packing.pack("d", value))[0])
    if kind is np.datetime64:
        unit, count = np.datetime_data(value.dtype)
        if count == 1 and unit in UNITS:
            return Description(TICKS + UNITS.index(unit), int(value.view(np.int64)))
    with suppress(UnicodeEncodeError, AttributeError):
        if kind in (str, np.str_):
            return Description(TEXT, len(text := value.encode()), data=text)
        if issubclass(kind, datetime):
            return _describe_datetime(value)
    return Description(OTHER)


def _describe_datetime(value: Any) -> Description:
    zone = NAIVE if value.tzinfo is None else ZONED
    if type(value) is not datetime:
        ticks = value.to_datetime64()
        if type(ticks) is not np.datetime64:
            return Description(OTHER)
        return describe(ticks)._replace(zone=zone)
    offset = timedelta() if zone == NAIVE else value.utcoffset()
    if type(offset) is not timedelta:
        return Description(OTHER)
    fields = value.year, value.month, value.day, value.hour, value.minute, value.second
    data = packing.pack(">H5B", *fields) + value.microsecond.to_bytes(3)
    return Description(DATETIME, offset // timedelta.resolution, zone, data)


def describe_pair(pair: Any) -> list[Description]:
    if pair is None:
        return [describe(None)] * 2
    if type(pair) is not tuple or len(pair) != 2:
        return [Description(OTHER)] * 2
    return [Description(OPEN) if item is None else describe(item) for item in pair]


def result_of(answer: Any, number: int) -> Any:
    """One array, a tuple of several, or `number`."""
    if not answer.arrays:
        return number
    shape = (answer.rows, answer.width) if answer.width else (answer.rows,)
    size = math.prod(shape)
    words = [answer.words[at] for at in range(answer.arrays * size)]
    ends = words[: answer.texts * size]
    try:
        texts = [_text(answer, begin, end) for begin, end in pairwise([0, *ends])]
    except UnicodeDecodeError:
        return number
    arrays = []
    for index in range(answer.arrays):
        items, dtype = (texts, "O") if index < answer.texts else (words, "int64")
        arrays.append(np.empty(shape, dtype))
        arrays[-1].ravel()[:] = np.fromiter(items[index * size :], dtype, size)
    return tuple(arrays) if len(arrays) > 1 else arrays[0]


def _text(answer: Any, begin: int, end: int) -> str:
    return bytes(answer.text[at] for at in range(begin, end)).decode()
