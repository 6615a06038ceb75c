"""Whole point queries, from the caller's own arguments to the arrays that it gets back.

A small answer would otherwise spend most of its time in Python. A shortcut takes only plain
arguments, open parts and modest answers, and is DECLINED for all else, wrong arguments included.
The driver then takes the query, so only drivers raise errors.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, shortcut
from tgstore.jit.dialect.intrinsics import as_bytes
from tgstore.jit.dialect.objects import ABSENT, INTEGER, ROOM, TEXT, Answer, Pair, Value
from tgstore.kernels.gather import edges_kernel, rows_kernel
from tgstore.kernels.neighbors import neighbors_kernel
from tgstore.kernels.parts.merging import merge_rows, spell_labels
from tgstore.kernels.parts.neighbors import find_edge, find_neighbors
from tgstore.kernels.parts.table import (
    PART_SHIFT,
    Table,
    find_key,
    first_part,
    is_open,
    new_keys,
    next_part,
    part_bits,
    ring_of,
)
from tgstore.kernels.planner import BY_EDGE, BY_END, BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.kernels.select import by_time_kernel, by_vertex_kernel
from tgstore.kernels.timelines.contacts import ASK_THE_RING, COLUMNS, contacts_kernel
from tgstore.values.labels.front_coding import FEW
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.plain import read_window

CAPACITY = ROOM // 4
DECLINED = -1
"""Python sees a shortcut's number only if there are no arrays, so it may follow them too."""
_SPARE = 3 * CAPACITY  # where the room begins that no ring works in
_SPACE = 32


@inline
def _is_plain(table: Table, vertex: Value) -> bool:
    """A label with a space around it may have to be sought trimmed."""
    if vertex.kind != (TEXT if table.has_labels else INTEGER):
        return False
    if not (table.is_trimmed and vertex.kind == TEXT and vertex.number):
        return True
    return vertex.data[0] != _SPACE and vertex.data[vertex.number - 1] != _SPACE


@inline
def _read_window(
    table: Table, at: Value, during: Pair, throughout: Pair, is_range: int, window: Words
) -> bool:
    is_on = table.shortcut_capacity > 0
    return is_on and read_window(table.time_scales, at, during, throughout, is_range, window)


@inline
def _capacity_for_pairs(table: Table) -> int:
    """Past a few labels that are out of order, the driver is quicker, as it decodes each once."""
    return min(FEW // 2, table.shortcut_capacity) if table.has_labels else table.shortcut_capacity


@inline
def _give(answer: Answer, words: Words, arrays: int, rows: int, width: int) -> int:
    """`rows` may be negative, for no answer."""
    answer.words, answer.arrays = words, arrays * (rows >= 0)
    answer.rows, answer.width = rows, width
    return rows


@inline
def _with_labels(table: Table, answer: Answer, arrays: int) -> int:
    """Turn the keys of the first `arrays` into the graph's vertices."""
    if table.has_labels and answer.arrays:
        answer.texts, answer.text = arrays, as_bytes(answer.room + _SPARE)
        count = arrays * answer.rows * max(answer.width, 1)
        if spell_labels(table, answer.words, count, answer.text, 8 * (ROOM - _SPARE)) < 0:
            answer.arrays = 0
    return DECLINED


@shortcut
def neighbor_keys_shortcut(
    answer: Answer, ring: Ring, key: int, outwards: int, a: int, b: int, c: int, d: int, most: int
) -> int:
    """For a driver, which has a key and a `Window`. It returns what `neighbors_kernel` does."""
    count = neighbors_kernel(ring, key, outwards, a, b, c, d, answer.room, min(most, CAPACITY))
    return _give(answer, answer.room, 1, count, 0)


@inline
def _find_edges(
    ring: Ring, by: int, a: int, b: int, c: int, d: int, work: Words, capacity: int
) -> int:
    """As `by_time_kernel`, but it leaves the keys of distinct edges."""
    count, positions = by_time_kernel(ring, by, a, b, c, d, work, capacity), work + 2 * capacity
    for index in range(count):
        positions[index] = work[index]
    return edges_kernel(ring, positions, count, work) if count > 0 else count


@shortcut
def edge_keys_shortcut(
    answer: Answer, ring: Ring, by: int, a: int, b: int, c: int, d: int, most: int
) -> int:
    """The same for `by_time_kernel`."""
    count = _find_edges(ring, by, a, b, c, d, answer.room, min(most, CAPACITY))
    return _give(answer, answer.room, 1, count, 2)


@entry
def _find_neighbors(
    table: Table, vertex: Value, sides: int, at: Value, during: Pair, throughout: Pair, work: Words
) -> int:
    window = new_keys()
    if not (_is_plain(table, vertex) and _read_window(table, at, during, throughout, 0, window)):
        return DECLINED
    return find_neighbors(table, vertex, sides, window, work, table.shortcut_capacity)


@shortcut
def neighbors_shortcut(
    answer: Answer,
    table: Table,
    vertex: Value,
    sides: int,
    at: Value,
    during: Pair,
    throughout: Pair,
) -> int:
    count = _find_neighbors(table, vertex, sides, at, during, throughout, answer.room)
    _give(answer, answer.room, 1, count, 0)
    return _with_labels(table, answer, 1)


@shortcut
def degree_shortcut(
    answer: Answer,
    table: Table,
    vertex: Value,
    sides: int,
    at: Value,
    during: Pair,
    throughout: Pair,
) -> int:
    return _find_neighbors(table, vertex, sides, at, during, throughout, answer.room)


@entry
def has_edge_shortcut(
    table: Table, source: Value, target: Value, at: Value, during: Pair, throughout: Pair
) -> int:
    window = new_keys()
    if not (
        _read_window(table, at, during, throughout, 0, window)
        and _is_plain(table, source)
        and _is_plain(table, target)
    ):
        return DECLINED
    return find_edge(table, source, target, window)


@shortcut
def edges_shortcut(
    answer: Answer, table: Table, by: int, is_range: int, at: Value, during: Pair, throughout: Pair
) -> int:
    window, work = new_keys(), answer.room
    if not _read_window(table, at, during, throughout, is_range, window):
        return DECLINED
    a, b, c, d = window[0], window[1], window[2], window[3]
    if by == BY_END:  # a contact that ends in `[a, b)` starts before `b`, and ends at `a` or later
        window[0], window[2], window[3] = EARLIEST, FOREVER, a
    part, count, answers = first_part(table, window), 0, 0
    while part < table.count:
        if not is_open(table, part):
            return DECLINED
        pairs, left = work + 2 * count, _capacity_for_pairs(table) - count
        more = _find_edges(ring_of(table, part), by, a, b, c, d, pairs, left)
        if more < 0:
            return DECLINED
        for index in range(2 * more * table.keys_differ):
            pairs[index] += part_bits(table, part)
        part, count, answers = next_part(table, window, part), count + more, answers + (more > 0)
    _give(answer, work, 1, count if answers < 2 else merge_rows(table, work, count, 2, 2, ROOM), 2)
    return _with_labels(table, answer, 1)


@inline
def _find_contacts(
    ring: Ring, by: int, source: Value, target: Value, window: Words, work: Words, most: int
) -> int:
    """As `contacts_kernel` in every layout, but negative only if there are more than `most`."""
    keys, count = new_keys(), ASK_THE_RING
    if not find_key(ring, target if by == BY_TARGET else source, keys) or (
        by == BY_EDGE and not find_key(ring, target, keys + 1)
    ):
        return 0
    u, v = keys[0], keys[by == BY_EDGE]
    if not ring.directed:
        by, u, v = BY_EDGE if by == BY_EDGE else BY_VERTEX, min(u, v), max(u, v)
    a, b, c, d = window[0], window[1], window[2], window[3]
    if ring.has_timelines:
        count = contacts_kernel(ring, by, u, v, a, b, c, d, work, 4 * most)
    if count == ASK_THE_RING:
        positions = work + COLUMNS * most
        count = by_vertex_kernel(ring, by, u, v, a, b, c, d, positions, most)
        rows_kernel(ring, positions, max(count, 0), 4, work)
        for index in range(count):
            work[4 * count + index] = positions[index]
    elif not ring.source_positions.count:
        for index in range(count):
            work[4 * count + index] = 0  # it has no attributes, so any of its contacts will do
    return count


@shortcut
def contacts_shortcut(
    answer: Answer,
    table: Table,
    source: Value,
    target: Value,
    touching: Value,
    at: Value,
    during: Pair,
    throughout: Pair,
) -> int:
    """Give the columns of `contacts_kernel`, for a vertex or an edge."""
    window, columns, rows = new_keys(), answer.room, answer.room + _SPARE
    by = BY_TARGET if source.kind == ABSENT else BY_SOURCE if target.kind == ABSENT else BY_EDGE
    most = min(_capacity_for_pairs(table), table.shortcut_capacity // 4)
    if touching.kind != ABSENT:
        most *= source.kind == ABSENT and target.kind == ABSENT
        by, source, target = BY_VERTEX, touching, touching
    if not (
        most
        and _read_window(table, at, during, throughout, 0, window)
        and (by == BY_TARGET or _is_plain(table, source))
        and (by == BY_SOURCE or _is_plain(table, target))
    ):
        return DECLINED
    part, count, answers = first_part(table, window), 0, 0
    while part < table.count:
        if not is_open(table, part):
            return DECLINED
        more = _find_contacts(ring_of(table, part), by, source, target, window, columns, most)
        if more < 0 or (table.count > 1 and COLUMNS * (count + more) > ROOM - _SPARE):
            return DECLINED
        for index in range(more if table.count > 1 else 0):
            row, bits = rows + COLUMNS * (count + index), part_bits(table, part)
            row[0], row[1] = columns[index] + bits, columns[more + index] + bits
            row[2], row[3] = columns[2 * more + index], columns[3 * more + index]
            row[4] = columns[4 * more + index] | part << PART_SHIFT
        part, count, answers = next_part(table, window, part), count + more, answers + (more > 0)
    if answers > 1:
        count = merge_rows(table, rows, count, COLUMNS, 4, ROOM - _SPARE)
    for index in range(count if table.count > 1 else 0):
        for column in range(COLUMNS):
            columns[column * count + index] = rows[COLUMNS * index + column]
    _give(answer, columns, 4 + table.has_attributes, count, 0)
    return _with_labels(table, answer, 2)
