"""Queries on a store behind a server that delays each answer, beside DuckDB on Parquet."""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import urllib3

import tgstore
from bench import layouts, shapes, timing
from bench.queries import draw, graph_call
from bench.report import Report, say, short
from bench.settings import ROOT, Settings, build, chosen
from bench.workloads import Workload, with_labels
from tgstore.remote.file import RemoteFile
from tools.range_server import LOG

SIZE, DELAY = 10_000_000, 0.03
BATCH, SEEDS, FANOUTS = 1000, 100, [10, 10]
CHECKED_TARGET = 2


class Targets(NamedTuple):
    first_rounds: int
    first_kib: int
    further_kib: int
    batch_rounds: int


TARGETS = {"integers": Targets(5, 128, 80, 20), "labels": Targets(12, 1024, 256, 30)}


class Ours:
    def __init__(self, server: str, store: Path) -> None:
        with warnings.catch_warnings(action="ignore"):
            self.graph = tgstore.open(f"{server}/{store.name}" if server else store)

    def neighbors(self, side: str, vertices: list[Any], time: Any) -> list[Any]:
        if len(vertices) == 1:
            return graph_call(self.graph, side)(vertices[0], time).tolist()
        return self.graph.out_neighbors_many(vertices, at=time)[1].tolist()


def run(settings: Settings, report: Report) -> None:
    tgstore.warmup(paged=True)
    for shape, size, layout, kind in product(
        settings.generated(["wiki"]),
        settings.sizes or [SIZE],
        settings.layouts or [layouts.JUDGED],
        chosen(settings.queries, TARGETS),
    ):
        name = f"{shapes.label(shape)}, {short(size)}, {layout}, {kind}"
        store = settings.file(f"remote-{shape}-{size}-seed{settings.seed}-{layout}-{kind}.tgs")
        chunks = partial(_workloads, shape, size, settings.seed, kind == "labels")
        systems: dict[str, Callable] = {"tgstore": Ours}
        if not (settings.reuse and store.exists()):
            say(f"{name}: building")
            tables = (chunk.table() for chunk in chunks())
            build(tables, store, memory=settings.memory or "2GB", **layouts.LAYOUTS[layout])
        if chosen(settings.peers, ["duckdb"]):
            from bench.peers import remote_parquet as peer

            peer.require_httpfs()
            if not (settings.reuse and peer.copy_of(store, "in").exists()):
                peer.write((chunk.table() for chunk in chunks()), store)
            systems["duckdb"] = peer.RemoteParquet
        probes = draw(next(chunks()), settings.seed)
        targets = TARGETS[kind] if (layout, size) == (layouts.JUDGED, SIZE) else None
        with _serving(store.parent) as server:
            trial = Trial(report, name, server, store, settings.rounds, targets)
            rows = [row for each in systems.items() for row in trial.rows(*each, probes)]
        report.table(f"{name}: {store.stat().st_size / 1e6:,.0f} MB", rows)
        _compare_checked(settings, report, name, store, probes)


def _workloads(shape: str, size: int, seed: int, has_labels: bool) -> Iterator[Workload]:
    chunks = partial(shapes.stream, shape, size, seed)
    if not has_labels:
        return map(Workload, chunks())
    greatest = max(max(chunk.source.max(), chunk.target.max()) for chunk in chunks())
    labels = with_labels(shapes.Columns(*np.full((4, 1), greatest))).labels
    return (with_labels(chunk, labels) for chunk in chunks())


@contextmanager
def _serving(folder: Path) -> Iterator[str]:
    """In a process of its own, which does not share the client's interpreter."""
    command = [sys.executable, "-m", "tools.range_server", str(folder), "--delay", str(DELAY)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


@contextmanager
def _counting_rounds() -> Iterator[list[int]]:
    """Ours: one to open a file, and one for each set of requests that fills the connections."""
    rounds, begin, read_all = [], RemoteFile.__init__, RemoteFile.read_all

    def opening(file: RemoteFile, url: Any) -> None:
        rounds.append(1)
        begin(file, url)

    def reading(file: RemoteFile, spans: list) -> list[bytes]:
        rounds.append(-(-len(spans) // file.url.client.options.connections))
        return read_all(file, spans)

    with mock.patch.multiple(RemoteFile, __init__=opening, read_all=reading):
        yield rounds


class Trial(NamedTuple):
    report: Report
    name: str
    server: str
    store: Path
    repeats: int
    targets: Targets | None

    def rows(self, system: str, opener: Callable, probes: dict[str, list]) -> Iterator[dict]:
        """A first query, and a batch, include opening."""
        local, open = Ours("", self.store), partial(opener, self.server, self.store)

        def cost(reader: Callable, side: str, vertices: list, at: Any) -> dict[str, float]:
            answer, found = self._measure(lambda: reader().neighbors(side, vertices, at))
            if answer != local.neighbors(side, vertices, at):
                self.report.wrong_answer(f"{self.name}, {system}, {side}")
            return found

        for side in ("out", "in"):
            firsts, further = probes[side][: 4 * self.repeats], probes[side][-8 * self.repeats :]
            costs = [cost(open, side, [vertex], at) for vertex, at in firsts]
            yield self._row(system, f"open, {side}", costs, rounds="first_rounds", KiB="first_kib")
            (reader := open()).neighbors(side, [firsts[0][0]], firsts[0][1])
            costs = [cost(lambda r=reader: r, side, [vertex], at) for vertex, at in further]
            yield self._row(system, f"further, {side}", costs, KiB="further_kib")
        vertices, at = sorted({vertex for vertex, _ in probes["out"][:BATCH]}), probes["out"][0][1]
        costs = [cost(open, "out", vertices, at)]
        yield self._row(system, f"open, batch of {BATCH:,}", costs, rounds="batch_rounds")
        if opener is Ours:
            seeds, before = zip(*probes["out"][:SEEDS], strict=True)
            costs = [self._measure(lambda: open().graph.sample_hops(seeds, before, FANOUTS))[1]]
            yield self._row(system, f"open, two hops from {SEEDS}", costs, rounds="batch_rounds")

    def _measure(self, action: Callable[[], Any]) -> tuple[Any, dict[str, float]]:
        urllib3.request("GET", self.server + LOG)
        began = time.perf_counter()
        with _counting_rounds() as rounds:
            answer = action()
        seconds = time.perf_counter() - began
        served = json.loads(urllib3.request("GET", self.server + LOG).data)
        counts = {"requests": served["requests"], "rounds": sum(rounds), "seen": served["rounds"]}
        return answer, counts | {"KiB": served["bytes"] / 1024, "ms": 1000 * seconds}

    def _row(self, system: str, query: str, costs: list[dict], **bounds: str) -> dict[str, Any]:
        means = {key: float(np.mean([cost[key] for cost in costs])) for key in costs[0]}
        row = {"system": system, "query": query, **means}
        row["rounds"] = row["rounds"] if system == "tgstore" else None
        row["most KiB"] = max(cost["KiB"] for cost in costs) if len(costs) > 1 else None
        for key, bound in bounds.items() if system == "tgstore" and self.targets else ():
            name, most = f"{self.name}, {query}, {key}", getattr(self.targets, bound)
            row[f"{key} target"] = self.report.at_most(name, means[key], most)
        return row


def _compare_checked(
    settings: Settings, report: Report, name: str, store: Path, probes: dict[str, list]
) -> None:
    """On the local file, once the probes' pages are checked."""
    graphs = {"plain": tgstore.open(store), "on-read": tgstore.open(store, verify="on-read")}
    rows = []
    for query in ("out", "in", "has_edge", "activated"):
        calls = {way: graph_call(graph, query) for way, graph in graphs.items()}
        for call, probe in product(calls.values(), probes[query]):
            call(*probe)
        timings = timing.race(calls, probes[query], settings.box or 1, settings.rounds)
        plain, checked = (each.mean(*timings.values()) * 1e6 for each in timings.values())
        verdict = report.at_most(f"{name}, on-read, {query}", checked / plain, CHECKED_TARGET)
        costs = {"plain µs": plain, "on-read µs": checked, "ratio": checked / plain}
        rows.append({"query": query, **costs, "target": verdict})
    report.table(f'{name}: verify="on-read" on the local file', rows)
