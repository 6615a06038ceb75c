"""Queries of one store in the caller's vertices, where the drivers beside this take keys."""

from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.neighbors import has_edge_kernel
from tgstore.query import batches, contacts, degrees, paths, select
from tgstore.query.neighbors import neighbors as neighbor_keys
from tgstore.query.select import NOTHING
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import Window, many_windows


def neighbors(store: Store, vertex: Any, outwards: int, window: Window) -> np.ndarray:
    vertices = store.vertices
    key = vertices.key(vertex)
    a, b, c, d = NOTHING if key is None else window
    return vertices.values(neighbor_keys(store, key or 0, outwards, a, b, c, d))


def all_neighbors(store: Store, vertex: Any, window: Window) -> np.ndarray:
    return store.vertices.values(_neighbor_keys(store, vertex, "both", window))


def has_edge(store: Store, u: Any, v: Any, window: Window) -> bool:
    a, b, c, d = window
    source, target = store.vertices.key(u), store.vertices.key(v)
    if source is None or target is None:
        return False
    return has_edge_kernel.run(store.ring, source, target, a, b, c, d)


def many_neighbors(
    store: Store, vertices: Any, outwards: int, times: tuple[Any, ...], threads: int | None
) -> tuple[np.ndarray, np.ndarray]:
    keys, known = store.vertices.keys(vertices)
    windows = many_windows(store.properties.time, len(keys), *times)
    offsets, found = batches.many_neighbors(store, keys, known, outwards, windows, threads)
    return offsets, store.vertices.values(found)


def has_edges(
    store: Store, us: Any, vs: Any, times: tuple[Any, ...], threads: int | None
) -> np.ndarray:
    (sources, known), (targets, also_known) = store.vertices.keys(us), store.vertices.keys(vs)
    windows = many_windows(store.properties.time, count_pairs(sources, targets), *times)
    return batches.has_edges(store, sources, targets, known & also_known, windows, threads)


def count_pairs(sources: np.ndarray, targets: np.ndarray) -> int:
    if len(sources) != len(targets):
        raise ValueError(f"there are {len(sources)} sources but {len(targets)} targets")
    return len(sources)


def degree(store: Store, vertex: Any, direction: str, window: Window) -> int:
    return len(_neighbor_keys(store, vertex, direction, window))


def many_degrees(store: Store, vertices: Any, direction: str, window: Window) -> np.ndarray:
    return degrees.degrees(store, *store.vertices.keys(vertices), direction, window)


def vertices(store: Store, window: Window) -> np.ndarray:
    keys = degrees.vertex_keys(store, window)
    with store.container.scanning():
        return store.vertices.values(keys)


def count(store: Store, source: Any, target: Any, window: Window) -> int:
    return select.count(store, *contacts.selection(store, source, target, window))


def journey(
    store: Store, source: Any, target: Any, by: str, options: paths.Options
) -> ContactColumns | None:
    legs = paths.journey([store], source, target, by, options)
    return None if legs is None else legs[0].contacts


def _neighbor_keys(store: Store, vertex: Any, direction: str, window: Window) -> np.ndarray:
    key = store.vertices.key(vertex)
    if key is None:
        return np.empty(0, np.int64)
    return degrees.neighbor_keys(store, key, direction, window)
