"""One pass over the outgoing timelines that deals a window's contacts into buckets of time."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, entry, jit, struct
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    prefetch,
    shift_right,
    trailing_zeros,
    unsigned_min,
    wrapping_subtract,
)
from tgstore.kernels.timelines.planner import end_of
from tgstore.kernels.window import set_key_window
from tgstore.succinct.packed import packed_get
from tgstore.timelines.cursor import (
    key_of,
    new_cursor,
    new_key_window,
    next_block,
    open_timeline,
    read_ahead,
    seek,
)
from tgstore.timelines.rows import matching_rows, neighbor_at, new_row, place_at, read_starts

_MOST_MOVES = 24


@struct
class Buckets:
    """A start's bucket is `(start - least) >> shift`, up to `last`.

    A row is `width` words: start, the input row if it is kept, source, target, end, and the source
    position if there are attributes.
    """

    frozen = True
    least: int
    shift: int
    last: int
    width: int


@jit
def _move_back(row: Words, width: int, tied: int) -> bool:
    """A timeline has equal starts in order of end. Put a row among the `tied` before it by target.

    False if that is too far.
    """
    for _ in range(min(tied, _MOST_MOVES)):
        before = row + -width
        if before[2] <= row[2]:
            return True
        for column in range(2, width):
            before[column], row[column] = row[column], before[column]
        row = before
    return tied <= _MOST_MOVES


@entry
def deal_kernel(
    ring: Ring,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    buckets: Buckets,
    places: Words,
    stops: Words,
    unsettled: Bytes,
    out: Words,
) -> None:
    """Write each match at its bucket's place, unless that has reached its stop, and move it on.

    Unless rows are kept, equal starts are left in source order, or else the bucket is `unsettled`.
    """
    timelines, window, cursor, starts = ring.outgoing, new_key_window(), new_cursor(), new_row()
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    least, shift, last, width = buckets.least, buckets.shift, buckets.last, buckets.width
    has_rows, first = int(ring.row_numbers.count > 0), 0
    for number in range(timelines.owners.count):
        if not open_timeline(timelines, number, cursor):
            continue
        read_ahead(cursor)
        seek(timelines, cursor, window)
        tied, last_start, greatest = -1, 0, 0
        while next_block(timelines, cursor, window):
            rows = matching_rows(timelines, cursor, window)
            if not rows:
                continue
            source = key_of(timelines.owners, number)
            read_starts(timelines, cursor, starts)
            while rows:
                row, rows = trailing_zeros(rows), rows & (rows - 1)
                start = starts[row]
                bucket = unsigned_min(shift_right(wrapping_subtract(start, least), shift), last)
                place = places[bucket]
                places[bucket] = place + 1
                if place >= stops[bucket]:
                    continue
                target = key_of(timelines.neighbors, neighbor_at(timelines, cursor, row))
                end, into = end_of(ring, timelines, cursor, row, start), out + place * width
                prefetch(as_bytes(into), 128)
                into[0], into[1 + has_rows], into[2 + has_rows] = start, source, target
                into[3 + has_rows] = end
                if width > 4:
                    position = min(first + place_at(timelines, cursor, row), ring.count - 1)
                    into[width - 1] = position
                    if has_rows:
                        into[1] = packed_get(ring.row_numbers, position)
                is_tied = start == last_start
                tied, last_start = (tied + 1) * is_tied, start
                if (tied > 0) & (target < greatest) & (has_rows == 0):
                    if not _move_back(into, width, tied):
                        unsettled[bucket] = 1
                else:
                    greatest = target
        first = min(first + cursor.count, ring.count)
