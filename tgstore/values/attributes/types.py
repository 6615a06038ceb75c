"""The types of attributes, by the names that files and reports give them."""

import re
from functools import cache
from typing import Any

import numpy as np

from tgstore.values.times import TimeType

TEXT = "text"
NUMBERS = [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)]
NUMBERS += ["float16", "float32", "float64"]
_DATETIME = r"datetime64\[(D(?=\])|[mun]?s)(?:, ([ -~]{1,255}))?\]"


def is_known(type_name: str) -> bool:
    return type_name in (TEXT, "bool", *NUMBERS) or time_of(type_name) is not None


def time_of(type_name: str) -> TimeType | None:
    """None unless the values are datetimes."""
    found = re.fullmatch(_DATETIME, type_name)
    return TimeType("datetime", found[1], found[2]) if found else None


@cache
def value_dtype(type_name: str) -> np.dtype:
    """That of a result."""
    if time := time_of(type_name):
        return time.dtype
    return np.dtype(object if type_name == TEXT else type_name)


@cache
def stored_dtype(type_name: str) -> np.dtype:
    """That of a `Block`: the value, the ticks of a datetime, or the length of a text."""
    if time_of(type_name):
        return np.dtype(np.int64)
    return np.dtype({"bool": "uint8", TEXT: "uint32"}.get(type_name, type_name))


def nulls(type_name: str, count: int) -> np.ndarray:
    """What a null reads as: None in text, NaT among datetimes, and otherwise zero."""
    dtype = value_dtype(type_name)
    return np.full(count, None, dtype) if dtype.kind in "OM" else np.zeros(count, dtype)


def arrow_type(type_name: str) -> Any:
    import pyarrow as pa

    if time := time_of(type_name):
        return pa.date32() if time.unit == "D" else pa.timestamp(time.unit, time.zone)
    return pa.large_string() if type_name == TEXT else pa.from_numpy_dtype(np.dtype(type_name))


def name_of(kind: Any) -> str | None:
    """The inverse of `arrow_type`; None for a type that no attribute has."""
    from pyarrow import types

    if types.is_boolean(kind) or types.is_integer(kind):
        return str(kind)
    if types.is_floating(kind):
        return f"float{kind.bit_width}"
    if types.is_date32(kind):
        return TimeType("datetime", "D").describe()
    if types.is_timestamp(kind):
        name = TimeType("datetime", kind.unit, kind.tz).describe()
        return name if is_known(name) else None
    return TEXT if str(kind) in ("string", "large_string", "string_view", "null") else None
