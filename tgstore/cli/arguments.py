"""Vertices and times on the command line, read by the types of the store that is asked."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tgstore.cli import opening, where
from tgstore.cli.process import UsageError, say
from tgstore.graph import Graph, parts_of
from tgstore.values.times import clock, windows

_INTEGER = r"\s*[-+]?[0-9]{1,400}\s*"
_OPEN_SIDE = "-"


@contextmanager
def open_graph(args: Namespace) -> Iterator[Graph]:
    """The graph that a command asks: the store, or its view by --where."""
    with opening.opened(args) as graph:
        yield _view(graph, args)


def _view(graph: Graph, args: Namespace) -> Graph:
    chosen = {name: _vertex_set(graph, args, name) for name in where.ENDS}
    during = _pair(graph, vars(args).get("where_during"), "--where-during", "during")
    condition = where.condition(parts_of(graph).attributes.types, where.given(args))
    with blaming_the_call("--where"):
        view = graph.where(condition or None, during=during, **chosen)
    if parts_of(view).conditions and not view.num_contacts:
        say("tgstore: no contact matches --where")
    return view


def _vertex_set(graph: Graph, args: Namespace, name: str) -> Any:
    if not (texts := where.given(args, f"where_{name}")):
        return None
    types = parts_of(graph).vertex_tables.types
    if not any(text.startswith(f"{attribute}=") for text in texts for attribute in types):
        return vertices(graph, texts)
    return where.condition(types, texts, f"--where-{name}")


def vertices(graph: Graph, words: list[str]) -> list[Any]:
    """Commas separate vertices, unless the whole word is a label."""
    parts, texts = parts_of(graph), list[str]()
    for word in words:
        is_whole = parts.properties.labels and parts.vertices.has_key(parts.vertices.spelled(word))
        texts += [word] if is_whole else filter(None, map(str.strip, word.split(",")))
    return [vertex(graph, text) for text in texts]


def add_window(parser: ArgumentParser, throughout: bool = True, at: bool = True) -> None:
    group = parser.add_mutually_exclusive_group()
    if at:
        group.add_argument("--at", metavar="T", help="at this instant")
    group.add_argument(
        "--during", nargs=2, metavar=("A", "B"), help="at some time in [A, B); - leaves a side open"
    )
    if throughout:
        group.add_argument("--throughout", nargs=2, metavar=("A", "B"), help="for all of [A, B)")


def add_ends(parser: ArgumentParser) -> None:
    parser.add_argument("--source", metavar="U", help="only contacts from this vertex")
    parser.add_argument("--target", metavar="V", help="only contacts to this vertex")


def add_filters(parser: ArgumentParser) -> None:
    """The filters of `Graph.contacts`."""
    add_ends(parser)
    parser.add_argument("--touching", metavar="V", help="only contacts from or to this vertex")
    add_window(parser)


def add_streaming(parser: ArgumentParser) -> None:
    """The other options of `Graph.iter_contacts`."""
    parser.add_argument(
        "--order",
        choices=("source", "time"),
        default="source",
        help="sort by source and target, which is the default, or by start",
    )
    parser.add_argument(
        "--shard", nargs=2, type=int, metavar=("I", "N"), help="only share I of N, counted from 0"
    )
    opening.add_threads(parser)


def streaming(args: Namespace) -> dict[str, Any]:
    if args.shard and not 0 <= args.shard[0] < args.shard[1]:
        raise UsageError("--shard I N needs 0 <= I < N")
    return {"order": args.order, "shard": args.shard, "threads": args.threads}


@contextmanager
def blaming_the_call(option: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        message = str(error).replace("in `during`, None", f"in --during, {_OPEN_SIDE}")
        raise UsageError(f"{option}: {message}") from None


def vertex(graph: Graph, text: str | None) -> Any:
    if text is None or parts_of(graph).properties.labels:
        return text
    if not re.fullmatch(_INTEGER, text):
        raise UsageError(f"this store's vertices are integers, and {text[:80]!r} is not one")
    return int(text)


def asked_vertex(graph: Graph, text: str | None) -> Any:
    """As `vertex`, and says so if the store lacks it: an empty answer would hide a slip."""
    found = vertex(graph, text)
    if found is not None and found not in graph:
        within = " among the contacts that match --where" * bool(parts_of(graph).conditions)
        say(f"tgstore: the store has no vertex {found!r}{within}")
    return found


def time(graph: Graph, text: str | None, option: str) -> Any:
    if text is None:
        return None
    time_type = parts_of(graph).properties.time
    with blaming_the_call(option):
        if time_type.kind == "datetime":
            value: Any = _datetime(text, time_type.zone is not None)
        else:
            value = _number(text, time_type.kind == "int")
        windows.bounds(time_type, value)
    return value


def window(graph: Graph, args: Namespace) -> dict[str, Any]:
    """The keyword for whichever of --at, --during and --throughout was given."""
    if getattr(args, "at", None) is not None:
        return {"at": time(graph, args.at, "--at")}
    for name in ("during", "throughout"):
        if pair := _pair(graph, getattr(args, name, None), f"--{name}", name):
            return {name: pair}
    return {}


def _pair(graph: Graph, sides: list[str] | None, flag: str, name: str) -> Any:
    if not sides:
        return None
    pair = tuple(None if text == _OPEN_SIDE else time(graph, text, flag) for text in sides)
    with blaming_the_call(flag):
        windows.window(parts_of(graph).properties.time, **{name: pair})
    return pair


def filters(graph: Graph, args: Namespace) -> dict[str, Any]:
    if args.touching is not None and (args.source, args.target) != (None, None):
        raise UsageError(
            "--touching is a vertex at either end, so give no --source or --target too"
        )
    roles = "source", "target", "touching"
    return {role: asked_vertex(graph, getattr(args, role)) for role in roles} | window(graph, args)


def _datetime(text: str, zoned: bool) -> str:
    try:
        clock.from_text(text)
    except ValueError:
        example = "2024-03-01T09:30:00" + "Z" * zoned
        raise ValueError(f"{text[:80]!r} is not an ISO 8601 time, such as {example}") from None
    return text


def _number(text: str, keep_whole: bool) -> int | float:
    if re.fullmatch(_INTEGER, text):
        return int(text)
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"this store's times are numbers, and {text[:80]!r} is not one") from None
    if keep_whole and 2**53 <= abs(number) <= 2**63:  # a float would round 1700000000000000001.0
        from decimal import Decimal

        if (exact := Decimal(text)) == int(exact):
            return int(exact)
    return number
