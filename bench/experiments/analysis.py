"""All degrees and a weighted snapshot beside DuckDB, and a stream in order of time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import tgstore
from bench import layouts
from bench.layouts import JUDGED
from bench.peers import loading
from bench.peers.duckdb import DuckDB
from bench.report import Report
from bench.settings import Settings, Subject, chosen
from bench.timing import best_of, fastest, fingerprint, race

WINDOWED = ("degree", "count", "duration")
SHARE, PROBES_A_ROUND, BOX = 10, 3, 1.5
DUCKDB_TARGET, STREAM_TARGET = 1, 1 / 3

_BOTH_WAYS = "SELECT unnest([u, v]) AS x, unnest([v, u]) AS y FROM {rows}"
_PAIRS = "SELECT DISTINCT least(u, v) AS a, greatest(u, v) AS b FROM {rows}"
SQL = {
    "degree": {
        "count distinct": f"SELECT x, count(DISTINCT y) FROM ({_BOTH_WAYS}) GROUP BY x",
        "pairs first": f"WITH p AS MATERIALIZED ({_PAIRS}) SELECT x, count(*) FROM "
        "(SELECT a AS x FROM p UNION ALL SELECT b FROM p WHERE a <> b) GROUP BY x",
    },
    "count": {"": "SELECT u, v, count(*) FROM {rows} GROUP BY u, v"},
    "duration": {
        "": "SELECT u, v, sum(least(e, {{1}}) - greatest(s, {{0}}))::BIGINT FROM {rows} "
        "GROUP BY u, v"
    },
}


class _DuckDB(DuckDB):
    def plans(self, query: str) -> dict[str, Callable]:
        plans = {}
        for order in ("by_start", "by_end", "by_edge"):
            (where,) = self._lengths.conditions("snapshot-during", order, ["{0}", "{1}"]).values()
            for name, sql in SQL[query].items():
                text = sql.format(rows=f"{order} WHERE {where}")
                plans[f"{order} {name}".strip()] = partial(self._columns, text)
        return plans


def run(settings: Settings, report: Report) -> None:
    options = layouts.options_of(settings.layouts or [JUDGED])
    for subject in settings.graphs(settings.generated(["comm", "ba", "wiki"])):
        with layouts.stores(settings, subject.workload, options) as stores:
            graphs = {layout: store.graph for layout, store in stores.items()}
            rows = _against_duckdb(settings, report, subject, graphs)
            report.table(f"{subject.name}: ms for a tenth of the lifetime", rows)
            if chosen(settings.queries, ["scan"]):
                rows = [_streams(settings, report, subject, *pair) for pair in graphs.items()]
                report.table(f"{subject.name}: ns a contact of iter_contacts", rows)


def _ask(graph: tgstore.Graph, query: str, a: int, b: int) -> Any:
    if query == "degree":
        return graph.degree(during=(a, b))
    return graph.weighted_snapshot(query, during=(a, b))


def _digest(vertices: np.ndarray, answer: Any) -> tuple[int, bytes]:
    """DuckDB leaves out the vertices that have no neighbour."""
    if isinstance(answer, np.ndarray):
        answer = np.column_stack([vertices, answer])[answer > 0]
    return fingerprint(np.column_stack(answer) if isinstance(answer, tuple) else answer)


def _windows(graph: tgstore.Graph, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    first, last = graph.lifetime
    size = max((last - first) // SHARE, 1)
    return [(a, a + size) for a in rng.integers(first, last - size + 1, count).tolist()]


def _against_duckdb(
    settings: Settings, report: Report, subject: Subject, graphs: dict[str, tgstore.Graph]
) -> list[dict]:
    if not (queries := chosen(settings.queries, WINDOWED)):
        return []
    path, box, rows = subject.file(".duckdb"), settings.box or BOX, []
    loading.write("duckdb", subject.workload, path, settings.reuse)
    peer, rng = _DuckDB(subject.workload, path), np.random.default_rng(settings.seed)
    some = next(iter(graphs.values()))
    for query in queries:
        plans = peer.plans(query)
        plan = fastest(plans, _windows(some, 1, rng), box / 4)
        rivals = {layout: partial(_ask, graph, query) for layout, graph in graphs.items()}
        probes = _windows(some, PROBES_A_ROUND * settings.rounds, rng)
        for rival in rivals.values():
            rival(*probes[0])
        digest = partial(_digest, some.vertices())
        timings = race(rivals | {"duckdb": plans[plan]}, probes, box, settings.rounds, digest)
        duckdb = timings.pop("duckdb")
        for layout, timing in timings.items():
            if timing.differences(duckdb):
                report.wrong_answer(f"{subject.name}, {query}: {layout} and duckdb differ")
            row = {"query": query, "layout": layout, "results": round(timing.results())}
            row |= {"ms": 1e3 * timing.mean(duckdb), "duckdb ms": 1e3 * duckdb.mean(timing)}
            row |= {"its plan": plan, "×": duckdb.over(timing)}
            if layout == JUDGED:
                row["target"] = report.at_least(f"{subject.name}, {query}", row["×"], DUCKDB_TARGET)
            rows.append(row)
    peer.close()
    return rows


def _streams(
    settings: Settings, report: Report, subject: Subject, layout: str, graph: tgstore.Graph
) -> dict:
    def stream(order: str) -> int:
        return sum(map(len, graph.iter_contacts(order=order)))

    columns = subject.workload.columns
    expected, done = np.lexsort((columns.end, columns.target, columns.source, columns.start)), 0
    for batch in graph.iter_contacts(order="time"):
        rows, done = expected[done : done + len(batch)], done + len(batch)
        if not all(np.array_equal(batch[n], c[rows]) for n, c in columns._asdict().items()):
            done = -1
            break
    if done != len(expected):
        report.wrong_answer(f"{subject.name}: {layout} is not in order of time")
    seconds = best_of({o: partial(stream, o) for o in ("source", "time")}, settings.rounds)
    row: dict = {"layout": layout}
    row |= {f"by {order}": 1e9 * taken / len(expected) for order, taken in seconds.items()}
    row["×"] = seconds["source"] / seconds["time"]
    if layout == JUDGED:
        row["target"] = report.at_least(f"{subject.name}, order of time", row["×"], STREAM_TARGET)
    return row
