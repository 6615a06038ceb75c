"""DuckDB with a sorted copy of the table for each way in, on every core, returning NumPy arrays.

Its zone maps then skip the row groups that a query cannot match. Values are written into the SQL
text, which spares the conversion of parameters.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from bench.peers.sql import QUESTIONS, Lengths, arity, kind_of, plan_name
from bench.workloads import Workload

COPIES = {"by_edge": "u, v, s, e", "by_target": "v, s", "by_start": "s, u", "by_end": "e, u"}


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return str(value) if isinstance(value, int) else f"TIMESTAMP '{value}'"


class DuckDB:
    SETUP = COPIES

    @staticmethod
    def load(workload: Workload, path: Path) -> int:
        """Return the bytes of the first copy alone."""
        narrow = all(abs(column).max() < 2**31 for column in workload.columns)
        numbers = ["INTEGER" if narrow else "BIGINT"] * 4
        types = ["VARCHAR"] * 2 + ["TIMESTAMP"] * 2 if workload.labelled else numbers
        terms = ", ".join(f"{n}::{kind} AS {n}" for n, kind in zip("uvse", types, strict=True))
        sizes = []
        # The newest storage version has the newest compression.
        with duckdb.connect(path, config={"storage_compatibility_version": "latest"}) as database:
            database.register("given", workload.table().rename_columns(list("uvse")))
            for name, order in COPIES.items():
                database.execute(
                    f"CREATE TABLE {name} AS SELECT {terms} FROM given ORDER BY {order}"
                )
                database.execute("CHECKPOINT")
                sizes.append(path.stat().st_size)
        return sizes[0]

    def __init__(self, workload: Workload, path: Path) -> None:
        self._lengths = Lengths.of(workload)
        self._span = "INTERVAL {} SECOND" if workload.labelled else "{}::BIGINT"
        self._database = duckdb.connect(path, read_only=True)
        self._database.execute("SET preserve_insertion_order = false")
        # Bring every block into its buffer pool.
        for name in COPIES:
            self._database.execute(f"SELECT max(hash(u, v, s, e)) FROM {name}").fetchall()

    def close(self) -> None:
        self._database.close()

    def plans(self, query: str) -> dict[str, Callable]:
        kind, plans = kind_of(query), {}
        if kind not in QUESTIONS:
            return plans
        terms, _, orders = QUESTIONS[kind]
        select = "SELECT" if kind in ("has_edge", "contacts") else "SELECT DISTINCT"
        ask = self._exists if kind == "has_edge" else self._columns
        arguments = [f"{{{place}}}" for place in range(arity(query))]
        for order in filter(COPIES.__contains__, orders):
            for bound, where in self._lengths.conditions(
                query, order, arguments, self._span
            ).items():
                sql = f"{select} {terms} FROM {order} WHERE {where}"
                plans[plan_name(order, bound)] = partial(ask, sql)
        return plans

    def batch_plans(self, query: str) -> dict[str, Callable]:
        """Joins of a table of vertices and instants. Each gives a row's number and a neighbour."""
        terms, _, orders = QUESTIONS[query]
        return {
            plan_name(order, bound): partial(
                self._joined, f"SELECT DISTINCT i, {terms} FROM asked, {order} WHERE {where}"
            )
            for order in filter(COPIES.__contains__, orders)
            for bound, where in self._lengths.conditions(
                query, order, ["x", "t"], self._span
            ).items()
        }

    def _joined(self, sql: str, vertices: np.ndarray, instants: np.ndarray) -> dict:
        asked = pa.table({"i": np.arange(len(vertices)), "x": vertices, "t": instants})
        return self._database.register("asked", asked).execute(sql).fetchnumpy()

    def _columns(self, sql: str, *probe: Any) -> dict:
        return self._database.execute(sql.format(*map(_literal, probe))).fetchnumpy()

    def _exists(self, sql: str, *probe: Any) -> bool:
        found = self._database.execute(sql.format(*map(_literal, probe)) + " LIMIT 1")
        return bool(found.fetchall())
