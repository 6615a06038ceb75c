"""A stable sort of any number of rows within a memory budget: sorted runs, then a merge.

Merging, unlike distributing by key, does not mind one key that holds half of the rows.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, chunk_bytes, join_column, split
from tgstore.external.merging import merge_streams
from tgstore.external.radix import sort_rows
from tgstore.external.scratch import Scratch, Spool

_FAN_IN = 128
# Longer runs would sort no faster: their buckets outgrow the cache.
_LARGEST_RUN = 256 << 20
# With less than this of each run in hand, a merge spends its time in Python.
_AMPLE_BYTES = 256 << 10


class Sorter:
    """Sorts rows by their first `keys` columns, which hold int64 or Arrow strings."""

    def __init__(self, scratch: Scratch, keys: int = 1) -> None:
        self._scratch = scratch
        self._keys = keys
        self._run_bytes = min(_LARGEST_RUN, scratch.memory // 8)
        self._pending: list[Chunk] = []
        self._pending_bytes = 0
        self._spool = scratch.spool()
        self._runs: list[range] = []
        self.rows = 0

    def add(self, chunk: Chunk) -> None:
        for part in split(chunk, self._scratch.chunk_bytes):
            self._pending.append(part)
            self._pending_bytes += chunk_bytes(part)
            self.rows += len(part[0])
            if self._pending_bytes >= self._run_bytes:
                self._scratch.in_background(partial(self._store_run, self._sort_pending()))

    def sorted(self) -> Iterator[Chunk]:
        """Yield every row in order, in chunks that are never empty; works once."""
        for chunk in self._sorted_chunks():
            yield from split(chunk, self._scratch.chunk_bytes)
        self._spool.close()

    def _sorted_chunks(self) -> Iterator[Chunk]:
        self._scratch.wait()
        if self._pending and not self._runs:
            yield from self._sort_pending()
            return
        if self._pending:
            self._store_run(self._sort_pending())
        while len(self._runs) > _FAN_IN:
            spool, runs = self._spool, self._runs
            self._spool, self._runs = self._scratch.spool(), []
            for first in range(0, len(runs), _FAN_IN):
                self._store_run(self._merge(spool, runs[first : first + _FAN_IN]))
            spool.close()
        yield from self._merge(self._spool, self._runs)

    def _sort_pending(self) -> Iterator[Chunk]:
        self._scratch.keep_to_budget()
        parts, self._pending, self._pending_bytes = self._pending, [], 0
        return _sort(parts, self._keys, self._scratch.chunk_bytes)

    def _store_run(self, chunks: Iterator[Chunk]) -> None:
        first = len(self._spool)
        for chunk in chunks:
            for part in split(chunk, max(self._run_bytes // (2 * _FAN_IN), 2048)):
                self._spool.append(part)
        self._runs.append(range(first, len(self._spool)))

    def _merge(self, spool: Spool, runs: list[range]) -> Iterator[Chunk]:
        share = min(self._run_bytes // (2 * len(runs) or 1), _AMPLE_BYTES)
        streams = [map(spool.__getitem__, run) for run in runs]
        for ready in merge_streams(streams, self._keys, share):
            yield from (
                ready if len(ready) == 1 else _sort(ready, self._keys, self._scratch.chunk_bytes)
            )


def _sort(parts: list[Chunk], keys: int, most_bytes: int) -> Iterator[Chunk]:
    """Yield the rows of `parts`, which it empties, sorted."""
    plain = [isinstance(column, np.ndarray) and column.dtype == np.int64 for column in parts[0]]
    if all(plain):
        yield from sort_rows(parts, keys, most_bytes)
        return
    columns: list[Any] = [list(column) for column in zip(*parts, strict=True)]
    parts.clear()
    # A column at a time, so that only one of them is ever held twice.
    for index in range(len(columns)):
        columns[index] = join_column(columns[index])
    if all(plain[:keys]):
        numbered = [*columns[:keys], np.arange(len(columns[0]))]
        orders = (chunk[-1] for chunk in sort_rows([numbered], keys, most_bytes))
    else:
        orders = (order for (order,) in split([_text_order(columns[:keys])], most_bytes))
    for order in orders:
        yield [column.take(order) for column in columns]


def _text_order(keys: Chunk) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    table = pa.table({str(at): column for at, column in enumerate(keys)})
    by = [(name, "ascending") for name in table.column_names]
    return pc.sort_indices(table, sort_keys=by).to_numpy().view(np.int64)
