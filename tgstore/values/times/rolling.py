"""A range of time as a row of windows.

Each side is worked out exactly from the range's start, so nothing drifts, and windows whose size is
their step meet without a gap.
"""

import math
import sys
from collections.abc import Iterator
from datetime import UTC, tzinfo
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock, zones
from tgstore.values.times.durations import Stride, calendar_length, length
from tgstore.values.times.instants import Exact, exact
from tgstore.values.times.windows import pair_of, window

_MONDAY = 4 * clock.DAY  # 5 January 1970


def rolling(
    time_type: TimeType,
    extent: tuple[int, int] | None,
    size: Any,
    step: Any,
    during: Any,
    align: bool = False,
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
        zone = UTC if width.fixed and stride.fixed and not align else zones.known(time_type.zone)
        wall = zones.to_wall(first, zone)
        if align:
            calendar = calendar_length(size if step is None else step)
            first, wall = _aligned(first, wall, calendar.unit if calendar else stride, zone)
        _datetime(time_type, first), _datetime(time_type, stop)
        pairs = _pairs(first, stop, width, stride, zone, wall)
        return ((_datetime(time_type, a), _datetime(time_type, b)) for a, b in pairs)
    if max(abs(first), abs(stop)) > sys.float_info.max:
        raise ValueError(f"windows need a finite range, not ({first}, {stop}); give it in during")
    if align:
        first = Fraction(str(first)) // stride.fixed * stride.fixed
    if time_type.kind == "int" and first % 1 == 0:
        return _pairs(int(first), int(stop) if stop % 1 == 0 else stop, width, stride)
    return _float_pairs(float(first), float(stop), width, stride)


def _aligned(instant: int, wall: int, unit: Stride, zone: tzinfo) -> tuple[int, int]:
    """The start of the `unit` that holds a time, as an instant and on the clocks.

    Fixed lengths are counted from midnight.
    """
    if unit.months:
        whole = clock.from_ticks(clock.to_ticks(wall, "M")[0] // unit.months * unit.months, "M")
    elif unit.days:
        whole = wall - (wall - _MONDAY) % (unit.days * clock.DAY)
    else:
        whole = wall - wall % clock.DAY % unit.fixed
    elapsed = instant - (wall - whole)  # right unless the clocks changed in between
    if unit.fixed and zones.to_wall(elapsed, zone) == whole:
        return elapsed, whole
    start = zones.from_wall(whole, zone)
    return start if start <= instant else elapsed, whole


def _pairs(
    first: Exact, stop: Exact, width: Stride, stride: Stride, zone: tzinfo = UTC, wall: int = 0
) -> Iterator[tuple[Exact, Exact]]:
    """The calendar counts from `wall`, which is `first` on the clocks."""
    for number in count():
        offset = stride.times(number)
        a = _moved(wall, zone, offset) if number and not stride.fixed else first + offset.fixed
        if a >= stop:
            return
        if width.fixed:
            b = a + width.fixed
        elif stride.fixed:
            b = _moved(zones.to_wall(a, zone), zone, width)
        elif width.months and stride.months:  # or the month after 28 February would end on a 28th
            b = _moved(wall, zone, Stride(offset.months + width.months))
        else:
            b = _moved(wall, zone, offset, width)
        if a < b:  # a zone may skip a whole day
            yield a, min(b, stop)


def _moved(wall: int, zone: tzinfo, *strides: Stride) -> int:
    for stride in strides:
        wall = clock.add_months(wall, stride.months) + stride.days * clock.DAY
    return zones.from_wall(wall, zone)


def _float_pairs(
    first: float, stop: float, width: Stride, stride: Stride
) -> Iterator[tuple[float, float]]:
    """Floats count as they print, so that three steps of 0.1 end at 0.3."""
    largest = max(abs(first), abs(stop))
    for name, given in (("size", width), ("step", stride)):
        if given.fixed < math.ulp(largest):
            raise ValueError(f"{name} is too small for floats to tell apart near {largest}")
    pairs = _pairs(Fraction(str(first)), Fraction(str(stop)), width, stride)
    return ((float(a), float(b)) for a, b in pairs if float(a) < float(b))


def _stride(time_type: TimeType, value: Any, name: str) -> Stride:
    try:
        if (calendar := calendar_length(value)) is None:
            amount = length(time_type, value)
            tick = clock.tick(time_type.unit)[0] if time_type.unit else 1
            stride = Stride(fixed=Fraction(str(amount)) if type(amount) is float else amount * tick)
        elif time_type.kind != "datetime":
            raise TypeError(
                f"this store's times are plain numbers, so give a number, not {value!r}"
            )
        else:
            stride = calendar.unit.times(calendar.number)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if max(stride) <= 0:
        raise ValueError(f"{name} must be more than 0, not {value!r}")
    return stride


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
