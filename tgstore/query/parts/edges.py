"""The vertices and the distinct edges of a window."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.index.store import Store
from tgstore.kernels.planner import BY_END
from tgstore.query import one_store, select, snapshots
from tgstore.query.parts import combine, streams
from tgstore.query.parts.parts import Parts
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS, Window


def vertices(parts: Parts, window: Window) -> np.ndarray:
    found, waiting = [parts.vertices.none()], 0
    for store in parts.files(window):
        found.append(one_store.vertices(store, window))
        # Parts wait until they outweigh what is found, so memory and time follow the result.
        if (waiting := waiting + len(found[-1])) > max(2 * len(found[0]), combine.HELD):
            found, waiting = [combine.union(found)], 0
    return combine.union(found)


def num_vertices(parts: Parts) -> int:
    if len(parts.stores) == 1:
        return parts.stores[0].num_vertices
    if "vertices" not in parts.remembered:
        parts.remembered["vertices"] = len(vertices(parts, ALWAYS))
    return parts.remembered["vertices"]


def num_edges(parts: Parts) -> int:
    if len(parts.stores) == 1:
        return parts.stores[0].num_edges
    if "edges" not in parts.remembered:
        parts.remembered["edges"] = sum(len(chunk[0]) for chunk in _merged(parts, ALWAYS))
    return parts.remembered["edges"]


def edges(parts: Parts, by: int, window: Window) -> np.ndarray:
    # A contact that ends in `[a, b)` starts before `b`, and ends at `a` or later.
    reach = (EARLIEST, window[1], FOREVER, window[0]) if by == BY_END else window
    found = [snapshots.edges(store, by, window) for store in parts.files(reach)]
    if len(found) < 2:
        return found[0] if found else parts.vertices.none().reshape(0, 2)
    return np.column_stack(combine.in_order([list(own.T) for own in found], 2, distinct=True))


def edge_batches(parts: Parts, window: Window, batch_size: int) -> Iterator[np.ndarray]:
    return map(np.column_stack, select.batches(_merged(parts, window), batch_size))


def _merged(parts: Parts, window: Window) -> Iterator[Chunk]:
    stores = parts.files(window)
    share = combine.share_of(len(stores))
    return combine.merged([_stream(store, window, share) for store in stores], 2, distinct=True)


def _stream(store: Store, window: Window, share: int) -> Iterable[Chunk]:
    if streams.is_ample(share):
        chunks = snapshots.edge_keys(store, window)
    else:
        positions = streams.positions(store, select.ANY_CONTACT, window, share)
        chunks = select.distinct_edges(store, positions)
    return (list(store.vertices.values(keys).T) for keys in chunks)
