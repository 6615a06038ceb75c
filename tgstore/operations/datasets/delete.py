"""`tgstore.delete`: hiding contacts of a dataset."""

import os
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, cast

import numpy as np

from tgstore.aliases import Condition, Path, Time, Vertex, Vertices
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.container.reader import absolute
from tgstore.datasets.dataset import check_files, open_vertex_part
from tgstore.datasets.manifest import read_manifest
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_VERTEX
from tgstore.operations.datasets.options import settle_options
from tgstore.operations.datasets.parts import PartWriter
from tgstore.operations.datasets.report import DatasetReport, report_of
from tgstore.operations.datasets.revision import Revision
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.datasets.vertex_parts import VertexWriter
from tgstore.operations.reconcile import Types
from tgstore.operations.workspace import scratch_in
from tgstore.query import select
from tgstore.query.decoding import END, START, source_positions
from tgstore.query.narrowing import condition_words
from tgstore.succinct.arrays import steps
from tgstore.succinct.subset import full_words, words_of
from tgstore.values.conditions import settled
from tgstore.values.times.windows import ALWAYS, bounds
from tgstore.values.vertices import as_labels


def delete(
    path: Path,
    ended_before: Time | None = None,
    touching: Vertex | Vertices | None = None,
    where: Condition | None = None,
) -> DatasetReport:
    """Delete from a dataset the contacts that meet all that is given, in one commit.

    A part with no other contacts is removed. In the rest they are only hidden: their bytes and
    labels are still on disk until `compact`.

    Args:
        path: The dataset's folder.
        ended_before: Only contacts whose end is earlier than this. No answer about this time, or a
            later one, changes.
        touching: Only contacts from or to this vertex, or one of these. Given alone, it also
            removes their vertex rows, at once.
        where: Only contacts whose attributes meet this condition, as in `Graph.where`.

    Returns:
        What the dataset now holds, and in `num_deleted` how many contacts met the conditions.

    Raises:
        ValueError: No condition is given.
        FormatError: The folder is no dataset, or a part is missing or damaged.

    Example:
        >>> _ = tgstore.append(([1, 2, 3], [2, 3, 1], [10, 20, 30]), "calls", lasts=5)
        >>> report = tgstore.delete("calls", ended_before=20)
        >>> report.num_deleted, report.num_contacts
        (1, 2)
    """
    where = None if where is None else settled(where)
    if isinstance(where, dict) and not where:
        where = None
    if ended_before is None and touching is None and where is None:
        raise ValueError("give at least one of ended_before, touching and where")
    if touching is not None:
        is_one = isinstance(touching, str | bytes) or not isinstance(touching, Iterable)
        touching = list(cast(Any, [touching] if is_one else touching))
    seen = read_manifest(absolute(os.fsdecode(path)))
    with Transaction(path) as change, change.exclusive() as old:
        old = old or seen
        check_files(change.folder, old)
        revision = Revision(change.folder, change.work, old)
        if touching is not None and old.labels:
            touching = _spelled(revision, as_labels(touching))
        _hide(revision, ended_before, touching, where)
        with scratch_in(change.work, DEFAULT_MEMORY, None) as space:
            writer = PartWriter(change.work, settle_options({}, old).layout, space)
            manifest = revision.manifest(writer, Types.of_dataset(change.folder, old).schema)
            if touching is not None and ended_before is None and where is None:
                manifest = VertexWriter(change.folder, change.work, space).without(
                    manifest, touching
                )
        if manifest != old:
            change.commit(old, manifest)
    deleted = old.contacts - manifest.contacts
    notes = [] if deleted else ["no contact met the conditions"]
    if manifest.vertex_parts != old.vertex_parts:
        notes.append("the rows of those vertices were removed from the vertex table")
    return report_of(os.fsdecode(path), manifest, notes=notes, num_deleted=deleted)


def _hide(revision: Revision, ended_before: Any, touching: Any, where: Any) -> None:
    old = revision.old
    before = None if ended_before is None else bounds(old.time, ended_before)[0]
    for part in old.parts:
        store, count = revision.store(part), part.contacts
        words = full_words(count)
        if where is not None:
            words &= condition_words(old.attribute_types, store, where)
        if touching is not None:
            words &= words_of(count, _touching(store, touching))
        if before is not None and before <= part.last_end:
            words &= words_of(count, _ended_before(store, before))
        is_expired = where is touching is None and before is not None and before > part.last_end
        if revision.hide_all(part, words) and not is_expired:
            store.container.verify_before_copying()  # or damage could choose the contacts


def _spelled(revision: Revision, labels: list[str]) -> list[str]:
    """As in a query, a label that no part has as it is, is sought trimmed."""
    padded = {label for label in labels if label != label.strip(" ") and revision.old.trimmed}
    tables = (open_vertex_part(revision.folder, part) for part in revision.old.vertex_parts)
    for store in chain(map(revision.store, revision.parts), tables) if padded else ():
        padded = {label for label in padded if store.vertices.key(label) is None}
    return [label.strip(" ") if label in padded else label for label in labels]


def _touching(store: Store, vertices: list[Any]) -> Iterator[np.ndarray]:
    keys, known = store.vertices.keys(vertices)
    for key in keys[known].tolist() if store.num_contacts else ():
        positions = select.select(store, (BY_VERTEX, key, key), ALWAYS)
        assert positions is not None
        yield positions


def _ended_before(store: Store, key: int) -> Iterator[np.ndarray]:
    """With three terms, the order of starts is that of the ends too."""
    term = END if store.properties.terms == 4 else START

    def end_at(position: int) -> int:
        return select.rows(store, source_positions(store, term, position, position + 1)).item(END)

    for first, stop in steps(bisect_left(range(store.properties.contacts), key, key=end_at)):
        yield source_positions(store, term, first, stop)
