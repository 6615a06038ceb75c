"""Sets up a path search, and reads its answer from the frontier."""

import operator
from contextlib import nullcontext
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.frontier import new_frontier
from tgstore.kernels.paths import Rules, search_kernel
from tgstore.query.contacts import contacts_at
from tgstore.query.decoding import psi_at
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.windows import bounds, length

_FIRST_CAPACITY_BITS = 15


def make_rules(
    store: Store, forwards: bool, start: Any, until: Any, hop_time: Any, mode: str, max_hops: Any
) -> Rules:
    if mode not in ("contact", "trip"):
        raise ValueError(f'mode must be "contact" or "trip", not {mode!r}')
    most_hops = FOREVER if max_hops is None else operator.index(max_hops)
    if most_hops < 0:
        raise ValueError(f"max_hops must not be negative, not {max_hops}")
    if most_hops >= store.properties.vertices:
        most_hops = FOREVER  # a best path repeats no vertex, and counting hops is dear
    time = store.properties.time
    hop = length(time, hop_time)
    hop = int(time.to_keys(np.array([hop], np.float64))[0]) if time.kind == "float" else int(hop)
    first = store.lifetime[0] if start is None else _key(store, "start", start, forwards)
    last = FOREVER if until is None else _key(store, "until", until, not forwards)
    if start is None:
        first = min(first, last)
    elif until is not None and bounds(time, until) < bounds(time, start):
        raise ValueError(f"until={until} lies before start={start}")
    return Rules(forwards, mode == "trip", hop, first, last, most_hops, False, 0)


def _key(store: Store, name: str, time: Any, is_origin: bool) -> int:
    """The nearest key within the bound. The origin's time is part of the answer, so is exact."""
    at, after = bounds(store.properties.time, time)
    if name == "until" and at == FOREVER:
        return FOREVER
    if at == after and is_origin:
        kind = store.properties.time.describe()
        raise ValueError(
            f"{name}={time} lies outside the range of {kind}; give a nearer time, or leave it out"
            if at in (EARLIEST, FOREVER)
            else f"{name}={time} lies between two of the store's times, which are {kind}; "
            "round it to one of them"
        )
    return at if name == "start" else max(after - 1, EARLIEST)


def _search(
    store: Store, rules: Rules, origin: int, by_hops: bool
) -> tuple[int, dict[str, np.ndarray]]:
    """The goal's label, and the columns of all labels. A search that runs out of room starts
    again with four times as much, which wastes a third at most."""
    bits = min(_FIRST_CAPACITY_BITS, store.properties.vertices.bit_length() + 1)
    while True:
        frontier, arrays = new_frontier(bits, by_hops or rules.most_hops < FOREVER, by_hops)
        with store.container.scanning() if bits > _FIRST_CAPACITY_BITS else nullcontext():
            label = search_kernel(store.ring, rules, frontier, origin)
        if frontier.labels <= frontier.capacity:
            return label, {name: array[: frontier.labels] for name, array in arrays.items()}
        bits += 2


def reach(store: Store, rules: Rules, origin: Any) -> tuple[np.ndarray, np.ndarray]:
    """The vertices reached, sorted, and their best times."""
    key = store.vertices.key(origin)
    if key is None:
        vertices = np.array([origin], object)
        times = np.array([rules.start if rules.forwards else rules.until])
    else:
        _, labels = _search(store, rules, key, by_hops=False)
        order = labels["vertex"].argsort()
        keys, costs = labels["vertex"][order], labels["cost"][order]
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        best = np.minimum.reduceat(costs, firsts)
        vertices, times = store.vertices.values(keys[firsts]), best if rules.forwards else ~best
    return vertices, store.properties.time.from_keys(times)


def best_path(
    store: Store, rules: Rules, source: Any, target: Any, by: str
) -> ContactColumns | None:
    """The contacts of a path, in order."""
    if by not in ("arrival", "hops"):
        raise ValueError(f'by must be "arrival" or "hops", not {by!r}')
    origin, goal = store.vertices.key(source), store.vertices.key(target)
    if origin is None or goal is None:
        return (
            _crossing(store, np.empty(0, np.int64), np.array([source], object))
            if source == target
            else None
        )
    rules.has_goal, rules.goal = True, goal
    label, labels = _search(store, rules, origin, by == "hops")
    if label < 0:
        return None
    path = [label]
    while labels["parent"][path[-1]] >= 0:
        path.append(labels["parent"][path[-1]])
    path.reverse()
    positions = labels["contact"][path[1:]]
    incoming = ~positions[positions < 0]
    for term in range(1, store.properties.terms):
        incoming = psi_at(store, term, incoming)
    positions[positions < 0] = incoming
    return _crossing(store, positions, store.vertices.values(labels["vertex"][path]))


def _crossing(store: Store, positions: np.ndarray, vertices: np.ndarray) -> ContactColumns:
    """An undirected contact is turned the way that it is crossed."""
    return contacts_at(store, positions)._replace(
        source=vertices[:-1].copy(), target=vertices[1:].copy()
    )
