"""DuckDB with one table sorted by source, on every core, returning NumPy arrays.

Integers are written into the SQL text, which spares the conversion of parameters.
"""

from pathlib import Path

import duckdb
import pyarrow as pa

from bench.shapes import Columns


class DuckDB:
    @staticmethod
    def load(columns: Columns, path: Path) -> None:
        with duckdb.connect(path) as database:
            database.register("given", pa.table(list(columns), names=list("uvse")))
            database.execute("CREATE TABLE c AS SELECT * FROM given ORDER BY u, v, s, e")

    def __init__(self, path: Path) -> None:
        self.size = path.stat().st_size
        self._run = duckdb.connect(path, read_only=True).execute

    def _distinct(self, terms: str, condition: str) -> dict:
        return self._run(f"SELECT DISTINCT {terms} FROM c WHERE {condition}").fetchnumpy()

    def out_neighbors(self, source: int, time: int) -> object:
        return self._distinct("v", f"u = {source} AND s <= {time} AND e > {time}")["v"]

    def in_neighbors(self, target: int, time: int) -> object:
        return self._distinct("u", f"v = {target} AND s <= {time} AND e > {time}")["u"]

    def has_edge(self, source: int, target: int, time: int) -> bool:
        condition = f"u = {source} AND v = {target} AND s <= {time} AND e > {time}"
        return self._run(f"SELECT 1 FROM c WHERE {condition} LIMIT 1").fetchone() is not None

    def activated(self, time: int) -> dict:
        return self._distinct("u, v", f"s = {time}")

    def deactivated(self, time: int) -> dict:
        return self._distinct("u, v", f"e = {time}")

    def snapshot(self, time: int) -> dict:
        return self._distinct("u, v", f"s <= {time} AND e > {time}")
