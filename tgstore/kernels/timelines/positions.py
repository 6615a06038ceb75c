"""The source positions of many vertices' matches, by which their attributes are found."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import trailing_zeros
from tgstore.kernels.timelines.planner import first_position, source_position, timelines_of
from tgstore.kernels.window import set_key_window
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import (
    KeyWindow,
    foresee_timeline,
    new_cursor,
    new_key_window,
    next_block,
    number_of,
    open_timeline,
    prefetch_window,
    seek,
)
from tgstore.timelines.layout import BLOCK
from tgstore.timelines.rows import matching_rows, place_at, rows_with

_MOST_MARKS = 1 << 12

_new_marks = words_on_stack(_MOST_MARKS // 64)


@inline
def _sort_places(places: Words, count: int, among: int) -> int:
    """They are distinct, and less than `among`. Return their number, which damage may lessen."""
    if among > min(_MOST_MARKS, 64 * count):
        sort_positions(places, count, places + count)
        return count
    marks, words = _new_marks(), (among + 63) >> 6
    for word in range(words):
        marks[word] = 0
    for index in range(count):
        marks[places[index] >> 6] |= 1 << (places[index] & 63)
    count = 0
    for word in range(words):
        marked = marks[word]
        while marked:
            places[count] = 64 * word + trailing_zeros(marked)
            count, marked = count + 1, marked & (marked - 1)
    return count


@jit
def _write_side(
    ring: Ring,
    outwards: bool,
    vertex: int,
    with_loops: bool,
    in_order: bool,
    window: KeyWindow,
    out: Words,
    room: int,
) -> int:
    """Return how many, or more than `room` if they may not fit."""
    timelines, cursor, count = timelines_of(ring, outwards), new_cursor(), 0
    if open_timeline(timelines, number_of(timelines.owners, vertex), cursor):
        seek(timelines, cursor, window)
        prefetch_window(cursor)
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        if rows and not with_loops:
            rows &= ~rows_with(timelines, cursor, number_of(timelines.neighbors, vertex))
        if count + BLOCK > room:
            return room + 1
        while rows:
            out[count] = place_at(timelines, cursor, trailing_zeros(rows))
            count, rows = count + 1, rows & (rows - 1)
    if in_order:
        count = _sort_places(out, count, cursor.count)
    if count and ring.source_positions.count:
        first = first_position(ring, outwards, vertex)
        for index in range(count):
            out[index] = source_position(ring, outwards, first + out[index])
    return count


@entry
def positions_kernel(
    ring: Ring,
    outwards: int,
    inwards: int,
    vertices: Words,
    count: int,
    times: Words,
    in_order: int,
    cuts: Words,
    out: Words,
    room: int,
) -> int:
    """Write those of one vertex after another while they fit, and in `cuts` where each begins and
    the last ends. Return how many vertices that is. `out` has twice `room` words.

    In a store without attributes, only their number is right.
    """
    window, written = new_key_window(), 0
    set_key_window(ring, window, times[0], times[1], times[2], times[3])
    cuts[0] = 0
    for index in range(count):
        vertex, own, left, found = vertices[index], out + written, room - written, 0
        timelines = timelines_of(ring, outwards != 0)
        foresee_timeline(
            timelines, number_of(timelines.owners, vertices[min(index + 2, count - 1)])
        )
        if outwards:
            found = _write_side(
                ring, True, vertex, True, in_order != 0 and not inwards, window, own, left
            )
        if inwards and found <= left:
            found += _write_side(
                ring, False, vertex, not outwards, False, window, own + found, left - found
            )
        if found > left:
            return index
        if in_order and inwards:
            sort_positions(own, found, own + found)
        written = cuts[index + 1] = written + found
    return count
