"""Stores made from stores: a part of one, or several joined."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import tgstore
from tgstore.builder.chunks import Chunk, Schema
from tgstore.builder.progress import Progress
from tgstore.building import BuildReport, report_of, scratch_for
from tgstore.container.writer import Path, check_replaceable
from tgstore.errors import InputError
from tgstore.interop.contacts import Contacts
from tgstore.reconciling import common_schema, to_chunk
from tgstore.values.times import FOREVER

if TYPE_CHECKING:
    from tgstore.graph import Graph

# A graph, and a way to list the contacts that it gives in batches of a chosen size.
_Part = tuple["Graph", Callable[..., Iterator[Contacts]]]

_USUAL_SAMPLE = 16
_NUMBER_BYTES, _TEXT_BYTES = 8, 96  # as a batch holds them
_QUERY_COST = 1000  # of asking for one vertex, in contacts scanned


def extract(
    graph: "Graph",
    path: Path,
    during: Any = None,
    vertices: Any = None,
    *,
    memory: int | str = "2GB",
    scratch: Path | None = None,
    codec: str | None = None,
    sample: int | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write the contacts that match `during` and join two of `vertices`, whole, as a new store."""
    check_replaceable(path, [graph.path])
    notes = []
    if vertices is None:
        batches = partial(graph.iter_contacts, during=during)
        expected = graph.count(during=during)
    else:
        store = graph._store
        store.window(None, during, None)  # a wrong window is an error even with no vertices
        keys, known = store.vertices.keys(vertices)
        batches = partial(_induced, graph, store.vertices.values(np.unique(keys[known])), during)
        expected = 0
        if not known.all():
            notes.append(f"{np.count_nonzero(~known):,} of the vertices given are not in the store")
    writing = _Writing(path, memory, scratch, codec, sample, progress)
    return writing.write([(graph, batches)], expected, notes)


def merge(
    inputs: Iterable[Path],
    path: Path,
    *,
    memory: int | str = "2GB",
    scratch: Path | None = None,
    codec: str | None = None,
    sample: int | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write every contact of the stores `inputs` to `path`, which may be one of them.

    Repeats are kept. An attribute is null in the contacts of a store that lacks it, and a row
    number stays that of its own input. Types are widened only where no value changes; all else is
    an InputError. `codec` and `sample` default to the first input's, and the other options are
    those of `build`.
    """
    check_replaceable(path)
    writing = _Writing(path, memory, scratch, codec, sample, progress)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not paths:
        raise InputError("there is nothing to merge; give at least one store")
    with ExitStack() as stack:
        graphs = [stack.enter_context(tgstore.open(each)) for each in paths]
        for graph in graphs:
            # Or damage would get fresh checksums, and might replace the only file that shows it.
            graph._store.container.verify_checksums()
        notes = []
        if sum(graph._store.attributes.row_numbers for graph in graphs) > 1:
            notes.append("row numbers are those of each input, so they can repeat")
        parts: list[_Part] = [(graph, graph.iter_contacts) for graph in graphs]
        return writing.write(parts, sum(graph.num_contacts for graph in graphs), notes)


def _induced(
    graph: "Graph", chosen: np.ndarray, during: Any, batch_size: int
) -> Iterator[Contacts]:
    """The contacts between `chosen` vertices, which are sorted and distinct."""
    labels = set(chosen.tolist()) if chosen.dtype == object else None

    def is_chosen(vertices: np.ndarray) -> np.ndarray:
        if labels is not None:
            return np.fromiter(map(labels.__contains__, vertices), bool, len(vertices))
        return chosen.take(chosen.searchsorted(vertices), mode="clip") == vertices

    few = len(chosen) * _QUERY_COST <= graph.num_contacts
    for source in chosen.tolist() if few else [None]:
        for contacts in graph.iter_contacts(source=source, during=during, batch_size=batch_size):
            # An undirected contact is listed for both its vertices, and is taken from the first.
            kept = (
                contacts.source == np.array(source, chosen.dtype)
                if few
                else is_chosen(contacts.source)
            )
            yield contacts._take(np.flatnonzero(kept & is_chosen(contacts.target)))


class _Writing:
    """The options of an output, checked before any work is done."""

    def __init__(
        self,
        path: Path,
        memory: int | str,
        scratch: Path | None,
        codec: str | None,
        sample: int | None,
        progress: bool,
    ) -> None:
        self._path = os.fsdecode(path)
        self._scratch = scratch_for(path, memory, scratch)
        self._codec, self._sample, self._progress = codec, sample, Progress(progress)
        self._unended = 0

    def write(self, parts: Sequence[_Part], expected: int, notes: list[str]) -> BuildReport:
        from tgstore.builder.store import write_store

        stores = [graph._store for graph, _ in parts]
        schema, first = common_schema(stores), stores[0].summary
        if any(store.summary.contacts and store.summary.time != schema.time for store in stores):
            notes.append(
                f"the inputs differ in their type of time; all are now {schema.time.describe()}"
            )
        codec = first.codec if self._codec is None else self._codec
        inherited = _USUAL_SAMPLE if first.codec == "plain" else first.sample
        sample = inherited if self._sample is None else self._sample
        chunks = self._chunks(parts, schema)
        try:
            with self._scratch as space:
                summary = write_store(
                    self._path, schema, chunks, space, codec, sample, self._progress, expected
                )
        finally:
            self._progress.close()
        return report_of(self._path, summary, schema, self._unended, notes)

    def _chunks(self, parts: Sequence[_Part], schema: Schema) -> Iterator[Chunk]:
        texts = 2 * schema.labels + sum("string" in str(t) for t in schema.attributes.values())
        row_bytes = (4 + len(schema.attributes)) * _NUMBER_BYTES + texts * _TEXT_BYTES
        batch_size = max(1, self._scratch.block_bytes // row_bytes)
        for graph, batches in parts:
            for contacts in filter(len, batches(batch_size=batch_size)):
                chunk = to_chunk(contacts, graph._store, schema)
                self._unended += int(np.count_nonzero(chunk.end == FOREVER))
                yield chunk
