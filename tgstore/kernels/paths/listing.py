"""A vertex's contacts on the ring: those in a window, or all that a search could cross."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import saturating_add
from tgstore.kernels.gather import rows_kernel
from tgstore.kernels.paths.frontier import (
    IS_ABSENT,
    KEPT_FULL,
    NONE,
    Frontier,
    index_vertices,
    number_vertex,
    slot_of,
)
from tgstore.kernels.paths.kept import CONTACT, END, HIGH, LOW, NEIGHBOR, START, row_at
from tgstore.kernels.paths.rules import Rules, closing_cost, greatest_leaving, opening_cost
from tgstore.kernels.planner import find_span, narrow
from tgstore.kernels.scans import new_batch, new_found, scan_sources, scan_targets, start_finding
from tgstore.kernels.window import (
    PositionWindow,
    locate_window,
    new_window,
    set_key_window,
    set_tag_tests,
)
from tgstore.psi.term import BATCH, Span, new_span
from tgstore.timelines.cursor import KeyWindow, new_key_window
from tgstore.values.times import EARLIEST

new_columns = words_on_stack(4 * BATCH)


@inline
def is_outwards(ring: Ring, rules: Rules, side: int) -> bool:
    return rules.forwards != 0 if ring.directed else side == 0


@inline
def set_costs_window(ring: Ring, rules: Rules, low: int, high: int, keys: KeyWindow) -> None:
    """Around the contacts that can be left at `[low, high]`."""
    earliest, latest = (low, high) if rules.forwards else (~high, ~low)
    before = saturating_add(latest, 1)
    if not rules.trips:
        set_key_window(ring, keys, EARLIEST, before, earliest, saturating_add(earliest, 1))
    elif rules.forwards:
        set_key_window(ring, keys, earliest, before, EARLIEST, EARLIEST)
    else:
        set_key_window(ring, keys, rules.start, before, earliest, earliest)


@inline
def locate_on_ring(ring: Ring, keys: KeyWindow, window: PositionWindow) -> None:
    locate_window(ring, window, keys.start_from, keys.start_before, keys.sure_from, keys.end_from)
    set_tag_tests(ring, window)


@inline
def find_side(ring: Ring, window: PositionWindow, key: int, outwards: bool, span: Span) -> None:
    find_span(ring.source if outwards else ring.target, key, span)
    if not outwards:
        narrow(ring.target, span, window.first, window.stop)


@inline
def scan_batch(
    ring: Ring, window: PositionWindow, outwards: bool, first: int, span: Span, contacts: Words
) -> int:
    """Write the source positions that match, of a batch of `span`; return how many."""
    found = new_found()
    start_finding(found, contacts, BATCH)
    if outwards:
        scan_sources(ring, window, first, min(first + BATCH, span.stop), found)
    else:
        scan_targets(ring, window, first, min(first + BATCH, span.stop), found)
    return found.count


@jit
def degree_of(ring: Ring, rules: Rules, key: int) -> int:
    """At any time, and with what a view hides."""
    span, count = new_span(), 0
    for side in range(1 if ring.directed else 2):
        if find_span(ring.source if is_outwards(ring, rules, side) else ring.target, key, span):
            count += span.stop - span.first
    return count


@entry
def keep_contacts(ring: Ring, rules: Rules, frontier: Frontier, key: int) -> int:
    """Add a vertex's rows to those kept, and return how many; NONE if there is no room."""
    keys, window, span = new_key_window(), new_window(), new_span()
    contacts, columns = new_batch(), new_columns()
    limit, size = greatest_leaving(ring, rules), frontier.kept_size
    set_costs_window(ring, rules, rules.start if rules.forwards else ~rules.until, limit, keys)
    locate_on_ring(ring, keys, window)
    for side in range(1 if ring.directed else 2):
        outwards = is_outwards(ring, rules, side)
        find_side(ring, window, key, outwards, span)
        for first in range(span.first, span.stop, BATCH):
            count = scan_batch(ring, window, outwards, first, span, contacts)
            if size + count > frontier.kept_capacity:
                frontier.room = KEPT_FULL
                return NONE
            rows_kernel(ring, contacts, count, 4, columns)
            for index in range(count):
                row = row_at(frontier.kept_rows, size)
                row[NEIGHBOR] = columns[index + (count if outwards else 0)]
                start, end = columns[2 * count + index], columns[3 * count + index]
                row[START], row[END], row[CONTACT] = start, end, contacts[index]
                row[LOW] = opening_cost(rules, start, end)
                row[HIGH] = min(closing_cost(rules, start, end), limit)
                is_second_copy = side == 1 and row[NEIGHBOR] == key  # of a loop
                size += row[LOW] <= row[HIGH] and not is_second_copy
    count, frontier.kept_size = size - frontier.kept_size, size
    return count


@entry
def list_kernel(
    ring: Ring, rules: Rules, frontier: Frontier, most: int, vertices: Words, out: Words, count: int
) -> int:
    """Keep the rows of each vertex, and write how many: NONE if that might make more than `most`
    in all. Returns how many vertices there was room for."""
    for index in range(count):
        key, out[index] = frontier.reached.key[vertices[index]], 0
        if not frontier.reached.flags[vertices[index]] & IS_ABSENT:
            degree = degree_of(ring, rules, key)
            if degree:
                fits = frontier.kept_size + degree <= most
                out[index] = keep_contacts(ring, rules, frontier, key) if fits else NONE
            if frontier.room:
                return index
    return count


@entry
def number_kernel(frontier: Frontier, keys: Words, count: int) -> int:
    """Replace keys by the numbers of their vertices. Returns how many there was room for."""
    index_vertices(frontier)
    for index in range(count):
        vertex = number_vertex(frontier, slot_of(frontier, keys[index]), keys[index])
        if vertex < 0:
            return index
        keys[index] = vertex
    return count
