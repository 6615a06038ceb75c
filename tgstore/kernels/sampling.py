"""Kernels that sample a vertex's earlier contacts.

A *pick* is a contact's start position, doubled, plus one if it leaves the vertex. Start positions
sort as start times do, so the greatest picks are the newest.
"""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, inline, jit
from tgstore.jit.dialect.intrinsics import popcount
from tgstore.kernels.draws import Batch, Request, draw, drawn_by
from tgstore.kernels.planner import find_edge, find_span, narrow
from tgstore.kernels.scans import Found, is_done, new_batch, new_found, scan_sources, start_finding
from tgstore.kernels.ties import compete, empty_oldest, order_ties
from tgstore.kernels.window import (
    PositionWindow,
    TagTest,
    locate_window,
    new_window,
    passing_tags,
    set_tag_tests,
)
from tgstore.psi.access import decode, follow, foresee
from tgstore.psi.term import BATCH, Span, approach, first_position, new_span, symbol_at
from tgstore.succinct.packed import packed_get
from tgstore.succinct.sorting import sort_positions
from tgstore.succinct.subset import is_member, members_from
from tgstore.values.times import EARLIEST, FOREVER


@jit
def _count_tags(ring: Ring, test: TagTest, first: int, stop: int) -> int:
    count = 0
    for position in range(first, stop, 64):
        passing = passing_tags(ring, test, position) & members_from(ring.seen, position)
        count += popcount(
            passing if stop - position >= 64 else passing & ~(-1 << (stop - position))
        )
    return count


@jit
def _keep_newest_buckets(
    ring: Ring, window: PositionWindow, sources: Span, loops: Span, wanted: int
) -> None:
    """Raise the window's first position as far as the tags show that `wanted` contacts remain."""
    test = window.certain
    low, high = test.first, test.stop
    while high - low > 1:
        test.first = test.sure = (low + high) >> 1
        count = _count_tags(ring, test, sources.first, loops.first)
        if count + _count_tags(ring, test, loops.stop, sources.stop) >= wanted:
            low = test.first
            window.first = window.sure = low * ring.start_bucket
        else:
            high = test.first
    set_tag_tests(ring, window)


@jit
def _find_outgoing(
    ring: Ring, request: Request, window: PositionWindow, vertex: int, enough: int, found: Found
) -> None:
    """Add at least the newest `enough`."""
    sources, loops, targets = new_span(), new_span(), new_span()
    if window.first == window.stop or not find_span(ring.source, vertex, sources):
        return
    # A loop also arrives at the vertex, and is to count once.
    if not (request.inwards and find_edge(ring, vertex, vertex, loops, targets)):
        loops.first = loops.stop = sources.stop
    set_tag_tests(ring, window)
    if ring.has_tags and sources.stop - sources.first > enough:
        _keep_newest_buckets(ring, window, sources, loops, enough)
    scan_sources(ring, window, sources.first, loops.first, found)
    scan_sources(ring, window, loops.stop, sources.stop, found)


@jit
def _to_sources(ring: Ring, starts: Words, count: int) -> None:
    follow(ring.start, starts, count)
    if ring.ending == STORED:
        follow(ring.end, starts, count)


@jit
def _find_seen(ring: Ring, targets: Span, enough: int, found: Found) -> None:
    """Add the last of `targets` that are in the view, in rising order, until there are `enough`."""
    sources, listed, before, stop = new_batch(), found.positions, found.count, targets.stop
    while stop > targets.first and found.count - before < enough:
        count = min(stop - targets.first, 2 * min(enough - (found.count - before), BATCH // 2))
        stop -= count
        decode(ring.target, stop, stop + count, sources)
        _to_sources(ring, sources, count)
        for index in range(count - 1, -1, -1):
            if found.count < found.capacity:
                listed[found.count] = stop + index
            found.count += is_member(ring.seen, sources[index])
        if is_done(found):
            return
    for index in range((found.count - before) >> 1):
        low, high = before + index, found.count - 1 - index
        listed[low], listed[high] = listed[high], listed[low]


@jit
def _pick(
    ring: Ring,
    request: Request,
    window: PositionWindow,
    row: int,
    vertex: int,
    picks: Words,
    work: Words,
    capacity: int,
) -> int:
    """Write one vertex's picks, newest first; return how many, or -1 for too little `capacity`."""
    wanted, spare = request.wanted, work + capacity
    enough = FOREVER if request.uniform else wanted
    targets, found = new_span(), new_found()
    incoming = 0
    if request.inwards and find_span(ring.target, vertex, targets):
        narrow(ring.target, targets, window.first, window.stop)
        incoming = targets.stop - targets.first
    start_finding(found, work, capacity - wanted)
    if request.outwards:
        _find_outgoing(ring, request, window, vertex, enough, found)
    outgoing = found.count
    # A range of target positions stands for the incoming contacts, unless a view has to list them.
    if incoming and ring.seen.is_proper:
        _find_seen(ring, targets, enough, found)
        incoming = found.count - outgoing
    if is_done(found):
        return -1
    if request.uniform and outgoing + incoming > wanted:
        draw(request, row, outgoing + incoming, picks, spare)
        among, listed, outgoing = outgoing, found.count, 0
        for index in range(wanted):
            outgoing += picks[index] < among
            work[index] = (
                work[picks[index]]
                if picks[index] < listed
                else picks[index] - listed + targets.first
            )
        incoming = wanted - outgoing
        follow(ring.target, work + outgoing, incoming)
    elif found.count > outgoing:
        follow(ring.target, work + outgoing, incoming)
    elif incoming:
        incoming = min(incoming, wanted)
        decode(ring.target, targets.stop - incoming, targets.stop, work + outgoing)
    follow(ring.source, work, outgoing)
    follow(ring.target, work, outgoing)
    count = outgoing + incoming
    for index in range(count):
        work[index] = work[index] << 1 | (index < outgoing)
    if outgoing:
        sort_positions(work, count, spare)
    for index in range(min(count, wanted)):
        picks[index] = work[count - 1 - index]
    return min(count, wanted)


@jit
def _row_numbers(ring: Ring, picks: Words, count: int, rows: Words) -> None:
    """-1 for a contact that a view hides."""
    for index in range(count):
        rows[index] = picks[index] >> 1
    _to_sources(ring, rows, count)
    for index in range(count):
        is_seen = members_from(ring.seen, rows[index]) & 1
        rows[index] = packed_get(ring.row_numbers, rows[index]) | is_seen - 1


@jit
def _list_picks(
    ring: Ring, request: Request, window: PositionWindow, vertex: int, found: Found
) -> None:
    """Every pick of a window. The incoming ones include those that a view hides."""
    targets, picks = new_span(), found.positions
    if request.outwards:
        _find_outgoing(ring, request, window, vertex, FOREVER, found)
    outgoing = found.count
    if request.inwards and find_span(ring.target, vertex, targets):
        narrow(ring.target, targets, window.first, window.stop)
        found.count += max(targets.stop - targets.first, 0)
    if is_done(found):
        return
    follow(ring.source, picks, outgoing)
    follow(ring.target, picks, outgoing)
    if found.count > outgoing:
        decode(ring.target, targets.first, targets.stop, picks + outgoing)
    for index in range(found.count):
        picks[index] = picks[index] << 1 | (index < outgoing)


@jit
def _settle_ties(
    ring: Ring, request: Request, vertex: int, picks: Words, count: int, work: Words, capacity: int
) -> bool:
    """False for too little `capacity`."""
    starts, rows, tied = work, work + count, new_found()
    for index in range(count):
        starts[index] = symbol_at(ring.start, picks[index] >> 1)
    _row_numbers(ring, picks, count, rows)
    if count == request.wanted and not request.uniform:
        window, first = new_window(), empty_oldest(starts, rows, count)
        window.first = window.sure = first_position(ring.start, max(starts[first], 0))
        window.stop = max(first_position(ring.start, starts[first] + 1), window.first)
        window.end_first = 0
        start_finding(tied, work + 2 * count, capacity - count)
        _list_picks(ring, request, window, vertex, tied)
        if is_done(tied):
            return False
        numbers = tied.positions + tied.count
        _row_numbers(ring, tied.positions, tied.count, numbers)
        for index in range(tied.count):
            compete(
                rows + first, picks + first, count - first, numbers[index], tied.positions[index]
            )
    order_ties(starts, rows, picks, count)
    return True


@inline
def pick_rows(
    ring: Ring,
    request: Request,
    batch: Batch,
    first: int,
    stop: int,
    picks: Words,
    work: Words,
    capacity: int,
) -> int:
    """Write the picks of the rows `[first, stop)` one after another; return the row it stopped at.

    `work` has room for twice `capacity`.
    """
    vertices, windows = batch.vertices, batch.windows
    window, span = new_window(), new_span()
    term = ring.target if request.inwards else ring.source
    for row in range(first, stop):
        # The next rows' cache misses overlap this one's.
        if row + 2 < stop:
            foresee(term, vertices[row + 2])
            approach(ring.start, windows[2 * row + 5])
            find_span(term, vertices[row + 1], span)
        count = 0
        if batch.known[row]:
            locate_window(ring, window, windows[2 * row], windows[2 * row + 1], EARLIEST, EARLIEST)
            stream = drawn_by(batch, row)
            count = _pick(ring, request, window, stream, vertices[row], picks, work, capacity)
        if count > 0 and request.ties_by_row:
            is_settled = _settle_ties(ring, request, vertices[row], picks, count, work, capacity)
            count = count if is_settled else -1
        if count < 0:
            return row
        batch.counts[row] = count
        picks = picks + count
    return stop
