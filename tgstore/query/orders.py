"""Contacts in either order, whole or in batches."""

from collections.abc import Iterable, Iterator

from tgstore.external.columns import Chunk, join
from tgstore.external.merging import merge_streams
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.parts.stores import OpenPart
from tgstore.query import contacts, select, time_order
from tgstore.query.contacts import Ends
from tgstore.query.decoding import END, SOURCE, START, TARGET, key_at
from tgstore.query.read_ahead import with_read_ahead
from tgstore.values.attributes import ROW
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import Window

ORDERS = ("source", "time")
SLICE = 1 << 18
"""The most contacts of several parts that a stream in order of time sorts at once."""
_ROW_NUMBER = 5  # the column after the places
_SHARE_BYTES = 1 << 16


def ordered_contacts(parts: Parts, ends: Ends, window: Window, order: str) -> ContactColumns:
    if _checked(order) == "source":
        return contacts.columns_from_keys(parts, contacts.contacts(parts, ends, window))
    chunks = list(_in_time_order(parts, ends, window)) or [parts.no_contacts()]
    return contacts.columns_from_keys(parts, join(chunks))


def ordered_batches(
    parts: Parts, ends: Ends, window: Window, batch_size: int, order: str
) -> Iterator[ContactColumns]:
    """`ordered_contacts` in constant memory. The arguments are checked at once."""
    if _checked(order) == "source":
        return contacts.contact_batches(parts, ends, window, batch_size)
    return with_read_ahead(parts, select.batches(_in_time_order(parts, ends, window), batch_size))


def _checked(order: object) -> str:
    if not isinstance(order, str) or order not in ORDERS:
        raise ValueError(f'order is "source" or "time", not {order!r}')
    return order


def _in_time_order(parts: Parts, ends: Ends, window: Window) -> Iterator[Chunk]:
    """Halve the range of starts until it has one part, or fits in RAM, or is one instant."""
    if len(chosen := parts.matching(window)) < 2:
        yield from (chunk for part in chosen for chunk in _in_own_order(part, ends, window))
        return
    if contacts.count(parts, ends, window) <= SLICE:
        yield _by_time(parts, join(contacts.of_each_part(parts, ends, window)))
        return
    stores = [part.store for part in chosen]
    first = max(window[0], min(store.properties.first_start for store in stores))
    last = max(key_at(store, START, store.properties.contacts - 1) for store in stores)
    if (stop := min(window[1], last + 1)) - first > 1:
        for starts in (first, (first + stop) // 2), ((first + stop) // 2, stop):
            yield from _in_time_order(parts, ends, (*starts, window[2], window[3]))
    elif parts.attributes.row_numbers:
        numbered = [_after_rows(parts, _in_own_order(part, ends, window)) for part in chosen]
        for chunks in merge_streams(numbered, 1, _SHARE_BYTES):
            yield _by_time(parts, join(chunks)[1:])
    else:
        yield from contacts.stream(parts, ends, window)


def _by_time(parts: Parts, chunk: Chunk) -> Chunk:
    if not parts.attributes.row_numbers:
        return combine.sorted_by(parts.vertices, chunk, [START, SOURCE, TARGET, END])
    rows = parts.attributes.take(ROW, chunk[-1]).data
    return combine.sorted_by(parts.vertices, [*chunk, rows], [START, _ROW_NUMBER])[:-1]


def _in_own_order(part: OpenPart, ends: Ends, window: Window) -> Iterator[Chunk]:
    chunks = time_order.key_chunks(part.store, *contacts.selection(part.store, ends, window))
    return map(part.contacts, chunks)


def _after_rows(parts: Parts, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    return ([parts.attributes.take(ROW, chunk[-1]).data, *chunk] for chunk in chunks)
