"""A snapshot as a NetworkX graph."""

from typing import TYPE_CHECKING, Any

from tgstore.interop.extras import require

if TYPE_CHECKING:
    from tgstore.graph import Graph


def to_networkx(graph: "Graph", at: Any = None, during: Any = None, throughout: Any = None) -> Any:
    """A DiGraph, or a Graph if undirected, of the matching edges and of their vertices alone."""
    networkx = require("networkx", "networkx")
    result = networkx.DiGraph() if graph.directed else networkx.Graph()
    for edges in graph.iter_snapshot(at=at, during=during, throughout=throughout):
        result.add_edges_from(edges.tolist())
    return result
