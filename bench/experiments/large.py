"""Large answers and totals beside DuckDB, and on two threads against one."""

import statistics
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple
from unittest import mock

import duckdb
import numpy as np

import tgstore
from bench import layouts
from bench.layouts import JUDGED
from bench.report import Report
from bench.settings import Settings, Subject, build, chosen
from bench.timing import fastest, fingerprint, race, unchecked
from tgstore.threads import Threads

SHARE, BOX, SOME, WINDOWS = 10, 1.5, 1000, 365
MEAN_TARGET, THREADS_TARGET = 6, 1.6
IN_THE_MEAN = ("snapshot-during", "snapshot", "contacts", "count")
COPIES = {"by_source": "u, v, s, e", "by_start": "s, u, v, e", "by_target": "v, s"}
ACTIVE = "s < {b} AND s >= {a} - {longest} AND (e > {a} OR s >= {a})"


class Probe(NamedTuple):
    a: int
    b: int
    u: int
    some: np.ndarray
    sides: np.ndarray


class Question(NamedTuple):
    """`order` is what it takes for `sql` to give tgstore's order."""

    ask: Callable[..., Any]
    sql: str = ""
    order: str = ""
    target: float = 1


def _columns(c: tgstore.Contacts) -> tuple:
    return c.source, c.target, c.start, c.end


def _weighted(edges: np.ndarray, weights: np.ndarray) -> tuple:
    return *edges.T, weights


def _nonzero(vertices: np.ndarray, totals: np.ndarray) -> tuple:
    return vertices[totals > 0], totals[totals > 0]


ROWS = "FROM {copy} WHERE " + ACTIVE
LARGE = {
    "snapshot-during": Question(
        lambda g, p, **k: g.snapshot(during=p[:2], **k), f"SELECT DISTINCT u, v {ROWS}", "u, v", 3
    ),
    "snapshot": Question(
        lambda g, p, **k: g.snapshot(**k), "SELECT DISTINCT u, v FROM {copy}", "u, v", 3
    ),
    "contacts": Question(
        lambda g, p, **k: _columns(g.contacts(during=p[:2], **k)),
        f"SELECT u, v, s, e {ROWS}",
        COPIES["by_source"],
        3,
    ),
    "count": Question(
        lambda g, p, **k: _weighted(*g.weighted_snapshot(during=p[:2], **k)),
        f"SELECT u, v, count(*) {ROWS} GROUP BY u, v",
        "u, v",
        3,
    ),
    "time": Question(
        lambda g, p, **k: _columns(g.contacts(during=p[:2], order="time", **k)),
        f"SELECT u, v, s, e {ROWS}",
        COPIES["by_start"],
        0.6,
    ),
    "activated": Question(lambda g, p, **k: g.activated(during=p[:2], **k)),
    "scan": Question(lambda g, p, **k: sum(map(len, g.iter_contacts(**k)))),
    "view": Question(lambda g, p, **k: g.where(during=p[:2], **k).num_contacts),
}
SUM = ("sum", "w")
TOTALS = {
    "all-totals": Question(
        lambda g, p: _nonzero(g.vertices(), g.degree(None, "out", weight=SUM, during=p[:2])),
        f"SELECT u, sum(w)::BIGINT {ROWS} GROUP BY u",
    ),
    "all-float-totals": Question(
        lambda g, p: _nonzero(
            g.vertices(), g.degree(None, "out", weight=("sum", "x"), during=p[:2])
        ),
        f"SELECT u, sum(x) {ROWS} GROUP BY u",
    ),
    "some-totals": Question(
        lambda g, p: _nonzero(p.some, g.degree(p.some, "out", weight=SUM, during=p[:2])),
        f"SELECT u, sum(w)::BIGINT {ROWS} AND u IN (FROM some_vertices) GROUP BY u",
    ),
    "one-total": Question(
        lambda g, p: ([g.degree(p.u, "out", weight=SUM, during=p[:2])],),
        f"SELECT coalesce(sum(w), 0)::BIGINT {ROWS} AND u = {{u}}",
    ),
    "edge-weights": Question(
        lambda g, p: _weighted(*g.weighted_snapshot(SUM, p.u, during=p[:2])),
        f"SELECT u, v, sum(w)::BIGINT {ROWS} AND u = {{u}} GROUP BY u, v",
    ),
    "touching": Question(
        lambda g, p: _columns(g.contacts(touching=p.u, during=p[:2])),
        (
            f"SELECT u, v, s, e FROM by_source WHERE u = {{u}} AND {ACTIVE} UNION ALL "
            f"SELECT u, v, s, e FROM by_target WHERE v = {{u}} AND u <> v AND {ACTIVE}"
        ),
    ),
    "series": Question(
        lambda g, p: (p.sides, g.count(at=p.sides)),
        (
            # Each contact adds one from its first window on, and takes one off after its last.
            "WITH steps AS (SELECT greatest(ceil((s - {first}) / {step}), 0)::INTEGER AS k, "
            "count(*) AS n FROM by_start GROUP BY k UNION ALL SELECT greatest(ceil((greatest(e, "
            "s + 1) - {first}) / {step}), 0)::INTEGER AS k, -count(*) FROM by_start GROUP BY k) "
            "SELECT {first} + range * {step}, sum(n)::BIGINT FROM range({windows}) JOIN steps "
            "ON k <= range GROUP BY range"
        ),
    ),
}


def run(settings: Settings, report: Report) -> None:
    leads = []
    for subject in settings.graphs(settings.generated(["comm", "ba", "wiki"])):
        columns, rng = subject.workload.columns, np.random.default_rng(settings.seed)
        data = columns._asdict() | {"w": rng.integers(1, 100, len(columns.start))}
        data["x"] = rng.integers(1, 2**30, len(columns.start)) / 1024  # sums are exact in any order
        probes = [_probe(subject, rng) for _ in range(3 * settings.rounds + 1)]
        with settings.scratch() as folder, _database(data) as database:
            peer = partial(_ask_duckdb, database, int((columns.end - columns.start).max()))
            for layout, options in layouts.options_of(settings.layouts or [JUDGED]).items():
                name = f"{subject.name}, {layout}"
                for questions, kept in (LARGE, []), (TOTALS, ["w", "x"]):
                    if not (asked := chosen(settings.queries, questions)):
                        continue
                    given = data if kept else columns
                    build(given, folder / "g.tgs", attributes=kept, **options)
                    with tgstore.open(folder / "g.tgs") as graph:
                        graph.preload()
                        race_one = partial(_row, settings, report, name, graph, peer, probes)
                        rows = [race_one(query, questions[query], layout) for query in asked]
                    leads += [
                        r["×"] for r in rows if layout == JUDGED and r["query"] in IN_THE_MEAN
                    ]
                    report.table(f"{name}: {'totals' if kept else 'large answers'}", rows)
    if leads:
        mean = statistics.geometric_mean(leads)
        target = report.at_least("geometric mean", mean, MEAN_TARGET)
        report.table("Geometric mean", [{"cells": len(leads), "×": mean, "target": target}])


def _probe(subject: Subject, rng: np.random.Generator) -> Probe:
    """The window has a tenth of the starts."""
    source, _, start, _ = subject.workload.columns
    share = rng.uniform(0, 1 - 1 / SHARE)
    a, b = np.quantile(start[:: len(start) // 50_000 + 1], [share, share + 1 / SHARE]).astype(int)
    some = np.unique(rng.choice(source, SOME))
    sides = start.min() + max(np.ptp(start) // WINDOWS, 1) * np.arange(WINDOWS)
    return Probe(int(a), int(max(b, a + 1)), int(rng.choice(source)), some, sides)


def _database(data: dict) -> Any:
    """In RAM and compressed, as it would be in a file whose blocks are all in its pool."""
    database = duckdb.connect()
    database.execute("ATTACH ':memory:' AS copies (COMPRESS); USE copies")
    integers = [name for name in data if name != "x"]
    narrow = all(abs(data[name]).max() < 2**31 for name in integers)
    terms = ", ".join(
        f'"{name}"::{"INTEGER" if narrow else "BIGINT"} AS {short}'
        for name, short in zip(integers, "uvsew", strict=True)
    )
    database.register("given", data)
    for name, order in COPIES.items():
        database.execute(f"CREATE TABLE {name} AS SELECT {terms}, x FROM given ORDER BY {order}")
    database.execute("CHECKPOINT")
    return database


def _ask_duckdb(database: Any, longest: int, sql: str, copy: str, *probe: Any) -> dict:
    a, b, u, some, sides = probe
    if "some_vertices" in sql:
        database.register("some_vertices", {"u": some})
    steps = {"first": sides[0], "step": sides[1] - sides[0], "windows": len(sides)}
    text = sql.format(copy=copy, a=a, b=b, u=u, longest=longest, **steps)
    return database.execute(text).fetchnumpy()


def _plans(peer: Callable, question: Question, in_order: bool) -> dict[str, Callable]:
    """A plain scan keeps the order of its copy, and so may need no sort."""
    plans, sql = {}, question.sql
    for copy in ("by_source", "by_start") if "{copy}" in sql else ("by_source",):
        is_plain = "GROUP" not in sql and "DISTINCT" not in sql
        needs_sort = in_order and not (is_plain and COPIES[copy] == question.order)
        plans[copy] = partial(peer, sql + f" ORDER BY {question.order}" * needs_sort, copy)
    return plans


def _digest(answer: Any) -> Any:
    if isinstance(answer, tuple):
        answer = dict(enumerate(answer))
    return answer if isinstance(answer, int) else fingerprint(answer)


def _row(
    settings: Settings,
    report: Report,
    name: str,
    graph: tgstore.Graph,
    peer: Callable,
    probes: list[Probe],
    query: str,
    question: Question,
    layout: str,
) -> dict:
    def ours(*probe: Any, **options: Any) -> Any:
        return question.ask(graph, Probe(*probe), **options)

    box, (trial, *probes) = settings.box or BOX, probes
    calls: dict[str, Callable] = {"tgstore": ours}
    if query in LARGE:
        calls |= {f"threads={threads}": partial(ours, threads=threads) for threads in (1, 2)}
        calls["twice"] = partial(_twice_at_once, calls["threads=1"])
    if question.sql:
        for rival in ("duckdb", "unsorted") if question.order else ("duckdb",):
            plans = _plans(peer, question, rival == "duckdb" and bool(question.order))
            calls[rival] = plans[fastest(plans, [trial], box / 4)]
    if len({_digest(call(*trial)) for call in calls.values()}) > 1:
        report.wrong_answer(f"{name}, {query}: the answers differ")
    timings = race(calls, probes, box, settings.rounds, unchecked)
    own, cell = timings["tgstore"], f"{name}, {query}"
    row = {"query": query, "ms": 1e3 * own.mean()}
    if question.sql:
        row |= {"duckdb ms": 1e3 * timings["duckdb"].mean(own), "×": timings["duckdb"].over(own)}
        if layout == JUDGED:
            row["target"] = report.at_least(cell, row["×"], question.target)
    if "unsorted" in timings:
        row["× if it need not sort"] = timings["unsorted"].over(own)
    if query in LARGE:
        row["two threads"] = gain = timings["threads=1"].over(timings["threads=2"])
        row["their target"] = report.at_least(f"{cell} on two threads", gain, THREADS_TARGET)
        row["two calls at once"] = 2 * timings["threads=1"].over(timings["twice"])
        alone = _seconds_alone(partial(calls["threads=2"], *probes[0]))
        row["serial %"] = 100 * alone / timings["threads=1"].rounds[0][0]
    return row


def _twice_at_once(call: Callable, *probe: Any) -> Any:
    """Two threads that share nothing show what the machine's second core is worth for this work."""
    with Threads() as pool:
        other = pool.submit(call, *probe)
        answers = call(*probe), other.result()
    return answers[0]


def _seconds_alone(call: Callable) -> float:
    """The least time, in a few calls, for which the caller had started no other thread."""
    enter, leave, shared = Threads.__enter__, Threads.__exit__, [0.0]

    def entered(pool: Threads) -> Threads:
        shared[0] -= perf_counter()
        return enter(pool)

    def left(pool: Threads, *error: Any) -> None:
        leave(pool, *error)
        shared[0] += perf_counter()

    times = []
    with mock.patch.multiple(Threads, __enter__=entered, __exit__=left):
        for _ in range(3):
            shared[0], began = 0.0, perf_counter()
            answer = call()
            times.append(perf_counter() - began - shared[0])
            del answer
    return min(times)
