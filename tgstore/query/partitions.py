"""All contacts, numbered in order of "source" or of "time", and cut into balanced ranges.

No source, or no start, is split. The *bound* of a cut is the source, or the key of the start, that
comes first after it.
"""

import operator
from bisect import bisect_left
from functools import lru_cache
from typing import Any

import numpy as np

from tgstore.external.columns import join
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.parts.stores import OpenPart
from tgstore.query import decoding, select
from tgstore.query.contacts import columns_from_keys
from tgstore.query.decoding import END, SOURCE, START, TARGET, source_positions
from tgstore.succinct.arrays import STEP, steps
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS

_PARTITION_CONTACTS = 1 << 20
_TERMS = {"source": SOURCE, "time": START}


class _Order:
    """One part's positions in a term."""

    def __init__(self, part: OpenPart, term: int) -> None:
        self._store, self._term = part.store, term
        self._has_labels = term == SOURCE and part.store.properties.labels
        self.count = part.store.properties.contacts
        self._seen_before: np.ndarray | None = None
        self._last_seen = lru_cache(2)(self._seen_in_step)

    def bound_at(self, position: int) -> Any:
        return self._bound(decoding.key_at(self._store, self._term, position))

    def span(self, bound: Any) -> tuple[int, int]:
        """The positions of a bound, or where they would be."""
        key, is_own = bound, True
        if self._has_labels:
            key = self._store.vertices.key_from(bound)
            is_own = self._store.vertices.key(bound) is not None
        first = decoding.positions_before(self._store, self._term, key)
        if key == FOREVER:
            return first, self.count
        return first, decoding.positions_before(self._store, self._term, key + is_own)

    def seen_before(self, position: int) -> int:
        """How many contacts that no view hides lie before a position."""
        if not self._store.ring.seen.is_proper:
            return position
        if self._seen_before is None:
            counts = (len(self._seen_in_step(first // STEP)) for first, _ in steps(self.count))
            self._seen_before = np.cumsum([0, *counts])
        step = min(position, self.count - 1) // STEP
        return int(self._seen_before[step] + self._last_seen(step).searchsorted(position))

    def _seen_in_step(self, step: int) -> np.ndarray:
        first, stop = step * STEP, min((step + 1) * STEP, self.count)
        positions = source_positions(self._store, self._term, first, stop)
        return first + np.flatnonzero(self._store.seen_positions(positions))

    def _bound(self, key: int) -> Any:
        return self._store.vertices.values(np.array([key]))[0] if self._has_labels else key


def cut_up(parts: Parts, by: str, partitions: int | None) -> dict[int, Any]:
    """The bounds of at most so many partitions, each by the number of the contacts before it."""
    if by not in _TERMS:
        raise ValueError(f'by is "source" or "time", not {by!r}')
    count = parts.num_contacts
    if partitions is None:
        partitions = max(1, -(-count // _PARTITION_CONTACTS))
    if operator.index(partitions) < 1:
        raise ValueError(f"partitions must be at least 1, not {partitions}")
    partitions, bounds = min(int(partitions), count), {}
    wanted = [count * number // partitions for number in range(1, partitions)]
    orders = [_Order(part, _TERMS[by]) for part in parts.matching(ALWAYS)]
    # Each holds a range of every part, the contacts before those, and the numbers wanted in them.
    waiting = [({order: (0, order.count) for order in orders}, 0, wanted)]
    while waiting:
        ranges, before, wanted = waiting.pop()
        if not (wanted and (ranges := {o: r for o, r in ranges.items() if r[0] < r[1]})):
            continue
        longest = max(ranges, key=lambda order: ranges[order][1] - ranges[order][0])
        bound = longest.bound_at(middle := sum(ranges[longest]) // 2)
        lesser, greater, below, through = {}, {}, before, before
        for order, (first, stop) in ranges.items():
            low, high = (min(max(position, first), stop) for position in order.span(bound))
            if order is longest and not low <= middle < high:
                raise parts.stores.damaged()
            lesser[order], greater[order] = (first, low), (high, stop)
            below += order.seen_before(low) - order.seen_before(first)
            through += order.seen_before(high) - order.seen_before(first)
        at, after = bisect_left(wanted, below), bisect_left(wanted, through)
        if at < after and below:
            bounds[below] = bound
        waiting += (lesser, before, wanted[:at]), (greater, through, wanted[after:])
    return bounds


def partition(parts: Parts, by: str, low: Any, high: Any) -> ContactColumns:
    """The contacts from one bound up to another. None leaves a side open."""
    term, window, found = _TERMS[by], ALWAYS, [parts.no_contacts()]
    if by == "time":
        starts = EARLIEST if low is None else low, FOREVER if high is None else high
        window = *starts, EARLIEST, EARLIEST
    for part in (chosen := parts.matching(window)):
        order, store = _Order(part, term), part.store
        first = 0 if low is None else order.span(low)[0]
        stop = order.count if high is None else order.span(high)[0]
        for begin, end in steps(stop - first):
            positions = source_positions(store, term, first + begin, first + end)
            positions = positions[store.seen_positions(positions)]
            found.append(part.contacts(select.keys(store, positions)))
    chunk, keys = join(found), [SOURCE, TARGET, START, END]
    if len(chosen) > 1:
        chunk = combine.sorted_by(parts.vertices, chunk, keys[term:] + keys[:term])
    return columns_from_keys(parts, chunk)
