"""Tell the forms of `data` apart, and open each as tables."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers.memory.columns import library
from tgstore.readers.memory.rows import is_row, is_scalar, names_of_row, row_tables
from tgstore.readers.memory.tables import ColumnTable, DatasetTable, StreamTable, array_table
from tgstore.readers.options import ReadOptions
from tgstore.readers.roles.names import named_roles
from tgstore.readers.table import Table
from tgstore.remote.url import is_url


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def input_paths(data: Any) -> list[str]:
    """The files that `data` names. Those that an iterator names are known only as it is read."""
    items = data if isinstance(data, list | tuple) and data and _is_path(data[0]) else [data]
    paths = [os.fsdecode(item) for item in items if _is_path(item)]
    return [path for path in paths if path != "-"]


class Sources:
    """Each table must be read before the next is asked for. `note` hears what was decided.

    The paths in `left_out` are passed over where they lie in a folder.
    """

    def __init__(
        self,
        options: ReadOptions,
        scratch: Scratch,
        note: Callable[[str], None],
        left_out: Sequence[str] = (),
    ) -> None:
        self._left_out = left_out
        self._options = options
        self._scratch = scratch
        self._note = note

    def tables(self, data: Any, borrowed: bool = False) -> Iterator[Table]:
        """If `borrowed`, the caller may overwrite `data` once it has been read."""
        if _is_path(data):
            if is_url(path := os.fsdecode(data)):
                raise InputError("an input is a URL, as only a store may be; download it first")
            yield from self._files().of_path(path)
        elif (parts := _parts(data)) is not None:
            for part in parts:
                yield from self.tables(part, borrowed=True)
        elif table := self._whole_table(data, borrowed):
            table.origin = getattr(data, "_origin", None) if library(data) == "tgstore" else None
            yield table
        elif hasattr(data, "read") and not hasattr(data, "schema"):
            yield from self._files().of_object(data)
        elif hasattr(data, "fetchmany") and not isinstance(data, Iterable):
            batches = itertools.takewhile(len, map(data.fetchmany, itertools.repeat(1000)))
            rows = itertools.chain.from_iterable(batches)
            yield from row_tables(rows, data, self._scratch.chunk_bytes)
        elif _is_collection(data):
            borrowed |= not isinstance(data, list | tuple)
            for are_rows, items in itertools.groupby(data, is_row):
                if are_rows:
                    yield from row_tables(items, data, self._scratch.chunk_bytes)
                    continue
                for item in items:
                    yield from self.tables(item, borrowed)
        else:
            raise _unknown_form(data)

    def _files(self) -> Any:
        from tgstore.readers.file_tables import FileTables  # which imports pyarrow

        return FileTables(self._options, self._scratch, self._note, self._left_out)

    def _whole_table(self, data: Any, borrowed: bool) -> Table | None:
        chunk_bytes = self._scratch.chunk_bytes
        names: Any = None
        if isinstance(data, Mapping):
            names, columns = list(data), list(data.values())
        elif hasattr(data, "iloc") and hasattr(data, "memory_usage") and hasattr(data, "to_numpy"):
            names, columns = _pandas_columns(data)
        elif library(data) == "polars" and hasattr(data, "get_columns"):
            names, columns = data.columns, data.get_columns()
        elif library(data) == "pyarrow" and hasattr(data, "get_fragments"):
            return DatasetTable(data, chunk_bytes)
        elif (reader := _record_batches(data)) is not None:
            return StreamTable(reader.schema, reader, None, chunk_bytes, borrowed)
        elif isinstance(data, list | tuple) and self._holds_columns(data):
            fields = getattr(data, "_fields", ())
            names = fields if len(named_roles(fields, self._options)) == 3 else None
            columns = list(data)
        elif hasattr(data, "__array__") and hasattr(data, "shape") and not hasattr(data, "columns"):
            array = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
            return array_table(array, None, chunk_bytes, borrowed)
        else:
            return None
        return ColumnTable(columns, names, None, chunk_bytes, borrowed)

    def _holds_columns(self, data: list[Any] | tuple[Any, ...]) -> bool:
        """A tuple holds columns, if they are as many as expected; a list, unless it holds rows."""
        if not data or not all(map(_is_column, data)):
            return False
        if not all(map(is_row, data)):
            return True
        named = self._options.columns
        widths = (3, 4) if named is None else (len(named),)
        may_be_columns, may_be_rows = len(data) in widths, len(data[0]) in widths
        if isinstance(data, tuple):
            if may_be_columns and may_be_rows and isinstance(data[0], tuple):
                self._note("the tuple's items were read as columns; if they are rows, pass a list")
            return may_be_columns or not may_be_rows
        if isinstance(data[0], tuple) or not may_be_columns or len(data) > 4:
            return False
        if may_be_rows:
            raise InputError(
                "these lists could be rows or columns; pass a tuple of columns, or a list of tuples"
            )
        return True


def _unknown_form(data: Any) -> InputError:
    return InputError(
        f"cannot read rows from a value of type {type(data).__name__}; pass paths, a binary "
        "file, a tuple of 3 or 4 arrays, an array of shape (n, 3) or (n, 4), a mapping of columns, "
        "rows, a table with the Arrow stream interface, or an iterator of those"
    )


def _is_collection(data: Any) -> bool:
    """Whether iterating gives rows or tables. A frame of an unknown library would give names."""
    is_frame = hasattr(data, "columns") and not callable(data.columns)
    return isinstance(data, Iterable) and not is_scalar(data) and not is_frame


def _parts(data: Any) -> Iterable[Any] | None:
    """The parts of a frame that is computed on demand."""
    if library(data) == "polars" and hasattr(data, "collect"):
        parts = data.collect_batches() if hasattr(data, "collect_batches") else [data.collect()]
        return itertools.chain([data.clear().collect()], parts)  # the types, should there be no row
    if library(data) == "tgstore":  # whose batches tell more than their Arrow stream does
        batches = data.iter_contacts() if hasattr(data, "iter_contacts") else data
        return batches if isinstance(batches, Iterator) else None
    if hasattr(data, "to_delayed") and hasattr(data, "columns"):  # Dask
        return (part.compute() for part in data.to_delayed())
    return None


def _record_batches(data: Any) -> Any:
    if hasattr(data, "__arrow_c_stream__"):
        import pyarrow as pa

        try:
            return pa.RecordBatchReader.from_stream(data)
        except pa.ArrowInvalid:
            raise _unknown_form(data) from None
    # A scanner of pyarrow, or a cursor of DuckDB or ADBC, whose rows would lose what Python lacks.
    for method in ("to_reader", "to_arrow_reader", "fetch_record_batch"):
        if hasattr(data, method):
            return getattr(data, method)()
    return None


def _is_column(item: Any) -> bool:
    if names_of_row(item) is not None:
        return False
    if isinstance(item, list | tuple):
        return not item or is_scalar(item[0])
    if is_scalar(item) or isinstance(item, Iterator) or hasattr(item, "columns"):
        return False
    plain = not getattr(getattr(item, "dtype", None), "names", None)
    return plain and hasattr(item, "__len__") and getattr(item, "ndim", 1) == 1


def _pandas_columns(frame: Any) -> tuple[list[Any] | None, list[Any]]:
    """Column by column, since the frame's Arrow stream would convert even the unused ones."""
    if frame.ndim != 2:
        raise _unknown_form(frame)
    names = list(frame.columns)
    columns = [frame.iloc[:, at] for at in range(len(names))]
    if names == list(range(len(names))):
        return None, columns
    levels = [name for name in frame.index.names if name is not None and name not in names]
    return names + levels, columns + [frame.index.get_level_values(name) for name in levels]
