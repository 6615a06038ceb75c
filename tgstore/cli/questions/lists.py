"""The questions of `tgstore query` about neighbours, edges and contacts."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable

import numpy as np

from tgstore.cli import arguments
from tgstore.cli.questions import analysis
from tgstore.cli.rows import (
    BATCH,
    Column,
    add_header,
    add_order,
    in_parts,
    print_contacts,
    print_rows,
    print_vertices,
)
from tgstore.graph import Graph
from tgstore.values.contact_columns import TERMS


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    arguments.add_window(ask("out-neighbors", _out_neighbors, "the targets of U's contacts", "U"))
    arguments.add_window(ask("in-neighbors", _in_neighbors, "the sources of contacts to V", "V"))
    arguments.add_window(ask("has-edge", _has_edge, "whether U has a contact to V", "U", "V"))
    snapshot = ask("snapshot", _snapshot, "the active edges")
    arguments.add_window(snapshot)
    analysis.add_weight(snapshot)
    arguments.add_window(ask("activated", _events, "edges on which a contact starts"), False)
    arguments.add_window(ask("deactivated", _events, "edges on which a contact ends"), False)
    contacts = ask("contacts", _contacts, "the contacts, with their attributes")
    arguments.add_filters(contacts)
    add_order(contacts)
    add_header(contacts)
    arguments.add_filters(ask("count", _count, "the number of contacts"))


def _out_neighbors(graph: Graph, args: Namespace) -> None:
    found = graph.out_neighbors(
        arguments.asked_vertex(graph, args.u), **arguments.window(graph, args)
    )
    print_vertices(found, args)


def _in_neighbors(graph: Graph, args: Namespace) -> None:
    found = graph.in_neighbors(
        arguments.asked_vertex(graph, args.v), **arguments.window(graph, args)
    )
    print_vertices(found, args)


def _has_edge(graph: Graph, args: Namespace) -> None:
    u, v = arguments.asked_vertex(graph, args.u), arguments.asked_vertex(graph, args.v)
    print("true" if graph.has_edge(u, v, **arguments.window(graph, args)) else "false")


def _snapshot(graph: Graph, args: Namespace) -> None:
    if args.weight is not None:
        analysis.print_weighted(graph, args)
    else:
        _print_edges(graph.iter_snapshot(**arguments.window(graph, args), batch_size=BATCH), args)


def _events(graph: Graph, args: Namespace) -> None:
    _print_edges(in_parts(getattr(graph, args.question)(**arguments.window(graph, args))), args)


def _contacts(graph: Graph, args: Namespace) -> None:
    batch_size = max(1, BATCH * len(TERMS) // (len(TERMS) + len(graph.attributes)))
    batches = graph.iter_contacts(
        **arguments.filters(graph, args), batch_size=batch_size, order=args.order
    )
    print_contacts(graph, batches, args)


def _count(graph: Graph, args: Namespace) -> None:
    print(graph.count(**arguments.filters(graph, args)))


def _print_edges(batches: Iterable[np.ndarray], args: Namespace) -> None:
    print_rows(([Column(edges[:, 0]), Column(edges[:, 1])] for edges in batches), args.json)
