"""The questions of `tgstore query` about degrees, weights and windows."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from tgstore.cli import arguments, opening
from tgstore.cli.process import UsageError
from tgstore.cli.rows import BATCH, Column, in_parts, print_rows, print_vertices
from tgstore.graph import Graph, parts_of
from tgstore.query.contacts import ends_of
from tgstore.query.weights import Weigher, weighted_batches
from tgstore.values.weights import REDUCTIONS, as_numbers

_TIMES = "at", "during", "throughout"


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    """`ask(name, answer, purpose, *vertices)` adds a question, and returns its parser."""
    arguments.add_window(ask("neighbors", _neighbors, "U's out- and in-neighbours together", "U"))
    degree = ask("degree", _degree, "the number of distinct neighbours, or a total by --weight")
    degree.add_argument("vertices", nargs="*", metavar="V", help="some vertices; by default all")
    degree.add_argument(
        "--direction", choices=("out", "in", "both"), default="both", help="by default both"
    )
    arguments.add_window(degree)
    add_weight(degree)
    opening.add_threads(degree)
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
        help="weigh contacts: count, duration, or sum:NAME, min:NAME, max:NAME or mean:NAME",
    )


def _weight(args: Namespace) -> Any:
    how, colon, name = args.weight.partition(":")
    if how not in (REDUCTIONS if colon else ("count", "duration")):
        raise UsageError(
            "--weight is count, duration, or one of sum, min, max and mean with an attribute, as "
            f"in sum:NAME, not {args.weight[:80]!r}"
        )
    return (how, name) if colon else how


def _weigher(graph: Graph, args: Namespace) -> Weigher:
    weight, window = _weight(args), arguments.window(graph, args)
    with arguments.blaming_the_call("--weight"):
        return Weigher(parts_of(graph), weight, tuple(map(window.get, _TIMES)))


@contextmanager
def _blaming_the_weight() -> Iterator[None]:
    try:
        yield
    except (OverflowError, ValueError) as error:
        if type(error) not in (OverflowError, ValueError):
            raise  # a damaged store is no wrong call
        raise UsageError(str(error).replace("during=(a, b)", "--during A B")) from None


def _weight_column(weights: np.ndarray) -> Column:
    valid = ~np.ma.getmaskarray(weights) if hasattr(weights, "mask") else None
    return Column(as_numbers(np.asarray(weights)), valid)


def print_weighted(graph: Graph, args: Namespace) -> None:
    asked = (arguments.asked_vertex(graph, text) for text in (args.source, args.target))
    batches = weighted_batches(_weigher(graph, args), ends_of(parts_of(graph), *asked))
    columns = (
        [Column(edges[:, 0]), Column(edges[:, 1]), _weight_column(weights)]
        for batch in batches
        for edges, weights in zip(*map(in_parts, batch), strict=True)
    )
    with _blaming_the_weight():
        print_rows(columns, args.json)


def print_series(graph: Graph, args: Namespace) -> None:
    filters = arguments.filters(graph, args)
    if "at" in filters or "throughout" in filters:
        raise UsageError("--every cuts up a range, which is the lifetime or else --during")
    with arguments.blaming_the_call("--every"):
        pairs = graph.windows(args.every, during=filters.pop("during", None), align=args.align)

    def columns(rows: list[Any]) -> list[Column]:
        starts, stops = zip(*rows, strict=True)
        return [*_sides(graph, rows), Column(graph.count(**filters, during=(starts, stops)))]

    print_rows(map(columns, _in_batches(pairs)), args.json)


def _neighbors(graph: Graph, args: Namespace) -> None:
    u = arguments.asked_vertex(graph, args.u)
    print_vertices(graph.neighbors(u, **arguments.window(graph, args)), args)


def _degree(graph: Graph, args: Namespace) -> None:
    asked = [arguments.asked_vertex(graph, text) for text in args.vertices]
    options = arguments.window(graph, args) | {"threads": args.threads}
    if args.weight is not None:
        _weigher(graph, args)
        options["weight"] = _weight(args)
    with _blaming_the_weight():
        degrees = graph.degree(asked or None, args.direction, **options)
    if len(asked) == 1:
        is_null = np.ma.is_masked(degrees)
        number = None if is_null else as_numbers(np.asarray(degrees)).tolist()[0]
        print("" if is_null and not args.json else json.dumps(number))
        return
    vertices = np.array(asked, object) if asked else graph.vertices()
    parts = zip(in_parts(vertices), in_parts(degrees), strict=True)
    print_rows(
        ([Column(who), _weight_column(n)] for who, n in parts), args.json, ["vertex", "degree"]
    )


def _windows(graph: Graph, args: Namespace) -> None:
    window = arguments.window(graph, args)
    with arguments.blaming_the_call("windows"):
        pairs = graph.windows(args.size, args.step, align=args.align, **window)
    print_rows((_sides(graph, rows) for rows in _in_batches(pairs)), args.json)


def _in_batches(pairs: Iterator[Any]) -> Iterator[list[Any]]:
    return iter(lambda: list(islice(pairs, BATCH)), [])


def _sides(graph: Graph, windows: list[Any]) -> list[Column]:
    if (time_type := parts_of(graph).properties.time).kind == "datetime":
        return [Column(side, time=time_type) for side in np.array(windows).T]
    return [Column(side) for side in np.array(windows, object).T]
