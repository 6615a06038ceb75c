"""Numbers that have a unit: Unix times, lengths, and times of day."""

import re
from fractions import Fraction
from typing import Any

import numpy as np

from tgstore.readers.cells.times import Times
from tgstore.readers.invalid_rows import RowFilter, flags
from tgstore.values.times import FOREVER, TimeType
from tgstore.values.times.clock import ATTOSECONDS
from tgstore.values.times.durations import ISO_LENGTH, UNITS

SECONDS = ("s", "ms", "us", "ns")
NANOS = {unit: size // ATTOSECONDS["ns"] for unit, size in ATTOSECONDS.items()}
_YEARS_1_TO_9999 = -62_135_596_800, 253_402_300_800
_YEARS_1990_TO_2040 = 631_152_000, 2_208_988_800
_CALENDAR = {"month": "M", "months": "M", "year": "Y", "years": "Y", "yrs": "Y"}
_CLOCK_LENGTH = (
    r"(?:(?P<D>\d{1,6}) days?,? )?(?P<h>\d{1,6}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)"
)
_WORDED_LENGTH = "".join(
    rf"(?:(?P<{unit}>\d{{1,12}}(?:\.\d+)?) ?(?:{words}) ?)?"
    for unit in ("W", "D", "h", "m", "s", "ms", "us", "ns")
    for words in ["|".join(word for word in UNITS if UNITS[word] == unit)]
)


def unit_in_name(name: str) -> str | None:
    """The unit that a column's name ends in: `duration_min`, `timeMs` or `Length (hours)`."""
    words = re.findall(r"[a-zµ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if len("".join(words)) < 2:
        return None
    last = re.sub(r"^(\w*duration(in)?|dur|timestamp|time)(?=[a-z]{2})(?!ation)", "", words[-1])
    known = UNITS | _CALENDAR
    leading = words[0] if len(words[0]) > 3 and words[0].endswith("s") else ""  # minutes_played
    return known.get(last) or known.get(leading)


def spelled(unit: str) -> str:
    """A unit as the options are best given it."""
    return {"m": "min", "D": "d", "W": "w"}.get(unit, unit)


def unix_unit(numbers: np.ndarray) -> str | None:
    """The unit in which all of `numbers` are Unix times of our own decades, if there is one."""
    low, high = _YEARS_1990_TO_2040
    for at, unit in enumerate(SECONDS if len(numbers) else ()):
        if low * 1000**at <= numbers.min().item() and numbers.max().item() < high * 1000**at:
            return unit
    return None


def outside_the_calendar(numbers: np.ndarray, unit: str) -> np.ndarray:
    """Which Unix times have no year of four digits, as they would in too coarse a unit."""
    low, high = (seconds * NANOS["s"] / NANOS[unit] for seconds in _YEARS_1_TO_9999)
    return (numbers < low) | (numbers >= high)


def coarsest(nanos: np.ndarray, at_most: str = "s") -> str:
    """The longest of SECONDS that holds all of `nanos`."""
    units = (unit for unit in SECONDS if NANOS[unit] <= NANOS[at_most])
    return next(unit for unit in units if not (nanos % NANOS[unit]).any())


def in_unit(role: str, times: Times, unit: str, row_filter: RowFilter, text: Any = None) -> Times:
    """Numbers of `unit`s as datetimes or timedeltas. Their `text` has digits that a float lacks."""
    present = ~times.endless()
    whole = np.where(present & (np.abs(times.values) < 2.0**63), times.values, 0)
    nanos = np.zeros(1, np.int64)
    if times.type.kind == "float":
        whole, billionths = _fixed_point(whole, text)
        nanos = np.rint(billionths * (NANOS[unit] / 1e9)).astype(np.int64)
    ticks = coarsest(nanos, unit)
    factor = NANOS[unit] // NANOS[ticks]
    outside = present & (np.abs(times.values) >= FOREVER // factor - 1)
    row_filter.reject(outside, f"{role} out of range", times.values)
    values = whole * factor + nanos // NANOS[ticks]
    return Times(TimeType("datetime", ticks), values).only(present & ~outside)


def _fixed_point(floats: np.ndarray, text: Any) -> tuple[np.ndarray, np.ndarray]:
    """Whole parts and billionths, of the shortest decimals that give these floats."""
    floors = np.floor(floats)
    billionths = np.rint((floats - floors) * 1e9)
    for digits in range(8, 0, -1):
        enough = np.round(floats, digits) == floats
        enough &= np.abs(floats) < 2**53 / 10**digits
        billionths[enough] = np.rint((floats - floors)[enough] * 10**digits) * 10 ** (9 - digits)
    whole = floors.astype(np.int64)
    if text is not None:
        import pyarrow.compute as pc

        parts = pc.extract_regex(text, r"^\+?(?P<whole>\d{1,18})[.,](?P<part>\d{1,9})0*$")
        plain = flags(parts.is_valid())
        parts = parts.filter(plain)
        whole[plain] = parts.field("whole").cast("int64").to_numpy()
        billionths[plain] = pc.ascii_rpad(parts.field("part"), 9, "0").cast("int64").to_numpy()
    return whole, billionths


def rescaled(role: str, times: Times, unit: str, wanted: str, row_filter: RowFilter) -> Times:
    """Numbers of `unit`s as numbers of a `wanted` unit; integers where all are whole."""
    if unit == wanted:
        return times
    up, down = Fraction(NANOS[unit], NANOS[wanted]).as_integer_ratio()
    present = ~times.endless()
    values = np.where(present, times.values, 0)
    if times.type.kind == "float" or (values % down).any():
        return Times(TimeType("float"), values.astype(np.float64) * up / down).only(present)
    outside = np.abs(values // down) >= FOREVER // up
    row_filter.reject(outside, f"{role} out of range", values)
    return Times(TimeType(), values // down * up).only(present & ~outside)


def written_lengths(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from 01:30:00, "0 days 01:30:00", PT90M or 1h 30min, and which cells are such."""
    import pyarrow.compute as pc

    seconds, found = np.zeros(len(cells)), np.zeros(len(cells), bool)
    for pattern in (_CLOCK_LENGTH, ISO_LENGTH, _WORDED_LENGTH):
        rows = np.flatnonzero(~found & flags(pc.match_substring_regex(cells, r"\d")))
        parts = pc.extract_regex(cells.take(rows), f"^{pattern}$")
        rows, parts = rows[flags(parts.is_valid())], parts.drop_null()
        found[rows] = True
        for part in parts.type:
            amounts = pc.ascii_lpad(parts.field(part.name), 1, "0").cast("float64").to_numpy()
            seconds[rows] += amounts * NANOS[part.name] / 1e9
    return np.round(seconds, 9), found
