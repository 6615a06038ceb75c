"""The questions of `tgstore query` about vertices and their attributes."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tgstore.cli import arguments, where
from tgstore.cli.process import UsageError
from tgstore.cli.rows import BATCH, Column, add_header, in_parts, print_rows, print_vertices
from tgstore.graph import Graph, parts_of
from tgstore.query import vertex_attributes
from tgstore.values.attributes import VERTEX
from tgstore.values.attributes.types import time_of


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    listing = ask("vertices", _vertices, "all vertices, or at some time those with a contact")
    arguments.add_window(listing)
    listing.add_argument(
        "--having",
        action="append",
        metavar="NAME=VALUE",
        help="only those with this value of a vertex attribute; repeat it as --where",
    )
    ask("has-vertex", _has_vertex, "whether V is a vertex", "V")
    index = ask("vertex-index", _index, "the place of each V among the vertices, or -1")
    index.add_argument("asked", nargs="+", metavar="V", help="some vertices")
    table = ask("vertex-table", _table, "vertices with their attributes")
    table.add_argument("asked", nargs="*", metavar="V", help="some vertices; by default all")
    table.add_argument(
        "--attribute", action="append", metavar="NAME", help="only this one; repeat it for more"
    )
    add_header(table)


def _vertices(graph: Graph, args: Namespace) -> None:
    window = arguments.window(graph, args)
    condition = where.condition(parts_of(graph).vertex_tables.types, args.having or [], "--having")
    with arguments.blaming_the_call("--having"):
        found = graph.vertices(**window, where=condition or None)
    print_vertices(found, args)


def _has_vertex(graph: Graph, args: Namespace) -> None:
    print("true" if arguments.vertex(graph, args.v) in graph else "false")


def _index(graph: Graph, args: Namespace) -> None:
    print_vertices(graph.vertex_index([arguments.vertex(graph, v) for v in args.asked]), args)


def _table(graph: Graph, args: Namespace) -> None:
    parts = parts_of(graph)
    types = parts.vertex_tables.types
    names = args.attribute or list(types)
    for name in set(names) - set(types):
        kept = ", ".join(map(repr, types)) or "none"
        raise UsageError(f"there is no vertex attribute {name!r}; the store has {kept}")
    asked = [arguments.asked_vertex(graph, text) for text in args.asked]

    def rows(vertices: Any) -> Iterator[list[Column]]:
        for some in in_parts(vertices, BATCH // (1 + len(names)) + 1):
            values = (vertex_attributes.attribute(parts, name, some) for name in names)
            times = (time_of(types[name]) for name in names)
            yield [Column(some), *(Column(*v, t) for v, t in zip(values, times, strict=True))]

    vertices = np.array(asked, object) if asked else graph.vertices()
    print_rows(rows(vertices), args.json, [VERTEX, *names], args.header)
