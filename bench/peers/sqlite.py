"""SQLite with a WITHOUT ROWID table and covering indexes, read through mmap.

Labels are TEXT in the rows, which spares each query a join. Datetimes are Unix seconds.
"""

import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

import numpy as np

from bench.peers.sql import QUESTIONS, Lengths, arity, kind_of, plan_name
from bench.queries import WINDOWED
from bench.workloads import EPOCH, SECOND, Workload

# `n` numbers the repeats of a contact; a zero takes no room but its byte in the row's header.
TABLE = """CREATE TABLE c (u {0}, v {0}, s INT, e INT, n INT, PRIMARY KEY (u, v, s, e, n))
    WITHOUT ROWID"""
# Each index also holds the rest of the primary key, so it covers every query.
INDEXES = {"by_source": "u, s, e", "by_target": "v, s, e", "by_start": "s", "by_end": "e"}
TREES = {"by_edge": "sqlite_autoindex_c_1"} | {name: name for name in INDEXES}
BULK_LOAD = """
    PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY;
    PRAGMA cache_size = -2000000; PRAGMA threads = 2;
"""
ROWS_A_STATEMENT = 190


def insert(database: sqlite3.Connection, columns: Iterable) -> None:
    """Insert many rows with each statement, to spare the cost of a call for each."""
    table = np.column_stack(list(columns))
    row = "(" + ",".join("?" * table.shape[1]) + ")"
    whole = len(table) - len(table) % ROWS_A_STATEMENT
    groups = table[:whole].reshape(-1, ROWS_A_STATEMENT * table.shape[1])
    many = ",".join([row] * ROWS_A_STATEMENT)
    database.executemany(f"INSERT INTO c VALUES {many}", (group.tolist() for group in groups))
    database.executemany(f"INSERT INTO c VALUES {row}", table[whole:].tolist())


def _repeats(columns: Iterable[np.ndarray]) -> np.ndarray:
    """For sorted rows, how many equal ones come before each."""
    differs = np.logical_or.reduce([np.diff(column, prepend=column[0]) != 0 for column in columns])
    places = np.arange(len(differs))
    return places - np.maximum.accumulate(places * differs)


class SQLite:
    SETUP = (TABLE, INDEXES)

    @staticmethod
    def load(workload: Workload, path: Path) -> int:
        """Return the bytes of the table alone."""
        columns = workload.in_order().columns
        with closing(sqlite3.connect(path)) as database:
            database.executescript(BULK_LOAD + TABLE.format("TEXT" if workload.labelled else "INT"))
            insert(
                database, [*map(workload.vertices, columns[:2]), *columns[2:], _repeats(columns)]
            )
            database.commit()
            alone = path.stat().st_size
            for name, terms in INDEXES.items():
                database.execute(f"CREATE INDEX {name} ON c ({terms})")
            database.commit()
        return alone

    def __init__(self, workload: Workload, path: Path) -> None:
        self._lengths, self._dated = Lengths.of(workload), workload.labelled
        # An immutable file spares each query its locks and its check for changes.
        self._database = sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
        self._database.executescript(
            f"PRAGMA mmap_size = {path.stat().st_size};"
            "PRAGMA temp_store = MEMORY; PRAGMA cache_size = -1000000;"
        )
        # Touch every page of the mapping, so that no timed query takes a page fault.
        for tree in TREES.values():
            self._database.execute(f"SELECT count(n) FROM c INDEXED BY {tree}").fetchone()

    def close(self) -> None:
        self._database.close()

    def plans(self, query: str) -> dict[str, Callable]:
        kind, plans = kind_of(query), {}
        if kind not in QUESTIONS:
            return plans
        terms, _, orders = QUESTIONS[kind]
        arguments = [f"?{place + 1}" for place in range(arity(query))]
        for order in orders:
            for bound, where in self._lengths.conditions(query, order, arguments).items():
                rest = f"{terms} FROM c INDEXED BY {TREES[order]} WHERE {where}"
                for way, call in self._ways(kind, rest).items():
                    if self._dated:
                        call = _taking_datetimes(call, arity(query), query in WINDOWED)
                    plans[plan_name(order, bound, way)] = call
        return plans

    def _ways(self, kind: str, rest: str) -> dict[str, Callable]:
        """Ways to fetch one selection."""
        run = self._database.cursor().execute
        every, distinct = f"SELECT {rest}", f"SELECT DISTINCT {rest}"
        if kind == "has_edge":
            first, last = f"{every} LIMIT 1", f"{every} ORDER BY s DESC LIMIT 1"
            return {
                "": lambda *probe: run(first, probe).fetchone() is not None,
                "backwards": lambda *probe: run(last, probe).fetchone() is not None,
            }
        if kind in ("out", "in"):
            return {
                "DISTINCT": lambda *probe: [vertex for (vertex,) in run(distinct, probe)],
                "set": lambda *probe: [*{vertex for (vertex,) in run(every, probe)}],
            }
        if kind != "contacts":
            return {
                "DISTINCT": lambda *probe: run(distinct, probe).fetchall(),
                "set": lambda *probe: [*set(run(every, probe))],
            }
        if self._dated:
            return {
                "": lambda *probe: [
                    (v, EPOCH + s * SECOND, EPOCH + e * SECOND) for v, s, e in run(every, probe)
                ]
            }
        return {"": lambda *probe: run(every, probe).fetchall()}


def _taking_datetimes(call: Callable, arguments: int, windowed: bool) -> Callable:
    """Spelled out for each form, since a loop over the arguments would show in SQLite's time."""
    if windowed:
        return [
            lambda a, b: call((a - EPOCH) // SECOND, (b - EPOCH) // SECOND),
            lambda u, a, b: call(u, (a - EPOCH) // SECOND, (b - EPOCH) // SECOND),
            lambda u, v, a, b: call(u, v, (a - EPOCH) // SECOND, (b - EPOCH) // SECOND),
        ][arguments - 2]
    return [
        lambda t: call((t - EPOCH) // SECOND),
        lambda u, t: call(u, (t - EPOCH) // SECOND),
        lambda u, v, t: call(u, v, (t - EPOCH) // SECOND),
    ][arguments - 1]
