"""Reading rows for a dataset, where they are only some of the input."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.errors import InputError
from tgstore.external.columns import Chunk
from tgstore.external.scratch import Scratch
from tgstore.operations.datasets.options import AS_ONE_STORE
from tgstore.operations.reconcile import Types
from tgstore.readers import ReadOptions, read
from tgstore.readers.options import option


@dataclass
class NewRows:
    """What is known of some input once it is read. Its size does not follow that of the input."""

    types: Types
    rows: int = 0  # skipped ones included
    nulls: Counter[str] = field(default_factory=Counter)
    sides: tuple[int, ...] = ()
    unended: int = 0
    roles: dict[str, str] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    empty_starts: list[int] = field(default_factory=list)


def read_rows(
    data: Any,
    name: str,
    options: ReadOptions,
    scratch: Scratch,
    keep: Callable[[Chunk], None],
    after: Schema | None = None,
    progress: Callable[[int], None] | None = None,
) -> NewRows:
    """Hand `keep` the `columns_of` each chunk."""
    reading = read(data, options, scratch, progress, after)
    if reading.roles.keys() & {"action", "change"}:
        raise InputError(
            f"{name} is a log of added and removed edges, and a dataset cannot end a contact of "
            f"another part; {AS_ONE_STORE}"
        )
    schema = reading.schema
    contacts, nulls = 0, Counter[str]()
    sides: tuple[int, ...] = ()
    for chunk in reading.chunks:
        contacts += len(chunk.start)
        for attribute, values in zip(schema.attributes, chunk.attributes, strict=True):
            nulls[attribute] += values.null_count
        if options.target_offset:
            ends = (end(ids) for ids in (chunk.source, chunk.target) for end in (np.min, np.max))
            sides = joined_sides([sides, tuple(map(int, ends))])
        keep(columns_of(chunk))
    blank = reading.blank_attributes | {each for each in nulls if nulls[each] == contacts}
    return NewRows(
        Types(name, contacts, schema, blank),
        reading.input_rows,
        nulls,
        sides,
        reading.unended,
        dict(reading.roles),
        Counter(reading.skipped),
        list(reading.notes),
        reading.empty_starts,
    )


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
