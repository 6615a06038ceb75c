"""One query time to the keys around it, with no rounding on the way."""

import math
import struct
import sys
from datetime import date
from typing import Any

import numpy as np

from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock

# An int, a float or a Fraction: Python compares these with each other exactly.
Exact = Any

_FLOAT, _BITS = struct.Struct("<d"), struct.Struct("<q")
_LARGEST_FLOAT = sys.float_info.max


def bounds(time_type: TimeType, t: Any) -> tuple[int, int]:
    """The least key at or after `t`, and the least key after it; both within int64."""
    return exact_bounds(time_type, exact(time_type, t))


def exact(time_type: TimeType, t: Any) -> Exact:
    """`t` as a plain number: itself, or attoseconds for a datetime. Checks its type."""
    if time_type.kind == "datetime":
        return _instant(time_type, t)
    if type(t) is int:
        return t
    if isinstance(t, float | np.floating):
        if t != t:
            raise ValueError("NaN is not a time to ask about; in `during`, None leaves a side open")
        if (number := float(t)) == t:
            return number
        from fractions import Fraction

        return Fraction(*t.as_integer_ratio())  # a long double
    if is_integer(t):
        return int(t)
    return _unwrapped(time_type, t)


def exact_bounds(time_type: TimeType, value: Exact) -> tuple[int, int]:
    if time_type.kind == "int":
        if not EARLIEST <= value < FOREVER:
            return _beyond(value)
        key = math.floor(value)
        is_key = key == value
    elif time_type.kind == "float":
        if value > _LARGEST_FLOAT:
            return FOREVER, FOREVER
        nearest = float(value) if value >= -_LARGEST_FLOAT else -math.inf
        (bits,) = _BITS.unpack(_FLOAT.pack(nearest))
        key = (bits if bits >= 0 else -(bits & FOREVER)) - (nearest > value)
        is_key = nearest == value
    else:
        key, is_key = clock.to_ticks(value, time_type.unit or "")
        if not EARLIEST <= key < FOREVER:
            return _beyond(key)
    return key if is_key else key + 1, key + 1


def is_integer(value: object) -> bool:
    # Python counts a bool as an integer, and NumPy a timedelta64.
    return isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64)


def require_zone(time_type: TimeType, zoned: bool) -> None:
    if zoned and time_type.zone is None:
        raise TypeError("this store's times have no zone, so ask with a time that has none")
    if not zoned and time_type.zone is not None:
        raise TypeError(
            f"this store's times have a zone ({time_type.zone}), so ask with a time that has one, "
            "such as 2024-03-01T09:30:00Z or 2024-03-01T09:30:00+01:00"
        )


def _beyond(value: Exact) -> tuple[int, int]:
    return (FOREVER, FOREVER) if value > 0 else (EARLIEST, EARLIEST)


def _instant(time_type: TimeType, t: Any) -> int:
    if isinstance(t, np.datetime64):
        return clock.from_numpy(t)
    if isinstance(t, date):
        instant, zoned = clock.from_python(t)
    elif isinstance(t, str):
        instant, zoned = clock.from_text(t, time_type.zone is not None)
    else:
        return _unwrapped(time_type, t)
    require_zone(time_type, zoned)
    return instant


def _unwrapped(time_type: TimeType, t: Any) -> Exact:
    """Accept an array of no dimensions; all else that comes here is of the wrong type."""
    if isinstance(t, np.ndarray) and t.ndim == 0 and t.dtype != object and t[()] is not t:
        return exact(time_type, t[()])
    wanted = "a datetime, datetime64 or ISO text" if time_type.kind == "datetime" else "a number"
    raise TypeError(
        f"this store's times are of type {time_type.describe()}, so a time must be {wanted}, "
        f"not {type(t).__name__}"
    )
