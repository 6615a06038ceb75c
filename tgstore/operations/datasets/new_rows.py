"""Reading rows for a dataset, where they are only some of the input."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.vertex_rows import VertexRows
from tgstore.errors import InputError
from tgstore.external.columns import Chunk
from tgstore.external.scratch import Spool
from tgstore.operations.reconcile import Types
from tgstore.readers import ReadOptions
from tgstore.readers.change_log import LogSurvey
from tgstore.readers.options import option
from tgstore.readers.precedent import Precedent
from tgstore.readers.reading import Reading
from tgstore.readers.table import Place
from tgstore.values.times import FOREVER


class LogRows(NamedTuple):
    """For each chunk of a log's rows: a chunk of their changes and lines, and a place."""

    survey: LogSurvey
    changes: Spool
    places: list[Place]


@dataclass
class NewRows:
    """What is known of some input once it is read. Its size does not follow that of the input.

    The rows of a `log` count as events until they are paired.
    """

    types: Types
    rows: int = 0  # skipped ones included
    nulls: Counter[str] = field(default_factory=Counter)
    sides: tuple[int, ...] = ()
    unended: int = 0
    roles: dict[str, str] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    empty_starts: list[int] = field(default_factory=list)
    precedent: Precedent = field(default_factory=Precedent)
    absent: set[str] = field(default_factory=set)  # attributes that had no column
    trims: bool = True
    log: LogRows | None = None
    ended: int = 0  # of the contacts, those that an earlier part had
    first_row: int | None = None  # of them all, once row numbers are the dataset's
    vertex_rows: VertexRows | None = None  # that a piece of a cluster build has set aside


def read_rows(
    reading: Reading,
    name: str,
    options: ReadOptions,
    keep: Callable[[Chunk], None],
    changes: Spool | None = None,
) -> NewRows:
    """Hand `keep` the `columns_of` each chunk. With a spool for `changes`, a log stays unpaired."""
    log = LogRows(reading.log, changes, []) if reading.log and changes is not None else None
    sides: tuple[int, ...] = ()

    def watched(chunk: ContactChunk) -> ContactChunk:
        nonlocal sides
        if options.target_offset:
            ends = (end(ids) for ids in (chunk.source, chunk.target) for end in (np.min, np.max))
            sides = joined_sides([sides, tuple(map(int, ends))])
        return chunk

    def unpaired(log: LogRows) -> Iterator[ContactChunk]:
        for chunk, change, place in reading.entries():
            if len(change):
                log.changes.append([change, place.numbers])
                log.places.append(replace(place, numbers=None))
                yield chunk

    new = NewRows(Types(name, 0, reading.schema, reading.blank_attributes), log=log)
    new = tally(new, map(watched, unpaired(log) if log else reading.chunks), keep)
    return replace(
        new,
        rows=reading.input_rows,
        sides=sides,
        roles=dict(reading.roles),
        skipped=Counter(reading.skipped),
        notes=reading.notes,
        warnings=reading.warnings,
        empty_starts=reading.empty_starts,
        precedent=reading.precedent,
        absent=reading.absent,
        trims=reading.trims,
    )


def tally(new: NewRows, chunks: Iterable[ContactChunk], keep: Callable[[Chunk], None]) -> NewRows:
    """`new`, with the counts of these chunks."""
    contacts, unended, nulls = 0, 0, Counter[str]()
    for chunk in chunks:
        contacts += len(chunk.start)
        unended += int(np.count_nonzero(chunk.end == FOREVER))
        for attribute, values in zip(new.types.schema.attributes, chunk.attributes, strict=True):
            nulls[attribute] += values.null_count
        if len(chunk.start):
            keep(columns_of(chunk))
    blank = new.types.blank | {each for each in nulls if nulls[each] == contacts}
    types = new.types._replace(contacts=contacts, blank=blank)
    return replace(new, types=types, nulls=nulls, unended=unended)


def columns_of(chunk: ContactChunk) -> Chunk:
    """The start comes first, to be sorted by."""
    rows = [] if chunk.rows is None else [chunk.rows]
    return [chunk.start, chunk.end, chunk.source, chunk.target, *rows, *chunk.attributes]


def as_chunks(stored: Iterable[Chunk], numbered: bool, first_row: int) -> Iterator[ContactChunk]:
    """The inverse of `columns_of`, with row numbers counted from `first_row`."""
    for start, end, source, target, *rest in stored:
        rows = rest.pop(0) + first_row if numbered else None
        yield ContactChunk(source, target, start, end, rows, rest)


def nulls_in(new: NewRows, name: str, schema: Schema) -> int:
    """How many of the contacts have no value of an attribute, once they take `schema`."""
    own = new.types.schema.attributes
    if name not in own or (name in new.types.blank and own[name] != schema.attributes[name]):
        return new.types.contacts
    return new.nulls[name]


def with_labels(types: Types) -> Types:
    """As in one build, integers among labels are labels."""
    return types._replace(schema=replace(types.schema, labels=True))


def joined_sides(sides: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """Each input's sources and targets lie apart; all of them together must too."""
    if not (known := [each for each in sides if each]):
        return ()
    joined = tuple(
        pick(ids) for pick, ids in zip([min, max] * 2, zip(*known, strict=True), strict=True)
    )
    first_source, last_source, first_target, last_target = joined
    if first_target <= last_source and first_source <= last_target:
        raise InputError(
            f"the sources, from {first_source:,} to {last_source:,}, would lie among the targets, "
            f"from {first_target:,} to {last_target:,}; begin the dataset again with a greater "
            f"{option('target_offset')}"
        )
    return joined
