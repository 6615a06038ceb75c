"""Finding the contacts that a label may cross: on the ring, in a timeline, or kept from before.

A vertex may have many labels. If it has few contacts, they are kept once it has been read a few
times: a count, and then a neighbour, start, end and source position for each.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import saturating_add, trailing_zeros
from tgstore.kernels.gather import keys_at, rows_kernel
from tgstore.kernels.paths.crossing import Leaving, cost_beyond, cross
from tgstore.kernels.paths.frontier import Frontier, may_improve, slot_of
from tgstore.kernels.paths.rules import Rules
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
from tgstore.timelines.cursor import KeyWindow, key_of, new_cursor, new_key_window, next_block
from tgstore.timelines.rows import matching_rows, neighbor_at, new_row, place_at, read_starts
from tgstore.values.times import EARLIEST, FOREVER

KEPT_WORDS = 16  # for each vertex that there is room for

_READS_BEFORE_KEEPING = 3
_MOST_KEPT = 8

_new_rows = words_on_stack(4 * BATCH)


@inline
def _is_outwards(ring: Ring, rules: Rules, side: int) -> bool:
    return rules.forwards != 0 if ring.directed else side == 0


@inline
def _drop_useless(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    leaving: Leaving,
    outwards: bool,
    contacts: Words,
    count: int,
) -> int:
    """Where waits are free, most neighbours are already reached as early as any of these contacts
    could reach them, and their times need not be looked up."""
    neighbors = new_batch()
    for index in range(count):
        neighbors[index] = contacts[index]
    if outwards:
        follow(ring.source, neighbors, count)
    keys_at(ring.target if outwards else ring.source, neighbors, count, neighbors)
    least_cost, kept = cost_beyond(ring, rules, leaving.low), 0
    first_is_best = rules.forwards and not rules.trips
    for index in range(count):
        if first_is_best and index and neighbors[index] == neighbors[index - 1]:
            continue
        if may_improve(slot_of(frontier, neighbors[index]), least_cost):
            contacts[kept] = contacts[index]
            kept += 1
    return kept


@jit
def _read_ring(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    leaving: Leaving,
    window: PositionWindow,
    outwards: bool,
    keeps: bool,
) -> None:
    """Cross the contacts in the window, or else add them to those kept."""
    span, found, contacts, rows = new_span(), new_found(), new_batch(), _new_rows()
    key = frontier.reached.key[frontier.labels.vertex[leaving.label]]
    find_span(ring.source if outwards else ring.target, key, span)
    if not outwards:
        narrow(ring.target, span, window.first, window.stop)
    for first in range(span.first, span.stop, BATCH):
        start_finding(found, contacts, BATCH)
        if outwards:
            scan_sources(ring, window, first, min(first + BATCH, span.stop), found)
        else:
            scan_targets(ring, window, first, min(first + BATCH, span.stop), found)
        count = found.count
        if count and not (keeps or rules.limits_waits):
            count = _drop_useless(ring, rules, frontier, leaving, outwards, contacts, count)
        rows_kernel(ring, contacts, count, 4, rows)
        for index in range(count):
            neighbor = rows[index + (count if outwards else 0)]
            start, end = rows[2 * count + index], rows[3 * count + index]
            if neighbor == key and not (outwards or ring.directed):
                continue  # a loop, which the other side has too
            if keeps:
                row = frontier.kept_contacts + frontier.kept_size
                row[0], row[1], row[2], row[3] = neighbor, start, end, contacts[index]
                frontier.kept_size += 4
            else:
                cross(ring, rules, frontier, leaving, neighbor, start, end, contacts[index])


@jit
def _read_timeline(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    leaving: Leaving,
    window: KeyWindow,
    outwards: bool,
) -> None:
    timelines, cursor, starts = timelines_of(ring, outwards), new_cursor(), new_row()
    key = frontier.reached.key[frontier.labels.vertex[leaving.label]]
    find_timeline(timelines, key, window, cursor)
    first = first_position(ring, outwards, key) if frontier.goal >= 0 else 0
    low, has_goal = leaving.low, frontier.goal >= 0
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        if rows:
            read_starts(timelines, cursor, starts)
        while rows:
            row, rows = trailing_zeros(rows), rows & (rows - 1)
            neighbor = key_of(timelines.neighbors, neighbor_at(timelines, cursor, row))
            start = starts[row]
            least_cost = start if rules.forwards else ~end_of(ring, timelines, cursor, row, start)
            if rules.limits_waits or may_improve(slot_of(frontier, neighbor), max(low, least_cost)):
                if neighbor == key and not (outwards or ring.directed):
                    continue
                end, position = end_of(ring, timelines, cursor, row, start), 0
                if has_goal:
                    position = min(first + place_at(timelines, cursor, row), ring.count - 1)
                contact = position if outwards else ~position
                cross(ring, rules, frontier, leaving, neighbor, start, end, contact)


@inline
def _keep_contacts(
    ring: Ring, rules: Rules, frontier: Frontier, leaving: Leaving, vertex: int
) -> None:
    reached, span, count, place = frontier.reached, new_span(), 0, frontier.kept_size
    for side in range(1 if ring.directed else 2):
        term = ring.source if _is_outwards(ring, rules, side) else ring.target
        if find_span(term, reached.key[vertex], span):
            count += span.stop - span.first
    if count <= _MOST_KEPT and place + 1 + 4 * count <= KEPT_WORDS * reached.capacity:
        window = new_window()
        locate_window(ring, window, EARLIEST, FOREVER, EARLIEST, EARLIEST)
        set_tag_tests(ring, window)
        frontier.kept_size += 1
        for side in range(1 if ring.directed else 2):
            outwards = _is_outwards(ring, rules, side)
            _read_ring(ring, rules, frontier, leaving, window, outwards, True)
        frontier.kept_contacts[place] = (frontier.kept_size - place) // 4
        reached.kept[vertex] = place


@jit
def cross_contacts(ring: Ring, rules: Rules, frontier: Frontier, leaving: Leaving) -> None:
    low, high = leaving.low, min(leaving.last_high, leaving.limit)
    if high < low:
        return
    vertex, kept = frontier.labels.vertex[leaving.label], frontier.reached.kept
    if kept[vertex] >= 0:
        for index in range(frontier.kept_contacts[kept[vertex]]):
            row = frontier.kept_contacts + (kept[vertex] + 1 + 4 * index)
            cross(ring, rules, frontier, leaving, row[0], row[1], row[2], row[3])
        return
    earliest, latest = (low, high) if rules.forwards else (~high, ~low)
    keys, window, before = new_key_window(), new_window(), saturating_add(latest, 1)
    if not rules.trips:
        set_key_window(ring, keys, EARLIEST, before, earliest, saturating_add(earliest, 1))
    elif rules.forwards:
        set_key_window(ring, keys, earliest, before, EARLIEST, EARLIEST)
    else:
        set_key_window(ring, keys, rules.start, before, earliest, earliest)
    if not ring.has_timelines:
        locate_window(ring, window, keys.start_from, before, keys.sure_from, keys.end_from)
        set_tag_tests(ring, window)
    for side in range(1 if ring.directed else 2):
        outwards = _is_outwards(ring, rules, side)
        if ring.has_timelines:
            _read_timeline(ring, rules, frontier, leaving, keys, outwards)
        else:
            _read_ring(ring, rules, frontier, leaving, window, outwards, False)
    if not frontier.room:  # or it is read again, and must be read the same way
        kept[vertex] -= 1
        if kept[vertex] == ~_READS_BEFORE_KEEPING:
            _keep_contacts(ring, rules, frontier, leaving, vertex)
