"""Neighbour queries on an uncached file in each layout, beside SQLite."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import tgstore
from bench import layouts, shapes, uncached
from bench.peers.sqlite import BULK_LOAD, insert
from bench.queries import draw
from bench.report import Report, say, short
from bench.settings import Settings, build, chosen

SIZE = 30_000_000
MEMORY = "8GB"
TARGET_MB, FURTHER_TARGET = 4, 5


def run(settings: Settings, report: Report) -> None:
    for shape in settings.generated(["wiki"]):
        for size in settings.sizes or [SIZE]:
            with settings.scratch() as folder:
                _compare(settings, report, shape, size, folder)


def _compare(settings: Settings, report: Report, shape: str, size: int, folder: Path) -> None:
    name, paths, table = f"{shapes.label(shape)}, {short(size)}", {}, []
    for layout, options in layouts.options_of(settings.layouts).items():
        say(f"{name}: building {layout}")
        paths[layout] = folder / f"{layout}.tgs"
        chunks = map(tuple, shapes.stream(shape, size, settings.seed))
        build(chunks, paths[layout], memory=settings.memory or MEMORY, **options)
    any_store = next(iter(paths.values()))
    drawn = draw(next(shapes.stream(shape, size, settings.seed)), settings.seed)
    for query in chosen(settings.queries, ["out", "in"]):
        probes = uncached.choose_probes(any_store, query, drawn[query])
        systems = {key: (path, uncached.open_store) for key, path in paths.items()}
        if query == "out" and chosen(settings.peers, ["sqlite"]):
            database = settings.file(f"cold-{shape}-{size}-seed{settings.seed}.sqlite")
            if not (settings.reuse and database.exists()):
                _load_sqlite(any_store, folder / "unfinished.sqlite").replace(database)
            systems["sqlite"] = database, _open_sqlite
        answers = []
        for system, (path, opener) in systems.items():
            row, found = uncached.measure(path, partial(opener, path, query), probes)
            cell = f"{name}, {system}, {query}"
            answers = answers or found
            if found != answers:
                report.wrong_answer(f"{cell}: it differs from {next(iter(systems))}")
            if system in paths:
                row["MB target"] = report.at_most(f"{cell}, MB read", row["most MB"], TARGET_MB)
            if system == layouts.JUDGED:
                pages = row[uncached.FURTHER_PAGES]
                row["pages target"] = report.at_most(f"{cell}, pages", pages, FURTHER_TARGET)
            table.append({"system": system, "query": query, **row})
    report.table(f"{name}: queries on an evicted file (medians)", table)


def _load_sqlite(store: Path, path: Path) -> Path:
    """Only what out-neighbours need: a table without repeats, filled in order, with no index."""
    say("loading SQLite")
    with closing(sqlite3.connect(path)) as database, tgstore.open(store) as graph:
        database.executescript(
            BULK_LOAD + "CREATE TABLE c (u INT, v INT, s INT, e INT,"
            "PRIMARY KEY (u, v, s, e) ON CONFLICT IGNORE) WITHOUT ROWID"
        )
        for batch in graph.iter_contacts(batch_size=1 << 20):
            insert(database, (batch.source, batch.target, batch.start, batch.end))
        database.commit()
    return path


@contextmanager
def _open_sqlite(path: Path, _query: str) -> Iterator[Callable]:
    """Without mmap, whose read-ahead would fetch megabytes for each page."""
    sql = "SELECT DISTINCT v FROM c WHERE u = ?1 AND s <= ?2 AND e > ?2"
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        yield lambda *probe: [vertex for (vertex,) in database.execute(sql, probe)]
