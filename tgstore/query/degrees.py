"""The vertices of a window, their neighbours on both sides, and how many those are."""

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.degrees import union_sizes_kernel
from tgstore.kernels.neighbors import many_neighbors_kernel
from tgstore.query import decoding, select, work
from tgstore.query.batches import spread
from tgstore.query.neighbors import neighbors
from tgstore.values.times.windows import ALWAYS, Window

_SIDES = {"out": (1,), "in": (0,), "both": (1, 0)}
_ROOM = 1 << 18
_MOST_ROWS = 1 << 12


def check_direction(direction: object) -> None:
    if not isinstance(direction, str) or direction not in _SIDES:
        raise ValueError(f'direction is "out", "in" or "both", not {direction!r}')


def vertex_keys(store: Store, window: Window) -> np.ndarray:
    """The sorted keys of the vertices that have a matching contact."""
    if window == ALWAYS:
        return decoding.vertex_keys(store)
    if (edges := _few_edges(store, window)) is not None:
        return decoding.sorted_distinct(edges.ravel())
    vertices = decoding.file_vertex_keys(store)
    return vertices[_one_by_one(store, vertices, "both", window) > 0]


def neighbor_keys(store: Store, vertex: int, direction: str, window: Window) -> np.ndarray:
    """Sorted and distinct."""
    found = [neighbors(store, vertex, side, *window) for side in _sides(store, direction)]
    return decoding.sorted_distinct(np.concatenate(found)) if len(found) > 1 else found[0]


def degrees(
    store: Store, vertices: np.ndarray, known: np.ndarray, direction: str, window: Window
) -> np.ndarray:
    """The number of distinct neighbours of each key, found vertex by vertex."""
    sides, found = _sides(store, direction), np.zeros(len(vertices), np.int64)

    def answer(rows: slice) -> None:
        row, step = rows.start, _MOST_ROWS
        windows = np.tile(window, (min(rows.stop - row, step), 1))
        rooms = np.empty((len(sides), _ROOM), np.int64)
        while row < rows.stop:
            done, runs = min(step, rows.stop - row), []
            for side, room in zip(sides, rooms, strict=True):
                runs += _runs(store, vertices[row : row + done], known[row:], side, windows, room)
                done = len(runs[-2])
            if len(sides) == 1:
                found[row : row + done] = runs[0]
            else:
                sizes, keys, other_sizes, other_keys = runs
                union_sizes_kernel.run(sizes, keys, other_sizes, other_keys, done, found[row:])
            # What fits on the first side but not on the second is work thrown away.
            row, step = row + done, min(done + done // 2 + 1, _MOST_ROWS)

    spread(answer, len(vertices), None)
    return found


def all_degrees(store: Store, direction: str, window: Window) -> np.ndarray:
    """`degrees` of every vertex, in memory that follows the number of vertices."""
    vertices = decoding.vertex_keys(store)
    if (edges := _few_edges(store, window)) is None:
        return _one_by_one(store, vertices, direction, window)
    owners = np.sort(_owners(edges, direction if store.properties.directed else "both"))
    return np.diff(np.searchsorted(owners, vertices, "right"), prepend=0)


def _few_edges(store: Store, window: Window) -> np.ndarray | None:
    """A snapshot as keys; None if it is so large that asking every vertex is the better way."""
    most = max(work.STREAM_CAPACITY // 4, 2 * store.properties.vertices)
    positions = select.select(store, select.ANY_CONTACT, window, most)
    if positions is None:
        return None
    return next(select.distinct_edges(store, [positions]), np.empty((0, 2), np.int64))


def _one_by_one(store: Store, vertices: np.ndarray, direction: str, window: Window) -> np.ndarray:
    with store.container.scanning():
        return degrees(store, vertices, np.ones(len(vertices), bool), direction, window)


def _sides(store: Store, direction: str) -> tuple[int, ...]:
    """The values of `outwards` to ask with. In an undirected store, either gives both sides."""
    return _SIDES[direction if store.properties.directed else "out"]


def _runs(
    store: Store,
    vertices: np.ndarray,
    known: np.ndarray,
    outwards: int,
    windows: np.ndarray,
    room: np.ndarray,
) -> list[np.ndarray]:
    """How many neighbours the first vertices have, at least one of them; and those, end to end."""
    sizes = np.empty(len(vertices), np.int64)
    inputs = vertices, known, windows, len(vertices)
    if done := many_neighbors_kernel.run(store.ring, *inputs, outwards, sizes, room, len(room)):
        return [sizes[:done], room]
    keys = neighbors(store, vertices[0], outwards, *windows[0])
    return [np.array([len(keys)]), keys]


def _owners(edges: np.ndarray, direction: str) -> np.ndarray:
    """Each vertex of distinct `edges`, once for each of its neighbours."""
    if direction != "both":
        return edges[:, int(direction == "in")]
    lesser, greater = np.minimum(*edges.T), np.maximum(*edges.T)
    order = np.lexsort((greater, lesser))
    lesser, greater = lesser[order], greater[order]
    is_new = np.ones(len(edges), bool)
    is_new[1:] = (lesser[1:] != lesser[:-1]) | (greater[1:] != greater[:-1])
    return np.concatenate([lesser[is_new], greater[is_new & (lesser != greater)]])
