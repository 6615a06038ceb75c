"""Whole contacts in source order: those of a vertex or an edge.

The result is five columns, `stride` apart: source, target, start, end and source position.
"""

from tgstore.index.ring import SAME_LENGTH, Ring
from tgstore.jit import Words, entry, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import popcount, trailing_zeros
from tgstore.kernels.lengths import implied_end
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.kernels.timelines.planner import (
    FROM_SOURCE,
    FROM_TARGET,
    ON_THE_RING,
    find_timeline,
    first_position,
    plan_edge,
    source_position,
    timelines_of,
)
from tgstore.kernels.window import set_key_window
from tgstore.succinct.bits import bit_length
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    key_of,
    new_cursor,
    new_key_window,
    next_block,
    number_of,
)
from tgstore.timelines.layout import BLOCK
from tgstore.timelines.rows import (
    all_rows,
    fresh_index,
    is_inside,
    new_row,
    read_fields,
    read_fresh_times,
    rows_in_window,
    rows_of,
    seen_rows,
)
from tgstore.values.times import EARLIEST

ASK_THE_RING = EARLIEST
COLUMNS = 5
OWNER, NEIGHBOR, START, END, PLACE = range(COLUMNS)
"""The words of a contact as it is found."""
WORK_WORDS = COLUMNS + 2
"""For each contact: those, and two to sort."""

_ALL, _ONLY, _ALL_BUT = range(3)

_new_one = words_on_stack(1)


@inline
def gather(
    ring: Ring,
    outwards: bool,
    cursor: Cursor,
    window: KeyWindow,
    listed: Words,
    length: int,
    takes_others: bool,
    first_place: int,
    found: Words,
    room: int,
) -> int:
    """Write the matches whose neighbours are `listed`, or else all others. Both are numbers.

    Return how many, or more than `room` if they do not fit.
    """
    timelines, count = timelines_of(ring, outwards), 0
    starts, ends, neighbors, ranks = new_row(), new_row(), new_row(), new_row()
    owner, last = key_of(timelines.owners, cursor.number), cursor.count - 1
    while next_block(timelines, cursor, window):
        read_fields(cursor, cursor.neighbors, timelines.form.neighbor_width, neighbors)
        rows = 0
        for index in range(length):
            rows |= rows_of(cursor, neighbors, listed[index])
        rows ^= all_rows(cursor) * takes_others
        if not rows:
            continue
        read_fresh_times(timelines, cursor, True, starts, ends)
        if outwards:
            read_fields(cursor, cursor.ranks, cursor.rank_width, ranks)
        if not is_inside(cursor, window):
            rows &= rows_in_window(cursor, window, starts, ends)
        rows = seen_rows(timelines, cursor, rows)
        if count + popcount(rows) > room:
            return room + 1
        while rows:
            row, into = trailing_zeros(rows), found + COLUMNS * count
            into[OWNER], into[NEIGHBOR], fresh = owner, neighbors[row], fresh_index(cursor, row)
            into[START], into[END] = starts[fresh], ends[fresh]
            place = ranks[row] if outwards else cursor.block * BLOCK + row
            into[PLACE] = first_place + min(place, last)
            count, rows = count + 1, rows & (rows - 1)
    for index in range(count if ring.ending == SAME_LENGTH else 0):
        found[COLUMNS * index + END] = implied_end(ring, found[COLUMNS * index + START])
    return count


@inline
def gather_all(
    ring: Ring, cursor: Cursor, window: KeyWindow, first_place: int, found: Words, room: int
) -> int:
    """The same for all the matches in an outgoing timeline."""
    return gather(ring, True, cursor, window, _new_one(), 0, True, first_place, found, room)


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
    """The same for those whose neighbour is `which` `vertex`."""
    listed, length = _new_one(), int(which != _ALL)
    if length:
        listed[0] = number_of(timelines_of(ring, outwards).neighbors, vertex)
    return gather(ring, outwards, cursor, window, listed, length, which != _ONLY, 0, found, room)


@inline
def order_by(word: int, found: Words, count: int, order: Words) -> None:
    """Write the indexes of what was found, in stable order of one of its words."""
    bits = bit_length(count)
    for index in range(count):
        order[index] = found[COLUMNS * index + word] << bits | index
    sort_positions(order, count, order + count)
    for index in range(count):
        order[index] &= ~(-1 << bits)


@jit
def write_columns(
    ring: Ring,
    outwards: bool,
    first: int,
    found: Words,
    count: int,
    order: Words,
    out: Words,
    stride: int,
) -> None:
    """Places count from the position `first`."""
    neighbors, has_positions = timelines_of(ring, outwards).neighbors, ring.source_positions.count
    own, other = (out, out + stride) if outwards else (out + stride, out)
    for index in range(count):
        row = found + COLUMNS * order[index]
        own[index], other[index] = row[OWNER], key_of(neighbors, row[NEIGHBOR])
        out[2 * stride + index], out[3 * stride + index] = row[START], row[END]
        if has_positions:
            out[4 * stride + index] = source_position(ring, outwards, first + row[PLACE])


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
        sources = found + NEIGHBOR
        order_by(NEIGHBOR, found, incoming, order)
        while (
            outgoing
            and lesser
            and key_of(ring.incoming.neighbors, sources[COLUMNS * order[lesser - 1]]) > source
        ):
            lesser -= 1
        write_columns(ring, False, first, found, lesser, order, out, count)
        later = out + (lesser + outgoing)
        write_columns(ring, False, first, found, incoming - lesser, order + lesser, later, count)
    if outgoing:
        first = first_position(ring, True, source) if has_positions else 0
        own = found + COLUMNS * incoming
        order_by(NEIGHBOR, own, outgoing, order)
        write_columns(ring, True, first, own, outgoing, order, out + lesser, count)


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
    found, order = work + COLUMNS * room, work + 2 * COLUMNS * room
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
            ring, True, cursor, window, _ALL, 0, found + COLUMNS * incoming, room - incoming
        )
    count = incoming + outgoing
    if count > room:
        return -capacity
    widest = max(ring.outgoing.form.neighbor_width, ring.incoming.form.neighbor_width)
    if bit_length(count) + widest > 63:
        return ASK_THE_RING  # a neighbour and an index must share a word to be sorted
    _write_sides(ring, source, target, found, incoming, outgoing, order, work)
    return count
