"""Sampling: from the last part back, each offers its own sample for a row, and the best are kept.

For "recent" the best are the newest, and a row that is full passes over the parts that have nothing
newer. For "uniform", what a row holds and what it is offered are both uniform samples, so it is
enough to draw how many to keep of each.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import as_bytes
from tgstore.jit.dialect.objects import Value
from tgstore.kernels.draws import Batch, Request, new_batch_of_seeds, next_below, stream_of
from tgstore.kernels.parts.merging import merge_rows
from tgstore.kernels.parts.table import (
    PART_SHIFT,
    START_BEFORE,
    START_FROM,
    WITHIN_PART,
    Table,
    find_key,
    last_part,
    part_bits,
    previous_part,
    read_asked,
    ring_of,
)
from tgstore.kernels.picks import end_of_pick, ring_sample_kernel, ring_words
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET
from tgstore.kernels.select import count_kernel
from tgstore.kernels.timelines.sample_rows import end_of_entry
from tgstore.kernels.timelines.sampling import timeline_sample_kernel, timeline_words
from tgstore.values.labels.front_coding import NO_ROOM
from tgstore.values.times import EARLIEST, FOREVER

_NONE = -1


@struct
class _Rounds:
    """The rows of a call, on their way through the parts. All are counted from its first."""

    vertex: Value  # of the row in hand
    has_room: int
    spare: Words
    capacity: int
    waiting: Words  # for each part, the first row that waits for it
    behind: Words  # for each row, the next that waits for the same part
    windows: Words  # each a whole `Window`, which narrows once its row is full
    among: Words  # how many contacts each row's picks were drawn from
    held: Batch
    offered: Batch


_new_rounds = on_stack(_Rounds)
_new_word = words_on_stack(1)


def sample_words(table: Table, request: Request, rows: int, width: int, capacity: int) -> int:
    """The size of the work array for so many rows."""
    for_rounds = table.count + rows * (12 + 5 * width) if table.count > 1 else 0
    for_a_ring = max(timeline_words(request.wanted, rows), ring_words(request.wanted, rows))
    return for_rounds + for_a_ring + 2 * capacity


@inline
def _sample_ring(
    ring: Ring, request: Request, batch: Batch, first: int, stop: int, work: Words, capacity: int
) -> int:
    if ring.has_timelines:
        return timeline_sample_kernel(ring, request, batch, first, stop, work, capacity)
    return ring_sample_kernel(ring, request, batch, first, stop, work, capacity)


@inline
def _copy(source: Batch, cell: int, bits: int, part: int, target: Batch, place: int) -> None:
    target.neighbors[place], target.starts[place] = (
        source.neighbors[cell] + bits,
        source.starts[cell],
    )
    target.references[place] = source.references[cell] | part << PART_SHIFT
    if target.has_rows:
        target.rows[place] = source.rows[cell]


@jit
def _describe(table: Table, vertex: Value, picks: Batch, cell: int, part: int, out: Words) -> int:
    """Write a pick's source and target as keys of its part, and return its end."""
    ring, reference = ring_of(table, part), picks.references[cell] & WITHIN_PART
    leaves, key = reference & 1, _new_word()
    find_key(ring, vertex, key)
    out[1 - leaves], out[leaves] = key[0] | part_bits(table, part), picks.neighbors[cell]
    out[leaves] |= part_bits(table, part)
    if ring.has_timelines:
        return end_of_entry(ring, key[0], reference, picks.starts[cell])
    return end_of_pick(ring, reference, picks.starts[cell])


@jit
def _wins_tie(table: Table, rounds: _Rounds, part: int, cell: int, other: int) -> bool:
    """Whether an offered pick is newer than a held one of equal start, in one store's order."""
    pairs, held = rounds.spare, rounds.held
    if rounds.capacity < 6:
        rounds.has_room = False
        return False
    end = _describe(table, rounds.vertex, rounds.offered, cell, part, pairs)
    part = held.references[other] >> PART_SHIFT
    other_end = _describe(table, rounds.vertex, held, other, part, pairs + 3)
    if end != other_end:
        return end > other_end
    pairs[2], pairs[5] = 0, 1
    rounds.has_room &= merge_rows(table, pairs, 2, 3, 2, rounds.capacity) != NO_ROOM
    return pairs[2] == 1


@inline
def _merge(table: Table, request: Request, rounds: _Rounds, part: int, at: int, row: int) -> None:
    """Put the offer `at` into its row, in place, from the oldest pick up."""
    held, offered, bits = rounds.held, rounds.offered, part_bits(table, part)
    first, first_offered = row * held.width, at * held.width
    last, cell = first + held.counts[row] - 1, first_offered + offered.counts[at] - 1
    while cell >= first_offered:
        place, is_newer = last + 1 + cell - first_offered, False
        if last >= first and offered.starts[cell] >= held.starts[last]:
            is_newer = offered.starts[cell] > held.starts[last] or (
                offered.rows[cell] > held.rows[last]
                if request.ties_by_row
                else _wins_tie(table, rounds, part, cell, last)
            )
        if place < first + request.wanted:
            if is_newer:
                _copy(held, last, 0, 0, held, place)
            else:
                _copy(offered, cell, bits, part, held, place)
        last, cell = last - is_newer, cell - 1 + is_newer
    held.counts[row] = min(held.counts[row] + offered.counts[at], request.wanted)


@jit
def _thin(picks: Batch, row: int, wanted: int, stream: Words) -> None:
    """Keep any `wanted` of a row's picks."""
    first, count, kept = row * picks.width, picks.counts[row], 0
    for index in range(count):
        if next_below(stream, count - index) < wanted - kept:
            _copy(picks, first + index, 0, 0, picks, first + kept)
            kept += 1
    picks.counts[row] = kept


@jit
def _count(ring: Ring, request: Request, vertex: int, since: int, before: int) -> int:
    sides, count = request.outwards + request.inwards, 0
    for turn in range(2 * sides - 1):  # a loop is on both sides, and counts once
        by = BY_EDGE if turn == 2 else BY_TARGET if turn or not request.outwards else BY_SOURCE
        found = count_kernel(ring, by, vertex, vertex, since, before, EARLIEST, EARLIEST)
        count += -found if turn == 2 else found
    return count


@jit
def _share_out(ring: Ring, request: Request, rounds: _Rounds, at: int, row: int) -> None:
    """Thin what a row holds and its offer, until together they are a uniform sample."""
    offered, wanted, stream = rounds.offered, request.wanted, _new_word()
    before, more, window = rounds.among[row], offered.counts[at], offered.windows + 2 * at
    if more == wanted:
        more = max(_count(ring, request, offered.vertices[at], window[0], window[1]), more)
    rounds.among[row], kept = before + more, 0
    if before and more and before + more > wanted:
        stream[0] = stream_of(request, ~offered.streams[at])
        for drawn in range(wanted):
            kept += next_below(stream, before + more - drawn) < before - kept
        _thin(rounds.held, row, kept, stream)
        _thin(offered, at, wanted - kept, stream)


@inline
def _wait(rounds: _Rounds, row: int, part: int) -> None:
    if part != _NONE:
        rounds.behind[row], rounds.waiting[part] = rounds.waiting[part], row


@inline
def _lay_out(
    table: Table, rounds: _Rounds, out: Batch, first: int, count: int, work: Words
) -> None:
    held, offered, cells = rounds.held, rounds.offered, count * out.width
    held.width = offered.width = out.width
    held.has_rows = offered.has_rows = out.has_rows
    offered.is_offer, offered.padding, at = True, 0, first * out.width
    held.counts, held.neighbors = out.counts + first, out.neighbors + at
    held.starts, held.rows = out.starts + at, out.rows + at
    rounds.waiting, work = work, work + table.count
    rounds.behind, rounds.among, rounds.windows = work, work + count, work + 2 * count
    offered.vertices, offered.known = work + 6 * count, as_bytes(work + 7 * count)
    offered.streams, offered.counts = work + 8 * count, work + 9 * count
    offered.windows, work = work + 10 * count, work + 12 * count
    offered.neighbors, offered.starts, offered.rows = work, work + cells, work + 2 * cells
    offered.references, held.references = work + 3 * cells, work + 4 * cells
    rounds.spare = work + 5 * cells


@inline
def _ask_part(
    table: Table, request: Request, rounds: _Rounds, part: int, keys: Words, text: Bytes, first: int
) -> None:
    """Sample the rows that wait for a part, and send each on to the next that it needs."""
    ring, held, offered = ring_of(table, part), rounds.held, rounds.offered
    row, count = rounds.waiting[part], 0
    while row != _NONE:
        window = rounds.windows + 4 * row
        read_asked(table, keys, text, first + row, rounds.vertex)
        offered.known[count] = find_key(ring, rounds.vertex, offered.vertices + count)
        offered.windows[2 * count] = window[START_FROM]
        offered.windows[2 * count + 1] = window[START_BEFORE]
        offered.streams[count] = first + row | part << PART_SHIFT
        row, count = rounds.behind[row], count + 1
    if _sample_ring(ring, request, offered, 0, count, rounds.spare, rounds.capacity) < count:
        rounds.has_room = False
    for at in range(count if rounds.has_room else 0):
        row = (offered.streams[at] & WITHIN_PART) - first
        window = rounds.windows + 4 * row
        read_asked(table, keys, text, first + row, rounds.vertex)
        if request.uniform:
            _share_out(ring, request, rounds, at, row)
        _merge(table, request, rounds, part, at, row)
        if held.counts[row] == request.wanted and not request.uniform:
            window[START_FROM] = held.starts[row * held.width + request.wanted - 1]
        _wait(rounds, row, previous_part(table, window, part))


@jit
def _sample_parts(
    table: Table,
    request: Request,
    out: Batch,
    text: Bytes,
    first: int,
    count: int,
    work: Words,
    capacity: int,
) -> bool:
    """False for too little `capacity`."""
    rounds = _new_rounds()
    _lay_out(table, rounds, out, first, count, work)
    held, rounds.capacity, rounds.has_room = rounds.held, capacity, True
    for part in range(table.count):
        rounds.waiting[part] = _NONE
    for row in range(count):
        window, asked = rounds.windows + 4 * row, out.windows + 2 * (first + row)
        window[0], window[1], window[2], window[3] = asked[0], asked[1], EARLIEST, EARLIEST
        held.counts[row] = rounds.among[row] = 0
        _wait(rounds, row, last_part(table, window) if out.known[first + row] else _NONE)
    for part in range(table.count - 1, -1, -1):
        if rounds.waiting[part] != _NONE and rounds.has_room:
            _ask_part(table, request, rounds, part, out.vertices, text, first)
    for row in range(count):
        for cell in range(row * out.width + held.counts[row], (row + 1) * out.width):
            held.neighbors[cell], held.starts[cell] = out.padding, FOREVER
            if out.has_rows:
                held.rows[cell] = -1
    return rounds.has_room != 0


@entry
def sample_kernel(
    table: Table,
    request: Request,
    keys: Words,
    known: Bytes,
    text: Bytes,
    windows: Words,
    first: int,
    stop: int,
    width: int,
    padding: int,
    counts: Words,
    neighbors: Words,
    starts: Words,
    rows: Words,
    has_rows: int,
    work: Words,
    capacity: int,
) -> int:
    """Write the rows `[first, stop)` of a sample, as `Batch` describes; return the row at which
    `capacity` was too little. `work` has `sample_words`, and every part that may match is open."""
    out = new_batch_of_seeds()
    out.vertices, out.known, out.windows, out.is_offer = keys, known, windows, False
    out.width, out.padding, out.has_rows = width, padding, has_rows
    out.counts, out.neighbors, out.starts, out.rows = counts, neighbors, starts, rows
    if table.count == 1:
        return _sample_ring(ring_of(table, 0), request, out, first, stop, work, capacity)
    is_done = _sample_parts(table, request, out, text, first, stop - first, work, capacity)
    return stop if is_done else first
