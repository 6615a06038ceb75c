"""Writing a store from the contacts of other stores: what `merge` and `extract` share."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from tgstore.aliases import Path
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.layout import CODEC_FOR, USUAL_SAMPLE, Layout, choose_layout
from tgstore.builder.progress import Progress
from tgstore.builder.vertex_rows import VertexRows
from tgstore.index.properties import Properties
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types, common_schema, to_chunk
from tgstore.operations.report import BuildReport, report_of
from tgstore.operations.vertex_rows import joined
from tgstore.operations.workspace import scratch_for
from tgstore.parts.parts import Parts
from tgstore.psi.codecs import CODECS
from tgstore.query.contacts import ANY_ENDS, contact_batches
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import ALWAYS

Input = tuple[Store, Callable[[int], Iterator[ContactColumns]]]
"""A store, and a way to list the contacts that it gives in batches of a chosen size."""

_NUMBER_BYTES, _TEXT_BYTES = 8, 96  # as a batch holds them


class Rewrite:
    """The options of an output, checked before any work is done."""

    def __init__(
        self,
        path: Path,
        memory: int | str,
        scratch: Path | None,
        optimize: str | None,
        codec: str | None,
        sample: int | None,
        progress: bool,
    ) -> None:
        self._path = os.fsdecode(path)
        self.scratch = scratch_for(path, memory, scratch)
        self._optimize, self._codec, self._sample = optimize, codec, sample
        self._progress = Progress(progress)
        self._unended = 0

    def write(
        self,
        inputs: list[Input],
        expected: int,
        notes: list[str],
        types: Sequence[Types] = (),
        tables: list[VertexRows] | None = None,
    ) -> BuildReport:
        """Empties `inputs` and `tables` as it reads them, as Windows replaces no mapped file.

        The caller sees to it that what is read of them is checked.
        `types` are those of the stores by default; the parts of a dataset have its own instead.
        """
        from tgstore.builder.store import write_store

        stores = [store for store, _ in inputs]
        schema = common_schema(types or [Types.of_store(store) for store in stores])
        first = stores[0].properties
        if any(
            store.properties.contacts and store.properties.time != schema.time for store in stores
        ):
            notes.append(
                f"the inputs differ in their type of time; all are now {schema.time.describe()}"
            )
        layout = self._layout(first)
        del stores
        chunks, table = self._chunks(inputs, schema), None
        if tables:
            table, tables[:] = joined(tables, schema.labels), []
        try:
            with self.scratch as space:
                properties = write_store(
                    self._path, schema, chunks, space, layout, self._progress, expected, table
                )
        finally:
            self._progress.close()
        return report_of(self._path, properties, schema, self._unended, notes, table=table)

    def _layout(self, first: Properties) -> Layout:
        """The first input's, but for what the caller chose."""
        optimize, codec, sample = self._optimize, self._codec, self._sample
        if optimize is None:
            optimize = first.optimize
            if codec is None and first.codec != CODEC_FOR[optimize]:
                codec = first.codec
        if sample is None:
            sample = USUAL_SAMPLE if CODECS[first.codec].FIXED_SAMPLE else first.sample
        return choose_layout(optimize, codec, sample)

    def _chunks(self, inputs: list[Input], schema: Schema) -> Iterator[ContactChunk]:
        while inputs:
            for chunk in chunks_of(inputs.pop(0), schema, self.scratch.chunk_bytes):
                self._unended += int(np.count_nonzero(chunk.end == FOREVER))
                yield chunk


def whole(store: Store) -> Input:
    return store, partial(contact_batches, Parts(store), ANY_ENDS, ALWAYS)


def chunks_of(given: Input, schema: Schema, chunk_bytes: int) -> Iterator[ContactChunk]:
    store, batches = given
    texts = 2 * schema.labels + sum("string" in str(t) for t in schema.attributes.values())
    row_bytes = (4 + len(schema.attributes)) * _NUMBER_BYTES + texts * _TEXT_BYTES
    for contacts in batches(max(1, chunk_bytes // row_bytes)):
        if contacts.size:
            yield to_chunk(contacts, store, schema)
