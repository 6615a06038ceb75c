"""Time-respecting paths, by Dijkstra's method.

Forwards, a label's cost is its arrival. Backwards it is the complement of its departure, so that
the latest departure is the least cost. Labels are settled in order of time rather than contacts
taken in order of input, so chains within one instant need no special care.

A label's contact is its source position, or the complement of its target position.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, struct, words_on_stack
from tgstore.jit.intrinsics import saturating_add, trailing_zeros
from tgstore.kernels.frontier import Frontier, offer, settle_next, would_improve
from tgstore.kernels.gather import keys_at, write_rows
from tgstore.kernels.lengths import first_reaching, shifted
from tgstore.kernels.planner import find_span, narrow
from tgstore.kernels.scans import new_batch, new_found, scan_sources, scan_targets, start_finding
from tgstore.kernels.timelines.planner import end_of, find_timeline, first_position, timelines_of
from tgstore.kernels.window import (
    PositionWindow,
    locate_window,
    new_window,
    set_key_window,
    set_tag_tests,
)
from tgstore.psi.access import follow
from tgstore.psi.term import BATCH, new_span
from tgstore.timelines.cursor import (
    KeyWindow,
    key_of,
    matching_rows,
    neighbor_at,
    new_cursor,
    new_key_window,
    new_row,
    next_block,
    place_at,
    read_starts,
)
from tgstore.values.times import EARLIEST, FOREVER

_new_rows = words_on_stack(4 * BATCH)


@struct
class Rules:
    """No departure before `start`, and no arrival after `until`. Times and lengths are keys."""

    frozen = True
    forwards: int
    trips: int
    hop_time: int
    start: int
    until: int
    most_hops: int
    has_goal: int
    goal: int


@jit
def _last_leaving(ring: Ring, rules: Rules, arrival: int) -> int:
    """The latest time from which one hop's time still arrives by `arrival`."""
    if arrival == FOREVER:
        return FOREVER
    return saturating_add(first_reaching(ring, arrival + 1, rules.hop_time), -1)


@inline
def _cost_after(ring: Ring, rules: Rules, time: int, start: int, end: int) -> int:
    """The cost of crossing a contact at `time` or later; backwards, by `time` at the latest.

    FOREVER if it cannot be crossed. The window has already tested the start.
    """
    if rules.trips and end == FOREVER:
        return FOREVER
    if rules.forwards:
        arrival = shifted(ring, end if rules.trips else max(time, start), rules.hop_time)
        return arrival if arrival <= rules.until else FOREVER
    if rules.trips:
        return ~start if end <= time else FOREVER
    last_active = end if end == FOREVER or end == start else end - 1  # noqa: SIM109
    return ~min(time, last_active)


@jit
def _cross(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    label: int,
    time: int,
    outwards: bool,
    contacts: Words,
    count: int,
) -> None:
    """Offer the far side of each of `contacts`, which are source positions."""
    neighbors, rows = new_batch(), _new_rows()
    for index in range(count):
        neighbors[index] = contacts[index]
    if outwards:
        follow(ring.source, neighbors, count)
    keys_at(ring.target if outwards else ring.source, neighbors, count, neighbors)
    # Most neighbours are already reached as early as any of these contacts could reach them, and
    # their times need not be looked up.
    hops, kept = frontier.hops[label] + 1, 0
    least_cost = shifted(ring, time, rules.hop_time) if rules.forwards else ~time
    first_is_best = rules.forwards and not rules.trips
    for index in range(count):
        if first_is_best and index and neighbors[index] == neighbors[index - 1]:
            continue
        if would_improve(frontier, neighbors[index], least_cost, hops):
            contacts[kept] = contacts[index]
            kept += 1
    write_rows(ring, contacts, kept, 4, rows)
    neighbors, starts, ends = rows + (kept if outwards else 0), rows + 2 * kept, rows + 3 * kept
    for index in range(kept):
        cost = _cost_after(ring, rules, time, starts[index], ends[index])
        if cost < FOREVER:
            offer(frontier, neighbors[index], cost, hops, label, contacts[index])


@jit
def _expand_side(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    window: PositionWindow,
    label: int,
    time: int,
    outwards: bool,
) -> None:
    span, found, contacts = new_span(), new_found(), new_batch()
    find_span(ring.source if outwards else ring.target, frontier.vertex[label], span)
    if not outwards:
        narrow(ring.target, span, window.first, window.stop)
    for first in range(span.first, span.stop, BATCH):
        start_finding(found, contacts, BATCH)
        if outwards:
            scan_sources(ring, window, first, min(first + BATCH, span.stop), found)
        else:
            scan_targets(ring, window, first, min(first + BATCH, span.stop), found)
        if found.count:
            _cross(ring, rules, frontier, label, time, outwards, contacts, found.count)


@jit
def _expand_timeline(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    window: KeyWindow,
    label: int,
    time: int,
    outwards: bool,
) -> None:
    timelines, cursor, starts = timelines_of(ring, outwards), new_cursor(), new_row()
    vertex, hops = frontier.vertex[label], frontier.hops[label] + 1
    find_timeline(timelines, vertex, window, cursor)
    first = first_position(ring, outwards, vertex) if rules.has_goal else 0
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        if rows:
            read_starts(timelines, cursor, starts)
        while rows:
            row, rows = trailing_zeros(rows), rows & (rows - 1)
            end = end_of(ring, timelines, cursor, row, starts[row])
            cost = _cost_after(ring, rules, time, starts[row], end)
            neighbor = key_of(timelines.neighbors, neighbor_at(timelines, cursor, row))
            if cost < FOREVER and would_improve(frontier, neighbor, cost, hops):
                position = min(first + place_at(timelines, cursor, row), ring.count - 1)
                offer(frontier, neighbor, cost, hops, label, position if outwards else ~position)


@jit
def _expand(ring: Ring, rules: Rules, frontier: Frontier, label: int) -> None:
    earliest = frontier.cost[label] if rules.forwards else rules.start
    latest = _last_leaving(ring, rules, rules.until if rules.forwards else ~frontier.cost[label])
    if latest < earliest:
        return
    keys, window, before = new_key_window(), new_window(), saturating_add(latest, 1)
    if rules.trips:
        set_key_window(ring, keys, earliest, before, EARLIEST, EARLIEST)
    else:
        set_key_window(ring, keys, EARLIEST, before, earliest, saturating_add(earliest, 1))
    if not ring.has_timelines:
        locate_window(ring, window, keys.start_from, before, keys.sure_from, keys.end_from)
        set_tag_tests(ring, window)
    time = earliest if rules.forwards else latest
    for side in range(1 if ring.directed else 2):
        outwards = rules.forwards != 0 if ring.directed else side == 0
        if ring.has_timelines:
            _expand_timeline(ring, rules, frontier, keys, label, time, outwards)
        else:
            _expand_side(ring, rules, frontier, window, label, time, outwards)


@entry
def search_kernel(ring: Ring, rules: Rules, frontier: Frontier, origin: int) -> int:
    """Return the goal's label, or -1 once every vertex is settled or the frontier is full."""
    offer(frontier, origin, rules.start if rules.forwards else ~rules.until, 0, -1, -1)
    while frontier.labels <= frontier.capacity:
        label = settle_next(frontier)
        if label < 0 or (rules.has_goal and frontier.vertex[label] == rules.goal):
            return label
        if frontier.hops[label] < rules.most_hops:
            _expand(ring, rules, frontier, label)
    return -1
