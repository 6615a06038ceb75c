"""The edges of a window with a weight for each, from one pass over its contacts in source order."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.kernels.weights import runs_kernel
from tgstore.parts.parts import Parts
from tgstore.query import contacts, gathering, work
from tgstore.values.attributes import Values, with_nulls
from tgstore.values.weights import EXTREMES, Clip, Measure, exactly, loser, measure_of, summable

Weighted = tuple[np.ndarray, np.ndarray]


class Totals(NamedTuple):
    """Edges as (k, 2) keys; how many values each has, nulls aside; their sum, least or greatest."""

    edges: np.ndarray
    counts: np.ndarray
    totals: np.ndarray


class Weigher:
    """What contacts add to a weight, and how totals become weights.

    It checks its arguments at once. `times` are `at`, `during` and `throughout`.
    """

    def __init__(self, parts: Parts, weight: Any, times: tuple[Any, ...]) -> None:
        self.parts, self.times, self.window = parts, times, parts.window(*times)
        self.measure: Measure = measure_of(weight, parts.attributes.types)
        self.has_nulls = False
        if self.measure.how == "duration":
            self._clip = Clip(parts.properties.time, *times)
        elif self.measure.how != "count":
            none = parts.attributes.take(self.measure.attribute, np.empty(0, np.int64))
            self._dtype, self.has_nulls = none.data.dtype, none.valid is not None

    def values(self, keys: Chunk) -> Values:
        """Not for a count. Those to add up are `summable`, and a null changes no total."""
        if (how := self.measure.how) == "duration":
            return Values(self._clip.lengths(keys[2], keys[3]), None)
        data, valid = self.parts.attributes.take(self.measure.attribute, keys[4])
        if how in ("sum", "mean"):
            return Values(summable(data), valid)
        if valid is not None:
            data[~valid] = loser(data.dtype, how)
        return Values(data, valid)

    def weights(self, counts: np.ndarray, totals: np.ndarray, may_be_null: bool) -> np.ndarray:
        """`counts` are of the values in each total, nulls aside."""
        if (how := self.measure.how) == "count":
            return counts
        if how == "duration":
            return self._clip.durations(totals)
        if how == "sum":
            if self._dtype.kind == "f":
                return totals
            wide = np.uint64 if self._dtype == np.uint64 else np.int64
            return exactly(totals, wide, f"sum of {self.measure.attribute!r}")
        if how == "mean":
            totals = totals.astype(np.float64) / np.maximum(counts, 1)
        return with_nulls(Values(totals, counts > 0 if may_be_null else None))


def weighted_edges(weigher: Weigher, ends: contacts.Ends, threads: int | None) -> Weighted:
    parts, window = weigher.parts, weigher.window
    if ends != contacts.ANY_ENDS:
        found = _reduce(weigher, contacts.contacts(parts, ends, window, threads), None)
        edges, *weights = _chunk(weigher, found)
        return _weighted(parts, [edges.copy(), *weights])
    with parts.scanning(window):
        found_tasks = _tasks(weigher, ends, threads, None)
        most = sum(part.store.properties.edges for part in parts.matching(window))
        found_tasks = found_tasks._replace(most=min(most, found_tasks.most))
        return _weighted(parts, gathering.whole(found_tasks, _nothing(weigher)))


def weighted_batches(
    weigher: Weigher, ends: contacts.Ends = contacts.ANY_ENDS
) -> Iterator[Weighted]:
    """`weighted_edges` in constant memory, as one or more batches of any size."""
    chunks = chain([_nothing(weigher)], *_tasks(weigher, ends, 1, work.HELD).tasks)
    return (_weighted(weigher.parts, chunk) for chunk in chunks)


def _tasks(
    weigher: Weigher, ends: contacts.Ends, threads: int | None, held: int | None
) -> gathering.Work:
    found = contacts.tasks(weigher.parts, ends, weigher.window, threads, held)
    tasks = (map(partial(_chunk, weigher), _totals(weigher, task)) for task in found.tasks)
    return found._replace(tasks=tasks)


def _nothing(weigher: Weigher) -> Chunk:
    return _chunk(weigher, _reduce(weigher, weigher.parts.no_contacts(), None))


def _chunk(weigher: Weigher, found: Totals) -> Chunk:
    """Edges as keys, their weights and, if those may be null, their mask."""
    weights = weigher.weights(found.counts, found.totals, weigher.has_nulls)
    if type(weights) is np.ndarray:
        return [found.edges, weights]
    return [found.edges, np.ma.getdata(weights), np.ma.getmaskarray(weights)]


def _weighted(parts: Parts, chunk: Chunk) -> Weighted:
    edges, weights, *mask = chunk
    return parts.vertices.values(edges), np.ma.MaskedArray(weights, *mask) if mask else weights


def _totals(weigher: Weigher, chunks: Iterable[Chunk]) -> Iterator[Totals]:
    """No edge is in two."""
    values, last = weigher.parts.vertices.values, None
    for keys in (keys for keys in chunks if len(keys[0])):
        goes_on = False
        if last is not None:
            # By its vertices, since two chunks may have a label by the keys of two parts.
            first = np.array([[keys[0][0], keys[1][0]]])
            goes_on = values(last.edges[-1:]).tolist() == values(first).tolist()
            yield Totals(*(column[:-1] for column in last)) if goes_on else last
        last = _reduce(weigher, keys, last if goes_on else None)
    if last is not None:
        yield last


def _reduce(weigher: Weigher, keys: Chunk, earlier: Totals | None) -> Totals:
    """The first edge of `keys` goes on from the last of `earlier`."""
    edges, cuts = _runs(keys)
    return Totals(edges, *totals_of_runs(weigher, keys, cuts, earlier))


def totals_of_runs(
    weigher: Weigher, keys: Chunk, cuts: np.ndarray, earlier: Totals | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The counts and the totals of the contacts between `cuts`, which rise strictly."""
    how = weigher.measure.how
    totals = counts = cuts[1:] - cuts[:-1]
    if how != "count":
        values, valid = weigher.values(keys)
        if valid is not None:
            counts = _sums(valid.astype(np.int64), cuts, None)
        if how not in EXTREMES:
            totals = _sums(values, cuts, earlier)
        else:
            totals = EXTREMES[how].reduceat(values, cuts[:-1])
            if earlier is not None:
                totals[0] = EXTREMES[how](totals[0], earlier.totals[-1])
    if earlier is not None:
        counts[0] += earlier.counts[-1]
    return counts, totals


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
