"""Tell the forms of `data` apart, and open each as tables."""

import io
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers.in_memory import ArrowTable, ColumnTable
from tgstore.readers.options import ReadOptions
from tgstore.readers.streams import Stream, open_streams, unwrap
from tgstore.readers.table import Table


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def input_paths(data: Any) -> list[str]:
    """The files that `data` names. Those that an iterator names are known only as it is read."""
    items = data if isinstance(data, list | tuple) and data and _is_path(data[0]) else [data]
    paths = [os.fsdecode(item) for item in items if _is_path(item)]
    return [path for path in paths if path != "-"]


def open_tables(data: Any, options: ReadOptions, scratch: Scratch) -> Iterator[Table]:
    """Each table must be read before the next is asked for."""
    return _tables(data, options, scratch, borrowed=False)


def _tables(data: Any, options: ReadOptions, scratch: Scratch, borrowed: bool) -> Iterator[Table]:
    if _is_path(data):
        yield from _file_tables(
            open_streams(os.fsdecode(data), scratch.directory), options, scratch
        )
    elif isinstance(data, io.IOBase):
        if isinstance(data, io.TextIOBase):
            raise InputError("open the file in binary mode, or pass its path")
        stream = Stream(data, str(getattr(data, "name", "the stream")))
        yield from _file_tables(unwrap(stream, scratch.directory), options, scratch)
    elif hasattr(data, "to_delayed") and hasattr(data, "columns"):  # a Dask data frame
        for part in data.to_delayed():
            yield from _tables(part.compute(), options, scratch, borrowed=True)
    elif table := _memory_table(data, scratch.chunk_bytes, borrowed):
        yield table
    elif isinstance(data, Iterator | list | tuple):
        borrowed |= isinstance(data, Iterator)
        for are_rows, items in itertools.groupby(data, _is_row):
            count = scratch.chunk_bytes // 256 + 1
            for chunk in _row_chunks(items, count, _cursor_names(data)) if are_rows else items:
                if _is_scalar(chunk) and not _is_path(chunk):
                    raise _unknown_form(chunk)
                yield from _tables(chunk, options, scratch, borrowed)
    else:
        raise _unknown_form(data)


def _unknown_form(data: Any) -> InputError:
    return InputError(
        f"cannot read contacts from a value of type {type(data).__name__}; pass paths, a tuple of "
        "3 or 4 arrays, an array of shape (n, 3) or (n, 4), a mapping of columns, a table with "
        "the Arrow stream interface, or an iterator of those"
    )


def _file_tables(
    streams: Iterator[Stream], options: ReadOptions, scratch: Scratch
) -> Iterator[Table]:
    from tgstore.readers.arrow_files import ArrowFile, is_arrow_file
    from tgstore.readers.delimited.text import TextTable

    first: Table | None = None
    for stream in streams:
        if is_arrow_file(stream):
            with stream.seekable(scratch.directory) as file:
                table: Table = ArrowFile(file, stream.name, scratch.chunk_bytes)
                first = _check_member(table, first)
                yield table
        else:
            try:
                table = TextTable(stream, options, scratch.chunk_bytes)
            except InputError as error:
                if not stream.in_archive:
                    raise
                message = f"{error.args[0]}; if this is not the file you want, unpack the archive"
                raise InputError(message, error.file, error.line, error.value) from None
            first = _check_member(table, first)
            yield table


def _check_member(table: Table, first: Table | None) -> Table:
    """The files of an archive are parts of one table only if they have the same header."""
    if first is not None and (table.names is None or table.names != first.names):
        raise InputError(
            f"shares its archive with {first.file}, but no header; unpack the archive and "
            "name the files that you want",
            table.file,
        )
    return first or table


def _is_scalar(value: Any) -> bool:
    holds_more = isinstance(value, Iterable | Sized) or hasattr(value, "__arrow_c_stream__")
    return isinstance(value, str | bytes) or not holds_more


def _is_row(item: Any) -> bool:
    return (
        isinstance(item, tuple | list)
        and len(item) > 0
        and _is_scalar(item[0])
        and not isinstance(item[0], os.PathLike)
    )


def _cursor_names(data: Any) -> list[str] | None:
    """A database cursor yields bare tuples, but knows their names."""
    if hasattr(data, "fetchmany") and getattr(data, "description", None):
        return [column[0] for column in data.description]
    return None


def _row_chunks(rows: Iterator[Any], count: int, names: list[str] | None) -> Iterator[Any]:
    for first in rows:
        names = getattr(first, "_fields", names)
        chunk = [tuple(first), *map(tuple, itertools.islice(rows, count))]
        if len(set(map(len, chunk))) > 1:
            raise InputError("the rows differ in length; write None for an end that has not come")
        columns = tuple(map(list, zip(*chunk, strict=True)))
        yield dict(zip(names, columns, strict=True)) if names else columns


def _is_column(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return not item or _is_scalar(item[0])
    if _is_scalar(item) or isinstance(item, Iterator | Mapping) or hasattr(item, "columns"):
        return False
    plain = not getattr(getattr(item, "dtype", None), "names", None)
    return plain and hasattr(item, "__len__") and getattr(item, "ndim", 1) == 1


def _holds_columns(data: list[Any] | tuple[Any, ...]) -> bool:
    """A tuple holds columns. So does a list, unless its items could be rows."""
    if not data or not all(map(_is_column, data)):
        return False
    if isinstance(data, tuple) or not all(map(_is_row, data)):
        return True
    if len(data) not in (3, 4) or isinstance(data[0], tuple):
        return False
    if len(data[0]) in (3, 4):
        raise InputError(
            "these lists could be rows or columns; pass a tuple of columns, or a list of tuples"
        )
    return True


def _memory_table(data: Any, chunk_bytes: int, borrowed: bool) -> Table | None:
    names: Any = None
    if isinstance(data, np.ndarray) and data.dtype.names:
        names, columns = data.dtype.names, [data[name] for name in data.dtype.names]
    elif isinstance(data, Mapping):
        names, columns = list(data), list(data.values())
    elif hasattr(data, "iloc") and hasattr(data, "memory_usage") and hasattr(data, "to_numpy"):
        names, columns = _pandas_columns(data)
    elif hasattr(data, "__arrow_c_stream__"):
        import pyarrow as pa

        try:
            return ArrowTable(pa.RecordBatchReader.from_stream(data), None, chunk_bytes, borrowed)
        except pa.ArrowInvalid:
            raise _unknown_form(data) from None
    elif isinstance(data, list | tuple):
        if not _holds_columns(data):
            return None
        columns = list(data)
    elif hasattr(data, "__array__") and hasattr(data, "shape") and not hasattr(data, "columns"):
        array = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
        if array.ndim != 2 or array.shape[1] > 1000:
            raise InputError(f"an array must have the shape (n, 3) or (n, 4), not {array.shape}")
        columns = list(array.T)
    else:
        return None
    names = None if names is None else [str(name) for name in names]
    return ColumnTable(columns, names, chunk_bytes, borrowed)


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
