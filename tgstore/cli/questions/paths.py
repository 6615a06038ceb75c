"""The questions of `tgstore query` about paths."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from tgstore.cli import arguments
from tgstore.cli.process import UsageError, say
from tgstore.cli.rows import (
    Column,
    add_header,
    contact_columns,
    in_parts,
    print_contacts,
    print_rows,
)
from tgstore.graph import Graph, parts_of
from tgstore.values.contact_columns import TERMS
from tgstore.values.times import windows


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    """`ask(name, answer, purpose, *vertices)` adds a question, and returns its parser."""
    reachable = ask("reachable", _reach, "whom U can reach, and how early", "U")
    _add_path_options(reachable, "U", "start")
    reaching = ask("reaching", _reach, "who can reach V, and how late they may leave", "V")
    _add_path_options(reaching, "V", "until")
    journey = ask("journey", _journey, "the contacts of a best path from U to V", "U", "V")
    journeys = ask("journeys", _journeys, "a best path from U to each vertex that it reaches", "U")
    for parser in (journey, journeys):
        parser.add_argument(
            "--by",
            choices=("arrival", "hops", "duration"),
            default="arrival",
            help="what to make least",
        )
        _add_path_options(parser, "U", "start")
        add_header(parser)


def _add_path_options(parser: ArgumentParser, origin: str, origin_time: str) -> None:
    parser.set_defaults(origin=origin.lower(), origin_time=origin_time)
    parser.add_argument("--start", metavar="T", help="leave no earlier than this")
    parser.add_argument("--until", metavar="T", help="arrive by this time")
    parser.add_argument(
        "--also", action="append", metavar=origin, help=f"another {origin}; may be repeated"
    )
    parser.add_argument(
        "--also-at",
        action="append",
        nargs=2,
        metavar=(origin, "T"),
        help=f"another {origin}, with T in place of --{origin_time}; may be repeated",
    )
    parser.add_argument("--hop-time", metavar="D", help="the time a hop takes, such as 20 or 5min")
    parser.add_argument(
        "--mode",
        choices=("contact", "trip"),
        default="contact",
        help="cross a contact whenever it is active, or ride it from its start to its end",
    )
    parser.add_argument("--max-hops", type=int, metavar="N", help="use at most N contacts")
    parser.add_argument(
        "--max-wait", metavar="D", help="the longest wait between an arrival and a departure"
    )
    parser.add_argument(
        "--stop-at", action="append", metavar="W", help="never leave this vertex; may be repeated"
    )


def _reach(graph: Graph, args: Namespace) -> None:
    search = graph.earliest_arrival if args.origin_time == "start" else graph.latest_departure
    origins, options = _path_arguments(graph, args)
    with arguments.blaming_the_call(args.question):
        vertices, times = search(origins, **options)
    time_type = parts_of(graph).properties.time
    parts = zip(in_parts(vertices), in_parts(times), strict=True)
    columns = ([Column(who), Column(when, time=time_type)] for who, when in parts)
    print_rows(columns, args.json, ["vertex", "time"])


def _journey(graph: Graph, args: Namespace) -> None:
    origins, options = _path_arguments(graph, args)
    target = arguments.asked_vertex(graph, args.v)
    with arguments.blaming_the_call("journey"):
        contacts = graph.journey(origins, target, by=args.by, **options)
    if contacts is not None:
        print_contacts(graph, [contacts], args)
    elif args.json:
        print("null")
    else:
        say(f"there is no journey from {args.u} to {args.v}")


def _journeys(graph: Graph, args: Namespace) -> None:
    origins, options = _path_arguments(graph, args)
    with arguments.blaming_the_call("journeys"):
        vertices, offsets, legs = graph.journeys(origins, by=args.by, **options)
    goals = vertices.repeat(np.diff(offsets))
    batches = (
        [Column(goals[rows]), *contact_columns(legs[rows])]
        for rows in in_parts(np.arange(len(legs)))
    )
    name = "vertex"
    while name in graph.attributes:  # JSON would lose one of the two
        name += "_"
    print_rows(batches, args.json, [name, *TERMS, *graph.attributes], args.header)


def _path_arguments(graph: Graph, args: Namespace) -> tuple[list[Any], dict[str, Any]]:
    if args.max_hops is not None and args.max_hops < 0:
        raise UsageError("--max-hops cannot be negative")
    options = {
        "start": arguments.time(graph, args.start, "--start"),
        "until": arguments.time(graph, args.until, "--until"),
        "hop_time": _length(graph, args.hop_time, "--hop-time") or 0,
        "mode": args.mode,
        "max_hops": args.max_hops,
        "stop_at": [arguments.asked_vertex(graph, text) for text in args.stop_at or ()],
        "max_wait": _length(graph, args.max_wait, "--max-wait"),
    }
    origins = [getattr(args, args.origin), *(args.also or ())]
    if args.also_at:
        if options[args.origin_time] is None:
            raise UsageError(
                f"--also-at needs --{args.origin_time}, the time of the other vertices"
            )
        own_times = [arguments.time(graph, time, "--also-at") for _, time in args.also_at]
        options[args.origin_time] = [options[args.origin_time]] * len(origins) + own_times
        origins += [vertex for vertex, _ in args.also_at]
    return [arguments.asked_vertex(graph, text) for text in origins], options


def _length(graph: Graph, text: str | None, option: str) -> Any:
    if text is None:
        return None
    time_type = parts_of(graph).properties.time
    with arguments.blaming_the_call(option):
        length = windows.length(time_type, text or 0)
    return (text or 0) if time_type.kind == "datetime" else length
