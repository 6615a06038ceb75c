"""Sampling: each part offers its own sample for a row, and the best of those are kept.

For "recent" the best are the newest. For "uniform" every contact has a random lot, and the best
have the least. A part's picks are a uniform sample of its contacts, so in random order they can
stand for those with its least lots, which are drawn knowing only how many contacts it has.
"""

from typing import Any, NamedTuple

import numpy as np

from tgstore.external.columns import join
from tgstore.kernels.draws import Request
from tgstore.kernels.planner import BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.kernels.sampling import pick_kernel
from tgstore.query import select
from tgstore.query.batches import spread
from tgstore.query.decoding import SOURCE, START, TARGET, key_at, psi_at
from tgstore.query.parts import combine, contacts, edges
from tgstore.query.parts.neighbors import checked_threads
from tgstore.query.parts.parts import OpenPart, Parts, rows_matching
from tgstore.query.sampling import Sample, checked_widths, no_vertex, seed_windows
from tgstore.values.attributes import ROW
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS

_FIRST_CAPACITY = 1 << 14
_MOST_OFFERS = 3  # for each cell of the result, before the worse are dropped


class _Offers(NamedTuple):
    """Contacts that may go into the sample. `owner` is the row that each is for."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray
    place: np.ndarray
    owner: np.ndarray
    leaves: np.ndarray
    lot: np.ndarray


def sample_hops(
    parts: Parts,
    request: Request,
    vertices: Any,
    before: Any,
    fanouts: dict[str, Any],
    anchor: str,
    inclusive: bool,
    since: Any,
    threads: int | None,
) -> list[Sample]:
    vertices, known = parts.vertices.all_spelled(vertices)
    widths, time = checked_widths(len(known), fanouts), parts.properties.time
    windows = np.full((len(known), 4), EARLIEST)
    windows[:, :2] = seed_windows(time, len(known), since, before, inclusive)
    sampler, hops = _Sampler(parts, request, checked_threads(threads)), list[Sample]()
    for width in widths:
        if hops:
            vertices, known = hops[-1].neighbors.ravel(), hops[-1].mask.ravel()
            windows = windows.repeat(hops[-1].times.shape[1], axis=0)
            if anchor == "edge":
                windows[:, 1] = hops[-1].times.ravel() + bool(inclusive)
        hops.append(sampler.sample(vertices, known, windows, width))
    return [hop._replace(times=time.from_keys(hop.times)) for hop in hops]


class _Sampler:
    def __init__(self, parts: Parts, request: Request, threads: int | None) -> None:
        self._parts, self._request, self._threads = parts, request, threads
        self._random = np.random.default_rng(request.seed % 2**64) if request.uniform else None

    def sample(
        self, vertices: np.ndarray, known: np.ndarray, windows: np.ndarray, width: int
    ) -> Sample:
        """With keys for its times."""
        count, windows = len(known), windows.copy()
        windows[~known | (width == 0), 1] = EARLIEST
        held, oldest = np.zeros(count, np.int64), np.full(count, FOREVER)
        offers = [_Offers(*contacts.no_contacts(self._parts), *np.empty((3, 0), np.int64))]
        chosen = [part for part, _ in self._parts.with_rows(windows)]
        for part in sorted(chosen, key=lambda part: -part.last_start):
            if not len(rows := rows_matching(part, windows)):
                continue
            offers.append(new := self._offers(part, vertices, rows, windows, width))
            if self._random is None:
                # A row that has enough needs nothing older than those, which spares older parts.
                held += np.bincount(new.owner, minlength=count)
                np.minimum.at(oldest, new.owner, new.start)
                np.copyto(windows[:, 0], oldest, where=held >= width)
            if sum(len(each.owner) for each in offers) > _MOST_OFFERS * count * width:
                offers = [self._best(offers, width, self._random is not None)]
        if self._random is not None:
            offers = [self._best(offers, width, by_lot=True)]
        return self._padded(self._best(offers, width, by_lot=False), count, width)

    def _offers(
        self,
        part: OpenPart,
        vertices: np.ndarray,
        rows: np.ndarray,
        windows: np.ndarray,
        width: int,
    ) -> _Offers:
        store, windows = part.store, windows[rows]
        keys, known = store.vertices.keys(vertices[rows])
        counts, picks = self._picks(part, keys, known, windows[:, :2].copy(), width)
        owners, lots = rows.repeat(counts), np.zeros(len(picks), np.int64)
        if self._random is not None:
            picks = picks[combine.order_by([owners, self._random.permutation(len(picks))])]
            among = counts.copy()
            for row in np.flatnonzero(counts == width).tolist():
                among[row] = self._count(part, keys.item(row), windows[row].tolist())
            lots = _least_lots(self._random, counts, among)
        positions = picks >> 1
        for term in range(START, store.properties.terms):
            positions = psi_at(store, term, positions)
        chunk = contacts.chunk_of(part, [*select.rows(store, positions), positions])
        return _Offers._make([*chunk, owners, picks & 1, lots])

    def _picks(
        self, part: OpenPart, keys: np.ndarray, known: np.ndarray, windows: np.ndarray, width: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the ring in every layout, as only a pick leads to the end that settles a tie."""
        asked, ring = self._request, part.store.ring
        seed = 0 if self._random is None else int(self._random.integers(FOREVER))
        wanted, counts = min(width, ring.count), np.zeros(len(keys), np.int64)
        sides = asked.outwards, asked.inwards
        request = Request(wanted, asked.uniform, *sides, seed, asked.ties_by_row)  # type: ignore[call-arg]

        def pick(rows: slice) -> np.ndarray:
            picks = np.empty((rows.stop - rows.start) * wanted, np.int64)
            row, filled, capacity = rows.start, 0, _FIRST_CAPACITY + wanted
            while row < rows.stop:
                room = picks[filled:], np.empty(2 * capacity, np.int64), capacity
                row = pick_kernel(
                    ring, request, keys, known, windows, row, rows.stop, counts, *room
                )
                filled, capacity = int(counts[rows.start : row].sum()), 8 * capacity
            return picks[:filled]

        return counts, np.concatenate(spread(pick, len(keys), self._threads))

    def _count(self, part: OpenPart, key: int, window: Any) -> int:
        outwards, inwards = self._request.outwards, self._request.inwards
        by = BY_VERTEX if outwards and inwards else BY_SOURCE if outwards else BY_TARGET
        return select.count(part.store, (by, key, key), window)

    def _best(self, offers: list[_Offers], width: int, by_lot: bool) -> _Offers:
        """At most `width` for each row, by row and then from the best down."""
        found = _Offers._make(join(list(map(list, offers))))
        if by_lot:
            keys = [found.lot]
        elif self._request.ties_by_row:
            keys = [~found.start, ~self._parts.attributes.take(ROW, found.place).data]
        else:  # the order of one store's start positions
            newest = found.start, found.end, found.source, found.target, found.place
            keys = [~combine.ranked(key) for key in newest]
        order = combine.order_by([found.owner, *keys])
        order = order[_numbers_within(np.bincount(found.owner)) < width]
        return _Offers._make(combine.taken(list(found), order))

    def _padded(self, found: _Offers, count: int, width: int) -> Sample:
        counts, attributes = np.bincount(found.owner, minlength=count), self._parts.attributes
        is_real = np.arange(width) < counts[:, None]

        def padded(values: np.ndarray, blank: Any) -> np.ndarray:
            cells = np.full((count, width), blank, values.dtype)
            cells[is_real] = values
            return cells

        others = np.where(found.leaves, found.target, found.source)
        rows = (
            padded(attributes.take(ROW, found.place).data, -1) if attributes.row_numbers else None
        )
        return Sample(
            padded(others, _padding(self._parts)), padded(found.start, FOREVER), counts, rows
        )


def _numbers_within(counts: np.ndarray) -> np.ndarray:
    """From 0 up in each of the runs that have these lengths."""
    return np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)


def _least_lots(random: np.random.Generator, counts: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each row, the `counts` least of `among` exponential lots, as integers in the same order.

    The gap to the next least of `n` such lots is exponential too, divided by `n` (Rényi, 1953).
    """
    places = np.arange(counts.max(initial=0))
    gaps = random.exponential(size=(len(counts), len(places)))
    gaps /= np.maximum(among[:, None] - places, 1)
    return gaps.cumsum(axis=1)[places < counts[:, None]].view(np.int64)


def _padding(parts: Parts) -> int | None:
    if parts.properties.labels:
        return None
    if "padding" not in parts.remembered:
        firsts = (
            key_at(store, term, 0) for store in parts.files(ALWAYS) for term in (SOURCE, TARGET)
        )
        parts.remembered["padding"] = no_vertex(
            min(firsts, default=0), bool(parts.conditions), lambda: edges.vertices(parts, ALWAYS)
        )
    return parts.remembered["padding"]
