"""What a cell holds, as text. A date is a count of days, and only its format shows that."""

import re
from datetime import datetime, timedelta
from enum import Enum, auto
from xml.etree.ElementTree import Element

from tgstore.readers.cells.numbers import EXACT_IN_FLOAT
from tgstore.readers.formats.excel.parts import bare


class Error(str):
    """Such as `#N/A`."""


class Rounded(str):
    """A whole number that has lost its last digits."""


class Unsaved(str):
    """A formula that was never worked out."""


class Shows(Enum):
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    LENGTH = auto()


# The formats that ECMA-376 gives by number alone. From 27 to 36, and from 50 on, they depend on the
# language; one that is a time of day in any is a CLOCK, which also takes dates.
BUILT_IN = (
    dict.fromkeys([*range(14, 23), *range(27, 37), *range(50, 59), *range(71, 82)], Shows.DATE)
    | dict.fromkeys([18, 19, 20, 21, 32, 33, 34, 35, 45, 47, 52, 53, 55, 56], Shows.CLOCK)
    | dict.fromkeys([75, 76, 78, 80], Shows.CLOCK)
    | dict.fromkeys([46, 79], Shows.LENGTH)
)
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^]]*\]|general|e[-+]')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_DAY = 86_400_000  # milliseconds, the finest that a spreadsheet shows
_LONGEST_CLOCK = 3653  # days; a larger count is a date, of which only the time of day is shown
_FALSE_LEAP_DAY = 60  # Excel counts 29 February 1900


def shown_by(code: str) -> Shows:
    """What a format like `yyyy-mm-dd` or `[h]:mm` makes of a number."""
    letters = _LITERAL.sub("", code.lower()).partition(";")[0]
    if "[" in letters:
        return Shows.LENGTH
    if re.search("[hs]", letters) and not re.search("[dy]", letters):
        return Shows.CLOCK
    return Shows.DATE if re.search("[dmy]", letters) else Shows.NUMBER


def string_text(string: Element) -> str:
    """Its runs joined, without the guide to their sound that Japanese text may have."""
    runs = (run if bare(run.tag) == "r" else [run] for run in string)
    return unescaped("".join(t.text or "" for run in runs for t in run if bare(t.tag) == "t"))


def unescaped(text: str) -> str:
    """What XML cannot hold is written like `_x000D_`, in units of UTF-16."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    try:
        return units.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:  # half of a pair is no character, so it was no escape
        return text


def number_text(written: str) -> str:
    if written.lstrip("-").isdecimal():
        return written
    value = float(written)
    if not value.is_integer():
        return repr(value)
    return str(int(value)) if abs(value) < EXACT_IN_FLOAT else Rounded(value)


class Calendar:
    def __init__(self, from_1904: bool, has_false_leap_day: bool) -> None:
        self._epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        self._skips = has_false_leap_day and not from_1904

    def text(self, days: float, shows: Shows) -> str:
        try:
            ticks = round(days * _DAY)
            longest = _DAY * (_LONGEST_CLOCK if shows is Shows.CLOCK else 1)
            if shows is Shows.LENGTH or 0 <= ticks < longest:
                minutes, seconds = divmod(abs(ticks) // 1000, 60)
                hours = f"{minutes // 60:0{1 if shows is Shows.LENGTH else 2}}"
                text = f"{'-' * (ticks < 0)}{hours}:{minutes % 60:02}:{seconds:02}"
            else:
                early = self._skips and 0 < days < _FALSE_LEAP_DAY
                text = str(self._epoch + timedelta(early, ticks // 1000))
        except (OverflowError, ValueError):
            return Error("#VALUE!")
        return f"{text}.{ticks % 1000:03}".rstrip("0") if ticks % 1000 else text

    def iso_text(self, written: str, shows: Shows) -> str:
        """Strict Open XML writes a date out, with all the noise of the float that it was."""
        is_clock = re.match(r"T?\d\d:", written)
        try:
            moment = datetime.fromisoformat(
                f"{self._epoch.date()}T{written.lstrip('T')}" if is_clock else written
            )
        except ValueError:  # a length like PT25H, which reads as it stands
            return written
        days = (moment.replace(tzinfo=None) - self._epoch) / timedelta(1)
        return self.text(days - (self._skips and 1 <= days < _FALSE_LEAP_DAY + 1), shows)
