"""Contacts in order of start; among equal starts by input row if that is kept, else as in source
order.

A selection is cut into *slices* of time that are small enough to sort in RAM. Following the ring
from its order of starts would need no sort, but several random lookups for each contact.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np

from tgstore.external.buckets import Buckets
from tgstore.external.columns import Chunk
from tgstore.kernels.planner import BY_TIME
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.query import contacts, gathering, pieces, select
from tgstore.query.contacts import Ends
from tgstore.query.decoding import START, key_at, positions_before
from tgstore.query.gathering import Task, Work
from tgstore.query.marks import ByTime
from tgstore.threads import each, threads_for
from tgstore.values.attributes import ROW
from tgstore.values.times.windows import Window

SLICE_WORDS = 1 << 23
"""The room for a slice. Each may cost a visit to every vertex, so few are best."""
_SAMPLE = 1 << 13
_SORTER_BYTES = 64 << 20


def in_time_order(parts: Parts, ends: Ends, window: Window, threads: int | None) -> Chunk:
    work = tasks(parts, ends, window, threads, False)
    if work.most <= gathering.PIECE:
        return next(_sorted_alone(parts, ends, window))
    with parts.scanning(window):
        return gathering.whole(work, parts.no_contacts())


def tasks(parts: Parts, ends: Ends, window: Window, threads: int | None, is_stream: bool) -> Work:
    most = contacts.most_contacts(parts, ends, window)
    threads = threads_for(most // gathering.PIECE, threads)
    return Work(_tasks(parts, ends, window, threads, is_stream), most, threads)


def shard_of(parts: Parts, window: Window, shard: pieces.Shard) -> Window:
    """One of several ranges of starts that have about as many of the window's contacts."""
    if shard == pieces.ALL:
        return window
    plans = [ByTime(part.store, BY_TIME, window) for part in parts.matching(window)]
    step = sum(by_time.plan.most for by_time in plans) // _SAMPLE + 1
    samples = [select.rows(p.store, p.sample(p.plan.most // step), 3)[START] for p in plans]
    starts, (number, shards) = np.sort(np.concatenate([[window[0]], *samples])), shard
    first, stop = (
        window[1] if cut == shards else starts.item(len(starts) * cut // shards)
        for cut in (number, number + 1)
    )
    return first, stop, window[2], window[3]


def _tasks(
    parts: Parts, ends: Ends, window: Window, threads: int, is_stream: bool
) -> Iterator[Task]:
    room = SLICE_WORDS // (4 + parts.table.has_attributes + parts.attributes.row_numbers)
    held = room // 4 if is_stream else None
    for run in _runs(parts, window):
        for own, most in _slices(parts, ends, run, room):
            if most <= 2 * gathering.PIECE:
                yield _sorted_alone(parts, ends, own)
                continue
            found = contacts.tasks(parts, ends, own, threads, held)
            if most <= room:
                yield from _sorted(parts, own, most, found)
            elif parts.attributes.row_numbers:
                yield _sorted_on_disk(parts, chain.from_iterable(found.tasks))
            else:
                yield from found.tasks


def _runs(parts: Parts, window: Window) -> Iterator[Window]:
    """Cut between parts whose starts do not overlap, which then need no merging."""
    first, latest = window[0], None
    for begin, last in sorted(parts.stores.starts(part.number) for part in parts.matching(window)):
        if latest is not None and max(latest, first) < begin:
            yield first, begin, *window[2:]
            first = begin
        latest = last if latest is None else max(latest, last)
    yield first, *window[1:]


def _spans(parts: Parts, window: Window) -> list[tuple[int, int, int]]:
    """For each part that has starts in the window: their number, first position, and the part."""
    spans = []
    for part in parts.matching(window):
        first, stop = (positions_before(part.store, START, key) for key in window[:2])
        spans += [(stop - first, first, part.number)] * (first < stop)
    return spans


def _starts(parts: Parts, window: Window) -> tuple[int, int] | None:
    """The least and the greatest start in a window's range."""
    keys = [
        min(max(key_at(parts.stores[number], START, position), window[0]), window[1] - 1)
        for size, first, number in _spans(parts, window)
        for position in (first, first + size - 1)
    ]
    return (min(keys), max(keys)) if keys else None


def _slices(parts: Parts, ends: Ends, window: Window, room: int) -> Iterator[tuple[Window, int]]:
    """Windows that share out the matches by start, each with the most that it may have.

    One that may have more than `room` is a single instant.
    """
    most = contacts.most_contacts(parts, ends, window)
    least, greatest = (most > room and _starts(parts, window)) or (0, 0)
    if least == greatest:
        yield from [(window, most)] * (most > 0)
        return
    (size, first, number), count = max(_spans(parts, window)), most // room + 1
    positions = (first + size * cut // count for cut in range(1, count))
    keys = set(map(partial(key_at, parts.stores[number], START), positions))
    cuts = sorted(key for key in keys if least < key <= greatest) or [(least + greatest + 1) // 2]
    for starts in pairwise([least, *cuts, greatest + 1]):
        yield from _slices(parts, ends, (*starts, window[2], window[3]), room)


def _sorted_alone(parts: Parts, ends: Ends, window: Window) -> Iterator[Chunk]:
    chunk = _sort_keys_first(parts, contacts.contacts(parts, ends, window, 1))
    yield _as_keys(parts, combine.sorted_rows(chunk, 1 + parts.attributes.row_numbers))


def _sorted(parts: Parts, window: Window, most: int, found: Work) -> Iterator[Task]:
    """The tasks' rows are in source order, so a stable sort settles the ties."""
    least, greatest = _starts(parts, window) or (0, 0)
    width = len(_sort_keys_first(parts, parts.no_contacts()))
    buckets = Buckets(least, greatest, most, width, 1 + parts.attributes.row_numbers)

    def deal(task: Task) -> list:
        return [buckets.deal(_sort_keys_first(parts, chunk)) for chunk in task if len(chunk[0])]

    dealt = chain.from_iterable(each(deal, list(found.tasks), found.threads))
    for task in buckets.sorted(list(dealt), gathering.PIECE):
        yield map(partial(_as_keys, parts), task)


def _sorted_on_disk(parts: Parts, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    import tempfile

    from tgstore.external.scratch import Scratch
    from tgstore.external.sorter import Sorter

    with Scratch(_SORTER_BYTES, tempfile.gettempdir()) as scratch:
        sorter = Sorter(scratch, 2)
        for chunk in chunks:
            sorter.add(_sort_keys_first(parts, chunk))
        yield from map(partial(_as_keys, parts), sorter.sorted())


def _sort_keys_first(parts: Parts, keys: Chunk) -> Chunk:
    """The start, and the input row if that is kept, before the rest; `_as_keys` undoes it."""
    rows = [parts.attributes.take(ROW, keys[4]).data] if parts.attributes.row_numbers else []
    return [keys[2], *rows, keys[0], keys[1], *keys[3:]]


def _as_keys(parts: Parts, chunk: Chunk) -> Chunk:
    source, target, *rest = chunk[1 + parts.attributes.row_numbers :]
    return [source, target, chunk[0], *rest]
