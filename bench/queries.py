"""The queries, and how their arguments are drawn."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.shapes import Columns
from bench.workloads import Workload

# The paper's queries, and the method that answers each. Its last argument is the instant.
METHODS = {
    "out": "out_neighbors",
    "in": "in_neighbors",
    "has_edge": "has_edge",
    "activated": "activated",
    "deactivated": "deactivated",
    "deactivated-last": "deactivated",
    "snapshot": "snapshot",
}
# In these, the two ends of a window stand for the instant.
WINDOWED = ("out-during", "in-during", "has_edge-during", "snapshot-during")
QUERIES = (*METHODS, *WINDOWED, "contacts")
WINDOWS_A_LIFETIME = 100
# A snapshot counts as one probe for each so many of its contacts, so that large ones are few.
CONTACTS_A_PROBE, MOST_PROBES_A_SNAPSHOT = 100, 500


def graph_call(graph: Any, query: str) -> Callable:
    """A tgstore graph's method with the arguments of a peer's."""
    kind = query.removesuffix("-during")
    method = getattr(graph, METHODS.get(kind, kind))
    if query in WINDOWED:
        if kind == "has_edge":
            return lambda source, target, a, b: method(source, target, during=(a, b))
        if kind == "snapshot":
            return lambda a, b: method(during=(a, b))
        return lambda vertex, a, b: method(vertex, during=(a, b))
    if kind == "has_edge":
        return lambda source, target, time: method(source, target, at=time)
    if kind in ("out", "in", "contacts"):
        return lambda vertex, time: method(vertex, at=time)
    return lambda time: method(at=time)


def rows(*columns: np.ndarray) -> list[tuple]:
    return list(zip(*(column.tolist() for column in columns), strict=True))


def draw(data: Workload | Columns, seed: Any, count: int = 5000) -> dict[str, list[tuple]]:
    """Probes for each query, from random contacts of its own; a list may be empty.

    Every second probe has the start of another contact, at which its own may not be active.
    """
    workload = data if isinstance(data, Workload) else Workload(data)
    source, target, start, end = workload.columns
    rng, last = np.random.default_rng(seed), int(end.max())
    lifetime = last - int(start.min()) + 1
    width = max(lifetime // WINDOWS_A_LIFETIME, 2)

    def probes(query: str, *vertices: np.ndarray) -> list[tuple]:
        wanted = count
        if "snapshot" in query:
            active = (
                len(start) * (np.mean(end - start) + (width if query in WINDOWED else 1)) / lifetime
            )
            wanted = math.ceil(
                count / np.clip(active / CONTACTS_A_PROBE, 1, MOST_PROBES_A_SNAPSHOT)
            )
        own, other = rng.integers(0, len(start), (2, wanted))
        instants = start[np.where(np.arange(wanted) % 2, other, own)]
        times = [instants, instants + width] if query in WINDOWED else [instants]
        return rows(*(workload.vertices(v[own]) for v in vertices), *map(workload.times, times))

    given = {"out": [source], "in": [target], "has_edge": [source, target], "contacts": [source]}
    drawn = {
        query: probes(query, *given.get(query.removesuffix("-during"), []))
        for query in QUERIES
        if not query.startswith("deactivated")
    }
    # Where many contacts last to the end, that one instant would swamp all others in a mean.
    ends = end[rng.integers(0, len(end), count)]
    crowded = np.mean(ends == last) > 0.05
    drawn["deactivated"] = rows(workload.times(ends[ends != last] if crowded else ends))
    drawn["deactivated-last"] = rows(workload.times(np.array([last]))) if crowded else []
    return drawn
