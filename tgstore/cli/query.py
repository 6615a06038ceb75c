"""`tgstore query FILE QUESTION`."""

import argparse
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

import tgstore
from tgstore.cli import arguments
from tgstore.cli.process import UsageError, say
from tgstore.cli.rows import Column, contact_columns, print_rows
from tgstore.contacts import Contacts
from tgstore.graph import Graph, store_of
from tgstore.values import windows
from tgstore.values.contact_columns import TERMS

_BATCH = 1 << 15


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the store")
    parser.add_argument("--json", action="store_true", help="print JSON instead of plain rows")
    questions = parser.add_subparsers(dest="question", metavar="QUESTION", required=True)

    def ask(name: str, answer: Callable[..., None], purpose: str, *vertices: str) -> ArgumentParser:
        question = questions.add_parser(name, help=purpose, description=f"{purpose}.")
        question.set_defaults(answer=answer)
        for letter in vertices:
            question.add_argument(letter.lower(), metavar=letter, help="a vertex")
        question.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON"
        )
        return question

    arguments.add_window(ask("out-neighbors", _out_neighbors, "the targets of U's contacts", "U"))
    arguments.add_window(ask("in-neighbors", _in_neighbors, "the sources of contacts to V", "V"))
    arguments.add_window(ask("has-edge", _has_edge, "whether U has a contact to V", "U", "V"))
    arguments.add_window(ask("snapshot", _snapshot, "the active edges"))
    arguments.add_window(ask("activated", _events, "edges on which a contact starts"), False)
    arguments.add_window(ask("deactivated", _events, "edges on which a contact ends"), False)
    contacts = ask("contacts", _contacts, "the contacts, with their attributes")
    arguments.add_filters(contacts)
    arguments.add_filters(ask("count", _count, "the number of contacts"))
    _add_path_options(ask("reachable", _reachable, "whom U can reach, and how early", "U"))
    journey = ask("journey", _journey, "the contacts of a best path from U to V", "U", "V")
    journey.add_argument(
        "--by", choices=("arrival", "hops"), default="arrival", help="what to make least"
    )
    _add_path_options(journey)
    for question in (contacts, journey):
        question.add_argument(
            "--header",
            action=argparse.BooleanOptionalAction,
            default=sys.stdout.isatty(),
            help="name the columns in a first row, as on a terminal",
        )


def _add_path_options(parser: ArgumentParser) -> None:
    parser.add_argument("--start", metavar="T", help="leave U no earlier than this")
    parser.add_argument("--until", metavar="T", help="arrive by this time")
    parser.add_argument("--hop-time", metavar="D", help="the time a hop takes, such as 20 or 5min")
    parser.add_argument(
        "--mode",
        choices=("contact", "trip"),
        default="contact",
        help="cross a contact whenever it is active, or ride it from its start to its end",
    )
    parser.add_argument("--max-hops", type=int, metavar="N", help="use at most N contacts")


def run(args: Namespace) -> int:
    with tgstore.open(args.file) as graph:
        args.answer(graph, args)
    return 0


def _out_neighbors(graph: Graph, args: Namespace) -> None:
    found = graph.out_neighbors(
        arguments.asked_vertex(graph, args.u), **arguments.window(graph, args)
    )
    print_rows(([Column(part)] for part in _batches(found)), args.json)


def _in_neighbors(graph: Graph, args: Namespace) -> None:
    found = graph.in_neighbors(
        arguments.asked_vertex(graph, args.v), **arguments.window(graph, args)
    )
    print_rows(([Column(part)] for part in _batches(found)), args.json)


def _has_edge(graph: Graph, args: Namespace) -> None:
    u, v = arguments.asked_vertex(graph, args.u), arguments.asked_vertex(graph, args.v)
    print("true" if graph.has_edge(u, v, **arguments.window(graph, args)) else "false")


def _snapshot(graph: Graph, args: Namespace) -> None:
    _print_edges(graph.iter_snapshot(**arguments.window(graph, args), batch_size=_BATCH), args)


def _events(graph: Graph, args: Namespace) -> None:
    _print_edges(_batches(getattr(graph, args.question)(**arguments.window(graph, args))), args)


def _contacts(graph: Graph, args: Namespace) -> None:
    batch_size = max(1, _BATCH * len(TERMS) // (len(TERMS) + len(graph.attributes)))
    batches = graph.iter_contacts(**arguments.filters(graph, args), batch_size=batch_size)
    _print_contacts(graph, batches, args)


def _count(graph: Graph, args: Namespace) -> None:
    print(graph.count(**arguments.filters(graph, args)))


def _reachable(graph: Graph, args: Namespace) -> None:
    source, options = arguments.asked_vertex(graph, args.u), _path_options(graph, args)
    with arguments.blaming_the_call("reachable"):
        vertices, times = graph.earliest_arrival(source, **options)
    time_type = store_of(graph).properties.time
    parts = zip(_batches(vertices), _batches(times), strict=True)
    columns = ([Column(who), Column(when, time=time_type)] for who, when in parts)
    print_rows(columns, args.json, ["vertex", "time"])


def _journey(graph: Graph, args: Namespace) -> None:
    u, v = arguments.asked_vertex(graph, args.u), arguments.asked_vertex(graph, args.v)
    options = _path_options(graph, args)
    with arguments.blaming_the_call("journey"):
        contacts = graph.journey(u, v, by=args.by, **options)
    if contacts is not None:
        _print_contacts(graph, [contacts], args)
    elif args.json:
        print("null")
    else:
        say(f"there is no journey from {args.u} to {args.v}")


def _path_options(graph: Graph, args: Namespace) -> dict[str, Any]:
    if args.max_hops is not None and args.max_hops < 0:
        raise UsageError("--max-hops cannot be negative")
    time_type = store_of(graph).properties.time
    with arguments.blaming_the_call("--hop-time"):
        length = windows.length(time_type, args.hop_time or 0)
    return {
        "start": arguments.time(graph, args.start, "--start"),
        "until": arguments.time(graph, args.until, "--until"),
        "hop_time": (args.hop_time or 0) if time_type.kind == "datetime" else length,
        "mode": args.mode,
        "max_hops": args.max_hops,
    }


def _batches(values: np.ndarray) -> Iterator[np.ndarray]:
    return (values[first : first + _BATCH] for first in range(0, len(values), _BATCH))


def _print_edges(batches: Iterable[np.ndarray], args: Namespace) -> None:
    print_rows(([Column(edges[:, 0]), Column(edges[:, 1])] for edges in batches), args.json)


def _print_contacts(graph: Graph, batches: Iterable[Contacts], args: Namespace) -> None:
    print_rows(map(contact_columns, batches), args.json, [*TERMS, *graph.attributes], args.header)
