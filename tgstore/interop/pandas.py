"""Contacts as a pandas DataFrame. Its types follow the store, never the rows that were chosen."""

from typing import Any

import numpy as np

from tgstore.interop.extras import require
from tgstore.interop.units import for_tables
from tgstore.values.attributes.types import time_of
from tgstore.values.contact_columns import ContactColumns

pd = require("pandas", "pandas")


def to_frame(contacts: ContactColumns, names: list[str] | None = None) -> Any:
    """`names` chooses columns; the attributes that it leaves out are not read."""
    columns = {}
    for name in contacts.names if names is None else names:
        if name in ("start", "end"):
            columns[name] = _times(getattr(contacts, name), contacts.time_type.zone)
        elif name in ("source", "target"):
            columns[name] = _column(getattr(contacts, name))
        elif time := time_of(contacts.attribute_types[name]):
            columns[name] = _times(contacts.attribute(name).data, time.zone)
        else:
            columns[name] = _column(*contacts.attribute(name))
    return pd.DataFrame(columns, index=pd.RangeIndex(contacts.size))


def _column(data: np.ndarray, valid: np.ndarray | None = None) -> Any:
    if data.dtype == object:
        return pd.Series(data, dtype="str")
    if valid is None:
        return data
    if data.dtype.kind == "f":
        return np.where(valid, data, np.nan)
    nullable = pd.arrays.BooleanArray if data.dtype == bool else pd.arrays.IntegerArray
    return nullable(data, ~valid)


def _times(times: np.ndarray, zone: str | None) -> Any:
    if times.dtype.kind != "M":
        return times
    column = pd.Series(for_tables(times))
    return column if zone is None else column.dt.tz_localize("UTC").dt.tz_convert(zone)
