"""The start and the end or length of each row of a chunk, from whichever columns hold them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells import numbers, units
from tgstore.readers.cells.time_formats import is_clock_format
from tgstore.readers.cells.times import TimeColumns, Times
from tgstore.readers.cells.typed_times import reject_minus_infinity, typed_times
from tgstore.readers.invalid_rows import RowFilter, cell, flags, matches
from tgstore.readers.options import ReadOptions, option, shown
from tgstore.readers.precedent import TIMES, Precedent
from tgstore.values.times import TimeType

_THOUSANDS = r"\d{1,3}([,. '\x{a0}\x{202f}]\d\d\d)+([.,]\d+)?"
_EXCEL_DAYS = 32874, 51136  # from 1990 to 2040
_NO_END = r"(?i)\+?inf(inity)?|forever|nan|nat|na|null|none|\\N"


class TimeParser:
    """Parses chunks in order. The modules for text, which need pyarrow, are loaded on demand."""

    def __init__(self, options: ReadOptions, after: Precedent) -> None:
        self._after = after
        self.unit = after.unit or None  # of starts that are plain numbers, if anything says it
        self.notes: list[str] = []
        self._options = options
        for_clocks = is_clock_format(options.time_format)
        self._clock_format = options.time_format if for_clocks else None
        self._format = None if for_clocks else options.time_format
        self._dated: bool | None = None  # whether the starts are datetimes
        self._written_as_dates: bool | None = None  # rather than as numbers
        self._agreeing_units: set[str] = set()
        self._delimiter = ""

    @cached_property
    def _numbers(self) -> Any:
        from tgstore.readers.cells.time_text import NumberText

        return NumberText()

    @cached_property
    def _dates(self) -> Any:
        from tgstore.readers.cells.time_text import DateText

        return DateText(self._options.zone is not None)

    def parse(
        self,
        layout: dict[str, TimeColumns],
        cells: dict[int, Column],
        row_filter: RowFilter,
        delimiter: str,
    ) -> dict[str, Times]:
        self._delimiter = delimiter
        first = layout["start"]
        start, day = self._instants(first, cells, row_filter, None)
        if not start.endless().all():
            self._learn_from(first, start, row_filter)
        if len(start.values) and not start.values.max() < start.never:
            cause = f"missing or infinite {first.role}"
            row_filter.reject(start.endless(), cause, _text_of(cells[first.columns[0]]))
        times = {"start": start}
        if last := layout.get("end"):
            if last.clock and not last.main and first.main:
                day = day or self._day_of(start, last, row_filter)
            times["end"], _ = self._instants(last, cells, row_filter, day)
            if not self._dated and self.unit and last.unit and not last.clock:
                times["end"] = self._in_unit_of_starts(last, times["end"], last.unit, row_filter)
        elif last := layout.get("duration"):
            times["duration"] = self._lengths(last, cells[last.main[0]], start, row_filter)
        return times

    def _learn_from(self, columns: TimeColumns, start: Times, row_filter: RowFilter) -> None:
        if self._dated is None:
            self._dated = start.type.kind == "datetime"
            values = start.values[~start.endless()]
            like_days = (
                not self._dated and _EXCEL_DAYS[0] <= values.min() <= values.max() < _EXCEL_DAYS[1]
            )
            if (
                like_days
                and columns.main
                and (start.type.kind == "float" or "date" in columns.name.lower())
            ):
                self.notes.append(
                    f"{shown(columns.name)} was read as plain numbers; if those are a "
                    "spreadsheet's count of days, format them as dates there"
                )
        unit = columns.unit if columns.main else "s"
        if unit and start.type.kind != "datetime":
            if self.unit not in (None, unit):
                raise InputError(
                    f"the column {shown(columns.name)} is in another unit than the times before "
                    f"it; build each part with its own {option('time_unit')}, and merge the stores",
                    row_filter.place.file,
                )
            self.unit = unit

    def _instants(
        self,
        columns: TimeColumns,
        cells: dict[int, Column],
        row_filter: RowFilter,
        day: tuple[Times, np.ndarray] | None,
    ) -> tuple[Times, tuple[Times, np.ndarray] | None]:
        """The times; and if they came so, their days and times of day, as `day` has the start's."""
        role = columns.role
        if len(columns.main) == 1 and not columns.clock:
            return self._whole(role, cells[columns.main[0]], row_filter), None
        from tgstore.readers.cells import time_parts

        self._written_as_dates = self._written_as_dates or bool(columns.main)
        if not columns.clock:
            return self._days(columns, cells, row_filter), None
        nanos, found, text = self._clocks(columns, cells, row_filter)
        if columns.main:
            days, rest = self._day_of(self._days(columns, cells, row_filter), columns, row_filter)
            dated = _text_of(cells[columns.main[0]])
            row_filter.reject(rest != 0, f"{role} with two times of day", dated)
            row_filter.reject(days.endless() & found, f"unreadable {role}", text, " has no date")
            half = ~days.endless() & ~found
            row_filter.reject(half, f"unreadable {role}", dated, " has no time of day")
        elif day is None:
            return time_parts.as_seconds(nanos).only(found), None
        else:
            days, nanos = day[0], time_parts.not_before(nanos, day[1])
        return time_parts.at_clock(role, days, nanos, row_filter).only(found), (days, nanos)

    def _day_of(
        self, times: Times, columns: TimeColumns, row_filter: RowFilter
    ) -> tuple[Times, np.ndarray]:
        from tgstore.readers.cells.time_parts import days_and_nanos

        if times.endless().all():
            times = Times(TimeType("datetime", "D"), np.zeros(len(times.values), np.int64)).only(
                ~times.endless()
            )
        if times.type.kind != "datetime" or times.type.zone:
            raise InputError(
                f"the times of day in {shown(columns.name)} need dates with no zone beside them; "
                f"write the {columns.role} in one column",
                row_filter.place.file,
            )
        return days_and_nanos(times)

    def _days(self, columns: TimeColumns, cells: dict[int, Column], row_filter: RowFilter) -> Times:
        from tgstore.readers.cells.time_parts import date_text

        parts, time_format = [cells[at] for at in columns.main], self._format
        if len(parts) > 1:
            return self._as_dates(columns.role, date_text(parts), None, row_filter)
        if not numbers.is_text(parts[0]) and not numbers.is_number(parts[0]):
            return typed_times(columns.role, parts[0], row_filter)
        text = numbers.trimmed(numbers.as_text(parts[0]))
        if time_format is None and matches(text, r"\d{8}").any():
            time_format = "%Y%m%d"
        return self._as_dates(columns.role, text, time_format, row_filter)

    def _clocks(
        self, columns: TimeColumns, cells: dict[int, Column], row_filter: RowFilter
    ) -> tuple[np.ndarray, np.ndarray, Any]:
        """Nanoseconds from midnight, which cells hold a time of day, and their text."""
        from tgstore.readers.cells.dates import parse_clocks
        from tgstore.readers.cells.time_parts import clock_text

        parts = [cells[at] for at in columns.clock]
        if columns.in_hours:
            text, time_format = clock_text(parts), None
        else:
            text, time_format = numbers.trimmed(numbers.as_text(parts[0])), self._clock_format
        nanos, found = parse_clocks(text, time_format)
        _reject_unread(columns.role, text, found, row_filter, lambda _: " is not a time of day")
        return nanos, found, text

    def _whole(self, role: str, column: Column, row_filter: RowFilter) -> Times:
        """Times that are written in one column."""
        text = None
        if numbers.is_text(column) or (self._format and numbers.is_number(column)):
            text = numbers.trimmed(numbers.as_text(column))
            if self._format or self._are_dates(text):
                return self._as_dates(role, text, self._format, row_filter)
            times, found = self._numbers.parse(text, row_filter, self._delimiter)
            if self._written_as_dates is None and found.any():
                self._written_as_dates = False
            kind = "plain 64-bit number" + " or a date" * (self._written_as_dates is None)
            _reject_unread(role, text, found, row_filter, _advice(f"is not a {kind}"))
            if not self._options.time_unit:
                _reject_rounded(role, column, times, row_filter)
            times = times.only(found)
        else:
            times = typed_times(role, column, row_filter)
            if self._written_as_dates is None and not times.endless().all():
                self._written_as_dates = times.type.kind == "datetime"
        unit = self._options.time_unit
        if unit is None or times.type.kind == "datetime":
            return times
        outside = units.outside_the_calendar(times.values, unit) & ~times.endless()
        likely = units.unix_unit(times.values[outside])
        advice = f"; give {option('time_unit', likely)}" if likely else ""
        detail = f" lies outside the years 1 to 9999 if its unit is {units.spelled(unit)}{advice}"
        row_filter.reject(outside, f"unreadable {role}", times.values, detail, not outside.all())
        return self._as_unix(units.in_unit(role, times.only(~outside), unit, row_filter, text))

    def _as_unix(self, times: Times) -> Times:
        """Unix times are instants, and never local to the store's zone."""
        if self._options.zone is None:
            return times
        return Times(replace(times.type, zone="UTC"), times.values)

    def _are_dates(self, text: Any) -> bool:
        if self._written_as_dates is not None:
            return self._written_as_dates
        from tgstore.readers.cells.dates import parse_dates

        sample = text.drop_null()[:1000]
        dates = parse_dates(sample, None).found.sum()
        return bool(dates > matches(sample, numbers.DECIMAL).sum())

    def _as_dates(self, role: str, text: Any, format: str | None, row_filter: RowFilter) -> Times:
        times, found = self._dates.parse(text, format, row_filter)
        if self._written_as_dates is None and found.any():
            self._written_as_dates = True
        if format is None:
            advice = _advice("is not a date")
        else:
            advice = _advice(f"does not fit the format {shown(format)}")
        _reject_unread(role, text, found, row_filter, advice)
        is_unix = "%s" in (format or "").replace("%%", "")
        return (self._as_unix(times) if is_unix else times).only(found)

    def _lengths(
        self, columns: TimeColumns, column: Column, start: Times, row_filter: RowFilter
    ) -> Times:
        unit, text = self._options.duration_unit or columns.unit, None
        if numbers.is_text(column):
            text = numbers.trimmed(numbers.as_text(column))
            times, found = self._numbers.parse(text, row_filter, self._delimiter)
            if not found.any():
                seconds, found = units.written_lengths(text)
                if found.any():
                    times, unit = Times(TimeType("float"), seconds), "s"
            detail = " is not a number or a length like 01:30:00 or PT5M"
            _reject_unread("duration", text, found, row_filter, lambda _: detail)
            times = times.only(found)
        else:
            times = typed_times("duration", column, row_filter)
        if (endless := times.endless()).any():
            # Unlike an empty end, an empty duration may as well be an instant or unknown.
            missing = endless & ~_says_forever(column)
            if columns.empty_is_zero:
                times.values = np.where(missing, 0, times.values)
            else:
                row_filter.reject(missing, "missing duration")
        if times.type.kind == "datetime":
            if self._dated is not False or self.unit is None or times.type.unit not in units.NANOS:
                return times
            times, unit = Times(TimeType(), times.values), times.type.unit
        if self._dated:
            return self._beside_datetimes(columns, times, unit, row_filter, text)
        if unit is None or start.endless().all():
            return times
        if self.unit is not None:
            return self._in_unit_of_starts(columns, times, unit, row_filter)
        if unit not in self._agreeing_units:
            self._check_units_agree(columns, unit, start, row_filter.place.file)
        return times

    def _beside_datetimes(
        self, columns: TimeColumns, times: Times, unit: str | None, row_filter: RowFilter, text: Any
    ) -> Times:
        time_unit = self._options.time_unit
        if unit is None and time_unit not in (None, "s"):
            raise InputError(
                f"the column {shown(columns.name)} may be in the unit of the times, or in seconds; "
                f"give {option('duration_unit', units.spelled(time_unit or ''))} or "
                f"{option('duration_unit', 's')}",
                row_filter.place.file,
            )
        if unit in (None, "s"):
            return times
        _require_fixed(columns, [unit], row_filter)
        row_filter.reject(times.values < 0, "negative duration", times.values)
        return units.in_unit("duration", times, unit or "", row_filter, text)

    def _in_unit_of_starts(
        self, columns: TimeColumns, times: Times, unit: str, row_filter: RowFilter
    ) -> Times:
        if unit == self.unit or times.type.kind == "datetime":
            return times
        _require_fixed(columns, [unit, self.unit], row_filter)
        self.notes.append(f"{shown(columns.name)} was converted to the unit of the starts")
        return units.rescaled(columns.role, times, unit, self.unit or "", row_filter)

    def _check_units_agree(
        self, columns: TimeColumns, unit: str, start: Times, file: str | None
    ) -> None:
        """Lengths have a unit, and are to be added to starts that have none."""
        likely = units.unix_unit(start.values[~start.endless()])
        given = self._options.duration_unit is not None
        if likely == unit or (not likely and not given and (unit == "s" or columns.is_chosen)):
            self._agreeing_units.add(unit)
            if not likely and unit != "s":
                self.notes.append(
                    f"the starts were taken to be in the unit of {shown(columns.name)}"
                )
            return
        mend = f"if they are Unix times, give {option('time_unit', likely or 's')}"
        if not likely:
            same = f"leave out {option('duration_unit')}"
            same = same if given else f"give {option('duration', columns.name)}"
            mend = f"if they are in that unit too, {same}; {mend}"
        raise InputError(
            f"the column {shown(columns.name)} has a unit ({units.spelled(unit)}), but the starts "
            f"are plain numbers; {mend}",
            file,
        )

    def finish(self) -> tuple[bool, list[str]]:
        """Whether dates put the month first, and notes. Raises where two readings remain."""
        used = vars(self)
        marks, orders = self._after.decimal_marks.get(TIMES, ""), self._after.date_orders
        notes = self._numbers.finish(not self._dated, marks) if "_numbers" in used else []
        month_first, more = self._dates.finish(orders) if "_dates" in used else (False, [])
        return month_first, self.notes + notes + more

    @property
    def precedent(self) -> Precedent:
        marks = self._numbers.decimal_marks if "_numbers" in vars(self) else ""
        return Precedent(
            date_orders=self._dates.orders if "_dates" in vars(self) else [],
            decimal_marks={TIMES: marks} if marks else {},
            unit=self.unit or "",
        )


def _advice(problem: str) -> Callable[[Any], str]:
    def advice(unread: Any) -> str:
        from tgstore.readers.cells.time_text import format_advice

        if unread[0].as_py().startswith("<["):
            return " is a Timeset of Gephi; write each interval as a row with a start and an end"
        if matches(unread[:1], _THOUSANDS).any():
            return " has marks for thousands; save the file without them"
        return f" {problem}; {format_advice(unread)}"

    return advice


def _reject_unread(
    role: str, text: Any, found: np.ndarray, row_filter: RowFilter, detail: Callable[[Any], str]
) -> None:
    """Reject the cells that hold something else than a time or a word for none."""
    if not found.all():
        unread = ~found & flags(text.is_valid())
        unread[unread] = ~matches(text.filter(unread), _NO_END)
        reject_minus_infinity(role, matches(text, r"(?i)-inf(inity)?"), row_filter)
        row_filter.reject(
            unread,
            f"unreadable {role}",
            text,
            lambda row: detail(text[row:].filter(unread[row:])[:10_000]),
            may_skip=role != "start" or bool(found.any()),
        )


def _reject_rounded(role: str, column: Column, times: Times, row_filter: RowFilter) -> None:
    if times.type.kind == "float" and numbers.is_decimal(column):
        row_filter.reject(
            numbers.inexact_decimals(column),
            "decimal time that a float would round",
            column,
            f"; if it is Unix seconds, give {option('time_unit', 's')}",
        )


def _require_fixed(columns: TimeColumns, used: list[str | None], row_filter: RowFilter) -> None:
    if any(unit not in units.NANOS for unit in used):
        raise InputError(
            f"months and years have no fixed length, so the column {shown(columns.name)} cannot be "
            "used beside these starts; give each contact's end instead",
            row_filter.place.file,
        )


def _says_forever(column: Column) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column == column  # all but NaN and NaT
    if str(column.type) in ("large_string", "double", "float"):
        return matches(numbers.as_text(column), r"(?i)\s*(\+?inf(inity)?|forever|\d+)\s*")
    return flags(column.is_valid())


def _text_of(column: Column) -> Any:
    return lambda index: "" if (value := cell(column, index)) is None else value
