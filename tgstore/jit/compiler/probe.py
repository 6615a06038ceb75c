"""Tests the native wrapper on this CPython and NumPy, against its twin in Python."""

from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from tgstore.jit.dialect.decorators import inline, shortcut
from tgstore.jit.dialect.objects import DATETIME, OTHER, TEXT, Answer, Pair, Value
from tgstore.jit.dialect.structs import Bytes, Words

_WIDTH = 16
_SIZE = 3 * _WIDTH


class _Timestamp(datetime):
    def to_datetime64(self) -> np.datetime64:
        return np.datetime64(-(2**40), "ns")


@inline
def _note(value: Value, out: Words) -> None:
    out[0] = value.kind
    if value.kind > OTHER:
        out[1], out[2] = value.number, value.zone
    size = 10 if value.kind == DATETIME else value.number if value.kind == TEXT else 0
    for index in range(min(size, 10)):
        out[3 + index] = value.data[index]


@shortcut
def echo(
    answer: Answer, value: Value, pair: Pair, number: int, flag: bool, real: float, text: Bytes
) -> int:
    """Gives an array that begins with the first `number` bytes of `text`, and one of the rest."""
    notes = answer.room + _SIZE
    for index in range(_SIZE):
        answer.room[index], notes[index] = number, 0
    _note(value, notes)
    _note(pair.first, notes + _WIDTH)
    _note(pair.second, notes + 2 * _WIDTH)
    notes[_SIZE - 2], notes[_SIZE - 1] = int(flag), int(real)
    answer.arrays, answer.texts, answer.rows, answer.width = 2, 1, 3, _WIDTH
    answer.words, answer.text = answer.room, text
    return 0


def agree(native: Callable[..., Any], twin: Callable[..., Any]) -> bool:
    """Whether two wrappers of `echo` read and make every kind of object alike."""
    moment = datetime(2024, 2, 29, 23, 58, 57, 654_321)
    west = timezone(-timedelta(hours=3, microseconds=5))
    values: list[Any] = [None, b"other", -(2**62), 2**63, np.int64(-(2**40)), np.int32(-7), -0.1]
    values += [np.float64(1e300), "né", np.str_("é"), np.datetime64(-5, "ms")]
    values += [np.datetime64(3, ("s", 7))]
    values += [moment, moment.replace(tzinfo=west), _Timestamp(2024, 1, 1, tzinfo=west)]
    text = np.frombuffer("é".encode(), np.uint8)

    def answers(wrapper: Callable[..., Any]) -> list[Any]:
        found = (wrapper(value, (1, value), 2, value is None, -1e15, text) for value in values)
        return [(array.dtype, array.tolist()) for arrays in found for array in arrays]

    expected = answers(twin)
    try:
        return answers(native) == expected
    except Exception:
        return False
