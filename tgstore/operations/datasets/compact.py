"""`tgstore.compact`: fewer, larger parts."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace

from tgstore.aliases import Path
from tgstore.builder.options import DEFAULT_MEMORY, check_count
from tgstore.builder.progress import Progress
from tgstore.container.reader import absolute
from tgstore.datasets.manifest import PART_SIZE, Manifest, Part, read_manifest
from tgstore.errors import FormatError
from tgstore.operations.datasets.options import settle_options
from tgstore.operations.datasets.parts import PartWriter
from tgstore.operations.datasets.report import DatasetReport, report_of
from tgstore.operations.datasets.revision import Revision
from tgstore.operations.datasets.tiers import groups_to_compact
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.datasets.vertex_parts import VertexWriter
from tgstore.operations.reconcile import Types
from tgstore.operations.workspace import scratch_in

Turn = Callable[[], AbstractContextManager[Manifest | None]]


def compact(
    path: Path,
    *,
    part_size: int = PART_SIZE,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    progress: bool = False,
) -> DatasetReport:
    """Join the small parts of a dataset, and remove its hidden contacts from the disk.

    That speeds up queries and changes no answer. Appends and queries may go on meanwhile. It also
    clears what killed writers have left.

    Args:
        path: The dataset's folder.
        part_size: The most contacts that a joined part may have. A part with more than half as
            many is joined with no other.
        memory, scratch, progress: As for `build`.

    Returns:
        What the dataset now holds.

    Raises:
        FormatError: The folder is no dataset, or a part to be joined is missing or damaged.

    Example:
        >>> for day in range(3):
        ...     _ = tgstore.append(([1], [2], [day]), "calls")
        >>> tgstore.compact("calls").num_parts
        1
    """
    check_count("part_size", part_size)
    manifest = read_manifest(absolute(os.fsdecode(path)))
    layout, bar = settle_options({}, manifest).layout, Progress(progress)
    joined: list[tuple[Part, ...]] = []

    def join(seen: Manifest, turn: Turn) -> bool:
        for group in (groups := list(groups_to_compact(seen.parts, part_size))):
            with scratch_in(change.work, memory, scratch) as space:
                if _join(change, seen, group, PartWriter(change.work, layout, space, bar), turn):
                    joined.append(group)
        return len(joined) == len(groups)

    with Transaction(path) as change, closing(bar):
        gave_way = not join(manifest, change.exclusive)
        if gave_way and read_manifest(change.folder).hidden:
            # Beside a busy feed a long rewrite would always give way, so now the others wait.
            with change.exclusive() as now:
                join(now or manifest, lambda: nullcontext(change.manifest()))
        with scratch_in(change.work, memory, scratch) as space:
            tables = _join_vertex_parts(change, VertexWriter(change.folder, change.work, space))
        manifest = read_manifest(change.folder)
    return report_of(os.fsdecode(path), manifest, notes=_notes(joined, tables))


def _join_vertex_parts(change: Transaction, writer: VertexWriter) -> int:
    """Return how many became one; none if another writer changed one of them first."""
    seen = read_manifest(change.folder)
    if (count := len(seen.vertex_parts)) < 2:
        return 0
    try:
        parts = writer.joined(seen).vertex_parts
    except FormatError:
        if read_manifest(change.folder).vertex_parts[:count] == seen.vertex_parts:
            raise
        return 0
    with change.exclusive() as now:
        if now is None or now.vertex_parts[:count] != seen.vertex_parts:
            return 0
        change.commit(now, replace(now, vertex_parts=parts + now.vertex_parts[count:]))
    return count


def _join(
    change: Transaction, seen: Manifest, group: tuple[Part, ...], writer: PartWriter, turn: Turn
) -> bool:
    """False if another writer changed one of the parts first."""
    schema = Types.of_dataset(change.folder, seen).schema
    try:
        part = Revision(change.folder, change.work, seen).joined(writer, group, schema, None)
    except FormatError:
        if _has(change.manifest(), group):
            raise
        return False
    with turn() as now:
        if now is None or not _has(now, group):
            return False
        revision = Revision(change.folder, change.work, now)
        revision.put(part, group)
        change.commit(now, revision.manifest(writer, Types.of_dataset(change.folder, now).schema))
    return True


def _has(manifest: Manifest | None, group: tuple[Part, ...]) -> bool:
    return manifest is not None and {*group} <= {*manifest.parts}


def _notes(joined: list[tuple[Part, ...]], tables: int) -> list[str]:
    several = [len(group) for group in joined if len(group) > 1]
    hidden = sum(part.contacts - part.shown for group in joined for part in group)
    notes = [f"{sum(several):,} parts were joined into {len(several):,}"] * bool(several)
    notes += [f"{hidden:,} hidden contacts were removed from the disk"] * bool(hidden)
    notes += [f"{tables:,} parts of vertex rows were joined"] * bool(tables)
    return notes or ["nothing was joined"]
