"""The questions of `tgstore query` about paths."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from tgstore.cli import arguments
from tgstore.cli.process import UsageError, say
from tgstore.cli.rows import Column, add_header, in_parts, print_contacts, print_rows
from tgstore.graph import Graph, store_of
from tgstore.values import windows


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    """`ask(name, answer, purpose, *vertices)` adds a question, and returns its parser."""
    _add_path_options(ask("reachable", _reachable, "whom U can reach, and how early", "U"))
    journey = ask("journey", _journey, "the contacts of a best path from U to V", "U", "V")
    journey.add_argument(
        "--by", choices=("arrival", "hops"), default="arrival", help="what to make least"
    )
    _add_path_options(journey)
    add_header(journey)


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


def _reachable(graph: Graph, args: Namespace) -> None:
    source, options = arguments.asked_vertex(graph, args.u), _path_options(graph, args)
    with arguments.blaming_the_call("reachable"):
        vertices, times = graph.earliest_arrival(source, **options)
    time_type = store_of(graph).properties.time
    parts = zip(in_parts(vertices), in_parts(times), strict=True)
    columns = ([Column(who), Column(when, time=time_type)] for who, when in parts)
    print_rows(columns, args.json, ["vertex", "time"])


def _journey(graph: Graph, args: Namespace) -> None:
    u, v = arguments.asked_vertex(graph, args.u), arguments.asked_vertex(graph, args.v)
    options = _path_options(graph, args)
    with arguments.blaming_the_call("journey"):
        contacts = graph.journey(u, v, by=args.by, **options)
    if contacts is not None:
        print_contacts(graph, [contacts], args)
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
