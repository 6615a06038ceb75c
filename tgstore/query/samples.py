"""Runs the sampling kernels and lays their picks out in padded rows."""

import operator
import os
from typing import Any, NamedTuple

import numpy as np

from tgstore.query.batches import spread
from tgstore.query.decoding import array_range, term_keys
from tgstore.query.sampling import Request, pick_kernel, resolve_kernel
from tgstore.query.store import Store
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.windows import many_bounds

_FIRST_CAPACITY = 1 << 14


class Sample(NamedTuple):
    """Row `i` holds `counts[i]` contacts, newest first, then padding.

    A padded neighbour is never a vertex: None among labels, -1 among integers, or another number
    if some are negative. A padded time reads as a never-ending end does; a padded row number is -1.
    """

    neighbors: np.ndarray
    times: np.ndarray
    counts: np.ndarray
    rows: np.ndarray | None


def make_request(store: Store, k: int, strategy: str, direction: str, seed: int | None) -> Request:
    if operator.index(k) < 0:
        raise ValueError(f"k must not be negative, not {k}")
    if strategy not in ("recent", "uniform"):
        raise ValueError(f'strategy must be "recent" or "uniform", not {strategy!r}')
    if direction not in ("out", "in", "both"):
        raise ValueError(f'direction must be "out", "in" or "both", not {direction!r}')
    if not store.summary.directed:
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
    count, time = len(keys), store.summary.time
    windows = np.empty((count, 2), np.int64)
    windows[:, 0] = EARLIEST if since is None else many_bounds(time, since, count)[0]
    windows[:, 1] = many_bounds(time, before, count)[bool(inclusive)]
    counts = np.zeros(count, np.int64)

    def answer(rows: slice) -> np.ndarray:
        picks, neighbors, times = found = np.empty(
            (3, (rows.stop - rows.start) * request.wanted), np.int64
        )
        row, filled, capacity = rows.start, 0, _FIRST_CAPACITY + request.wanted
        while row < rows.stop:
            work = np.empty(2 * capacity, np.int64)
            inputs = store.ring, request, keys, known, windows
            row = pick_kernel(*inputs, row, rows.stop, counts, picks[filled:], work, capacity)
            filled, capacity = int(counts[rows.start : row].sum()), 8 * capacity
        resolve_kernel(store.ring, picks, filled, neighbors, times)
        return found[:, :filled]

    positions, neighbors, times = np.concatenate(spread(answer, count, threads), axis=1)
    real = np.arange(request.wanted) < counts[:, None]
    rows = None
    if store.attributes.row_numbers:
        rows = _padded(store.attributes.take("row", positions).data, real, -1)
    return Sample(
        _padded(store.vertices.values(neighbors), real, _no_vertex(store)),
        time.from_keys(_padded(times, real, FOREVER)),
        counts,
        rows,
    )


def _padded(values: np.ndarray, real: np.ndarray, padding: int | None) -> np.ndarray:
    rows = np.full(real.shape, padding, values.dtype)
    rows[real] = values
    return rows


def _no_vertex(store: Store) -> int | None:
    if store.summary.labels:
        return None
    least = min(int(array_range(store.term(term).keys, 0, 1)[0]) for term in (0, 1))
    if least >= 0 or not store.summary.contacts:
        return -1
    if least > EARLIEST:
        return least - 1
    taken = np.union1d(term_keys(store, 0), term_keys(store, 1))
    return int(taken[np.argmax(np.append(np.diff(taken) != 1, True))]) + 1
