"""`tgstore.append`: new rows as one more part of a dataset."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tgstore.aliases import Path
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.builder.progress import Progress
from tgstore.datasets.manifest import MOST_PARTS, Manifest, Part
from tgstore.errors import InputError
from tgstore.external.scratch import Spool
from tgstore.operations.datasets import widening
from tgstore.operations.datasets.new_rows import (
    NewRows,
    as_chunks,
    joined_sides,
    nulls_in,
    read_rows,
)
from tgstore.operations.datasets.options import (
    Options,
    check_fixed,
    remembered_hint,
    settle_options,
)
from tgstore.operations.datasets.parts import PartWriter, manifest_of, with_attributes
from tgstore.operations.datasets.report import DatasetReport, report_of
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.reconcile import Types, converted
from tgstore.operations.workspace import scratch_in
from tgstore.readers.options import option


def append(
    data: Any,
    path: Path,
    *,
    widen: bool = False,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    progress: bool = False,
    **options: Any,
) -> DatasetReport:
    """Add the contacts in `data` to the dataset at `path`, at a cost that follows their number.

    They may be of any time, and have new vertices or attributes. They take the dataset's types
    where that changes no value. If the call fails or is killed, the dataset is as it was.

    Args:
        data: As for `build`.
        path: The dataset's folder, which the first append creates.
        widen: If the new rows need a wider type than the dataset has, rewrite its parts however
            large they are. By default, only up to a million contacts, or as many as are added.
        memory, scratch, progress: As for `build`.
        **options: The other options of `build`. The dataset remembers those that it was created
            with. One that is given later, or None for its default, holds for that call alone.

    Returns:
        What the dataset now holds, and how the input was read.

    Raises:
        InputError: The data or an option cannot be used, or does not fit the dataset.
        FormatError: The dataset is damaged, or needs a newer tgstore.

    Example:
        >>> _ = tgstore.append(([1], [2], [10]), "calls", lasts=5)
        >>> report = tgstore.append(([2, 3], [3, 1], [20, 30]), "calls")
        >>> report.num_contacts, report.num_parts
        (3, 2)
    """
    bar = Progress(progress)
    with Transaction(path) as change, scratch_in(change.work, memory, scratch) as space:
        try:
            seen, spool = change.manifest(), space.spool()
            _check_room(seen)
            bar.stage("reading", None)
            try:
                settled = settle_options(options, seen)
                after = _tried_types(change.folder, seen)
                new = read_rows(
                    data, "the input", settled.reading, space, spool.append, after, bar.advance
                )
            except InputError as error:
                error.args = (error.args[0] + remembered_hint(options, seen),)
                raise
            writer = PartWriter(change.work, settled.layout, space, bar)
            # Row numbers and types depend on what came before, so appends take turns from here.
            with change.exclusive() as old:
                manifest, notes = _extended(change.folder, old, new, spool, settled, writer, widen)
                change.commit(old, manifest)
        finally:
            bar.close()
    return report_of(os.fsdecode(path), manifest, [new], notes)


def _check_room(manifest: Manifest | None) -> None:
    if manifest and len(manifest.parts) >= MOST_PARTS:
        raise InputError(
            f"the dataset has {MOST_PARTS:,} parts, which is the limit; run `tgstore compact` first"
        )


def _tried_types(folder: str, manifest: Manifest | None) -> Schema | None:
    if not manifest or not manifest.contacts:
        return None
    types = Types.of_dataset(folder, manifest)
    return with_attributes(types.schema, types.schema.attributes.keys() - types.blank)


def _extended(
    folder: str,
    old: Manifest | None,
    new: NewRows,
    spool: Spool,
    options: Options,
    writer: PartWriter,
    widen: bool,
) -> tuple[Manifest, list[str]]:
    """Write the parts of the next manifest; return it, and notes."""
    added, first_row = new.types.contacts, old.rows if old else 0
    schema, parts, notes = new.types.schema, list[Part](), list[str]()
    nulls = dict[str, int]()
    sides = joined_sides([old.sides if old else (), new.sides])
    if old:
        check_fixed(options, old)
        _check_room(old)
        if old.contacts and options.reading.lasts_until_next:
            raise InputError(
                f"{option('lasts', 'next')} would not end the contacts that the dataset already "
                "holds; build it again from all the snapshots, or give another length"
            )
        if not added:
            return replace(old, rows=first_row + new.rows), []
    if old and old.contacts:
        schema = widening.narrowest_schema(Types.of_dataset(folder, old), new.types, spool)
        kept = replace(writer, layout=settle_options({}, old).layout)
        parts, notes = widening.widened_parts(folder, old, schema, kept, added, widen)
        nulls = dict.fromkeys(schema.attributes, old.contacts)
        nulls |= {attribute.name: attribute.nulls for attribute in old.attributes}
    new_nulls = {name: nulls_in(new, name, schema) for name in schema.attributes}
    # A column of nulls is left out, so that giving it a type later rewrites nothing.
    stored = with_attributes(schema, {name for name in new_nulls if new_nulls[name] < added})
    parts.append(writer.write(stored, _chunks(new, spool, stored, first_row), added, first_row))
    nulls = {name: nulls.get(name, 0) + count for name, count in new_nulls.items()}
    remembered = old.options if old else options.to_json()
    return manifest_of(schema, nulls, first_row + new.rows, parts, remembered, sides), notes


def _chunks(new: NewRows, spool: Spool, schema: Schema, first_row: int) -> Iterator[ContactChunk]:
    for chunk in as_chunks(spool.drain(), schema.row_numbers, first_row):
        yield converted(chunk, new.types, schema)
