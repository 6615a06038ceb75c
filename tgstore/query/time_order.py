"""Contacts in order of start; among equal starts by input row if that is kept, else as in source
order.

A stream is cut into *slices* of time that are small enough to sort in RAM. Each is selected as any
window is, which leaves it in source order, so a stable sort does the rest.
"""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.aliases import Vertex
from tgstore.external.columns import Chunk, join
from tgstore.external.radix import sort_rows
from tgstore.index.store import Store
from tgstore.query import contacts, decoding, select
from tgstore.query.decoding import START
from tgstore.query.select import Selection
from tgstore.values.attributes import ROW
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.windows import Window

ORDERS = ("source", "time")
SLICE = 1 << 20
"""The most contacts that are sorted in RAM."""
_CHUNK_BYTES = 1 << 21
_SORTER_BYTES = 64 << 20


def check_order(order: object) -> None:
    if not isinstance(order, str) or order not in ORDERS:
        raise ValueError(f'order is "source" or "time", not {order!r}')


def ordered_contacts(
    store: Store, source: Vertex | None, target: Vertex | None, window: Window, order: str
) -> ContactColumns:
    check_order(order)
    if order == "source":
        return contacts.contacts(store, source, target, window)
    chunks = list(key_chunks(store, *contacts.selection(store, source, target, window)))
    if not chunks:
        return contacts.contacts_at(store, np.empty(0, np.int64))
    return contacts.columns_from_keys(store, join(chunks))


def ordered_batches(
    store: Store,
    source: Vertex | None,
    target: Vertex | None,
    window: Window,
    batch_size: int,
    order: str,
) -> Iterator[ContactColumns]:
    """`ordered_contacts` in constant memory. The arguments are checked at once."""
    check_order(order)
    if order == "source":
        return contacts.contact_batches(store, source, target, window, batch_size)
    chunks = key_chunks(store, *contacts.selection(store, source, target, window))
    return (contacts.columns_from_keys(store, keys) for keys in select.batches(chunks, batch_size))


def key_chunks(store: Store, selected: Selection, window: Window) -> Iterator[Chunk]:
    """As `select.keys` gives them, but in order of time."""
    for part, fits in slices(store, selected, window):
        if fits:
            yield from _sorted(store, contacts.key_parts(store, selected, part))
        elif store.attributes.row_numbers:
            yield from _sorted_on_disk(store, contacts.key_chunks(store, selected, part))
        else:
            yield from map(list, contacts.key_chunks(store, selected, part))


def slices(store: Store, selected: Selection, window: Window) -> Iterator[tuple[Window, bool]]:
    """Windows that share out the matches by start, and whether each has at most SLICE of them.

    One that has more is a single instant.
    """
    start_from, start_before, *ends = window
    first, stop = (decoding.positions_before(store, START, key) for key in window[:2])
    width = stop - first  # in start positions, of which only some may match
    while first < stop:
        before, following = start_before, stop
        if first + width < stop:
            instant = decoding.key_at(store, START, first + width)
            before = min(max(instant, decoding.key_at(store, START, first) + 1), start_before)
            following = max(decoding.positions_before(store, START, before), first + 1)
        part: Window = (start_from, before, *ends)  # type: ignore[assignment]
        count = following - first
        if count > SLICE:
            count = select.count(store, selected, part)
        if count > SLICE and width > SLICE:
            width = max(min(width, following - first) * SLICE // count * 7 // 8, SLICE)
            continue
        if count:
            yield part, count <= SLICE
        width = max(min(width * SLICE // (count + 1) * 7 // 8, 4 * width), SLICE)
        start_from, first = before, following


def _sort_keys_first(store: Store, keys: np.ndarray) -> Chunk:
    rows = [store.attributes.take(ROW, keys[4]).data] if store.attributes.row_numbers else []
    return [keys[2], *rows, keys[0], keys[1], *keys[3:]]


def _as_keys(store: Store, chunk: Chunk) -> Chunk:
    source, target, *rest = chunk[1 + store.attributes.row_numbers :]
    return [source, target, chunk[0], *rest]


def _sorted(store: Store, chunks: Iterable[np.ndarray]) -> Iterator[Chunk]:
    parts = [_sort_keys_first(store, keys) for keys in chunks if keys.shape[1]]
    if parts:
        for chunk in sort_rows(parts, 1 + store.attributes.row_numbers, _CHUNK_BYTES):
            yield _as_keys(store, chunk)


def _sorted_on_disk(store: Store, chunks: Iterable[np.ndarray]) -> Iterator[Chunk]:
    from tgstore.external.scratch import Scratch
    from tgstore.external.sorter import Sorter

    with Scratch(_SORTER_BYTES, tempfile.gettempdir()) as scratch:
        sorter = Sorter(scratch, 2)
        for keys in chunks:
            sorter.add(_sort_keys_first(store, keys))
        for chunk in sorter.sorted():
            yield _as_keys(store, chunk)
