"""`tgstore.merge`: several stores as one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tgstore.aliases import Optimize, Path
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.builder.vertex_rows import VertexRows
from tgstore.container.writer import check_replaceable
from tgstore.errors import InputError, OptionError
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types, common_schema
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite, whole
from tgstore.operations.vertex_rows import replacing_notes, rows_of_store, tried_types
from tgstore.psi.codecs import CodecName
from tgstore.query.opening import open_whole, parts_over
from tgstore.readers import ReadOptions, input_paths, read
from tgstore.readers.options import option
from tgstore.readers.precedent import Precedent
from tgstore.remote.url import is_url, locate


def merge(
    inputs: Iterable[Path],
    path: Path,
    *,
    vertex_table: Any = None,
    vertex_id: str | None = None,
    vertex_columns: Sequence[str] | None = None,
    vertex_attributes: Sequence[str] | None = None,
    trim: bool = True,
    quotes: bool | None = None,
    encoding: str | None = None,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    optimize: Optimize | None = None,
    codec: CodecName | None = None,
    sample: int | None = None,
    progress: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> BuildReport:
    """Write every contact of several stores to one.

    Repeats are kept. An attribute is null in the contacts of a store that lacks it, and a row
    number stays that of its own input. Types are widened only where no value changes. A vertex
    has its row of the last input that gives it one.

    Args:
        inputs: The paths or URLs of the stores. A dataset counts as one store.
        path: The store to write, which may be one of `inputs`. It is replaced only on success.
        vertex_table, vertex_id, vertex_columns, vertex_attributes: As for `build`. Its rows come
            after those of the inputs, and so replace them.
        trim, quotes, encoding: How that table is read, as for `build`.
        optimize, codec, sample: As for `build`; by default the first input's. Given `optimize`,
            the codec is the one that suits it.
        memory, scratch, progress: As for `build`.
        storage_options: As for `open`. Every input that is a URL is given them.

    Returns:
        What was written.

    Raises:
        InputError: The stores differ in a way that no exact conversion mends.
        CorruptError: An input fails its checksums.

    Example:
        >>> tgstore.merge(["calls.tgs", "calls.tgs"], "twice.tgs").num_contacts
        24
    """
    check_replaceable(path, input_paths(vertex_table))
    options = ReadOptions(
        vertex_id=vertex_id,
        vertex_columns=vertex_columns,
        vertex_attributes=vertex_attributes,
        trim=trim,
        quotes=quotes,
        encoding=encoding,
    )
    if options.carried:
        raise OptionError(
            f"in a merge, {option('vertex_attributes')} is a list of a table's columns"
        )
    options.check_vertex_table(vertex_table)
    rewrite = Rewrite(path, memory, scratch, optimize, codec, sample, progress)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not paths:
        raise InputError("there is nothing to merge; give at least one store")
    # Nothing else may hold a store, so that it is unmapped once `write` has read it.
    stores: list[Input] = []
    tables: list[VertexRows] = []
    storage = [storage_options if is_url(os.fsdecode(each)) else None for each in paths]
    types = [_open(each, path, stores, tables) for each in map(locate, paths, storage)]
    notes = []
    if sum(each.schema.row_numbers for each in types) > 1:
        notes.append("row numbers are those of each input, so they can repeat")
    with rewrite.scratch as space:
        if vertex_table is not None:
            after = Precedent(types=common_schema(types), vertex_types=tried_types(tables))
            new = read([], options, space, None, after, vertex_table)
            assert new.vertex_rows is not None
            notes += new.notes + replacing_notes(after.vertex_types, new.vertex_rows)
            tables.append(new.vertex_rows)
        return rewrite.write(stores, sum(each.contacts for each in types), notes, types, tables)


def _open(path: str, output: Path, stores: list[Input], tables: list[VertexRows]) -> Types:
    """Add the store, or the parts of the dataset, to `stores`, and its vertex rows to `tables`."""
    parts = parts_over(opened := open_whole(path))
    is_dataset = not isinstance(opened, Store)
    if is_dataset and os.path.realpath(output) in map(os.path.realpath, parts.files):
        raise InputError(f"the output is a part of {parts.path}; choose another output")
    for container in parts.containers:
        container.verify_before_copying()
    stores += map(whole, parts.stores)
    tables += [rows_of_store(part.store) for part, _ in parts.vertex_tables]
    return Types.of_store(opened) if isinstance(opened, Store) else Types.of_dataset(*opened[:2])
