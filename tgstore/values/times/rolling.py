"""A range of time as a row of windows.

Each side is worked out exactly from the range's start, so nothing drifts, and windows whose size is
their step meet without a gap.
"""

import math
import re
import sys
from collections.abc import Iterator
from datetime import UTC, tzinfo
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock, zones
from tgstore.values.times.durations import length
from tgstore.values.times.instants import Exact, exact
from tgstore.values.times.windows import pair_of, window

_CALENDAR_TEXT = r"(?:\+?(\d{1,18}) *)?([a-zA-Z]+)"
_SPELLINGS = {
    (0, 1): "d D day days",
    (0, 7): "w W week weeks",
    (1, 0): "M mo month months",
    (3, 0): "q Q quarter quarters",
    (12, 0): "y Y year years",
}
_CALENDAR_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


class _Stride(NamedTuple):
    """One of the three is not 0. Months and days are those of the calendar."""

    months: int = 0
    days: int = 0
    fixed: Exact = 0

    def times(self, factor: int) -> "_Stride":
        return _Stride(*(part * factor for part in self))


def rolling(
    time_type: TimeType, extent: tuple[int, int] | None, size: Any, step: Any, during: Any
) -> Iterator[tuple[Any, Any]]:
    """`extent` is the keys `[first, stop)` that stand in for an open side; None without contacts.

    The arguments are checked at once.
    """
    width = _stride(time_type, size, "size")
    stride = width if step is None else _stride(time_type, step, "step")
    window(time_type, during=during)
    sides = (None, None) if during is None else pair_of("during", during)
    if extent is None and any(side is None for side in sides):
        return iter(())
    first, stop = (
        _from_key(time_type, key) if side is None else exact(time_type, side)
        for side, key in zip(sides, extent or (0, 0), strict=True)
    )
    if first >= stop:
        return iter(())
    if time_type.kind == "datetime":
        _datetime(time_type, first), _datetime(time_type, stop)
        zone = UTC if width.fixed and stride.fixed else _zone(time_type)
        pairs = _pairs(first, stop, width, stride, zone)
        return ((_datetime(time_type, a), _datetime(time_type, b)) for a, b in pairs)
    if max(abs(first), abs(stop)) > sys.float_info.max:
        raise ValueError(f"windows need a finite range, not ({first}, {stop}); give it in during")
    if time_type.kind == "int" and first % 1 == 0:
        pairs = _pairs(int(first), int(stop) if stop % 1 == 0 else stop, width, stride, UTC)
        return iter(pairs)
    return _float_pairs(float(first), float(stop), width, stride)


def _pairs(
    first: Exact, stop: Exact, width: _Stride, stride: _Stride, zone: tzinfo
) -> Iterator[tuple[Exact, Exact]]:
    for number in count():
        offset = stride.times(number)
        a = _moved(first, zone, offset)
        if a >= stop:
            return
        if width.fixed or stride.fixed:
            b = _moved(a, zone, width)
        elif width.months and stride.months:  # or the month after 28 February would end on a 28th
            b = _moved(first, zone, _Stride(offset.months + width.months))
        else:
            b = _moved(first, zone, offset, width)
        if a < b:  # a zone may skip a whole day
            yield a, min(b, stop)


def _moved(time: Exact, zone: tzinfo, *strides: _Stride) -> Exact:
    if not any(stride.months or stride.days for stride in strides):
        return time + sum(stride.fixed for stride in strides)
    wall = zones.to_wall(time, zone)
    for stride in strides:
        wall = clock.add_months(wall, stride.months) + stride.days * clock.DAY
    return zones.from_wall(wall, zone)


def _float_pairs(
    first: float, stop: float, width: _Stride, stride: _Stride
) -> Iterator[tuple[float, float]]:
    """Floats count as they print, so that three steps of 0.1 end at 0.3."""
    largest = max(abs(first), abs(stop))
    for name, given in (("size", width), ("step", stride)):
        if given.fixed < math.ulp(largest):
            raise ValueError(f"{name} is too small for floats to tell apart near {largest}")
    pairs = _pairs(Fraction(str(first)), Fraction(str(stop)), width, stride, UTC)
    return ((float(a), float(b)) for a, b in pairs if float(a) < float(b))


def _stride(time_type: TimeType, value: Any, name: str) -> _Stride:
    try:
        stride = _calendar_stride(value)
        if stride is None:
            amount = length(time_type, value)
            tick = clock.tick(time_type.unit)[0] if time_type.unit else 1
            stride = _Stride(
                fixed=Fraction(str(amount)) if type(amount) is float else amount * tick
            )
        elif time_type.kind != "datetime":
            raise TypeError(
                f"this store's times are plain numbers, so give a number, not {value!r}"
            )
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if max(stride) <= 0:
        raise ValueError(f"{name} must be more than 0, not {value!r}")
    return stride


def _calendar_stride(value: Any) -> _Stride | None:
    if isinstance(value, np.timedelta64) and (months := clock.tick(value.dtype)[1]):
        return _Stride(months * int(value.view(np.int64)))
    found = re.fullmatch(_CALENDAR_TEXT, value.strip()) if isinstance(value, str) else None
    if found and found[2] in _CALENDAR_UNITS:
        return _Stride(*_CALENDAR_UNITS[found[2]]).times(int(found[1] or 1))
    return None


def _zone(time_type: TimeType) -> tzinfo:
    zone = zones.zone_info(time_type.zone or "UTC")
    if zone is None:
        raise ValueError(
            f"this system does not know the days of the zone {time_type.zone}; install tzdata, or "
            'give size and step a fixed length, such as "24h"'
        )
    return zone


def _from_key(time_type: TimeType, key: int) -> Exact:
    if time_type.unit:
        return clock.from_ticks(key, time_type.unit)
    return time_type.from_keys(np.array([key])).item()


def _datetime(time_type: TimeType, instant: int) -> np.datetime64:
    """In the store's unit, unless that cannot hold it."""
    for unit in (time_type.unit or "", clock.unit_of(instant)):
        ticks, is_whole = clock.to_ticks(instant, unit)
        if is_whole and EARLIEST < ticks <= FOREVER:
            return np.datetime64(ticks, unit)  # type: ignore[call-overload]
    raise ValueError("during has a time that is too fine, for its year, to be a datetime64")
