"""String vertices to their ranks, within the memory budget however many there are.

Chunks are hashed a batch at a time, and each distinct label of a batch gets a *slot*. Sorting
(label, slot) gives the dictionary and each slot's rank; sorting (slot, rank) brings the ranks back
to their batches. Where one batch holds it all, each label is hashed once and sorted once.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.builder.packing import pack_spool
from tgstore.container.writer import ContainerWriter
from tgstore.external.columns import Chunk, regroup
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.succinct.packed import packed_size
from tgstore.values.labels import lookup
from tgstore.values.labels.front_coding import BUCKET

# Arrow's hash table, just after it has grown, for each label if all are distinct.
_HASHING_BYTES = 160
_LARGEST_BATCH = 1 << 30


def number_labels(
    chunks: Iterable[ContactChunk], scratch: Scratch, writer: ContainerWriter
) -> tuple[int, Iterator[ContactChunk]]:
    """Write the dictionary; return the number of labels, and the chunks with keys for labels."""
    coded = _CodedChunks(scratch)
    for chunk in chunks:
        coded.add(chunk)
    coded.end_batch()
    ranks = Sorter(scratch)
    count = _write_dictionary(_distinct(coded.slots.sorted(), ranks), scratch, writer)
    return count, coded.with_keys(ranks.sorted())


class _CodedChunks:
    """Keeps chunks with each label replaced by a code: its slot, counted from its batch's first."""

    def __init__(self, scratch: Scratch) -> None:
        self.slots = Sorter(scratch)
        self._codes, self._other_columns = scratch.spool(), scratch.spool()
        self._batch_bytes = min(scratch.memory // 3, _LARGEST_BATCH)
        self._batches: list[tuple[int, int]] = []  # how many chunks and slots each has
        self._pending: list[Any] = []
        self._pending_bytes = 0
        self._has_rows = False

    def add(self, chunk: ContactChunk) -> None:
        if not len(chunk.start):
            return
        self._has_rows = chunk.rows is not None
        rows = [chunk.rows] if self._has_rows else []
        self._other_columns.append([chunk.start, chunk.end, *rows, *chunk.attributes])
        for column in (chunk.source, chunk.target):
            self._pending.append(column)
            self._pending_bytes += 3 * column.nbytes + _HASHING_BYTES * len(column)
        if self._pending_bytes >= self._batch_bytes:
            self.end_batch()

    def end_batch(self) -> None:
        import pyarrow as pa

        if not self._pending:
            return
        edges = np.cumsum([len(column) for column in self._pending])
        joined = pa.concat_arrays(self._pending)
        self._pending, self._pending_bytes = [], 0
        encoded = joined.cast(pa.large_string()).dictionary_encode()
        del joined
        codes = np.split(encoded.indices.to_numpy(), edges[:-1])
        for source, target in zip(codes[::2], codes[1::2], strict=True):
            self._codes.append([source, target])
        first, count = self.slots.rows, len(encoded.dictionary)
        self._batches.append((len(codes) // 2, count))
        self.slots.add([encoded.dictionary, np.arange(first, first + count)])

    def with_keys(self, ranks: Iterator[Chunk]) -> Iterator[ContactChunk]:
        """`ranks` are the (slot, rank) rows in order."""
        stored = zip(self._codes.drain(), self._other_columns.drain(), strict=True)
        unused = np.empty(0, np.int64)
        for chunk_count, slot_count in self._batches:
            parts, held = [unused], len(unused)
            while held < slot_count:
                parts.append(next(ranks)[1])
                held += len(parts[-1])
            keys = np.concatenate(parts)
            unused = keys[slot_count:]
            del parts
            for _ in range(chunk_count):
                (source, target), (start, end, *rest) = next(stored)
                rows = rest.pop(0) if self._has_rows else None
                yield ContactChunk(keys.take(source), keys.take(target), start, end, rows, rest)
        # Running both to their ends frees their scratch space.
        next(stored, None)
        next(ranks, None)


def _distinct(chunks: Iterator[Chunk], ranks: Sorter) -> Iterator[Chunk]:
    """Yield each label of sorted (label, slot) rows once, and give (slot, rank) to `ranks`."""
    import pyarrow.compute as pc

    last, count = None, 0
    for column, slots in chunks:
        is_new = np.empty(len(column), bool)
        is_new[0] = column[0].as_py() != last
        is_new[1:] = pc.not_equal(column[1:], column[:-1]).to_numpy(zero_copy_only=False)
        ranks.add([slots, np.cumsum(is_new) + (count - 1)])
        last, count = column[-1].as_py(), count + int(np.count_nonzero(is_new))
        yield [column.filter(is_new)]


def _write_dictionary(distinct: Iterator[Chunk], scratch: Scratch, writer: ContainerWriter) -> int:
    stream, offsets = scratch.spool(), scratch.spool()
    count = 0
    for (column,) in regroup(distinct, BUCKET):
        _, edges, text = column.buffers()
        edges = np.frombuffer(edges, np.int64, len(column) + 1, 8 * column.offset)
        data, starts = lookup.encode(text or b"", edges)
        offsets.append([starts + stream.rows])
        stream.append([data])
        count += len(column)
    offsets.append([np.array([stream.rows])])
    width = stream.rows.bit_length()
    writer.add(lookup.STREAM, (data for (data,) in stream.drain()), stream.rows)
    writer.add(lookup.OFFSETS, pack_spool(offsets, width), packed_size(offsets.rows, width))
    return count
