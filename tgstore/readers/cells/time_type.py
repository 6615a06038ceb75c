"""The store's type of time, chosen from every chunk, and each chunk's times as its keys."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tgstore.errors import InputError, OptionError
from tgstore.readers.cells.numbers import inexact_as_floats, is_whole
from tgstore.readers.cells.times import Times
from tgstore.readers.cells.units import NANOS, SECONDS
from tgstore.readers.invalid_rows import RowFilter
from tgstore.readers.options import ReadOptions, option
from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock, local, zones
from tgstore.values.times.durations import Stride, calendar_length, length


class TimeTypeSurvey:
    """`observe` every chunk, `decide`, then ask for the `keys` of each."""

    def __init__(self, options: ReadOptions) -> None:
        self._zone = options.zone
        # Until the next start is known, a contact that lasts until then has not ended.
        self._forever = _means_forever(options.lasts) or options.lasts_until_next
        self._calendar = _by_calendar(options)
        self._lasts = options.lasts
        self._local: local.LocalTimes | None = None
        self._seen: dict[str, list[TimeType]] = {"start": [], "end": [], "duration": []}
        self._empty = TimeType()  # the type of a start column with no rows
        self._is_declared = self._fractions = False
        self._second_parts: int | None = None  # the index in SECONDS that durations need
        self._length: int | float = 0
        self._needs_nanos = self._beyond_nanos = False
        self.month_first = False
        self.counts_back = False  # what is given as the start is the end
        self.type = TimeType()
        if self._lasts is not None and not self._forever and not self._calendar:
            self._length_in(TimeType("datetime", "s"), strict=False)

    def observe(self, role: str, times: Times) -> None:
        if role == "start" and not len(times.values):
            self._empty, self._is_declared = times.type, times.type != TimeType()
        if not len(times.values) or (role != "start" and _all_endless(times)):
            return
        if times.type not in self._seen[role]:
            self._seen[role].append(times.type)
        if times.type.kind == "datetime":
            self._observe_range(times)
        if role == "start" or times.type.kind == "datetime":
            return
        values = times.values
        if times.type.kind == "float":
            values = values[np.isfinite(values)]
            self._fractions = self._fractions or not is_whole(values).all()
        if role == "duration":
            self._second_parts = max(self._second_parts or 0, _second_parts(values))

    def _observe_range(self, times: Times) -> None:
        values = times.values[~times.endless()]
        if times.type.unit == "ns":
            self._needs_nanos = self._needs_nanos or bool((values % 1000).any())
        elif len(values):
            extremes = (int(values.min()), int(values.max()))
            farthest = max(abs(clock.from_ticks(t, times.type.unit or "")) for t in extremes)
            self._beyond_nanos |= farthest >= FOREVER * clock.ATTOSECONDS["ns"]

    @property
    def is_told(self) -> bool:
        """Whether rows, or else the type of an empty column, say what times are."""
        return bool(self._seen["start"]) or self._is_declared

    def decide(self, unit: str | None) -> TimeType:
        """`unit` is that of the starts, if they are plain numbers and it is known."""
        starts, ends, durations = self._seen.values()
        if not starts and (self._zone or self._calendar) and self._empty.kind != "datetime":
            self._empty = TimeType("datetime", "s")
        starts = starts or [self._empty]
        kinds = {seen.kind for seen in starts + ends}
        if "datetime" in kinds and len(kinds) > 1:
            raise InputError(
                "the times mix datetimes and numbers; if the end is a length, name it with "
                f"{option('duration')}, and name columns that have no header with "
                f"{option('columns')}"
            )
        if "datetime" in kinds:
            self.type = self._datetime_type(starts + ends, durations)
        elif any(seen.kind == "datetime" for seen in durations):
            raise InputError("the durations are timedeltas, but the starts are plain numbers")
        elif self._fractions or any(seen.kind == "float" for seen in starts):
            self.type = TimeType("float")
        if self.type.kind != "datetime" and (self._zone or self._calendar):
            asked = option("zone") if self._zone else option("lasts", str(self._lasts))
            raise OptionError(
                f"{asked} is for datetimes, and these times are plain numbers; for Unix times give "
                f"{option('time_unit')}, and for years or other dates {option('time_format')}"
            )
        if self._forever and self.counts_back:
            raise OptionError(
                f"with an end and no start, {option('lasts')} cannot be forever or next"
            )
        if self._calendar:
            self._fit_calendar()
        elif self._lasts is not None and not self._forever:
            if unit in NANOS and self.type.kind != "datetime":
                self._lasts = _as_number_of(unit or "", self._lasts)
            self._fit_length(empty=not self._seen["start"])
        if self._zone:
            self._local = local.LocalTimes(self.type)
        return self.type

    def notes(self) -> list[str]:
        """Known once all the keys are made."""
        return self._local.notes() if self._local else []

    def _datetime_type(self, instants: list[TimeType], durations: list[TimeType]) -> TimeType:
        if len({seen.zone is None for seen in instants}) > 1 and not self._zone:
            raise InputError(
                f"some times have a zone and others have none; name theirs with {option('zone')}"
            )
        units = [seen.unit for seen in instants + durations if seen.unit]
        if self._second_parts is not None:
            units.append(SECONDS[self._second_parts])
        if len(set(units)) > 1:
            units = [clock.finest(units)]
        # Libraries choose nanoseconds unasked, and those end in 2262.
        if units == ["ns"] and self._beyond_nanos and not self._needs_nanos:
            units = ["ns" if self._second_parts == 3 else "us"]
        time_type = TimeType("datetime", units[0], instants[0].zone)
        return local.in_zone(time_type, self._zone) if self._zone else time_type

    def _fit_calendar(self) -> None:
        step = "s" if self.type.zone else "D"
        self.type = replace(self.type, unit=clock.finest([self.type.unit or "", step]))
        try:
            zones.known(self.type.zone)
        except ValueError as error:
            raise OptionError(f"{option('lasts')} cannot be used: {error}") from None

    def _fit_length(self, empty: bool) -> None:
        """Keep the type if it holds `lasts` exactly; else take the next finer one that does."""
        if self.type.kind == "datetime":
            unit = self.type.unit or ""
            finer = [replace(self.type, unit=clock.finest([unit, other])) for other in SECONDS]
        else:
            finer = [TimeType("float")] + [TimeType("datetime", "ns")] * empty
        for candidate in [self.type, *finer]:
            if (found := self._length_in(candidate, strict=candidate is finer[-1])) is not None:
                self.type, self._length = candidate, found
                return

    def _length_in(self, time_type: TimeType, strict: bool) -> int | float | None:
        try:
            return length(time_type, self._lasts)
        except (ValueError, TypeError) as error:
            if not strict and self._is_a_length():
                return None
            others = "; it may also be whole months or years, like 3mo, or next or forever"
            raise OptionError(
                f"{option('lasts')} cannot be used: {error}{others * (not strict)}",
                value=self._lasts,
            ) from None

    def _is_a_length(self) -> bool:
        for time_type in (
            TimeType("float"),
            TimeType(),
            *(TimeType("datetime", u) for u in SECONDS),
        ):
            try:
                length(time_type, self._lasts)
            except (ValueError, TypeError):
                continue
            return True
        return False

    def keys(self, times: dict[str, Times], row_filter: RowFilter) -> tuple[np.ndarray, np.ndarray]:
        """Keys of the starts and ends. Those of rows that the row_filter rejects mean nothing."""
        start, end = self._instants(times, row_filter)
        if "duration" in times:
            given = times["duration"].values
            row_filter.reject(given < 0, "negative duration", given)
            end = self._add(
                start, self._values("duration", times["duration"], row_filter), row_filter
            )
        elif self._forever:
            return self._to_keys(start), np.full(len(start), FOREVER)
        elif self._calendar:
            end = local.by_calendar(
                start, self._calendar.times(1 - 2 * self.counts_back), self.type
            )
            role = "start" if self.counts_back else "end"
            row_filter.reject(end == EARLIEST, f"{role} out of range", start.view(self.type.dtype))
        elif self._length:
            end = self._add(start, self._length, row_filter)
        elif "end" not in times:
            return (keys := self._to_keys(start)), keys
        start, end = self._to_keys(start), self._to_keys(end)
        if self.counts_back:
            return end, start
        if "end" in times:
            row_filter.reject(
                end < start,
                "end before start",
                lambda row: self._shown(end[row]),
                lambda row: f" is before {self._shown(start[row])}",
            )
        return start, end

    def _instants(
        self, times: dict[str, Times], row_filter: RowFilter
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values of the starts and of the ends. With no ends, the starts twice."""
        start = end = self._values("start", times["start"], row_filter)
        if "end" in times:
            end = self._values("end", times["end"], row_filter)
        if self._local:
            are_local = times["start"].are_local(), times.get("end", times["start"]).are_local()
            start, end = self._local.instants(start, end, are_local)
            row_filter.reject(np.minimum(start, end) == EARLIEST, "time out of range in its zone")
        return start, end

    def _shown(self, key: int) -> Any:
        value = self.type.from_keys(np.array([key]))[0]
        return value if self.type.kind == "datetime" else value.item()

    def _to_keys(self, values: np.ndarray) -> np.ndarray:
        return self.type.to_keys(values) if self.type.kind == "float" else values

    def _add(self, start: np.ndarray, lengths: Any, row_filter: RowFilter) -> np.ndarray:
        if self.counts_back:
            return self._subtract(start, lengths, row_filter)
        with np.errstate(over="ignore", invalid="ignore"):
            end = start + lengths
        if self.type.kind == "float":
            row_filter.reject(np.isinf(end) & np.isfinite(lengths), "end out of range", start)
            return end
        endless = np.equal(lengths, FOREVER)
        row_filter.reject(((end < start) | (end == FOREVER)) & ~endless, "end out of range", start)
        return np.where(endless, FOREVER, end) if endless.any() else end

    def _subtract(self, end: np.ndarray, lengths: Any, row_filter: RowFilter) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            start = end - lengths
        if self.type.kind == "float":
            outside = ~np.isfinite(start)
        else:
            outside = (start > end) | (start == EARLIEST) | np.equal(lengths, FOREVER)
        row_filter.reject(outside, "start out of range", end)
        return start

    def _values(self, role: str, times: Times, row_filter: RowFilter) -> np.ndarray:
        """The values in the store's type and unit."""
        values = times.swapped if self.month_first and times.swapped is not None else times.values
        kind, wanted = times.type.kind, self.type.kind
        if (kind, times.type.unit) == (wanted, self.type.unit):
            return values
        endless = times.endless()
        if endless.all():
            return np.full(len(values), np.inf if wanted == "float" else FOREVER)
        values = np.where(endless, 0, values)
        if wanted == "float":
            cause = "integer time that a float would round"
            row_filter.reject(
                inexact_as_floats(values), cause, values, ", and other times are floats"
            )
            return np.where(endless, np.inf, values.astype(np.float64))
        if wanted == "datetime":
            values = self._rescaled(role, values, times.type.unit or "s", row_filter)
        return np.where(endless, FOREVER, values.astype(np.int64, copy=False))

    def _rescaled(
        self, role: str, values: np.ndarray, unit: str, row_filter: RowFilter
    ) -> np.ndarray:
        if not clock.tick(unit)[0]:
            values, unit = values.view(f"M8[{unit}]").astype("M8[D]").view(np.int64), "D"
        if (unit, self.type.unit) == ("ns", "us"):
            return values // 1000
        factor = clock.tick(unit)[0] // clock.tick(self.type.unit or "")[0]
        most = (FOREVER - 1) // factor - (values.dtype.kind == "f")
        outside = (values > most) | (values < -most) | (values == EARLIEST)
        row_filter.reject(
            outside,
            f"{role} out of range",
            values if role == "duration" else values.view(f"M8[{unit}]"),
            f" does not fit {self.type.describe()}, which other times need",
        )
        values, factor = np.where(outside, 0, values), min(factor, FOREVER)
        if values.dtype.kind != "f":
            return values * factor
        whole = np.floor(values)
        return whole.astype(np.int64) * factor + np.rint((values - whole) * factor).astype(np.int64)


def _means_forever(lasts: Any) -> bool:
    if isinstance(lasts, str):
        return lasts.strip().lower() in ("forever", "inf", str(FOREVER))
    is_number = isinstance(lasts, int | float | np.number) and not isinstance(lasts, np.timedelta64)
    return is_number and lasts in (FOREVER, math.inf)


def _by_calendar(options: ReadOptions) -> Stride | None:
    """Days and weeks are fixed lengths, unless the caller names the zone whose days they are."""
    calendar = calendar_length(options.lasts)
    if calendar is None or not (calendar.unit.months or options.zone):
        return None
    stride = calendar.unit.times(calendar.number)
    if not 0 <= stride.months + stride.days < 10**9:
        raise OptionError(f"{option('lasts')} is negative, or too long", value=options.lasts)
    return stride


def _as_number_of(unit: str, lasts: Any) -> Any:
    """A length that has a unit of its own, as a number of `unit`s; any other as it is."""
    try:
        length(TimeType("float"), lasts)
    except TypeError:
        with suppress(TypeError, ValueError):
            nanos = int(length(TimeType("datetime", "ns"), lasts))
            return nanos / NANOS[unit] if nanos % NANOS[unit] else nanos // NANOS[unit]
    except ValueError:
        pass
    return lasts


def _all_endless(times: Times) -> bool:
    return times.values[0] >= FOREVER and bool(times.endless().all())


def _second_parts(seconds: np.ndarray) -> int:
    """How many groups of three decimals the numbers have, up to nanoseconds."""
    if seconds.dtype.kind != "f":
        return 0
    with np.errstate(over="ignore", invalid="ignore"):
        return next((n for n in range(3) if (np.round(seconds, 3 * n) == seconds).all()), 3)
