"""Load a peer, or open the file that an earlier run loaded.

A peer's `plans(query)` gives its ways to answer a query, by name; none if it has no way.
"""

import importlib
import json
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.queries import METHODS
from bench.workloads import Workload

ON_DISK = {"sqlite": "sqlite.SQLite", "duckdb": "duckdb.DuckDB", "parquet": "parquet.Parquet"}
IN_RAM = {"raphtory": "raphtory.Raphtory", "numpy": "adjacency.Adjacency"}
PEERS = ON_DISK | IN_RAM


class Cost(NamedTuple):
    """Bytes, seconds to load, and bytes without indexes or copies; None where unknown."""

    size: int | None
    seconds: float | None
    table_size: int | None = None


def _class_of(peer: str) -> Any:
    module, name = PEERS[peer].split(".")
    return getattr(importlib.import_module(f"bench.peers.{module}"), name)


def write(peer: str, workload: Workload, path: Path, reuse: bool, timed: bool = True) -> Cost:
    """Load a peer's file, unless `reuse` finds one with the same contacts and set-up."""
    kind, checksum = _class_of(peer), 0
    for column in workload.columns:
        checksum = zlib.crc32(np.ascontiguousarray(column), checksum)
    identity = repr((checksum, workload.labelled, kind.SETUP))
    # Written last, so it also shows that the file is complete.
    receipt = path.with_name(path.name + ".json")
    if reuse and receipt.exists() and path.exists():
        record = json.loads(receipt.read_text())
        if record.pop("identity") == identity:
            return Cost(**record)
    receipt.unlink(missing_ok=True)
    path.unlink(missing_ok=True)
    began = time.perf_counter()
    table_size = kind.load(workload, path)
    cost = Cost(path.stat().st_size, time.perf_counter() - began if timed else None, table_size)
    receipt.write_text(json.dumps({"identity": identity, **cost._asdict()}))
    return cost


class _InRam:
    """A peer with one method for each of the paper's queries."""

    def __init__(self, index: Any) -> None:
        self._index = index

    def close(self) -> None:
        self._index = None

    def plans(self, query: str) -> dict[str, Callable]:
        return {"": getattr(self._index, METHODS[query])} if query in METHODS else {}


def suits(peer: str, workload: Workload) -> bool:
    """The peers in RAM take neither labels nor events."""
    _, _, start, end = workload.columns
    return peer in ON_DISK or not (workload.labelled or np.any(start == end))


def load(peer: str, workload: Workload, path: Path, reuse: bool) -> tuple[Any, Cost]:
    kind = _class_of(peer)
    if peer in ON_DISK:
        cost = write(peer, workload, path, reuse)
        return kind(workload, path), cost
    began = time.perf_counter()
    index = kind(workload.columns)
    return _InRam(index), Cost(getattr(index, "size", None), time.perf_counter() - began)
