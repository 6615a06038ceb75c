"""`tgstore.compact`: fewer, larger parts."""

import os
from collections.abc import Iterator, Sequence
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
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.reconcile import Types
from tgstore.operations.workspace import scratch_in


def compact(
    path: Path,
    *,
    part_size: int = PART_SIZE,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    progress: bool = False,
) -> DatasetReport:
    """Join the small parts of a dataset, which speeds up queries and changes no answer.

    Appends and queries may go on meanwhile. It also clears what killed writers have left.

    Args:
        path: The dataset's folder.
        part_size: The most contacts that a joined part may have. A part with more than half as
            many is left as it is.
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
    joined = []
    with Transaction(path) as change:
        try:
            for group in _groups(manifest.parts, part_size):
                with scratch_in(change.work, memory, scratch) as space:
                    if _join(change, manifest, group, PartWriter(change.work, layout, space, bar)):
                        joined.append(len(group))
        finally:
            bar.close()
        manifest = read_manifest(change.folder)
    note = f"{sum(joined):,} parts were joined into {len(joined):,}"
    return report_of(os.fsdecode(path), manifest, notes=[note if joined else "nothing was joined"])


def _groups(parts: Sequence[Part], part_size: int) -> Iterator[tuple[Part, ...]]:
    """Only neighbours are joined, because the order of parts is the order of equal contacts."""
    groups: list[list[Part]] = []
    room = 0
    for part in parts:
        is_small = 2 * part.contacts <= part_size
        if not (groups and is_small and part.contacts <= room):
            groups.append([])
            room = part_size if is_small else 0
        groups[-1].append(part)
        room -= part.contacts
    return (tuple(group) for group in groups if len(group) > 1)


def _join(change: Transaction, seen: Manifest, group: tuple[Part, ...], writer: PartWriter) -> bool:
    """False if another writer replaced one of the parts first."""
    schema = Types.of_dataset(change.folder, seen).schema
    try:
        part = writer.rewrite(change.folder, seen, group, schema)
    except FormatError:
        if _place(group, change.manifest()) is None:
            return False
        raise
    with change.exclusive() as now:
        if now is None or (at := _place(group, now)) is None:
            return False
        parts = (*now.parts[:at], part, *now.parts[at + len(group) :])
        change.commit(now, replace(now, parts=parts))
    return True


def _place(group: tuple[Part, ...], manifest: Manifest | None) -> int | None:
    parts = manifest.parts if manifest else ()
    at = parts.index(group[0]) if group[0] in parts else 0
    return at if parts[at : at + len(group)] == group else None
