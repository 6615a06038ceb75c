"""The clocks of a zone. Instants and wall-clock times are attoseconds, as in `clock`."""

from datetime import UTC, datetime, timedelta, tzinfo

from tgstore.values.times import clock

FIRST_SECOND, LAST_SECOND = -62135000000, 253402000000  # a little within the years 1 to 9999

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


def to_wall(instant: int, zone: tzinfo) -> int:
    return instant + _offset(_datetime(instant).replace(tzinfo=UTC).astimezone(zone))


def from_wall(wall: int, zone: tzinfo) -> int:
    """A time that the clocks show twice is the first; one that they skip moves on by the jump."""
    return wall - _offset(_datetime(wall).replace(tzinfo=zone))


def _datetime(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=min(max(time // clock.SECOND, FIRST_SECOND), LAST_SECOND))


def _offset(time: datetime) -> int:
    return clock.from_timedelta(time.utcoffset() or timedelta())
