"""The question of `tgstore query` that samples a vertex's earlier contacts."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tgstore.cli import arguments
from tgstore.cli.rows import Column, add_header, in_parts, print_rows
from tgstore.graph import Graph, parts_of
from tgstore.query.sampling import Sample
from tgstore.values.times import TimeType

_CHOICES = {
    "strategy": (("recent", "uniform"), "take the newest contacts, or any"),
    "direction": (("out", "in", "both"), "which of a vertex's contacts count"),
    "anchor": (
        ("edge", "seed"),
        "sample a later hop before the contact that led to it, or before T",
    ),
    "ties": (("store", "row"), "with row, the latest input row is the newest of equal starts"),
}


def add_questions(ask: Callable[..., ArgumentParser]) -> None:
    parser = ask("sample", _sample, "some of U's earlier contacts, and of its neighbours'", "U")
    add = parser.add_argument
    add("--before", metavar="T", required=True, help="take contacts that start before this time")
    add(
        "-k",
        "--fanout",
        type=int,
        action="append",
        required=True,
        metavar="K",
        help="the most contacts for a vertex; repeat it for each further hop",
    )
    add("--since", metavar="T", help="take none that starts before this time")
    add("--inclusive", action="store_true", help="also take those that start exactly at --before")
    for name, (choices, purpose) in _CHOICES.items():
        add(f"--{name}", choices=choices, default=choices[0], help=f"{purpose} (%(default)s)")
    add("--seed", type=int, metavar="N", help="fix a uniform sample")
    add_header(parser)


def _sample(graph: Graph, args: Namespace) -> None:
    seeds, parts = [arguments.asked_vertex(graph, args.u)], parts_of(graph)
    options: dict[str, Any] = {name: vars(args)[name] for name in (*_CHOICES, "inclusive", "seed")}
    for name in ("before", "since"):
        options[name] = arguments.time(graph, vars(args)[name], f"--{name}")
    with arguments.blaming_the_call("sample"):
        hops = graph.sample_hops(seeds, fanouts=args.fanout, **options)
    names = ["hop", "vertex", "neighbor", "time"] + ["row"] * (hops[0].rows is not None)
    print_rows(_batches(seeds, hops, parts.properties.time), args.json, names, args.header)


def _batches(seeds: list[Any], hops: list[Sample], time: TimeType) -> Iterator[list[Column]]:
    vertices = np.array(seeds, object)
    for hop, sample in enumerate(hops, 1):
        for cells in in_parts(np.argwhere(sample.mask)):
            row, place = cells.T
            yield [
                Column(np.full(len(row), hop)),
                Column(vertices[row].astype(sample.neighbors.dtype)),
                Column(sample.neighbors[row, place]),
                Column(sample.times[row, place], time=time),
                *([] if sample.rows is None else [Column(sample.rows[row, place])]),
            ]
        vertices = sample.neighbors.ravel()
