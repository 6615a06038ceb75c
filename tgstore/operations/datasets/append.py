"""`tgstore.append`: new rows as one more part of a dataset."""

import os
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from tgstore.aliases import Path
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.builder.progress import Progress
from tgstore.container.atomic import sync_folder
from tgstore.datasets.dataset import check_files
from tgstore.datasets.manifest import MOST_PARTS, Manifest
from tgstore.errors import InputError, OptionError
from tgstore.external.scratch import Spool
from tgstore.operations.datasets import widening
from tgstore.operations.datasets.logs import paired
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
    precedent_of,
    remembered_hint,
    settle_options,
)
from tgstore.operations.datasets.parts import NewContacts, PartWriter, manifest_of
from tgstore.operations.datasets.report import DatasetReport, report_of
from tgstore.operations.datasets.revision import Revision
from tgstore.operations.datasets.tiers import joined_with_new
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.datasets.vertex_parts import VertexWriter, earlier_types
from tgstore.operations.reconcile import Types, converted
from tgstore.operations.workspace import scratch_in
from tgstore.readers import read
from tgstore.readers.options import option
from tgstore.values.times.instants import is_integer

KEYS_KEPT, LONGEST_KEY = 1000, 200


def append(
    data: Any,
    path: Path,
    *,
    vertex_table: Any = None,
    key: str | int | None = None,
    compact: bool | None = None,
    widen: bool = False,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    progress: bool = False,
    **options: Any,
) -> DatasetReport:
    """Add the contacts in `data` to the dataset at `path`, at a cost that follows their number.

    They may be of any time, and have new vertices or attributes. They take the dataset's types
    where that changes no value. In a log, a removal ends a contact of any earlier append.

    The rows land all at once or not at all. A call that is killed, or whose disk fails, may have
    landed just before; give a `key` to repeat it safely.

    Args:
        data: As for `build`.
        path: The dataset's folder, which the first append creates.
        vertex_table: As for `build`. Its rows replace earlier ones. `data` may then be `[]`.
        key: A name for this batch. If one of the last 1,000 appends with a key had the same,
            nothing is read or changed, and the report's `repeated` is True.
        compact: Join the last parts by tiers as they come, so that they stay few. The dataset
            remembers the last True or False.
        widen: If the new rows need a wider type than the dataset has, rewrite its parts however
            large they are. By default, only up to a million contacts, or as many as are added.
        memory, scratch, progress: As for `build`.
        **options: The other options of `build`. The dataset remembers those that it was created
            with, every attribute, and `layer`. Any other that is given later, or None for its
            default, holds for that call alone.

    Returns:
        What the dataset now holds, and how the input was read.

    Raises:
        InputError: The data or an option cannot be used, or does not fit the dataset.
        FormatError: The dataset is damaged, or needs a newer tgstore.
        OSError: The disk is full. Catch it first, as it may also be an InputError.

    Warns:
        UserWarning: The rows lack the ends, or the direction, that earlier rows had.

    Example:
        >>> _ = tgstore.append(([1], [2], [10]), "calls", lasts=5)
        >>> report = tgstore.append(([2, 3], [3, 1], [20, 30]), "calls")
        >>> report.num_contacts, report.num_parts
        (3, 2)
    """
    key, bar = _checked_key(key), Progress(progress)
    with (
        Transaction(path) as change,
        scratch_in(change.work, memory, scratch) as space,
        closing(bar),
    ):
        if (seen := change.manifest()) and key in seen.keys:
            return _repeated(path, change, seen, key)
        _check_room(seen, compact)
        bar.stage("reading", None)
        try:
            settled, spool = settle_options(options, seen, vertex_table), space.spool()
            after = precedent_of(seen, options)
            if vertex_table is not None or settled.reading.carried:
                after = replace(after, vertex_types=earlier_types(change, seen))
            reading = read(data, settled.reading, space, bar.advance, after, vertex_table)
            new = read_rows(reading, "the input", settled.reading, spool.append, space.spool())
        except InputError as error:
            error.args = (error.args[0] + remembered_hint(options, seen),)
            raise
        for warning in new.warnings:  # before the commit, as a warning may be set to raise
            warnings.warn(warning, stacklevel=2)
        writer = PartWriter(change.work, settled.layout, space, bar)
        # Row numbers, types and pairing depend on what came before, so appends now take turns.
        with change.exclusive() as old:
            if old and key in old.keys:
                return _repeated(path, change, old, key)
            if old:
                _check_fits(change.folder, old, settled, compact)
            base = _remembering(old, new, settled, key, compact)
            revision = Revision(change.folder, change.work, base)
            manifest, new = _extended(revision, new, spool, writer, widen)
            tables = VertexWriter(change.folder, change.work, space)
            written = manifest.parts[-1:] if new.types.contacts else ()
            manifest, told = tables.added(
                manifest, reading.vertex_rows, written, vertex_table is not None
            )
            change.commit(old, manifest)
    return report_of(os.fsdecode(path), manifest, [new], **told)


def _checked_key(key: Any) -> str | None:
    text = str(key) if is_integer(key) else key
    if key is None or (
        isinstance(text, str) and 0 < len(text) <= LONGEST_KEY and text.isprintable()
    ):
        return text
    raise OptionError(
        f"{option('key')} is an integer, or printable text of 1 to {LONGEST_KEY} characters",
        value=key,
    )


def _repeated(
    path: Path, change: Transaction, manifest: Manifest, key: str | None
) -> DatasetReport:
    sync_folder(change.folder)  # the append that landed may have been stopped just before this
    note = f"nothing was added, as an append with the key {key!r} has already landed"
    return report_of(os.fsdecode(path), manifest, notes=[note], repeated=True)


def _check_room(manifest: Manifest | None, compact: bool | None) -> None:
    if (
        manifest
        and max(len(manifest.parts), len(manifest.vertex_parts)) >= MOST_PARTS
        and not compact
    ):
        raise InputError(
            f"the dataset has {MOST_PARTS:,} parts, which is the limit; run `tgstore compact` first"
        )


def _check_fits(folder: str, old: Manifest, options: Options, compact: bool | None) -> None:
    check_fixed(options, old)
    _check_room(old, compact)
    check_files(folder, old)
    if old.contacts and options.reading.lasts_until_next:
        raise InputError(
            f"{option('lasts', 'next')} would not end the contacts that the dataset already "
            "holds; build it again from all the snapshots, or give another length"
        )


def _remembering(
    old: Manifest | None, new: NewRows, options: Options, key: str | None, compact: bool | None
) -> Manifest:
    """The old manifest, with all that it learns from this append but for its contacts."""
    old = old or manifest_of(new.types.schema, options.to_json())
    lasting: dict[str, Any] = {} if new.trims else {"trim": False}
    if options.reading.layer is not None:
        lasting["layer"] = options.reading.layer
    return replace(
        old,
        options=old.options | lasting,
        sides=joined_sides([old.sides, new.sides]),
        keys=old.keys if key is None else (*old.keys, key)[-KEYS_KEPT:],
        compact=old.compact if compact is None else bool(compact),
    )


def _extended(
    revision: Revision, new: NewRows, spool: Spool, writer: PartWriter, widen: bool
) -> tuple[Manifest, NewRows]:
    """Write the files of the next manifest; return it, and what the new rows came to."""
    old = revision.old
    types, after = Types.of_dataset(revision.folder, old), precedent_of(old, {})
    schema = types.schema if old.parts else new.types.schema
    schema = replace(schema, trimmed=schema.trimmed or new.types.schema.trimmed)
    if old.parts and new.types.contacts:
        schema = widening.narrowest_schema(types, after.typed, new.types, spool)
    if new.log:
        new, spool = paired(new, spool, revision, schema, writer.scratch)
    added, parts = new.types.contacts, revision.parts
    outdated, notes = widening.outdated_parts(revision, schema, added, widen)
    joined = joined_with_new([*map(revision.shown, parts)], added) if old.compact and added else 0
    last = parts[len(parts) - joined :]
    with revision.replacing([*outdated, *last]):
        for part in outdated:
            if part not in last:
                kept = replace(writer, layout=settle_options({}, old).layout)
                revision.put(revision.joined(kept, [part], schema, None), [part])
        if added:
            contacts = _contacts(new, spool, schema, old)
            revision.put(revision.joined(writer, last, schema, contacts), last)
    if joined:
        notes.append(f"the new contacts were joined with the last {joined:,} of the parts")
    manifest = revision.manifest(writer, schema)
    reading = after.then(new.precedent).to_json()
    return replace(manifest, rows=old.rows + new.rows, reading=reading), replace(
        new, notes=new.notes + notes
    )


def _contacts(new: NewRows, spool: Spool, schema: Schema, old: Manifest) -> NewContacts:
    count = new.types.contacts
    first_row, offset = (old.rows, old.rows) if new.first_row is None else (new.first_row, 0)

    def chunks(schema: Schema) -> Iterator[ContactChunk]:
        for chunk in as_chunks(spool.drain(), schema.row_numbers, offset):
            yield converted(chunk, new.types, schema)

    filled = {name for name in schema.attributes if nulls_in(new, name, schema) < count}
    return NewContacts(count, first_row, filled, chunks)
