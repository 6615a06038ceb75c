"""Lengths of time in the units of a store's keys."""

import math
import re
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from tgstore.values.times import FOREVER, TimeType, clock
from tgstore.values.times.instants import is_integer

_TEXT = r"([+-]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][+-]?\d{1,3})?) *([a-zA-Zµ]*)"
_SPELLINGS = {
    "W": "w W week weeks",
    "D": "d D day days",
    "h": "h H hr hrs hour hours",
    "m": "m min mins minute minutes",
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs milli millis millisecond milliseconds",
    "us": "us µs usec usecs micro micros microsecond microseconds",
    "ns": "ns nsec nsecs nano nanos nanosecond nanoseconds",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
"""NumPy's name for each way to write a unit."""

_AMOUNT = r"\d{1,12}(?:\.\d{1,9})?"
ISO_LENGTH = (
    rf"P(?:(?P<W>{_AMOUNT})W)?(?:(?P<D>{_AMOUNT})D)?"
    rf"(?:T(?:(?P<h>{_AMOUNT})H)?(?:(?P<m>{_AMOUNT})M)?(?:(?P<s>{_AMOUNT})S)?)?"
)
"""ISO 8601's PT5M, with a group for each unit. Months and years have no fixed length."""

_CALENDAR_TEXT = r"(?:\+?(\d{1,18}) *)?([a-zA-Z]+)"
_CALENDAR_SPELLINGS = {
    (0, 1): "d D day days",
    (0, 7): "w W week weeks",
    (1, 0): "M mo month months",
    (3, 0): "q Q quarter quarters",
    (12, 0): "y Y year years",
}
_CALENDAR_UNITS = {w: unit for unit, words in _CALENDAR_SPELLINGS.items() for w in words.split()}


class Stride(NamedTuple):
    """One of the three is not 0. Months and days are those of the calendar."""

    months: int = 0
    days: int = 0
    fixed: Any = 0

    def times(self, factor: int) -> "Stride":
        return Stride(*(part * factor for part in self))


class CalendarLength(NamedTuple):
    number: int
    unit: Stride


def calendar_length(value: Any) -> CalendarLength | None:
    """For a whole number of days, weeks, months, quarters or years, such as "3mo"."""
    if isinstance(value, np.timedelta64) and (months := clock.tick(value.dtype)[1]):
        return CalendarLength(int(value.view(np.int64)), Stride(months))
    found = re.fullmatch(_CALENDAR_TEXT, value.strip()) if isinstance(value, str) else None
    if found and found[2] in _CALENDAR_UNITS:
        return CalendarLength(int(found[1] or 1), Stride(*_CALENDAR_UNITS[found[2]]))
    return None


def length(time_type: TimeType, value: Any) -> int | float:
    """A duration that is not negative, in key units; a float for a store of floats.

    Beside datetimes it is a timedelta, text such as "20s", or a number of seconds.
    """
    if type(value) is int and value == 0:
        return 0.0 if time_type.kind == "float" else 0
    amount, attoseconds = _amount(value)
    if amount < 0:
        raise ValueError(f"a duration cannot be negative, and {value!r} is")
    if time_type.kind == "datetime":
        tick = clock.tick(time_type.unit or "")[0]
        if amount and not tick:
            raise ValueError("this store counts in months or years, which have no fixed length")
        amount = amount * (attoseconds or clock.SECOND) / (tick or 1)
    elif attoseconds:
        raise TypeError(f"this store's times are plain numbers, so give a number, not {value!r}")
    if time_type.kind == "float":
        if amount >= 2**1024 - 2**970 or (is_integer(value) and float(amount) != amount):
            raise ValueError(f"the duration {value!r} is not a value that a float can hold")
        return float(value if isinstance(value, np.floating) else amount)
    if isinstance(value, float | np.floating) and time_type.kind == "int" and value % 1 == 0:
        amount = int(value)  # past 2**53 a float does not print as its own value
    if amount.denominator != 1:
        raise ValueError(
            f"the duration {value!r} is not a whole number of this store's time steps "
            f"({time_type.describe()})"
        )
    if amount > FOREVER:
        raise ValueError(f"the duration {value!r} is too long for {time_type.describe()}")
    return int(amount)


def _amount(value: Any) -> tuple[Any, int]:
    """A Fraction, and the attoseconds in its unit; 0 for a plain number."""
    from fractions import Fraction

    if hasattr(value, "to_timedelta64"):  # pandas keeps nanoseconds beside the timedelta
        value = value.to_timedelta64()
    if isinstance(value, timedelta):
        return Fraction(clock.from_timedelta(value)), 1
    if isinstance(value, np.timedelta64):
        if np.isnat(value) or not clock.tick(value.dtype)[0]:
            raise ValueError(f"{value!r} has no fixed length")
        return Fraction(int(value.view(np.int64))), clock.tick(value.dtype)[0]
    if is_integer(value):
        return Fraction(int(value)), 0
    if isinstance(value, float | np.floating):
        if not math.isfinite(value):
            raise ValueError(f"a duration must be finite, not {value!r}")
        return Fraction(str(value)), 0  # as printed, so that 0.1 seconds are 100 ms
    if not isinstance(value, str):
        raise TypeError(f"a duration is a number, a timedelta or text, not {type(value).__name__}")
    if (iso := re.fullmatch(ISO_LENGTH, value.strip())) and any(iso.groups()):
        parts = iso.groupdict("0").items()
        return sum(Fraction(amount) * clock.ATTOSECONDS[unit] for unit, amount in parts), 1
    found = re.fullmatch(_TEXT, value.strip())
    if not found or (found[2] and found[2] not in UNITS):
        raise ValueError(f"{value[:80]!r} is not a duration, such as 20, 20s, 5min, 2h, 1d or PT5M")
    return Fraction(found[1]), clock.ATTOSECONDS[UNITS[found[2]]] if found[2] else 0
