"""Python's own values as a `@shortcut` takes them, and the arrays that it gives back.

A kernel never sees an object. Its arguments are described to it before it runs, and its `Answer` is
turned into arrays afterwards: by `cpython` for compiled code, and here for the interpreter.
"""

import struct as packing
from datetime import UTC, datetime
from typing import Any

import numpy as np

from tgstore.jit.structs import Bytes, Words, struct

ABSENT, OTHER, INTEGER, FLOAT, TEXT, NAIVE_DATETIME, UTC_DATETIME, TICKS = range(8)
UNITS = ("Y", "M", "W", "B", "D", "h", "m", "s", "ms", "us", "ns", "ps", "fs", "as")
"""NumPy's, by its own numbers. The kind of a datetime64 is TICKS plus that of its unit."""
ROOM = 1 << 17


@struct
class Value:
    """| Kind | `number` | `data` |
    | INTEGER, TICKS and on | The value | |
    | FLOAT | Its bits | |
    | TEXT | The size of `data` | UTF-8 |
    | NAIVE_DATETIME, UTC_DATETIME | | Year in 2 bytes, month, day, hour, minute, second, µs in 3 |

    None is ABSENT. A subclass, or a value that does not fit, is OTHER.
    """

    kind: int
    number: int
    data: Bytes


@struct
class Pair:
    """The items of a tuple of two. For None both are ABSENT, and otherwise neither is."""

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


def describe(value: Any) -> tuple[int, int, bytes]:
    """The fields of its `Value`."""
    kind = type(value)
    if value is None:
        return ABSENT, 0, b""
    if kind in (int, np.int64, np.int32) and -(2**63) <= value < 2**63:
        return INTEGER, int(value), b""
    if kind in (float, np.float64):
        return FLOAT, packing.unpack("q", packing.pack("d", value))[0], b""
    if kind in (str, np.str_):
        try:
            return TEXT, len(text := value.encode()), text
        except UnicodeEncodeError:
            pass
    if kind is datetime and (value.tzinfo is None or value.tzinfo is UTC):
        fields = packing.pack(">H5B", *value.timetuple()[:6]) + value.microsecond.to_bytes(3)
        return UTC_DATETIME if value.tzinfo else NAIVE_DATETIME, 0, fields
    if kind is np.datetime64:
        unit, count = np.datetime_data(value.dtype)
        if count == 1 and unit in UNITS:
            return TICKS + UNITS.index(unit), int(value.view(np.int64)), b""
    return OTHER, 0, b""


def describe_pair(pair: Any) -> list[tuple[int, int, bytes]]:
    if pair is None:
        return [describe(None)] * 2
    items = pair if type(pair) is tuple and len(pair) == 2 else (None, None)
    return [(OTHER, 0, b"") if item is None else describe(item) for item in items]


def result_of(answer: Any, number: int) -> Any:
    """One array, a tuple of several, or `number`."""
    size, arrays, begin = answer.rows * max(answer.width, 1), [], 0
    for index in range(answer.arrays):
        items = [answer.words[index * size + at] for at in range(size)]
        for at, end in enumerate(items if index < answer.texts else ()):
            try:
                items[at], begin = (
                    bytes(map(answer.text.__getitem__, range(begin, end))).decode(),
                    end,
                )
            except UnicodeDecodeError:
                return number
        array = np.empty(
            (answer.rows, answer.width) if answer.width else size,
            object if index < answer.texts else np.int64,
        )
        array.ravel()[:] = np.fromiter(items, array.dtype, size)
        arrays.append(array)
    return tuple(arrays) if len(arrays) > 1 else arrays[0] if arrays else number
