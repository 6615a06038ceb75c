"""Reading a vertex table: one value, a batch beside SQLite, and a search by value beside DuckDB."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

import tgstore
from bench import pages
from bench.layouts import JUDGED, LAYOUTS
from bench.peers.sqlite import BULK_LOAD
from bench.report import Report, short
from bench.settings import Settings, build
from bench.timing import race, unchecked

SIZE, BATCH, PROBES_A_ROUND, BOX = 50_000_000, 1000, 2000, 0.5
ONE_TARGET = 5
NAMES = ("title", "kind", "size")


def run(settings: Settings, report: Report) -> None:
    for size in settings.sizes or [SIZE]:
        stem = settings.file(f"pages-{size}-seed{settings.seed}")
        store, lite, duck = (stem.with_suffix(end) for end in (".tgs", ".sqlite", ".duckdb"))
        if not (settings.reuse and duck.exists()):
            _load(pages.make(size, settings.seed), store, lite, duck)
        with (
            tgstore.open(store) as g,
            closing(sqlite3.connect(f"{lite.as_uri()}?immutable=1", uri=True)) as sqlite,
            closing(duckdb.connect(duck, read_only=True)) as database,
        ):
            g.preload()
            sqlite.executescript(f"PRAGMA mmap_size = {lite.stat().st_size}")
            sqlite.execute("SELECT sum(size) FROM p").fetchone()
            cells = _Cells(settings, report, g, f"{short(g.num_vertices)} pages")
            rows = [
                {"attribute": name}
                | cells.one(name)
                | cells.batch(name, sqlite)
                | cells.find(name, database)
                for name in NAMES
            ]
        report.table(f"{cells.name}: one value, a batch of {BATCH:,}, and finding by a value", rows)


def _load(made: pages.Pages, store: Path, lite: Path, duck: Path) -> None:
    ids, table = made.table["id"].to_numpy(), made.table
    links = ((*ids[places], np.full(places.shape[1], year)) for year, places in made.lists())
    build(links, store, lasts="next", coalesce=True, vertex_table=table, **LAYOUTS[JUDGED])
    lite.unlink(missing_ok=True)
    with closing(sqlite3.connect(lite)) as sqlite:
        columns = "id INTEGER PRIMARY KEY, title TEXT, kind TEXT, size INT"
        sqlite.executescript(f"{BULK_LOAD} CREATE TABLE p ({columns})")
        for batch in table.to_batches(1 << 16):
            rows = zip(*batch.to_pydict().values(), strict=True)
            sqlite.executemany("INSERT INTO p VALUES (?, ?, ?, ?)", rows)
        sqlite.commit()
    duck.unlink(missing_ok=True)
    with closing(duckdb.connect(duck)) as database:
        database.from_arrow(table).create("p")


class _Cells:
    def __init__(self, settings: Settings, report: Report, g: Any, name: str) -> None:
        self._settings, self._report, self._g, self.name = settings, report, g, name
        self._ids, self._rng = g.vertices(), np.random.default_rng(settings.seed)

    def one(self, name: str) -> dict:
        value, neighbors = self._g.vertex_attribute, self._g.out_neighbors
        rivals = {"value": lambda v: value(name, v), "out": lambda v: neighbors(v, at=2005)}
        ours, theirs = self._race(rivals, [(v,) for v in self._some(PROBES_A_ROUND).tolist()])
        verdict = self._report.at_most(f"{self.name}, one {name}", ours.over(theirs), ONE_TARGET)
        return {"one, µs": 1e6 * ours.mean(), "/ neighbours": ours.over(theirs), "target": verdict}

    def batch(self, name: str, sqlite: sqlite3.Connection) -> dict:
        """One statement for the whole batch, whose order SQLite need not even keep."""
        statement = f"SELECT {name} FROM p WHERE id IN ({','.join('?' * BATCH)})"
        rivals = {
            "ours": lambda ids, _: self._g.vertex_attribute(name, ids),
            "sqlite": lambda _, ids: [value for (value,) in sqlite.execute(statement, ids)],
        }
        probes = [(ids, ids.tolist()) for ids in self._some(40 * BATCH).reshape(-1, BATCH)]
        self._check(name, *(set(call(*probes[0])) for call in rivals.values()))
        ours, theirs = self._race(rivals, probes)
        verdict = self._report.at_least(f"{self.name}, a batch of {name}", theirs.over(ours), 1)
        return {"batch, µs": 1e6 * ours.mean(), "× SQLite": theirs.over(ours), "target ": verdict}

    def find(self, name: str, database: Any) -> dict:
        statement = f"SELECT id FROM p WHERE {name} = ?"
        rivals = {
            "ours": lambda value: self._g.vertices(where={name: value}),
            "duckdb": lambda value: database.execute(statement, [value]).fetchnumpy()["id"],
        }
        probes = [(value,) for value in self._g.vertex_attribute(name, self._some(4)).tolist()]
        self._check(name, *(np.sort(call(*probes[0])).tobytes() for call in rivals.values()))
        ours, theirs = self._race(rivals, probes)
        verdict = self._report.at_least(f"{self.name}, finding a {name}", theirs.over(ours), 1)
        return {"find, ms": 1e3 * ours.mean(), "× DuckDB": theirs.over(ours), "target  ": verdict}

    def _some(self, each_round: int) -> np.ndarray:
        return self._rng.choice(self._ids, each_round * self._settings.rounds)

    def _check(self, name: str, ours: Any, theirs: Any) -> None:
        if ours != theirs:
            self._report.wrong_answer(f"{self.name}: {name} differs from the peer's")

    def _race(self, rivals: dict, probes: list[tuple]) -> list:
        for call in rivals.values():
            call(*probes[0])
        box, rounds = self._settings.box or BOX, self._settings.rounds
        return list(race(rivals, probes, box, rounds, unchecked).values())
