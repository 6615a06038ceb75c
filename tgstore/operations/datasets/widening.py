"""Fitting new rows to a dataset's types, or where they do not fit, the dataset to them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from tgstore.builder.attributes import type_name
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.datasets.manifest import Part
from tgstore.errors import InputError
from tgstore.external.scratch import Spool
from tgstore.operations.datasets.new_rows import as_chunks, with_labels
from tgstore.operations.datasets.revision import Revision
from tgstore.operations.reconcile import (
    Types,
    common_schema,
    converted_keys,
    converted_values,
)
from tgstore.readers.precedent import TIMES
from tgstore.values.times import TimeType

FREELY_REWRITTEN = 1_000_000  # contacts: about a second of work

_MEND = "convert the new rows, or put them in another dataset"


def narrowest_schema(old: Types, typed: Collection[str], new: Types, spool: Spool) -> Schema:
    """As `merge` would choose, but keeping each type of `old` that holds all the new values.

    A type that no stored value has counts only if it is among the `typed`, and refuses nothing.
    """
    wide = common_schema([old, with_labels(new) if old.schema.labels else new], "join", _MEND)

    def first_that_fits(kinds: list[Any], convert: Callable[[ContactChunk, Any], object]) -> Any:
        for kind in kinds:
            try:
                for chunk in as_chunks(spool, new.schema.row_numbers, 0):
                    convert(chunk, kind)
                return kind
            except ValueError as error:
                fault = str(error)
        raise InputError(f"cannot append: {fault}; {_MEND}")

    def times(chunk: ContactChunk, kind: TimeType) -> object:
        return [converted_keys(keys, new.schema.time, kind) for keys in (chunk.start, chunk.end)]

    def values(at: int, name: str, chunk: ContactChunk, kind: object) -> object:
        return converted_values(name, chunk.attributes[at], kind, new.blank)

    time, attributes = old.schema.time, old.schema.attributes | wide.attributes
    if TIMES not in typed or _family(time) != _family(new.schema.time):
        time = wide.time
    if time.dtype != new.schema.time.dtype:
        time = first_that_fits([time, wide.time], times)
    for at, (name, kind) in enumerate(new.schema.attributes.items()):
        own = old.schema.attributes.get(name, kind)
        may_fit = name in new.blank or not {own, kind} & {pa.large_string(), pa.bool_()}
        if name in typed and own != kind and may_fit:
            attributes[name] = first_that_fits([own, attributes[name]], partial(values, at, name))
    return replace(wide, time=time, attributes=attributes)


def _family(time: TimeType) -> tuple[bool, bool]:
    return time.kind == "datetime", time.zone is None


def outdated_parts(
    revision: Revision, schema: Schema, added: int, widen: bool
) -> tuple[list[Part], list[str]]:
    """Those that must be written again to take the types of `schema`; and notes."""
    old = revision.old
    types = {name: type_name(name, kind) for name, kind in schema.attributes.items()}
    changed = {each.name: each.type for each in old.attributes if each.type != types[each.name]}
    changes = [
        f"the attribute {name!r} from {was} to {types[name]}" for name, was in changed.items()
    ]
    if schema.time != old.time:
        changes.insert(0, f"the times from {old.time.describe()} to {schema.time.describe()}")
    outdated = [
        part
        for part in (revision.parts if changes else ())
        if schema.time != old.time or changed.keys() & revision.store(part).attributes.names
    ]
    if not outdated:
        return [], []
    contacts, change = sum(map(revision.shown, outdated)), " and ".join(changes)
    if not widen and contacts > max(FREELY_REWRITTEN, added):
        raise InputError(
            f"the new rows would widen {change}, which rewrites {contacts:,} contacts of the "
            "dataset; convert the new rows, or allow that with widen=True (--widen)"
        )
    return outdated, [f"{contacts:,} earlier contacts were rewritten, to widen {change}"]
