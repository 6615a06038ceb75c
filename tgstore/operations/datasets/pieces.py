"""Reading the pieces of a cluster build side by side, as one build would read them in turn."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import Any

import pyarrow as pa

from tgstore.builder.chunks import Schema
from tgstore.errors import InputError, OptionError
from tgstore.operations.datasets import tasks
from tgstore.operations.datasets.new_rows import NewRows
from tgstore.operations.datasets.scheduling import Scheduler
from tgstore.operations.datasets.tasks import Job, Piece
from tgstore.readers.options import option, shown
from tgstore.readers.precedent import TIMES, Precedent

Inputs = list[tuple[str, Any]]
"""The name of each piece, and the task that gives it, or None for a file."""


def read_pieces(
    scheduler: Scheduler, job: Job, inputs: Inputs, vertex_files: list[str]
) -> list[Piece]:
    """Each is read alone, and again where the others settle what it left open."""
    alone = Precedent(
        optional=frozenset(job.options.reading.attributes), vertex_files=tuple(vertex_files)
    )
    pieces = None if job.options.reading.action else _side_by_side(scheduler, job, inputs, alone)
    if pieces is None:
        pieces = [_as_one_log(job, inputs, alone)]
    for name in sorted(set.intersection(*(piece.read.absent for piece in pieces))):
        if any(piece.read.roles for piece in pieces):
            raise OptionError(
                f"{shown(name)}, given in {option('attributes')}, is not among the columns",
                value=name,
            )
    _check_columns(pieces)
    return pieces


def _side_by_side(
    scheduler: Scheduler, job: Job, inputs: Inputs, alone: Precedent
) -> list[Piece] | None:
    """None if the input may be a log."""

    def task(at: int) -> Any:
        name, partition = inputs[at]
        arguments = job, name, given[at], *([name] if partition is None else [])
        return scheduler.task(tasks.read_piece, *arguments, then=partition)

    given, chosen = [alone] * len(inputs), list(range(len(inputs)))
    results: list[Any] = [None] * len(inputs)
    while chosen:
        for at, result in zip(chosen, scheduler.run("reading", [*map(task, chosen)]), strict=True):
            results[at] = result
        reads = [result.read for result in results if isinstance(result, Piece)]
        learnt = reduce(Precedent.then, (read.precedent for read in reads), alone)
        if None in results or {"adding", "removing"} <= learnt.actions.keys():
            return None
        after = replace(learnt, header=[], roles={}, actions={}, **_texts(reads))
        chosen = []
        for at, ((_, partition), result) in enumerate(zip(inputs, results, strict=True)):
            failed = isinstance(result, InputError)
            is_open = failed or _is_open(result.read, after)
            if partition is None and is_open and _evidence(after) != _evidence(given[at]):
                given[at] = after
                chosen.append(at)
            if not failed and result.read.rows:
                after = replace(after, header=result.read.precedent.header or after.header)
    for error in results:
        if isinstance(error, InputError):
            raise error
    return results


def _evidence(after: Precedent) -> tuple[Any, ...]:
    return (
        after.header,
        after.date_orders,
        after.decimal_marks,
        after.unit,
        after.types,
        after.vertex_types,
    )


def _texts(reads: list[NewRows]) -> dict[str, Any]:
    """Digits are text where other files have words, and only their file has them as written."""
    labels = any(read.types.schema.labels for read in reads)
    of_contacts = _text_columns((read.types.schema.attributes, read.types.blank) for read in reads)
    tables = [read.vertex_rows for read in reads if read.vertex_rows]
    of_vertices = _text_columns((table.attributes, table.blank) for table in tables)
    return {"types": Schema(labels, attributes=of_contacts), "vertex_types": of_vertices}


def _text_columns(pieces: Iterable[tuple[dict[str, Any], frozenset[str]]]) -> dict[str, Any]:
    kinds: dict[str, set[Any]] = {}
    for types, blank in pieces:
        for name in types.keys() - blank:
            kinds.setdefault(name, set()).add(types[name])
    text = pa.large_string()
    return {n: text for n, own in kinds.items() if text in own or pa.bool_() in own != {pa.bool_()}}


def _is_open(read: NewRows, after: Precedent) -> bool:
    own, schema, rows = read.precedent, read.types.schema, read.vertex_rows
    return bool(read.rows) and (
        bool(after.header and not own.header)
        or bool(after.decimal_marks.keys() - own.decimal_marks.keys() - {TIMES})
        or own.unit not in ("", after.unit)
        or schema.labels != after.types.labels
        or not after.types.attributes.items() <= schema.attributes.items()
        or bool(rows and not after.vertex_types.items() <= rows.attributes.items())
    )


def _as_one_log(job: Job, inputs: Inputs, alone: Precedent) -> Piece:
    """In this process, as an edge's rows may lie in any of the pieces."""
    if job.scratch and not os.path.isdir(job.scratch):  # only the workers need have it
        job = replace(job, scratch=None)
    data = (name if partition is None else partition.compute() for name, partition in inputs)
    piece = tasks.read_whole(replace(job, threads=1), "the input", alone, data, pairs=True)
    assert piece is not None
    return piece


def _check_columns(pieces: list[Piece]) -> None:
    """Read alone, a file that lacks the header of the others would have its columns guessed."""

    def shape(piece: Piece) -> dict[str, bool]:
        return {role: name.startswith("column ") for role, name in piece.read.roles.items()}

    def described(piece: Piece) -> str:
        roles = ", ".join(f"{role} = {name}" for role, name in piece.read.roles.items())
        return f"{piece.read.types.name} has {roles}"

    filled = [piece for piece in pieces if piece.read.roles]
    for piece in filled[1:]:
        if shape(piece) != shape(filled[0]):
            raise InputError(
                f"{described(piece)}, but {described(filled[0])}; give {option('columns')}, or "
                "build a dataset of each"
            )
