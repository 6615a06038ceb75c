"""Selected contacts as columns of vertices and times."""

import operator
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tgstore.aliases import Vertex
from tgstore.external.columns import in_batches
from tgstore.index.store import Store
from tgstore.kernels.select import BY_EDGE, BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.query import select
from tgstore.query.select import ANY_CONTACT, NOTHING, Selection
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.windows import Window


def selection(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window
) -> tuple[Selection, Window]:
    keys: list[Any] = [store.vertices.key(given) for given in (source, target) if given is not None]
    if not keys or None in keys:
        return ANY_CONTACT, NOTHING if keys else window
    if not store.properties.directed:
        return (BY_VERTEX if len(keys) == 1 else BY_EDGE, min(keys), max(keys)), window
    by = BY_TARGET if source is None else BY_SOURCE if target is None else BY_EDGE
    return (by, keys[0], keys[-1]), window


def contacts_at(store: Store, positions: np.ndarray) -> ContactColumns:
    source, target, start, end = select.rows(store, positions)
    vertices, time, attributes = store.vertices, store.properties.time, store.attributes
    return ContactColumns(
        vertices.values(source),
        vertices.values(target),
        time.from_keys(start),
        time.from_keys(end),
        time,
        attributes.types,
        partial(attributes.take, positions=positions),
    )


def contacts(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window
) -> ContactColumns:
    return contacts_at(store, select.select(store, *selection(store, source, target, window)))


def contact_batches(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window, batch_size: int
) -> Iterator[ContactColumns]:
    """`contacts` in constant memory. The arguments are checked at once."""
    chunks = select.stream(store, *selection(store, source, target, window))
    batches = in_batches(([positions] for positions in chunks), _checked(batch_size))
    return (contacts_at(store, positions) for (positions,) in batches)


def edge_batches(store: Store, window: Window, batch_size: int) -> Iterator[np.ndarray]:
    """A snapshot in constant memory."""
    chunks = ([keys] for keys in select.stream_edges(store, window))
    return (store.vertices.values(keys) for (keys,) in in_batches(chunks, _checked(batch_size)))


def _checked(batch_size: int) -> int:
    if operator.index(batch_size) < 1:
        raise ValueError(f"batch_size must be at least 1, not {batch_size}")
    return int(batch_size)
