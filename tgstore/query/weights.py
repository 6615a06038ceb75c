"""The edges of a window with a weight for each, from one pass over its contacts in source order."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.kernels.weights import runs_kernel
from tgstore.parts.parts import Parts
from tgstore.query import contacts, gathering, work
from tgstore.values.attributes import Values, with_nulls
from tgstore.values.times.windows import Window
from tgstore.values.weights import Clip, Measure, exactly, measure_of, summable

Weighted = tuple[np.ndarray, np.ndarray]


class Totals(NamedTuple):
    """Edges as (k, 2) keys; how many values each has, nulls aside; their sum, least or greatest."""

    edges: np.ndarray
    counts: np.ndarray
    totals: np.ndarray


class Weigher:
    """Turns contacts into `Totals`, and those into weights. It checks its arguments at once."""

    def __init__(self, parts: Parts, weight: Any, at: Any, during: Any, throughout: Any) -> None:
        self.window: Window = parts.window(at, during, throughout)
        self.measure: Measure = measure_of(weight, parts.attributes.types)
        self._parts = parts
        if self.measure.how == "duration":
            self._clip = Clip(parts.properties.time, at, during, throughout)
        elif self.measure.how != "count":
            self._no_values = parts.attributes.take(self.measure.attribute, np.empty(0, np.int64))

    def tasks(self, threads: int | None, held: int | None = None) -> gathering.Work:
        """A chunk has edges as keys, weights and, if those may be null, their mask."""
        found = contacts.tasks(self._parts, contacts.ANY_ENDS, self.window, threads, held)
        return found._replace(tasks=(map(self._chunk, self._totals(t)) for t in found.tasks))

    def nothing(self) -> Chunk:
        return self._chunk(self._reduce(self._parts.no_contacts(), None))

    def _chunk(self, found: Totals) -> Chunk:
        weights = self._weights(found)
        if type(weights) is np.ndarray:
            return [found.edges, weights]
        return [found.edges, np.ma.getdata(weights), np.ma.getmaskarray(weights)]

    def _totals(self, chunks: Iterable[Chunk]) -> Iterator[Totals]:
        """No edge is in two."""
        values, last = self._parts.vertices.values, None
        for keys in chunks:
            if not len(keys[0]):
                continue
            goes_on = False
            if last is not None:
                # By its vertices, since two chunks may have a label by the keys of two parts.
                first = np.array([[keys[0][0], keys[1][0]]])
                goes_on = values(last.edges[-1:]).tolist() == values(first).tolist()
                yield Totals(*(column[:-1] for column in last)) if goes_on else last
            last = self._reduce(keys, last if goes_on else None)
        if last is not None:
            yield last

    def _weights(self, found: Totals) -> np.ndarray:
        how, (_, counts, totals) = self.measure.how, found
        if how == "count":
            return counts
        if how == "duration":
            return self._clip.durations(totals)
        dtype, has_nulls = self._no_values.data.dtype, self._no_values.valid is not None
        if how == "sum":
            if dtype.kind == "f":
                return totals
            wide = np.uint64 if dtype == np.uint64 else np.int64
            return exactly(totals, wide, f"sum of {self.measure.attribute!r}")
        if how == "mean":
            totals = totals.astype(np.float64) / np.maximum(counts, 1)
        return with_nulls(Values(totals, counts > 0 if has_nulls else None))

    def _reduce(self, keys: Chunk, earlier: Totals | None) -> Totals:
        """The first edge of `keys` goes on from the last of `earlier`."""
        how, (edges, cuts) = self.measure.how, _runs(keys)
        counts = cuts[1:] - cuts[:-1]
        if how == "count":
            totals = counts
        elif how == "duration":
            totals = _sums(self._clip.lengths(keys[2], keys[3]), cuts, earlier)
        else:
            values, valid = self._parts.attributes.take(self.measure.attribute, keys[4])
            if valid is not None:
                counts = _sums(valid.astype(np.int64), cuts, None)
            if how in ("sum", "mean"):
                totals = _sums(summable(values), cuts, earlier)
            else:
                totals = _extremes(how, Values(values, valid), cuts[:-1], earlier)
        if earlier is not None:
            counts[0] += earlier.counts[-1]
        return Totals(edges, counts, totals)


def _runs(keys: Chunk) -> tuple[np.ndarray, np.ndarray]:
    """The distinct edges of some contacts; and where each begins among them, then their number."""
    count = len(keys[0])
    edges, cuts = np.empty((count, 2), np.int64), np.empty(count + 1, np.int64)
    found = runs_kernel.run(keys[0], keys[1], count, edges, cuts)
    return edges[:found], cuts[: found + 1]


def _sums(values: np.ndarray, cuts: np.ndarray, earlier: Totals | None) -> np.ndarray:
    if values.dtype.kind == "f":
        # Strictly from left to right, so that where a chunk ends never shows in the rounding.
        if earlier is not None:
            values[0] = values.item(0) + earlier.totals.item(-1)
        owners = np.arange(len(cuts) - 1).repeat(np.diff(cuts))
        return np.bincount(owners, values).astype(np.float64, copy=False)
    # `reduceat` is slow on short runs, and `summable` has seen to it that this cannot overflow.
    running = np.zeros(len(values) + 1, values.dtype)
    np.cumsum(values, out=running[1:])
    totals = np.diff(running[cuts])
    if earlier is not None:
        total = totals.item(0) + earlier.totals.item(-1)
        totals = totals.astype(object) if total.bit_length() > 63 else totals
        totals[0] = total
    return totals


def _extremes(how: str, values: Values, firsts: np.ndarray, earlier: Totals | None) -> np.ndarray:
    choose, (data, valid) = np.minimum if how == "min" else np.maximum, values
    if valid is not None:
        data[~valid] = _loser(data.dtype, how == "min")
    totals = choose.reduceat(data, firsts)
    if earlier is not None:
        totals[0] = choose(totals[0], earlier.totals[-1])
    return totals


def _loser(dtype: np.dtype, greatest: bool) -> Any:
    """The greatest value of a type, or the least, to stand in for a null."""
    if dtype.kind in "iu":
        return np.iinfo(dtype).max if greatest else np.iinfo(dtype).min
    return greatest if dtype.kind == "b" else np.inf if greatest else -np.inf


def weighted_batches(
    parts: Parts, weight: Any, at: Any = None, during: Any = None, throughout: Any = None
) -> Iterator[Weighted]:
    """`weighted_edges` in constant memory, as one or more batches of any size."""
    weigher = Weigher(parts, weight, at, during, throughout)
    chunks = chain([weigher.nothing()], *weigher.tasks(1, work.HELD).tasks)
    return (_weighted(parts, chunk) for chunk in chunks)


def weighted_edges(
    parts: Parts,
    weight: Any,
    at: Any = None,
    during: Any = None,
    throughout: Any = None,
    threads: int | None = None,
) -> Weighted:
    weigher = Weigher(parts, weight, at, during, throughout)
    with parts.scanning(weigher.window):
        found = weigher.tasks(threads)
        most = min(
            found.most, sum(p.store.properties.edges for p in parts.matching(weigher.window))
        )
        return _weighted(parts, gathering.whole(found._replace(most=most), weigher.nothing()))


def _weighted(parts: Parts, chunk: Chunk) -> Weighted:
    edges, weights, *mask = chunk
    return parts.vertices.values(edges), np.ma.MaskedArray(weights, *mask) if mask else weights
