"""One chunk of starts, ends or durations as numbers, before the store's type of time is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells import numbers
from tgstore.readers.invalid_rows import RowFilter, cell, flags, matches
from tgstore.readers.options import option, shown
from tgstore.values.times import EARLIEST, FOREVER, TimeType

_NO_END = r"(?i)\+?inf(inity)?|forever|nan|nat|na|null|none|\\N"
_LENGTH = r"(?:(?P<days>\d{1,6}) days?,? )?(?P<H>\d{1,6}):(?P<M>[0-5]\d):(?P<S>[0-5]\d(?:\.\d+)?)"


@dataclass
class Times:
    """int64 or float64 values, with FOREVER or inf for "not yet". Durations with a unit have the
    kind "datetime". `swapped` holds the month-first reading of dates that fit both ways."""

    type: TimeType
    values: np.ndarray
    swapped: np.ndarray | None = None

    def endless(self) -> np.ndarray:
        return self.values == (np.inf if self.type.kind == "float" else FOREVER)


class TimeParser:
    """Parses chunks, and gathers what only the whole of the columns can settle."""

    def __init__(self, time_format: str | None) -> None:
        self._format = time_format
        self._dated: bool | None = None  # whether the starts are dates
        self._first: dict[str, InputError] = {}  # the first cell of each kind, ready to raise
        self._decimal: set[str] = set()

    def parse(self, role: str, column: Column, row_filter: RowFilter, delimiter: str) -> Times:
        times = self._parse(role, column, row_filter, delimiter)
        if role == "start":
            if self._dated is None and not times.endless().all():
                self._dated = times.type.kind == "datetime"
            if len(times.values) and not times.values.max() < _never(times):
                row_filter.reject(times.endless(), "missing or infinite start", _text_of(column))
        elif role == "duration" and (endless := times.endless()).any():
            # Unlike an empty end, an empty duration may as well be an instant or unknown.
            row_filter.reject(endless & ~_says_forever(column), "missing duration")
        return times

    def _parse(self, role: str, column: Column, row_filter: RowFilter, delimiter: str) -> Times:
        formatted = self._format is not None and role != "duration"
        if isinstance(column, np.ndarray):
            if not formatted or column.dtype.kind not in "iu":
                return _from_numpy(role, column, row_filter)
        else:
            import pyarrow as pa

            textual = pa.types.is_large_string(column.type) or pa.types.is_decimal(column.type)
            if not textual and not (formatted and pa.types.is_integer(column.type)):
                return _from_arrow(role, column, row_filter)
        cells = numbers.trimmed(numbers.as_text(column))
        dated = formatted or (role != "duration" and self._is_dated(cells))
        if dated:
            times, found = self._dates(cells, row_filter)
        else:
            times, found = self._numbers(role, cells, row_filter, delimiter)
        if not found.all():
            times.values = np.where(found, times.values, _never(times))
            if times.swapped is not None:
                times.swapped = np.where(found, times.swapped, FOREVER)
            unread = ~found & flags(cells.is_valid())
            unread[unread] = ~matches(cells.filter(unread), _NO_END)
            row_filter.reject(unread, f"unreadable {role}", cells, self._advice(role, dated))
        return times

    def _advice(self, role: str, dated: bool) -> str:
        if role == "duration":
            return " is not a number or a length like 01:30:00"
        if self._format is not None:
            return f" does not fit {option('time_format', self._format)}"
        kind = "date" if dated else "plain 64-bit number" + " or a date" * (self._dated is None)
        return f" is not a {kind}; for dates in another form, give {option('time_format')}"

    def _is_dated(self, cells: Any) -> bool:
        if self._dated is not None:
            return self._dated
        from tgstore.readers.cells.dates import parse_dates

        sample = cells.drop_null()[:1000]
        return bool(parse_dates(sample, None).found.sum() > matches(sample, numbers.DECIMAL).sum())

    def _remember(
        self, kind: str, rows: np.ndarray | None, cells: Any, row_filter: RowFilter
    ) -> None:
        if kind not in self._first and rows is not None and rows.any():
            index = int(rows.argmax())
            self._first[kind] = row_filter.place.error(index, "", cell(cells, index))

    def _dates(self, cells: Any, row_filter: RowFilter) -> tuple[Times, np.ndarray]:
        from tgstore.readers.cells.dates import parse_dates

        dates = parse_dates(cells, self._format)
        self._remember("zoned", dates.found & dates.zoned, cells, row_filter)
        self._remember("naive", dates.found & ~dates.zoned, cells, row_filter)
        self._remember("day first", dates.day_first, cells, row_filter)
        self._remember("month first", dates.month_first, cells, row_filter)
        if dates.swapped is not None:
            self._remember(
                "either", dates.found & (dates.swapped != dates.ticks), cells, row_filter
            )
        time_type = TimeType("datetime", dates.unit, "UTC" if dates.zoned.any() else None)
        return Times(time_type, dates.ticks, dates.swapped), dates.found

    def _numbers(
        self, role: str, cells: Any, row_filter: RowFilter, delimiter: str
    ) -> tuple[Times, np.ndarray]:
        import pyarrow as pa
        import pyarrow.compute as pc

        present = flags(cells.is_valid())
        plain = numbers.plain_integers(cells.fill_null("0"))
        if plain is not None:
            return Times(TimeType(), plain), present
        integers, is_integer = numbers.integers(cells)
        if not (present & ~is_integer).any():
            return Times(TimeType(), integers), is_integer
        pointed = self._with_points(cells, row_filter, delimiter)
        is_float = matches(pointed, numbers.DECIMAL) & ~is_integer
        if is_float.any():  # digits alone are an integer, even one too large
            is_float &= flags(pc.invert(pc.ascii_is_decimal(pc.ascii_ltrim(pointed, "+-"))))
        floats = integers.astype(np.float64)
        floats[is_float] = pointed.filter(is_float).cast(pa.float64()).to_numpy()
        is_float &= np.isfinite(floats)
        if role == "duration" and not is_float.any() and not is_integer.any():
            return _clock_lengths(cells)
        found = is_integer | is_float
        inexact = is_integer & numbers.inexact_as_floats(integers) & (integers != FOREVER)
        if not is_float.any() or (inexact.any() and numbers.is_whole(floats[is_float]).all()):
            integers[is_float] = floats[is_float]
            return Times(TimeType(), integers), found
        row_filter.reject(
            inexact, "integer time that a float would round", cells, ", among fractions"
        )
        floats[integers == FOREVER] = np.inf
        return Times(TimeType("float"), floats), found

    def _with_points(self, cells: Any, row_filter: RowFilter, delimiter: str) -> Any:
        """Turn decimal commas into points, noting what may rather be a mark for thousands."""
        import pyarrow.compute as pc

        for mark in ",." if delimiter == ";" else ",":
            if not pc.match_substring(cells, mark).true_count:
                continue
            marked = matches(cells, rf"[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?")
            grouped = matches(cells, rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d\d\d")
            self._remember(mark, grouped, cells, row_filter)
            if (marked & ~grouped).any():
                self._decimal.add(mark)
        return (
            pc.replace_substring(cells, ",", ".")
            if "," in {*self._first, *self._decimal}
            else cells
        )

    def finish(self) -> tuple[bool, list[str]]:
        """Whether dates put the month first, and notes. Raises where two readings remain."""
        first = self._first
        for mark in ",.":
            if mark in first and mark not in self._decimal:
                raise self._error(
                    mark,
                    f"may be a fraction or thousands, as every {mark!r} in the times has three "
                    "digits after it; save the file with commas between fields, a decimal point "
                    "and no mark for thousands",
                )
        if "zoned" in first and "naive" in first:
            raise self._error(
                "naive",
                f"has no time zone, but {shown(first['zoned'].value)} has one; write all times "
                f"alike, or pick one form with {option('time_format')} and "
                f"{option('on_invalid', 'skip')}",
            )
        if "day first" in first and "month first" in first:
            other = shown(first["day first"].value)
            raise self._undated("month first", f"has the month first, but {other} the day")
        for order in ("day first", "month first"):
            if order in first:
                note = f"dates have the {order}, as {shown(first[order].value)} shows"
                return order == "month first", [note]
        if "either" in first:
            raise self._undated("either", "may have the day or the month first, as may every date")
        return False, ["a comma in a time was read as a decimal mark"] * ("," in self._decimal)

    def _error(self, kind: str, message: str) -> InputError:
        at = self._first[kind]
        return InputError(f"{at.args[0]}{shown(at.value)} {message}", at.file, at.line, at.value)

    def _undated(self, kind: str, problem: str) -> InputError:
        from tgstore.readers.cells.dates import format_like

        example = str(self._first[kind].value)
        one, other = (option("time_format", format_like(example, day)) for day in (True, False))
        return self._error(kind, f"{problem}; give {one} or {other}")


def with_clock(dates: Column, clocks: Column) -> Any:
    """Two columns of text as one. Half a time is unreadable, not none or midnight."""
    import pyarrow as pa
    import pyarrow.compute as pc

    dates, clocks = (numbers.trimmed(numbers.as_text(column)) for column in (dates, clocks))
    space = pa.scalar(" ", dates.type)
    joined = pc.binary_join_element_wise(dates.fill_null("?"), clocks.fill_null("?"), space)
    return pc.if_else(pc.or_(dates.is_valid(), clocks.is_valid()), joined, dates)


def _never(times: Times) -> Any:
    return np.inf if times.type.kind == "float" else FOREVER


def _says_forever(column: Column) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column == column  # all but NaN and NaT
    if str(column.type) in ("large_string", "double", "float"):
        return matches(numbers.as_text(column), r"(?i)\s*(\+?inf(inity)?|forever|\d+)\s*")
    return flags(column.is_valid())


def _text_of(column: Column) -> Any:
    return lambda index: "" if (value := cell(column, index)) is None else value


def _wrong_type(role: str, type_name: object, row_filter: RowFilter) -> InputError:
    wanted = "numbers or timedeltas" if role == "duration" else "numbers or datetimes"
    mend = f"convert it, or choose another column with {option(role)}"
    return InputError(
        f"the {role} must be {wanted}, not {type_name}; {mend}", row_filter.place.file
    )


def _from_numpy(
    role: str, column: np.ndarray, row_filter: RowFilter, zone: str | None = None
) -> Times:
    kind = column.dtype.kind
    if kind in "iu":
        if column.dtype == np.uint64:
            row_filter.reject(column > FOREVER, f"{role} outside int64", column)
        return Times(TimeType(), column.astype(np.int64, copy=False))
    if kind == "f":
        values = column.astype(np.float64, copy=False)
        if column.itemsize > 8:
            row_filter.reject(
                (values != column) & (column == column), f"{role} beyond float64", column
            )
        if not (np.abs(values) < 2.0**63).all():
            row_filter.reject(values == -np.inf, f"{role} of minus infinity", column)
            # 2**63 is what a float column makes of FOREVER.
            endless = np.isnan(values) | ((values == 2.0**63) & (role != "start"))
            values = np.where(endless, np.inf, values)
        return Times(TimeType("float"), values)
    if kind != ("m" if role == "duration" else "M"):
        raise _wrong_type(role, column.dtype, row_filter)
    unit, step = np.datetime_data(column.dtype)
    ticks = column.view(np.int64)
    if (missing := ticks == EARLIEST).any():
        ticks = np.where(missing, FOREVER, ticks)
    if unit == "generic" or (kind == "m" and unit in "YM"):
        if not missing.all():
            raise _wrong_type(role, f"{column.dtype}, which has no fixed unit", row_filter)
        return Times(TimeType(), ticks)
    return Times(TimeType("datetime", unit if step == 1 else f"{step}{unit}", zone), ticks)


def _from_arrow(role: str, column: Any, row_filter: RowFilter) -> Times:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_null(kind):
        return Times(TimeType(), np.full(len(column), FOREVER))
    if pa.types.is_integer(kind) and column.null_count:
        column = column.cast(pa.uint64() if kind == pa.uint64() else pa.int64()).fill_null(FOREVER)
    if kind == pa.month_day_nano_interval() and role == "duration":
        return _interval_lengths(column, row_filter)
    dated = pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind)
    if not (dated or pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        raise _wrong_type(role, kind, row_filter)
    return _from_numpy(
        role, column.to_numpy(zero_copy_only=False), row_filter, getattr(kind, "tz", None)
    )


def _interval_lengths(column: Any, row_filter: RowFilter) -> Times:
    """SQL intervals, which is what DuckDB makes of one timestamp minus another."""
    layout = np.dtype([("months", np.int32), ("days", np.int32), ("nanos", np.int64)])
    parts = np.frombuffer(column.buffers()[1], layout, len(column), column.offset * 16)
    present = flags(column.is_valid())
    vague = (parts["months"] != 0) | (np.abs(parts["days"] * 86400e9 + parts["nanos"]) > 9e18)
    row_filter.reject(present & vague, "duration in months, or of centuries", column)
    micros = parts["days"].astype(np.int64) * 86400 * 10**6 + parts["nanos"] // 1000
    if (present & (parts["nanos"] % 1000 != 0)).any():
        nanos = micros * 1000 + parts["nanos"] % 1000
        return Times(TimeType("datetime", "ns"), np.where(present, nanos, FOREVER))
    return Times(TimeType("datetime", "us"), np.where(present, micros, FOREVER))


def _clock_lengths(cells: Any) -> tuple[Times, np.ndarray]:
    """Durations such as 01:30:00, or pandas' "0 days 01:30:00", in seconds."""
    import pyarrow as pa
    import pyarrow.compute as pc

    parts = pc.extract_regex(cells, f"^{_LENGTH}$")
    found = flags(parts.is_valid())
    seconds = np.zeros(len(cells))
    for name, size in ("days", 86400), ("H", 3600), ("M", 60), ("S", 1):
        digits = pc.ascii_lpad(parts.filter(found).field(name), 1, "0")
        seconds[found] += digits.cast(pa.float64()).to_numpy() * size
    return Times(TimeType("float"), np.round(seconds, 9)), found
