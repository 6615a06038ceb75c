"""Runs the sampling kernels and lays their picks out in padded rows."""

import operator
import os
from collections.abc import Callable, Mapping, Set
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import TimeArray, VertexArray
from tgstore.index.store import Store
from tgstore.kernels.draws import Request
from tgstore.kernels.picks import GROUP, pad_kernel, resolve_kernel
from tgstore.kernels.sampling import pick_kernel
from tgstore.kernels.timelines.sampling import sample_kernel, work_words
from tgstore.query.batches import spread
from tgstore.query.decoding import vertex_keys
from tgstore.resources import most_memory
from tgstore.succinct.arrays import array_range
from tgstore.values.attributes import ROW
from tgstore.values.times import EARLIEST, FOREVER, TimeType
from tgstore.values.times.windows import many_bounds

_FIRST_CAPACITY = 1 << 14
# The more picks a chunk has, the closer together their lookups lie; halving a smaller batch gains
# less than waking a second thread costs.
_CHUNK_ROWS = 1024
_LOCATED_ROWS = 4096  # whose locations stay in the cache until they are used
_CELL_BYTES = 32  # three columns, and one more while labels or times are converted
_SURELY_FITS = 64 << 20  # asking the system takes longer than a small sample
_SEED_STEP = 0x2545F4914F6CDD1D

_paddings: WeakKeyDictionary[Store, int] = WeakKeyDictionary()


class Sample(NamedTuple):
    """Row `i` holds `counts[i]` contacts, newest first, then padding.

    A padded neighbour is never a vertex: None among labels, -1 among integers, or another number
    if some are negative. A padded time reads as a never-ending end does; a padded row number is -1.
    """

    neighbors: VertexArray
    times: TimeArray
    counts: NDArray[np.int64]
    rows: NDArray[np.int64] | None

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True where a contact is real, and False at padding."""
        return np.arange(self.times.shape[1]) < self.counts[:, None]


class _Seeds(NamedTuple):
    """The rows of one hop. A window is a (from, before) pair of keys."""

    keys: np.ndarray
    known: np.ndarray
    windows: np.ndarray


class TooLargeError(ValueError, MemoryError):
    """Both a bad argument and a want of memory, so that a caller may catch it as either."""


def make_request(
    store: Store, strategy: str, direction: str, seed: int | None, ties: str = "store"
) -> Request:
    """For any number of picks, which `sample_hops` fills in."""
    if strategy not in ("recent", "uniform"):
        raise ValueError(f'strategy must be "recent" or "uniform", not {strategy!r}')
    if direction not in ("out", "in", "both"):
        raise ValueError(f'direction must be "out", "in" or "both", not {direction!r}')
    if ties not in ("store", "row"):
        raise ValueError(f'ties must be "store" or "row", not {ties!r}')
    if ties == "row" and not store.attributes.row_numbers:
        raise ValueError(
            'ties="row" needs the input rows, which this store lacks; '
            "build it with row_numbers=True (--row-numbers)"
        )
    if not store.properties.directed:
        direction = "both"
    bits = int.from_bytes(os.urandom(8)) if seed is None else _integer("seed", seed)
    sides = direction != "in", direction != "out"
    return Request(0, strategy == "uniform", *sides, bits % 2**64, ties == "row")


def named_fanouts(fanouts: Any) -> dict[str, Any]:
    """Each by the name that an error gives it."""
    if isinstance(fanouts, str | bytes | Set | Mapping) or not np.iterable(fanouts):
        raise TypeError(f"fanouts takes a number for each hop, as in [10, 5], not {fanouts!r}")
    if not (named := {f"fanouts[{hop}]": fanout for hop, fanout in enumerate(fanouts)}):
        raise ValueError("fanouts is empty; give a number for each hop, as in [10, 5]")
    return named


def sample_hops(
    store: Store,
    request: Request,
    vertices: Any,
    before: Any,
    fanouts: dict[str, Any],
    anchor: str,
    inclusive: bool,
    since: Any,
    threads: int | None,
) -> list[Sample]:
    keys, known = store.vertices.keys(vertices)
    widths = checked_widths(len(keys), fanouts)
    windows = seed_windows(store.properties.time, len(keys), since, before, inclusive)
    seeds, padding, hops = _Seeds(keys, known, windows), _padding(store), []
    for hop, width in enumerate(widths, 1):
        request.wanted = min(width, store.properties.contacts)
        hops.append(found := _sample_keys(store, request, seeds, width, padding, threads))
        if hop < len(widths):
            windows = seeds.windows.repeat(width, axis=0)
            if anchor == "edge":
                np.add(found.times.ravel(), bool(inclusive), out=windows[:, 1])
            seeds = _Seeds(found.neighbors.ravel(), found.neighbors.ravel() != padding, windows)
            request.seed += _SEED_STEP  # or row i of every hop would draw alike
    return [_with_values(store, found) for found in hops]


def seed_windows(
    time: TimeType, count: int, since: Any, before: Any, inclusive: bool
) -> np.ndarray:
    """For each seed, the keys `[first, stop)` of the starts that may be taken."""
    windows = np.empty((count, 2), np.int64)
    windows[:, 0] = EARLIEST if since is None else many_bounds(time, since, count)[0]
    windows[:, 1] = many_bounds(time, before, count)[bool(inclusive)]
    return windows


def checked_widths(rows: int, fanouts: dict[str, Any]) -> list[int]:
    widths, cells = [], 0
    for name, fanout in fanouts.items():
        widths.append(width := _integer(name, fanout))
        if not 0 <= width <= FOREVER:
            raise ValueError(f"{name} is the width of the result, so it cannot be {fanout}")
        cells += max(rows, 1) * width
        if (size := cells * _CELL_BYTES) > _SURELY_FITS and size > (most := most_memory()):
            raise TooLargeError(
                f"{name}={width} for {rows:,} rows needs about {size >> 20:,} MiB, and this "
                f"process can have {int(most) >> 20:,}; lower it, or give fewer vertices at a time"
            )
        rows *= width
    return widths


def _integer(name: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None


def _sample_keys(
    store: Store, request: Request, seeds: _Seeds, width: int, padding: int, threads: int | None
) -> Sample:
    """With keys for its neighbours and times."""
    shape = len(seeds.keys), width
    rows = np.empty(shape, np.int64) if store.attributes.row_numbers else None
    counts = np.zeros(len(seeds.keys), np.int64)
    found = Sample(np.empty(shape, np.int64), np.empty(shape, np.int64), counts, rows)
    fill = _from_timelines if store.ring.has_timelines else _from_ring
    if width:
        spread(
            partial(fill, store, request, seeds, found, padding), len(counts), threads, _CHUNK_ROWS
        )
    return found


def _from_timelines(
    store: Store, request: Request, seeds: _Seeds, found: Sample, padding: int, part: slice
) -> None:
    has_rows = found.rows is not None
    result: Any = found.counts, found.neighbors, found.times, found[3 if has_rows else 1], has_rows
    shape = found.times.shape[1], padding
    row, capacity = part.start, _FIRST_CAPACITY if request.uniform else 0
    while row < part.stop:
        stop = min(row + _LOCATED_ROWS, part.stop)
        work = np.empty(work_words(request.wanted, stop - row, capacity), np.int64)
        arguments: Any = *seeds, row, stop, *shape, *result, work, capacity
        row = sample_kernel.run(store.ring, request, *arguments)
        capacity *= 8 if row < stop else 1


def _from_ring(
    store: Store, request: Request, seeds: _Seeds, found: Sample, padding: int, part: slice
) -> None:
    counts, width = found.counts, found.times.shape[1]
    picks = np.empty((part.stop - part.start) * request.wanted, np.int64)
    row, filled, capacity = part.start, 0, _FIRST_CAPACITY + request.wanted
    while row < part.stop:
        work = np.empty(2 * capacity, np.int64)
        inputs = store.ring, request, *seeds
        row = pick_kernel(*inputs, row, part.stop, counts, picks[filled:], work, capacity)
        filled, capacity = int(counts[part.start : row].sum()), 8 * capacity
    others, starts = np.empty((2, filled), np.int64)
    work = np.empty(3 * min(filled, GROUP), np.int64)
    for at in range(0, filled, GROUP):
        size = min(filled - at, GROUP)
        resolve_kernel(store.ring, picks[at:], size, others[at:], starts[at:], work)
    columns: list[tuple[np.ndarray, np.ndarray, int]]
    columns = [(others, found.neighbors, padding), (starts, found.times, FOREVER)]
    if found.rows is not None:
        columns.append((store.attributes.take(ROW, picks[:filled]).data, found.rows, -1))
    for values, padded, blank in columns:
        pad_kernel(values, counts[part], part.stop - part.start, width, blank, padded[part])


def _with_values(store: Store, found: Sample) -> Sample:
    neighbors = found.neighbors
    if store.properties.labels:
        real, neighbors = found.mask, np.empty(neighbors.shape, object)
        neighbors[real] = store.vertices.values(found.neighbors[real])
    return Sample(neighbors, store.properties.time.from_keys(found.times), *found[2:])


def _padding(store: Store) -> int:
    """Remembered, as finding it may take a pass over the vertices."""
    if store not in _paddings:
        least = min(int(array_range(store.term(term).keys, 0, 1)[0]) for term in (0, 1))
        least = least if store.num_contacts else 0
        _paddings[store] = no_vertex(least, bool(store.conditions), lambda: vertex_keys(store))
    return _paddings[store]


def no_vertex(least: int, may_be_hidden: bool, vertices: Callable[[], np.ndarray]) -> int:
    """-1, or if some vertex is negative a free number beside the `least`."""
    if least < 0 and (may_be_hidden or least == EARLIEST):
        taken = vertices()
        least = taken.item(0) if len(taken) else 0
        if least == EARLIEST:
            return int(taken[np.argmax(np.append(np.diff(taken) != 1, True))]) + 1
    return min(least, 0) - 1
