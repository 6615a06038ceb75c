"""Many query times to keys: vectorised where int64 arithmetic is exact, else one by one."""

import inspect
import warnings
from typing import Any

import numpy as np

from tgstore.values.masks import has_masked_rows
from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock
from tgstore.values.times.instants import bounds, require_zone

Bounds = tuple[np.ndarray, np.ndarray]


def many_bounds(time_type: TimeType, ts: Any, count: int) -> Bounds:
    """`bounds` as two new int64 arrays of `count`; `ts` is one time, or one for each row."""
    return column_bounds(time_type, as_column(time_type, ts, count), count)


def is_one_time(ts: Any) -> bool:
    return isinstance(ts, str | bytes) or not hasattr(ts, "__len__") or getattr(ts, "ndim", 1) == 0


def as_column(time_type: TimeType, ts: Any, count: int) -> np.ndarray:
    """`ts` as an array of `count` times, or of one that stands for all, each with its own value."""
    if is_one_time(ts):
        return np.fromiter([ts], object, 1)
    if has_masked_rows(ts):
        raise ValueError(
            f"the time of row {ts.mask.argmax()} is masked, and so is not a time to ask about; "
            "give it one with .filled(t), and mask the row's vertex if it should have no contacts"
        )
    if isinstance(ts, list | tuple | range):
        column = _from_sequence(ts)
    elif time_type.kind == "datetime" and _has_zone(ts):
        require_zone(time_type, True)
        column = np.asarray(ts, getattr(getattr(ts, "dtype", None), "base", None))
    else:
        column = np.asarray(ts)
        # NumPy's own datetimes cannot have a zone, so only they are meant as UTC.
        if time_type.zone and column.dtype.kind == "M" and not isinstance(ts, np.ndarray):
            _warn_caller(
                f"this store's times have a zone ({time_type.zone}), but this column has none and "
                "is read as UTC; give it its zone, as with pandas' tz_localize or Polars' "
                "replace_time_zone, or pass a NumPy array if UTC is meant"
            )
    if column.shape != (count,):
        raise ValueError(
            f"give one time, or one for each of the {count} rows, not the shape {column.shape}"
        )
    return column


def column_bounds(
    time_type: TimeType, column: np.ndarray, count: int, open_side: int | None = None
) -> Bounds:
    """With `open_side`, a None in the column stands for that key."""
    if len(column) > 1 and (found := _vectorised(time_type, column)):
        return found
    pairs = [
        (open_side, open_side) if t is None and open_side is not None else bounds(time_type, t)
        for t in column
    ]
    table = np.array(pairs, np.int64).reshape(-1, 2)
    return np.full(count, table[:, 0]), np.full(count, table[:, 1])


def _from_sequence(ts: Any) -> np.ndarray:
    # Left to itself, NumPy would round ints among floats and overflow among datetime units.
    types = set(map(type, ts))
    if types <= {float, np.float64} or types == {np.int64}:
        return np.array(ts)
    if types == {int} and min(ts) >= EARLIEST and max(ts) <= FOREVER:
        return np.array(ts, np.int64)
    return np.fromiter(ts, object, len(ts))


def _has_zone(ts: Any) -> bool:
    """Whether a pandas, Polars or Arrow column has a zone, which NumPy would drop."""
    kind = getattr(ts, "dtype", getattr(ts, "type", None))
    for wrapped in ("pyarrow_dtype", "value_type"):  # Arrow within pandas; an Arrow dictionary
        kind = getattr(kind, wrapped, kind)
    return getattr(kind, "tz", getattr(kind, "time_zone", None)) is not None


def _warn_caller(message: str) -> None:
    """Name the line outside tgstore, since Python shows a warning once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tgstore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _vectorised(time_type: TimeType, column: np.ndarray) -> Bounds | None:
    """None leaves the column to the scalar path, which also words every error."""
    kind = column.dtype.kind
    if time_type.kind == "datetime":
        return _of_datetimes(time_type, column) if kind == "M" else None
    if kind in "iu" and time_type.kind == "int":
        if kind == "u":
            column = np.minimum(column.astype(np.uint64), np.uint64(FOREVER))
        return _around(column.astype(np.int64))
    if kind in "iu":
        if max(int(column.max()), -int(column.min())) > 2**53:
            return None
    elif kind != "f" or column.itemsize > 8 or np.isnan(column).any():
        return None
    floats = column.astype(np.float64)
    if time_type.kind == "float":
        return _around(time_type.to_keys(floats))
    low, high = floats < -(2.0**63), floats >= 2.0**63
    floors = np.floor(np.where(low | high, 0, floats))
    return _clipped(_around(floors.astype(np.int64), floors == floats), low, high)


def _of_datetimes(time_type: TimeType, column: np.ndarray) -> Bounds | None:
    given, stored = clock.tick(column.dtype)[0], clock.tick(time_type.unit or "")[0]
    if not given or not stored or np.isnat(column).any():
        return None
    factor, rest = divmod(max(given, stored), min(given, stored))
    if rest or factor > FOREVER:
        return None
    ticks = column.astype(np.int64)
    if given < stored:
        keys, rests = np.divmod(ticks, factor)
        return _around(keys, rests == 0)
    low, high = ticks < -(-EARLIEST // factor), ticks > FOREVER // factor
    return _clipped(_around(ticks * factor), low, high)


def _around(floors: np.ndarray, is_key: np.ndarray | None = None) -> Bounds:
    after = floors + (floors < FOREVER)
    return floors if is_key is None else np.where(is_key, floors, after), after


def _clipped(found: Bounds, low: np.ndarray, high: np.ndarray) -> Bounds:
    for keys in found:
        keys[low], keys[high] = EARLIEST, FOREVER
    return found
