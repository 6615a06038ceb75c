"""Datetimes from one unit to another, exactly or not at all."""

import numpy as np

from tgstore.values.times import clock

_TABLE_UNITS = ("s", "ms", "us", "ns")


def in_unit(times: np.ndarray, unit: str) -> np.ndarray:
    """`times` as datetime64[unit]; ValueError if one would be rounded or would overflow."""
    dtype = np.dtype(f"datetime64[{unit}]")
    if times.dtype == dtype:
        return times
    try:
        converted = times.astype(dtype)
        changed = converted.astype(times.dtype).view(np.int64) != times.view(np.int64)
    except OverflowError:
        raise ValueError(f"times of {times.dtype} do not fit {dtype}") from None
    if changed.any():
        raise ValueError(f"the time {times[changed.argmax()]} does not fit {dtype} exactly")
    return converted


def table_unit(unit: str | np.dtype) -> str:
    """The coarsest unit of Arrow and pandas that divides `unit`, or else their finest."""
    length = clock.tick(unit)[0]
    return next((name for name in _TABLE_UNITS if length % clock.ATTOSECONDS[name] == 0), "ns")


def for_tables(times: np.ndarray) -> np.ndarray:
    """Datetimes in a unit that Arrow and pandas have."""
    try:
        return in_unit(times, table_unit(times.dtype))
    except ValueError as error:
        raise ValueError(
            f"Arrow, Parquet and pandas count in s, ms, us or ns, and {error}; "
            "use the NumPy columns, or CSV"
        ) from None
