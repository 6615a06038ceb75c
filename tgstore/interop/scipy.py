"""A snapshot as a sparse adjacency matrix."""

from typing import Any

import numpy as np

from tgstore.interop.extras import require


def to_scipy(edges: np.ndarray, vertices: np.ndarray, directed: bool) -> Any:
    """A CSR array with a 1 for each edge; rows and columns follow the sorted `vertices`."""
    sparse = require("scipy.sparse", "scipy")
    places = _places(vertices, edges)
    if not directed:
        places = np.concatenate([places, places[places[:, 0] != places[:, 1], ::-1]])
    # Parts of scipy.sparse.csgraph, and of scikit-learn, take 32-bit indices alone.
    rows, columns = places.T.astype(np.int32 if len(vertices) < 2**31 else np.int64)
    ones = np.ones(len(places), np.int64)
    return sparse.csr_array((ones, (rows, columns)), shape=(len(vertices), len(vertices)))


def _places(vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    if vertices.dtype != object:
        return vertices.searchsorted(edges)
    place = {label: number for number, label in enumerate(vertices.tolist())}
    return np.fromiter(map(place.__getitem__, edges.flat), np.int64, edges.size).reshape(-1, 2)
