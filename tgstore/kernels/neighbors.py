"""Kernels for neighbours and single edges. Each takes the four keys of a `Window`."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, entry, jit
from tgstore.kernels.gather import drop_repeats, keys_at
from tgstore.kernels.planner import (
    collect_edge,
    collect_source,
    collect_target,
    find_edge,
    foresee_vertex,
)
from tgstore.kernels.scans import is_done, new_batch, new_found, start_finding
from tgstore.kernels.timelines.neighbors import count_on_edge, write_neighbors
from tgstore.kernels.timelines.planner import (
    ON_THE_RING,
    edges_are_cheaper,
    find_timeline,
    plan_edge,
)
from tgstore.kernels.window import (
    locate_window,
    new_window,
    set_key_window,
    set_tag_tests,
)
from tgstore.psi.access import follow, foresee
from tgstore.psi.term import approach, new_span
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import KeyWindow, new_cursor, new_key_window


@jit
def _from_ring(
    ring: Ring, keys: KeyWindow, vertex: int, outwards: bool, work: Words, capacity: int
) -> int:
    window = new_window()
    foresee_vertex(ring, vertex, outwards)
    locate_window(ring, window, keys.start_from, keys.start_before, keys.sure_from, keys.end_from)
    found = new_found()
    start_finding(found, work, capacity)
    found.wants_edges = True
    # An undirected contact is stored from its lesser vertex, so sources come before targets.
    if not outwards or not ring.directed:
        collect_target(ring, window, vertex, found)
    sources = found.count
    if outwards or not ring.directed:
        collect_source(ring, window, vertex, found)
    if is_done(found):
        return -found.count
    if sources:
        sort_positions(work, sources, work + capacity)
        keys_at(ring.source, work, sources, work)
    if found.count > sources:
        targets, count = work + sources, found.count - sources
        sort_positions(targets, count, work + capacity)
        follow(ring.source, targets, count)
        keys_at(ring.target, targets, count, targets)
    return drop_repeats(work, found.count)


@entry
def neighbors_kernel(
    ring: Ring,
    vertex: int,
    outwards: int,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    work: Words,
    capacity: int,
) -> int:
    """Leave sorted, distinct keys at the front of `work`, which has room for twice `capacity`.

    Return their number, or minus a capacity that was too small.
    """
    window = new_key_window()
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    if not ring.has_timelines:
        return _from_ring(ring, window, vertex, outwards != 0, work, capacity)
    cursor, sources, targets = new_cursor(), 0, 0
    if (not outwards or not ring.directed) and find_timeline(ring.incoming, vertex, window, cursor):
        sources = write_neighbors(ring.incoming, cursor, window, work, capacity)
        if sources < 0:
            return sources
    if (outwards or not ring.directed) and find_timeline(ring.outgoing, vertex, window, cursor):
        if edges_are_cheaper(ring, vertex, cursor, window):
            return _from_ring(ring, window, vertex, outwards != 0, work, capacity)
        targets = write_neighbors(ring.outgoing, cursor, window, work + sources, capacity - sources)
        if targets < 0:
            return targets - sources
    return drop_repeats(work, sources + targets) if sources and targets else sources + targets


@jit
def _ring_has_edge(
    ring: Ring, source: int, target: int, start_from: int, start_before: int, sure: int, end: int
) -> bool:
    foresee_vertex(ring, source, True)
    foresee(ring.target, target)
    approach(ring.start, start_before)
    if ring.ending == STORED:
        approach(ring.end, end)
    edge, targets = new_span(), new_span()
    if not find_edge(ring, source, target, edge, targets):
        return False
    window, found = new_window(), new_found()
    locate_window(ring, window, start_from, start_before, sure, end)
    set_tag_tests(ring, window)
    start_finding(found, new_batch(), 0)
    found.wants_edges = True
    collect_edge(ring, window, edge, targets, found)
    return found.count > 0


@entry
def has_edge_kernel(
    ring: Ring, source: int, target: int, start_from: int, start_before: int, sure: int, end: int
) -> bool:
    if not ring.directed and target < source:
        source, target = target, source
    if ring.has_timelines:
        window, cursor = new_key_window(), new_cursor()
        set_key_window(ring, window, start_from, start_before, sure, end)
        plan = plan_edge(ring, source, target, window, cursor)
        if plan != ON_THE_RING:
            return count_on_edge(ring, plan, source, target, cursor, window, 1) > 0
    return _ring_has_edge(ring, source, target, start_from, start_before, sure, end)
