"""Open an uncached file and ask one neighbour query, beside SQLite."""

import mmap
import sqlite3
import statistics
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import tgstore
from bench import budgeted, pagecache, shapes
from bench.experiments import scale
from bench.peers.sqlite import BULK_LOAD, insert
from bench.queries import draw, graph_call
from bench.report import Report, say, short
from bench.settings import CannotRun, Settings, chosen
from bench.timing import fingerprint

OUT_NEIGHBORS = "SELECT DISTINCT v FROM c WHERE u = ?1 AND s <= ?2 AND e > ?2"
CONTACTS = range(30, 41)
PROBES = 15
TARGET_MB = 4
# Read-ahead goes on after a query returns, and its pages count too.
SETTLE_SECONDS = 0.05


def run(settings: Settings, report: Report) -> None:
    for shape in settings.shapes or ["wiki"]:
        for size in settings.sizes or scale.SIZES[-1:]:
            _compare(settings, report, shape, size)


def _compare(settings: Settings, report: Report, shape: str, size: int) -> None:
    name = f"{shapes.label(shape)}, {short(size)}"
    path, table = budgeted.store_path(settings, shape, size), []
    if not path.exists():
        budgeted.measure(settings, shape, size, settings.memory or scale.MEMORY)
    head = next(shapes.stream(shape, size, settings.seed))
    drawn = draw(head, settings.seed)
    for query in chosen(settings.queries, ["out", "in"]):
        probes = _probes(path, query, drawn[query])
        row, answers = _cold(path, partial(_ask_store, path, query), probes)
        verdict = report.at_most(f"{name}, {query}, MB read", row["most MB"], TARGET_MB)
        table.append({"system": "tgstore", "query": query, **row, "target": verdict})
        if query == "out" and chosen(settings.peers, ["sqlite"]):
            database = _database(path)
            for system, mapped in (("SQLite, mmap", True), ("SQLite, read", False)):
                row, theirs = _cold(database, partial(_ask_sqlite, database, mapped), probes)
                table.append({"system": system, "query": query, **row})
                if theirs != answers:
                    report.wrong_answer(f"{name}: tgstore and {system} differ")
    report.table(f"{name}: open and one query on an evicted file (medians)", table)


def _probes(path: Path, query: str, drawn: list[tuple]) -> list[tuple]:
    role, probes = "source" if query == "out" else "target", {}
    with tgstore.open(path) as graph:
        for vertex, instant in drawn:
            if len(probes) < PROBES and graph.count(**{role: vertex}) in CONTACTS:
                probes[vertex] = instant
    if not probes:
        raise CannotRun("no drawn vertex has about 35 contacts; choose another shape")
    return list(probes.items())


def _database(store: Path) -> Path:
    """A table that is its own covering index, filled in order, which needs no sort."""
    path, unfinished = store.with_suffix(".sqlite"), store.with_suffix(".unfinished")
    if not path.exists():
        say("loading SQLite")
        unfinished.unlink(missing_ok=True)
        with closing(sqlite3.connect(unfinished)) as database, tgstore.open(store) as graph:
            database.executescript(
                BULK_LOAD + "CREATE TABLE c (u INT, v INT, s INT, e INT,"
                "PRIMARY KEY (u, v, s, e) ON CONFLICT IGNORE) WITHOUT ROWID"
            )
            for batch in graph.iter_contacts(batch_size=1 << 20):
                insert(database, (batch.source, batch.target, batch.start, batch.end))
            database.commit()
        unfinished.rename(path)
    return path


def _ask_store(path: Path, query: str, vertex: int, instant: int) -> Any:
    with tgstore.open(path) as graph:
        return graph_call(graph, query)(vertex, instant)


def _ask_sqlite(path: Path, mapped: bool, vertex: int, instant: int) -> Any:
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA mmap_size = {path.stat().st_size if mapped else 0}")
        return [row[0] for row in database.execute(OUT_NEIGHBORS, (vertex, instant))]


def _cold(path: Path, ask: Callable, probes: list[tuple]) -> tuple[dict, list]:
    seconds, pages, fetched, answers = [], [], [], []
    for probe in probes:
        # The code is warm; only the file is cold.
        answers.append(fingerprint(ask(*probe)))
        time.sleep(SETTLE_SECONDS)
        pagecache.evict(path)
        before, began = pagecache.bytes_read(), time.perf_counter()
        ask(*probe)
        seconds.append(time.perf_counter() - began)
        time.sleep(SETTLE_SECONDS)
        fetched.append(pagecache.bytes_read() - before)
        pages.append(pagecache.resident_pages(path))
    row = {
        "file MB": round(path.stat().st_size / 1e6),
        "vertices": len(probes),
        "ms": 1e3 * statistics.median(seconds),
        "pages": statistics.median_high(pages),
        "MB": statistics.median_high(fetched) / 1e6,
        "most MB": max(*fetched, mmap.PAGESIZE * max(pages)) / 1e6,
    }
    return row, answers
