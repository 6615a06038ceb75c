"""What a few cells of text look like: evidence for choosing columns, never for their values."""

import re
from collections.abc import Callable, Sequence

NUMBER = r"[-+]?(\d+([.,]\d+|\.)?|\.\d+)([eE][-+]?\d+)?"
DATE = r"(?i)\[?([a-z]{3,9}\.?,? +){0,2}(\d+[-/.: ,]+(\d|[a-z]{3})|\d{8}T\d\d)[\w :.,+/\]-]*"
_CLOCK = r"(?i)\d{1,3}:\d\d(:\d\d([.,]\d+)?)?\s?([ap]\.?m\.?)?"
_MIDNIGHT = r"(?i)[T ]+(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?AM)$"
_IN_DIGITS = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}([ T]\d\d?:.*)?"
_CALENDAR_DATE = (
    rf"(?i){_IN_DIGITS}|\d{{4}}[-/]\d\d?([-/]\d\d?\b.*)?|\d{{8}}T\d\d.*"
    r"|(.*[^a-z])?(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}[-/., ].*\d\d.*"
)
_COMPACT_DATE = r"[12]\d\d\d(0[1-9]|1[0-2])[0-3]\d"


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(NUMBER, cell))


def is_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK, cell))


def is_time(cell: str) -> bool:
    return len(cell) <= 64 and (is_number(cell) or bool(re.fullmatch(DATE, cell)))


def is_date(cell: str) -> bool:
    """A date, with or without a time of day."""
    return is_time(cell) and not is_number(cell) and not is_clock(cell)


def is_calendar_date(cell: str) -> bool:
    """Stricter than `is_date`, which an IP address or a street passes too."""
    return is_date(cell) and bool(re.fullmatch(_CALENDAR_DATE, cell))


def is_never_a_vertex(cell: str) -> bool:
    """A whole date in digits, or a fraction."""
    return bool(re.fullmatch(rf"{_IN_DIGITS}|-?\d+\.\d*[1-9]\d*", cell))


def is_day(cell: str) -> bool:
    """A date with no time of day."""
    day = re.sub(_MIDNIGHT, "", cell)
    if is_number(day):
        return bool(re.fullmatch(_COMPACT_DATE, day))
    return ":" not in day and len(day) >= 6 and bool(re.search(r"\d\d", day))


def numbers_in(cells: Sequence[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if is_number(cell)]


def mostly(looks_so: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether at least half of the cells look so; the others may be invalid rows."""
    return bool(cells) and 2 * sum(bool(looks_so(cell)) for cell in cells) >= len(cells)
