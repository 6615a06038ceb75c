"""A time that is written in several columns, put together."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.external.columns import Column
from tgstore.readers.cells import numbers, units
from tgstore.readers.cells.times import Times
from tgstore.readers.invalid_rows import RowFilter
from tgstore.values.times import FOREVER, TimeType

_DAY = units.NANOS["D"]


def date_text(parts: list[Column]) -> Any:
    """From the year, the month and perhaps the day."""
    return _joined(parts, "-", "-1" * (3 - len(parts)))


def clock_text(parts: list[Column]) -> Any:
    """From the hour, and perhaps the minute and the second."""
    return _joined(parts, ":", ":00" * (len(parts) == 1))


def _joined(parts: list[Column], mark: str, rest: str) -> Any:
    """Null where every part is; a time that lacks only some is unreadable, not none."""
    texts = [numbers.trimmed(numbers.as_text(part)) for part in parts]
    digits = [pc.replace_substring_regex(text.fill_null("?"), r"\.0*$", "") for text in texts]
    digits = [pc.replace_substring_regex(text, r"^\d(\.|$)", r"0\0") for text in digits]
    glue, ending, nothing = (pa.scalar(text, pa.large_string()) for text in (mark, rest, ""))
    joined = pc.binary_join_element_wise(
        pc.binary_join_element_wise(*digits, glue), ending, nothing
    )
    return pc.if_else(pc.coalesce(*texts).is_valid(), joined, texts[0])


def days_and_nanos(times: Times) -> tuple[Times, np.ndarray]:
    """Datetimes as their days, and the nanoseconds since those began."""
    present = ~times.endless()
    moments = np.where(present, times.values, 0).view(times.type.dtype)
    days = moments.astype("M8[D]")
    swapped = times.swapped
    if swapped is not None:
        swapped = swapped.view(times.type.dtype).astype("M8[D]").view(np.int64)
    nanos = (moments - days).astype("m8[ns]").view(np.int64)
    return Times(TimeType("datetime", "D"), days.view(np.int64), swapped).only(present), nanos


def not_before(nanos: np.ndarray, earliest: np.ndarray) -> np.ndarray:
    """Times of day, each moved to a later day if it would come before its `earliest`."""
    return nanos + np.maximum(0, -((nanos - earliest) // _DAY)) * _DAY


def at_clock(role: str, days: Times, nanos: np.ndarray, row_filter: RowFilter) -> Times:
    unit = units.coarsest(nanos)
    per_day, present = _DAY // units.NANOS[unit], ~days.endless()
    outside = present & (np.abs(days.values) > FOREVER // per_day - 400)
    row_filter.reject(outside, f"{role} out of range", days.values.view("M8[D]"))
    ticks = nanos // units.NANOS[unit]
    swapped = None if days.swapped is None else days.swapped * per_day + ticks
    times = Times(TimeType("datetime", unit), days.values * per_day + ticks, swapped)
    return times.only(present & ~outside)


def as_seconds(nanos: np.ndarray) -> Times:
    if units.coarsest(nanos) == "s":
        return Times(TimeType(), nanos // 10**9)
    return Times(TimeType("float"), nanos / 1e9)
