"""tgstore beside SQLite, DuckDB, Raphtory, NumPy arrays and Parquet."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tgstore
from bench.queries import METHODS, draw, graph_call
from bench.report import Report, say, short, times
from bench.settings import CannotRun, Settings, build, chosen
from bench.shapes import Columns, label
from bench.timing import best_of, race

PEERS = ("sqlite", "duckdb", "raphtory", "numpy", "parquet")
# The targets are set against the fastest of these.
RIVALS = ("sqlite", "duckdb", "raphtory")
TARGETS = {"out": 2, "in": 2, "has_edge": 0.7}
MEAN_TARGET, THREADS_TARGET, BUILD_TARGET = 2.5, 1.6, 8
BATCH = 20_000
BOX = 0.6


def run(settings: Settings, report: Report) -> None:
    ratios: list[float] = []
    for size in settings.sizes or [5_000_000]:
        for shape in settings.shapes or ["comm", "ba", "wiki"]:
            ratios += _compare(settings, report, shape, size)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        verdict = report.at_least("geometric mean", mean, MEAN_TARGET)
        report.note(f"Geometric mean of {len(ratios)} cells: {times(mean)} ({verdict}).")


def _compare(settings: Settings, report: Report, shape: str, size: int) -> list[float]:
    name = f"{label(shape)}, {short(size)}"
    columns = settings.contacts(shape, size)
    if np.any(columns.end <= columns.start):
        raise CannotRun("the peers' queries need contacts that end after they start")
    file = partial(settings.file_of, shape, size)
    path = file(".tgs")
    # The first build loads the kernels.
    builds = 2 if chosen(settings.queries, ["build"]) else 1
    seconds = min(build(columns, path) for _ in range(builds))
    costs = {"tgstore": (path.stat().st_size, seconds)}
    peers = {}
    for peer in chosen(settings.peers, PEERS):
        say(f"{name}: loading {peer}")
        try:
            loaded, *costs[peer] = _load(peer, columns, file(f".{peer}"), settings.reuse)
        except ImportError as error:
            report.note(f"Left out {peer}: {error}. Install the `bench` extra.")
            continue
        if loaded is not None:
            peers[peer] = loaded
    with tgstore.open(path) as graph:
        graph.preload()
        ratios = _queries(settings, report, name, columns, graph, peers)
        if chosen(settings.queries, ["batch"]):
            _batches(settings, report, name, columns, graph)
    _costs(report, name, len(columns.source), costs, builds > 1)
    return ratios


def _load(peer: str, columns: Columns, path: Path, reuse: bool) -> tuple[Any, Any, Any]:
    """The peer, its bytes and its seconds to load, each None where it has none."""
    if peer == "parquet":
        from bench.peers.parquet import parquet_size

        return None, parquet_size(columns), None
    if peer == "sqlite":
        from bench.peers.sqlite import SQLite

        return _load_file(SQLite, columns, path, reuse)
    if peer == "duckdb":
        from bench.peers.duckdb import DuckDB

        return _load_file(DuckDB, columns, path, reuse)
    kind: Callable
    if peer == "raphtory":
        from bench.peers.raphtory import Raphtory as kind
    else:
        from bench.peers.adjacency import Adjacency as kind
    began = time.perf_counter()
    loaded = kind(columns)
    return loaded, getattr(loaded, "size", None), time.perf_counter() - began


def _load_file(kind: Any, columns: Columns, path: Path, reuse: bool) -> tuple[Any, int, float]:
    # Written last, so it also shows that the database is complete.
    receipt = path.with_name(path.name + ".seconds")
    if not (reuse and receipt.exists() and path.exists()):
        receipt.unlink(missing_ok=True)
        path.unlink(missing_ok=True)
        began = time.perf_counter()
        kind.load(columns, path)
        receipt.write_text(str(time.perf_counter() - began))
    loaded = kind(path)
    return loaded, loaded.size, float(receipt.read_text())


def _queries(
    settings: Settings, report: Report, name: str, columns: Columns, graph: Any, peers: dict
) -> list[float]:
    drawn = draw(columns, settings.seed)
    table, ratios, fused = [], [], []
    for query in chosen(settings.queries, METHODS):
        if not drawn[query]:
            continue
        calls = {"tgstore": graph_call(graph, query)}
        calls["tgstore"](*drawn[query][0])
        calls |= {peer: getattr(loaded, METHODS[query]) for peer, loaded in peers.items()}
        timings = race(calls, drawn[query], settings.box or BOX, settings.rounds)
        ours = timings.pop("tgstore")
        found = statistics.fmean(length for length, _ in ours.answers)
        row = {"query": query, "results": found, "tgstore": ours.mean() * 1e6}
        for peer, timing in timings.items():
            row[peer] = timing.mean() * 1e6
            if differences := timing.differences(ours):
                share = f"{query} {differences} of {min(timing.count, ours.count)}"
                if peer == "raphtory":
                    fused.append(share)
                else:
                    report.wrong_answer(f"{name}: tgstore and {peer} differ, {share}")
        if leads := {peer: timings[peer].over(ours) for peer in RIVALS if peer in timings}:
            fastest = min(leads, key=leads.__getitem__)
            verdict = report.at_least(f"{name}, {query}", leads[fastest], TARGETS.get(query, 1))
            shared = min(timings[fastest].count, ours.count)
            row |= {"against": fastest, "on queries": shared}
            row["tgstore on those"] = ours.mean(shared) * 1e6
            row |= {"speed-up": leads[fastest], "target": verdict}
            if query != "deactivated-last":
                ratios.append(leads[fastest])
        table.append(row)
    report.table(f"{name}: µs a query", table)
    if fused:
        report.note(f"Raphtory fuses overlapping contacts; its answers differ: {', '.join(fused)}.")
    return ratios


def _batches(settings: Settings, report: Report, name: str, columns: Columns, graph: Any) -> None:
    picks = np.random.default_rng(settings.seed).integers(0, len(columns.source), BATCH)
    instants, table = columns.start[picks], []
    for query, vertices in (("out", columns.source[picks]), ("in", columns.target[picks])):
        many = getattr(graph, f"{query}_neighbors_many")
        calls = {n: partial(many, vertices, at=instants, threads=n) for n in (1, 2)}
        if not all(map(np.array_equal, calls[1](), calls[2]())):
            report.wrong_answer(f"{name}: a batch of {query} differs on two threads")
        seconds = best_of(calls, settings.rounds)
        gain = seconds[1] / seconds[2]
        table.append(
            {
                "query": query,
                "one thread": seconds[1] / BATCH * 1e6,
                "two threads": seconds[2] / BATCH * 1e6,
                "speed-up": gain,
                "target": report.at_least(f"{name}, {query} on two threads", gain, THREADS_TARGET),
            }
        )
    report.table(f"{name}: µs a query in a batch of {BATCH:,}", table)


def _costs(report: Report, name: str, contacts: int, costs: dict, warm: bool) -> None:
    table = []
    for system, (size, seconds) in costs.items():
        row = {"system": system, "bits a contact": size and 8 * size / contacts, "build s": seconds}
        if system == "sqlite" and warm:
            gain = seconds / costs["tgstore"][1]
            row["tgstore's speed-up"] = gain
            row["target"] = report.at_least(f"{name}, build", gain, BUILD_TARGET)
        table.append(row)
    report.table(f"{name}: space and build time", table)
