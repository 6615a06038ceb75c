"""SQLite with a covering index for each rotation of a contact, read through mmap."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np

from bench.shapes import Columns

INDEXES = {
    "by_source": "u, v, s, e",
    "by_target": "v, s, e, u",
    "by_start": "s, e, u, v",
    "by_end": "e, u, v, s",
}
BULK_LOAD = """
    PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY;
    PRAGMA cache_size = -2000000; PRAGMA threads = 2;
"""
ROWS_A_STATEMENT = 200
OUT_NEIGHBORS = "SELECT DISTINCT v FROM c WHERE u = ?1 AND s <= ?2 AND e > ?2"


def insert(database: sqlite3.Connection, columns: Iterable) -> None:
    """Insert many rows with each statement, to spare the cost of a call for each."""
    table = np.column_stack(list(columns))
    row = "(" + ",".join("?" * table.shape[1]) + ")"
    whole = len(table) - len(table) % ROWS_A_STATEMENT
    groups = table[:whole].reshape(-1, ROWS_A_STATEMENT * table.shape[1])
    many = ",".join([row] * ROWS_A_STATEMENT)
    database.executemany(f"INSERT INTO c VALUES {many}", (group.tolist() for group in groups))
    database.executemany(f"INSERT INTO c VALUES {row}", table[whole:].tolist())


class SQLite:
    @staticmethod
    def load(columns: Columns, path: Path) -> None:
        with closing(sqlite3.connect(path)) as database:
            database.executescript(BULK_LOAD + "CREATE TABLE c (u INT, v INT, s INT, e INT);")
            insert(database, columns)
            for name, terms in INDEXES.items():
                database.execute(f"CREATE INDEX {name} ON c ({terms})")
            database.commit()

    def __init__(self, path: Path) -> None:
        self.size = path.stat().st_size
        database = sqlite3.connect(path)
        # The exclusive mode spares each query its file locks.
        database.executescript(
            f"PRAGMA mmap_size = {self.size}; PRAGMA locking_mode = EXCLUSIVE;"
            "PRAGMA temp_store = MEMORY; PRAGMA cache_size = -1000000;"
        )
        self._run = database.cursor().execute

    def out_neighbors(self, source: int, time: int) -> list:
        return [row[0] for row in self._run(OUT_NEIGHBORS, (source, time))]

    def in_neighbors(self, target: int, time: int) -> list:
        sql = "SELECT DISTINCT u FROM c WHERE v = ?1 AND s <= ?2 AND e > ?2"
        return [row[0] for row in self._run(sql, (target, time))]

    def has_edge(self, source: int, target: int, time: int) -> bool:
        sql = (
            "SELECT 1 FROM c INDEXED BY by_source "
            "WHERE u = ?1 AND v = ?2 AND s <= ?3 AND e > ?3 LIMIT 1"
        )
        return self._run(sql, (source, target, time)).fetchone() is not None

    def activated(self, time: int) -> list:
        return self._run("SELECT DISTINCT u, v FROM c WHERE s = ?", (time,)).fetchall()

    def deactivated(self, time: int) -> list:
        return self._run("SELECT DISTINCT u, v FROM c WHERE e = ?", (time,)).fetchall()

    def snapshot(self, time: int) -> list:
        return self._run("SELECT DISTINCT u, v FROM c WHERE s <= ?1 AND e > ?1", (time,)).fetchall()
