"""Contacts in source order. A chunk of them is as `OpenPart.contacts` gives it."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, between
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_TIME, BY_VERTEX
from tgstore.kernels.timelines.contacts import COLUMNS, contacts_kernel
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.parts.stores import OpenPart
from tgstore.parts.vertices import Spell
from tgstore.query import gathering, pieces, select, work
from tgstore.query.select import ANY_CONTACT, NOTHING, Selection
from tgstore.threads import check_threads
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import Window

Ends = tuple[Any, Any]
"""A source and a target as the parts spell them, or None for any. If the target is EITHER, the
source may be at either end."""

ANY_ENDS: Ends = None, None
EITHER = object()


def ends_of(parts: Parts, source: Any, target: Any, touching: Any = None) -> Ends:
    spelled = parts.vertices.spelled
    if touching is not None:
        if source is not None or target is not None:
            raise ValueError("touching is a vertex at either end, so give no source or target too")
        return spelled(touching), EITHER
    return None if source is None else spelled(source), None if target is None else spelled(target)


def count(parts: Parts, ends: Ends, window: Window) -> int:
    total = 0
    for part in parts.matching(window):
        total += select.count(part.store, *selection(part.store, ends, window))
    return total


def most_contacts(parts: Parts, ends: Ends, window: Window) -> int:
    """No less than their number, and quickly found."""
    return pieces.most_contacts(parts, window) if ends == ANY_ENDS else count(parts, ends, window)


def contacts(parts: Parts, ends: Ends, window: Window, threads: int | None) -> Chunk:
    found, room = [], work.CAPACITY if ends == ANY_ENDS else FOREVER
    for part in parts.matching(window):
        keys = selected_keys(part.store, *selection(part.store, ends, window), room)
        if keys is None or (room := room - keys.shape[1]) < 0:
            with parts.scanning(window):
                return gathering.whole(tasks(parts, ends, window, threads), parts.no_contacts())
        found.append(part.contacts(keys))
    return combine.in_order(parts.vertices, found or [parts.no_contacts()])


def tasks(
    parts: Parts,
    ends: Ends,
    window: Window,
    threads: int | None,
    held: int | None = None,
    shard: pieces.Shard = pieces.ALL,
) -> gathering.Work:
    """As `pieces.cut_up`."""

    def of_piece(piece: pieces.Piece) -> Iterable[Chunk]:
        streams = [matches.contacts(first, stop) for matches, first, stop in piece]
        return combine.merged(parts.vertices, streams, work.HELD)

    if ends == ANY_ENDS:
        return pieces.cut_up(parts, BY_TIME, window, of_piece, threads, held, shard)
    check_threads(threads)
    chosen, held = parts.matching(window), held or work.HELD
    streams = [_of_vertex(p, ends, window, combine.share_of(len(chosen), held)) for p in chosen]
    chunks = combine.merged(parts.vertices, streams, held)
    if shard != pieces.ALL:
        total, (number, shards) = count(parts, ends, window), shard
        chunks = between(chunks, total * number // shards, total * (number + 1) // shards)
    return gathering.Work([chunks], parts.num_contacts, 1)


def _of_vertex(part: OpenPart, ends: Ends, window: Window, share: int) -> Iterator[Chunk]:
    store, selected = part.store, selection(part.store, ends, window)
    keys = selected_keys(store, *selected, share)
    if keys is not None and keys.shape[1] <= share:
        yield part.contacts(keys)
        return
    del keys
    for positions in select.in_shares(store, *selected, share):
        yield part.contacts(select.keys(store, positions))


def contact_batches(
    parts: Parts,
    ends: Ends,
    window: Window,
    batch_size: int,
    threads: int | None = 1,
    shard: pieces.Shard = pieces.ALL,
) -> Iterator[ContactColumns]:
    """`contacts` in constant memory. The arguments are checked at once."""
    batches = gathering.batches(tasks(parts, ends, window, threads, work.HELD, shard), batch_size)
    return map(partial(columns_from_keys, parts), batches)


def selection(store: Store, ends: Ends, window: Window) -> tuple[Selection, Window]:
    source, target = ends
    if source is None and target is None:
        return ANY_CONTACT, window
    first = store.vertices.key(target if source is None else source)
    second = (
        first
        if source is None or target is None or target is EITHER
        else store.vertices.key(target)
    )
    if first is None or second is None:
        return ANY_CONTACT, NOTHING
    if target is EITHER:
        return (BY_VERTEX, first, first), window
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


def columns_from_keys(parts: Parts, keys: Chunk, spell: Spell | None = None) -> ContactColumns:
    spell = spell or parts.vertices.values
    vertices = spell(np.asarray(keys[:2])) if parts.table.has_labels else keys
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
