"""Whole contacts in source order: those of a vertex or an edge, or of every vertex in turn.

The result is five columns, `stride` apart: source, target, start, end and source position.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, struct
from tgstore.jit.dialect.intrinsics import popcount, trailing_zeros
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.kernels.timelines.neighbors import write_neighbors
from tgstore.kernels.timelines.planner import (
    FROM_SOURCE,
    FROM_TARGET,
    ON_THE_RING,
    end_of,
    find_timeline,
    first_position,
    plan_edge,
    source_position,
    timelines_of,
)
from tgstore.kernels.window import set_key_window
from tgstore.psi.term import symbol_at
from tgstore.succinct.bits import bit_length
from tgstore.succinct.elias_fano import ef_get
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    key_of,
    new_cursor,
    new_key_window,
    next_block,
    number_of,
    offset_of,
    open_bytes,
    read_ahead,
    seek,
)
from tgstore.timelines.rows import (
    matching_rows,
    neighbor_at,
    new_row,
    place_at,
    read_starts,
    rows_with,
)
from tgstore.values.times import EARLIEST

ASK_THE_RING = EARLIEST
COLUMNS = 5
WORK_WORDS = 6
"""For each contact: four as it is found, and two to sort."""

_ALL, _ONLY, _ALL_BUT = range(3)


@jit
def _gather(
    ring: Ring,
    outwards: bool,
    cursor: Cursor,
    window: KeyWindow,
    which: int,
    vertex: int,
    found: Words,
    room: int,
) -> int:
    """Write rows of (neighbour, start, end, place) for the matches whose neighbour is `which`
    `vertex`. Return how many, or more than `room` if they do not fit."""
    timelines, starts, count = timelines_of(ring, outwards), new_row(), 0
    neighbor = -1 if which == _ALL else number_of(timelines.neighbors, vertex)
    while next_block(timelines, cursor, window):
        rows = (
            -1
            if which == _ALL
            else rows_with(timelines, cursor, neighbor) ^ -int(which == _ALL_BUT)
        )
        if rows:
            rows &= matching_rows(timelines, cursor, window)
        if count + popcount(rows) > room:
            return room + 1
        if rows:
            read_starts(timelines, cursor, starts)
        while rows:
            row, into = trailing_zeros(rows), found + 4 * count
            into[0], into[1] = neighbor_at(timelines, cursor, row), starts[row]
            into[2] = end_of(ring, timelines, cursor, row, starts[row])
            into[3] = place_at(timelines, cursor, row)
            count, rows = count + 1, rows & (rows - 1)
    return count


@inline
def _order(found: Words, count: int, are_all_ranks: bool, order: Words) -> None:
    """Write the indexes of `found` in stable order of neighbour."""
    if are_all_ranks:
        for index in range(count):
            order[index] = 0  # damaged ranks may leave a place out
        for index in range(count):
            order[found[4 * index + 3]] = index
        return
    bits = bit_length(count)
    for index in range(count):
        order[index] = found[4 * index] << bits | index
    sort_positions(order, count, order + count)
    for index in range(count):
        order[index] &= ~(-1 << bits)


@inline
def _ties_are_settled(found: Words, count: int, order: Words) -> bool:
    """Write the indexes as they are. Equal starts are in order of end, so perhaps of neighbour."""
    falls = order[0] = 0
    for index in range(1, count):
        row, before = found + 4 * index, found + 4 * (index - 1)
        order[index] = index
        falls |= (row[1] == before[1]) & (row[0] < before[0])
    return falls == 0


@jit
def _write(
    ring: Ring,
    outwards: bool,
    vertex: int,
    first: int,
    found: Words,
    count: int,
    order: Words,
    out: Words,
    stride: int,
) -> None:
    """`first` is the vertex's first position."""
    neighbors, has_positions = timelines_of(ring, outwards).neighbors, ring.source_positions.count
    own, other = (out, out + stride) if outwards else (out + stride, out)
    for index in range(count):
        row = found + 4 * order[index]
        own[index], other[index] = vertex, key_of(neighbors, row[0])
        out[2 * stride + index], out[3 * stride + index] = row[1], row[2]
        if has_positions:
            out[4 * stride + index] = source_position(ring, outwards, first + row[3])


@inline
def _write_sides(
    ring: Ring,
    source: int,
    target: int,
    found: Words,
    incoming: int,
    outgoing: int,
    order: Words,
    out: Words,
) -> None:
    """In source order, a vertex's own contacts lie among those that come to it."""
    count, lesser, has_positions = incoming + outgoing, incoming, ring.source_positions.count
    if incoming:
        first = first_position(ring, False, target) if has_positions else 0
        _order(found, incoming, False, order)
        while (
            outgoing
            and lesser
            and key_of(ring.incoming.neighbors, found[4 * order[lesser - 1]]) > source
        ):
            lesser -= 1
        _write(ring, False, target, first, found, lesser, order, out, count)
        later = out + (lesser + outgoing)
        _write(ring, False, target, first, found, incoming - lesser, order + lesser, later, count)
    if outgoing:
        first, own = (
            first_position(ring, True, source) if has_positions else 0,
            found + 4 * incoming,
        )
        _order(own, outgoing, False, order)
        _write(ring, True, source, first, own, outgoing, order, out + lesser, count)


@entry
def contacts_kernel(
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
    """Leave the columns end to end at the front of `work`, which has room for thrice `capacity`.

    Return their length, or minus a capacity that is too small, or ASK_THE_RING.
    """
    window, cursor, room = new_key_window(), new_cursor(), 3 * capacity // (COLUMNS + WORK_WORDS)
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    found, order = work + COLUMNS * room, work + (COLUMNS + 4) * room
    incoming = outgoing = 0
    if by == BY_EDGE:
        plan = plan_edge(ring, source, target, window, cursor)
        if plan == ON_THE_RING:
            return ASK_THE_RING
        if plan == FROM_SOURCE:
            outgoing = _gather(ring, True, cursor, window, _ONLY, target, found, room)
        if plan == FROM_TARGET:
            incoming = _gather(ring, False, cursor, window, _ONLY, source, found, room)
    if (by == BY_TARGET or by == BY_VERTEX) and find_timeline(
        ring.incoming, target, window, cursor
    ):
        which = _ALL_BUT if by == BY_VERTEX else _ALL  # a loop is also outgoing
        incoming = _gather(ring, False, cursor, window, which, target, found, room)
    if incoming > room:
        return -capacity
    if (by == BY_SOURCE or by == BY_VERTEX) and find_timeline(
        ring.outgoing, source, window, cursor
    ):
        outgoing = _gather(
            ring, True, cursor, window, _ALL, 0, found + 4 * incoming, room - incoming
        )
    count = incoming + outgoing
    if count > room:
        return -capacity
    widest = max(ring.outgoing.form.neighbor_width, ring.incoming.form.neighbor_width)
    if bit_length(count) + widest > 63:
        return ASK_THE_RING  # a neighbour and an index must share a word to be sorted
    _write_sides(ring, source, target, found, incoming, outgoing, order, work)
    return count


@struct
class Scan:
    """The vertex that a scan has come to: its first position, number and number of contacts."""

    position: int
    stop: int  # the first position of the vertex to stop at
    number: int = 0
    contacts: int = 0
    end: int = 0  # of the last timeline that was opened


@entry
def start_scan(ring: Ring, scan: Scan) -> None:
    key = ef_get(ring.source.keys, symbol_at(ring.source, scan.position))
    scan.number = max(number_of(ring.outgoing.owners, key), 0)


@inline
def _goes_on(ring: Ring, scan: Scan) -> bool:
    if scan.number >= ring.outgoing.owners.count:
        scan.position = scan.stop
    return scan.position < scan.stop


@inline
def _open_next(ring: Ring, scan: Scan, window: KeyWindow, cursor: Cursor) -> bool:
    begin, scan.end = scan.end, offset_of(ring.outgoing, scan.number + 1)
    if not open_bytes(ring.outgoing, scan.number, begin, scan.end, cursor):
        scan.contacts = 0
        return False
    scan.contacts = cursor.count
    read_ahead(cursor)
    seek(ring.outgoing, cursor, window)
    return True


@inline
def _move_on(ring: Ring, scan: Scan) -> None:
    scan.number, scan.position = scan.number + 1, min(scan.position + scan.contacts, ring.count)


@entry
def scan_contacts_kernel(
    ring: Ring,
    scan: Scan,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    for_time: int,
    out: Words,
    room: int,
    work: Words,
) -> int:
    """Write the matches of one vertex after another, until the next one's do not fit `room`,
    which is the stride and at most 2^21, so that an index fits a word beside any neighbour.

    Return how many. `for_time`, only those of equal starts need be in source order.
    """
    window, cursor, written, order = new_key_window(), new_cursor(), 0, work + 4 * room
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    scan.end = offset_of(ring.outgoing, scan.number)
    while _goes_on(ring, scan):
        if _open_next(ring, scan, window, cursor):
            count = _gather(ring, True, cursor, window, _ALL, 0, work, room - written)
            if count > room - written:
                break
            if not (for_time and _ties_are_settled(work, count, order)):
                _order(work, count, count == cursor.count, order)
            vertex = key_of(ring.outgoing.owners, scan.number)
            _write(ring, True, vertex, scan.position, work, count, order, out + written, room)
            written += count
        _move_on(ring, scan)
    return written


@entry
def scan_edges_kernel(
    ring: Ring,
    scan: Scan,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    pairs: Words,
    room: int,
) -> int:
    """The same for distinct edges, as pairs of keys, and with any `room`."""
    window, cursor, written = new_key_window(), new_cursor(), 0
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    scan.end = offset_of(ring.outgoing, scan.number)
    while _goes_on(ring, scan):
        if _open_next(ring, scan, window, cursor):
            into = pairs + 2 * written
            count = write_neighbors(ring.outgoing, cursor, window, into, room - written)
            if count < 0:
                break
            vertex = key_of(ring.outgoing.owners, scan.number)
            for index in range(count - 1, -1, -1):
                into[2 * index + 1], into[2 * index] = into[index], vertex
            written += count
        _move_on(ring, scan)
    return written
