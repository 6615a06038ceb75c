"""Dates out of Arrow text: ISO 8601, the usual local forms, or a strptime format.

Arrow's own strptime turns 31 February into 2 March and has no %f, so patterns take the parts out
and NumPy does the calendar.
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.errors import InputError
from tgstore.readers.invalid_rows import flags
from tgstore.readers.options import option

_UNITS = ("s", "ms", "us", "ns")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH_NAME = "(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
_MONTH_NAME += r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
_ZONE = r"(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)"
_CLOCK = (
    r"(?:(?:T|,? +)(?P<H>\d\d?):(?P<M>\d\d)(?::(?P<S>\d\d)(?:[.,](?P<f>\d{1,9})0*)?)?"
    rf"[ \x{{a0}}\x{{202f}}]?(?P<p>[ap]\.?m\.?)? ?{_ZONE}?)?"
)
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_EITHER_WAY = r"(?P<d>\d\d?)[-/.](?P<m>\d\d?)[-/.](?P<Y>\d{4})" + _CLOCK
_FORMS = [
    r"(?P<Y>-?\d{4,6})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)" + _CLOCK,
    _EITHER_WAY,
    rf"{_WEEKDAY}(?P<d>\d\d?)[- ]{_MONTH_NAME}[- ,]+(?P<Y>\d{{4}}){_CLOCK}",
    rf"{_WEEKDAY}{_MONTH_NAME} (?P<d>\d\d?),? (?P<Y>\d{{4}}){_CLOCK}",
    r"(?P<Y>\d{4})-?(?P<m>\d\d)-?(?P<d>\d\d)T(?P<H>\d\d)"
    rf"(?:(?P<M>\d\d)(?:(?P<S>\d\d)(?:\.(?P<f>\d{{1,9}}))?)?)?{_ZONE}?",
]
_DIRECTIVES = {
    **{letter: rf"(?P<{letter}>\d\d?)" for letter in "mdHMS"},
    "Y": r"(?P<Y>\d{4})",
    "y": r"(?P<y>\d\d)",
    "I": r"(?P<H>\d\d?)",
    "j": r"(?P<j>\d{1,3})",
    "f": r"(?P<f>\d{1,9})",
    "p": r" *(?P<p>[ap]m)",
    "s": r"(?P<epoch>-?\d{1,15})",
    **dict.fromkeys("bB", _MONTH_NAME),
    **dict.fromkeys("aA", "[a-z]+"),
    **dict.fromkeys("zZ", _ZONE),
    "%": "%",
}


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


@cache
def format_pattern(time_format: str) -> str:
    def translate(token: re.Match[str]) -> str:
        if token[0] == " ":
            return "(?: +|T)"
        if not token[0].startswith("%"):
            return f"\\x{{{ord(token[0]):x}}}"
        if token[0][-1] not in _DIRECTIVES or len(token[0]) == 1:
            known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
            raise InputError(f"{option('time_format')} knows {known}, but not {token[0]}")
        return _DIRECTIVES[token[0][-1]]

    spelled = time_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    pattern = re.sub(r"(?s)%-?.?|.", translate, spelled.replace(" %p", "%p"))
    parts = re.findall(r"\?P<(\w+)>", pattern)
    if len(set(parts)) < len(parts) or not {"Y", "y", "epoch"} & set(parts):
        raise InputError(
            f"{option('time_format')} needs a year and no part twice, as in '%d/%m/%Y %H:%M'",
            value=time_format,
        )
    return pattern


def format_like(example: str, day_first: bool) -> str:
    """The format of a date such as 01/02/2024 10:30."""
    parts = (f"%{letter}" for letter in ("dmYHMSf" if day_first else "mdYHMSf"))
    date = re.sub(r"(?<=:\d\d)(\.\d+)?( ?)(Z|UTC|GMT|[-+][\d:]+)$", r"\1\2%z", example)
    spelled = re.sub(r"\d+", lambda _: next(parts, ""), date)
    spelled, twelve_hours = re.subn(r"(?i)[ap]m", "%p", spelled)
    return spelled.replace("%H", "%I") if twelve_hours else spelled


def parse_dates(cells: Any, time_format: str | None) -> Dates:
    if time_format is None and (dates := _parse_iso(cells)):
        return dates
    count = len(cells)
    seconds, swapped, nanos = (np.zeros(count, np.int64) for _ in range(3))
    found, zoned, day_first, month_first = (np.zeros(count, bool) for _ in range(4))
    digits = 0
    left = np.flatnonzero(flags(cells.is_valid()))
    for pattern in _FORMS if time_format is None else [format_pattern(time_format)]:
        extracted = pc.extract_regex(cells.take(left), f"(?i)^{pattern}$")
        fits = flags(extracted.is_valid())
        rows, left = left[fits], left[~fits]
        if not len(rows):
            continue
        parts = _Parts(extracted.filter(fits))
        day, month = parts.number("d", 1), parts.month()
        one, one_valid = other, other_valid = parts.seconds(month, day)
        if pattern is _EITHER_WAY:
            other, other_valid = parts.seconds(day, month)
            day_first[rows], month_first[rows] = one_valid & ~other_valid, other_valid & ~one_valid
        seconds[rows] = np.where(one_valid, one, other)
        swapped[rows] = np.where(other_valid, other, one)
        found[rows] = one_valid | other_valid
        zoned[rows] = parts.has("zone")
        if parts.has("f").any():
            digits = max(digits, pc.max(pc.binary_length(parts.text["f"])).as_py())
            nanos[rows] = pc.ascii_rpad(parts.text["f"], 9, "0").cast(pa.int64()).to_numpy()
    thousands = -(-digits // 3)
    if thousands == 3 and not (nanos % 1000).any() and np.abs(seconds).max() > 9e9:
        thousands = 2  # .NET writes seven digits, also for years that nanoseconds cannot reach
    scale = 1000**thousands
    found &= np.maximum(np.abs(seconds), np.abs(swapped)) < (2**63 - 1) // scale
    fraction = nanos // (10**9 // scale)
    dates = Dates(seconds * scale + fraction, _UNITS[thousands], found, zoned)
    if (swapped != seconds).any():
        dates.swapped = swapped * scale + fraction
    dates.day_first, dates.month_first = day_first, month_first
    return dates


def _parse_iso(cells: Any) -> Dates | None:
    """Arrow's strict ISO parser, where it takes every cell in the way that suits the first few."""
    probe = cells[:256].drop_null()[:32]
    for zone in (None, "UTC"):
        for unit in _UNITS:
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
            return self._mapped("name", lambda word: _MONTHS.index(word.casefold()[:3]) + 1)
        return self.number("m", 1)

    def seconds(self, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seconds since 1970, and whether there is such a date and time."""
        if "epoch" in self.text:
            return self.number("epoch"), np.ones(self._count, bool)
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
        hour, minute, second = map(self.number, "HMS")
        half = self._mapped("p", lambda word: 1 + word.startswith("p"))
        offset = self._mapped("zone", _offset)
        valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        valid &= (hour < np.where(half, 13, 24)) & (minute < 60) & (second < 60)
        valid &= np.abs(offset) < 86400
        hour = np.where(half, hour % 12 + 12 * (half - 1), hour)
        return (first + day - 1) * 86400 + hour * 3600 + minute * 60 + second - offset, valid


def _offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    hours, minutes = int(digits[:2]), int(digits[2:])
    return (hours * 3600 + minutes * 60 if minutes < 60 else 86400) * (-1 if "-" in zone else 1)
