"""Parquet with zstd, for its size alone."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.shapes import Columns


def parquet_size(columns: Columns) -> int:
    """Bytes for the sorted contacts, each column in the encoding that suits it best."""
    order = np.lexsort(columns[::-1])
    encodings = (
        {"use_dictionary": True},
        {"use_dictionary": False, "column_encoding": "DELTA_BINARY_PACKED"},
        {"use_dictionary": False, "column_encoding": "BYTE_STREAM_SPLIT"},
    )

    def size(table: pa.Table, encoding: dict) -> int:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd", **encoding)
        return sink.tell()

    tables = (pa.table({"column": column[order]}) for column in columns)
    return sum(min(size(table, encoding) for encoding in encodings) for table in tables)
