"""`tgstore.build_dataset`: a dataset from a large input, on Dask. This is the client's side."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from tgstore.aliases import Path
from tgstore.builder.chunks import Schema
from tgstore.builder.options import DEFAULT_MEMORY, check_count, parse_memory
from tgstore.builder.progress import Progress
from tgstore.container.reader import absolute
from tgstore.datasets.manifest import MOST_PARTS, PART_SIZE, Manifest, Part
from tgstore.errors import InputError
from tgstore.operations.datasets import tasks
from tgstore.operations.datasets.new_rows import NewRows, joined_sides, nulls_in, with_labels
from tgstore.operations.datasets.options import settle_options
from tgstore.operations.datasets.parts import manifest_of, with_attributes, with_types
from tgstore.operations.datasets.pieces import Inputs, read_pieces
from tgstore.operations.datasets.report import DatasetReport, report_of
from tgstore.operations.datasets.scheduling import Scheduler
from tgstore.operations.datasets.tasks import Job, Piece, Placed
from tgstore.operations.datasets.transaction import Transaction
from tgstore.operations.datasets.vertex_parts import VertexWriter
from tgstore.operations.reconcile import Types, common_schema, converted_keys
from tgstore.readers import input_paths
from tgstore.readers import read as read_input
from tgstore.readers.precedent import Precedent
from tgstore.values.times import EARLIEST, FOREVER, TimeType

_SMALL_PART = 1_000_000  # contacts: not worth a task of their own, or a further part to query


def build_dataset(
    data: Any,
    path: Path,
    partitions: int | None = None,
    *,
    vertex_table: Any = None,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    progress: bool = False,
    **options: Any,
) -> DatasetReport:
    """Write a dataset on Dask: on the current client's cluster, or else on the local scheduler.

    The contacts are cut by start into parts of about equal size. None passes through the client,
    unless the input is a log. A dataset that is at `path` is replaced, and only on success.

    Args:
        data: A Dask DataFrame, or a list of files. Each partition or file is read by one task.
        path: The dataset's folder. Every worker must see it, and the files, under the same path.
        partitions: The number of parts. By default enough to give every thread one, with 1 to 100
            million contacts in each.
        vertex_table: As for `build`. This process reads it.
        memory: The working memory of each worker process, which its threads share. The default
            shrinks to a third of the worker's limit.
        scratch: A folder on each worker for temporary files; by default the dataset's.
        progress: Show a progress bar on standard error.
        **options: The other options of `build`, which the dataset remembers for `append`.

    Returns:
        What was written, and how the input was read.

    Raises:
        InputError: The data or an option cannot be used. It names the place and the mend.

    Example:
        >>> import dask.dataframe as dd
        >>> frame = dd.from_dict({"source": [1, 2], "target": [2, 3], "time": [10, 20]}, 2)
        >>> tgstore.build_dataset(frame, "calls", partitions=2).num_parts
        2
    """
    settled = settle_options(options, None, vertex_table)
    parse_memory(memory)
    if partitions is not None:
        check_count("partitions", partitions, MOST_PARTS)
    bar = Progress(progress)
    scheduler, inputs = Scheduler(bar), _inputs(data)
    scratch = None if scratch is None else absolute(os.fsdecode(scratch))
    with Transaction(path) as change:
        try:
            threads = min(scheduler.threads, max(len(inputs), partitions or scheduler.threads))
            build = _Build(scheduler, Job(change.work, settled, memory, scratch, threads), inputs)
            manifest, told = build.run(partitions, vertex_table)
        finally:
            bar.close()
        with change.exclusive() as old:
            change.commit(old, manifest)
    return report_of(os.fsdecode(path), manifest, build.reads, **told)


def _inputs(data: Any) -> Inputs:
    if hasattr(data, "to_delayed") and hasattr(data, "columns"):
        return [(f"partition {at}", part) for at, part in enumerate(data.to_delayed())]
    paths = [data] if isinstance(data, str | os.PathLike) else data
    if isinstance(paths, Sequence) or hasattr(paths, "__next__"):
        paths = list(paths)
        if paths and all(isinstance(each, str | os.PathLike) and each != "-" for each in paths):
            return [(absolute(os.fsdecode(each)), None) for each in paths]
    raise InputError(
        "a cluster reads a Dask DataFrame, or a list of at least one file; `append` takes data "
        "in any other form, and standard input"
    )


class _Build:
    def __init__(self, scheduler: Scheduler, job: Job, inputs: Inputs) -> None:
        self._scheduler, self._job, self._inputs = scheduler, job, inputs
        self.pieces: list[Piece] = []
        self.reads: list[NewRows] = []

    def run(self, partitions: int | None, table: Any) -> tuple[Manifest, dict[str, Any]]:
        """The manifest, and what the report tells of vertex rows."""
        job, scheduler = self._job, self._scheduler
        self.pieces = read_pieces(
            scheduler, job, self._inputs, list(map(absolute, input_paths(table)))
        )
        self.reads = [piece.read for piece in self.pieces]
        schema = self._common_schema()
        if table is not None:
            return self._with_table(table, schema, partitions)
        manifest = self._write_contacts(schema, partitions)
        if not (carried := [read.vertex_rows for read in self.reads if read.vertex_rows]):
            return manifest, {}
        task = scheduler.task(tasks.write_vertex_part, job, manifest, carried)
        return scheduler.run("writing vertices", [task])[0]

    def _with_table(
        self, table: Any, schema: Schema, partitions: int | None
    ) -> tuple[Manifest, dict[str, Any]]:
        job = self._job
        if job.scratch and not os.path.isdir(job.scratch):  # only the workers need have it
            job = replace(job, scratch=None)
        with replace(job, threads=1).space() as space:
            after = Precedent(types=Schema(schema.labels))
            reading = read_input([], job.options.reading, space, None, after, table)
            types = Types("the vertex table", 0, reading.schema, frozenset())
            self.reads.append(NewRows(types, skipped=reading.skipped, notes=reading.notes))
            labels, trimmed = reading.schema.labels, schema.trimmed or reading.schema.trimmed
            schema = replace(schema, labels=labels, trimmed=trimmed)
            manifest = self._write_contacts(schema, partitions)
            writer = VertexWriter(os.path.dirname(job.work), job.work, space)
            return writer.added(manifest, reading.vertex_rows, manifest.parts, is_own=True)

    def _write_contacts(self, schema: Schema, partitions: int | None) -> Manifest:
        reads = [piece.read for piece in self.pieces]
        sides = joined_sides(read.sides for read in reads)
        contacts = sum(read.types.contacts for read in reads)
        nulls = {
            name: sum(nulls_in(read, name, schema) for read in reads) for name in schema.attributes
        }
        stored = with_attributes(schema, {name for name in nulls if nulls[name] < contacts})
        self._convert(stored)
        if contacts and self._job.options.reading.lasts_until_next:
            self._join_snapshots(schema.time)
        count = min(partitions or self._usual_parts(contacts), contacts)
        parts = self._write(stored, count)
        if (written := sum(part.contacts for part in parts)) != contacts:
            raise OSError(f"the workers read {contacts:,} contacts, but wrote {written:,}")
        return replace(
            with_types(manifest_of(schema, self._job.options.to_json()), schema, nulls),
            rows=sum(read.rows for read in reads),
            parts=tuple(parts),
            sides=sides,
            reading=reduce(Precedent.then, (read.precedent for read in reads)).to_json(),
        )

    def _common_schema(self) -> Schema:
        labels = any(piece.read.types.schema.labels for piece in self.pieces)
        every = [piece.read.types for piece in self.pieces]
        every = [with_labels(types) for types in every] if labels else every
        return common_schema(every, "join", "make them agree, or build a dataset of each")

    def _convert(self, schema: Schema) -> None:
        def differs(own: Schema) -> bool:
            return replace(own, trimmed=schema.trimmed) != schema

        chosen = [at for at, (read, _) in enumerate(self.pieces) if differs(read.types.schema)]
        calls = [
            self._scheduler.task(tasks.convert_piece, self._job, self.pieces[at], schema)
            for at in chosen
        ]
        for at, runs in zip(chosen, self._scheduler.run("converting", calls), strict=True):
            self.pieces[at] = self.pieces[at]._replace(runs=runs)

    def _join_snapshots(self, time: TimeType) -> None:
        """Gather the starts of the empty ones. Only contacts at the last start of all never end."""
        empty = [key for piece in self.pieces for key in _empty_starts(piece.read, time)]
        self._job = replace(self._job, empty_starts=empty)
        last = max(empty + [runs[-1].last_start for _, runs in self.pieces if runs])
        for read, runs in self.pieces:
            if runs and runs[-1].last_start < last:
                read.unended = 0

    def _usual_parts(self, contacts: int) -> int:
        threads = self._scheduler.threads
        rounds = -(-contacts // (threads * PART_SIZE))
        return max(1, min(rounds * threads, contacts // _SMALL_PART, MOST_PARTS))

    def _write(self, schema: Schema, count: int) -> list[Part]:
        scheduler, job = self._scheduler, self._job
        runs, number, first_row = [], 0, 0
        for read, own in self.pieces:
            for run in own:
                runs.append(Placed(run, number, first_row))
                number += run.contacts
            first_row += read.rows
        cuts = []
        if count > 1:
            [cuts] = scheduler.run("cutting", [scheduler.task(tasks.choose_cuts, job, runs, count)])
        shared = scheduler.shared(runs)
        calls = [
            scheduler.task(tasks.write_part, job, schema, low, high, then=shared)
            for low, high in pairwise([(EARLIEST, 0), *cuts, (FOREVER, 0)])
        ]
        return scheduler.run("writing", calls)


def _empty_starts(read: NewRows, time: TimeType) -> list[int]:
    own = read.types.schema.time
    if not read.empty_starts:
        return []
    if (own.unit is None) == (time.unit is None):
        with suppress(ValueError):
            return converted_keys(np.array(read.empty_starts), own, time).tolist()
    raise InputError(
        f"the time in its name is no {time.describe()}, as the others are; rename it",
        read.types.name,
    )
