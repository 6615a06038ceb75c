"""Datetimes of every kind as Python ints: attoseconds since 1970, which never round or overflow."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

import numpy as np

SECOND = 10**18
DAY = 86400 * SECOND
ATTOSECONDS = {
    "W": 7 * DAY,
    "D": DAY,
    "h": 3600 * SECOND,
    "m": 60 * SECOND,
    "s": SECOND,
    "ms": 10**15,
    "us": 10**12,
    "ns": 10**9,
    "ps": 10**6,
    "fs": 10**3,
    "as": 1,
}
MONTHS = {"Y": 12, "M": 1}

_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)
# The calendar repeats every 400 years, which carries `date` past its years 1 to 9999.
_CYCLE_MONTHS, _CYCLE_DAYS = 4800, 146097
_ISO = (
    r"(?ai)(?P<year>[+-]?\d{4,19}(?=-)|\d{4})(?:(?P<dash>-?)(?P<month>\d\d)(?:(?P=dash)(?P<day>\d\d)"
    r"(?:[T ](?P<h>\d\d)(?::?(?P<m>\d\d)(?::?(?P<s>\d\d)(?:[.,](?P<fraction>\d{1,18}))?)?)?"
    r" ?(?P<zone>Z|UTC|(?P<sign>[+-])(?P<zone_h>\d\d)(?::?(?P<zone_m>[0-5]\d))?)?)?)?)?"
)


@lru_cache(maxsize=64)
def tick(unit: str | np.dtype) -> tuple[int, int]:
    """The length of a NumPy unit as (attoseconds, months); one of the two is 0."""
    base, count = np.datetime_data(f"M8[{unit}]" if isinstance(unit, str) else unit)
    return ATTOSECONDS.get(base, 0) * count, MONTHS.get(base, 0) * count


def from_ticks(ticks: int, unit: str | np.dtype) -> int:
    attoseconds, months = tick(unit)
    return _day(ticks * months, 1) * DAY if months else ticks * attoseconds


def to_ticks(instant: int, unit: str) -> tuple[int, bool]:
    """The last tick at or before `instant`, and whether it is that instant."""
    attoseconds, months = tick(unit)
    if attoseconds:
        ticks, rest = divmod(instant, attoseconds)
        return ticks, not rest
    cycles, days = divmod(instant // DAY, _CYCLE_DAYS)
    day = _EPOCH + timedelta(days)
    ticks = (cycles * _CYCLE_MONTHS + (day.year - 1970) * 12 + day.month - 1) // months
    return ticks, from_ticks(ticks, unit) == instant


def from_numpy(time: np.datetime64) -> int:
    ticks = int(time.view(np.int64))
    if ticks == -(2**63):
        raise ValueError("NaT is not a time to ask about; in `during`, None leaves a side open")
    return from_ticks(ticks, time.dtype)


def from_timedelta(length: timedelta) -> int:
    return length.days * DAY + length.seconds * SECOND + length.microseconds * ATTOSECONDS["us"]


def from_python(time: date) -> tuple[int, bool]:
    """The instant of a date, datetime or pandas Timestamp, and whether it has a zone."""
    if not isinstance(time, datetime):
        return (time.toordinal() - _EPOCH.toordinal()) * DAY, False
    if hasattr(time, "to_datetime64"):
        return from_numpy(time.to_datetime64()), time.tzinfo is not None
    zoned = time.utcoffset() is not None
    return from_timedelta(time - (_EPOCH_UTC if zoned else _EPOCH)), zoned


def from_text(text: str, zoned: bool = False) -> tuple[int, bool]:
    """The instant of ISO 8601 text, and whether it has a zone. `zoned` only words the error.

    `datetime.fromisoformat` drops digits past microseconds, and NumPy's parser wraps around.
    """
    found = re.fullmatch(_ISO, text.strip())
    try:
        # Six bare digits are no ISO date, and more likely a count of seconds.
        if not found or (found["month"] and not found["dash"] and not found["day"]):
            raise ValueError
        month, day = int(found["month"] or 1), int(found["day"] or 1)
        hour, minute, second, zone_hour, zone_minute = (
            int(found[part] or 0) for part in ("h", "m", "s", "zone_h", "zone_m")
        )
        if not 1 <= month <= 12 or max(hour, zone_hour) > 23 or max(minute, second) > 59:
            raise ValueError
        days = _day((int(found["year"]) - 1970) * 12 + month - 1, day)
    except ValueError:
        raise ValueError(
            f"{text[:80]!r} is not an ISO 8601 time, such as 2024-03-01T09:30:00{'Z' * zoned}"
        ) from None
    ahead = (zone_hour * 60 + zone_minute) * (-1 if found["sign"] == "-" else 1)
    seconds = (hour * 60 + minute - ahead) * 60 + second
    fraction = int((found["fraction"] or "").ljust(18, "0"))
    return days * DAY + seconds * SECOND + fraction, found["zone"] is not None


def unit_of(length: int) -> str:
    """The longest NumPy unit, up to a day, of which `length` is a whole number."""
    return next(unit for unit, size in ATTOSECONDS.items() if size <= DAY and length % size == 0)


def finest(units: Iterable[str]) -> str:
    """The longest plain unit of which all of `units` are multiples."""
    ticks = [tick(unit)[0] or DAY for unit in units]
    return next(unit for unit, size in ATTOSECONDS.items() if not any(t % size for t in ticks))


def add_months(instant: int, months: int) -> int:
    """The same day and time of a later month, or that time of its last day if it is too short."""
    month = to_ticks(instant, "M")[0]
    days, time = divmod(instant - from_ticks(month, "M"), DAY)
    return min(_day(month + months, 1) + days, _day(month + months + 1, 1) - 1) * DAY + time


def _day(months: int, day: int) -> int:
    """Days from 1970 to a day of the month that lies `months` after January 1970."""
    cycles, months = divmod(months, _CYCLE_MONTHS)
    within = date(1970 + months // 12, months % 12 + 1, day).toordinal() - _EPOCH.toordinal()
    return cycles * _CYCLE_DAYS + within
