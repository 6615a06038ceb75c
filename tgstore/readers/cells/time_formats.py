"""The forms of dates and of times of day, as patterns with a named group for each part."""

import re
from collections.abc import Iterator
from functools import cache

from tgstore.errors import OptionError
from tgstore.readers.options import option, shown

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH_NAME = "(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
_MONTH_NAME += r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
_ZONE = r"(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)"
_HALF = "[ \xa0\u202f]*(?P<p>[ap]\\.?m\\.?)"
CLOCK = rf"(?P<H>\d{{1,3}}):(?P<M>\d\d)(?::(?P<S>\d\d)(?:[.,](?P<f>\d{{1,9}})0*)?)?(?:{_HALF})?"
_ANY_CLOCK = rf"(?:(?:T|,? +){CLOCK} *{_ZONE}?)?"
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR, _MONTH, _DAY = r"(?P<Y>\d{4})", r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
EITHER_WAY = rf"{_DAY}[-/.]{_MONTH}[-/.]{_YEAR}{_ANY_CLOCK}"
USUAL_FORMS = [
    rf"(?P<Y>-?\d{{4,6}})[-/.]{_MONTH}[-/.]{_DAY}{_ANY_CLOCK}",
    EITHER_WAY,
    rf"{_WEEKDAY}{_DAY}\.?[- /]{_MONTH_NAME}[- ,/]+{_YEAR}{_ANY_CLOCK}",
    rf"{_WEEKDAY}{_MONTH_NAME} +{_DAY},? {_YEAR}{_ANY_CLOCK}",
    rf"{_YEAR}[-/ ]{_MONTH_NAME}[-/ ]{_DAY}{_ANY_CLOCK}",
    rf"{_YEAR}-?(?P<m>\d\d)-?(?P<d>\d\d)T(?P<H>\d\d)"
    rf"(?:(?P<M>\d\d)(?:(?P<S>\d\d)(?:\.(?P<f>\d{{1,9}}))?)?)?{_ZONE}?",
    rf"{_WEEKDAY}{_MONTH_NAME} +{_DAY} {CLOCK} (?:{_ZONE} )?{_YEAR}",  # ctime, Twitter
    rf"{_WEEKDAY}{_MONTH_NAME} +{_DAY} {CLOCK} {_YEAR} {_ZONE}",  # git
    rf"\[?{_DAY}/{_MONTH_NAME}/{_YEAR}:{CLOCK} *{_ZONE}?\]?",  # Apache
    rf"{_YEAR}[-/](?P<m>\d\d)",
    rf"{_MONTH_NAME}[- ]{_YEAR}",
]
_DIRECTIVES = {
    **{letter: rf"(?P<{letter}>\d\d?)" for letter in "mdHMS"},
    "Y": _YEAR,
    "y": r"(?P<y>\d\d)",
    "I": r"(?P<H>\d\d?)",
    "j": r"(?P<j>\d{1,3})",
    "f": r"(?P<f>\d{1,9})",
    "p": _HALF,
    "s": r"(?P<epoch>-?\d{1,15})",
    **dict.fromkeys("bB", _MONTH_NAME),
    **dict.fromkeys("aA", "[a-z]+"),
    **dict.fromkeys("zZ", _ZONE),
    "%": "%",
}
# A part means nothing without one of the parts above it. A gap is most often %M for %m.
_NEEDS = {
    "m": ("Y y", "a month (%m) but no year; minutes are %M"),
    "name": ("Y y", "a month but no year"),
    "j": ("Y y", "a day but no year"),
    "d": ("m name", "a day but no month; the month is %m"),
    "M": ("H", "minutes (%M) but no hour; the month is %m"),
    "S": ("M", "seconds but no minutes; minutes are %M"),
    "f": ("S epoch", "a fraction but no seconds"),
}


def _spelled_out(time_format: str) -> str:
    return time_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace(" %p", "%p")


def _parts(pattern: str) -> list[str]:
    return re.findall(r"\?P<(\w+)>", pattern)


def _translated(time_format: str) -> str:
    def translate(token: re.Match[str]) -> str:
        if token[0] == " ":
            return "(?: +|T)"
        if not token[0].startswith("%"):
            return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", token[0])
        if token[0][-1] not in _DIRECTIVES or len(token[0]) == 1:
            known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
            raise OptionError(f"{option('time_format')} knows {known}, but not {shown(token[0])}")
        return _DIRECTIVES[token[0][-1]]

    return re.sub(r"(?s)%-?.?|.", translate, _spelled_out(time_format))


@cache
def format_pattern(time_format: str) -> str:
    """The pattern of a strptime format, for Arrow or `re`. Raises if no time has that format."""
    pattern = _translated(time_format)
    parts = _parts(pattern)
    found = set(parts)
    faults = [
        fault for part, (above, fault) in _NEEDS.items()
        if part in found and not found & set(above.split())
    ]  # fmt: skip
    if len(found) < len(parts):
        faults.append("a part twice; the month is %m, and minutes are %M")
    if "H" in found and found & {"Y", "y"} and not found & {"d", "j"}:
        faults.append("an hour but no day")
    if not found & {"Y", "y", "epoch", "H"} or ("zone" in found and _is_clock(found)):
        faults.append("no year")
    if faults:
        raise OptionError(
            f"{shown(time_format)}, given in {option('time_format')}, has {faults[0]}",
            value=time_format,
        )
    return pattern


def _is_clock(parts: set[str]) -> bool:
    return not parts & {"Y", "y", "epoch"}


def is_clock_format(time_format: str | None) -> bool:
    """Whether a format, such as %H%M, describes times of day and not dates."""
    return time_format is not None and _is_clock(set(_parts(format_pattern(time_format))))


def date_forms(time_format: str | None) -> list[str]:
    """The format, and then its date with any usual time of day, since files vary in that."""
    if time_format is None:
        return USUAL_FORMS
    pattern = format_pattern(time_format)
    date = _translated(re.split(r"[ T,]*%-?[HI]", _spelled_out(time_format))[0])
    whole = {"d", "j"} & set(_parts(date)) and set(_parts(pattern)) <= {*_parts(date), *"HMSfp"}
    if not whole or set(_parts(date)) & set("HMSfp"):
        return [pattern]
    return [pattern, rf"{date}(?:(?:T|,? +){CLOCK})?"]


def formats_like(example: str) -> Iterator[str]:
    """The formats that a date such as 01/02/24 10:30 or 31-Jan-24 may have."""
    zoneless = re.sub(r"(?<=:\d\d)([.,]\d+)?( ?)(Z|UTC|GMT|[-+][\d:]+)$", r"\1\2%z", example)
    spelled, twelve_hours = re.subn(r"(?i)[ap]\.?m\.?(?=( ?%z)?$)", "%p", zoneless)
    spelled, named = re.subn(f"(?i){_MONTH_NAME}", "%b", spelled)
    runs = re.findall(r"\d+", spelled)
    for order in ("dy", "yd") if named else ("dmy", "mdy", "ymd"):
        year = order.index("y")
        letters = order.replace("y", "Y") if len("".join(runs[year : year + 1])) == 4 else order
        letters += "IMSf" if twelve_hours else "HMSf"
        if len(order) <= len(runs) <= len(letters):
            pieces = re.split(r"\d+", spelled)
            marks = [f"%{letter}" for letter in letters[: len(runs)]] + [""]
            yield "".join(piece + mark for piece, mark in zip(pieces, marks, strict=True))
