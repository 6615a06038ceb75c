"""Rows: tuples, lists, mappings, and what databases return."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import chain, islice
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.readers.memory.tables import ColumnTable
from tgstore.readers.table import SAMPLE_ROWS, Table


def is_scalar(value: Any) -> bool:
    holds_more = isinstance(value, Iterable | Sized) or hasattr(value, "__arrow_c_stream__")
    return isinstance(value, str | bytes) or not holds_more


def names_of_row(item: Any) -> list[Any] | None:
    """The names of a row that knows them."""
    if type(item) in (tuple, list):
        return None
    if hasattr(item, "_fields"):
        return list(item._fields)
    if isinstance(item, np.void):
        return list(item.dtype.names or ())
    if hasattr(item, "cursor_description"):
        return [column[0] for column in item.cursor_description]
    is_table = hasattr(item, "ndim") or hasattr(item, "fetchall")
    return list(item.keys()) if hasattr(item, "keys") and not is_table else None


def is_row(item: Any) -> bool:
    if isinstance(item, Mapping):  # a mapping of columns has three that are no scalars
        many = sum(not is_scalar(value) for value in item.values())
        return len(item) > many and many < 3
    if not isinstance(item, tuple | list) and names_of_row(item) is None:
        return False
    return len(item) > 0 and is_scalar(item[0]) and not isinstance(item[0], os.PathLike)


def row_tables(rows: Iterator[Any], holder: Any, chunk_bytes: int) -> Iterator[Table]:
    """A table for each chunk of rows. If `holder` is a cursor, it knows their names."""
    described = getattr(holder, "description", None) if hasattr(holder, "fetchmany") else None
    keys: dict[Any, None] = {}
    for first in rows:
        taken = chain([first], islice(rows, chunk_bytes // 256 + SAMPLE_ROWS))
        if isinstance(first, Mapping):
            records = list(map(_record, taken))
            keys |= dict.fromkeys(chain.from_iterable(records))
            names: Any = list(keys)
            columns = [[record.get(name) for record in records] for name in names]
        else:
            names = names_of_row(first) or (described and [column[0] for column in described])
            chunk = list(map(tuple, taken))
            if len(set(map(len, chunk))) > 1:
                raise InputError(
                    "the rows differ in length; write None for an end that has not come"
                )
            columns = list(map(list, zip(*chunk, strict=True)))
        yield ColumnTable(columns, names or None, None, chunk_bytes, borrowed=False)


def _record(row: Any) -> dict[Any, Any]:
    if not isinstance(row, Mapping):
        raise InputError("some rows are mappings and others are not; give them all one form")
    return dict(row)
