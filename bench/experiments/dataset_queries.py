"""Queries at an instant on a dataset, against one store of the same contacts in the same layout."""

from pathlib import Path

import numpy as np

import tgstore
from bench import layouts, queries
from bench.report import Report, say, short, times
from bench.settings import SIZE, Settings, build, chosen
from bench.shapes import Columns, label
from bench.timing import race

PARTS, PROBES, TARGET = 32, 10_000, 3
QUERIES = ("out", "in", "has_edge", "activated")
LONG_ONE_IN = 100


def run(settings: Settings, report: Report) -> None:
    for shape in settings.generated(["comm"]):
        for size in settings.sizes or [SIZE]:
            name, table = f"{label(shape)}, {short(size)}", []
            given = settings.contacts(shape, size)
            order = np.argsort(given[2], kind="stable")
            source, target, start, end = (column[order] for column in given)
            lengthened = end.copy()
            lengthened[::LONG_ONE_IN] = end.max()
            # Every part has begun by the last one's time, and its long contacts are still active.
            asked = {"short": (end, slice(None)), "long": (lengthened, slice(-size // PARTS, None))}
            for lengths, (ends, rows) in asked.items():
                contacts = Columns(source, target, start, ends)
                probes = queries.draw(Columns(*(c[rows] for c in contacts)), settings.seed, PROBES)
                for layout, options in layouts.options_of(settings.layouts).items():
                    say(f"{name}, {lengths}, {layout}: building")
                    with settings.scratch() as folder:
                        graphs = _written(contacts, folder, options)
                        cell = {"contacts": lengths, "layout": layout}
                        table += (
                            _row(settings, report, graphs, cell | {"query": query}, probes[query])
                            for query in chosen(settings.queries, QUERIES)
                        )
                        for graph in graphs.values():
                            graph.close()
            report.table(f"{name}: {PARTS} parts against one file", table)


def _written(contacts: Columns, folder: Path, options: dict) -> dict[str, tgstore.Graph]:
    build(contacts, folder / "one.tgs", **options)
    for piece in zip(*(np.array_split(column, PARTS) for column in contacts), strict=True):
        tgstore.append(piece, folder / "parts", **options)
    graphs = {
        "one file": tgstore.open(folder / "one.tgs"),
        "dataset": tgstore.open(folder / "parts"),
    }
    for graph in graphs.values():
        graph.preload()
    return graphs


def _row(settings: Settings, report: Report, graphs: dict, cell: dict, probes: list) -> dict:
    calls = {name: queries.graph_call(graph, cell["query"]) for name, graph in graphs.items()}
    for call in calls.values():
        call(*probes[0])
    timings = race(calls, probes, settings.box or 0.2, settings.rounds)
    name, (one, dataset) = ", ".join(cell.values()), timings.values()
    if differences := dataset.differences(one):
        report.wrong_answer(f"{name}: {differences} answers differ from those of one file")
    row = cell | {f"{rival} µs": 1e6 * timing.mean() for rival, timing in timings.items()}
    row["dataset / one file"] = times(ratio := dataset.over(one))
    if cell["contacts"] == "short" and cell["query"] in ("out", "in"):
        row["target"] = report.at_most(name, ratio, TARGET)
    return row
