"""A snapshot as a sparse adjacency matrix."""

from typing import Any

import numpy as np

from tgstore.interop.extras import require
from tgstore.values.weights import as_numbers


def to_scipy(
    edges: np.ndarray, weights: np.ndarray | None, vertices: np.ndarray, directed: bool
) -> Any:
    """A CSR array of each edge's weight, or of ones; rows and columns follow sorted `vertices`."""
    sparse = require("scipy.sparse", "scipy")
    values = np.ones(len(edges), np.int64) if weights is None else as_numbers(weights)
    if isinstance(values, np.ma.MaskedArray):
        edges, values = edges[~np.ma.getmaskarray(values)], values.compressed()
    if values.dtype == np.float16:  # which SciPy does not take
        values = values.astype(np.float32)
    places = _places(vertices, edges)
    if not directed:
        mirrored = places[:, 0] != places[:, 1]
        places = np.concatenate([places, places[mirrored, ::-1]])
        values = np.concatenate([values, values[mirrored]])
    # Parts of scipy.sparse.csgraph, and of scikit-learn, take 32-bit indices alone.
    rows, columns = places.T.astype(np.int32 if len(vertices) < 2**31 else np.int64)
    return sparse.csr_array((values, (rows, columns)), shape=(len(vertices), len(vertices)))


def _places(vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    if vertices.dtype != object:
        return vertices.searchsorted(edges)
    place = {label: number for number, label in enumerate(vertices.tolist())}
    return np.fromiter(map(place.__getitem__, edges.flat), np.int64, edges.size).reshape(-1, 2)
