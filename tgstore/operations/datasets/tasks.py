"""What the workers of a cluster build do. Any task may run twice: it only adds files.

A *piece* is one file or partition of the input. The runs of all pieces, one after another, give
each contact a *number*. Contacts are cut into parts by (start, number), so one instant may fill
several parts, and equal contacts still keep the order of the input.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.vertex_rows import VertexRows
from tgstore.datasets.manifest import Manifest, Part
from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.operations.datasets.new_rows import NewRows, as_chunks, columns_of, read_rows
from tgstore.operations.datasets.options import Options
from tgstore.operations.datasets.parts import PartWriter
from tgstore.operations.datasets.runs import OpenRun, Run, SetAside, write_runs
from tgstore.operations.datasets.scheduling import task_memory
from tgstore.operations.datasets.vertex_parts import VertexWriter
from tgstore.operations.reconcile import converted
from tgstore.operations.vertex_rows import joined
from tgstore.operations.workspace import scratch_in
from tgstore.readers import read
from tgstore.readers.precedent import Precedent
from tgstore.readers.snapshots import until_next_start

Cut = tuple[int, int]

_SAMPLES = 1 << 20


class Piece(NamedTuple):
    read: NewRows
    runs: tuple[Run, ...]


class Placed(NamedTuple):
    """A run, the number of its first contact, and the first row of its piece."""

    run: Run
    number: int
    first_row: int


@dataclass(frozen=True)
class Job:
    """`threads` tasks share `memory`, unless they run in a worker, which knows better."""

    work: str
    options: Options
    memory: int | str
    scratch: str | None
    threads: int
    empty_starts: Sequence[int] = ()  # of the snapshots that hold no contact, once all are read

    def space(self) -> Scratch:
        if not os.path.isdir(self.work):
            raise InputError(
                f"a worker cannot see {os.path.dirname(self.work)}; put the dataset in a folder "
                "that all the machines have under the same path"
            )
        return scratch_in(self.work, task_memory(self.memory, self.threads), self.scratch)


def read_piece(job: Job, name: str, after: Precedent, data: Any) -> Piece | InputError | None:
    """None for a log, which only the whole input can pair. Other pieces may mend an error."""
    try:
        return read_whole(job, name, after, data, pairs=False)
    except InputError as error:
        if isinstance(error, OSError):
            raise
        error.file = error.file or name
        return error


def read_whole(job: Job, name: str, after: Precedent, data: Any, pairs: bool) -> Piece | None:
    with job.space() as space:
        reading, by_start = read(data, job.options.reading, space, after=after), Sorter(space)
        if reading.log and not pairs:
            return None
        rows = read_rows(reading, name, job.options.reading, by_start.add)
        runs = write_runs(job.work, by_start.sorted())
        if (own := reading.vertex_rows) is not None:
            rows.vertex_rows = replace(
                own, chunks=SetAside(job.work, own.changes(space)), name=name
            )
        return Piece(rows, runs)


def write_vertex_part(
    job: Job, manifest: Manifest, tables: list[VertexRows]
) -> tuple[Manifest, dict[str, Any]]:
    """Of the rows that came with the contacts. It returns what `VertexWriter.added` does."""
    with job.space() as space:
        writer = VertexWriter(os.path.dirname(job.work), job.work, space)
        return writer.added(manifest, joined(tables, manifest.labels), (), is_own=False)


def convert_piece(job: Job, piece: Piece, schema: Schema) -> tuple[Run, ...]:
    """An exact conversion keeps the order of starts."""
    types = piece.read.types
    with job.space() as space:
        chunks = (
            columns_of(converted(chunk, types, schema))
            for run in piece.runs
            for chunk in _chunks(job, Placed(run, 0, 0), 0, run.contacts, schema, space)
        )
        try:
            return write_runs(job.work, chunks)
        except ValueError as error:
            raise InputError(
                f"{error}, which the rest of the input needs; give it one type", types.name
            ) from None


def choose_cuts(job: Job, runs: Sequence[Placed], parts: int) -> list[Cut]:
    """Where each part but the first begins, by evenly spaced samples. None will be empty."""
    step = max(1, sum(each.run.contacts for each in runs) // _SAMPLES)
    sampled, numbered = [], []
    for run, number, _ in runs:
        for starts in OpenRun(job.work, run).starts():
            places = np.arange(-number % step, len(starts), step)
            sampled.append(starts[places])
            numbered.append(places + number)
            number += len(starts)
    starts, numbers = np.concatenate(sampled), np.concatenate(numbered)
    chosen = np.argsort(starts, kind="stable")[np.arange(1, parts) * len(starts) // parts]
    return list(zip(starts[chosen].tolist(), numbers[chosen].tolist(), strict=True))


def write_part(job: Job, schema: Schema, low: Cut, high: Cut, runs: Sequence[Placed]) -> Part:
    later = _starts_after(job, runs, high[0])
    runs = [r for r in runs if r.run.first_start <= high[0] and low[0] <= r.run.last_start]
    with job.space() as space:
        spans = [(each, *_span(job, each, low, high)) for each in runs]
        chunks: Iterator[ContactChunk] = (
            chunk for span in spans for chunk in _chunks(job, *span, schema, space)
        )
        if job.options.reading.lasts_until_next:  # each piece knew only its own starts
            chunks = until_next_start(chunks, chain(job.empty_starts, [high[0]], later), space)
        contacts = sum(stop - first for _, first, stop in spans)
        writer = PartWriter(job.work, job.options.layout, space)
        return writer.write(schema, chunks, contacts, runs[0].first_row if runs else 0)


def _starts_after(job: Job, runs: Sequence[Placed], start: int) -> Iterator[int]:
    """Some of them, among which is the first."""
    for run, _, _ in runs:
        if start < run.first_start:
            yield run.first_start
        elif start < run.last_start:
            for starts in OpenRun(job.work, run).starts():
                yield from starts[starts.searchsorted(start, "right") :][:1].tolist()


def _span(job: Job, placed: Placed, low: Cut, high: Cut) -> tuple[int, int]:
    """The contacts of the run that lie between the cuts."""
    batches = list(OpenRun(job.work, placed.run).starts())

    def before(start: int, number: int) -> int:
        earlier = sum(int(starts.searchsorted(start, "left")) for starts in batches)
        no_later = sum(int(starts.searchsorted(start, "right")) for starts in batches)
        return min(max(number - placed.number, earlier), no_later)

    return before(*low), before(*high)


def _chunks(
    job: Job, placed: Placed, first: int, stop: int, schema: Schema, space: Scratch
) -> Iterator[ContactChunk]:
    run = OpenRun(job.work, placed.run, plain=4 + schema.row_numbers)
    stored = run.chunks(first, stop, space.chunk_bytes)
    return as_chunks(stored, schema.row_numbers, placed.first_row)
