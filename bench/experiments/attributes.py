"""Attributes of contacts: those of one vertex beside SQLite, and a stream in order of time."""

import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tgstore
from bench import layouts
from bench.layouts import JUDGED
from bench.peers.sql import Lengths
from bench.peers.sqlite import BULK_LOAD, insert
from bench.report import Report, times
from bench.settings import Settings, Subject, build, chosen
from bench.timing import best_of, fastest, race, unchecked
from bench.workloads import EPOCH, SECOND, Workload

PROBES_A_ROUND, BOX, CHECKED = 2000, 0.3, 20
TARGET, GROWTH_TARGET = 8, 1.25
KINDS = np.array(["call", "text", "video", "mail"], object)
# The key is a covering index: a row lies where a source's contacts are in order of start.
TABLE = """CREATE TABLE c (u {}, s INT, n INT, e INT, w INT, kind TEXT, PRIMARY KEY (u, s, n))
    WITHOUT ROWID"""


def run(settings: Settings, report: Report) -> None:
    queries = chosen(settings.queries, ("contacts", "scan"))
    for graph in settings.graphs(["ba-labelled", "comm", "wiki"]):
        for layout, options in layouts.options_of(settings.layouts or [JUDGED]).items():
            with settings.scratch() as folder:
                write = partial(_write, folder, settings.seed, options)
                with write("g", graph.workload, "contacts" in queries) as g:
                    if "contacts" in queries:
                        _of_a_vertex(settings, report, graph, layout, g, folder / "g.sqlite")
                    if "scan" in queries:
                        tenth = settings.workload(graph.shape, g.num_contacts // 10)
                        with write("tenth", tenth, False) as small:
                            _in_order_of_time(report, f"{graph.name}, {layout}", layout, small, g)


def _write(folder: Path, seed: int, options: dict, stem: str, own: Workload, peer: bool) -> Any:
    rng, count = np.random.default_rng(seed), len(own.columns.start)
    weights, kinds = rng.integers(1, 1000, count), KINDS[rng.integers(0, len(KINDS), count)]
    data = own.table().append_column("w", [weights]).append_column("kind", [kinds])
    build(data, folder / f"{stem}.tgs", attributes=["w", "kind"], **options)
    if peer:
        source, _, start, end = own.columns
        order = np.lexsort((start, source))
        columns = own.vertices(source), start, np.arange(count), end, weights, kinds
        with closing(sqlite3.connect(folder / f"{stem}.sqlite")) as database:
            database.executescript(BULK_LOAD + TABLE.format("TEXT" if own.labelled else "INT"))
            insert(database, [column[order] for column in columns])
            database.commit()
    g = tgstore.open(folder / f"{stem}.tgs")
    g.preload()
    return g


def _of_a_vertex(
    settings: Settings, report: Report, graph: Subject, layout: str, g: Any, path: Path
) -> None:
    own, box, table = graph.workload, settings.box or BOX, []
    rng = np.random.default_rng(settings.seed)
    rows, others = rng.integers(0, len(own.columns.start), (2, PROBES_A_ROUND * settings.rounds))
    others[::2] = rows[::2]
    asked = own.vertices(own.columns.source[rows]), own.times(own.columns.start[others])
    probes = list(zip(*(column.tolist() for column in asked), strict=True))
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        database.executescript(f"PRAGMA mmap_size = {path.stat().st_size}")
        database.execute("SELECT sum(w) FROM c").fetchone()
        for name in ("w", "kind"):
            cell, plans = f"{graph.name}, {layout}, {name}", _plans(database, own, name)
            rivals = {
                "out": lambda u, t: g.out_neighbors(u, at=t),
                "ours": lambda u, t, name=name: g.contacts(u, at=t)[name],
                "sqlite": plans[fastest(plans, probes, box / 4)],
            }
            for probe in probes[:CHECKED]:
                _, found, expected = (sorted(call(*probe)) for call in rivals.values())
                if found != expected:
                    report.wrong_answer(f"{cell}: SQLite differs")
            out, ours, theirs = race(rivals, probes, box, settings.rounds, unchecked).values()
            row = {"attribute": name, "µs": 1e6 * ours.mean(), "/ neighbours": ours.over(out)}
            if layout == JUDGED:
                row["target"] = report.at_most(cell, ours.over(out), TARGET)
            table.append(row | {"SQLite, µs": 1e6 * theirs.mean(), "× SQLite": theirs.over(ours)})
    report.table(f"{graph.name}, {layout}: contacts(u, at=t)[attribute]", table)


def _plans(database: sqlite3.Connection, own: Workload, name: str) -> dict:
    run = database.cursor().execute

    def plan(statement: str) -> Any:
        if own.labelled:
            return lambda u, t: [x for (x,) in run(statement, (u, (t - EPOCH) // SECOND))]
        return lambda u, t: [x for (x,) in run(statement, (u, t))]

    conditions = Lengths.of(own).conditions("contacts", "by_source", ["?1", "?2"])
    return {way: plan(f"SELECT {name} FROM c WHERE {where}") for way, where in conditions.items()}


def _in_order_of_time(report: Report, cell: str, layout: str, *graphs: Any) -> None:
    def stream(g: Any, names: tuple[str, ...]) -> None:
        for batch in g.iter_contacts(order="time"):
            for name in names:
                batch[name]

    calls = {(g, n): partial(stream, g, n) for g in graphs for n in ((), ("w", "kind"))}
    costs = {key: 1e9 * s / key[0].num_contacts for key, s in best_of(calls, 4).items()}
    table = [
        {"contacts": g.num_contacts, "without": costs[g, ()], "with both": costs[g, ("w", "kind")]}
        for g in graphs
    ]
    report.table(f"{cell}: ns a contact in order of time", table)
    growth = table[1]["with both"] / table[0]["with both"]
    verdict = (
        report.at_most(f"{cell}, growth", growth, GROWTH_TARGET)
        if layout == JUDGED
        else "no target"
    )
    report.note(f"With attributes, the time for each contact grows {times(growth)} ({verdict}).")
