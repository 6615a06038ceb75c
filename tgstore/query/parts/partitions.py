"""All contacts, numbered and cut as `query/partitions.py` does it for one store.

The *bound* of a cut is the first source, or the key of the first start, that comes after it.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tgstore.datasets.manifest import Manifest
from tgstore.external.columns import Chunk, join
from tgstore.index.store import Store
from tgstore.query import select
from tgstore.query.decoding import SOURCE, decode_section, positions_before, term_keys
from tgstore.query.partitions import even_cuts
from tgstore.query.parts import combine, contacts
from tgstore.query.parts.opening import reopen_parts
from tgstore.query.parts.parts import Parts
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS


class Partitions(NamedTuple):
    """What a task needs. `bounds` has the numbers of the cuts between the partitions."""

    path: str
    manifest: Manifest
    conditions: tuple[Any, ...]
    by: str
    bounds: dict[int, Any]

    def read(self, first: int, stop: int) -> ContactColumns:
        """The contacts with these numbers. Parts whose times cannot match stay closed."""
        low, high, listed = self.bounds.get(first), self.bounds.get(stop), self.manifest.parts
        if self.by == "time":
            low, high = EARLIEST if low is None else low, FOREVER if high is None else high
            listed = tuple(p for p in listed if p.first_start < high and p.last_start >= low)
        if first == stop:
            listed = self.manifest.parts[:1]
        parts = reopen_parts(self.path, replace(self.manifest, parts=listed), self.conditions)
        read: Any = _between_starts if self.by == "time" else _between_sources
        chunk = contacts.no_contacts(parts) if first == stop else read(parts, low, high)
        return contacts.columns(parts, chunk)


def cut_up(parts: Parts, by: str, partitions: int | None) -> tuple[Partitions, list[int]]:
    """With the numbers from 0 to that of all contacts between which the partitions lie."""
    count = parts.num_contacts
    wanted = even_cuts(count, by, partitions)
    bounds = (_starts_of if by == "time" else _sources_of)(parts, wanted) if wanted else {}
    bounds.pop(0, None)
    path, manifest, _ = parts.dataset
    return Partitions(path, manifest, parts.conditions, by, bounds), [0, *sorted(bounds), count]


def _starts_of(parts: Parts, wanted: list[int]) -> dict[int, int]:
    """The start of each wanted contact, by the number of the first contact that shares it."""
    chosen, bounds = parts.matching(ALWAYS), {}
    first, stop = min(p.first_start for p in chosen), max(p.last_start for p in chosen) + 1
    waiting = [(first, stop, 0, wanted)]
    while waiting:
        first, stop, before, wanted = waiting.pop()
        if wanted and stop - first == 1:
            bounds[before] = first
        elif wanted:
            middle = (first + stop) // 2
            half = first, middle, EARLIEST, EARLIEST
            number = before + contacts.count_of(parts, contacts.ANY_ENDS, half)
            cut = bisect_left(wanted, number)
            waiting += (first, middle, before, wanted[:cut]), (middle, stop, number, wanted[cut:])
    return bounds


def _sources_of(parts: Parts, wanted: list[int]) -> dict[int, Any]:
    """The same for sources."""
    sources, counts = parts.vertices.none(), np.empty(0, np.int64)
    for store in parts.files(ALWAYS):
        sources, counts = combine.in_order([[sources, counts], _tally(store)], 1)
        firsts = np.flatnonzero(combine.are_new([sources]))
        sources, counts = sources[firsts], np.add.reduceat(counts, firsts)
    stops = np.cumsum(counts)
    chosen = stops.searchsorted(wanted, "right")
    return dict(zip((stops - counts)[chosen].tolist(), sources[chosen].tolist(), strict=True))


def _tally(store: Store) -> Chunk:
    """Each source, and how many of its contacts queries see."""
    keys = term_keys(store, SOURCE)
    counts, position, symbol = np.zeros(len(keys), np.int64), 0, -1
    for heads in decode_section(store, "source.D"):
        symbols = symbol + np.cumsum(heads)
        is_seen = store.seen_positions(np.arange(position, position + len(heads)))
        own = np.bincount(symbols[is_seen] - symbols[0])
        counts[symbols[0] :][: len(own)] += own
        position, symbol = position + len(heads), symbols[-1]
    return [store.vertices.values(keys), counts]


def _between_starts(parts: Parts, low: int, high: int) -> Chunk:
    chunk = join(contacts.chunks_of(parts, contacts.ANY_ENDS, (low, high, EARLIEST, EARLIEST)))
    return combine.taken(chunk, combine.order_by([*chunk[2:4], *chunk[:2]]))


def _between_sources(parts: Parts, low: Any, high: Any) -> Chunk:
    found = [contacts.no_contacts(parts)]
    for part in parts.matching(ALWAYS):
        store = part.store
        first = 0 if low is None else _contacts_before(store, low)
        stop = store.properties.contacts if high is None else _contacts_before(store, high)
        if chunks := list(select.scan(store, first, stop, ALWAYS)):
            found.append(contacts.chunk_of(part, select.keys(store, np.concatenate(chunks))))
    return combine.in_order(found, 4)


def _contacts_before(store: Store, source: Any) -> int:
    if store.properties.labels:
        keys = range(store.properties.vertices)
        source = bisect_left(
            keys, source, key=lambda key: store.vertices.values(np.array([key]))[0]
        )
    return positions_before(store, SOURCE, source)
