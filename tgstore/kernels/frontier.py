"""The labels of a path search: a heap of ways to reach a vertex, and a hash table of vertices.

A label is one way: its cost (a time), its hops, and the label and contact that led to it. Where
hops do not count, a vertex has one label, improved in place. Where they do, it may have several,
none of which beats another in both.
"""

import numpy as np

from tgstore.jit import Words, address_of, inline, jit, struct
from tgstore.jit.intrinsics import shift_right, wrapping_multiply
from tgstore.values.times import FOREVER

_GOLDEN_RATIO = -0x61C8864680B583EB  # Fibonacci hashing
_SETTLED = -1


@struct
class Frontier:
    hops_count: int
    hops_first: int  # settle by fewest hops, then by cost, rather than the other way round
    capacity: int
    labels: int
    waiting: int
    slot_shift: int
    slot_label: Words  # one more than a vertex's latest label; zero for an empty slot
    slot_vertex: Words
    slot_bar: Words  # what a later label must beat in the second of the two measures
    vertex: Words
    cost: Words
    hops: Words
    parent: Words
    contact: Words
    heap_index: Words
    heap: Words


def new_frontier(
    capacity_bits: int, hops_count: bool, hops_first: bool
) -> tuple[Frontier, dict[str, np.ndarray]]:
    """An empty frontier, and the arrays that hold it."""
    capacity = 1 << capacity_bits
    arrays = {
        name: np.zeros(2 * capacity if name.startswith("slot") else capacity, np.int64)
        for name, kind in Frontier.kinds.items()  # type: ignore[attr-defined]
        if kind is Words
    }
    addresses = map(address_of, arrays.values())
    return Frontier(hops_count, hops_first, capacity, 0, 0, 63 - capacity_bits, *addresses), arrays


@inline
def _slot(frontier: Frontier, vertex: int) -> int:
    slot = shift_right(wrapping_multiply(vertex, _GOLDEN_RATIO), frontier.slot_shift)
    while frontier.slot_label[slot] and frontier.slot_vertex[slot] != vertex:
        slot = (slot + 1) & (2 * frontier.capacity - 1)
    return slot


@jit
def would_improve(frontier: Frontier, vertex: int, cost: int, hops: int) -> bool:
    slot = _slot(frontier, vertex)
    label = frontier.slot_label[slot] - 1
    if label < 0:
        return True
    if not frontier.hops_count:
        return cost < frontier.cost[label]
    if (cost if frontier.hops_first else hops) >= frontier.slot_bar[slot]:
        return False
    return cost < frontier.cost[label] or hops < frontier.hops[label]


@inline
def _precedes(frontier: Frontier, label: int, other: int) -> bool:
    major = frontier.hops if frontier.hops_first else frontier.cost
    minor = frontier.cost if frontier.hops_first else frontier.hops
    if major[label] != major[other]:
        return major[label] < major[other]
    if minor[label] != minor[other]:
        return minor[label] < minor[other]
    # Layouts offer neighbours in different orders, which must not choose between equal paths.
    vertex = frontier.vertex
    return vertex[label] < vertex[other] if vertex[label] != vertex[other] else label < other


@inline
def _place(frontier: Frontier, label: int, index: int) -> None:
    frontier.heap[index], frontier.heap_index[label] = label, index


@jit
def offer(frontier: Frontier, vertex: int, cost: int, hops: int, parent: int, contact: int) -> None:
    """Keep this way if it is of use. A full frontier has more labels than capacity."""
    if not would_improve(frontier, vertex, cost, hops):
        return
    slot = _slot(frontier, vertex)
    label = frontier.slot_label[slot] - 1
    replaces = label >= 0 and frontier.heap_index[label] != _SETTLED
    if replaces and frontier.hops_count:
        replaces = cost <= frontier.cost[label] and hops <= frontier.hops[label]
    if replaces:
        index = frontier.heap_index[label]
    elif frontier.labels >= frontier.capacity:
        frontier.labels = frontier.capacity + 1
        return
    else:
        if label < 0:
            frontier.slot_vertex[slot], frontier.slot_bar[slot] = vertex, FOREVER
        label, index = frontier.labels, frontier.waiting
        frontier.labels = frontier.slot_label[slot] = label + 1
        frontier.waiting = index + 1
    frontier.vertex[label], frontier.cost[label], frontier.hops[label] = vertex, cost, hops
    frontier.parent[label], frontier.contact[label] = parent, contact
    while index and _precedes(frontier, label, frontier.heap[(index - 1) >> 1]):
        _place(frontier, frontier.heap[(index - 1) >> 1], index)
        index = (index - 1) >> 1
    _place(frontier, label, index)


@jit
def settle_next(frontier: Frontier) -> int:
    """Take the best waiting label that no settled one beats; -1 when there is none."""
    heap = frontier.heap
    while frontier.waiting:
        best, size = heap[0], frontier.waiting - 1
        frontier.waiting, last, index = size, heap[size], 0
        while 2 * index + 1 < size:
            child = 2 * index + 1
            child += child + 1 < size and _precedes(frontier, heap[child + 1], heap[child])
            if not _precedes(frontier, heap[child], last):
                break
            _place(frontier, heap[child], index)
            index = child
        _place(frontier, last, index)
        frontier.heap_index[best] = _SETTLED
        slot = _slot(frontier, frontier.vertex[best])
        second = frontier.cost[best] if frontier.hops_first else frontier.hops[best]
        if second < frontier.slot_bar[slot]:
            frontier.slot_bar[slot] = second
            return best
    return -1
