"""Which columns hold the start, and the end or the duration. No time is read by half."""

from tgstore.errors import OptionError
from tgstore.readers.cells import shapes
from tgstore.readers.cells.time_formats import is_clock_format
from tgstore.readers.cells.times import TimeColumns
from tgstore.readers.cells.units import unit_in_name
from tgstore.readers.files.names import FILE_TIME
from tgstore.readers.options import listed, option, shown
from tgstore.readers.roles import names
from tgstore.readers.roles.columns import Columns

_LEAVING, _ARRIVING = "dep|depart|departure|departed", "arr|arrive|arrival|arrived"
# What may stand before "date", "year" or "hour" in the names of a role's parts.
_STEMS = {
    "start": [f"({names.STEMS['start']}|{_LEAVING}|from)", "(service|flight|fl|trip|event|call)?"],
    "end": [f"({names.STEMS['end']}|{_ARRIVING}|to)"],
}
# A start with one of these names may be only a part of the time, if such a column is beside it.
_FINER = {
    "year": "month|week|dayof(month|year)|hour|.*(date|time|timestamp)",
    "day": "month|hour|minute|.*(date|time|timestamp)",
    "date": "hour|minute|.*(time|timestamp)",
}
_MOST_SAMPLED = 50
_WITHIN_A_DAY = 10**8  # as milliseconds, or as digits like 235959


def find_times(columns: Columns) -> dict[str, TimeColumns]:
    """The start, if there is one, and at most one of end and duration.

    Where the rows give an end and a length instead, the end takes the place of the start.
    """
    return _Finder(columns).times()


class _Finder:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._options = columns.options
        self._chosen = dict(columns.chosen)
        if self._options.time_from is not None:
            self._chosen["start"] = columns.names.index(FILE_TIME)
        self._found: dict[str, int] = {}  # roles that a pair of names has settled
        self._has_days: dict[int, bool] = {}  # each costs a millisecond, and is asked often

    def times(self) -> dict[str, TimeColumns]:
        columns, lasts = self._columns, self._options.lasts is not None
        if "end" in self._chosen and (lasts or "duration" in self._chosen):
            if columns.usual("start", unless=self._is_coarse):
                pair = f"{option('end')} and {option('lasts' if lasts else 'duration')}"
                raise OptionError(f"beside a start, give only one of {pair}", columns.table.file)
            return self._counting_back()
        self._find_stay()
        start = self._time("start", None)
        if start is None:
            return self._counting_back()
        times = {"start": start}
        if lasts or "action" in self._chosen:
            return times
        if "duration" not in self._chosen and (end := self._time("end", start)):
            times["end"] = end
        elif duration := self._duration():
            times["duration"] = duration
        return times

    def _counting_back(self) -> dict[str, TimeColumns]:
        lengths = {"duration": found} if (found := self._duration()) else {}
        end = self._time("end", None) if lengths or self._options.lasts is not None else None
        return {"start": end, **lengths} if end else {}

    def _duration(self) -> TimeColumns | None:
        at = self._chosen.get("duration")
        if at is None and self._options.lasts is None:
            found = self._columns.usual("duration")
            at = self._columns.only("duration", found) if found else None
        return None if at is None else self._taken(TimeColumns("duration", [at]), at)

    def _taken(self, time: TimeColumns, lead: int) -> TimeColumns:
        self._columns.taken |= set(time.columns)
        time.name = self._columns.names[lead]
        time.unit = unit_in_name(time.name)
        time.is_chosen = time.role in self._chosen or self._options.columns is not None
        return time

    def _is_coarse(self, at: int) -> bool:
        return self._columns.plain[at] in _FINER or self._holds_days(at)

    def _holds_days(self, at: int) -> bool:
        if at not in self._has_days:
            self._has_days[at] = self._looks_like_days(at)
        return self._has_days[at]

    def _looks_like_days(self, at: int) -> bool:
        cells = self._columns.table.head(at)
        if not cells:  # as an end may well be
            return self._columns.plain[at].endswith("date")
        # One time of day shows that the column has its own.
        timed = any(shapes.is_date(cell) and not shapes.is_day(cell) for cell in cells)
        if self._options.time_format and not is_clock_format(self._options.time_format):
            return not timed and not self._columns.hold(at, shapes.is_clock)
        return not timed and shapes.mostly(shapes.is_day, cells)

    def _holds_clocks(self, at: int) -> bool:
        if is_clock_format(self._options.time_format):
            return not self._holds_days(at)
        return self._columns.hold(at, shapes.is_clock)

    def _find_stay(self) -> None:
        """A trip runs from departure to arrival, and a stay the other way: each is written so."""
        columns = self._columns
        pair = [columns.unused(f"({stem})(time|at|datetime)?") for stem in (_LEAVING, _ARRIVING)]
        if "start" in self._chosen or columns.usual("start", unless=self._is_coarse):
            return
        timed = [[at for at in found if columns.hold(at, shapes.is_time)] for found in pair]
        if len(timed[0]) == 1 and len(pair[1]) == 1 and not columns.usual("end"):
            self._found = dict(zip(("start", "end"), sorted(timed[0] + pair[1]), strict=True))
        elif len(timed[0]) == 1 and self._holds_clocks(timed[0][0]):
            self._found = {"start": timed[0][0]}

    def _candidates(self, role: str, start: TimeColumns | None) -> list[int]:
        if role in self._chosen or role in self._found:
            return [(self._found | self._chosen)[role]]
        columns = self._columns
        found = columns.usual(role)
        if not found and start and columns.plain[start.columns[0]].startswith("creat"):
            found = [] if start.is_chosen else columns.unused(names.DELETION)
        # Dates give way to times of day, of which they are then a part.
        if all(map(self._holds_days, found)) or len(found) > 1:
            finer = columns.usual(
                role, unless=lambda at: self._is_coarse(at) or at in columns.attributes
            )
            if len(finer) == 1 and self._is_clock_of(finer[0], start):
                return finer
        return found

    def _is_clock_of(self, at: int, start: TimeColumns | None) -> bool:
        if not self._columns.table.head(at):
            return bool(start and start.clock)
        return self._holds_clocks(at)

    def _time(self, role: str, start: TimeColumns | None) -> TimeColumns | None:
        """The columns of a role. Without `start` it is the first time of the row."""
        columns = self._columns
        stems = _STEMS[role] + _STEMS["start"][1:] * (role == "end" and start is None)
        found = self._candidates(role, start)
        if len(found) == 1 and self._is_clock_of(found[0], start) and not self._is_coarse(found[0]):
            return self._with_date(role, found[0], stems, start)
        if role not in self._chosen and (parts := self._in_parts(role, found, stems, start)):
            return parts
        if not found:
            return None
        if len(found) == 1 and start is None and not self._is_settled(role):
            found += self._finer_than(found[0], [])
            self._refuse_part_of_a_day(found[0], stems)
        return self._taken(TimeColumns(role, [columns.only(role, found)]), found[0])

    def _is_settled(self, role: str) -> bool:
        return role in self._chosen or self._options.columns is not None

    def _date(self, stems: list[str]) -> list[int]:
        """A column of days, or those of the year, the month and perhaps the day."""
        columns = self._columns
        for stem in stems:
            named = columns.free(f"(?=.)({stem}(date|day|dt|ds|t|ts|timestamp)?|date{stem})")
            if days := list(filter(self._holds_days, named)):
                days = list(filter(columns.is_own, days)) or days[:1]
                return days if len(days) == 1 else []
            parts = ("year|yr|yyyy", "month|mon|mm", "day|dayofmonth|dd")
            year, month, day = (columns.free(f"{stem}({part})")[:1] for part in parts)
            if year and month and columns.hold(year[0], lambda cell: len(cell.split(".")[0]) == 4):
                return year + month + day
        return []

    def _with_date(
        self, role: str, clock: int, stems: list[str], start: TimeColumns | None
    ) -> TimeColumns:
        columns = self._columns
        columns.taken.add(clock)
        date = self._date(stems) if start is None or start.main else []
        if len(date) == 2:  # a month, with no day
            date = []
        name = shown(columns.names[clock])
        if start is None and not date:
            self._doubt_clock_alone(role, clock)
        on_start_day = start and not date and start.main and not start.clock
        if start and on_start_day and not columns.hold(start.main[0], lambda cell: ":" in cell):
            raise columns.error(
                f"the {role}, {name}, holds times of day, but the start has none; if the two make "
                f"one time, give them the names date and time with {option('columns')}",
                clock,
            )
        return self._taken(TimeColumns(role, date, [clock]), clock)

    def _doubt_clock_alone(self, role: str, clock: int) -> None:
        columns = self._columns
        dated = [at for at in columns.unused()[:_MOST_SAMPLED] if columns.hold(at, shapes.is_date)]
        if not (doubts := sorted({*dated, *columns.unused(".*(date|day)|year|month|week")})):
            return
        doubt = (
            f"{shown(columns.names[clock])} holds times of day, and "
            f"{listed([columns.names[at] for at in doubts])} may say of which day; give the name "
            f"date to a column of dates with {option('columns')}"
        )
        if not self._is_settled(role):
            alone = option(role, columns.names[clock])
            raise columns.error(f"{doubt}, or for seconds from midnight give {alone}", clock)
        columns.notes.append(f"{doubt}; as it is, times are seconds from midnight")

    def _in_parts(
        self, role: str, found: list[int], stems: list[str], start: TimeColumns | None
    ) -> TimeColumns | None:
        """A time from columns like year, month, day and hour, if those `found` are among them."""
        columns = self._columns
        date = self._date(stems)
        hours = self._hours(stems) if len(date) != 2 else []
        on_start_day = not date and not found and bool(hours and start and start.in_hours)
        if not on_start_day and (not date or not set(found) <= set(date)):
            return None
        if start and not found and (start.is_chosen or set(date) & set(columns.attributes)):
            return None  # the caller knows these columns, and did not ask for an end
        time = TimeColumns(role, date, hours, in_hours=bool(hours))
        open_to_doubt = start is None and not self._is_settled(role)
        if open_to_doubt and (finer := self._finer_than(date[-1], time.columns)):
            if len(time.columns) == 1:
                return None
            raise columns.error(
                f"the time may be in {listed([columns.names[at] for at in time.columns])}, or need "
                f"{shown(columns.names[finer[0]])}; name the columns that make it with "
                f"{option('columns')}, and the others _"
            )
        return self._taken(time, time.columns[0])

    def _hours(self, stems: list[str]) -> list[int]:
        for stem in stems:
            parts: list[int] = []
            for part in ("hour|hr|hh", "minute|min", "second|sec"):
                if not (found := self._columns.unused(f"{stem}({part})")):
                    break
                parts.append(found[0])
            if parts:
                return parts
        return []

    def _finer_than(self, at: int, parts: list[int]) -> list[int]:
        """The columns that cast doubt on a year, a day or a date as the whole of the time."""
        columns = self._columns
        name = columns.plain[at]
        is_day = self._holds_days(at) and columns.hold(at, shapes.is_date)
        if len(parts) > 1 or (is_day and name == "day"):
            name = "year" if len(parts) == 2 and name.endswith("month") else "date"
        others = {at, *parts, *columns.usual("end"), *columns.usual("duration")}
        others |= set(columns.usual("end", unless=self._holds_days))
        finer = columns.unused(_FINER[name]) if name in _FINER else []
        for other in columns.unused()[:_MOST_SAMPLED] if is_day or len(parts) > 2 else ():
            is_end = names.may_end_contacts(columns.names[other])
            if other not in finer and not is_end and columns.hold(other, shapes.is_clock):
                finer.append(other)
        return [
            other
            for other in finer
            if other not in others and (columns.is_own(other) or len(columns.plain[other]) < 7)
        ]

    def _refuse_part_of_a_day(self, at: int, stems: list[str]) -> None:
        """900 beside a date may be 9:00, or minutes, or seconds."""
        columns = self._columns
        date = [] if self._is_coarse(at) else self._date(stems)
        if len(date) not in (1, 3) or at in date:
            return
        cells = columns.table.head(at)
        numbers = shapes.numbers_in(cells)
        if not numbers or max(numbers) >= _WITHIN_A_DAY or date[0] in columns.attributes:
            return
        mend = f"if it is the whole time, give {option('start', columns.names[at])}"
        for time_format, most in (("%H%M", 2400), ("%H%M%S", 240000)):
            if all(_are_digits_of_a_clock(number, most) for number in numbers):
                mend = f"for digits like 930, give {option('time_format', time_format)}; {mend}"
                break
        raise columns.error(
            f"the column {shown(columns.names[at])} holds numbers like {cells[0]}, which may be "
            f"times of day on the date in {shown(columns.names[date[0]])}; {mend}",
            at,
        )


def _are_digits_of_a_clock(number: float, most: int) -> bool:
    return number % 1 == 0 and 0 <= number <= most and number % 100 < 60 and number % 10**4 < 6000
