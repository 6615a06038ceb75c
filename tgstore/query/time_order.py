"""One store's contacts in order of start; among equal starts by input row if that is kept, else as
in source order.

A stream is cut into *slices* of time that are small enough to sort in RAM. Following the ring
from its order of starts would need no sort, but several random lookups for each contact.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.external.radix import sort_dealt, sort_rows
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_TIME
from tgstore.kernels.timelines.time_order import Buckets, deal_kernel
from tgstore.query import contacts, select
from tgstore.query.decoding import START, key_at, positions_before
from tgstore.query.select import Selection
from tgstore.values.attributes import ROW
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import Window

SLICE = 1 << 19
"""The most contacts in a slice that the ring selects."""
DEALT_WORDS = 1 << 23
"""The room for a slice of the timelines. Each costs a visit to every vertex, so few are best."""
_BUCKET_ROWS = 4096
_CHUNK_BYTES = 1 << 21
_SORTER_BYTES = 64 << 20


def key_chunks(store: Store, selected: Selection, window: Window) -> Iterator[Chunk]:
    """As `select.keys` gives them, but in order of time."""
    width = select.key_columns(store) + store.attributes.row_numbers
    most = DEALT_WORDS // width
    if selected[0] != BY_TIME or store.ring.most_by_time >= most:
        most = SLICE
    rows = None
    for part, fits in _slices(store, selected, window, most):
        if not fits and not store.attributes.row_numbers:
            yield from map(list, contacts.key_chunks(store, selected, part))
            continue
        if not fits:
            chunks = _sorted_on_disk(store, contacts.key_chunks(store, selected, part))
        elif (keys := contacts.selected_keys(store, selected, part, FOREVER)) is not None:
            chunks = _sorted(store, keys)
        else:
            if rows is None:  # one for all slices, as fresh memory is slow to touch
                rows = np.empty((min(most, store.properties.contacts), width), np.int64)
            chunks = _dealt(store, part, rows)
        yield from (_as_keys(store, chunk) for chunk in chunks)


def _slices(
    store: Store, selected: Selection, window: Window, most: int
) -> Iterator[tuple[Window, bool]]:
    """Windows that share out the matches by start, and whether each has at most `most` of them.

    One that has more is a single instant.
    """
    start_from, start_before, sure_from, end_from = window
    first, stop = (positions_before(store, START, key) for key in window[:2])
    width = stop - first  # in start positions, of which only some may match
    while first < stop:
        before, following = start_before, stop
        if first + width < stop:
            instant = key_at(store, START, first + width)
            before = min(max(instant, key_at(store, START, first) + 1), start_before)
            following = max(positions_before(store, START, before), first + 1)
        part, count = (start_from, before, sure_from, end_from), following - first
        if count > most:
            count = select.count(store, selected, part)
        if count > most and width > most:
            width = max(min(width, following - first) * most // count * 7 // 8, most)
            continue
        if count:
            yield part, count <= most
        share = (following - first) * most // (count + 1) * 7 // 8
        start_from, first, width = before, following, max(min(share, 4 * width), most)


def _dealt(store: Store, window: Window, rows: np.ndarray) -> Iterator[Chunk]:
    """A slice by a scan of the timelines, which needs no order but that of its buckets."""
    first, stop = (positions_before(store, START, key) for key in window[:2])
    if first >= stop:
        return
    least, greatest = key_at(store, START, first), key_at(store, START, stop - 1)
    bits = (min(stop - first, len(rows)) // _BUCKET_ROWS).bit_length()
    shift = min(max((greatest - least).bit_length() - bits, 0), 63)
    buckets = Buckets(least, shift, max(greatest - least, 0) >> shift, rows.shape[1])
    unsettled = np.full(buckets.last + 1, store.attributes.row_numbers)

    def deal(firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        places = firsts.copy()
        with store.container.scanning():
            deal_kernel(store.ring, *window, buckets, places, stops, unsettled, rows)
        return places - firsts

    if stop - first <= len(rows):  # the ring tells how many start in each bucket
        sides = (least + (bucket << shift) for bucket in range(1, buckets.last + 1))
        rooms = np.diff([first, *(positions_before(store, START, key) for key in sides), stop])
    else:
        rooms = deal(*np.zeros((2, buckets.last + 1), np.int64))
    stops = np.minimum(np.cumsum(np.maximum(rooms, 0)), len(rows))
    firsts = np.append(0, stops[:-1])
    sizes = deal(firsts, stops)
    if (firsts + sizes > stops).any():
        raise store.container.damaged("its timelines disagree with its order of starts")
    yield from sort_dealt(rows, np.where(unsettled, rows.shape[1], 1), firsts, sizes)


def _sort_keys_first(store: Store, keys: np.ndarray) -> Chunk:
    """The columns in the order of a row of `Buckets`; `_as_keys` undoes it."""
    rows = [store.attributes.take(ROW, keys[4]).data] if store.attributes.row_numbers else []
    return [keys[2], *rows, keys[0], keys[1], *keys[3:]]


def _as_keys(store: Store, chunk: Chunk) -> Chunk:
    source, target, *rest = chunk[1 + store.attributes.row_numbers :]
    return [source, target, chunk[0], *rest]


def _sorted(store: Store, keys: np.ndarray) -> Iterator[Chunk]:
    """`keys` are in source order, so a stable sort settles the ties."""
    if keys.shape[1]:
        parts = [_sort_keys_first(store, keys)]
        yield from sort_rows(parts, 1 + store.attributes.row_numbers, _CHUNK_BYTES)


def _sorted_on_disk(store: Store, chunks: Iterable[np.ndarray]) -> Iterator[Chunk]:
    import tempfile

    from tgstore.external.scratch import Scratch
    from tgstore.external.sorter import Sorter

    with Scratch(_SORTER_BYTES, tempfile.gettempdir()) as scratch:
        sorter = Sorter(scratch, 2)
        for keys in chunks:
            sorter.add(_sort_keys_first(store, keys))
        yield from sorter.sorted()
