"""The questions of `tgstore query` about neighbours, edges and contacts."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable

import numpy as np

from tgstore.cli import arguments, opening
from tgstore.cli.process import UsageError
from tgstore.cli.questions import analysis
from tgstore.cli.rows import (
    BATCH,
    Column,
    add_header,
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
    arguments.add_ends(snapshot)
    opening.add_threads(snapshot)
    for name, verb in ("activated", "starts"), ("deactivated", "ends"):
        events = ask(name, _events, f"edges on which a contact {verb}")
        arguments.add_window(events, False)
        opening.add_threads(events)
    contacts = ask("contacts", _contacts, "the contacts, with their attributes")
    arguments.add_filters(contacts)
    arguments.add_streaming(contacts)
    add_header(contacts)
    count = ask("count", _count, "the number of contacts")
    arguments.add_filters(count)
    count.add_argument("--every", metavar="SIZE", help="a count for each window of this length")
    count.add_argument("--align", action="store_true", help="begin those on a whole unit")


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
    elif (args.source, args.target) != (None, None):
        raise UsageError("--source and --target need --weight; or ask for the neighbours")
    else:
        window = arguments.window(graph, args)
        _print_edges(graph.iter_snapshot(**window, batch_size=BATCH, threads=args.threads), args)


def _events(graph: Graph, args: Namespace) -> None:
    found = getattr(graph, args.question)(**arguments.window(graph, args), threads=args.threads)
    _print_edges(in_parts(found), args)


def _contacts(graph: Graph, args: Namespace) -> None:
    batch_size = max(1, BATCH * len(TERMS) // (len(TERMS) + len(graph.attributes)))
    batches = graph.iter_contacts(
        **arguments.filters(graph, args), batch_size=batch_size, **arguments.streaming(args)
    )
    print_contacts(graph, batches, args)


def _count(graph: Graph, args: Namespace) -> None:
    if args.every is not None:
        analysis.print_series(graph, args)
    elif args.align:
        raise UsageError("--align moves the windows of --every, so give that too")
    else:
        print(graph.count(**arguments.filters(graph, args)))


def _print_edges(batches: Iterable[np.ndarray], args: Namespace) -> None:
    print_rows(([Column(edges[:, 0]), Column(edges[:, 1])] for edges in batches), args.json)
