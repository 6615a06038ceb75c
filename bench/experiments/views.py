"""Neighbour queries on a view that keeps half the contacts, beside the same on its store."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import tgstore
from bench import layouts
from bench.layouts import JUDGED
from bench.report import Report
from bench.settings import Settings, build, chosen
from bench.shapes import Columns
from bench.timing import best_of, race, unchecked

PROBES_A_ROUND, BATCH, CHECKED = 1000, 1000, 5
BOX = 0.2
TARGET = 2
KINDS = np.array(["call", "text"], object)


def run(settings: Settings, report: Report) -> None:
    directions = chosen(settings.queries, ("out", "in"))
    for graph in settings.graphs(["comm", "ba", "wiki"]) if directions else ():
        columns, table = graph.workload.columns, []
        kinds = np.random.default_rng(settings.seed).integers(0, 2, len(columns.start))
        for layout, options in layouts.options_of(settings.layouts).items():
            with settings.scratch() as folder:
                data = columns._asdict() | {"kind": KINDS[kinds]}
                build(data, folder / "g.tgs", attributes=["kind"], **options)
                with tgstore.open(folder / "g.tgs") as store:
                    store.preload()
                    where = partial(store.where, {"kind": KINDS[0]})
                    seconds, rivals = best_of({"": where}, 2)[""], {"store": store, "view": where()}
                    for direction in directions:
                        cell = f"{graph.name}, {layout}, {direction}"
                        if not _is_right(rivals["view"], columns, kinds == 0, direction):
                            report.wrong_answer(f"{cell}: the view and brute force differ")
                        row: dict = {
                            "layout": layout,
                            "where, ms": 1e3 * seconds,
                            "query": direction,
                        }
                        row |= _costs(settings, rivals, columns, direction)
                        if layout == JUDGED:
                            row["target"] = report.at_most(cell, row["view / store"], TARGET)
                        table.append(row)
                    rivals["view"].close()
        report.table(f"{graph.name}: µs a query, and the ratio in batches of {BATCH}", table)


def _sides(columns: Columns, direction: str) -> tuple[np.ndarray, np.ndarray]:
    return columns[:2] if direction == "out" else (columns.target, columns.source)


def _is_right(view: Any, columns: Columns, kept: np.ndarray, direction: str) -> bool:
    own, other = _sides(columns, direction)
    for row in np.linspace(0, len(own) - 1, CHECKED).astype(int):
        at = columns.start[row]
        is_active = (columns.start == at) | (columns.start < at) & (at < columns.end)
        expected = np.unique(other[kept & is_active & (own == own[row])])
        if not np.array_equal(getattr(view, f"{direction}_neighbors")(own[row], at=at), expected):
            return False
    return True


def _costs(settings: Settings, rivals: dict, columns: Columns, direction: str) -> dict[str, float]:
    def timed(ask: Callable[[Any], Callable], probes: list[tuple]) -> dict:
        calls = {name: ask(graph) for name, graph in rivals.items()}
        for call in calls.values():
            call(*probes[0])
        return race(calls, probes, settings.box or BOX, settings.rounds, unchecked)

    def one(graph: Any) -> Callable:
        query = getattr(graph, f"{direction}_neighbors")
        return lambda vertex, at: query(vertex, at=at)

    def many(graph: Any) -> Callable:
        query = getattr(graph, f"{direction}_neighbors_many")
        return lambda vertices, at: query(vertices, at=at, threads=1)

    def probes(*shape: int) -> tuple[np.ndarray, np.ndarray]:
        own, other = rng.integers(0, len(columns.start), (2, *shape))
        other[..., ::2] = own[..., ::2]
        return _sides(columns, direction)[0][own], columns.start[other]

    rng = np.random.default_rng(settings.seed)
    vertices, times = probes(PROBES_A_ROUND * settings.rounds)
    single = timed(one, list(zip(vertices.tolist(), times.tolist(), strict=True)))
    batched = timed(many, list(zip(*probes(4 * settings.rounds, BATCH), strict=True)))
    return {name: 1e6 * timing.mean() for name, timing in single.items()} | {
        "view / store": single["view"].over(single["store"]),
        "in a batch": batched["view"].over(batched["store"]),
    }
