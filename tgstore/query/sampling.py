"""Runs the sampling kernels and lays their picks out in padded rows."""

import operator
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import TimeArray, VertexArray
from tgstore.index.store import Store
from tgstore.jit import address_of
from tgstore.kernels.draws import Request
from tgstore.kernels.picks import GROUP, pad_kernel, resolve_kernel
from tgstore.kernels.sampling import pick_kernel
from tgstore.kernels.timelines.sampling import WORK_FOR_A_PICK, Picks, sample_kernel
from tgstore.query.batches import spread
from tgstore.query.decoding import vertex_keys
from tgstore.succinct.arrays import array_range
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.windows import many_bounds

_FIRST_CAPACITY = 1 << 14
# The more picks a chunk has, the closer together their lookups lie; halving a smaller batch gains
# less than waking a second thread costs.
_CHUNK_ROWS = 1024


class Sample(NamedTuple):
    """Row `i` holds `counts[i]` contacts, newest first, then padding.

    A padded neighbour is never a vertex: None among labels, -1 among integers, or another number
    if some are negative. A padded time reads as a never-ending end does; a padded row number is -1.
    """

    neighbors: VertexArray
    times: TimeArray
    counts: NDArray[np.int64]
    rows: NDArray[np.int64] | None


def make_request(store: Store, k: int, strategy: str, direction: str, seed: int | None) -> Request:
    if not 0 <= operator.index(k) <= FOREVER:
        raise ValueError(f"k is the width of the result, so it cannot be {k}")
    if strategy not in ("recent", "uniform"):
        raise ValueError(f'strategy must be "recent" or "uniform", not {strategy!r}')
    if direction not in ("out", "in", "both"):
        raise ValueError(f'direction must be "out", "in" or "both", not {direction!r}')
    if not store.properties.directed:
        direction = "both"
    bits = int.from_bytes(os.urandom(8)) if seed is None else operator.index(seed)
    return Request(k, strategy == "uniform", direction != "in", direction != "out", bits % 2**64)


def sample(
    store: Store,
    request: Request,
    vertices: Any,
    before: Any,
    inclusive: bool,
    since: Any,
    threads: int | None,
) -> Sample:
    keys, known = store.vertices.keys(vertices)
    count, time = len(keys), store.properties.time
    windows = np.empty((count, 2), np.int64)
    windows[:, 0] = EARLIEST if since is None else many_bounds(time, since, count)[0]
    windows[:, 1] = many_bounds(time, before, count)[bool(inclusive)]
    counts = np.zeros(count, np.int64)
    positions, neighbors, times = (np.empty((count, request.wanted), np.int64) for _ in range(3))
    padding = _no_vertex(store)

    def from_timelines(rows: slice) -> None:
        result = Picks(
            0, address_of(neighbors), address_of(times), address_of(positions), address_of(times)
        )
        row, capacity = rows.start, _FIRST_CAPACITY if request.uniform else 0
        while row < rows.stop:
            work = np.empty(WORK_FOR_A_PICK * request.wanted + 2 * capacity + 1, np.int64)
            inputs = store.ring, request, keys, known, windows, row, rows.stop, counts, result
            row = sample_kernel(*inputs, padding, store.attributes.row_numbers, work, capacity)
            capacity *= 8

    def from_ring(rows: slice) -> None:
        picks = np.empty((rows.stop - rows.start) * request.wanted, np.int64)
        row, filled, capacity = rows.start, 0, _FIRST_CAPACITY + request.wanted
        while row < rows.stop:
            work = np.empty(2 * capacity, np.int64)
            inputs = store.ring, request, keys, known, windows
            row = pick_kernel(*inputs, row, rows.stop, counts, picks[filled:], work, capacity)
            filled, capacity = int(counts[rows.start : row].sum()), 8 * capacity
        others, starts = np.empty((2, filled), np.int64)
        work = np.empty(3 * min(filled, GROUP), np.int64)
        for at in range(0, filled, GROUP):
            size = min(filled - at, GROUP)
            resolve_kernel(store.ring, picks[at:], size, others[at:], starts[at:], work)
        for found, padded, blank in (
            (picks, positions, -1),
            (others, neighbors, padding),
            (starts, times, FOREVER),
        ):
            pad_kernel(found, counts[rows], len(padded[rows]), request.wanted, blank, padded[rows])

    spread(from_timelines if store.ring.has_timelines else from_ring, count, threads, _CHUNK_ROWS)
    if store.properties.labels:
        neighbors = _where_real(store.vertices.values, neighbors, None)
    rows = None
    if store.attributes.row_numbers:
        rows = _where_real(lambda real: store.attributes.take("row", real).data, positions, -1)
    return Sample(neighbors, time.from_keys(times), counts, rows)


def _where_real(
    read: Callable[[np.ndarray], np.ndarray], padded: np.ndarray, blank: int | None
) -> np.ndarray:
    real = padded != -1
    values = read(padded[real])
    rows = np.full(real.shape, blank, values.dtype)
    rows[real] = values
    return rows


def _no_vertex(store: Store) -> int:
    least = min(int(array_range(store.term(term).keys, 0, 1)[0]) for term in (0, 1))
    if least < 0 and (store.conditions or least == EARLIEST):
        taken = vertex_keys(store)
        least = taken.item(0) if len(taken) else 0
        if least == EARLIEST:
            return int(taken[np.argmax(np.append(np.diff(taken) != 1, True))]) + 1
    return least - 1 if least < 0 and store.num_contacts else -1
