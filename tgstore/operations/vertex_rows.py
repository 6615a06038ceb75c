"""The vertex rows of several inputs as those of one store."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tgstore.builder.attributes import type_name
from tgstore.builder.vertex_rows import VertexRows
from tgstore.errors import InputError
from tgstore.external.columns import Chunk
from tgstore.index.store import Store
from tgstore.interop.arrow import to_array
from tgstore.operations.reconcile import common_type, converted_values
from tgstore.parts.parts import Parts
from tgstore.query.vertex_attributes import arrow_rows
from tgstore.query.vertex_sets import have_contacts
from tgstore.readers.options import listed, option
from tgstore.values.attributes.arrow import to_arrow
from tgstore.values.attributes.types import arrow_type
from tgstore.values.times.windows import Window

_BATCH = 1 << 14
_MEND = "give it one type, or leave it out with " + option("vertex_attributes")


def rows_of_store(store: Store) -> VertexRows:
    """All that its vertex table has."""
    table, described = store.vertex_table, store.properties.vertex_table
    assert table is not None and described is not None
    types = table.attributes.types
    blank = frozenset(c["name"] for c in described.attributes if c["nulls"] == table.count)
    kinds = {name: arrow_type(kind) for name, kind in types.items()}
    return VertexRows(kinds, _stored_chunks(store), blank, store.container.path)


def _stored_chunks(store: Store) -> Iterator[Chunk]:
    table, first = store.vertex_table, 0
    assert table is not None
    while first < table.count:
        stop = min(
            table.count, first + _BATCH, *(c.chunk_stop(first) for c in table.columns.values())
        )
        slots, first = np.arange(first, stop), stop
        slots = slots[table.have_rows(slots)]
        vertices = store.vertices.values(table.keys_at(slots))
        types = table.attributes.types
        values = [to_arrow(table.columns[name].read(slots), types[name]) for name in types]
        yield [to_array(vertices) if store.properties.labels else vertices, *values]


def rows_of_graph(parts: Parts, keys: np.ndarray, window: Window) -> VertexRows:
    """Of some of a graph's vertices. One without a row gets nulls if it is left with no
    contact, so that it stays a vertex."""

    def chunks() -> Iterator[Chunk]:
        for first in range(0, len(keys), _BATCH):
            asked = parts.vertices.asked_again(some := keys[first : first + _BATCH])
            has_row = np.zeros(len(some), bool)
            for found in parts.vertex_tables.locate(asked):
                has_row[found.where] = True
            has_row |= ~have_contacts(parts, asked._replace(known=~has_row), window)
            vertices, *values = (
                c.combine_chunks() for c in arrow_rows(parts, some[has_row]).columns
            )
            yield [vertices if parts.table.has_labels else vertices.to_numpy(), *values]

    types = parts.vertex_tables.types
    return VertexRows({name: arrow_type(kind) for name, kind in types.items()}, chunks())


def common_types(tables: Sequence[VertexRows]) -> dict[str, Any]:
    """A column with no value binds no other."""
    types = {}
    for name in dict.fromkeys(name for table in tables for name in table.attributes):
        having = [table for table in tables if name in table.attributes]
        tried = [table for table in having if name not in table.blank] or having[:1]
        try:
            types[name] = common_type(
                name, {type_name(name, t.attributes[name]): t.name for t in tried}
            )
        except ValueError as error:
            raise InputError(f"cannot join the vertex tables by {error}; {_MEND}") from None
    return types


def tried_types(tables: Sequence[VertexRows]) -> dict[str, Any]:
    """The common types of the attributes that have a value."""
    types = common_types(tables)
    return {n: types[n] for table in tables for n in table.attributes if n not in table.blank}


def joined(
    tables: Sequence[VertexRows], labels: bool, types: dict[str, Any] | None = None
) -> VertexRows:
    """One after another, so that a later row replaces an earlier one. `labels` is of the result."""
    types = common_types(tables) if types is None else types
    waiting = [(table.name, list(table.attributes), table.chunks) for table in tables]

    def chunks() -> Iterator[Chunk]:
        while waiting:  # each lets go of its store once it is read
            yield from _converted(*waiting.pop(0), types, labels)

    blank = frozenset(n for n in types if all(n in t.blank for t in tables if n in t.attributes))
    return VertexRows(types, chunks(), blank)


def _converted(
    file: str, names: list[str], chunks: Iterable[Chunk], types: dict[str, Any], labels: bool
) -> Iterator[Chunk]:
    for vertices, *values in chunks:
        if isinstance(vertices, np.ndarray) and labels:
            vertices = pa.array(vertices).cast(pa.large_string())
        elif not isinstance(vertices, np.ndarray) and not labels and len(vertices):
            raise InputError(
                f"the ids in {file} are strings, such as {vertices[0].as_py()!r:.80}, but the "
                f"contacts' vertices are integers; choose their column with {option('vertex_id')}"
            )
        own, nulls = dict(zip(names, values, strict=True)), pa.nulls(len(vertices))
        try:
            values = [converted_values(n, own.get(n, nulls), kind) for n, kind in types.items()]
        except ValueError as error:
            raise InputError(f"cannot join the vertex tables: {error}; {_MEND}") from None
        if len(vertices):
            yield [vertices, *values]


def replacing_notes(earlier: Iterable[str], later: VertexRows) -> list[str]:
    if lacking := [name for name in earlier if name not in later.attributes]:
        return [f"a new row replaces a vertex's whole row, so it has no {listed(lacking)}"]
    return []
