"""The questions of `tgstore query` about degrees, weights and windows."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from tgstore.cli import arguments
from tgstore.cli.process import UsageError
from tgstore.cli.rows import BATCH, Column, in_parts, print_rows, print_vertices
from tgstore.graph import Graph, parts_of
from tgstore.query.weights import weighted_batches
from tgstore.values.weights import REDUCTIONS, as_numbers


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    """`ask(name, answer, purpose, *vertices)` adds a question, and returns its parser."""
    arguments.add_window(ask("neighbors", _neighbors, "U's out- and in-neighbours together", "U"))
    degree = ask("degree", _degree, "the number of distinct neighbours")
    degree.add_argument("vertices", nargs="*", metavar="V", help="some vertices; by default all")
    degree.add_argument(
        "--direction", choices=("out", "in", "both"), default="both", help="by default both"
    )
    arguments.add_window(degree)
    windows = ask("windows", _windows, "the sides of windows, for --during")
    windows.add_argument("size", metavar="SIZE", help="a length, such as 20, 6h, 1d or 1mo")
    windows.add_argument("--step", metavar="D", help="between their starts; by default SIZE")
    windows.add_argument("--align", action="store_true", help="begin on a whole unit, as at 0:00")
    windows.add_argument(
        "--during", nargs=2, metavar=("A", "B"), help="the range; - is a side of the lifetime"
    )


def add_weight(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--weight",
        metavar="W",
        help="add a weight: count, duration, or sum:NAME, min:NAME, max:NAME or mean:NAME",
    )


def print_weighted(graph: Graph, args: Namespace) -> None:
    how, colon, name = args.weight.partition(":")
    if how not in (REDUCTIONS if colon else ("count", "duration")):
        raise UsageError(
            "--weight is count, duration, or one of sum, min, max and mean with an attribute, as "
            f"in sum:NAME, not {args.weight[:80]!r}"
        )
    window = arguments.window(graph, args)
    with arguments.blaming_the_call("--weight"):
        batches = weighted_batches(parts_of(graph), (how, name) if colon else how, **window)
    print_rows(_weighted_columns(batches), args.json)


def _weighted_columns(batches: Iterator[tuple[np.ndarray, np.ndarray]]) -> Iterator[list[Column]]:
    try:
        for batch in batches:
            for edges, weights in zip(*map(in_parts, batch), strict=True):
                valid = ~weights.mask if hasattr(weights, "mask") else None
                numbers = as_numbers(np.asarray(weights))
                yield [Column(edges[:, 0]), Column(edges[:, 1]), Column(numbers, valid)]
    except (OverflowError, ValueError) as error:
        if type(error) not in (OverflowError, ValueError):
            raise  # a damaged store is no wrong call
        raise UsageError(str(error).replace("during=(a, b)", "--during A B")) from None


def _neighbors(graph: Graph, args: Namespace) -> None:
    u = arguments.asked_vertex(graph, args.u)
    print_vertices(graph.neighbors(u, **arguments.window(graph, args)), args)


def _degree(graph: Graph, args: Namespace) -> None:
    asked = [arguments.asked_vertex(graph, text) for text in args.vertices]
    degrees = graph.degree(asked or None, args.direction, **arguments.window(graph, args))
    if len(asked) == 1:
        print(degrees[0])
        return
    vertices = np.array(asked, object) if asked else graph.vertices()
    parts = zip(in_parts(vertices), in_parts(degrees), strict=True)
    print_rows(([Column(who), Column(n)] for who, n in parts), args.json, ["vertex", "degree"])


def _windows(graph: Graph, args: Namespace) -> None:
    window, time_type = arguments.window(graph, args), parts_of(graph).properties.time
    with arguments.blaming_the_call("windows"):
        pairs = graph.windows(args.size, args.step, align=args.align, **window)

    def columns(rows: list[Any]) -> list[Column]:
        if time_type.kind == "datetime":
            return [Column(side, time=time_type) for side in np.array(rows).T]
        return [Column(side) for side in np.array(rows, object).T]

    print_rows(map(columns, iter(lambda: list(islice(pairs, BATCH)), [])), args.json)
