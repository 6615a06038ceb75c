"""Edges as a NetworkX graph."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tgstore.interop.extras import require
from tgstore.values.weights import as_numbers


def to_networkx(batches: Iterable[tuple[np.ndarray, np.ndarray | None]], directed: bool) -> Any:
    """A DiGraph, or a Graph if undirected, of (k, 2) edges and of their vertices alone.

    Each batch may come with weights. An edge whose weight is masked gets none.
    """
    networkx = require("networkx", "networkx")
    result = networkx.DiGraph() if directed else networkx.Graph()
    for edges, weights in batches:
        if weights is None:
            result.add_edges_from(edges.tolist())
        else:
            rows = zip(edges.tolist(), as_numbers(weights).tolist(), strict=True)
            result.add_edges_from((u, v, {} if w is None else {"weight": w}) for (u, v), w in rows)
    return result
