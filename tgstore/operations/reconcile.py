"""One schema for the contacts of several inputs, and their conversion to it: exact, or refused."""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from tgstore.builder.attributes import type_name
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.datasets.manifest import Manifest
from tgstore.errors import InputError
from tgstore.index.store import Store
from tgstore.interop.arrow import to_array
from tgstore.interop.units import in_unit
from tgstore.values.attributes import ROW
from tgstore.values.attributes.types import TEXT, arrow_type, name_of, time_of
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER, TimeType

_MEND = "export one of them, and build it again as the other is built"


class Types(NamedTuple):
    """The types of one input. No value has tried the type of a `blank` attribute."""

    name: str
    contacts: int
    schema: Schema
    blank: frozenset[str]

    @classmethod
    def of_store(cls, store: Store) -> Self:
        own, numbered = store.properties, store.attributes.row_numbers
        columns = [c for c in own.attributes if not (numbered and c["name"] == ROW)]
        attributes = {column["name"]: arrow_type(column["type"]) for column in columns}
        schema = Schema(own.labels, own.time, own.directed, attributes, numbered, own.trimmed)
        blank = frozenset(c["name"] for c in columns if c.get("nulls") == own.contacts)
        return cls(store.container.path, own.contacts, schema, blank)

    @classmethod
    def of_dataset(cls, path: str, own: Manifest) -> Self:
        attributes = {column.name: arrow_type(column.type) for column in own.attributes}
        schema = Schema(
            own.labels, own.time, own.directed, attributes, own.row_numbers, own.trimmed
        )
        blank = frozenset(c.name for c in own.attributes if c.nulls == own.contacts + own.hidden)
        return cls(path, own.contacts, schema, blank)


def common_schema(inputs: Sequence[Types], verb: str = "merge", mend: str = _MEND) -> Schema:
    # An empty input's types were never tried by a value, so they bind no other input.
    filled = [each for each in inputs if each.contacts] or list(inputs[:1])
    first = filled[0]
    time = first.schema.time
    row_numbers = all(each.schema.row_numbers for each in filled)
    columns: dict[str, list[tuple[Types, str]]] = {}
    try:
        for each in filled:
            for mine, theirs in zip(_kinds(first.schema), _kinds(each.schema), strict=True):
                if mine != theirs:
                    raise ValueError(
                        f"{first.name}, which has {mine}, with {each.name}, which has {theirs}"
                    )
            time = _common_time(time, each.schema.time)
            for name, kind in each.schema.attributes.items():
                columns.setdefault(name, []).append((each, type_name(name, kind)))
            if each.schema.row_numbers and not row_numbers:
                columns.setdefault(ROW, []).append((each, "int64"))
        attributes = {name: _common_attribute(name, having) for name, having in columns.items()}
    except ValueError as error:
        raise InputError(f"cannot {verb} {error}; {mend}") from None
    trimmed = any(each.schema.trimmed for each in filled)
    return Schema(
        first.schema.labels, time, first.schema.directed, attributes, row_numbers, trimmed
    )


def _kinds(schema: Schema) -> tuple[str, str, str]:
    """What no conversion can change without changing answers."""
    datetimes = f"datetimes {'with' if schema.time.zone else 'without'} a zone"
    return (
        "directed contacts" if schema.directed else "undirected contacts",
        "string vertices" if schema.labels else "integer vertices",
        datetimes if schema.time.kind == "datetime" else "numbers for times",
    )


def _common_time(first: TimeType, second: TimeType) -> TimeType:
    if first.kind != "datetime":
        return first if first.kind == "float" else second
    if first.unit == second.unit:
        return first
    try:
        finer = np.promote_types(first.dtype, second.dtype)
    except (OverflowError, TypeError):
        raise ValueError(
            f"the times, as no unit holds both {first.dtype} and {second.dtype}"
        ) from None
    unit = str(finer)[len("datetime64[") : -1]
    # NumPy joins months with weeks as weeks, though a month may begin on any day.
    by_calendar = any(np.datetime_data(time.dtype)[0] in "YM" for time in (first, second))
    if by_calendar and np.datetime_data(finer)[0] in "WD":
        unit = "D"
    return TimeType("datetime", unit, first.zone)


def _common_attribute(name: str, having: list[tuple[Types, str]]) -> Any:
    tried = [(each, kind) for each, kind in having if name not in each.blank] or having[:1]
    return common_type(name, {kind: each.name for each, kind in tried})


def common_type(name: str, places: dict[str, str]) -> Any:
    """The Arrow type for an attribute, given an input for each type that it has. ValueError."""
    times = [time for kind in places if (time := time_of(kind))]
    if len(times) == len(places) and len({time.zone is None for time in times}) == 1:
        return arrow_type(reduce(_common_time, times).describe())
    if len(places) > 1 and (times or {TEXT, "bool"} & set(places)):
        found = " and ".join(f"{kind} in {place}" for kind, place in places.items())
        raise ValueError(f"the attribute {name!r}, which is {found}")
    if TEXT in places:
        return pa.large_string()
    dtype = np.result_type(*places)
    if dtype.kind == "f" and not any(kind.startswith("float") for kind in places):
        dtype = np.dtype(np.int64)  # NumPy's choice for signed integers beside uint64 would round
    return pa.from_numpy_dtype(dtype)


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


def converted(chunk: ContactChunk, given: Types, schema: Schema) -> ContactChunk:
    """`chunk` in the types of `schema`. Raises ValueError."""
    source, target = chunk.source, chunk.target
    if schema.labels and not given.schema.labels:
        source, target = (pa.array(ids).cast(pa.large_string()) for ids in (source, target))
    start, end = (
        converted_keys(keys, given.schema.time, schema.time) for keys in (chunk.start, chunk.end)
    )
    columns = dict(zip(given.schema.attributes, chunk.attributes, strict=True))
    attributes = [
        converted_values(name, columns[name], kind, given.blank)
        if name in columns
        else pa.nulls(len(start), kind)
        for name, kind in schema.attributes.items()
    ]
    return ContactChunk(source, target, start, end, chunk.rows, attributes)


def converted_keys(keys: np.ndarray, given: TimeType, wanted: TimeType) -> np.ndarray:
    return keys if given.dtype == wanted.dtype else _keys(given.from_keys(keys), wanted)


def converted_values(name: str, values: Any, kind: Any, blank: Collection[str] = ()) -> Any:
    if values.type == kind:
        return values
    if name in blank or values.null_count == len(values):
        return pa.nulls(len(values), kind)
    valid = values.is_valid().to_numpy(zero_copy_only=False)
    filled = values if pa.types.is_temporal(values.type) else values.fill_null(0)
    return _values(name, filled.to_numpy(zero_copy_only=False), valid, kind)


def _keys(times: np.ndarray, time_type: TimeType) -> np.ndarray:
    if time_type.unit is not None:
        times = in_unit(times, time_type.unit)
    elif times.dtype != time_type.dtype:
        to_floats = time_type.kind == "float"
        never = times == (FOREVER if to_floats else np.inf)
        times = _exactly(np.where(never, 0, times), time_type.dtype, "the time")
        times[never] = np.inf if to_floats else FOREVER
    return time_type.to_keys(times)


def _attribute(contacts: ContactColumns, name: str, kind: Any) -> Any:
    if name not in contacts.attribute_types:
        return pa.nulls(contacts.size, kind)
    return _values(name, *contacts.attribute(name), kind)


def _values(name: str, data: np.ndarray, valid: np.ndarray | None, kind: Any) -> Any:
    if valid is not None and not valid.any():
        return pa.nulls(len(data), kind)
    if time := time_of(name_of(kind) or ""):
        return to_array(in_unit(data, time.unit or ""), valid).view(kind)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        dtype = pa.array([], kind).to_numpy().dtype
        data = _exactly(data, dtype, f"in the attribute {name!r}, the value")
    return to_array(data, valid)


def _exactly(numbers: np.ndarray, dtype: np.dtype, what: str) -> np.ndarray:
    if numbers.dtype == dtype:
        return numbers
    with np.errstate(invalid="ignore", over="ignore"):
        result = numbers.astype(dtype)
        changed = (result.astype(numbers.dtype) != numbers) | ((result < 0) != (numbers < 0))
    if numbers.dtype.kind == dtype.kind == "f":
        changed &= ~np.isnan(numbers)
    elif "f" in (numbers.dtype.kind, dtype.kind):
        # Where a cast saturates, the greatest integers come back whole though they were rounded up.
        floats, integers = (result, numbers) if dtype.kind == "f" else (numbers, result)
        changed |= floats.astype(np.float64) >= float(np.iinfo(integers.dtype).max + 1)
    if changed.any():
        raise ValueError(f"{what} {numbers[changed.argmax()]} does not fit {dtype} exactly")
    return result
