"""Short cuts from the usual types of a query's time to its key.

`instants` is exact for every type, and takes microseconds to be so. A short cut gives None for any
time that is not plainly one of the store's keys, and that time then goes the long way.
"""

import struct
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np

from tgstore.values import clock
from tgstore.values.times import TimeType

ShortCut = Callable[[Any], int | None]

_SAFE = 2**63 - 1  # keys strictly within this are neither FOREVER nor NaT
_FLOAT, _BITS = struct.Struct("<d"), struct.Struct("<q")


class QuickKeys(dict[type, ShortCut]):
    """`quick_keys[type(t)](t)` is the key of `t`, or None."""

    def __init__(self, time_type: TimeType) -> None:
        self._time_type = time_type

    def __missing__(self, kind: type) -> ShortCut:
        self[kind] = short_cut = _short_cut(self._time_type, kind)
        return short_cut


def _short_cut(time_type: TimeType, kind: type) -> ShortCut:
    is_integer = kind in (int, np.int64, np.int32)
    if time_type.kind == "int" and is_integer:
        return _of_integer
    if time_type.kind == "float" and (is_integer or kind in (float, np.float64)):
        return _of_float
    tick = clock.tick(time_type.unit)[0] if time_type.unit else 0
    if tick and kind is np.datetime64:
        return _of_datetime64(tick)
    if tick and kind is datetime:
        return _of_datetime(tick, time_type.zone is not None)
    if tick and kind is str:
        return _of_text(_of_datetime(tick, time_type.zone is not None))
    if tick and issubclass(kind, datetime) and hasattr(kind, "to_datetime64"):
        return _of_timestamp(_of_datetime64(tick), time_type.zone is not None)
    return lambda _: None


def _of_integer(t: int) -> int | None:
    key = int(t)
    return key if -_SAFE < key < _SAFE else None


def _of_float(t: float) -> int | None:
    return _BITS.unpack(_FLOAT.pack(t))[0] if 0 < t < 2**53 else None


def _of_datetime64(tick: int) -> ShortCut:
    given_ticks: dict[np.dtype, int] = {}

    def key_of(t: np.datetime64) -> int | None:
        (ticks,) = _BITS.unpack(t)  # type: ignore[arg-type]
        given = given_ticks.get(t.dtype)
        if given is None:
            given = given_ticks[t.dtype] = clock.tick(t.dtype)[0]
        if not (given and -_SAFE < ticks < _SAFE):
            return None
        if given == tick:
            return ticks
        key, rest = divmod(ticks * given, tick)
        return key if not rest and -_SAFE < key < _SAFE else None

    return key_of


def _of_datetime(tick: int, zoned: bool) -> ShortCut:
    epoch = datetime(1970, 1, 1, tzinfo=UTC if zoned else None)
    in_a_second, uneven = divmod(clock.SECOND, tick)
    microsecond = clock.ATTOSECONDS["us"]

    def key_of(t: datetime) -> int | None:
        try:
            since = t - epoch
        except TypeError:  # only one of them has a zone
            return None
        seconds = since.days * 86400 + since.seconds
        if uneven or since.microseconds:
            key, rest = divmod(seconds * clock.SECOND + since.microseconds * microsecond, tick)
        else:
            key, rest = seconds * in_a_second, 0
        return key if not rest and -_SAFE < key < _SAFE else None

    return key_of


def _of_timestamp(of_datetime64: ShortCut, zoned: bool) -> ShortCut:
    """pandas keeps nanoseconds, which a subtraction of datetimes would not show."""
    return lambda t: of_datetime64(t.to_datetime64()) if (t.tzinfo is not None) == zoned else None


def _of_text(of_datetime: ShortCut) -> ShortCut:
    def key_of(t: str) -> int | None:
        try:
            parsed = datetime.fromisoformat(t)
        except ValueError:
            return None
        # Python reads more than ISO 8601 and drops digits, so only its own spellings are trusted.
        spelled = parsed.isoformat()
        is_plain = (
            t.replace(" ", "T", 1).replace("Z", "+00:00") == spelled or spelled == f"{t}T00:00:00"
        )
        return (
            of_datetime(parsed) if is_plain and len(t) <= len("2024-03-01T09:30:00+01:00") else None
        )

    return key_of
