"""DuckDB over HTTP, on two sorted copies in Parquet whose row groups are small enough to fetch.

It keeps footers and fetched ranges between queries, and has a thread for each of our connections.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from bench.peers.duckdb import _literal
from bench.settings import CannotRun

ROW_GROUP = 8192
ENDS = {"out": ("source", "target"), "in": ("target", "source")}


def _connect(**settings: Any) -> Any:
    return duckdb.connect(config={"autoinstall_known_extensions": False, **settings})


def require_httpfs() -> None:
    try:
        _connect().execute("LOAD httpfs")
    except duckdb.Error:
        raise CannotRun("DuckDB lacks httpfs; run `INSTALL httpfs` in it once") from None


def copy_of(store: Path, side: str) -> Path:
    return store.with_suffix(f".{side}.parquet")


def write(tables: Iterable[pa.Table], store: Path) -> None:
    with _connect(memory_limit="2GB", temp_directory=str(store.with_suffix(".tmp"))) as database:
        database.register("given", pa.concat_tables(tables))
        for side, (own, _) in ENDS.items():
            database.execute(
                f"COPY (FROM given ORDER BY {own}, start) TO '{copy_of(store, side)}' "
                f"(COMPRESSION zstd, PARQUET_VERSION v2, ROW_GROUP_SIZE {ROW_GROUP})"
            )


class RemoteParquet:
    def __init__(self, server: str, store: Path) -> None:
        self._urls = {side: f"{server}/{copy_of(store, side).name}" for side in ENDS}
        self._database = _connect(threads=64)
        self._database.execute(
            "LOAD httpfs; SET parquet_metadata_cache = true; SET enable_http_metadata_cache = true"
        )

    def neighbors(self, side: str, vertices: list[Any], time: Any) -> list[Any]:
        """Of all the vertices, end to end."""
        (own, other), at = ENDS[side], _literal(time)
        rows = self._database.execute(
            f"SELECT DISTINCT {own}, {other} FROM '{self._urls[side]}' "
            f"WHERE {own} IN ({', '.join(map(_literal, vertices))}) "
            f'AND start <= {at} AND "end" > {at} ORDER BY ALL'
        )
        return [neighbor for _, neighbor in rows.fetchall()]
