"""Neighbours, single edges and degrees, one query at a time or many."""

from typing import Any

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.query import batches, one_store
from tgstore.query.neighbors import neighbors as neighbor_keys
from tgstore.query.parts import edges
from tgstore.query.parts.combine import in_order, union
from tgstore.query.parts.parts import Parts
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS, Window, many_windows

_SIDES = {"out": (1,), "in": (0,), "both": (1, 0)}
_DEGREES_AT_ONCE = 4096


def neighbors(parts: Parts, vertex: Any, outwards: int, window: Window) -> np.ndarray:
    # An integer is its own key in every part, and each Python call that this saves shows.
    is_key = type(vertex) in parts.integers and EARLIEST <= vertex <= FOREVER
    vertex, found = vertex if is_key else parts.vertices.spelled(vertex), []
    a, b, c, d = window
    for part in (chosen := parts.matching(window)):
        if is_key:
            own = neighbor_keys(part.store, vertex, outwards, a, b, c, d)
        else:
            own = one_store.neighbors(part.store, vertex, outwards, window)
        if len(chosen) == 1:
            return own
        if len(own):
            found.append(own)
    return union(found) if found else parts.vertices.none()


def all_neighbors(parts: Parts, vertex: Any, window: Window, direction: str = "both") -> np.ndarray:
    return union([neighbors(parts, vertex, side, window) for side in _sides(parts, direction)])


def has_edge(parts: Parts, u: Any, v: Any, window: Window) -> bool:
    u, v = parts.vertices.spelled(u), parts.vertices.spelled(v)
    for part in parts.matching(window):  # noqa: SIM110 (a generator would show in the time)
        if one_store.has_edge(part.store, u, v, window):
            return True
    return False


def many_neighbors(
    parts: Parts, vertices: Any, outwards: int, times: tuple[Any, ...], threads: int | None
) -> tuple[np.ndarray, np.ndarray]:
    column, known = parts.vertices.all_spelled(vertices)
    windows = many_windows(parts.properties.time, len(column), *times)
    rows, found = _pairs(parts, column, known, (outwards,), windows, checked_threads(threads))
    return rows.searchsorted(np.arange(len(column) + 1)), found


def has_edges(
    parts: Parts, us: Any, vs: Any, times: tuple[Any, ...], threads: int | None
) -> np.ndarray:
    (us, known), (vs, also_known) = map(parts.vertices.all_spelled, (us, vs))
    windows = many_windows(parts.properties.time, one_store.count_pairs(us, vs), *times)
    found, threads = np.zeros(len(us), bool), checked_threads(threads)
    for (store, *_), rows in parts.with_rows(windows):
        rows = rows[known[rows] & also_known[rows] & ~found[rows]]
        (sources, has), (targets, also_has) = map(store.vertices.keys, (us[rows], vs[rows]))
        found[rows] = batches.has_edges(
            store, sources, targets, has & also_has, windows[rows], threads
        )
    return found


def checked_threads(threads: int | None) -> int | None:
    """A wrong number is refused even if no part is asked."""
    batches.spread(lambda _: None, 0, threads)
    return threads


def degree(parts: Parts, vertex: Any, direction: str, window: Window) -> int:
    return len(all_neighbors(parts, vertex, window, direction))


def many_degrees(parts: Parts, vertices: Any, direction: str, window: Window) -> np.ndarray:
    column, known = parts.vertices.all_spelled(vertices)
    if len(stores := parts.files(window)) == 1:
        return one_store.many_degrees(stores[0], column, direction, window) * known
    found, sides = np.zeros(len(column), np.int64), _sides(parts, direction)
    for first in range(0, len(column), _DEGREES_AT_ONCE):
        some = slice(first, first + _DEGREES_AT_ONCE)
        windows = np.tile(window, (len(column[some]), 1))
        rows, _ = _pairs(parts, column[some], known[some], sides, windows, None)
        found[some] = np.bincount(rows, minlength=len(windows))
    return found


def all_degrees(parts: Parts, direction: str, window: Window) -> np.ndarray:
    vertices = edges.vertices(parts, ALWAYS)
    active = vertices if window == ALWAYS else edges.vertices(parts, window)
    found = np.zeros(len(vertices), np.int64)
    found[vertices.searchsorted(active)] = many_degrees(parts, active, direction, window)
    return found


def _sides(parts: Parts, direction: str) -> tuple[int, ...]:
    return _SIDES[direction if parts.properties.directed else "out"]


def _pairs(
    parts: Parts,
    vertices: np.ndarray,
    known: np.ndarray,
    sides: tuple[int, ...],
    windows: np.ndarray,
    threads: int | None,
) -> Chunk:
    """Each row with each of its neighbours, sorted and distinct."""
    found = [[np.empty(0, np.int64), parts.vertices.none()]]
    for (store, *_), rows in parts.with_rows(windows):
        keys, has = store.vertices.keys(vertices[rows])
        for side in sides:
            arguments = keys, has & known[rows], side, windows[rows], threads
            offsets, others = batches.many_neighbors(store, *arguments)
            found.append([rows.repeat(np.diff(offsets)), store.vertices.values(others)])
    return in_order(found, 2, distinct=True)
