"""The matches of one source after another, in source order: whole contacts, or distinct edges."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import as_bytes, bytes_in_range, popcount
from tgstore.kernels.timelines.contacts import COLUMNS, PLACE, gather_all, order_by, write_columns
from tgstore.kernels.timelines.neighbors import write_neighbors
from tgstore.kernels.window import set_key_window
from tgstore.psi.term import symbol_at
from tgstore.succinct.elias_fano import ef_get
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    key_of,
    new_cursor,
    new_key_window,
    number_of,
    offset_of,
    open_bytes,
    prefetch_ends,
    prefetch_window,
    read_ahead,
    seek,
)

_RUN = 512  # contacts that are put in order together, while they are in the first cache
_MOST_MARKS = 1 << 13

_new_flags = words_on_stack(_MOST_MARKS // 8)
_new_marks = words_on_stack(_MOST_MARKS // 64)


@struct
class Scan:
    """The vertex that a scan has come to: its first position, number and number of contacts."""

    position: int
    stop: int  # the first position of the vertex to stop at
    number: int = 0
    contacts: int = 0
    begin: int = 0  # of the timeline to open next
    end: int = 0


@entry
def start_scan(ring: Ring, scan: Scan) -> None:
    key = ef_get(ring.source.keys, symbol_at(ring.source, scan.position))
    scan.number = max(number_of(ring.outgoing.owners, key), 0)


@inline
def _resume(ring: Ring, scan: Scan, window: KeyWindow, cursor: Cursor) -> None:
    scan.begin = offset_of(ring.outgoing, scan.number)
    scan.end = offset_of(ring.outgoing, scan.number + 1)
    _open(ring, scan, scan.number, window, cursor)


@inline
def _goes_on(ring: Ring, scan: Scan) -> bool:
    if scan.number >= ring.outgoing.owners.count:
        scan.position = scan.stop
    return scan.position < scan.stop


@inline
def _open(ring: Ring, scan: Scan, number: int, window: KeyWindow, cursor: Cursor) -> None:
    """Each timeline is prefetched two turns before it is read, and its blocks one turn before."""
    begin, end = scan.begin, scan.end
    scan.begin, scan.end = end, offset_of(ring.outgoing, number + 2)
    prefetch_ends(ring.outgoing, scan.begin, scan.end)
    if open_bytes(ring.outgoing, number, begin, end, cursor):
        read_ahead(cursor)
        seek(ring.outgoing, cursor, window)
        prefetch_window(cursor)


@inline
def _move_on(ring: Ring, scan: Scan) -> None:
    scan.number, scan.position = scan.number + 1, min(scan.position + scan.contacts, ring.count)


@inline
def _order_by_marks(found: Words, count: int, places: int, order: Words) -> None:
    """A contact comes after as many as there are marks below its place."""
    flags, marks, before, words = _new_flags(), _new_marks(), _new_marks(), (places + 63) >> 6
    # Setting bits at once would make each contact wait for the one before.
    for word in range(8 * words):
        flags[word] = 0
    for index in range(count):
        as_bytes(flags)[found[COLUMNS * index + PLACE]] = 1
    total = 0
    for word in range(words):
        marks[word] = bytes_in_range(as_bytes(flags), 64 * word, 1, 1, 1)
        before[word], total = total, total + popcount(marks[word])
    for index in range(count):
        place = found[COLUMNS * index + PLACE]
        order[before[place >> 6] + popcount(marks[place >> 6] & ~(-1 << (place & 63)))] = index


@jit
def _write_run(
    ring: Ring, first: int, places: int, found: Words, count: int, out: Words, stride: int
) -> None:
    """What was found among so many `places` from the source position `first` on."""
    order = found + COLUMNS * count
    for index in range(count):
        order[index] = 0  # damaged ranks may leave one out
    if count == places:
        for index in range(count):
            order[found[COLUMNS * index + PLACE]] = index
    elif places <= _MOST_MARKS:
        _order_by_marks(found, count, places, order)
    else:
        order_by(PLACE, found, count, order)
    write_columns(ring, True, first, found, count, order, out, stride)


@entry
def scan_contacts_kernel(
    ring: Ring,
    scan: Scan,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
    out: Words,
    room: int,
    work: Words,
) -> int:
    """Write the matches of one vertex after another, until the next one's do not fit `room`,
    which is the stride and at most 2^21, so that an index fits a word beside any place.

    Return how many.
    """
    window, cursor, ahead, written = new_key_window(), new_cursor(), new_cursor(), 0
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    _resume(ring, scan, window, ahead)
    first, places, count = scan.position, 0, 0
    while _goes_on(ring, scan):
        cursor, ahead = ahead, cursor
        _open(ring, scan, scan.number + 1, window, ahead)
        scan.contacts = cursor.count
        if cursor.count:
            if count >= _RUN or places + scan.contacts > _MOST_MARKS:
                _write_run(ring, first, places, work, count, out + written, room)
                written, first, places, count = written + count, scan.position, 0, 0
            found, left = work + COLUMNS * count, room - written - count
            more = gather_all(ring, cursor, window, places, found, left)
            if more > left:
                break
            places, count = places + scan.contacts, count + more
        _move_on(ring, scan)
    _write_run(ring, first, places, work, count, out + written, room)
    return written + count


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
    window, cursor, ahead, written = new_key_window(), new_cursor(), new_cursor(), 0
    set_key_window(ring, window, start_from, start_before, sure_from, end_from)
    _resume(ring, scan, window, ahead)
    while _goes_on(ring, scan):
        cursor, ahead = ahead, cursor
        _open(ring, scan, scan.number + 1, window, ahead)
        scan.contacts = cursor.count
        if cursor.count:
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
