"""`tgstore-inspect --section NAME`: a section's values, one on each line."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tgstore.cli.process import UsageError
from tgstore.cli.rows import Column, print_rows
from tgstore.index.store import Store
from tgstore.index.vertex_table import COLUMN, KEYS, ROWS
from tgstore.query.decoding import decode_section, entries
from tgstore.succinct.arrays import steps
from tgstore.succinct.packed import gather
from tgstore.values.attributes.types import time_of
from tgstore.values.labels import lookup
from tgstore.values.labels.front_coding import BUCKET


def print_section(store: Store, name: str, as_json: bool) -> None:
    with store.container.scanning():
        if store.properties.timelines and name in ("out.entries", "in.entries"):
            chunks = entries(store, name.partition(".")[0])
            print_rows((_entry_columns(store, chunk) for chunk in chunks), as_json)
        else:
            print_rows(([column] for column in _decoded(store, name)), as_json)


def _decoded(store: Store, name: str) -> Iterator[Column]:
    container, properties = store.container, store.properties
    held = {"attribute": store.attributes}
    if table := store.vertex_table:
        held[COLUMN] = table.attributes
        if name in (KEYS, ROWS) and name in container.sections:
            read = table.keys_at if name == KEYS else table.have_rows
            return (Column(read(slots)) for slots in _rows(table.count))
    for prefix, attributes in held.items():
        for number, (attribute, kind) in enumerate(attributes.types.items()):
            is_its_name = name == attribute and name not in ("psi", "D", *container.sections)
            if name == f"{prefix}.{number}" or is_its_name:
                take, time = partial(attributes.take, attribute), time_of(kind)
                return (Column(*take(rows), time) for rows in _rows(attributes.count))
            if name == f"{prefix}.{number}.index" and name in container.sections:
                words = container.view(name)[: container.section(name).size // 8 * 8].view("<i8")
                return (Column(words[rows]) for rows in _rows(len(words)))
    if properties.labels and name == lookup.STREAM:
        return (Column(store.vertices.values(keys)) for keys in _rows(properties.vertices))
    if properties.labels and name == lookup.OFFSETS:
        width = container.section(lookup.STREAM).size.bit_length()
        offsets = partial(gather, container.view(name), width)
        return (Column(offsets(rows)) for rows in _rows(-(-properties.vertices // BUCKET) + 1))
    try:
        return map(Column, decode_section(store, name))
    except KeyError:
        if name not in container.sections:
            known = ", ".join(["psi", "D", *container.sections])
            raise UsageError(f"there is no section {name!r}; choose from {known}") from None
    unknown = container.view(name)  # such as an optional section of a later version: its bytes
    return (Column(unknown[rows]) for rows in _rows(len(unknown)))


def _entry_columns(store: Store, chunk: np.ndarray) -> list[Column]:
    """Owner, neighbour, start and end."""
    time, keys = store.properties.time, np.ascontiguousarray(chunk.T)
    times = [Column(time.from_keys(column), time=time) for column in keys[2:4]]
    return [*(Column(store.vertices.values(column)) for column in keys[:2]), *times]


def _rows(count: int) -> Iterator[np.ndarray]:
    return (np.arange(first, stop) for first, stop in steps(count))
