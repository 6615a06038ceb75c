"""One schema for the contacts of several stores, and their conversion to it: exact, or refused."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.errors import InputError
from tgstore.index.store import Store
from tgstore.interop.arrow import to_array
from tgstore.interop.units import in_unit
from tgstore.values.attribute_blocks import TEXT
from tgstore.values.attributes import ROW
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER, TimeType

_MEND = "export one of them, and build it again as the other is built"


def common_schema(stores: Sequence[Store]) -> Schema:
    # An empty store's types were never tried by a value, so they bind no other store.
    filled = [store for store in stores if store.properties.contacts] or list(stores[:1])
    first = filled[0]
    time = first.properties.time
    for store in filled[1:]:
        for mine, theirs in zip(_kinds(first), _kinds(store), strict=True):
            if mine != theirs:
                raise InputError(
                    f"cannot merge {first.container.path}, which has {mine}, with "
                    f"{store.container.path}, which has {theirs}; {_MEND}"
                )
        time = _common_time(time, store.properties.time)
    row_numbers = all(store.attributes.row_numbers for store in filled)
    names = dict.fromkeys(name for store in filled for name in store.attributes.names)
    if row_numbers:
        del names[ROW]
    attributes = {name: _common_attribute(name, filled) for name in names}
    trimmed = any(store.properties.trimmed for store in filled)
    return Schema(
        first.properties.labels, time, first.properties.directed, attributes, row_numbers, trimmed
    )


def _kinds(store: Store) -> tuple[str, str, str]:
    """What no conversion can change without changing answers."""
    properties, time = store.properties, store.properties.time
    datetimes = f"datetimes {'with' if time.zone else 'without'} a zone"
    return (
        "directed contacts" if properties.directed else "undirected contacts",
        "string vertices" if properties.labels else "integer vertices",
        datetimes if time.kind == "datetime" else "numbers for times",
    )


def _common_time(first: TimeType, second: TimeType) -> TimeType:
    if first.kind != "datetime":
        return first if first.kind == "float" else second
    if first.unit == second.unit:
        return first
    try:
        finer = np.promote_types(first.dtype, second.dtype)
    except (OverflowError, TypeError):
        raise InputError(f"no unit holds both {first.dtype} and {second.dtype}; {_MEND}") from None
    unit = str(finer)[len("datetime64[") : -1]
    # NumPy joins months with weeks as weeks, though a month may begin on any day.
    by_calendar = any(np.datetime_data(time.dtype)[0] in "YM" for time in (first, second))
    if by_calendar and np.datetime_data(finer)[0] in "WD":
        unit = "D"
    return TimeType("datetime", unit, first.zone)


def _common_attribute(name: str, stores: Sequence[Store]) -> Any:
    having = [store for store in stores if name in store.attributes.types]
    paths = {
        store.attributes.types[name]: store.container.path
        for store in [store for store in having if _has_values(store, name)] or having[:1]
    }
    if len(paths) > 1 and {TEXT, "bool"} & set(paths):
        found = " and ".join(f"{kind} in {path}" for kind, path in paths.items())
        raise InputError(f"cannot merge the attribute {name!r}, which is {found}; {_MEND}")
    if TEXT in paths:
        return pa.large_string()
    dtype = np.result_type(*paths)
    if dtype.kind == "f" and not any(kind.startswith("float") for kind in paths):
        dtype = np.dtype(np.int64)  # NumPy's choice for signed integers beside uint64 would round
    return pa.from_numpy_dtype(dtype)


def _has_values(store: Store, name: str) -> bool:
    described = next(column for column in store.properties.attributes if column["name"] == name)
    return described.get("nulls") != store.properties.contacts


def to_chunk(contacts: ContactColumns, store: Store, schema: Schema) -> ContactChunk:
    """`contacts`, which come from `store`, in the types of `schema`."""
    try:
        start, end = (_keys(t, schema.time) for t in (contacts.start, contacts.end))
        attributes = [_attribute(contacts, *column) for column in schema.attributes.items()]
    except ValueError as error:
        raise InputError(f"cannot merge: {error}; {_MEND}", store.container.path) from None
    if (end < start).any() or (start == FOREVER).any():
        raise store.container.damaged("a contact ends before it starts, or never starts")
    source, target = contacts.source, contacts.target
    if schema.labels:
        source, target = to_array(source), to_array(target)
    rows = contacts.attribute(ROW).data if schema.row_numbers else None
    return ContactChunk(source, target, start, end, rows, attributes)


def _keys(times: np.ndarray, time_type: TimeType) -> np.ndarray:
    if time_type.unit is not None:
        times = in_unit(times, time_type.unit)
    elif times.dtype != time_type.dtype:
        never = times == FOREVER
        times = _exactly(np.where(never, 0, times), time_type.dtype, "the time")
        times[never] = np.inf
    return time_type.to_keys(times)


def _attribute(contacts: ContactColumns, name: str, arrow_type: Any) -> Any:
    if name not in contacts.attribute_types:
        return pa.nulls(contacts.size, arrow_type)
    data, valid = contacts.attribute(name)
    if valid is not None and not valid.any():
        return pa.nulls(contacts.size, arrow_type)
    if pa.types.is_integer(arrow_type) or pa.types.is_floating(arrow_type):
        dtype = pa.array([], arrow_type).to_numpy().dtype
        data = _exactly(data, dtype, f"in the attribute {name!r}, the value")
    return to_array(data, valid)


def _exactly(numbers: np.ndarray, dtype: np.dtype, what: str) -> np.ndarray:
    converted = numbers.astype(dtype, copy=False)
    if numbers.dtype.kind in "iu" and numbers.dtype != dtype:
        with np.errstate(invalid="ignore"):
            changed = (converted.astype(numbers.dtype) != numbers) | (
                (converted < 0) != (numbers < 0)
            )
        # Where a cast saturates, the greatest integers come back whole though they were rounded up.
        if dtype.kind == "f":
            changed |= converted.astype(np.float64) >= float(np.iinfo(numbers.dtype).max + 1)
        if changed.any():
            raise ValueError(f"{what} {numbers[changed.argmax()]} does not fit {dtype} exactly")
    return converted
