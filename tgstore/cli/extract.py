"""`tgstore extract FILE -o OUT`."""

import io
import json
from argparse import ArgumentParser, Namespace
from typing import Any

from tgstore.cli import arguments, opening, where, writing
from tgstore.cli.process import UsageError
from tgstore.errors import InputError
from tgstore.graph import Graph


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the store or dataset, or its URL")
    opening.add_arguments(parser)
    where.add_view(parser)
    arguments.add_window(parser, throughout=False, at=False)
    parser.add_argument(
        "--vertices",
        nargs="+",
        action="extend",
        metavar="V",
        help="keep only the contacts between these vertices, as in 1 2 3 or 1,2,3",
    )
    parser.add_argument(
        "--vertices-from", metavar="LIST", help="the same, from a file with a vertex on each line"
    )
    writing.add_arguments(parser)


def run(args: Namespace) -> int:
    with arguments.open_graph(args) as graph:
        vertices = args.vertices and arguments.vertices(graph, args.vertices)
        if args.vertices_from is not None:
            vertices = (vertices or []) + _listed(graph, args.vertices_from)
        during = arguments.window(graph, args).get("during")
        report = graph.extract(
            args.output, during=during, vertices=vertices, **writing.options(args)
        )
    return writing.report(report)


def _listed(graph: Graph, path: str) -> list[Any]:
    with open(path, "rb") as file:
        data = file.read()
    try:
        text = data.decode(json.detect_encoding(data))  # UTF-8, -16 or -32, marked or not
    except UnicodeDecodeError:
        raise InputError("the text is not UTF-8; save it in that encoding", path) from None
    vertices = []
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        try:
            if word := line.strip():
                vertices.append(arguments.vertex(graph, word))
        except UsageError as error:
            raise InputError(str(error), path, number, word) from None
    return vertices
