# ruff: noqa: SIM109
"""Kernels that select contacts by any of source, target and time."""

from tgstore.jit import Words, entry, jit
from tgstore.psi.access import search
from tgstore.psi.term import foresee, positions_before
from tgstore.query.cut import Cut, is_everything, new_cut, set_cut, set_tag_tests
from tgstore.query.lengths import first_start_ending_from
from tgstore.query.plans import (
    collect_edge,
    collect_source,
    collect_target,
    find_edge,
    find_span,
    new_span,
)
from tgstore.query.ring import STORED, Ring
from tgstore.query.rows import drop_repeats, write_edges
from tgstore.query.sweep import is_worth_a_sweep, sweep
from tgstore.query.walks import (
    Found,
    is_done,
    new_batch,
    new_found,
    start_finding,
    walk_ends,
    walk_sources,
    walk_starts,
)
from tgstore.succinct.sorting import sort_positions
from tgstore.values.times import EARLIEST, FOREVER

# What a selection is by. BY_END takes the first two keys of its window as a range of ends.
BY_TIME, BY_SOURCE, BY_TARGET, BY_EDGE, BY_VERTEX, BY_END = range(6)


@jit
def _collect_by_time(ring: Ring, cut: Cut, found: Found) -> None:
    # At least those that have started, less those that have ended.
    least = cut.stop - (min(cut.sure, cut.end_first) if cut.sure > cut.first else cut.first)
    if least > found.enough:
        found.count = least
    elif is_everything(ring, cut):
        walk_sources(ring, cut, 0, ring.count, found)
    elif least <= found.capacity and is_worth_a_sweep(ring, least):
        sweep(ring, cut, found, found.positions + found.capacity)
    else:
        walk_starts(ring, cut, cut.first, cut.stop, found)


@jit
def _collect(ring: Ring, cut: Cut, by: int, source: int, target: int, found: Found) -> None:
    if by == BY_TIME:
        _collect_by_time(ring, cut, found)
    if by == BY_SOURCE or by == BY_VERTEX:
        collect_source(ring, cut, source, False, found)
    if by == BY_TARGET or by == BY_VERTEX:
        collect_target(ring, cut, target, found)
    edge, targets = new_span(), new_span()
    if by == BY_EDGE and find_edge(ring, source, target, edge, targets):
        set_tag_tests(ring, cut)
        collect_edge(ring, cut, edge, targets, False, found)


@entry
def select_kernel(
    ring: Ring,
    by: int,
    source: int,
    target: int,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    as_edges: int,
    work: Words,
    capacity: int,
) -> int:
    """Leave sorted source positions at the front of `work`, which has room for thrice `capacity`;
    or, `as_edges`, pairs of keys from `capacity` on. Return how many, or minus a lower bound on the
    capacity that it takes."""
    cut, found = new_cut(), new_found()
    start_finding(found, work, capacity)
    if by == BY_END and ring.ending == STORED:
        foresee(ring.end, start_from)
        first = positions_before(ring.end, start_from)
        walk_ends(ring, first, positions_before(ring.end, start_before), found)
    else:
        if by == BY_END:
            start_from = first_start_ending_from(ring, start_from)
            by, start_before = BY_TIME, first_start_ending_from(ring, start_before)
        foresee(ring.start, start_from)
        set_cut(ring, cut, start_from, start_before, sure_from, end_from)
        _collect(ring, cut, by, source, target, found)
    if is_done(found):
        return -found.count
    sort_positions(work, found.count, work + capacity)
    if as_edges:
        return write_edges(ring, work, found.count, work + capacity)
    # A loop is found from both of its sides.
    return drop_repeats(work, found.count) if by == BY_VERTEX else found.count


@entry
def count_kernel(
    ring: Ring,
    by: int,
    source: int,
    target: int,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
) -> int:
    """`by` is BY_TIME, BY_SOURCE, BY_TARGET or BY_EDGE."""
    cut, found, span = new_cut(), new_found(), new_span()
    set_cut(ring, cut, start_from, start_before, sure_from, end_from)
    if by == BY_TIME and cut.sure == cut.first:
        return cut.stop - cut.first
    if by == BY_TIME and start_from == EARLIEST and sure_from <= min(end_from, start_before):
        # Started less ended, but an event at the window's first instant has not ended before it.
        instant_stop = min(positions_before(ring.start, end_from), cut.stop)
        events = search(ring.start, cut.sure, instant_stop, cut.end_first) - cut.sure
        return max(cut.stop - cut.end_first + events, 0)
    if (by == BY_SOURCE or by == BY_TARGET) and is_everything(ring, cut):
        if by == BY_SOURCE:
            find_span(ring.source, source, span)
        else:
            find_span(ring.target, target, span)
        return max(span.stop - span.first, 0)
    start_finding(found, new_batch(), 0)
    found.enough = FOREVER
    _collect(ring, cut, by, source, target, found)
    return found.count


@entry
def scan_kernel(
    ring: Ring,
    first: int,
    stop: int,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    positions: Words,
) -> int:
    """Write those of the source positions `[first, stop)` that match; return how many."""
    cut, found = new_cut(), new_found()
    set_cut(ring, cut, start_from, start_before, sure_from, end_from)
    set_tag_tests(ring, cut)
    start_finding(found, positions, stop - first)
    walk_sources(ring, cut, first, stop, found)
    return found.count
