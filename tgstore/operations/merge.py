"""`tgstore.merge`: several stores as one."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from tgstore.aliases import Optimize, Path
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.builder.vertex_rows import VertexRows
from tgstore.container.writer import check_replaceable
from tgstore.datasets.dataset import open_dataset
from tgstore.errors import InputError, OptionError
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types, common_schema
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite, whole
from tgstore.operations.vertex_rows import replacing_notes, rows_of_store, tried_types
from tgstore.psi.codecs import CodecName
from tgstore.query.opening import dataset_parts
from tgstore.readers import ReadOptions, input_paths, read
from tgstore.readers.options import option
from tgstore.readers.precedent import Precedent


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
) -> BuildReport:
    """Write every contact of several stores to one.

    Repeats are kept. An attribute is null in the contacts of a store that lacks it, and a row
    number stays that of its own input. Types are widened only where no value changes. A vertex
    has its row of the last input that gives it one.

    Args:
        inputs: The paths of the stores. A dataset counts as one store.
        path: The store to write, which may be one of `inputs`. It is replaced only on success.
        vertex_table, vertex_id, vertex_columns, vertex_attributes: As for `build`. Its rows come
            after those of the inputs, and so replace them.
        trim, quotes, encoding: How that table is read, as for `build`.
        optimize, codec, sample: As for `build`; by default the first input's. Given `optimize`,
            the codec is the one that suits it.
        memory, scratch, progress: As for `build`.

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
    types = [_open(each, path, stores, tables) for each in paths]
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


def _open(path: Path, output: Path, stores: list[Input], tables: list[VertexRows]) -> Types:
    """Add the store, or the parts of the dataset, to `stores`, and its vertex rows to `tables`."""
    if not os.path.isdir(path):
        stores.append(whole(store := Store(path)))
        tables += [rows_of_store(store)] if store.vertex_table else []
        return Types.of_store(store)
    dataset = open_dataset(path)
    parts = dataset_parts(dataset)
    if os.path.realpath(output) in map(os.path.realpath, parts.files):
        raise InputError(f"the output is a part of {dataset.path}; choose another output")
    dataset.verify_masks()
    stores += map(whole, parts.stores)
    tables += [rows_of_store(part.store) for part, _ in parts.vertex_tables]
    return Types.of_dataset(dataset.path, dataset.manifest)
