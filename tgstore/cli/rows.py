"""Results on stdout, a batch at a time: rows of tab-separated values, or one JSON array."""

import json
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from tgstore.contacts import Contacts, columns_of
from tgstore.graph import Graph
from tgstore.interop.escaping import escape
from tgstore.interop.text import is_never, texts, time_texts
from tgstore.values.attributes.types import time_of
from tgstore.values.contact_columns import TERMS
from tgstore.values.times import TimeType

BATCH = 1 << 15


class Column(NamedTuple):
    """`time` is set for a column of times, in which never is shown as a null is."""

    data: np.ndarray
    valid: np.ndarray | None = None
    time: TimeType | None = None


def add_header(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--header",
        action=BooleanOptionalAction,
        default=sys.stdout.isatty(),
        help="name the columns in a first row, as on a terminal",
    )


def in_parts(values: np.ndarray, size: int = BATCH) -> Iterator[np.ndarray]:
    return (values[first : first + size] for first in range(0, len(values), size))


def print_vertices(vertices: np.ndarray, args: Namespace) -> None:
    print_rows(([Column(part)] for part in in_parts(vertices)), args.json)


def print_contacts(graph: Graph, batches: Iterable[Contacts], args: Namespace) -> None:
    print_rows(map(contact_columns, batches), args.json, [*TERMS, *graph.attributes], args.header)


def contact_columns(contacts: Contacts) -> list[Column]:
    source, target, start, end, time_type, types, attribute = columns_of(contacts)
    columns = [Column(source), Column(target), *(Column(t, time=time_type) for t in (start, end))]
    return columns + [Column(*attribute(name), time_of(kind)) for name, kind in types.items()]


def print_rows(
    batches: Iterable[list[Column]],
    as_json: bool,
    names: list[str] | None = None,
    header: bool = False,
) -> None:
    """In JSON a row is an object if there are `names`, else an array or its only value."""
    if not as_json:
        if header and names:
            print("\t".join(map(escape, names)))
        for columns in batches:
            if len(columns[0].data):
                rows = zip(*map(_plain_cells, columns), strict=True)
                sys.stdout.write("\n".join(map("\t".join, rows)) + "\n")
        return
    opened = False
    for columns in batches:
        if len(columns[0].data):
            pattern = _json_pattern(len(columns), names)
            rows = zip(*map(_json_cells, columns), strict=True)
            sys.stdout.write((",\n " if opened else "[") + ",\n ".join(map(pattern.__mod__, rows)))
            opened = True
    sys.stdout.write("]\n" if opened else "[]\n")


def _plain_cells(column: Column) -> list[str]:
    if column.time is not None:
        return time_texts(column.data, column.time)
    cells = texts(column.data, column.valid)
    return list(map(escape, map(str, cells))) if column.data.dtype == object else cells


def _json_cells(column: Column) -> list[str]:
    data, valid, time = column
    if data.dtype == object:
        return list(map(json.dumps, data.tolist()))
    cells = texts(data, valid, "null") if time is None else time_texts(data, time, "null")
    if data.dtype.kind in "fM":
        # JSON has no datetimes, infinities or NaN, so these are strings.
        strings = ~np.isfinite(data) if data.dtype.kind == "f" else np.ones(len(data), bool)
        if time is not None:
            strings &= ~is_never(data)
        for row in np.flatnonzero(strings if valid is None else strings & valid).tolist():
            cells[row] = f'"{cells[row]}"'
    return cells


def _json_pattern(width: int, names: list[str] | None) -> str:
    if names is None:
        return "%s" if width == 1 else f"[{', '.join(['%s'] * width)}]"
    return "{" + ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in names) + "}"
