"""Arrow's many types as a few plain ones, with no value changed."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column

# For each of pandas' periods, the unit of which its number counts a multiple from 1970.
_PERIODS = {
    "[YA](-DEC)?": ("Y", 1),
    "Q(-DEC)?": ("M", 3),
    "M": ("M", 1),
    "D": ("D", 1),
    "[hH]": ("h", 1),
    "min|T": ("m", 1),
    "[sS]": ("s", 1),
    "ms|L": ("ms", 1),
    "us|U": ("us", 1),
    "ns|N": ("ns", 1),
}


def plain_array(column: Any, name: str, copy: bool, metadata: Any = None) -> Column:
    """One array with no chunks, dictionary or extension, and text as large strings.

    An extension that pyarrow does not know shows only in the `metadata` of the column's field.
    """
    import pyarrow as pa

    try:
        if isinstance(column, pa.ChunkedArray):
            chunks = column.chunks or [pa.nulls(0, column.type)]
            parts = [plain_array(chunk, name, copy, metadata) for chunk in chunks]
            join = np.concatenate if isinstance(parts[0], np.ndarray) else pa.concat_arrays
            return parts[0] if len(parts) == 1 else join(parts)
        if pa.types.is_dictionary(column.type):
            words = column.dictionary
            if pa.types.is_string_view(words.type):  # which `take` does not know
                words = words.cast(pa.large_string())
            column = words.take(column.indices)
        if pa.types.is_run_end_encoded(column.type):
            import pyarrow.compute as pc

            column = pc.run_end_decode(column)
        column = _without_extension(column, name, metadata or {})
        if isinstance(column, np.ndarray):
            return column
        if column.type == pa.binary(16):
            return _uuids(column)
        kind = str(column.type).removeprefix("large_").removesuffix("_view")
        if kind in ("string", "binary") or pa.types.is_time(column.type):
            column = column.cast(pa.large_string())
    except pa.ArrowException as error:
        raise InputError(f"{name} cannot be read: {error}") from None
    return pa.concat_arrays([column]) if copy else column


def _without_extension(column: Any, name: str, metadata: dict[bytes, bytes]) -> Column:
    import pyarrow as pa

    extension = metadata.get(b"ARROW:extension:name", b"").decode(errors="replace")
    details = metadata.get(b"ARROW:extension:metadata", b"")
    if isinstance(column.type, pa.BaseExtensionType):
        extension = column.type.extension_name
        if isinstance(column.type, pa.ExtensionType):
            details = column.type.__arrow_ext_serialize__()
        column = column.storage
    if extension == "pandas.period":
        return _period_starts(column, name, details)
    if extension == "arrow.bool8":
        return column.cast(pa.bool_())
    if extension not in ("", "arrow.uuid", "arrow.json"):
        raise InputError(f"{name} has the type {extension!a}; convert it to a plain one")
    return column


def _period_starts(numbers: Any, name: str, details: bytes) -> np.ndarray:
    try:
        frequency = str(json.loads(details)["freq"])
    except (ValueError, KeyError, TypeError):
        frequency = "?"
    for pattern, (unit, step) in _PERIODS.items():
        if re.fullmatch(rf"\d*(?:{pattern})", frequency):
            times = (numbers.fill_null(0).to_numpy() * step).view(f"M8[{unit}]")
            times[numbers.is_null().to_numpy(zero_copy_only=False)] = np.datetime64("NaT")
            return times
    raise InputError(f"{name} holds periods of {frequency!a}; convert it with .dt.start_time")


def _uuids(column: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    data = memoryview(column.buffers()[1] or b"")[16 * column.offset :][: 16 * len(column)]
    digits = np.frombuffer(data.hex().encode(), np.uint8).reshape(-1, 32)
    text = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1))
    offsets = np.arange(len(column) + 1, dtype=np.int64) * 36
    labels = pa.LargeStringArray.from_buffers(
        len(column), *map(pa.py_buffer, (offsets, text.ravel()))
    )
    return pc.if_else(column.is_valid(), labels, pa.scalar(None, labels.type))


def int96_names(parquet_schema: Any) -> set[str]:
    """The columns in Parquet's old form of time, which Spark, Hive and Impala write."""
    return {column.path for column in parquet_schema if column.physical_type == "INT96"}


def exact_int96(
    in_nanos: Iterable[list[Any]], in_micros: Iterable[list[Any]], file: str | None
) -> Iterator[list[Any]]:
    """Of two readings of the same batches, the one that is exact: nanoseconds wrap around."""
    for nanos, micros in zip(in_nanos, in_micros, strict=True):
        yield [_exact(*readings, file) for readings in zip(nanos, micros, strict=True)]


def _exact(nanos: Any, micros: Any, file: str | None) -> Any:
    if nanos.type == micros.type or not hasattr(nanos.type, "unit"):
        return nanos
    fine, coarse = (times.cast("int64").fill_null(0).to_numpy() for times in (nanos, micros))
    if (np.abs(coarse) < 2**63 // 1000).all():
        return nanos
    if (coarse * 1000 != fine).any():  # both wrap alike
        raise InputError(
            "has times in nanoseconds, and times outside the years 1678 to 2261, which "
            "nanoseconds cannot reach; round the times to microseconds",
            file,
        )
    return micros
