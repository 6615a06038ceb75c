"""Finding the contacts that a label may cross: on the ring, in a timeline, or kept from before.

A vertex may have many labels. If it has few contacts, they are kept once it has been read a few
times. Where revisits matter so are a hub's, once scanning them on the ring has cost as much.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, inline, jit
from tgstore.jit.dialect.intrinsics import saturating_add, trailing_zeros
from tgstore.kernels.gather import keys_at, rows_kernel
from tgstore.kernels.paths.crossing import Leaving, cost_beyond, cross
from tgstore.kernels.paths.frontier import Frontier, may_improve, slot_of
from tgstore.kernels.paths.kept import (
    CONTACT,
    END,
    NEIGHBOR,
    START,
    index_rows,
    last_row_reaching,
    row_at,
    rows_begun_by,
)
from tgstore.kernels.paths.listing import (
    degree_of,
    find_side,
    is_outwards,
    keep_contacts,
    locate_on_ring,
    new_columns,
    scan_batch,
    set_costs_window,
)
from tgstore.kernels.paths.pieces import piece_beside
from tgstore.kernels.paths.rules import Rules, high_after
from tgstore.kernels.scans import new_batch
from tgstore.kernels.timelines.planner import end_of, find_timeline, first_position, timelines_of
from tgstore.kernels.window import PositionWindow, new_window
from tgstore.psi.access import follow
from tgstore.psi.term import BATCH, new_span
from tgstore.timelines.cursor import KeyWindow, key_of, new_cursor, new_key_window, next_block
from tgstore.timelines.rows import matching_rows, neighbor_at, new_row, place_at, read_starts
from tgstore.values.times import EARLIEST

_READS_BEFORE_KEEPING = 3
_FEW_CONTACTS = 8
_SCANS_BEFORE_KEEPING = 48  # a scan mostly tests tags, and keeping spells each contact out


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
) -> int:
    """Returns how many contacts it scanned."""
    span, contacts, columns = new_span(), new_batch(), new_columns()
    key = frontier.reached.key[frontier.labels.vertex[leaving.label]]
    find_side(ring, window, key, outwards, span)
    for first in range(span.first, span.stop, BATCH):
        count = scan_batch(ring, window, outwards, first, span, contacts)
        if count and not rules.revisits:
            count = _drop_useless(ring, rules, frontier, leaving, outwards, contacts, count)
        rows_kernel(ring, contacts, count, 4, columns)
        for index in range(count):
            neighbor = columns[index + (count if outwards else 0)]
            start, end = columns[2 * count + index], columns[3 * count + index]
            if neighbor != key or outwards or ring.directed:  # the other side has a loop too
                cross(ring, rules, frontier, leaving, neighbor, start, end, contacts[index])
    return span.stop - span.first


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
    first = first_position(ring, outwards, key) if frontier.traces else 0
    low, traces = leaving.low, frontier.traces
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        if rows:
            read_starts(timelines, cursor, starts)
        while rows:
            row, rows = trailing_zeros(rows), rows & (rows - 1)
            neighbor = key_of(timelines.neighbors, neighbor_at(timelines, cursor, row))
            start = starts[row]
            least_cost = start if rules.forwards else ~end_of(ring, timelines, cursor, row, start)
            if rules.revisits or may_improve(slot_of(frontier, neighbor), max(low, least_cost)):
                if neighbor == key and not (outwards or ring.directed):
                    continue
                end, position = end_of(ring, timelines, cursor, row, start), 0
                if traces:
                    position = min(first + place_at(timelines, cursor, row), ring.count - 1)
                contact = position if outwards else ~position
                cross(ring, rules, frontier, leaving, neighbor, start, end, contact)


@inline
def _cross_row(ring: Ring, rules: Rules, frontier: Frontier, leaving: Leaving, row: Words) -> None:
    cross(ring, rules, frontier, leaving, row[NEIGHBOR], row[START], row[END], row[CONTACT])


@inline
def _after_earlier_piece(ring: Ring, rules: Rules, frontier: Frontier, label: int) -> int:
    """The least cost at which the piece before `label` is too early to leave."""
    labels = frontier.labels
    before = saturating_add(labels.low[label], -1)
    piece = piece_beside(frontier, labels.vertex[label], before, False)
    if piece < 0 or labels.high[piece] >= labels.low[label]:
        return EARLIEST
    high = labels.high[piece]
    return saturating_add(
        high if rules.forwards else high_after(ring, rules, high, rules.hop_time), 1
    )


@jit
def _read_kept(ring: Ring, rules: Rules, frontier: Frontier, leaving: Leaving, vertex: int) -> None:
    first, count = frontier.reached.kept[vertex], frontier.reached.kept_count[vertex]
    rows, low = row_at(frontier.kept_rows, first), leaving.low
    if not rules.revisits:
        for index in range(count):
            _cross_row(ring, rules, frontier, leaving, row_at(rows, index))
        return
    if first < frontier.trigger_rows:
        low = _after_earlier_piece(ring, rules, frontier, leaving.label)
    index = last_row_reaching(rows, rows_begun_by(rows, count, leaving.last_high), low)
    while index >= 0:
        _cross_row(ring, rules, frontier, leaving, row_at(rows, index))
        index = last_row_reaching(rows, index, low)


@inline
def _keep_if_it_pays(ring: Ring, rules: Rules, frontier: Frontier, vertex: int) -> None:
    reached = frontier.reached
    if reached.kept[vertex] == ~_READS_BEFORE_KEEPING:
        degree = degree_of(ring, rules, reached.key[vertex])
        reached.kept_count[vertex] = _SCANS_BEFORE_KEEPING * degree * (degree > _FEW_CONTACTS)
    if reached.kept_count[vertex] <= 0:
        first, count = frontier.kept_size, keep_contacts(ring, rules, frontier, reached.key[vertex])
        if count >= 0:
            reached.kept[vertex], reached.kept_count[vertex] = first, count
            if rules.revisits:
                index_rows(row_at(frontier.kept_rows, first), reached.kept_count + vertex, 1, False)


@jit
def cross_contacts(ring: Ring, rules: Rules, frontier: Frontier, leaving: Leaving) -> None:
    low, high = leaving.low, min(leaving.last_high, leaving.limit)
    if high < low:
        return
    vertex, kept = frontier.labels.vertex[leaving.label], frontier.reached.kept
    is_read_often = kept[vertex] <= ~_READS_BEFORE_KEEPING
    if is_read_often:
        _keep_if_it_pays(ring, rules, frontier, vertex)
        if frontier.room:
            return
    # A train would meet every trigger of a contact, and cross it for each.
    is_train = leaving.last_low != low
    if kept[vertex] >= (frontier.trigger_rows if is_train else 0):
        _read_kept(ring, rules, frontier, leaving, vertex)
        return
    keys, window, scanned = new_key_window(), new_window(), 0
    set_costs_window(ring, rules, low, high, keys)
    if not ring.has_timelines:
        locate_on_ring(ring, keys, window)
    for side in range(1 if ring.directed else 2):
        outwards = is_outwards(ring, rules, side)
        if ring.has_timelines:
            _read_timeline(ring, rules, frontier, leaving, keys, outwards)
        else:
            scanned += _read_ring(ring, rules, frontier, leaving, window, outwards)
    if kept[vertex] < 0 and not frontier.room:  # or it is read again, and must be the same way
        kept[vertex] -= 1
        if is_read_often and rules.revisits:
            frontier.reached.kept_count[vertex] -= scanned
