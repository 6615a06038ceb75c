"""Neighbours, single edges and counts."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import popcount, trailing_zeros
from tgstore.kernels.gather import drop_repeats
from tgstore.kernels.timelines.planner import FROM_SOURCE, timelines_of
from tgstore.succinct.sorting import sort_positions
from tgstore.timelines.cursor import Cursor, KeyWindow, Timelines, key_of, next_block, number_of
from tgstore.timelines.layout import BLOCK
from tgstore.timelines.rows import matching_rows, neighbor_at, place_at, rows_with

_MOST_PLACES = 2048

_new_places = words_on_stack(_MOST_PLACES)
_new_marks = words_on_stack(_MOST_PLACES // 64)


@inline
def _in_source_order(timelines: Timelines, cursor: Cursor, window: KeyWindow, out: Words) -> int:
    """A source's positions are in order of target, so putting each in its place sorts them."""
    places, marks, words = _new_places(), _new_marks(), (cursor.count + 63) >> 6
    for word in range(words):
        marks[word] = 0
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        while rows:
            place = place_at(timelines, cursor, trailing_zeros(rows))
            places[place] = neighbor_at(timelines, cursor, trailing_zeros(rows))
            marks[place >> 6] |= 1 << (place & 63)
            rows &= rows - 1
    count, last = 0, -1
    for word in range(words):
        marked = marks[word]
        while marked:
            neighbor = out[count] = places[64 * word + trailing_zeros(marked)]
            count, last = count + (neighbor != last), neighbor
            marked ^= 1 << trailing_zeros(marked)
    return count


@inline
def _sorted(timelines: Timelines, cursor: Cursor, window: KeyWindow, out: Words, room: int) -> int:
    count = 0
    while next_block(timelines, cursor, window):
        rows = matching_rows(timelines, cursor, window)
        if count + popcount(rows) > room:
            return -count - BLOCK
        while rows:
            out[count] = neighbor_at(timelines, cursor, trailing_zeros(rows))
            count, rows = count + 1, rows & (rows - 1)
    sort_positions(out, count, out + room)
    return drop_repeats(out, count)


@entry
def write_neighbors(
    timelines: Timelines, cursor: Cursor, window: KeyWindow, out: Words, room: int
) -> int:
    """Write the sorted, distinct keys of the matching neighbours. `out` has twice `room` words.

    Return their number, or minus a room that is too small.
    """
    if timelines.form.has_ranks and cursor.count <= min(room, _MOST_PLACES):
        count = _in_source_order(timelines, cursor, window, out)
    else:
        count = _sorted(timelines, cursor, window, out, room)
    for index in range(count):
        out[index] = key_of(timelines.neighbors, out[index])
    return count


@jit
def count_matches(timelines: Timelines, cursor: Cursor, window: KeyWindow) -> int:
    count = 0
    while next_block(timelines, cursor, window):
        count += popcount(matching_rows(timelines, cursor, window))
    return count


@jit
def count_on_edge(
    ring: Ring, plan: int, source: int, target: int, cursor: Cursor, window: KeyWindow, enough: int
) -> int:
    """Count an edge's matches in the timeline that `plan_edge` chose, up to about `enough`."""
    timelines, count = timelines_of(ring, plan == FROM_SOURCE), 0
    neighbor = number_of(timelines.neighbors, target if plan == FROM_SOURCE else source)
    while count < enough and next_block(timelines, cursor, window):
        rows = rows_with(timelines, cursor, neighbor)
        if rows:
            count += popcount(rows & matching_rows(timelines, cursor, window))
    return count
