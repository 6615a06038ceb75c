"""Labels, or the texts of an attribute, to their ranks, within the memory budget.

Chunks are hashed a batch at a time, and each distinct label of a batch gets a *slot*. Sorting
(label, slot) gives the dictionary and each slot's rank; sorting (slot, rank) brings the ranks back
to their batches. Where one batch holds it all, each label is hashed once and sorted once.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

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
    chunks: Iterable[ContactChunk],
    scratch: Scratch,
    writer: ContainerWriter,
    rows: Iterable[Chunk] = (),
) -> tuple[Iterator[ContactChunk], Iterator[Chunk]]:
    """Write the dictionary. Return the chunks with keys for labels, and the same of the `rows` of a
    vertex table, which are to be read after them."""
    ranks, count, has_rows = TextRanks(scratch, scratch.memory // 3), 0, False
    for chunk in chunks:
        if len(chunk.start):
            count, has_rows = count + 1, chunk.rows is not None
            others = [chunk.start, chunk.end, *[chunk.rows] * has_rows, *chunk.attributes]
            ranks.add([chunk.source, chunk.target], others)
    for labels, *values in rows:
        ranks.add([labels], values)
    ranks.write(writer, lookup.STREAM, lookup.OFFSETS)
    ranked = ranks.ranked()
    keyed_rows = (keys + values for keys, values in ranked)

    def contacts() -> Iterator[ContactChunk]:
        for (source, target), (start, end, *rest) in islice(ranked, count):
            yield ContactChunk(source, target, start, end, rest.pop(0) if has_rows else None, rest)

    return contacts(), keyed_rows


class TextRanks:
    """Keeps chunks with each text replaced by a code: its slot, counted from its batch's first."""

    def __init__(self, scratch: Scratch, batch_bytes: int) -> None:
        self._scratch, self._slots, self._ranks = scratch, Sorter(scratch), Sorter(scratch)
        self._codes, self._other_columns = scratch.spool(), scratch.spool()
        self._batch_bytes = min(batch_bytes, _LARGEST_BATCH)
        self._batches: list[tuple[int, int]] = []  # how many chunks and slots each has
        self._pending: list[Chunk] = []
        self._pending_bytes = 0

    def add(self, texts: Chunk, others: Chunk) -> None:
        """`texts` have no nulls. The `others` only travel with them."""
        self._other_columns.append([np.empty(0), *others])  # a spool's chunk needs a column
        self._pending.append(texts)
        self._pending_bytes += sum(3 * each.nbytes + _HASHING_BYTES * len(each) for each in texts)
        if self._pending_bytes >= self._batch_bytes:
            self._end_batch()

    def write(self, writer: ContainerWriter, stream: str, offsets: str) -> int:
        """Write the dictionary as these two sections; return the number of distinct texts."""
        self._end_batch()
        distinct = _distinct(self._slots.sorted(), self._ranks)
        return _write_dictionary(distinct, self._scratch, writer, stream, offsets)

    def ranked(self) -> Iterator[tuple[Chunk, Chunk]]:
        """What was added, with ranks for texts."""
        ranks, unused = self._ranks.sorted(), np.empty(0, np.int64)
        left = len(self._codes)
        stored = zip(self._codes, self._other_columns, strict=True)
        for chunk_count, slot_count in self._batches:
            parts, held = [unused], len(unused)
            while held < slot_count:
                parts.append(next(ranks)[1])
                held += len(parts[-1])
            keys = np.concatenate(parts)
            unused = keys[slot_count:]
            del parts
            for codes, (_, *others) in islice(stored, chunk_count):
                found = [keys.take(column) for column in codes]
                if not (left := left - 1):  # the caller may never ask for more
                    del keys, unused
                    next(ranks, None)
                    self._codes.close()
                    self._other_columns.close()
                yield found, others

    def _end_batch(self) -> None:
        import pyarrow as pa

        if not self._pending:
            return
        widths = [len(texts) for texts in self._pending]
        edges = np.cumsum([len(column) for texts in self._pending for column in texts])
        joined = pa.concat_arrays([column for texts in self._pending for column in texts])
        self._pending, self._pending_bytes = [], 0
        encoded = joined.cast(pa.large_string()).dictionary_encode()
        del joined
        codes = iter(np.split(encoded.indices.to_numpy(), edges[:-1]))
        for width in widths:
            self._codes.append(list(islice(codes, width)))
        first, count = self._slots.rows, len(encoded.dictionary)
        self._batches.append((len(widths), count))
        self._slots.add([encoded.dictionary, np.arange(first, first + count)])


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


def _write_dictionary(
    distinct: Iterator[Chunk], scratch: Scratch, writer: ContainerWriter, *sections: str
) -> int:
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
    writer.add(sections[0], (data for (data,) in stream.drain()), stream.rows)
    writer.add(sections[1], pack_spool(offsets, width), packed_size(offsets.rows, width))
    return count
