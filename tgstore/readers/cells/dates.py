"""Dates out of Arrow text: ISO 8601, the usual local forms, or a strptime format.

Arrow's own strptime turns 31 February into 2 March and has no %f, so patterns take the parts out
and NumPy does the calendar.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.readers.cells import time_formats
from tgstore.readers.cells.units import SECONDS, outside_the_calendar
from tgstore.readers.invalid_rows import flags


@dataclass
class Dates:
    """Ticks since 1970, in UTC where `zoned`.

    A date like 01/02/2024 is read day first in `ticks` and month first in `swapped`. One that fits
    only one way is in both, and its row is kept as evidence.
    """

    ticks: np.ndarray
    unit: str
    found: np.ndarray
    zoned: np.ndarray
    swapped: np.ndarray | None = None
    day_first: np.ndarray | None = None
    month_first: np.ndarray | None = None


def parse_clocks(cells: Any, time_format: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Nanoseconds from midnight, and which cells are times of day. 25:10 is on the next day."""
    pattern = time_formats.format_pattern(time_format) if time_format else time_formats.CLOCK
    extracted = pc.extract_regex(_with_zeros(cells, time_format), f"(?i)^{pattern}$")
    found = flags(extracted.is_valid()).copy()
    parts = _Parts(extracted.filter(found))
    seconds, valid = parts.clock()
    nanos = np.zeros(len(cells), np.int64)
    nanos[found] = np.where(valid, seconds * 10**9 + parts.nanos(), 0)
    found[found] = valid
    return nanos, found


def _with_zeros(cells: Any, time_format: str | None) -> Any:
    """A number has lost its leading zeros: 930 is 0930 under %H%M, and never 93 and 0."""
    if not time_format or not re.fullmatch("%[mdHy](%[YymdHMS])+", time_format):
        return cells
    width = len(time_format) + 2 * time_format.count("Y")
    least = 1 if time_format.startswith("%H") else width - 1
    short = pc.match_substring_regex(cells, rf"^\d{{{least},}}$")
    return pc.if_else(short, pc.ascii_lpad(cells, width, "0"), cells)


def parse_dates(cells: Any, time_format: str | None) -> Dates:
    if time_format is None and (dates := _parse_iso(cells)):
        return dates
    count = len(cells)
    seconds, swapped, nanos = (np.zeros(count, np.int64) for _ in range(3))
    found, zoned, day_first, month_first = (np.zeros(count, bool) for _ in range(4))
    digits = 0
    left = np.flatnonzero(flags(cells.is_valid()))
    cells = _with_zeros(cells, time_format)
    for pattern in time_formats.date_forms(time_format):
        if not len(left):
            break
        extracted = pc.extract_regex(cells.take(left), f"(?i)^{pattern}$")
        fits = flags(extracted.is_valid())
        rows, left = left[fits], left[~fits]
        if not len(rows):
            continue
        parts = _Parts(extracted.filter(fits))
        day, month = parts.number("d", 1), parts.month()
        one, one_valid = other, other_valid = parts.seconds(month, day)
        if pattern is time_formats.EITHER_WAY:
            other, other_valid = parts.seconds(day, month)
            day_first[rows], month_first[rows] = one_valid & ~other_valid, other_valid & ~one_valid
        seconds[rows] = np.where(one_valid, one, other)
        swapped[rows] = np.where(other_valid, other, one)
        found[rows] = one_valid | other_valid
        zoned[rows] = parts.has("zone")
        if parts.has("f").any():
            digits = max(digits, pc.max(pc.binary_length(parts.text["f"])).as_py())
            nanos[rows] = parts.nanos()
    thousands = -(-digits // 3)
    if thousands == 3 and not (nanos % 1000).any() and np.abs(seconds).max() > 9e9:
        thousands = 2  # .NET writes seven digits, also for years that nanoseconds cannot reach
    scale = 1000**thousands
    found &= np.maximum(np.abs(seconds), np.abs(swapped)) < (2**63 - 1) // scale
    fraction = nanos // (10**9 // scale)
    dates = Dates(seconds * scale + fraction, SECONDS[thousands], found, zoned)
    if (swapped != seconds).any():
        dates.swapped = swapped * scale + fraction
    dates.day_first, dates.month_first = day_first, month_first
    return dates


def _parse_iso(cells: Any) -> Dates | None:
    """Arrow's strict ISO parser, where it takes every cell in the way that suits the first few."""
    probe = cells[:256].drop_null()[:32]
    for zone in (None, "UTC"):
        for unit in SECONDS:
            try:
                probe.cast(pa.timestamp(unit, zone))
            except pa.ArrowInvalid:
                continue
            try:
                ticks = cells.cast(pa.timestamp(unit, zone)).cast(pa.int64())
            except pa.ArrowInvalid:
                return None
            found = flags(ticks.is_valid())
            return Dates(ticks.fill_null(0).to_numpy(), unit, found, found & bool(zone))
    return None


class _Parts:
    """The named groups of a pattern, for the cells that match it."""

    def __init__(self, extracted: Any) -> None:
        self._count = len(extracted)
        self.text = {part.name: extracted.field(part.name) for part in extracted.type}

    def has(self, name: str) -> np.ndarray:
        if name not in self.text:
            return np.zeros(self._count, bool)
        return pc.binary_length(self.text[name]).to_numpy() > 0

    def number(self, name: str, default: int = 0) -> np.ndarray:
        numbers = np.full(self._count, default)
        if (present := self.has(name)).any():
            numbers[present] = self.text[name].filter(present).cast(pa.int64()).to_numpy()
        return numbers

    def _mapped(self, name: str, meaning: Any) -> np.ndarray:
        if name not in self.text:
            return np.zeros(self._count, np.int64)
        coded = self.text[name].dictionary_encode()
        meanings = [meaning(word.lower()) if word else 0 for word in coded.dictionary.to_pylist()]
        return np.array(meanings, np.int64)[coded.indices.to_numpy()]

    def month(self) -> np.ndarray:
        if "name" in self.text:
            return self._mapped(
                "name", lambda word: time_formats.MONTHS.index(word.casefold()[:3]) + 1
            )
        return self.number("m", 1)

    def nanos(self) -> np.ndarray:
        if "f" not in self.text:
            return np.zeros(self._count, np.int64)
        return pc.ascii_rpad(self.text["f"], 9, "0").cast(pa.int64()).to_numpy()

    def clock(self) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from midnight, and whether there is such a time."""
        hour, minute, second = map(self.number, "HMS")
        half = self._mapped("p", lambda word: 1 + word.startswith("p"))
        valid = ((half == 0) | (hour <= 12)) & (minute < 60) & (second < 60)
        hour = np.where(half, hour % 12 + 12 * (half - 1), hour)
        return hour * 3600 + minute * 60 + second, valid

    def seconds(self, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seconds since 1970, and whether there is such a date and time."""
        if "epoch" in self.text:
            return self.number("epoch"), ~outside_the_calendar(self.number("epoch"), "s")
        year = self.number("Y")
        if "y" in self.text:
            year = (self.number("y") + 31) % 100 + 1969  # POSIX: 69 is 1969, 68 is 2068
        months = (year - 1970) * 12 + month - 1
        if "j" in self.text:
            day = self.number("j")
        first, following = (
            (months + step).view("M8[M]").astype("M8[D]").view(np.int64)
            for step in (0, 12 if "j" in self.text else 1)
        )
        seconds, valid = self.clock()
        offset = self._mapped("zone", _offset)
        valid &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        valid &= (seconds + (self.nanos() > 0) <= 86400) & (np.abs(offset) < 86400)
        return (first + day - 1) * 86400 + seconds - offset, valid


def _offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    hours, minutes = int(digits[:2]), int(digits[2:])
    return (hours * 3600 + minutes * 60 if minutes < 60 else 86400) * (-1 if "-" in zone else 1)
