"""Writing one part, from new rows or from other parts."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from tgstore.builder.attributes import type_name
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.layout import Layout
from tgstore.builder.progress import Progress
from tgstore.container.reader import Container
from tgstore.datasets.dataset import open_part
from tgstore.datasets.manifest import Attribute, Manifest, Part
from tgstore.external.scratch import Scratch
from tgstore.operations.rewrite import chunks_of, whole
from tgstore.values.times import EARLIEST


@dataclass(frozen=True)
class PartWriter:
    """Writes into a transaction's `work` folder."""

    work: str
    layout: Layout
    scratch: Scratch
    progress: Progress | None = None

    def write(
        self, schema: Schema, chunks: Iterable[ContactChunk], contacts: int, first_row: int
    ) -> Part:
        """Each call takes a new name, so two attempts at one part never meet."""
        from tgstore.builder.store import write_store

        last_start = EARLIEST if contacts else 0

        def watched() -> Iterator[ContactChunk]:
            nonlocal last_start
            for chunk in chunks:
                last_start = int(chunk.start.max(initial=last_start))
                yield chunk

        path = os.path.join(self.work, name := f"part-{os.urandom(8).hex()}.tgs")
        own = write_store(
            path, schema, watched(), self.scratch, self.layout, self.progress, contacts
        )
        if own.contacts != contacts:
            raise OSError(f"{path} was to have {contacts:,} contacts, but has {own.contacts:,}")
        times = own.first_start, last_start, own.last_end, own.longest
        return Part(name, Container(path).identity, contacts, *times, first_row)

    def rewrite(
        self, folder: str, manifest: Manifest, parts: Sequence[Part], schema: Schema
    ) -> Part:
        """One part in the types of `schema`. However many are joined, one at a time is open."""
        had = {name for p in parts for name in open_part(folder, p, manifest).attributes.names}
        schema = with_attributes(schema, had)

        def chunks() -> Iterator[ContactChunk]:
            for part in parts:
                store = open_part(folder, part, manifest)
                store.container.verify_before_copying()
                yield from chunks_of(whole(store), schema, self.scratch.chunk_bytes)

        contacts = sum(part.contacts for part in parts)
        return self.write(schema, chunks(), contacts, min(part.first_row for part in parts))


def with_attributes(schema: Schema, names: set[str]) -> Schema:
    return replace(schema, attributes={n: t for n, t in schema.attributes.items() if n in names})


def manifest_of(
    schema: Schema,
    nulls: dict[str, int],
    rows: int,
    parts: Iterable[Part],
    options: dict[str, object],
    sides: tuple[int, ...],
) -> Manifest:
    attributes = schema.attributes.items()
    return Manifest(
        directed=schema.directed,
        labels=schema.labels,
        trimmed=schema.trimmed,
        time=schema.time,
        attributes=tuple(Attribute(n, type_name(n, kind), nulls[n]) for n, kind in attributes),
        row_numbers=schema.row_numbers,
        rows=rows,
        parts=tuple(parts),
        options=options,
        sides=sides,
    )
