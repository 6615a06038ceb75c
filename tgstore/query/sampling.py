"""Runs the sampling kernels and lays their picks out in padded rows."""

import operator
import os
from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import TimeArray, VertexArray
from tgstore.kernels.draws import Request
from tgstore.kernels.parts.sampling import sample_kernel, sample_words
from tgstore.kernels.picks import GROUP
from tgstore.parts.parts import Parts
from tgstore.parts.vertices import Asked
from tgstore.query.decoding import SOURCE, TARGET, key_at
from tgstore.query.degrees import all_vertex_keys
from tgstore.resources import most_memory
from tgstore.threads import spread
from tgstore.values.times import EARLIEST, FOREVER, TimeType
from tgstore.values.times.windows import ALWAYS, many_bounds

_FIRST_CAPACITY = 1 << 14
# The more picks a chunk has, the closer together their lookups lie; halving a smaller batch gains
# less than waking a second thread costs.
_CHUNK_ROWS = 1024
_LOCATED_ROWS = 4096  # whose locations stay in the cache until they are used
_CELL_BYTES = 32  # three columns, and one more while labels or times are converted
_SURELY_FITS = 64 << 20  # asking the system takes longer than a small sample
_SEED_STEP = 0x2545F4914F6CDD1D


class Sample(NamedTuple):
    """Row `i` holds `counts[i]` contacts, newest first, then padding.

    A padded neighbour is never a vertex: None among labels, -1 among integers, or another number
    if some are negative. A padded time reads as a never-ending end does; a padded row number is -1.
    """

    neighbors: VertexArray
    """The other vertex of each contact."""
    times: TimeArray
    """The start of each."""
    counts: NDArray[np.int64]
    """How many in each row are real."""
    rows: NDArray[np.int64] | None
    """The input row of each; None unless the store keeps rows."""

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True where a contact is real, and False at padding."""
        return np.arange(self.times.shape[1]) < self.counts[:, None]


class TooLargeError(ValueError, MemoryError):
    """Both a bad argument and a want of memory, so that a caller may catch it as either."""


def make_request(
    parts: Parts, strategy: str, direction: str, seed: int | None, ties: str = "store"
) -> Request:
    """For any number of picks, which `sample_hops` fills in."""
    if strategy not in ("recent", "uniform"):
        raise ValueError(f'strategy must be "recent" or "uniform", not {strategy!r}')
    if direction not in ("out", "in", "both"):
        raise ValueError(f'direction must be "out", "in" or "both", not {direction!r}')
    if ties not in ("store", "row"):
        raise ValueError(f'ties must be "store" or "row", not {ties!r}')
    if ties == "row" and not parts.attributes.row_numbers:
        raise ValueError(
            'ties="row" needs the input rows, which this store lacks; '
            "build it with row_numbers=True (--row-numbers)"
        )
    if not parts.properties.directed:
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
    asked = parts.vertices.asked(vertices)
    widths = _checked_widths(count := len(asked.known), fanouts)
    windows = _seed_windows(parts.properties.time, count, since, before, inclusive)
    if count and not parts.stores.are_all_open:  # no later hop reaches beyond this one's times
        parts.matching((windows[:, 0].min(), windows[:, 1].max(), EARLIEST, EARLIEST))
    padding, hops = _padding(parts), []
    for hop, width in enumerate(widths, 1):
        request.wanted = min(width, parts.properties.contacts)
        hops.append(found := _sample_keys(parts, request, asked, windows, width, padding, threads))
        if hop < len(widths):
            windows, keys = windows.repeat(width, axis=0), found.neighbors.ravel()
            if anchor == "edge":
                np.add(found.times.ravel(), bool(inclusive), out=windows[:, 1])
            asked = parts.vertices.asked_again(keys, keys != padding)
            request.seed += _SEED_STEP  # or row i of every hop would draw alike
    return [_with_values(parts, found) for found in hops]


def _seed_windows(
    time: TimeType, count: int, since: Any, before: Any, inclusive: bool
) -> np.ndarray:
    """For each seed, the keys `[first, stop)` of the starts that may be taken."""
    windows = np.empty((count, 2), np.int64)
    windows[:, 0] = EARLIEST if since is None else many_bounds(time, since, count)[0]
    windows[:, 1] = many_bounds(time, before, count)[bool(inclusive)]
    return windows


def _checked_widths(rows: int, fanouts: dict[str, Any]) -> list[int]:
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
    parts: Parts,
    request: Request,
    asked: Asked,
    windows: np.ndarray,
    width: int,
    padding: int,
    threads: int | None,
) -> Sample:
    """With keys for its neighbours and times."""
    shape, table, has_rows = (len(windows), width), parts.table, parts.attributes.row_numbers
    neighbors, starts = np.empty(shape, np.int64), np.empty(shape, np.int64)
    counts, rows = np.zeros(len(windows), np.int64), np.empty(shape, np.int64) if has_rows else None
    result: Any = width, padding, counts, neighbors, starts, rows if has_rows else starts, has_rows
    step = min(max(GROUP // max(width, 1), 1), _LOCATED_ROWS)

    def fill(chunk: slice) -> None:
        row, capacity = chunk.start, _FIRST_CAPACITY
        while width and row < chunk.stop:
            stop = min(row + step, chunk.stop)
            work = np.empty(sample_words(table, request, stop - row, width, capacity), np.int64)
            arguments: Any = *asked, windows, row, stop, *result, work, capacity
            row = sample_kernel.run(table, request, *arguments)
            capacity *= 8 if row < stop else 1

    spread(fill, len(counts), threads, _CHUNK_ROWS)
    return Sample(neighbors, starts, counts, rows)


def _with_values(parts: Parts, found: Sample) -> Sample:
    neighbors = found.neighbors
    if parts.properties.labels:
        real, neighbors = found.mask, np.empty(neighbors.shape, object)
        neighbors[real] = parts.vertices.values(found.neighbors[real])
    return Sample(neighbors, parts.properties.time.from_keys(found.times), *found[2:])


def _padding(parts: Parts) -> int:
    """A key that is no vertex's: -1, or if some are negative a free one beside the least."""
    if "padding" not in parts.remembered:  # finding it may take a pass over the vertices
        parts.remembered["padding"] = -1 if parts.properties.labels else _free_number(parts)
    return parts.remembered["padding"]


def _free_number(parts: Parts) -> int:
    stores = [part.store for part in parts.matching(ALWAYS) if part.store.num_contacts]
    least = min((key_at(own, term, 0) for own in stores for term in (SOURCE, TARGET)), default=0)
    for _, table in parts.vertex_tables:
        least = int(table.keys_at(np.arange(min(table.count, 1))).min(initial=least))
    if parts.chosen is not None:
        least = int(parts.chosen.min(initial=least))
    may_hide = parts.conditions or any(own.ring.seen.is_proper for own in stores)
    if least < 0 and (may_hide or least == EARLIEST):
        taken = all_vertex_keys(parts)
        least = taken.item(0) if len(taken) else 0
        if least == EARLIEST:
            return int(taken[np.argmax(np.append(np.diff(taken) != 1, True))]) + 1
    return min(least, 0) - 1
