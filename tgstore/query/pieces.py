"""A large selection by time, cut by source into pieces that any thread can read.

A piece is a range of sources in every part, so no edge lies in two, and each merges its own rows.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from tgstore.external.allocation import fresh
from tgstore.external.columns import Chunk
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_END, BY_TIME, SCAN_SOURCES
from tgstore.kernels.timelines.contacts import COLUMNS, WORK_WORDS
from tgstore.kernels.timelines.scans import (
    Scan,
    scan_contacts_kernel,
    scan_edges_kernel,
    start_scan,
)
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.parts.stores import OpenPart
from tgstore.query import gathering, select, work
from tgstore.query.decoding import SOURCE, key_at, positions_before
from tgstore.query.marks import ByTime
from tgstore.succinct.subset import members_in_steps
from tgstore.threads import across_and_within, check_threads, each, threads_for
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import Window

ROOM = 1 << 16
"""The most rows of a chunk."""
_MOST_ROOM = 1 << 21  # of `scan_contacts_kernel`
_PIECES_FOR_A_THREAD = 5
_SAMPLE = 192

Shard = tuple[int, int]
ALL: Shard = (0, 1)


class Matches:
    """One part's. Few are kept as positions, and more as marks, unless a scan is the better way.

    A stream has a `share` of rows that it may hold, and so no marks.
    """

    def __init__(
        self, part: OpenPart, by_time: ByTime, share: int | None, threads: int | None
    ) -> None:
        store, self._window = by_time.store, by_time.window
        self.part, self._store, self.most = part, store, by_time.most
        self._room = min(ROOM, share or max(self.most, combine.LEAST_SHARE))
        self._most_room = self._room if share else _MOST_ROOM
        few = share or max(work.CAPACITY, store.properties.contacts >> 10)
        self._positions = select.at_most(store, (by_time.by, 0, 0), self._window, few)
        self._words, self._is_in_timelines = None, False
        if self._positions is not None:
            self.most = len(self._positions)
        elif share or (by_time.by == BY_TIME and self.most > store.ring.most_by_time):
            self._is_in_timelines = bool(store.ring.has_timelines)
        elif by_time.plan.way != SCAN_SOURCES:
            self._words, self.most = by_time.marks(threads)

    def edges(self, first: int, stop: int) -> Iterator[Chunk]:
        """Of a range of sources, by their positions. A chunk is one (k, 2) array of keys."""

        def from_ring(positions: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
            return select.distinct_edges(self._store, positions)

        for pairs in self._read(first, stop, self._scan_edges, from_ring):
            yield [self.part.vertices(pairs)]

    def contacts(self, first: int, stop: int) -> Iterator[Chunk]:
        """The same as `OpenPart.contacts`."""

        def from_ring(positions: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
            return (select.keys(self._store, chunk) for chunk in positions)

        def scanned(scan: Scan, room: int) -> np.ndarray:
            out, spare = fresh((COLUMNS, room)), np.empty(WORK_WORDS * room, np.int64)
            ring = self._store.ring
            count = scan_contacts_kernel.run(ring, scan, *self._window, out, room, spare)
            return out[: select.key_columns(self._store), :count]

        return map(self.part.contacts, self._read(first, stop, scanned, from_ring))

    def _scan_edges(self, scan: Scan, room: int) -> np.ndarray:
        pairs = fresh((room, 2))
        return pairs[: scan_edges_kernel.run(self._store.ring, scan, *self._window, pairs, room)]

    def _read(
        self,
        first: int,
        stop: int,
        scanned: Callable[[Scan, int], np.ndarray],
        from_ring: Callable[[Iterator[np.ndarray]], Iterator[np.ndarray]],
    ) -> Iterator[np.ndarray]:
        if not self._is_in_timelines or first >= stop:
            yield from from_ring(self._in_ring(first, stop))
            return
        scan, room = Scan(first, stop), self._room
        start_scan.run(self._store.ring, scan)
        while scan.position < stop:
            number = scan.number
            with self._store.container.scanning():
                found = scanned(scan, room)
            yield found
            is_stuck = scan.number == number and scan.position < stop
            if is_stuck and room < scan.contacts <= self._most_room:
                room = scan.contacts
                continue
            if is_stuck:  # at a hub with too many matches to sort, which is left to the ring
                hub, scan.position = scan.position, min(scan.position + scan.contacts, stop)
                scan.number += 1
                yield from from_ring(self._in_ring(hub, scan.position))
            room = self._room

    def _in_ring(self, first: int, stop: int) -> Iterator[np.ndarray]:
        if self._positions is not None:
            low, high = self._positions.searchsorted([first, stop])
            yield from (self._positions[at:high][:ROOM] for at in range(low, high, ROOM))
        elif self._words is None:
            yield from select.scan(self._store, first, stop, self._window, self._room)
        else:
            yield from members_in_steps(self._words, first, stop, ROOM)


Piece = list[tuple[Matches, int, int]]


def most_contacts(parts: Parts, window: Window) -> int:
    return sum(ByTime(part.store, BY_TIME, window).most for part in parts.matching(window))


def reach_of(by: int, window: Window) -> Window:
    """A contact that ends in `[a, b)` starts before `b`, and ends at `a` or later."""
    return (EARLIEST, window[1], FOREVER, window[0]) if by == BY_END else window


def cut_up(
    parts: Parts,
    by: int,
    window: Window,
    read: Callable[[Piece], gathering.Task],
    threads: int | None,
    held: int | None = None,
    shard: Shard = ALL,
) -> gathering.Work:
    """A task for each piece. For a stream, `held` is about how many rows each thread may hold."""
    check_threads(threads)
    chosen = parts.matching(reach_of(by, window))
    planned = [(part, ByTime(part.store, by, window)) for part in chosen]
    if not (planned := [(part, plan) for part, plan in planned if plan.most]):
        return gathering.Work([], 0, 1)
    most = sum(plan.most for _, plan in planned)
    threads = threads_for(2 * most // shard[1] // gathering.PIECE, threads)
    share = held and combine.share_of(len(planned), held)
    outer, inner = across_and_within([plan.most for _, plan in planned], threads)
    found = each(lambda pair: Matches(pair[0], pair[1], share, inner), planned, outer)
    most = sum(matches.most for matches in found)
    # Each piece takes some Python for each part, and so the GIL. A few for a thread even out.
    size = gathering.PIECE * (2 if held else 8 * min(len(found), 4))
    count = max(most // shard[1] // size, _PIECES_FOR_A_THREAD * threads) if threads > 1 else 1
    largest = max((plan for _, plan in planned), key=lambda plan: plan.most)
    sides = (_positions(found, bound) for bound in _bounds(largest, count, shard))
    pieces = (list(zip(found, *both, strict=True)) for both in pairwise(sides))
    return gathering.Work(map(read, pieces), most, threads)


_FIRST, _LAST = object(), object()


def _bounds(by_time: ByTime, count: int, shard: Shard) -> Iterator[Any]:
    """The vertices that cut a shard into `count` pieces of about equal work, and its sides."""
    (number, shards), store = shard, by_time.store
    contacts, total = store.properties.contacts, count * shards
    positions, size = np.array([0, contacts - 1]), _SAMPLE * min(shards, 16)
    if total > 1 and by_time.most < contacts:
        # Passing over a source takes time too, if less than its matches do.
        likely = by_time.sample(size)
        spaced = np.linspace(0, contacts - 1, len(likely) // 3 + 2).astype(np.int64)
        positions = np.sort(np.append(likely, spaced))
    shares = np.linspace(0, 1, len(positions))
    for cut in range(number * count, (number + 1) * count + 1):
        if cut in (0, total):
            yield _LAST if cut else _FIRST
        else:
            key = key_at(store, SOURCE, int(np.interp(cut / total, shares, positions)))
            yield store.vertices.values(np.array([key])).item()


def _positions(found: list[Matches], bound: Any) -> list[int]:
    def position(store: Store) -> int:
        if bound is _FIRST or bound is _LAST:
            return store.properties.contacts * (bound is _LAST)
        return positions_before(store, SOURCE, store.vertices.key_from(bound))

    return [position(matches.part.store) for matches in found]
