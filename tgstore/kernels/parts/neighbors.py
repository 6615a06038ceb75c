"""Neighbours and single edges, one query at a time or many.

Each gives up at a part that is not open yet, and leaves that query to its driver.
"""

from tgstore.jit import Bytes, Words, entry, inline, on_stack
from tgstore.jit.dialect.objects import Value
from tgstore.kernels.neighbors import has_edge_kernel, neighbors_kernel
from tgstore.kernels.parts.merging import merge_rows
from tgstore.kernels.parts.table import (
    Table,
    find_key,
    first_part,
    is_open,
    new_keys,
    next_part,
    part_bits,
    read_asked,
    ring_of,
)
from tgstore.kernels.timelines.planner import timelines_of
from tgstore.timelines.cursor import foresee_offset, foresee_timeline, number_of

INWARDS, OUTWARDS, BOTH_WAYS = 1, 2, 3
"""The sides of a vertex, as bits."""
GAVE_UP = -1

_new_vertex = on_stack(Value)


@inline
def find_neighbors(
    table: Table, vertex: Value, sides: int, window: Words, work: Words, capacity: int
) -> int:
    """Leave sorted, distinct keys at the front of `work`, which has room for thrice `capacity`.

    Return their number, or GAVE_UP.
    """
    a, b, c, d = window[0], window[1], window[2], window[3]
    sides = sides if table.directed else OUTWARDS  # which then gives both
    key, part, count, answers = new_keys(), first_part(table, window), 0, 0
    while part < table.count:
        if not is_open(table, part):
            return GAVE_UP
        ring = ring_of(table, part)
        for outwards in range(2 if find_key(ring, vertex, key) else 0):
            if sides >> outwards & 1:
                found = work + count
                more = neighbors_kernel(ring, key[0], outwards, a, b, c, d, found, capacity - count)
                if more < 0:
                    return GAVE_UP
                for index in range(more if table.keys_differ else 0):
                    found[index] += part_bits(table, part)
                count, answers = count + more, answers + (more > 0)
        part = next_part(table, window, part)
    return (
        count if answers < 2 else max(merge_rows(table, work, count, 1, 1, 3 * capacity), GAVE_UP)
    )


@inline
def find_edge(table: Table, source: Value, target: Value, window: Words) -> int:
    """1 if the edge has a matching contact, 0 if not, or GAVE_UP."""
    a, b, c, d = window[0], window[1], window[2], window[3]
    keys, part = new_keys(), first_part(table, window)
    while part < table.count:
        if not is_open(table, part):
            return GAVE_UP
        ring = ring_of(table, part)
        if (
            find_key(ring, source, keys)
            and find_key(ring, target, keys + 1)
            and has_edge_kernel(ring, keys[0], keys[1], a, b, c, d)
        ):
            return 1
        part = next_part(table, window, part)
    return 0


@inline
def _foresee(
    table: Table, sides: int, keys: Words, windows: Words, step: int, row: int, stop: int
) -> None:
    """Start the cache misses of a batch's coming rows, so that they overlap this row's work."""
    for ahead in range(2, 0 if table.keys_differ else min(5, stop - row), 2):
        part = first_part(table, windows + step * (row + ahead))
        if part < table.count and is_open(table, part) and ring_of(table, part).has_timelines:
            timelines = timelines_of(ring_of(table, part), sides != INWARDS)
            number = number_of(timelines.owners, keys[row + ahead])
            if ahead == 2:
                foresee_timeline(timelines, number)
            else:
                foresee_offset(timelines, number)


@entry
def many_neighbors_kernel(
    table: Table,
    keys: Words,
    known: Bytes,
    text: Bytes,
    windows: Words,
    step: int,
    first: int,
    stop: int,
    sides: int,
    sizes: Words,
    work: Words,
    room: int,
) -> int:
    """Write the answers of the rows `[first, stop)` end to end; return the row it gave up at.

    Their windows lie `step` words apart.
    """
    vertex = _new_vertex()
    for row in range(first, stop):
        size = 0
        _foresee(table, sides, keys, windows, step, row, stop)
        if known[row]:
            read_asked(table, keys, text, row, vertex)
            size = find_neighbors(table, vertex, sides, windows + step * row, work, room // 3)
        if size == GAVE_UP:
            return row
        sizes[row] = size
        work, room = work + size, room - size
    return stop


@entry
def has_edges_kernel(
    table: Table,
    sources: Words,
    source_text: Bytes,
    targets: Words,
    target_text: Bytes,
    windows: Words,
    first: int,
    stop: int,
    answers: Bytes,
) -> int:
    """The same for edges. Rows whose answer is already False are left so."""
    source, target = _new_vertex(), _new_vertex()
    for row in range(first, stop):
        _foresee(table, OUTWARDS, sources, windows, 4, row, stop)
        if answers[row]:
            read_asked(table, sources, source_text, row, source)
            read_asked(table, targets, target_text, row, target)
            found = find_edge(table, source, target, windows + 4 * row)
            if found == GAVE_UP:
                return row
            answers[row] = found
    return stop
