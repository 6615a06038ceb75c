"""Whatever holds one column, as a NumPy or an Arrow array: exactly, or not at all."""

import datetime
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.values.times import EARLIEST, FOREVER, clock

_INSTANTS = (datetime.date, np.datetime64)
_LENGTHS = (datetime.timedelta, np.timedelta64)


def is_numeric(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "iufbMm"


def library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def sliceable(values: Any, name: str) -> Column:
    if library(values) == "pyarrow":
        return values
    if library(values) == "pandas":
        # NaN is how pandas writes a missing float, and Arrow's conversion knows that.
        if not isinstance(values.dtype, np.dtype) or values.dtype.kind == "f":
            return _arrow(values, name)
    elif library(values) == "polars" and str(values.dtype) in ("Object", "Int128", "UInt128"):
        return _from_list(values.to_list(), name)  # Arrow has no such types
    elif hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__"):
        import pyarrow as pa

        streams = hasattr(values, "__arrow_c_stream__")
        try:
            return pa.chunked_array(values) if streams else pa.array(values)
        except pa.ArrowException as error:
            raise InputError(f"{name} cannot be read: {error}") from None
    if isinstance(values, np.ma.MaskedArray) and values.ndim == 1:
        return _arrow(values, name)
    if isinstance(values, list | tuple):
        return _from_list(values, name)
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(
            f"{name} must be a one-dimensional array of plain values, not of shape {array.shape}"
        )
    return array


def _arrow(values: Any, name: str, type: Any = None) -> Column:
    import pyarrow as pa

    try:
        return pa.array(values, type, from_pandas=True)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} must hold values of one plain type: {error}") from None


def from_objects(array: np.ndarray, name: str) -> Column:
    if array.dtype.kind == "c":
        raise InputError(f"{name} holds complex numbers")
    return _from_list(array.tolist() if array.dtype != object else list(array), name)


def _from_list(values: Sequence[Any], name: str) -> Column:
    kinds = set(map(type, values))
    if kinds and kinds <= {bool, np.bool_}:
        return np.array(values, bool)
    present = kinds - {type(None)}
    if any(issubclass(kind, _INSTANTS + _LENGTHS) for kind in kinds):
        return _from_times(values, name)
    if any(kind.__name__ in ("UUID", "time") for kind in kinds):  # Arrow would drop a time's zone
        return _arrow([None if _is_missing(value) else str(value) for value in values], name)
    if any(kind.__name__ == "Period" for kind in kinds):
        return _from_times([getattr(value, "start_time", value) for value in values], name)
    whole = {kind for kind in present if issubclass(kind, int | np.integer)}
    if whole == kinds:
        try:
            return np.array(values if kinds == {int} else list(map(int, values)), np.int64)
        except OverflowError:
            large = next(value for value in values if not -(2**63) <= int(value) < 2**63)
            raise InputError(f"{name} holds {large}, which is outside int64", value=large) from None
    floats = {kind for kind in present if issubclass(kind, float | np.floating)}
    if floats and whole | floats == present:
        return _from_numbers(values, name, has_integers=bool(whole))
    return _arrow(values, name)


def _from_numbers(values: Sequence[Any], name: str, has_integers: bool) -> Column:
    """Floats, perhaps among integers that a float would round: `[2**60 + 1, inf]`."""
    large = has_integers and [
        value for value in values if isinstance(value, numbers.Integral) and abs(int(value)) > 2**53
    ]
    if not large or set(large) == {2**63 - 1}:
        floats = np.array(values, np.float64)
        if None not in values:
            return floats
        import pyarrow as pa

        return pa.array(floats, mask=np.array([value is None for value in values]))
    known = [None if value != value or value == math.inf else value for value in values]
    if any(value is not None and value % 1 != 0 for value in known):
        raise InputError(
            f"{name} mixes fractions with {large[0]}, which a float would round", value=large[0]
        )
    return _arrow([None if value is None else int(value) for value in known], name)


def _is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def _from_times(values: Sequence[Any], name: str) -> Column:
    """Datetimes or timedeltas. NumPy and Arrow would wrap them, cut them, or take ints for them."""
    blank = [_is_missing(value) for value in values]
    times = [value for value, missing in zip(values, blank, strict=True) if not missing]
    if any(isinstance(time, _INSTANTS) for time in times):  # an end that has not come
        blank = [
            missing or (type(value) in (int, float) and value in (FOREVER, math.inf))
            for value, missing in zip(values, blank, strict=True)
        ]
        times = [value for value, missing in zip(values, blank, strict=True) if not missing]
    kinds = set(map(type, times))
    if not any(all(issubclass(kind, family) for kind in kinds) for family in (_INSTANTS, _LENGTHS)):
        mixed = " with ".join(sorted(kind.__name__ for kind in kinds))
        raise InputError(f"{name} mixes {mixed}; give it values of one plain type")
    if len({not getattr(time, "tzinfo", None) for time in times}) > 1:
        raise InputError(f"{name} mixes datetimes that have a zone with times that have none")
    values = [None if missing else value for value, missing in zip(values, blank, strict=True)]
    if any(issubclass(kind, np.generic) for kind in kinds) or (
        datetime.date in kinds and len(kinds) > 1
    ):
        return _in_one_unit(values, times, name)
    column = _arrow(values, name)
    if any(getattr(time, "nanosecond", 0) or getattr(time, "nanoseconds", 0) for time in times):
        import pyarrow as pa

        is_length = pa.types.is_duration(column.type)
        kind = pa.duration("ns") if is_length else pa.timestamp("ns", column.type.tz)
        return _arrow(values, name, kind)
    return column


def _in_one_unit(values: list[Any], times: list[Any], name: str) -> np.ndarray:
    """In the finest of their units, or failing that a coarser one that holds them all."""
    letter = "M" if isinstance(times[0], _INSTANTS) else "m"
    times = [_as_numpy(time) for time in times]
    dtypes = {time.dtype for time in times}
    present = [value is not None for value in values]
    if len(dtypes) == 1:
        column = np.full(len(values), "NaT", dtypes.pop())
        column[present] = times
        return column
    ticks = [clock.tick(dtype)[0] or (letter == "M") * clock.DAY for dtype in dtypes]
    exact = [clock.from_ticks(int(time.view(np.int64)), time.dtype) for time in times]
    finest = min(ticks)  # 0 for a length in months, which no unit holds
    units = [(unit, size) for unit, size in clock.ATTOSECONDS.items() if finest and unit != "W"]
    units.sort(key=lambda unit: (unit[1] < finest, abs(unit[1] - finest)))
    for unit, size in units:
        if all(not value % size and EARLIEST < value // size < FOREVER for value in exact):
            column = np.full(len(values), EARLIEST)
            column[present] = [value // size for value in exact]
            return column.view(f"{letter}8[{unit}]")
    found = ", ".join(sorted(map(str, dtypes)))
    raise InputError(f"{name} mixes {found}, and no one unit holds all its values; convert them")


def _as_numpy(time: Any) -> Any:
    if isinstance(time, np.generic):
        return time
    if hasattr(time, "to_numpy"):  # pandas keeps nanoseconds beside the datetime
        return time.to_numpy()
    if isinstance(time, datetime.date):
        return np.datetime64(time)
    seconds, micros = time.days * 86400 + time.seconds, time.microseconds
    return (
        np.timedelta64(seconds * 10**6 + micros, "us") if micros else np.timedelta64(seconds, "s")
    )
