"""NumPy's .npy and .npz files. Arrays are mapped, not loaded, and nothing is unpickled."""

import math
import os
import re
import tokenize
from collections.abc import Iterator
from typing import IO

import numpy as np

from tgstore.errors import InputError
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.members import archive_members
from tgstore.readers.files.streams import Stream, damaged, reporting_damage
from tgstore.readers.memory.tables import ColumnTable, array_table
from tgstore.readers.table import Table

_MAGIC = b"\x93NUMPY"


def recognises(file: InputFile) -> bool:
    """Arrays that all have two dimensions are tables, and their zip is an archive like another."""
    names = file.zipped_names
    if names and all(name.endswith(".npy") for name in names):
        heads = (stream.peek(4096) for _, stream in _members(file))
        return any(re.search(rb"'descr': '.*'shape': \(\d+,\)", head) for head in heads)
    return file.head.startswith(_MAGIC)


def tables(file: InputFile) -> Iterator[Table]:
    if file.zip:
        yield _named_columns(file)
        return
    data = file.seekable
    while data.tell() < os.fstat(data.fileno()).st_size:  # numpy.save appends to an open file
        yield array_table(_mapped(data, file.name), file.name, file.scratch.chunk_bytes, True)


def _members(file: InputFile) -> Iterator[tuple[str, Stream]]:
    for path, opener in archive_members(file) or ():
        assert opener is not None
        with reporting_damage(file.name), opener() as member:
            yield path.removesuffix(".npy"), Stream(member, f"{file.name}:{path}")


def _named_columns(file: InputFile) -> Table:
    columns = {}
    for name, stream in _members(file):
        if re.search(rb"'descr': '\|O'", stream.peek(128)):
            columns[name] = np.empty((0, 0))  # a pickle, which does no harm unless it is wanted
            continue
        with stream.seekable(file.scratch.directory) as data:
            array = _mapped(data, stream.name)
        if name == "edge_index" and array.ndim == 2 and len(array) == 2:
            columns["source"], columns["target"] = array
        else:
            columns[name] = array
    names = None if all(re.fullmatch(r"arr_\d+", name) for name in columns) else list(columns)
    return ColumnTable(list(columns.values()), names, file.name, file.scratch.chunk_bytes, True)


def _mapped(data: IO[bytes], name: str) -> np.ndarray:
    """The array that begins where `data` stands; `data` is left at its end."""
    format = np.lib.format
    try:
        is_first = format.read_magic(data) == (1, 0)
        read = format.read_array_header_1_0 if is_first else format.read_array_header_2_0
        shape, by_column, dtype = read(data)
        if dtype.hasobject:
            raise InputError(
                "holds pickled objects, which are not safe to load; save numbers or strings", name
            )
        first, size = data.tell(), math.prod(shape) * dtype.itemsize
        if not size:
            return np.empty(shape, dtype)
        array = np.memmap(data, dtype, "r", first, shape, "F" if by_column else "C")
    except (ValueError, SyntaxError, TypeError, OverflowError, tokenize.TokenError) as error:
        raise damaged(name, ascii(str(error)[:200])) from None
    data.seek(first + size)
    return np.asarray(array)
