"""The clocks of a zone. Instants and wall-clock times are attoseconds, as in `clock`."""

import re
from bisect import bisect_left
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from tgstore.values.times import clock

FIRST_SECOND, LAST_SECOND = -62135000000, 253402000000  # a little within the years 1 to 9999

_DAY = 86400
_EPOCH = datetime(1970, 1, 1)


def zone_info(zone: str) -> tzinfo | None:
    """None for a zone that is not known on this system."""
    import zoneinfo

    try:
        if zone[0] in "+-":
            return datetime.fromisoformat(f"1970-01-01T00:00{zone}").tzinfo
        return UTC if zone == "UTC" else zoneinfo.ZoneInfo(zone)
    except (ValueError, KeyError, OSError):
        return None


def zone_name(zone: object) -> str | None:
    """The name of a zone that is given as text or as a tzinfo; None if it is not known."""
    name = str(zone).strip().upper()
    if name in ("UTC", "Z"):
        return "UTC"
    # POSIX and ISO give the sign of "UTC+1" opposite meanings, so only a tzinfo may be written so.
    name = name.removeprefix("UTC") if isinstance(zone, tzinfo) else name
    if fixed := re.fullmatch(r"([+-](?:[01]\d|2[0-3]))(?::?([0-5]\d))?", name, re.ASCII):
        return f"{fixed[1]}:{fixed[2] or '00'}"
    name = str(zone).strip()
    return name if name[:1].isalpha() and zone_info(name) else None


def known(zone: str | None) -> tzinfo:
    info = zone_info(zone or "UTC")
    if info is None:
        raise ValueError(
            f"this system does not know the days of the zone {zone}; install tzdata, or give a "
            'fixed length, such as "24h"'
        )
    return info


def to_wall(instant: int, zone: tzinfo) -> int:
    return instant + offset(instant // clock.SECOND, zone) * clock.SECOND


def from_wall(wall: int, zone: tzinfo) -> int:
    """A time that the clocks show twice is the first; one that they skip moves on by the jump."""
    return wall - wall_offset(wall // clock.SECOND, zone) * clock.SECOND


def offset(second: int, zone: tzinfo) -> int:
    """The seconds that the clocks are ahead of UTC, at a Unix time."""
    return _ahead(_datetime(second).replace(tzinfo=UTC).astimezone(zone))


def wall_offset(second: int, zone: tzinfo, fold: int = 0) -> int:
    """The same at a time on the clocks: as before a change of theirs, or with `fold` as after."""
    return _ahead(_datetime(second).replace(tzinfo=zone, fold=fold))


def offsets(seconds: np.ndarray, offset_at: Callable[[int], int]) -> np.ndarray:
    """`offset_at` each of `seconds`. No zone changes its clocks twice in a day."""
    seconds = np.clip(seconds, FIRST_SECOND, LAST_SECOND)
    days, which = np.unique(seconds // _DAY, return_inverse=True)
    first, last = (
        np.array([offset_at(day * _DAY + second) for day in days.tolist()], np.int64)
        for second in (0, _DAY - 1)
    )
    changes = days * _DAY
    for at in np.flatnonzero(first != last).tolist():
        day = range(changes[at], changes[at] + _DAY)
        changes[at] += bisect_left(day, True, key=lambda second: offset_at(second) == last[at])
    return np.where(seconds < changes[which], first[which], last[which])


def _datetime(second: int) -> datetime:
    return _EPOCH + timedelta(seconds=min(max(second, FIRST_SECOND), LAST_SECOND))


def _ahead(time: datetime) -> int:
    return (time.utcoffset() or timedelta()) // timedelta(seconds=1)
