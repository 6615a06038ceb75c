"""Each layout beside SQLite, DuckDB and Parquet, and on request Raphtory and NumPy arrays."""

import statistics
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np

from bench import earlier, layouts
from bench.layouts import JUDGED, Built
from bench.peers import loading
from bench.plots import Points, size_against_time
from bench.queries import QUERIES, draw, graph_call
from bench.report import Report, say
from bench.settings import Settings, Subject, chosen
from bench.timing import Timing, fastest, fingerprint, race, unchecked
from bench.workloads import REAL_FILES

GRAPHS = ("comm", "ba", "wiki", "ba-u200", "ba-labelled", *REAL_FILES)
# A speed-up is against the faster of these.
RIVALS = ("sqlite", "duckdb")
TARGETS = {
    "out": 2.5,
    "in": 2.5,
    "has_edge": 1.5,
    "activated": 1.5,
    "deactivated": 1.5,
    "snapshot": 2,
}
LABELLED_TARGETS = {"out": 1.5, "in": 1.5, "has_edge": 1}
MEAN_TARGET, SCAN_TARGET, COST_TARGET, THREADS_TARGET = 3.5, 0.25, 2, 1.6
PROBES_A_ROUND, TRIAL_PROBES, BATCH = 1000, 2000, 20_000
BOX, TRIAL_SHARE, TIMED_BUILDS = 0.5, 0.15, 2


def run(settings: Settings, report: Report) -> None:
    before = earlier.read(settings.before) if settings.before else None
    # layout -> its speed-ups in the cells that have a target
    judged: dict[str, list[float]] = defaultdict(list)
    means, panels = [], {}
    for graph in settings.graphs(GRAPHS):
        leads, points = _compare(settings, report, graph)
        if points:
            panels[graph.name] = points
        if leads:
            means.append({"graph": graph.name} | _means(leads))
        if graph.shape not in REAL_FILES:
            for layout, ratios in leads.items():
                judged[layout] += ratios
    if judged:
        row = {"graph": "all generated graphs"} | _means(judged)
        # The target is for every cell, not for a selection.
        whole = set(GRAPHS) - set(REAL_FILES) == set(settings.shapes or GRAPHS) - set(REAL_FILES)
        if JUDGED in row and whole and chosen(settings.queries, TARGETS) == list(TARGETS):
            row["target"] = report.at_least("geometric mean", row[JUDGED], MEAN_TARGET)
        means.append(row)
    report.table("Geometric mean of the speed-ups that have a target", means)
    if before is not None:
        earlier.compare(before, report)
    if panels:
        path = settings.out / "size-against-time.png"
        try:
            size_against_time(panels, path)
            report.note(f"The picture of size against time: {path}")
        except ImportError as error:
            report.note(f"Left out the picture: {error}. Install the `bench` extra.")


def _means(leads: dict[str, list[float]]) -> dict[str, Any]:
    means = {layout: statistics.geometric_mean(ratios) for layout, ratios in leads.items()}
    return {"cells": max(map(len, leads.values())), **means}


def _compare(settings: Settings, report: Report, graph: Subject) -> tuple[dict, Points]:
    timed = bool(chosen(settings.queries, ["build"]))
    builds = min(TIMED_BUILDS, settings.rounds) if timed else 0
    with ExitStack() as opened:
        say(f"{graph.name}: building")
        options = layouts.options_of(settings.layouts)
        stores = opened.enter_context(layouts.stores(settings, graph.workload, options, builds))
        costs = {
            name: loading.Cost(store.size, store.seconds if timed else None)
            for name, store in stores.items()
        }
        peers = {}
        for peer in chosen(settings.peers or list(loading.ON_DISK), loading.PEERS):
            if not loading.suits(peer, graph.workload):
                report.note(f"Left out {peer} on {graph.name}, which has labels or events.")
                continue
            say(f"{graph.name}: loading {peer}")
            try:
                file = graph.file(f".{peer}")
                loaded, costs[peer] = loading.load(peer, graph.workload, file, settings.reuse)
                peers[peer] = opened.enter_context(closing(loaded))
            except ImportError as error:
                report.note(f"Left out {peer}: {error}. Install the `bench` extra.")
        contest = _Contest(settings, report, graph, stores, peers)
        contest.queries()
        if chosen(settings.queries, ["scan"]):
            contest.scan()
        if chosen(settings.queries, ["batch"]):
            contest.batches()
    bits = _costs(report, graph, costs)
    if not contest.seconds:
        return contest.leads, {}
    micros = {name: 1e6 * statistics.geometric_mean(s) for name, s in contest.seconds.items()}
    return contest.leads, {
        name: (*sizes, micros.get(name)) for name, sizes in bits.items() if sizes[0]
    }


class _Contest:
    """Every system on one graph."""

    def __init__(
        self,
        settings: Settings,
        report: Report,
        graph: Subject,
        stores: dict[str, Built],
        peers: dict,
    ) -> None:
        self._settings, self._report, self._peers = settings, report, peers
        self._name, self._workload = graph.name, graph.workload
        self._graphs = {layout: store.graph for layout, store in stores.items()}
        self._box = settings.box or BOX
        self._targets = LABELLED_TARGETS if graph.workload.labelled else TARGETS
        # Each layout's speed-ups that have a target; each system's times for the paper's queries.
        self.leads: dict[str, list[float]] = defaultdict(list)
        self.seconds: dict[str, list[float]] = defaultdict(list)

    def _best_plans(self, query: str, trial: list[tuple]) -> tuple[dict[str, Callable], dict]:
        calls, names = {}, {}
        for peer, loaded in self._peers.items():
            if plans := loaded.plans(query):
                names[peer] = fastest(plans, trial, self._box * TRIAL_SHARE)
                calls[peer] = plans[names[peer]]
        return calls, names

    def queries(self) -> None:
        seed, rounds = self._settings.seed, self._settings.rounds
        drawn = draw(self._workload, seed, PROBES_A_ROUND * rounds)
        trials = draw(self._workload, [seed, 1], TRIAL_PROBES)
        table, plans = [], []
        for query in chosen(self._settings.queries, QUERIES):
            if not (drawn[query] and trials[query]):
                continue
            calls = {layout: graph_call(graph, query) for layout, graph in self._graphs.items()}
            # The layouts get the warm-up that the trial gives the peers, after any compiling.
            for call in calls.values():
                call(*trials[query][0])
            race(calls, trials[query], self._box * TRIAL_SHARE, 1, unchecked)
            theirs, names = self._best_plans(query, trials[query])
            timings = race(calls | theirs, drawn[query], self._box, rounds)
            table.append(self._row(query, timings))
            if names:
                plans.append({"query": query, **names})
        self._report.table(f"{self._name}: µs a query, and each layout's speed-up", table)
        self._report.table(f"{self._name}: the plans that won their trials", plans)

    def _row(self, query: str, timings: dict[str, Timing]) -> dict[str, Any]:
        first = next(iter(self._graphs))
        row: dict[str, Any] = {"query": query, "results": timings[first].results()}
        for system, timing in timings.items():
            row[system] = 1e6 * timing.mean()
            if query in TARGETS:
                self.seconds[system].append(timing.mean())
            if differences := timing.differences(timings[first]):
                share = f"{query}, {differences} of {timing.count(timings[first])}"
                if system == "raphtory":
                    self._report.note(f"Raphtory fuses overlapping contacts, and differs: {share}.")
                else:
                    self._report.wrong_answer(f"{self._name}: {first} and {system} differ, {share}")
        rivals = [timings[peer] for peer in RIVALS if peer in timings]
        for layout in self._graphs if rivals else ():
            row[f"{layout} ×"] = lead = min(rival.over(timings[layout]) for rival in rivals)
            if query in self._targets:
                self.leads[layout].append(lead)
        if f"{JUDGED} ×" in row and query in self._targets:
            cell = f"{self._name}, {query}"
            row["target"] = self._report.at_least(cell, row[f"{JUDGED} ×"], self._targets[query])
        return row

    def scan(self) -> None:
        calls = {layout: partial(_scan, graph) for layout, graph in self._graphs.items()}
        for graph in self._graphs.values():
            next(graph.iter_contacts())
        theirs, plans = self._best_plans("scan", [()])
        # A scan is long, so its box is too.
        timings = race(calls | theirs, [()], 2 * self._box, self._settings.rounds, int)
        contacts, table = len(self._workload.columns.start), []
        for system, timing in timings.items():
            if timing.answers[0] != [contacts]:
                self._report.wrong_answer(f"{self._name}: a scan of {system} miscounts")
            row = {"system": system, "ms": 1e3 * timing.mean(), "plan": plans.get(system)}
            if system in calls and "parquet" in timings:
                row["of Parquet's speed"] = share = timings["parquet"].over(timing)
                if system == JUDGED:
                    row["target"] = self._report.at_least(f"{self._name}, scan", share, SCAN_TARGET)
            table.append(row)
        self._report.table(f"{self._name}: a full scan on one thread", table)

    def batches(self) -> None:
        workload, rounds, table = self._workload, self._settings.rounds, []
        source, target, start, _ = workload.columns
        rng = np.random.default_rng(self._settings.seed)
        for query, vertices in (("out", source), ("in", target)):
            own, other = rng.integers(0, len(start), (2, rounds + 1, min(BATCH, len(start))))
            other[:, ::2] = own[:, ::2]
            warm_up, *probes = zip(
                workload.vertices(vertices[own]), workload.times(start[other]), strict=True
            )
            join = {}
            if "duckdb" in self._peers:
                plans = self._peers["duckdb"].batch_plans(query)
                join["duckdb"] = plans[fastest(plans, [warm_up], self._box)]
            for layout, graph in self._graphs.items():
                many = getattr(graph, f"{query}_neighbors_many")
                calls = {str(threads): partial(_batch, many, threads) for threads in (1, 2)}
                cell = f"{self._name}, {layout}, {query} on two threads"
                if not all(map(np.array_equal, *(call(*warm_up) for call in calls.values()))):
                    self._report.wrong_answer(f"{cell}: a batch differs")
                if join and _pairs(*calls["1"](*warm_up)) != fingerprint(join["duckdb"](*warm_up)):
                    self._report.wrong_answer(f"{cell}: DuckDB's join differs")
                one, two, *joined = race(
                    calls | join, probes, self._box, rounds, unchecked
                ).values()
                unit = 1e6 / own.shape[1]
                row = {"query": query, "layout": layout, "one thread": unit * one.mean(two)}
                row |= {"two threads": unit * two.mean(one), "speed-up": one.over(two)}
                for timing in joined:
                    row |= {"DuckDB's join": unit * timing.mean(two), "lead": timing.over(two)}
                if layout == "default":
                    row["target"] = self._report.at_least(cell, one.over(two), THREADS_TARGET)
                table.append(row)
        self._report.table(f"{self._name}: µs a query in a batch of {own.shape[1]:,}", table)


def _scan(graph: Any) -> int:
    return sum(map(len, graph.iter_contacts()))


def _batch(many: Callable, threads: int, vertices: np.ndarray, instants: np.ndarray) -> Any:
    return many(vertices, at=instants, threads=threads)


def _pairs(offsets: np.ndarray, values: np.ndarray) -> tuple[int, bytes]:
    return fingerprint({0: np.arange(len(offsets) - 1).repeat(np.diff(offsets)), 1: values})


def _costs(report: Report, graph: Subject, costs: dict[str, loading.Cost]) -> dict[str, Any]:
    """Report space and build time, and return each system's bits a contact, whole and alone."""
    unit, default, table = 8 / len(graph.workload.columns.start), costs.get("default"), []
    for system, (size, seconds, table_size) in costs.items():
        row = {"system": system, "bits a contact": size and unit * size}
        row |= {"table alone": table_size and unit * table_size, "build s": seconds}
        if default and system in layouts.LAYOUTS:
            ratios = {"size": size / default.size, "build": seconds and seconds / default.seconds}
            for measure, ratio in ratios.items():
                row[f"{measure} / default's"] = ratio
                if system == JUDGED and ratio:
                    cell = f"{graph.name}, {measure}"
                    row[f"{measure} target"] = report.at_most(cell, ratio, COST_TARGET)
        table.append(row)
    report.table(f"{graph.name}: space and build time", table)
    return {row["system"]: (row["bits a contact"], row["table alone"]) for row in table}
