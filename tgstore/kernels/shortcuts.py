"""Whole point queries, from the caller's own arguments to the arrays that it gets back.

A small answer would otherwise spend most of its time in Python. A shortcut takes only plain
arguments and modest answers, and is DECLINED for all else, wrong arguments included. The driver
then takes the query, so only drivers raise errors.
"""

from tgstore.index.ring import SHORTCUT_CAPACITY, Ring
from tgstore.jit import Words, entry, inline, jit, shortcut, words_on_stack
from tgstore.jit.intrinsics import as_bytes
from tgstore.jit.objects import ABSENT, INTEGER, ROOM, TEXT, Answer, Pair, Value
from tgstore.kernels.gather import edges_kernel, rows_kernel
from tgstore.kernels.neighbors import has_edge_kernel, neighbors_kernel
from tgstore.kernels.planner import BY_EDGE, BY_SOURCE, BY_TARGET, BY_VERTEX
from tgstore.kernels.select import by_time_kernel, by_vertex_kernel
from tgstore.kernels.timelines.contacts import ASK_THE_RING, COLUMNS, contacts_kernel
from tgstore.timelines.cursor import KeyWindow, new_key_window
from tgstore.values.front_coding import FEW, decode_labels, find_label
from tgstore.values.plain_times import Bounds, new_bounds, read_time
from tgstore.values.times import EARLIEST, FOREVER

DECLINED = -1
_TEXT_FROM = 3 * SHORTCUT_CAPACITY  # past what a kernel works in

_new_keys = words_on_stack(2)


@inline
def _read_vertex(ring: Ring, vertex: Value, key: Words) -> bool:
    if not ring.labels.count:
        key[0] = vertex.number
        return vertex.kind == INTEGER
    key[0] = find_label(ring.labels, vertex.data, vertex.number) if vertex.kind == TEXT else -1
    return key[0] >= 0


@inline
def _read_pair(ring: Ring, pair: Pair, a: Bounds, b: Bounds) -> bool:
    return (
        read_time(ring.time_scales, ring.floats, pair.first, a)
        and read_time(ring.time_scales, ring.floats, pair.second, b)
        and a.after < b.after
    )


@inline
def _set(window: KeyWindow, start_from: int, start_before: int, sure: int, end: int) -> None:
    window.start_from, window.start_before = start_from, start_before
    window.sure_from, window.end_from = sure, end


@jit
def _read_window(
    ring: Ring, at: Value, during: Pair, throughout: Pair, is_range: int, window: KeyWindow
) -> bool:
    """As `Store.window`, or `Store.range`."""
    has_at, has_during = at.kind != ABSENT, during.first.kind != ABSENT
    a, b, given = (
        new_bounds(),
        new_bounds(),
        has_at + has_during + (throughout.first.kind != ABSENT),
    )
    if given > 1 or not ring.shortcut_capacity:
        return False
    if not given:
        _set(window, EARLIEST, FOREVER, EARLIEST, EARLIEST)
        return True
    if has_at:
        if not read_time(ring.time_scales, ring.floats, at, a):
            return False
        b.at = a.after
    elif not _read_pair(ring, during if has_during else throughout, a, b):
        return False
    if is_range:
        _set(window, a.at, b.at, EARLIEST, EARLIEST)
    elif has_at or has_during:
        _set(window, EARLIEST, b.at, a.at, a.after)
    else:
        _set(window, EARLIEST, a.after, FOREVER, b.at)
    return True


@inline
def _capacity_for_pairs(ring: Ring) -> int:
    """Past a few labels that are out of order, the driver is quicker, as it decodes each once."""
    return min(FEW // 2, ring.shortcut_capacity) if ring.labels.count else ring.shortcut_capacity


@inline
def _give(
    ring: Ring, answer: Answer, words: Words, arrays: int, texts: int, rows: int, width: int
) -> int:
    """The first `texts` of the `arrays` hold vertices."""
    if rows < 0:
        return DECLINED
    answer.texts, answer.text = 0, as_bytes(answer.room + _TEXT_FROM)
    if ring.labels.count:
        answer.texts, count = texts, texts * rows * max(width, 1)
        if (
            decode_labels(ring.labels, words, count, words, answer.text, 8 * (ROOM - _TEXT_FROM))
            < 0
        ):
            return DECLINED
    answer.words, answer.arrays, answer.rows, answer.width = words, arrays, rows, width
    return DECLINED  # which the caller sees only if a label is damaged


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
    key, window, work = _new_keys(), new_key_window(), answer.room
    if not (
        _read_window(ring, at, during, throughout, 0, window) and _read_vertex(ring, vertex, key)
    ):
        return DECLINED
    a, b, c, d = window.start_from, window.start_before, window.sure_from, window.end_from
    count = neighbors_kernel(ring, key[0], outwards, a, b, c, d, work, ring.shortcut_capacity)
    return _give(ring, answer, work, 1, 1, count, 0)


@entry
def has_edge_shortcut(
    ring: Ring, source: Value, target: Value, at: Value, during: Pair, throughout: Pair
) -> int:
    keys, window = _new_keys(), new_key_window()
    if not (
        _read_window(ring, at, during, throughout, 0, window)
        and _read_vertex(ring, source, keys)
        and _read_vertex(ring, target, keys + 1)
    ):
        return DECLINED
    a, b, c, d = window.start_from, window.start_before, window.sure_from, window.end_from
    return int(has_edge_kernel(ring, keys[0], keys[1], a, b, c, d))


@shortcut
def edges_shortcut(
    answer: Answer, ring: Ring, by: int, is_range: int, at: Value, during: Pair, throughout: Pair
) -> int:
    window, work, capacity = new_key_window(), answer.room, _capacity_for_pairs(ring)
    if not _read_window(ring, at, during, throughout, is_range, window):
        return DECLINED
    a, b, c, d = window.start_from, window.start_before, window.sure_from, window.end_from
    count = by_time_kernel(ring, by, a, b, c, d, work, capacity)
    if count > 0:
        count = edges_kernel(ring, work, count, work + capacity)
    return _give(ring, answer, work + capacity, 1, 1, count, 2)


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
    keys, window, work = _new_keys(), new_key_window(), answer.room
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
    a, b, c, d = window.start_from, window.start_before, window.sure_from, window.end_from
    most, count = min(_capacity_for_pairs(ring), ring.shortcut_capacity // 4), ASK_THE_RING
    if ring.has_timelines:
        count = contacts_kernel(ring, by, u, v, a, b, c, d, work, 4 * most)
    if count == ASK_THE_RING:
        positions = work + COLUMNS * most
        count = by_vertex_kernel(ring, by, u, v, a, b, c, d, positions, most)
        rows_kernel(ring, positions, max(count, 0), 4, work)
        for index in range(count):
            work[4 * count + index] = positions[index]
    return _give(ring, answer, work, 4 + ring.has_attributes, 2, count, 0)
