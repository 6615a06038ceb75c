"""Edges as a NetworkX graph."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tgstore.interop.extras import require


def to_networkx(batches: Iterable[np.ndarray], directed: bool) -> Any:
    """A DiGraph, or a Graph if undirected, of (k, 2) edges and of their vertices alone."""
    networkx = require("networkx", "networkx")
    result = networkx.DiGraph() if directed else networkx.Graph()
    for edges in batches:
        result.add_edges_from(edges.tolist())
    return result
