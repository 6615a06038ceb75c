"""The six queries of the paper, all at an instant, and how their arguments are drawn."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bench.shapes import Columns

# The method that answers each query in a peer or a baseline. Its last argument is the instant.
METHODS = {
    "out": "out_neighbors",
    "in": "in_neighbors",
    "has_edge": "has_edge",
    "activated": "activated",
    "deactivated": "deactivated",
    "deactivated-last": "deactivated",
    "snapshot": "snapshot",
}


def graph_call(graph: Any, query: str) -> Callable:
    """A tgstore graph's method with the arguments of a peer's."""
    method = getattr(graph, METHODS[query])
    if query == "has_edge":
        return lambda source, target, time: method(source, target, at=time)
    if query in ("out", "in"):
        return lambda vertex, time: method(vertex, at=time)
    return lambda time: method(at=time)


def rows(*columns: np.ndarray) -> list[tuple]:
    return list(zip(*(column.tolist() for column in columns), strict=True))


def draw(columns: Columns, seed: int, count: int = 2000) -> dict[str, list[tuple]]:
    """Arguments for each query, taken from random contacts; a list may be empty."""
    picks = np.random.default_rng(seed).integers(0, len(columns.source), count)
    source, target, start, end = (column[picks] for column in columns)
    # Where many contacts last to the end, that one instant would swamp all others in a mean.
    last = int(columns.end.max())
    crowded = np.mean(end == last) > 0.05
    return {
        "out": rows(source, start),
        "in": rows(target, start),
        "has_edge": rows(source, target, start),
        "activated": rows(start),
        "deactivated": rows(end[end != last] if crowded else end),
        "deactivated-last": [(last,)] if crowded else [],
        "snapshot": rows(start[:50]),
    }
