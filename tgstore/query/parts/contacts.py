"""Contacts in either order. A chunk holds their source, target, start, end and place."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, join
from tgstore.query import one_store, paths, select, time_order
from tgstore.query.contacts import columns_from_keys, key_chunks, selection
from tgstore.query.parts import combine, streams
from tgstore.query.parts.parts import OpenPart, Parts
from tgstore.query.read_ahead import with_read_ahead
from tgstore.values.attributes import ROW, Values
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import Window

Ends = tuple[Any, Any]
"""A source and a target as they are spelled, or None for any."""

ANY_ENDS: Ends = None, None
SLICE = 1 << 18
"""The most contacts that a stream in order of time sorts at once."""


def count(parts: Parts, source: Any, target: Any, window: Window) -> int:
    return count_of(parts, _ends(parts, source, target), window)


def contacts(parts: Parts, source: Any, target: Any, window: Window, order: str) -> ContactColumns:
    time_order.check_order(order)
    found = chunks_of(parts, _ends(parts, source, target), window)
    return columns(
        parts, combine.in_order(found, 4) if order == "source" else _by_time(parts, found)
    )


def contact_batches(
    parts: Parts, source: Any, target: Any, window: Window, batch_size: int, order: str
) -> Iterator[ContactColumns]:
    time_order.check_order(order)
    stream = in_source_order if order == "source" else _in_time_order
    batches = select.batches(stream(parts, _ends(parts, source, target), window), batch_size)
    if order == "time":
        return with_read_ahead(parts, batches)  # type: ignore[arg-type]
    return map(partial(columns, parts), batches)


def journey(
    parts: Parts, source: Any, target: Any, by: str, options: paths.Options
) -> ContactColumns | None:
    if (found := paths.journey(parts.stores, source, target, by, options)) is None:
        return None
    legs, attributes = [leg.contacts for leg in found], parts.attributes
    source, target, start, end = join([list(leg[:4]) for leg in legs])

    def attribute(name: str) -> Values:
        pieces = (
            (slice(stop - leg.size, stop), leg.attribute(name))
            for leg, stop in zip(legs, accumulate(leg.size for leg in legs), strict=True)
            if name in leg.attribute_types
        )
        return attributes.gathered(name, len(start), pieces)

    time = parts.properties.time
    return ContactColumns(source, target, start, end, time, attributes.types, attribute)


def count_of(parts: Parts, ends: Ends, window: Window) -> int:
    return sum(one_store.count(store, *ends, window) for store in parts.files(window))


def chunks_of(parts: Parts, ends: Ends, window: Window) -> list[Chunk]:
    """All at once: an empty chunk, then one in source order for each part."""
    found = [no_contacts(parts)]
    for part in parts.matching(window):
        if own := list(key_chunks(part.store, *selection(part.store, *ends, window))):
            found.append(chunk_of(part, join(list(map(list, own)))))
    return found


def no_contacts(parts: Parts) -> Chunk:
    return [parts.vertices.none(), parts.vertices.none(), *np.empty((3, 0), np.int64)]


def chunk_of(part: OpenPart, keys: Any) -> Chunk:
    """From a part's own keys. Where it has no attributes, any place within it will do."""
    source, target = map(part.store.vertices.values, keys[:2])
    positions = keys[4] if len(keys) > 4 else np.zeros(len(source), np.int64)
    return [source, target, keys[2], keys[3], positions + part.first_place]


def columns(parts: Parts, chunk: Chunk) -> ContactColumns:
    return columns_from_keys(parts, chunk)  # type: ignore[arg-type]


def in_source_order(parts: Parts, ends: Ends, window: Window) -> Iterator[Chunk]:
    chosen = parts.matching(window)
    share = combine.share_of(len(chosen))
    return combine.merged([_stream(part, ends, window, share) for part in chosen], 4)


def _ends(parts: Parts, source: Any, target: Any) -> Ends:
    first, second = (
        None if end is None else parts.vertices.spelled(end) for end in (source, target)
    )
    return first, second


def _stream(part: OpenPart, ends: Ends, window: Window, share: int) -> Iterable[Chunk]:
    store = part.store
    selected = selection(store, *ends, window)
    if streams.is_ample(share):
        chunks = key_chunks(store, *selected)
    else:
        chunks = map(partial(select.keys, store), streams.positions(store, *selected, share))
    return map(partial(chunk_of, part), chunks)


def _by_time(parts: Parts, chunks: list[Chunk]) -> Chunk:
    source, target, start, end, places = chunk = join(chunks)
    has_rows = parts.attributes.row_numbers
    ties = [parts.attributes.take(ROW, places).data] if has_rows else [source, target, end]
    return combine.taken(chunk, combine.order_by([start, *ties]))


def _in_time_order(parts: Parts, ends: Ends, window: Window) -> Iterator[Chunk]:
    """Halve the range of starts until its contacts fit in RAM, or it is one instant."""
    if not (chosen := parts.matching(window)):
        return
    first = max(window[0], min(part.first_start for part in chosen))
    stop = min(window[1], max(part.last_start for part in chosen) + 1)
    window = first, stop, window[2], window[3]
    if first >= stop or not (matches := count_of(parts, ends, window)):
        return
    if len(chosen) == 1:
        yield from _in_own_order(chosen[0], ends, window)
    elif matches <= SLICE:
        yield _by_time(parts, chunks_of(parts, ends, window))
    elif stop - first > 1:
        middle = (first + stop) // 2
        yield from _in_time_order(parts, ends, (first, middle, window[2], window[3]))
        yield from _in_time_order(parts, ends, (middle, stop, window[2], window[3]))
    elif parts.attributes.row_numbers:
        numbered = [_after_rows(parts, _in_own_order(part, ends, window)) for part in chosen]
        yield from (chunk[1:] for chunk in combine.merged(numbered, 1))
    else:
        yield from in_source_order(parts, ends, window)


def _in_own_order(part: OpenPart, ends: Ends, window: Window) -> Iterator[Chunk]:
    chunks = time_order.key_chunks(part.store, *selection(part.store, *ends, window))
    return map(partial(chunk_of, part), chunks)


def _after_rows(parts: Parts, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    return ([parts.attributes.take(ROW, chunk[4]).data, *chunk] for chunk in chunks)
