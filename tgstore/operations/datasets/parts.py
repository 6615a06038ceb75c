"""Writing one part."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from tgstore.builder.attributes import type_name
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.layout import Layout
from tgstore.builder.progress import Progress
from tgstore.container.reader import identity_of
from tgstore.datasets.manifest import Attribute, Manifest, Part
from tgstore.external.scratch import Scratch
from tgstore.values.times import EARLIEST


class NewContacts(NamedTuple):
    """`attributes` are those that have a value. `chunks` gives the contacts in a schema's types."""

    contacts: int
    first_row: int
    attributes: set[str]
    chunks: Callable[[Schema], Iterator[ContactChunk]]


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
        return Part(name, identity_of(path), contacts, *times, first_row)


def with_attributes(schema: Schema, names: set[str]) -> Schema:
    return replace(schema, attributes={n: t for n, t in schema.attributes.items() if n in names})


def manifest_of(schema: Schema, options: dict[str, object]) -> Manifest:
    """Of a dataset that is yet to get its first part."""
    own = schema.directed, schema.labels, schema.trimmed, schema.time
    return Manifest(*own, (), schema.row_numbers, 0, (), options)


def with_types(manifest: Manifest, schema: Schema, nulls: dict[str, int]) -> Manifest:
    attributes = schema.attributes.items()
    return replace(
        manifest,
        directed=schema.directed,
        labels=schema.labels,
        trimmed=schema.trimmed,
        time=schema.time,
        attributes=tuple(Attribute(n, type_name(n, kind), nulls[n]) for n, kind in attributes),
    )
