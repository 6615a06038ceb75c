"""Times from columns that have a type of their own."""

from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells.times import Times
from tgstore.readers.invalid_rows import RowFilter, flags
from tgstore.readers.options import option
from tgstore.values.times import EARLIEST, FOREVER, TimeType

_ENDLESS_DAY = 2**31 - 1  # how DuckDB and PostgreSQL write the date 'infinity'


def typed_times(role: str, column: Column, row_filter: RowFilter) -> Times:
    return (_from_numpy if isinstance(column, np.ndarray) else _from_arrow)(
        role, column, row_filter
    )


def reject_minus_infinity(role: str, rows: np.ndarray, row_filter: RowFilter) -> None:
    """statnet starts an edge so if it was there before observation began."""
    mend = "; a contact needs a first time, so replace -Inf with the time when observation began"
    is_start = role == "start"
    row_filter.reject(rows, f"{role} of minus infinity", None, mend * is_start, not is_start)


def _wrong_type(role: str, type_name: object, row_filter: RowFilter) -> InputError:
    wanted = "numbers or timedeltas" if role == "duration" else "numbers or datetimes"
    mend = f"convert it, or choose another column with {option(role)}"
    return InputError(
        f"the {role} must be {wanted}, not {type_name}; {mend}", row_filter.place.file
    )


def _from_numpy(
    role: str, column: np.ndarray, row_filter: RowFilter, zone: str | None = None
) -> Times:
    kind = column.dtype.kind
    if kind in "iu":
        if column.dtype == np.uint64:
            row_filter.reject(column > FOREVER, f"{role} outside int64", column)
        return Times(TimeType(), column.astype(np.int64, copy=False))
    if kind == "f":
        values = column.astype(np.float64, copy=False)
        if column.itemsize > 8:
            row_filter.reject(
                (values != column) & (column == column), f"{role} beyond float64", column
            )
        if not (np.abs(values) < 2.0**63).all():
            reject_minus_infinity(role, values == -np.inf, row_filter)
            # 2**63 is what a float column makes of FOREVER.
            endless = np.isnan(values) | ((values == 2.0**63) & (role != "start"))
            values = np.where(endless, np.inf, values)
        return Times(TimeType("float"), values)
    if kind != ("m" if role == "duration" else "M"):
        raise _wrong_type(role, column.dtype, row_filter)
    unit, step = np.datetime_data(column.dtype)
    ticks = column.view(np.int64)
    if (missing := ticks == EARLIEST).any():
        ticks = np.where(missing, FOREVER, ticks)
    if kind == "M":
        endless = _ENDLESS_DAY if (unit, step) == ("D", 1) else FOREVER
        reject_minus_infinity(role, ticks == -endless, row_filter)
        if endless != FOREVER:
            ticks = np.where(ticks == endless, FOREVER, ticks)
    if unit == "generic" or (kind == "m" and unit in "YM"):
        if not missing.all():
            raise _wrong_type(role, f"{column.dtype}, which has no fixed unit", row_filter)
        return Times(TimeType(), ticks)
    return Times(TimeType("datetime", unit if step == 1 else f"{step}{unit}", zone), ticks)


def _from_arrow(role: str, column: Any, row_filter: RowFilter) -> Times:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_null(kind):
        return Times(TimeType(), np.full(len(column), FOREVER))
    if pa.types.is_integer(kind) and column.null_count:
        column = column.cast(pa.uint64() if kind == pa.uint64() else pa.int64()).fill_null(FOREVER)
    if kind == pa.month_day_nano_interval() and role == "duration":
        return _interval_lengths(column, row_filter)
    dated = pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind)
    if not (dated or pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        raise _wrong_type(role, kind, row_filter)
    return _from_numpy(
        role, column.to_numpy(zero_copy_only=False), row_filter, getattr(kind, "tz", None)
    )


def _interval_lengths(column: Any, row_filter: RowFilter) -> Times:
    """SQL intervals, which is what DuckDB makes of one timestamp minus another."""
    layout = np.dtype([("months", np.int32), ("days", np.int32), ("nanos", np.int64)])
    parts = np.frombuffer(column.buffers()[1], layout, len(column), column.offset * 16)
    present = flags(column.is_valid())
    vague = (parts["months"] != 0) | (np.abs(parts["days"] * 86400e9 + parts["nanos"]) > 9e18)
    row_filter.reject(present & vague, "duration in months, or of centuries", column)
    micros = parts["days"].astype(np.int64) * 86400 * 10**6 + parts["nanos"] // 1000
    if (present & (parts["nanos"] % 1000 != 0)).any():
        nanos = micros * 1000 + parts["nanos"] % 1000
        return Times(TimeType("datetime", "ns"), np.where(present, nanos, FOREVER))
    return Times(TimeType("datetime", "us"), np.where(present, micros, FOREVER))
