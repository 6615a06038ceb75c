"""Columns of keys on the clocks and the calendar of a zone."""

from dataclasses import replace
from functools import partial

import numpy as np

from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock, zones
from tgstore.values.times.durations import Stride

_DAY = 86400


def in_zone(time_type: TimeType, zone: str) -> TimeType:
    """The type for such datetimes in `zone`. Its unit divides a second, as offsets need."""
    return replace(time_type, unit=clock.finest([time_type.unit or "s", "s"]), zone=zone)


class LocalTimes:
    """Turns wall-clock times into instants, as `zones.from_wall` does, and counts the odd ones."""

    def __init__(self, time_type: TimeType) -> None:
        self._type = time_type
        self._odd: dict[str, tuple[int, np.datetime64]] = {}  # how many, and the first

    def instants(
        self, start: np.ndarray, end: np.ndarray, are_local: tuple[np.ndarray | bool, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """`are_local` is for the starts, and for the ends. A time out of range becomes EARLIEST.

        A change of the clocks puts no end before its start.
        """
        starts = self._readings(start, are_local[0])
        if end is start:
            return starts[0], starts[0]
        ends = self._readings(end, are_local[1])
        end = np.where(ends[0] < starts[0], np.maximum(*ends), ends[0])
        return np.where((end < starts[0]) & (starts[1] <= end), end, starts[0]), end

    def _readings(self, keys: np.ndarray, are_local: np.ndarray | bool) -> list[np.ndarray]:
        """By the offset before a change of the clocks, and by that after it."""
        are_local = are_local & (keys != FOREVER)
        if not np.any(are_local):
            return [keys, keys]
        seconds, zone = _seconds(keys, self._type), zones.known(self._type.zone)
        before, after = (
            zones.offsets(seconds, partial(zones.wall_offset, zone=zone, fold=fold)) * are_local
            for fold in (0, 1)
        )
        for kind, rows in (("twice", before > after), ("skipped", before < after)):
            if rows.any():
                count, first = self._odd.get(kind, (0, keys.view(self._type.dtype)[rows][0]))
                self._odd[kind] = count + int(rows.sum()), first
        return [_moved(keys, -offsets, self._type) for offsets in (before, after)]

    def notes(self) -> list[str]:
        fates = {
            "twice": "occur twice in {}; each was taken as the first, unless it is an end that "
            "would then come before its start",
            "skipped": "do not occur in {}; each was moved on by the jump of the clocks",
        }
        return [
            f"{count:,} time(s), such as {first}, {fates[kind].format(self._type.zone)}"
            for kind, (count, first) in self._odd.items()
        ]


def by_calendar(keys: np.ndarray, stride: Stride, time_type: TimeType) -> np.ndarray:
    """The same time of day, some months or days on. EARLIEST where that is out of range."""
    seconds, zone = _seconds(keys, time_type), zones.known(time_type.zone)
    wall = seconds + zones.offsets(seconds, partial(zones.offset, zone=zone))
    days, which = np.unique(wall // _DAY, return_inverse=True)
    jumps = [
        clock.add_months(day * clock.DAY, stride.months) // clock.DAY + stride.days - day
        for day in days.tolist()
    ]
    wall = wall + np.array(jumps, np.int64)[which] * _DAY
    later = wall - zones.offsets(wall, partial(zones.wall_offset, zone=zone))
    return _moved(keys, later - seconds, time_type)


def _seconds(keys: np.ndarray, time_type: TimeType) -> np.ndarray:
    """Whole seconds, kept far enough from the limits of int64 to add to."""
    tick = clock.tick(time_type.unit or "")[0]
    per_tick = max(1, tick // clock.SECOND)
    most = 2**62 // per_tick
    return np.clip(keys // max(1, clock.SECOND // tick), -most, most) * per_tick


def _moved(keys: np.ndarray, seconds: np.ndarray, time_type: TimeType) -> np.ndarray:
    tick = clock.tick(time_type.unit or "")[0]
    per_second = max(1, clock.SECOND // tick)
    ticks = seconds // max(1, tick // clock.SECOND) * per_second
    moved = keys + ticks
    wraps = ((moved < keys) != (ticks < 0)) | (np.abs(seconds) > FOREVER // per_second)
    return np.where(wraps | ((moved == FOREVER) & (ticks != 0)), EARLIEST, moved)
