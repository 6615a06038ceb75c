"""The vertices of a window, and how many neighbours each has."""

from functools import partial

import numpy as np

from tgstore.kernels.parts.neighbors import BOTH_WAYS, INWARDS, OUTWARDS
from tgstore.parts import combine
from tgstore.parts.parts import Parts
from tgstore.parts.vertices import Asked
from tgstore.query import decoding, select, work
from tgstore.query.neighbors import find_many
from tgstore.threads import spread
from tgstore.values.times.windows import ALWAYS, Window

_SIDES = {"out": OUTWARDS, "in": INWARDS, "both": BOTH_WAYS}
_MANY_LABELS = 1000  # worth reading ahead for


def sides_of(direction: object) -> int:
    if not isinstance(direction, str) or direction not in _SIDES:
        raise ValueError(f'direction is "out", "in" or "both", not {direction!r}')
    return _SIDES[direction]


def vertices(parts: Parts, keys: np.ndarray) -> np.ndarray:
    if len(keys) < _MANY_LABELS:
        return parts.vertices.values(keys)
    with parts.scanning():
        return parts.vertices.values(keys)


def num_vertices(parts: Parts) -> int:
    if len(parts.stores) == 1 and parts.chosen is None:
        return parts.stores[0].num_vertices
    if "vertices" not in parts.remembered:
        parts.remembered["vertices"] = len(all_vertex_keys(parts))
    return parts.remembered["vertices"]


def lists_vertices(parts: Parts) -> bool:
    """Whether whatever a vertex table has is a vertex of the graph. In a view it is not."""
    return bool(parts.vertex_tables) and not parts.conditions


def all_vertex_keys(parts: Parts) -> np.ndarray:
    """Of the graph's vertices, with contacts or without, in their order."""
    if parts.chosen is not None:
        return parts.chosen.copy()
    if not lists_vertices(parts):
        return vertex_keys(parts, ALWAYS)
    listed = [
        part.vertices(table.keys_at(np.arange(table.count))) for part, table in parts.vertex_tables
    ]
    if len(parts.stores) == 1:  # its table has those of its contacts too
        return listed[0]
    return combine.union(parts.vertices, [vertex_keys(parts, ALWAYS), *listed])


def vertex_keys(parts: Parts, window: Window) -> np.ndarray:
    """Of the vertices that have a matching contact, in their order."""
    found, waiting = [np.empty(0, np.int64)], 0
    for part in parts.matching(window):
        found.append(part.vertices(_vertex_keys_of_one(parts.alone(part.store), window)))
        # Parts wait until they outweigh what is found, so memory and time follow the result.
        if (waiting := waiting + len(found[-1])) > max(2 * len(found[0]), 4 * work.HELD):
            found, waiting = [combine.union(parts.vertices, found)], 0
    return combine.union(parts.vertices, found)


def _vertex_keys_of_one(alone: Parts, window: Window) -> np.ndarray:
    store = alone.stores[0]
    if window == ALWAYS:
        return decoding.vertex_keys(store)
    if (edges := _few_edges(alone, window, store.properties.vertices)) is not None:
        return decoding.sorted_distinct(edges.ravel())
    keys = decoding.file_vertex_keys(store)
    return keys[_one_by_one(alone, keys, BOTH_WAYS, window, None) > 0]


def degrees(
    parts: Parts, asked: Asked, sides: int, window: Window, threads: int | None
) -> np.ndarray:
    """The number of distinct neighbours of each, found vertex by vertex."""
    found = np.zeros(len(asked.known), np.int64)
    spread(
        partial(find_many, parts, asked, sides, np.array([window]), found, False),
        len(found),
        threads,
    )
    return found


def all_degrees(parts: Parts, sides: int, window: Window, threads: int | None) -> np.ndarray:
    """`degrees` of every vertex, in memory that follows the number of vertices."""
    keys = all_vertex_keys(parts)
    if (edges := _few_edges(parts, window, len(keys))) is None:
        return _one_by_one(parts, keys, sides, window, threads)
    if parts.vertices.keys_differ:
        ranks, _ = parts.vertices.ranked(np.append(keys, edges))
        keys, edges = ranks[: len(keys)], ranks[len(keys) :].reshape(-1, 2)
    owners = np.sort(_owners(edges, sides if parts.table.directed else BOTH_WAYS))
    return np.diff(np.searchsorted(owners, keys, "right"), prepend=0)


def _few_edges(parts: Parts, window: Window, vertices: int) -> np.ndarray | None:
    """A snapshot as keys; None if it is so large that asking every vertex is the better way."""
    most, found = max(work.HELD, 2 * vertices), [np.empty((0, 2), np.int64)]
    for part in parts.matching(window):
        positions = select.select(part.store, select.ANY_CONTACT, window, most)
        if positions is None or (most := most - len(positions)) < 0:
            return None
        found += map(part.vertices, select.distinct_edges(part.store, [positions]))
    return combine.union(parts.vertices, found)


def _one_by_one(
    parts: Parts, keys: np.ndarray, sides: int, window: Window, threads: int | None
) -> np.ndarray:
    with parts.scanning(window):
        return degrees(parts, parts.vertices.asked_again(keys), sides, window, threads)


def _owners(edges: np.ndarray, sides: int) -> np.ndarray:
    """Each vertex of distinct `edges`, once for each of its neighbours."""
    if sides != BOTH_WAYS:
        return edges[:, int(sides == INWARDS)]
    lesser, greater = np.minimum(*edges.T), np.maximum(*edges.T)
    order = np.lexsort((greater, lesser))
    lesser, greater = lesser[order], greater[order]
    is_new = np.ones(len(edges), bool)
    is_new[1:] = (lesser[1:] != lesser[:-1]) | (greater[1:] != greater[:-1])
    return np.concatenate([lesser[is_new], greater[is_new & (lesser != greater)]])
