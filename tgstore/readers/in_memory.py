"""Arrays, mappings, data frames and Arrow streams as tables."""

import datetime
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column, split
from tgstore.readers.options import shown
from tgstore.readers.table import CellChunk, Place, Table


class ColumnTable(Table):
    """Whole columns that the caller holds. If `borrowed`, it may overwrite them later."""

    def __init__(
        self, columns: Sequence[Any], names: list[str] | None, chunk_bytes: int, borrowed: bool
    ) -> None:
        super().__init__(None, names, len(columns))
        self._columns = list(columns)
        self._chunk_bytes = chunk_bytes
        self._borrowed = borrowed
        self._converted: dict[int, Column] = {}

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        for at in wanted:
            if at not in self._converted:
                self._converted[at] = _column(self._columns[at], self._name(at))
        columns = [self._converted[at] for at in wanted]
        if len({len(column) for column in columns}) > 1:
            lengths = (f"{self._name(at)} has {len(self._converted[at]):,}" for at in wanted)
            raise InputError(f"the columns differ in length: {', '.join(lengths)}")
        self.in_memory = not self._borrowed and all(map(_is_numeric, columns))
        step = max(1, self._chunk_bytes // (8 * max(4, len(columns))))
        untyped = any(isinstance(c, np.ndarray) and c.dtype == object for c in columns)
        if not untyped and not len(columns[0]):  # no rows, but they have a type
            yield CellChunk(list(map(self._cells, columns, wanted)), Place(None, self.first))
        for first in range(0, len(columns[0]), step):
            part = [self._cells(self._converted[at][first : first + step], at) for at in wanted]
            yield from _chunks(part, None, self.first + first, 2 * self._chunk_bytes)

    def _name(self, at: int) -> str:
        return f"column {shown(self.names[at]) if self.names else at + 1}"

    def _cells(self, column: Column, at: int) -> Column:
        if isinstance(column, np.ndarray) and not _is_numeric(column):
            column = _from_objects(column, self._name(at))
        if not isinstance(column, np.ndarray):
            return _from_arrow(column, self._name(at), self._borrowed)
        if not column.dtype.isnative:
            return column.astype(column.dtype.newbyteorder("="))
        return column.copy() if self._borrowed else column


class ArrowTable(Table):
    """Record batches that arrive once."""

    def __init__(self, reader: Any, file: str | None, chunk_bytes: int, borrowed: bool) -> None:
        super().__init__(file, list(reader.schema.names), len(reader.schema))
        self._reader = reader
        self._chunk_bytes = chunk_bytes
        self._borrowed = borrowed

    def record_batches(self, wanted: list[int]) -> Iterable[list[Column]]:
        return ([batch.column(at) for at in wanted] for batch in self._reader)

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        assert self.names is not None
        first = self.first
        step = max(1, self._chunk_bytes // (8 * max(4, len(wanted))))
        for columns in self.record_batches(wanted):
            for at in range(0, len(columns[0]), step):
                part = [
                    _from_arrow(
                        column[at : at + step], f"column {shown(self.names[index])}", self._borrowed
                    )
                    for column, index in zip(columns, wanted, strict=True)
                ]
                yield from _chunks(part, self.file, first + at, 2 * self._chunk_bytes)
            first += len(columns[0])
        if first == self.first:  # no rows, but they have a type
            empty = self._reader.schema.empty_table()
            yield CellChunk(
                [_from_arrow(empty[at], "a column", False) for at in wanted],
                Place(self.file, first),
            )


def _chunks(columns: list[Column], file: str | None, first: int, most: int) -> Iterator[CellChunk]:
    for part in split(columns, most):
        yield CellChunk(part, Place(file, first))
        first += len(part[0])


def _is_numeric(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "iufbMm"


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def _column(values: Any, name: str) -> Column:
    """Anything that holds one column, as something that can be sliced."""
    if _library(values) == "pyarrow":
        return values
    if _library(values) == "pandas":
        # NaN is how pandas writes a missing float, and Arrow's conversion knows that.
        if not isinstance(values.dtype, np.dtype) or values.dtype.kind == "f":
            return _arrow(values, name)
    elif hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__"):
        import pyarrow as pa

        streams = hasattr(values, "__arrow_c_stream__")
        return pa.chunked_array(values) if streams else pa.array(values)
    if isinstance(values, np.ma.MaskedArray) and values.ndim == 1:
        return _arrow(values, name)
    if isinstance(values, list | tuple):
        return _from_list(values, name)
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(f"{name} must be a one-dimensional array, not of shape {array.shape}")
    return array


def _arrow(values: Any, name: str, type: Any = None) -> Column:
    import pyarrow as pa

    try:
        return pa.array(values, type, from_pandas=True)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} must hold values of one plain type: {error}") from None


def _from_objects(array: np.ndarray, name: str) -> Column:
    if array.dtype.kind == "c":
        raise InputError(f"{name} holds complex numbers")
    return _from_list(array.tolist() if array.dtype != object else list(array), name)


def _from_list(values: Sequence[Any], name: str) -> Column:
    kinds = set(map(type, values))
    if kinds and kinds <= {bool, np.bool_}:
        return np.array(values, bool)
    present = kinds - {type(None)}
    if present in ({np.datetime64}, {np.timedelta64}):
        missing = np.array("NaT", next(value for value in values if value is not None).dtype)
        return np.array([missing if value is None else value for value in values])
    whole = {kind for kind in present if issubclass(kind, int | np.integer)} - {np.timedelta64}
    if whole == kinds:
        try:
            return np.array(values if kinds == {int} else list(map(int, values)), np.int64)
        except OverflowError:
            large = next(value for value in values if not -(2**63) <= int(value) < 2**63)
            raise InputError(f"{name} holds {large}, which is outside int64", value=large) from None
    floats = {kind for kind in present if issubclass(kind, float | np.floating)}
    if floats and whole | floats == present:
        return _from_numbers(values, name, has_integers=bool(whole))
    if any(issubclass(kind, datetime.date) for kind in kinds):
        return _from_datetimes(values, name)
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


def _from_datetimes(values: Sequence[Any], name: str) -> Column:
    import pyarrow as pa

    times = [value for value in values if isinstance(value, datetime.date) and value == value]
    if len({(isinstance(t, datetime.datetime), not getattr(t, "tzinfo", None)) for t in times}) > 1:
        raise InputError(f"{name} mixes dates, datetimes with a zone, or datetimes without one")
    column = _arrow(values, name)
    if any(getattr(time, "nanosecond", 0) for time in times):
        return _arrow(values, name, pa.timestamp("ns", column.type.tz))
    return column


def _from_arrow(column: Any, name: str, copy: bool) -> Column:
    """One plain array: no chunks, no dictionary, and text as large strings."""
    import pyarrow as pa

    try:
        if isinstance(column, pa.ChunkedArray):
            parts = [
                _from_arrow(chunk, name, False)
                for chunk in column.chunks or [pa.array([], column.type)]
            ]
            return parts[0] if len(parts) == 1 and not copy else pa.concat_arrays(parts)
        if pa.types.is_dictionary(column.type):
            words = column.dictionary
            if pa.types.is_string_view(words.type):  # which `take` does not know
                words = words.cast(pa.large_string())
            column = words.take(column.indices)
        if pa.types.is_run_end_encoded(column.type):
            import pyarrow.compute as pc

            column = pc.run_end_decode(column)
        if str(column.type).removeprefix("large_").removesuffix("_view") in ("string", "binary"):
            column = column.cast(pa.large_string())
    except pa.ArrowException as error:
        raise InputError(f"{name} cannot be read: {error}") from None
    return pa.concat_arrays([column]) if copy else column
