"""Edges as a NetworkX graph."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tgstore.interop.extras import require
from tgstore.values.weights import as_numbers


def to_networkx(
    batches: Iterable[tuple[np.ndarray, np.ndarray | None]], directed: bool, table: Any = None
) -> Any:
    """A DiGraph, or a Graph if undirected, of (k, 2) edges and of a `table` of vertices.

    Each batch may come with weights. An edge whose weight is masked gets none.
    """
    networkx = require("networkx", "networkx")
    result = networkx.DiGraph() if directed else networkx.Graph()
    for row in table.to_pylist() if table is not None else ():
        vertex = row.pop(table.column_names[0])
        result.add_nodes_from([(vertex, {k: v for k, v in row.items() if v is not None})])
    for edges, weights in batches:
        if weights is None:
            result.add_edges_from(edges.tolist())
        else:
            rows = zip(edges.tolist(), as_numbers(weights).tolist(), strict=True)
            result.add_edges_from((u, v, {} if w is None else {"weight": w}) for (u, v), w in rows)
    return result
