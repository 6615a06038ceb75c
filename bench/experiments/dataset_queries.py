"""Queries on a dataset, against one store of the same contacts in the same layout."""

import gc
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tgstore
from bench import layouts, queries
from bench.report import Report, say, short, times
from bench.settings import Settings, build, chosen
from bench.shapes import Columns, label
from bench.timing import best_of, fingerprint, race
from bench.workloads import Workload, with_labels
from tgstore.datasets.manifest import parse_manifest, read_manifest

SIZE, PROBES, BATCH, PICKS = 2_000_000, 10_000, 1000, 10
QUERIES = ("out", "in", "has_edge", "contacts", "batch", "recent", "snapshot-during")
DAYS, OPENING_TARGET = 365, 50


class Case(NamedTuple):
    parts: int
    labelled: bool
    unended_one_in: int
    target: float


CASES = {
    "one part": Case(1, False, 0, 1.25),
    "32 parts": Case(32, False, 0, 2),
    "32 parts, labels": Case(32, True, 0, 3),
    "32 parts, 1% never ending": Case(32, False, 100, 8),
}


def run(settings: Settings, report: Report) -> None:
    for shape in settings.generated(["comm"]):
        for size in settings.sizes or [SIZE]:
            given = settings.contacts(shape, size)
            contacts = Workload(given).take(np.argsort(given[2], kind="stable")).columns
            for layout, options in layouts.options_of(settings.layouts or [layouts.JUDGED]).items():
                name = f"{label(shape)}, {short(size)}, {layout}"
                rows = [
                    row
                    for case in CASES
                    for row in _rows(settings, report, contacts, case, layout, options)
                ]
                report.table(f"{name}: a dataset against one file", rows)
                if chosen(settings.queries, ["open"]):
                    report.table(
                        f"{name}: opening", [_opening(settings, report, contacts, options)]
                    )


def _rows(
    settings: Settings, report: Report, contacts: Columns, name: str, layout: str, options: dict
) -> list[dict]:
    if not (asked := chosen(settings.queries, QUERIES)):
        return []
    say(f"{name}, {layout}: building")
    case = CASES[name]
    workload = with_labels(contacts) if case.labelled else Workload(contacts)
    probes = queries.draw(workload, settings.seed, PROBES)
    probes["batch"] = probes["recent"] = batches(probes["out"], workload)
    if case.unended_one_in:
        end = contacts.end.copy()
        end[:: case.unended_one_in] = tgstore.FOREVER
        workload = Workload(contacts._replace(end=end))
    with settings.scratch() as folder:
        paths = _written(workload, case.parts, folder, options)
        target = case.target if layout == layouts.JUDGED else None
        return compared(settings, report, name, paths, {q: probes[q] for q in asked}, target)


def compared(
    settings: Settings, report: Report, name: str, paths: tuple, probes: dict, target: float | None
) -> list[dict]:
    """A row for each query that has `probes`. `paths` are those of one file and of a dataset."""
    rows = []
    with tgstore.open(paths[0]) as one, tgstore.open(paths[1]) as dataset:
        one.preload(), dataset.preload()
        for query, own in probes.items():
            calls = {"one file": _call(one, query), "dataset": _call(dataset, query)}
            for call in calls.values():
                call(*own[0])
            timings = race(calls, own, settings.box or 0.2, settings.rounds, _digest)
            theirs, ours = timings.values()
            if differences := ours.differences(theirs):
                report.wrong_answer(f"{name}, {query}: {differences} differ from one file's")
            row = {"dataset": name, "query": query}
            row |= {f"{rival} µs": 1e6 * timing.mean() for rival, timing in timings.items()}
            row["dataset / one file"] = times(ratio := ours.over(theirs))
            if target:
                row["target"] = report.at_most(f"{name}, {query}", ratio, target)
            rows.append(row)
    return rows


def _written(workload: Workload, parts: int, folder: Path, options: dict) -> tuple[Path, Path]:
    build(workload.data(), folder / "one.tgs", **options)
    for rows in np.array_split(np.arange(len(workload.columns.start)), parts):
        data = workload.take(rows).data()
        tgstore.append(data if workload.labelled else tuple(data), folder / "parts", **options)
    return folder / "one.tgs", folder / "parts"


def batches(probes: list[tuple], workload: Workload) -> list[tuple]:
    vertices, instants = zip(*probes, strict=True)
    columns = (
        np.array(vertices, object if workload.labelled else np.int64),
        np.array(instants, "datetime64[s]" if workload.labelled else np.int64),
    )
    return [tuple(c[at : at + BATCH] for c in columns) for at in range(0, len(probes), BATCH)]


def _call(graph: tgstore.Graph, query: str) -> Callable:
    if query == "batch":
        return lambda vertices, instants: graph.out_neighbors_many(vertices, at=instants, threads=1)
    if query == "recent":
        return lambda vertices, instants: graph.sample_neighbors(
            vertices, instants, PICKS, threads=1
        )
    return queries.graph_call(graph, query)


def _digest(answer: Any) -> Any:
    if isinstance(answer, tuple):
        return [None if array is None else array.tolist() for array in answer]
    return fingerprint(answer)


def _opening(settings: Settings, report: Report, contacts: Columns, options: dict) -> dict:
    days = min(DAYS, len(contacts.start) // 100 + 1)
    say(f"{days} daily appends")
    with settings.scratch() as folder:
        paths = _written(Workload(contacts), days, folder, options)
        return opening(settings, report, paths, OPENING_TARGET)


def opening(settings: Settings, report: Report, paths: tuple, target: float) -> dict:
    """Nothing is left mapped or parsed from the round before."""

    def open_anew(path: Path) -> None:
        parse_manifest.cache_clear()
        graphs.append(tgstore.open(path))

    best, parts = [], len(read_manifest(str(paths[1])).parts)
    for _ in range(4 * settings.rounds):
        graphs: list[tgstore.Graph] = []
        gc.collect()
        best.append(best_of({path: lambda path=path: open_anew(path) for path in paths}, 1))
    one, dataset = (float(np.median([each[path] for each in best])) for path in paths)
    return {
        "parts": parts,
        "one file ms": 1e3 * one,
        "dataset ms": 1e3 * dataset,
        "dataset / one file": times(dataset / one),
        "target": report.at_most(f"opening {parts} parts", dataset / one, target),
    }
