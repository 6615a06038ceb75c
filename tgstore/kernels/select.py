"""Kernels that select contacts by any of source, target and time."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, entry, inline, jit
from tgstore.kernels.gather import drop_repeats
from tgstore.kernels.lengths import first_start_ending_from
from tgstore.kernels.planner import (
    BY_EDGE,
    BY_END,
    BY_SOURCE,
    BY_TARGET,
    BY_TIME,
    BY_VERTEX,
    collect_by_time,
    collect_edge,
    collect_source,
    collect_target,
    find_edge,
    find_span,
    narrow,
)
from tgstore.kernels.scans import (
    Found,
    is_done,
    new_batch,
    new_found,
    scan_ends,
    scan_sources,
    start_finding,
)
from tgstore.kernels.timelines.neighbors import count_matches, count_on_edge
from tgstore.kernels.timelines.planner import ON_THE_RING, find_timeline, plan_edge, timelines_of
from tgstore.kernels.window import (
    PositionWindow,
    is_everything,
    locate_window,
    new_window,
    set_key_window,
    set_tag_tests,
)
from tgstore.psi.access import find_between, search
from tgstore.psi.term import new_span, positions_before
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import new_cursor, new_key_window
from tgstore.values.times import EARLIEST, FOREVER


@jit
def _collect(
    ring: Ring, window: PositionWindow, by: int, source: int, target: int, found: Found
) -> None:
    if by == BY_SOURCE or by == BY_VERTEX:
        collect_source(ring, window, source, found)
    if by == BY_TARGET or by == BY_VERTEX:
        collect_target(ring, window, target, found)
    edge, targets = new_span(), new_span()
    if by == BY_EDGE and find_edge(ring, source, target, edge, targets):
        set_tag_tests(ring, window)
        collect_edge(ring, window, edge, targets, found)


@inline
def _sorted(found: Found) -> int:
    if is_done(found):
        return -found.count
    sort_positions(found.positions, found.count, found.positions + found.capacity)
    return found.count


@entry
def by_time_kernel(
    ring: Ring,
    by: int,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    work: Words,
    capacity: int,
) -> int:
    """Leave sorted source positions at the front of `work`, which has room for thrice `capacity`.

    Return how many, or minus a lower bound on the capacity that it takes.
    """
    window, found = new_window(), new_found()
    start_finding(found, work, capacity)
    if by == BY_TIME:
        found.enough = min(capacity, ring.most_by_time)
    if by == BY_END and ring.ending == STORED:
        ends = new_span()
        find_between(ring.end, start_from, start_before, ends)
        scan_ends(ring, ends.first, ends.stop, found)
    else:
        if by == BY_END:
            start_from = first_start_ending_from(ring, start_from)
            start_before = first_start_ending_from(ring, start_before)
        locate_window(ring, window, start_from, start_before, sure_from, end_from)
        collect_by_time(ring, window, found)
    return _sorted(found)


@entry
def by_vertex_kernel(
    ring: Ring,
    by: int,
    source: int,
    target: int,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    work: Words,
    capacity: int,
) -> int:
    """The same BY_SOURCE, BY_TARGET, BY_EDGE or BY_VERTEX."""
    window, found = new_window(), new_found()
    start_finding(found, work, capacity)
    locate_window(ring, window, start_from, start_before, sure_from, end_from)
    _collect(ring, window, by, source, target, found)
    count = _sorted(found)
    # A loop is found from both of its sides.
    return drop_repeats(work, count) if by == BY_VERTEX and count > 0 else count


@entry
def on_edges_kernel(
    ring: Ring,
    sources: Words,
    targets: Words,
    count: int,
    end_from: int,
    work: Words,
    capacity: int,
) -> int:
    """The same for the contacts of many distinct edges that end at `end_from` or later."""
    window, found = new_window(), new_found()
    own, edge, span = new_span(), new_span(), new_span()
    start_finding(found, work, capacity)
    locate_window(ring, window, EARLIEST, FOREVER, FOREVER, end_from)
    set_tag_tests(ring, window)
    for row in range(count):
        if row == 0 or sources[row] != sources[row - 1]:
            find_span(ring.source, sources[row], own)
        edge.first, edge.stop = own.first, own.stop
        if (
            edge.first < edge.stop
            and not is_done(found)
            and find_span(ring.target, targets[row], span)
            and narrow(ring.source, edge, span.first, span.stop)
        ):
            collect_edge(ring, window, edge, span, found)
    return _sorted(found)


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
    is_whole = not ring.seen.is_proper  # or positions count hidden contacts too
    if ring.has_timelines and by != BY_TIME:
        keys, cursor = new_key_window(), new_cursor()
        set_key_window(ring, keys, start_from, start_before, sure_from, end_from)
        if by != BY_EDGE:
            timelines = timelines_of(ring, by == BY_SOURCE)
            find_timeline(timelines, source if by == BY_SOURCE else target, keys, cursor)
            is_always = (
                keys.start_before == FOREVER and max(keys.start_from, keys.sure_from) == EARLIEST
            )
            return (
                cursor.count if is_always and is_whole else count_matches(timelines, cursor, keys)
            )
        plan = plan_edge(ring, source, target, keys, cursor)
        if plan != ON_THE_RING:
            return count_on_edge(ring, plan, source, target, cursor, keys, FOREVER)
    window, found, span = new_window(), new_found(), new_span()
    locate_window(ring, window, start_from, start_before, sure_from, end_from)
    if is_whole and by == BY_TIME and window.sure == window.first:
        return window.stop - window.first
    if (
        is_whole
        and by == BY_TIME
        and start_from == EARLIEST
        and sure_from <= min(end_from, start_before)
    ):
        # Started less ended, but an event at the window's first instant has not ended before it.
        instant_stop = min(positions_before(ring.start, end_from), window.stop)
        events = search(ring.start, window.sure, instant_stop, window.end_first) - window.sure
        return max(window.stop - window.end_first + events, 0)
    if is_whole and (by == BY_SOURCE or by == BY_TARGET) and is_everything(ring, window):
        if by == BY_SOURCE:
            find_span(ring.source, source, span)
        else:
            find_span(ring.target, target, span)
        return max(span.stop - span.first, 0)
    start_finding(found, new_batch(), 0)
    found.enough = FOREVER
    if by == BY_TIME:
        collect_by_time(ring, window, found)
    _collect(ring, window, by, source, target, found)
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
    window, found = new_window(), new_found()
    locate_window(ring, window, start_from, start_before, sure_from, end_from)
    set_tag_tests(ring, window)
    start_finding(found, positions, stop - first)
    scan_sources(ring, window, first, stop, found)
    return found.count


@entry
def count_each_kernel(
    ring: Ring, by: int, source: int, target: int, windows: Words, count: int, out: Words
) -> None:
    """`count_kernel` for each of several windows."""
    for index in range(count):
        keys = windows + 4 * index
        out[index] = count_kernel(ring, by, source, target, keys[0], keys[1], keys[2], keys[3])
