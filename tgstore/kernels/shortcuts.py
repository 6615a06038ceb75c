"""Whole point queries, from the caller's own arguments to the arrays that it gets back.

A small answer would otherwise spend most of its time in Python. A shortcut takes only plain
arguments and modest answers, and is DECLINED for all else, wrong arguments included. The driver
then takes the query, so only drivers raise errors.
"""

from tgstore.index.ring import SHORTCUT_CAPACITY, Ring
from tgstore.jit import Words, entry, inline, shortcut, words_on_stack
from tgstore.jit.dialect.intrinsics import as_bytes
from tgstore.jit.dialect.objects import ABSENT, INTEGER, ROOM, TEXT, Answer, Pair, Value
from tgstore.kernels.gather import edges_kernel, rows_kernel
from tgstore.kernels.neighbors import has_edge_kernel, neighbors_kernel
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.kernels.select import by_time_kernel, by_vertex_kernel
from tgstore.kernels.timelines.contacts import ASK_THE_RING, COLUMNS, contacts_kernel
from tgstore.values.labels.front_coding import FEW, decode_labels, find_label
from tgstore.values.times.plain import read_window

DECLINED = -1
"""Python sees a shortcut's number only if there are no arrays, so it may follow them too."""
_TEXT_FROM = 3 * SHORTCUT_CAPACITY  # past what a kernel works in

_new_keys = words_on_stack(4)


@inline
def _read_vertex(ring: Ring, vertex: Value, key: Words) -> bool:
    if not ring.has_labels:
        key[0] = vertex.number
        return vertex.kind == INTEGER
    key[0] = find_label(ring.labels, vertex.data, vertex.number) if vertex.kind == TEXT else -1
    return key[0] >= 0


@inline
def _read_window(
    ring: Ring, at: Value, during: Pair, throughout: Pair, is_range: int, window: Words
) -> bool:
    is_open = ring.shortcut_capacity > 0
    return is_open and read_window(ring.time_scales, at, during, throughout, is_range, window)


@inline
def _capacity_for_pairs(ring: Ring) -> int:
    """Past a few labels that are out of order, the driver is quicker, as it decodes each once."""
    return min(FEW // 2, ring.shortcut_capacity) if ring.has_labels else ring.shortcut_capacity


@inline
def _give(answer: Answer, words: Words, arrays: int, rows: int, width: int) -> int:
    """`rows` may be minus a capacity that was too small."""
    answer.words, answer.arrays = words, arrays * (rows >= 0)
    answer.rows, answer.width = rows, width
    return rows


@inline
def _with_labels(ring: Ring, answer: Answer, arrays: int) -> int:
    """Turn the keys of the first `arrays` into the store's vertices."""
    if ring.has_labels and answer.arrays:
        answer.texts, answer.text = arrays, as_bytes(answer.room + _TEXT_FROM)
        keys, count = answer.words, arrays * answer.rows * max(answer.width, 1)
        if decode_labels(ring.labels, keys, count, keys, answer.text, 8 * (ROOM - _TEXT_FROM)) < 0:
            answer.arrays = 0
    return DECLINED


@shortcut
def neighbor_keys_shortcut(
    answer: Answer, ring: Ring, vertex: int, outwards: int, a: int, b: int, c: int, d: int
) -> int:
    """For a driver, which has a key and a `Window`. It returns what `neighbors_kernel` does."""
    work, capacity = answer.room, ring.shortcut_capacity
    count = neighbors_kernel(ring, vertex, outwards, a, b, c, d, work, capacity)
    return _give(answer, work, 1, count, 0)


@inline
def _give_edges(
    answer: Answer, ring: Ring, by: int, a: int, b: int, c: int, d: int, capacity: int
) -> int:
    work = answer.room
    count = by_time_kernel(ring, by, a, b, c, d, work, capacity)
    if count > 0:
        count = edges_kernel(ring, work, count, work + capacity)
    return _give(answer, work + capacity, 1, count, 2)


@shortcut
def edge_keys_shortcut(answer: Answer, ring: Ring, by: int, a: int, b: int, c: int, d: int) -> int:
    """The same for `by_time_kernel`."""
    return _give_edges(answer, ring, by, a, b, c, d, ring.shortcut_capacity)


@shortcut
def neighbors_shortcut(
    answer: Answer,
    ring: Ring,
    vertex: Value,
    outwards: int,
    at: Value,
    during: Pair,
    throughout: Pair,
) -> int:
    key, window, work = _new_keys(), _new_keys(), answer.room
    if not (
        _read_window(ring, at, during, throughout, 0, window) and _read_vertex(ring, vertex, key)
    ):
        return DECLINED
    a, b, c, d = window[0], window[1], window[2], window[3]
    count = neighbors_kernel(ring, key[0], outwards, a, b, c, d, work, ring.shortcut_capacity)
    _give(answer, work, 1, count, 0)
    return _with_labels(ring, answer, 1)


@entry
def has_edge_shortcut(
    ring: Ring, source: Value, target: Value, at: Value, during: Pair, throughout: Pair
) -> int:
    keys, window = _new_keys(), _new_keys()
    if not (
        _read_window(ring, at, during, throughout, 0, window)
        and _read_vertex(ring, source, keys)
        and _read_vertex(ring, target, keys + 1)
    ):
        return DECLINED
    a, b, c, d = window[0], window[1], window[2], window[3]
    return int(has_edge_kernel(ring, keys[0], keys[1], a, b, c, d))


@shortcut
def edges_shortcut(
    answer: Answer, ring: Ring, by: int, is_range: int, at: Value, during: Pair, throughout: Pair
) -> int:
    window = _new_keys()
    if not _read_window(ring, at, during, throughout, is_range, window):
        return DECLINED
    a, b, c, d = window[0], window[1], window[2], window[3]
    _give_edges(answer, ring, by, a, b, c, d, _capacity_for_pairs(ring))
    return _with_labels(ring, answer, 1)


@shortcut
def contacts_shortcut(
    answer: Answer,
    ring: Ring,
    source: Value,
    target: Value,
    at: Value,
    during: Pair,
    throughout: Pair,
) -> int:
    """Give the columns of `contacts_kernel`, for a vertex or an edge."""
    keys, window, work = _new_keys(), _new_keys(), answer.room
    by = BY_TARGET if source.kind == ABSENT else BY_SOURCE if target.kind == ABSENT else BY_EDGE
    if not (
        _read_window(ring, at, during, throughout, 0, window)
        and _read_vertex(ring, target if by == BY_TARGET else source, keys)
        and (by != BY_EDGE or _read_vertex(ring, target, keys + 1))
    ):
        return DECLINED
    u, v = keys[0], keys[by == BY_EDGE]
    if not ring.directed:
        by, u, v = BY_EDGE if by == BY_EDGE else BY_VERTEX, min(u, v), max(u, v)
    a, b, c, d = window[0], window[1], window[2], window[3]
    most, count = min(_capacity_for_pairs(ring), ring.shortcut_capacity // 4), ASK_THE_RING
    if not most:
        return DECLINED
    if ring.has_timelines:
        count = contacts_kernel(ring, by, u, v, a, b, c, d, work, 4 * most)
    if count == ASK_THE_RING:
        positions = work + COLUMNS * most
        count = by_vertex_kernel(ring, by, u, v, a, b, c, d, positions, most)
        rows_kernel(ring, positions, max(count, 0), 4, work)
        for index in range(count):
            work[4 * count + index] = positions[index]
    _give(answer, work, 4 + ring.has_attributes, count, 0)
    return _with_labels(ring, answer, 2)
