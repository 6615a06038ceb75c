"""Neighbours and single edges, one query at a time or many."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.neighbors import has_edge_kernel, neighbors_kernel
from tgstore.kernels.parts.neighbors import (
    BOTH_WAYS,
    INWARDS,
    OUTWARDS,
    has_edges_kernel,
    many_neighbors_kernel,
)
from tgstore.kernels.shortcuts import neighbor_keys_shortcut
from tgstore.parts.combine import union
from tgstore.parts.parts import Parts
from tgstore.parts.vertices import Asked
from tgstore.query import work
from tgstore.threads import spread
from tgstore.values.times.windows import Window, many_windows

KeyIn = Callable[[Store], int | None]
"""A vertex, as the way to its key in any part."""

_OUTWARDS = {INWARDS: (0,), OUTWARDS: (1,), BOTH_WAYS: (0, 1)}
_ROOM = 1 << 17


def neighbors(parts: Parts, vertex: Any, sides: int, window: Window) -> np.ndarray:
    return parts.vertices.values(neighbor_keys(parts, key_in(parts, vertex), sides, window))


def key_in(parts: Parts, vertex: Any) -> KeyIn:
    spelled = parts.vertices.spelled(vertex)
    return lambda store: store.vertices.key(spelled)


def neighbor_keys(parts: Parts, vertex: KeyIn, sides: int, window: Window) -> np.ndarray:
    # In an undirected store, either side gives both.
    found, turns = [np.empty(0, np.int64)], _OUTWARDS[sides if parts.table.directed else OUTWARDS]
    for part in parts.matching(window):
        if (key := vertex(part.store)) is not None:
            for outwards in turns:
                found.append(part.vertices(_in_store(part.store, key, outwards, window)))
    return union(parts.vertices, found)


def _in_store(store: Store, key: int, outwards: int, window: Window) -> np.ndarray:
    arguments = store.ring, key, outwards, *window
    if type(found := neighbor_keys_shortcut.run(*arguments, work.CAPACITY)) is not int:
        return found
    count, words = work.with_more_room(store, neighbors_kernel.run, arguments, found)
    return words[:count].copy()


def has_edge(parts: Parts, source: KeyIn, target: KeyIn, window: Window) -> bool:
    for part in parts.matching(window):
        u, v = source(part.store), target(part.store)
        if u is not None and v is not None and has_edge_kernel.run(part.store.ring, u, v, *window):
            return True
    return False


def many_neighbors(
    parts: Parts, vertices: Any, sides: int, times: tuple[Any, ...], threads: int | None
) -> tuple[np.ndarray, np.ndarray]:
    asked = parts.vertices.asked(vertices)
    windows = many_windows(parts.properties.time, count := len(asked.known), *times)
    offsets = np.zeros(count + 1, np.int64)
    answer = partial(find_many, parts, asked, sides, windows, offsets[1:], True)
    found = [keys for chunk in spread(answer, count, threads) for keys in chunk]
    np.cumsum(offsets, out=offsets)
    return offsets, parts.vertices.values(np.concatenate(found or [np.empty(0, np.int64)]))


def find_many(
    parts: Parts,
    asked: Asked,
    sides: int,
    windows: np.ndarray,
    sizes: np.ndarray,
    keeps: bool,
    rows: slice,
) -> list[np.ndarray]:
    """Write how many neighbours each row has; and if it `keeps` them, give their keys in pieces.

    `windows` has one for each row, or one for all.
    """
    found, row, room, step = [], rows.start, np.empty(_ROOM, np.int64), int(len(windows) > 1)
    while row < rows.stop:
        inputs = *asked, windows, 4 * step, row, rows.stop, sides
        stop = many_neighbors_kernel.run(parts.table, *inputs, sizes, room, _ROOM)
        if stop == row:
            window = tuple(windows[step * row].tolist())
            keys = neighbor_keys(parts, partial(asked.key_in, row), sides, window)
            sizes[row], stop = len(keys), row + 1
            found += [keys] * keeps
        elif keeps:
            found.append(room[: sizes[row:stop].sum()].copy())
        row = stop
    return found


def has_edges(
    parts: Parts, us: Any, vs: Any, times: tuple[Any, ...], threads: int | None
) -> np.ndarray:
    sources, targets = parts.vertices.asked(us), parts.vertices.asked(vs)
    if (count := len(sources.known)) != len(targets.known):
        raise ValueError(f"there are {count} sources but {len(targets.known)} targets")
    windows = many_windows(parts.properties.time, count, *times)
    inputs = parts.table, sources.keys, sources.text, targets.keys, targets.text, windows
    found = sources.known & targets.known

    def answer(rows: slice) -> None:
        row = rows.start
        while (row := has_edges_kernel.run(*inputs, row, rows.stop, found)) < rows.stop:
            ends = partial(sources.key_in, row), partial(targets.key_in, row)
            found[row] = has_edge(parts, *ends, tuple(windows[row].tolist()))
            row += 1

    spread(answer, count, threads)
    return found
