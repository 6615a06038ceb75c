"""A dataset's vertex rows, which lie in parts of their own that have no contacts.

So no part of contacts is kept, or written again, for the sake of a row.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tgstore.builder.attributes import type_name
from tgstore.builder.chunks import Schema
from tgstore.builder.layout import Layout
from tgstore.builder.vertex_rows import VertexRows
from tgstore.container.reader import identity_of
from tgstore.datasets.dataset import open_uncommitted, open_vertex_part
from tgstore.datasets.manifest import Manifest, Part, VertexPart
from tgstore.errors import FormatError
from tgstore.external.columns import Chunk
from tgstore.external.scratch import Scratch
from tgstore.index.store import Store
from tgstore.operations.datasets.tiers import joined_with_new
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.report import mismatch_notes
from tgstore.operations.vertex_rows import (
    common_types,
    joined,
    replacing_notes,
    rows_of_store,
    tried_types,
)
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.query.decoding import vertex_keys
from tgstore.query.opening import dataset_parts
from tgstore.query.vertex_sets import have_contacts
from tgstore.succinct.arrays import steps


def earlier_types(change: Transaction, seen: Manifest | None) -> dict[str, Any]:
    """It takes no lock, so it looks again if another writer replaces a part meanwhile."""
    while True:
        try:
            stores = (
                open_vertex_part(change.folder, p) for p in (seen.vertex_parts if seen else ())
            )
            return tried_types(list(map(rows_of_store, stores)))
        except FormatError:
            if seen == (seen := change.manifest()):
                raise


class VertexWriter:
    """Each method gives the manifest with other vertex parts. The new ones are in `work`."""

    def __init__(self, folder: str, work: str, scratch: Scratch) -> None:
        self._folder, self._work, self._scratch = folder, work, scratch

    def added(
        self, manifest: Manifest, new: VertexRows | None, written: Sequence[Part], is_own: bool
    ) -> tuple[Manifest, dict[str, Any]]:
        """With any `new` rows last; and fields for the report, which compares a table that `is_own`
        with the contacts. `written` are the new parts of those."""
        old = manifest.vertex_parts
        # A dataset without contacts may yet change its kind of vertex.
        is_outdated = bool(old) and self._open(old[0]).properties.labels != manifest.labels
        if new is None:
            return self.joined(manifest) if is_outdated else manifest, {}
        tables = [rows_of_store(self._open(part)) for part in old]
        types = common_types([*tables, new])
        rows = joined([new], manifest.labels, {name: types[name] for name in new.attributes})
        own = self._write(manifest, rows)
        manifest = replace(manifest, vertex_parts=(*old, own))
        if is_outdated or any(not table.attributes.items() <= types.items() for table in tables):
            manifest = self.joined(manifest)
        elif manifest.compact and (count := joined_with_new([p.rows for p in old], own.rows)):
            manifest = self.joined(manifest, len(old) - count)
        lone, unlisted = self._compared(manifest, own, written) if is_own else (0, 0)
        return manifest, {
            "notes": replacing_notes(tried_types(tables), new)
            + mismatch_notes(own.rows, lone, unlisted),
            "vertex_attributes": {name: type_name(name, kind) for name, kind in types.items()},
            "vertices_without_row": unlisted,
            "rows_without_contact": lone,
            "disputed_vertices": rows.disputed,
        }

    def joined(self, manifest: Manifest, first: int = 0) -> Manifest:
        """With one part in place of those from the `first` on."""
        tables = [rows_of_store(self._open(part)) for part in manifest.vertex_parts[first:]]
        part = self._write(manifest, joined(tables, manifest.labels))
        return replace(manifest, vertex_parts=(*manifest.vertex_parts[:first], part))

    def without(self, manifest: Manifest, vertices: list[Any]) -> Manifest:
        """With no row for any of these, nor their labels. Only parts that have one are written."""
        parts = list(manifest.vertex_parts)
        for at, store in enumerate(map(self._open, manifest.vertex_parts)):
            assert store.vertex_table is not None
            keys, known = store.vertices.keys(vertices)
            slots = store.vertex_table.slots_of(keys[known])
            if (slots >= 0).any():
                rows = rows_of_store(store)
                rows.chunks = _but_for(iter(rows.chunks), slots)
                parts[at] = self._write(manifest, rows)
        return replace(manifest, vertex_parts=tuple(parts))

    def _compared(
        self, manifest: Manifest, rows: VertexPart, written: Sequence[Part]
    ) -> tuple[int, int]:
        """How many of the `rows` have no contact, and how many vertices of `written` no row."""
        graph = dataset_parts(open_uncommitted(self._folder, self._work, manifest))
        store, lone = self._open(rows), 0
        assert store.vertex_table is not None
        for step in steps(rows.rows):
            some = store.vertices.values(store.vertex_table.keys_at(np.arange(*step)))
            lone += int(np.count_nonzero(~have_contacts(graph, graph.vertices.asked(some))))
        return lone, _without_row(graph, list(map(manifest.parts.index, written)))

    def _open(self, part: VertexPart) -> Store:
        is_new = os.path.exists(os.path.join(self._work, part.name))
        return open_vertex_part(self._work if is_new else self._folder, part)

    def _write(self, manifest: Manifest, rows: VertexRows) -> VertexPart:
        from tgstore.builder.store import write_store

        path = os.path.join(self._work, name := f"part-{os.urandom(8).hex()}.tgs")
        schema = Schema(manifest.labels, manifest.time, manifest.directed)
        own = write_store(path, schema, [], self._scratch, Layout(), table=rows)
        return VertexPart(name, identity_of(path), own.vertices)


def _but_for(chunks: Iterator[Chunk], slots: np.ndarray) -> Iterator[Chunk]:
    """In a vertex part, every slot has a row."""
    first = 0
    for chunk in chunks:
        own, first = np.arange(first, first + len(chunk[0])), first + len(chunk[0])
        yield [column.take(np.flatnonzero(~np.isin(own, slots))) for column in chunk]


def _without_row(graph: Parts, numbers: list[int]) -> int:
    found = [np.empty(0, np.int64)]
    for part in map(graph.stores.part, numbers):
        keys = part.vertices(vertex_keys(part.store))
        for first, stop in steps(len(keys)):
            located = graph.vertex_tables.locate(graph.vertices.asked_again(keys[first:stop]))
            found.append(np.delete(keys[first:stop], np.concatenate([f.where for f in located])))
    return len(combine.union(graph.vertices, found))
