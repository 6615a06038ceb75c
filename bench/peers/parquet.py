"""Sorted rows in Parquet with zstd, for their size and for a full scan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from bench.workloads import Workload

DICTIONARY = "RLE_DICTIONARY"
NUMBER_ENCODINGS = (DICTIONARY, "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT")
TEXT_ENCODINGS = (DICTIONARY, "DELTA_BYTE_ARRAY")
ROW_GROUP = 1 << 20


def _write(table: pa.Table, sink: object, encodings: dict[str, str]) -> None:
    coded = [name for name, encoding in encodings.items() if encoding == DICTIONARY]
    others = {name: encoding for name, encoding in encodings.items() if name not in coded}
    pq.write_table(table, sink, compression="zstd", use_dictionary=coded, column_encoding=others)


def _smallest_encoding(table: pa.Table, name: str) -> str:
    def size(encoding: str) -> int:
        sink = pa.BufferOutputStream()
        _write(table.select([name])[:ROW_GROUP], sink, {name: encoding})
        return sink.tell()

    return min(TEXT_ENCODINGS if table[name].type == pa.string() else NUMBER_ENCODINGS, key=size)


def _usual(path: Path) -> Path:
    return path.with_suffix(".usual.parquet")


def _whole(path: Path) -> int:
    with pq.ParquetFile(path) as file:
        return len(file.read(use_threads=False))


def _in_batches(path: Path) -> int:
    with pq.ParquetFile(path) as file:
        return sum(map(len, file.iter_batches(use_threads=False)))


class Parquet:
    SETUP = (NUMBER_ENCODINGS, TEXT_ENCODINGS)

    @staticmethod
    def load(workload: Workload, path: Path) -> None:
        """Write the smallest encodings to `path`, and pyarrow's defaults beside it."""
        table = workload.in_order().table()
        _write(table, path, {name: _smallest_encoding(table, name) for name in table.column_names})
        pq.write_table(table, _usual(path), compression="zstd")

    def __init__(self, _workload: Workload, path: Path) -> None:
        self._files = {"smallest": path, "usual": _usual(path)}

    def close(self) -> None:
        """No file stays open."""

    def plans(self, query: str) -> dict[str, Callable]:
        return {
            f"{encodings} encodings, {way}": partial(read, path)
            for encodings, path in self._files.items()
            for way, read in (("in batches", _in_batches), ("whole", _whole))
            if query == "scan"
        }
