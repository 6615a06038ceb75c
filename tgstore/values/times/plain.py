"""From the commonest types of a query's time to keys, inside a kernel.

`windows` is exact for every type, and takes microseconds to be so. This gives the same keys, or
leaves the time to it, and so never has an error to word.
"""

from functools import cache
from math import gcd

import numpy as np

from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, shortcut, struct
from tgstore.jit.dialect.intrinsics import bits_from_float
from tgstore.jit.dialect.objects import (
    ABSENT,
    DATETIME,
    FLOAT,
    INTEGER,
    NAIVE,
    OPEN,
    TEXT,
    TICKS,
    UNITS,
    ZONED,
    Answer,
    Pair,
    Value,
)
from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock

_EXACT_IN_A_FLOAT = 2**53
_GREATEST_FLOAT_BITS = 0x7FEFFFFFFFFFFFFF
_ZERO, _PLUS, _DASH, _COLON, _SPACE, _T, _Z = b"0+-: TZ"


@struct
class _Bounds:
    """The least key that is not before a time, and the least that is after it."""

    at: int
    after: int


_new_bounds = on_stack(_Bounds)


@cache
def scales_of(time_type: TimeType) -> np.ndarray:
    """For each kind of `Value`: the greatest size taken, a factor, a divisor, the zone needed."""
    scales = np.zeros((TICKS + len(UNITS), 4), np.int64)
    if time_type.kind == "int":
        scales[INTEGER] = FOREVER - 1, 1, 1, 0
    elif time_type.kind == "float":
        scales[INTEGER] = _EXACT_IN_A_FLOAT, 1, 1, 0
        scales[FLOAT] = _GREATEST_FLOAT_BITS, 1, 1, 0
    elif tick := clock.tick(time_type.unit or "")[0]:
        for kind, unit in (*enumerate(UNITS, TICKS), (DATETIME, "us"), (TEXT, "s")):
            given = clock.ATTOSECONDS.get(unit, 0)
            factor, divisor = given // gcd(given, tick), tick // gcd(given, tick)
            if given and max(factor, divisor) < FOREVER:
                zone = ZONED if time_type.zone else NAIVE
                scales[kind] = (FOREVER - 1) // factor, factor, divisor, zone
    return scales


@inline
def _days(year: int, month: int, day: int) -> int:
    """Since 1970. Years that begin in March have their leap day last."""
    year, month = year - (month < 3), (month + 9) % 12
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day
    return days - 719_469


@inline
def _microseconds(fields: Bytes) -> int:
    days = _days(fields[0] << 8 | fields[1], fields[2], fields[3])
    seconds = (days * 24 + fields[4]) * 3600 + fields[5] * 60 + fields[6]
    return seconds * 1_000_000 + (fields[7] << 16 | fields[8] << 8 | fields[9])


@jit
def _two_digits(text: Bytes, at: int, after: int, least: int, most: int) -> int:
    """-1 unless they follow the character `after`, if that is given, and lie within the limits."""
    tens, ones = text[at] - _ZERO, text[at + 1] - _ZERO
    is_number = 0 <= tens <= 9 and 0 <= ones <= 9 and (not after or text[at - 1] == after)
    return 10 * tens + ones if is_number and least <= 10 * tens + ones <= most else -1


@inline
def _offset(text: Bytes, size: int) -> int:
    if size != 25 or not (text[19] == _PLUS or text[19] == _DASH):
        return 0 if size == 20 and text[19] == _Z else EARLIEST
    hours, minutes = _two_digits(text, 20, 0, 0, 23), _two_digits(text, 23, _COLON, 0, 59)
    seconds = (60 * hours + minutes) * 60
    return EARLIEST if hours | minutes < 0 else seconds if text[19] == _PLUS else -seconds


@inline
def _seconds(text: Bytes, size: int, zone: int) -> int:
    """Of 2024-03-01 or 2024-03-01T09:30:00, or for a zone that with Z or +01:00; else EARLIEST."""
    offset = _offset(text, size) if zone == ZONED else 0 if size == 10 or size == 19 else EARLIEST
    if offset == EARLIEST:
        return EARLIEST
    century, year = _two_digits(text, 0, 0, 1, 99), _two_digits(text, 2, 0, 0, 99)
    month, day = _two_digits(text, 5, _DASH, 1, 12), _two_digits(text, 8, _DASH, 1, 31)
    hour = minute = second = 0
    if size > 10:
        hour = _two_digits(text, 11, _SPACE if text[10] == _SPACE else _T, 0, 23)
        minute, second = _two_digits(text, 14, _COLON, 0, 59), _two_digits(text, 17, _COLON, 0, 59)
    if century | year | month | day | hour | minute | second < 0:
        return EARLIEST
    year += 100 * century
    days = _days(year, month, day)
    if days >= _days(year + month // 12, month % 12 + 1, 1):
        return EARLIEST
    return (days * 24 + hour) * 3600 + minute * 60 + second - offset


@inline
def _float_key(bits: int) -> int:
    return -(bits & FOREVER) if bits < 0 else bits


@jit
def _read_time(scales: Words, time: Value, bounds: _Bounds) -> bool:
    scale = scales + 4 * time.kind
    if not scale[0] or (time.zone and time.zone != scale[3]):
        return False
    number = time.number
    if time.kind == DATETIME:
        number = _microseconds(time.data) - number
    elif time.kind == TEXT:
        number = _seconds(time.data, number, scale[3])
    elif time.kind == FLOAT:
        number = _float_key(number)
    if not -scale[0] <= number <= scale[0]:
        return False
    if time.kind == INTEGER and scales[4 * FLOAT]:
        number = _float_key(bits_from_float(float(number)))
    number, is_between = number * scale[1], False
    if scale[2] > 1:
        number, is_between = number // scale[2], number % scale[2] != 0
    bounds.at, bounds.after = number + is_between, number + 1
    return True


@inline
def _set(window: Words, start_from: int, start_before: int, sure_from: int, end_from: int) -> None:
    window[0], window[1], window[2], window[3] = start_from, start_before, sure_from, end_from


@entry
def read_window(
    scales: Words, at: Value, during: Pair, throughout: Pair, is_range: int, window: Words
) -> bool:
    """Write the four keys of `Parts.window`, or of `Parts.range`."""
    has_at, has_during = at.kind != ABSENT, during.first.kind != ABSENT
    a, b, pair = _new_bounds(), _new_bounds(), during if has_during else throughout
    given = has_at + has_during + (throughout.first.kind != ABSENT)
    if given != 1:
        _set(window, EARLIEST, FOREVER, EARLIEST, EARLIEST)
        return not given
    a.at, a.after, b.at, b.after = EARLIEST, EARLIEST, FOREVER, FOREVER
    first = at if has_at else pair.first
    if not ((has_during and first.kind == OPEN) or _read_time(scales, first, a)):
        return False
    if has_at:
        b.at = a.after
    elif not (has_during and pair.second.kind == OPEN) and not (
        _read_time(scales, pair.second, b) and a.after < b.after
    ):
        return False
    if is_range:
        _set(window, a.at, b.at, EARLIEST, EARLIEST)
    elif has_at or has_during:
        _set(window, EARLIEST, b.at, a.at, a.after)
    else:
        _set(window, EARLIEST, a.after, FOREVER, b.at)
    return True


@shortcut
def window_shortcut(
    answer: Answer, scales: Words, at: Value, during: Pair, throughout: Pair, is_range: int
) -> int:
    answer.words, answer.rows, answer.width, answer.texts = answer.room, 4, 0, 0
    answer.arrays = read_window(scales, at, during, throughout, is_range, answer.room)
    return 0
