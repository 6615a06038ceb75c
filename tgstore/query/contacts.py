"""Selected contacts as columns of vertices and times."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tgstore.aliases import Vertex
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_TIME, BY_VERTEX
from tgstore.kernels.timelines.contacts import COLUMNS, contacts_kernel
from tgstore.query import scans, select, work
from tgstore.query.select import ANY_CONTACT, NOTHING, Selection
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import Window


def selection(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window
) -> tuple[Selection, Window]:
    if source is None and target is None:
        return ANY_CONTACT, window
    first = store.vertices.key(target if source is None else source)
    second = first if source is None or target is None else store.vertices.key(target)
    if first is None or second is None:
        return ANY_CONTACT, NOTHING
    by = BY_TARGET if source is None else BY_SOURCE if target is None else BY_EDGE
    if store.properties.directed:
        return (by, first, second), window
    return (BY_EDGE if by == BY_EDGE else BY_VERTEX, min(first, second), max(first, second)), window


def contacts_at(store: Store, positions: np.ndarray) -> ContactColumns:
    return columns_from_keys(store, select.keys(store, positions))


def contacts(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window
) -> ContactColumns:
    selected, window = selection(store, source, target, window)
    keys = selected_keys(store, selected, window, FOREVER)
    if keys is None:
        keys = np.concatenate(list(scans.scan_contacts(store, window)), axis=1)
    return columns_from_keys(store, keys)


def contact_batches(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window, batch_size: int
) -> Iterator[ContactColumns]:
    """`contacts` in constant memory. The arguments are checked at once."""
    chunks = map(list, key_chunks(store, *selection(store, source, target, window)))
    return (columns_from_keys(store, keys) for keys in select.batches(chunks, batch_size))


def selected_keys(
    store: Store, selected: Selection, window: Window, most: int
) -> np.ndarray | None:
    """As `select.keys` gives them; None where `select.select` gives None."""
    if selected[0] != BY_TIME and store.properties.timelines:
        keys = work.run(store, contacts_kernel.run, (store.ring, *selected, *window), COLUMNS, most)
        if keys is not None:
            return keys.reshape(COLUMNS, -1)[: select.key_columns(store)]
    positions = select.select(store, selected, window, most)
    return None if positions is None else select.keys(store, positions)


def key_chunks(store: Store, selected: Selection, window: Window) -> Iterator[np.ndarray]:
    """As `select.keys` gives them, in constant memory."""
    keys = selected_keys(store, selected, window, work.STREAM_CAPACITY // 4)
    if keys is not None:
        yield keys
    elif selected[0] == BY_TIME and store.properties.timelines:
        yield from scans.scan_contacts(store, window)
    else:
        yield from (select.keys(store, chunk) for chunk in select.stream(store, selected, window))


def columns_from_keys(store: Store, keys: np.ndarray | list[np.ndarray]) -> ContactColumns:
    vertices = store.vertices.values(np.asarray(keys[:2])) if store.properties.labels else keys
    return ContactColumns(*contact_fields(store, vertices[0], vertices[1], keys))


def contact_fields(
    store: Store, source: np.ndarray, target: np.ndarray, keys: Any
) -> tuple[Any, ...]:
    """The fields of `ContactColumns`, in a plain tuple, which is quicker to make."""
    time, attributes, start, end = store.properties.time, store.attributes, keys[2], keys[3]
    if time.kind != "int":
        start = time.from_keys(start, may_be_forever=False)
        end = time.from_keys(end, store.properties.last_end == FOREVER)
    attribute = partial(attributes.take, positions=keys[-1])
    return source, target, start, end, time, attributes.types, attribute
