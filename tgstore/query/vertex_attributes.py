"""The attributes of vertices. One that the graph lacks has nulls, as one without a row has."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tgstore.parts.parts import Parts
from tgstore.parts.vertex_tables import Found
from tgstore.parts.vertices import Asked
from tgstore.query.degrees import all_vertex_keys, lists_vertices
from tgstore.query.vertex_sets import are_vertices
from tgstore.values.attributes import VERTEX, Values


def locate(parts: Parts, asked: Asked) -> list[Found]:
    if parts.vertex_tables and not lists_vertices(parts):
        asked = asked._replace(known=are_vertices(parts, asked))
    return parts.vertex_tables.locate(asked)


def attribute(parts: Parts, name: str, vertices: Any) -> Values:
    """Of some vertices, or for None of all."""
    if name not in (types := parts.vertex_tables.types):
        kept = ", ".join(map(repr, types)) or "none, as it was built without vertex_table="
        raise KeyError(f"there is no vertex attribute {name!r}; the store has {kept}")
    if vertices is None:
        asked = parts.vertices.asked_again(all_vertex_keys(parts))
        return parts.vertex_tables.take(name, parts.vertex_tables.locate(asked), len(asked.known))
    asked = parts.vertices.asked(vertices)
    return parts.vertex_tables.take(name, locate(parts, asked), len(asked.known))


def one_value(parts: Parts, name: str, vertex: Any) -> Any:
    """As Python has it, but a datetime as NumPy has. It prepares the shortcut for the next call."""
    data, valid = attribute(parts, name, [vertex])
    tables = [table for _, table in parts.vertex_tables]
    if lists_vertices(parts) and all(name in table.columns for table in tables):
        from tgstore.index.vertex_table import value_reader

        parts.vertex_values[name] = value_reader(tables[::-1], name)
    return None if valid is not None else data[0] if data.dtype.kind == "M" else data.item()


def arrow_table(parts: Parts, vertices: Any) -> Any:
    if vertices is None:
        return arrow_rows(parts, all_vertex_keys(parts))
    column, known = parts.vertices.column(vertices)
    asked = parts.vertices.asked(column)
    found = locate(parts, asked._replace(known=asked.known & known))
    return _table(parts, column, known, found)


def arrow_rows(parts: Parts, keys: np.ndarray) -> Any:
    """The same for the graph's keys of vertices that it has."""
    found = parts.vertex_tables.locate(parts.vertices.asked_again(keys))
    return _table(parts, parts.vertices.values(keys), np.ones(len(keys), bool), found)


def batches(parts: Parts, keys: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, list[Values]]]:
    """The same as plain columns: the vertices, and each attribute."""
    tables = parts.vertex_tables
    for first in range(0, len(keys), size):
        some = keys[first : first + size]
        found = tables.locate(parts.vertices.asked_again(some))
        yield parts.vertices.values(some), [tables.take(n, found, len(some)) for n in tables.types]


def _table(parts: Parts, vertices: np.ndarray, known: np.ndarray, found: list[Found]) -> Any:
    import pyarrow as pa

    tables, kind = parts.vertex_tables, pa.large_string() if parts.table.has_labels else pa.int64()
    columns = [tables.take_arrow(name, found, len(known)) for name in tables.types]
    return pa.table([pa.array(vertices, kind, ~known), *columns], names=[VERTEX, *tables.types])
