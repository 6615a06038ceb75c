"""Contacts as Arrow arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from tgstore.interop.units import for_tables
from tgstore.values.attributes import Values
from tgstore.values.attributes.types import arrow_type
from tgstore.values.contact_columns import ContactColumns


def to_table(contacts: ContactColumns) -> Any:
    zone = contacts.time_type.zone
    columns = [to_array(contacts.source), to_array(contacts.target)]
    columns += [_times(contacts.start, zone), _times(contacts.end, zone)]
    columns += [
        attribute_array(contacts.attribute(n), t) for n, t in contacts.attribute_types.items()
    ]
    return pa.table(columns, names=contacts.names)


def to_stream(empty: ContactColumns, tables: Iterable[Any]) -> Any:
    """`empty` gives the types, so no table is read until the stream is."""
    batches = (batch for table in tables for batch in table.to_batches())
    return pa.RecordBatchReader.from_batches(to_table(empty).schema, batches)


def to_array(data: np.ndarray, valid: np.ndarray | None = None) -> Any:
    """Numbers, booleans, datetimes, or an object array of text in which None is null."""
    if data.dtype == object:
        return pa.array(data, pa.large_string())
    return pa.array(data, mask=None if valid is None else ~valid)


def attribute_array(values: Values, type_name: str) -> Any:
    array = to_array(*values)
    return array.view(arrow_type(type_name)) if values.data.dtype.kind == "M" else array


def _times(times: np.ndarray, zone: str | None) -> Any:
    if times.dtype.kind != "M":
        return pa.array(times)
    times = for_tables(times)
    unit = np.datetime_data(times.dtype)[0]
    return to_array(times.view(np.int64), ~np.isnat(times)).view(pa.timestamp(unit, zone))
