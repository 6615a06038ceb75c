"""Contacts in source order. A chunk of them is as `OpenPart.contacts` gives it."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_TIME, BY_VERTEX
from tgstore.kernels.timelines.contacts import COLUMNS, contacts_kernel
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.parts.stores import OpenPart
from tgstore.query import scans, select, work
from tgstore.query.select import ANY_CONTACT, NOTHING, Selection
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import Window

Ends = tuple[Any, Any]
"""A source and a target as the parts spell them, or None for any."""

ANY_ENDS: Ends = None, None


def ends_of(parts: Parts, source: Any, target: Any) -> Ends:
    spelled = parts.vertices.spelled
    return None if source is None else spelled(source), None if target is None else spelled(target)


def count(parts: Parts, ends: Ends, window: Window) -> int:
    total = 0
    for part in parts.matching(window):
        total += select.count(part.store, *selection(part.store, ends, window))
    return total


def contacts(parts: Parts, ends: Ends, window: Window) -> Chunk:
    return combine.in_order(parts.vertices, of_each_part(parts, ends, window))


def of_each_part(parts: Parts, ends: Ends, window: Window) -> list[Chunk]:
    """All at once: one or more chunks, each in source order."""
    found = []
    for part in parts.matching(window):
        selected, own = selection(part.store, ends, window)
        keys = selected_keys(part.store, selected, own, FOREVER)
        if keys is None:
            keys = np.concatenate(list(scans.scan_contacts(part.store, own)), axis=1)
        found.append(part.contacts(keys))
    return found or [parts.no_contacts()]


def stream(parts: Parts, ends: Ends, window: Window) -> Iterable[Chunk]:
    """`contacts` in constant memory."""
    chosen = parts.matching(window)
    share = combine.share_of(len(chosen))
    return combine.merged(parts.vertices, [_stream(part, ends, window, share) for part in chosen])


def _stream(part: OpenPart, ends: Ends, window: Window, share: int) -> Iterable[Chunk]:
    store, selected = part.store, selection(part.store, ends, window)
    if select.is_ample(share):
        return map(part.contacts, key_chunks(store, *selected))
    chunks = select.in_shares(store, *selected, share)
    return (part.contacts(select.keys(store, positions)) for positions in chunks)


def contact_batches(
    parts: Parts, ends: Ends, window: Window, batch_size: int
) -> Iterator[ContactColumns]:
    """The arguments are checked at once."""
    batches = select.batches(stream(parts, ends, window), batch_size)
    return map(partial(columns_from_keys, parts), batches)


def selection(store: Store, ends: Ends, window: Window) -> tuple[Selection, Window]:
    source, target = ends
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


def contacts_at(store: Store, positions: np.ndarray) -> ContactColumns:
    return columns_from_keys(Parts(store), list(select.keys(store, positions)))


def columns_from_keys(parts: Parts, keys: Chunk) -> ContactColumns:
    vertices = parts.vertices.values(np.asarray(keys[:2])) if parts.table.has_labels else keys
    return ContactColumns(*contact_fields(parts, vertices[0], vertices[1], keys))


def contact_fields(
    parts: Parts, source: np.ndarray, target: np.ndarray, keys: Any
) -> tuple[Any, ...]:
    """The fields of `ContactColumns`, in a plain tuple, which is quicker to make."""
    time, attributes, start, end = parts.properties.time, parts.attributes, keys[2], keys[3]
    if time.kind != "int":
        start = time.from_keys(start, may_be_forever=False)
        end = time.from_keys(end, parts.last_end == FOREVER)
    attribute = partial(attributes.take, positions=keys[-1])
    return source, target, start, end, time, attributes.types, attribute
