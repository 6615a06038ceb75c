"""Weighted degrees: the totals of each vertex's contacts.

A vertex's values are added in source order, so floats round alike however it is asked for.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.kernels.parts.neighbors import BOTH_WAYS, INWARDS, OUTWARDS
from tgstore.kernels.shortcuts import contacts_shortcut
from tgstore.kernels.timelines.positions import positions_kernel
from tgstore.parts.vertices import Asked
from tgstore.query import contacts, degrees, gathering, pieces
from tgstore.query.vertex_sets import vertex_index
from tgstore.query.weights import Weigher, totals_of_runs
from tgstore.threads import spread
from tgstore.values.times import FOREVER
from tgstore.values.weights import EXTREMES, loser

_ROWS = 1 << 16
_AT_ONCE = 1 << 10
_FEWEST_VERTICES = 1 << 10  # for a thread
_COST_OF_A_VERTEX = 256  # asked by itself, in contacts of the whole graph


class _Totals:
    def __init__(self, weigher: Weigher, count: int) -> None:
        self._weigher, how = weigher, weigher.measure.how
        self._counts = self._totals = np.zeros(count, np.int64)
        self._combine = EXTREMES.get(how, np.add)
        self._most = 0  # no sum is greater
        if how != "count":
            dtype = weigher.values(weigher.parts.no_contacts()).data.dtype
            self._totals = np.full(count, loser(dtype, how) if how in EXTREMES else 0, dtype)

    def add(self, keys: Chunk, owners: np.ndarray, rows: Any = slice(None)) -> None:
        """Each of the `rows` of some contacts has an owner."""
        if self._weigher.measure.how == "count":
            np.add.at(self._counts, owners, 1)
            return
        values, valid = self._weigher.values(keys)
        np.add.at(self._counts, owners if valid is None else owners[valid[rows]], 1)
        if self._combine is np.add and values.dtype.kind != "f" and len(values):
            self._most += max(int(values.max()), -int(values.min())) * len(values)
            if self._most > FOREVER:
                self._totals, values = self._totals.astype(object), values.astype(object)
        with np.errstate(all="ignore"):
            self._combine.at(self._totals, owners, values[rows])

    def put(self, owners: np.ndarray, counts: np.ndarray, totals: np.ndarray) -> None:
        """All that some owners have."""
        if totals.dtype == object:
            self._totals = self._totals.astype(object, copy=False)
        self._counts[owners], self._totals[owners] = counts, totals

    @property
    def order_matters(self) -> bool:
        return self._totals.dtype.kind == "f"

    def weights(self, places: Any = slice(None)) -> np.ndarray:
        return self._weigher.weights(self._counts[places], self._totals[places], may_be_null=True)


def strengths(weigher: Weigher, vertices: Any, sides: int, threads: int | None) -> np.ndarray:
    """Of several vertices, or for None of all."""
    parts = weigher.parts
    if _suits_timelines(weigher, vertices is None):
        if vertices is not None:
            return _from_timelines(weigher, parts.vertices.asked(vertices), sides, threads)
        with parts.scanning(weigher.window):
            asked = parts.vertices.asked_again(degrees.all_vertex_keys(parts))
            return _from_timelines(weigher, asked, sides, threads)
    if vertices is None:
        return _of_all(weigher, sides, threads)
    column, known = parts.vertices.column(vertices)
    if len(column) < _AT_ONCE or _COST_OF_A_VERTEX * len(column) < parts.num_contacts:
        return _of_some(weigher, column, known, sides)
    # An unknown vertex takes the place past the last, which has no contacts.
    places = np.where(known, vertex_index(parts, parts.vertices.asked(column)), -1)
    return _of_all(weigher, sides, threads, places)


def _suits_timelines(weigher: Weigher, of_all: bool) -> bool:
    """They give positions, but no times, and cannot put those of several parts in order."""
    parts = weigher.parts
    if len(parts.stores) > 1 or weigher.measure.how == "duration":
        return False
    ring = parts.stores[0].ring
    is_few = of_all and pieces.most_contacts(parts, weigher.window) <= ring.most_by_time
    return bool(ring.has_timelines) and not is_few


def _from_timelines(weigher: Weigher, asked: Asked, sides: int, threads: int | None) -> np.ndarray:
    """A timeline has a vertex's contacts together, so each thread finishes vertices of its own."""
    ring, times = weigher.parts.stores[0].ring, np.array(weigher.window)
    totals, rows = _Totals(weigher, len(asked.known)), np.flatnonzero(asked.known)
    ways = sides != INWARDS or not ring.directed, sides != OUTWARDS or not ring.directed

    def of_some(some: slice) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        owners, room, found = rows[some], _ROWS, []
        keys = asked.keys[owners]
        while len(keys):
            cuts, out = np.empty(len(keys) + 1, np.int64), np.empty(2 * room, np.int64)
            done = positions_kernel.run(
                ring, *ways, keys, len(keys), times, totals.order_matters, cuts, out, room
            )
            if len(filled := np.flatnonzero(cuts[1 : done + 1] > cuts[:done])):
                chunk, runs = [None] * 4 + [out[: cuts[done]]], cuts[np.append(filled, done)]
                found.append((owners[filled], *totals_of_runs(weigher, chunk, runs)))
            owners, keys, room = owners[done:], keys[done:], _ROWS if done else 4 * room
        return found

    for found in chain.from_iterable(spread(of_some, len(rows), threads, _FEWEST_VERTICES)):
        totals.put(*found)
    return totals.weights()


def _of_all(
    weigher: Weigher, sides: int, threads: int | None, places: Any = slice(-1)
) -> np.ndarray:
    parts = weigher.parts
    totals = _Totals(weigher, len(keys := degrees.all_vertex_keys(parts)) + 1)
    place_of = parts.vertices.places(keys, weigher.window)
    found = contacts.tasks(parts, contacts.ANY_ENDS, weigher.window, threads)
    for chunk in gathering.batches(found, _ROWS):
        if sides != BOTH_WAYS and parts.table.directed:
            totals.add(chunk, place_of(chunk[sides == INWARDS]))
            continue
        owners = np.column_stack([place_of(chunk[0]), place_of(chunk[1])])
        counts_here = np.ones(owners.shape, bool)
        counts_here[:, 1] = owners[:, 0] != owners[:, 1]  # a loop counts once
        cells = np.flatnonzero(counts_here)
        totals.add(chunk, owners.ravel()[cells], cells >> 1)
    return totals.weights(places)


def _of_some(weigher: Weigher, column: np.ndarray, known: np.ndarray, sides: int) -> np.ndarray:
    totals, rows = _Totals(weigher, len(column)), np.flatnonzero(known)
    for first in range(0, len(rows), _AT_ONCE):
        some = rows[first : first + _AT_ONCE]
        found = list(zip(*_contacts_of(weigher, column[some].tolist(), sides), strict=True))
        keys = [None, None, *map(np.concatenate, found[2:])]
        totals.add(keys, some.repeat(list(map(len, found[2]))))
    return totals.weights()


def _contacts_of(weigher: Weigher, vertices: list[Any], sides: int) -> Iterator[Any]:
    parts = weigher.parts
    for vertex in vertices:
        given: Any = [vertex if sides == side else None for side in (OUTWARDS, INWARDS, BOTH_WAYS)]
        found = contacts_shortcut.run(parts.table, *given, *weigher.times)
        if type(found) is int:
            yield contacts.contacts(parts, contacts.ends_of(parts, *given), weigher.window, 1)
        else:
            yield found
