"""One column of text as numbers or as dates, and what only all such columns can settle."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.errors import InputError, OptionError
from tgstore.readers.cells import numbers
from tgstore.readers.cells.dates import parse_dates
from tgstore.readers.cells.marks import Marks
from tgstore.readers.cells.time_formats import formats_like
from tgstore.readers.cells.times import Times
from tgstore.readers.invalid_rows import RowFilter, cell, flags, matches
from tgstore.readers.options import option, shown, together
from tgstore.values.times import FOREVER, TimeType


class NumberText:
    def __init__(self) -> None:
        self._marks = Marks()
        self._points_may_group = False
        self._rounded = ""

    def parse(self, cells: Any, row_filter: RowFilter, delimiter: str) -> tuple[Times, np.ndarray]:
        """The numbers, and which cells hold one."""
        present = flags(cells.is_valid())
        plain = numbers.plain_integers(cells.fill_null("0"))
        if plain is not None:
            return Times(TimeType(), plain), present
        integers, is_integer = numbers.integers(cells)
        if not (present & ~is_integer).any():
            return Times(TimeType(), integers), is_integer
        self._marks.observe(cells, row_filter.place)
        self._points_may_group |= delimiter == ";"
        if "," in self._marks.seen:
            cells = pc.replace_substring(cells, ",", ".")
        is_float = matches(cells, numbers.DECIMAL) & ~is_integer
        if is_float.any():  # digits alone are an integer, even one too large
            is_float &= flags(pc.invert(pc.ascii_is_decimal(pc.ascii_ltrim(cells, "+-"))))
        floats = integers.astype(np.float64)
        floats[is_float] = cells.filter(is_float).cast(pa.float64()).to_numpy()
        is_float &= np.isfinite(floats)
        if (large := is_float & (np.abs(floats) >= numbers.EXACT_IN_FLOAT)).any():
            exact, whole = numbers.integers(pc.replace_substring_regex(cells, r"\.0*$", ""))
            whole &= large & numbers.inexact_as_floats(exact)  # as in 9007199254740993.0
            integers[whole] = exact[whole]
            is_integer, is_float = is_integer | whole, is_float & ~whole
        found = is_integer | is_float
        inexact = is_integer & numbers.inexact_as_floats(integers) & (integers != FOREVER)
        if not is_float.any() or (inexact.any() and numbers.is_whole(floats[is_float]).all()):
            integers[is_float] = floats[is_float]
            return Times(TimeType(), integers), found
        row_filter.reject(
            inexact, "integer time that a float would round", cells, ", among fractions"
        )
        if not self._rounded:
            long = cells.filter(is_float & (pc.binary_length(cells.fill_null("")).to_numpy() > 17))
            self._rounded = next(filter(numbers.has_more_digits, long[:100].to_pylist()), "")
        floats[integers == FOREVER] = np.inf
        return Times(TimeType("float"), floats), found

    @property
    def decimal_marks(self) -> str:
        return "".join(sorted(self._marks.decimal))

    def finish(self, as_floats: bool, earlier_marks: str) -> list[str]:
        """Notes. Raises where a mark may be one for thousands."""
        marks = self._marks
        if not marks.decimal and marks.seen == set(earlier_marks):
            marks.decimal = marks.seen
        for mark in "," + "." * (self._points_may_group or "," in marks.seen):
            if mark in marks.doubtful and marks.decimal != {mark}:
                raise marks.refusal(mark, "the times")
        notes = ["a comma in a time was read as a decimal mark"] * ("," in marks.decimal)
        if self._rounded and as_floats:
            notes.append(
                f"times like {self._rounded} were rounded to float64; if they are Unix seconds, "
                f"{option('time_unit', 's')} keeps nanoseconds"
            )
        return notes


class DateText:
    def __init__(self, zone_is_given: bool) -> None:
        self._zone_is_given = zone_is_given
        self._first: dict[str, InputError] = {}  # the first cell of each kind, ready to raise

    def parse(
        self, cells: Any, time_format: str | None, row_filter: RowFilter
    ) -> tuple[Times, np.ndarray]:
        """The dates, and which cells hold one."""
        dates = parse_dates(cells, time_format)
        kinds = {
            "zoned": dates.found & dates.zoned,
            "naive": dates.found & ~dates.zoned,
            "day first": dates.day_first,
            "month first": dates.month_first,
            "either": None
            if dates.swapped is None
            else dates.found & (dates.swapped != dates.ticks),
        }
        for kind, rows in kinds.items():
            if kind not in self._first and rows is not None and rows.any():
                index = int(rows.argmax())
                self._first[kind] = row_filter.place.error(index, "", cell(cells, index))
        time_type = TimeType("datetime", dates.unit, "UTC" if dates.zoned.any() else None)
        local = kinds["naive"] if time_type.zone and self._zone_is_given else None
        return Times(time_type, dates.ticks, dates.swapped, local), dates.found

    @property
    def orders(self) -> list[str]:
        return [order for order in ("day first", "month first") if order in self._first]

    def finish(self, earlier_orders: list[str]) -> tuple[bool, list[str]]:
        """Whether dates put the month first, and notes. Raises where two readings remain."""
        first = self._first
        if "zoned" in first and "naive" in first and not self._zone_is_given:
            raise self._error(
                "naive",
                f"has no time zone, but {shown(first['zoned'].value)} has one; name its zone "
                f"with {option('zone')}, or pick one form with {option('time_format')} and leave "
                f"out the others with {option('on_invalid')}",
            )
        if len(self.orders) > 1:
            day, month = (first[order].value for order in ("day first", "month first"))
            formats = [
                *fitting_formats(pa.array([day]))[:1],
                *fitting_formats(pa.array([month]))[:1],
            ]
            mends = " or ".join(together(time_format=f, on_invalid="skip") for f in formats)
            raise self._error(
                "month first",
                f"has the month first, but {shown(day)} the day; write them alike, or give {mends}",
            )
        for order in self.orders:
            note = f"dates have the {order}, as {shown(first[order].value)} shows"
            return order == "month first", [note]
        if "either" in first and len(earlier_orders) == 1:
            [order] = earlier_orders
            return order == "month first", [f"dates have the {order}, as earlier rows showed"]
        if "either" in first:
            mend = format_advice(pa.array([first["either"].value]))
            raise self._error(
                "either", f"may have the day or the month first, as may every date; {mend}"
            )
        return False, []

    def _error(self, kind: str, message: str) -> InputError:
        at = self._first[kind]
        return InputError(f"{at.args[0]}{shown(at.value)} {message}", at.file, at.line, at.value)


def fitting_formats(cells: Any) -> list[str]:
    """Those formats of the first cell that read the most of the cells, which are not null."""
    counts = {}
    for time_format in formats_like(cells[0].as_py()[:64]):
        with suppress(OptionError):
            found = parse_dates(cells, time_format).found
            if found[0] and time_format.isprintable():
                counts[time_format] = found.sum()
    return [time_format for time_format, count in counts.items() if count == max(counts.values())]


def format_advice(cells: Any) -> str:
    if formats := fitting_formats(cells):
        return "give " + " or ".join(option("time_format", each) for each in formats)
    return f"for dates in another form, give {option('time_format')}"
