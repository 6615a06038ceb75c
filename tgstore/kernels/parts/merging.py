"""Making one answer of those of several parts. Labels are compared by their bytes."""

from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, struct
from tgstore.jit.dialect.intrinsics import as_bytes, choose, unsigned_below
from tgstore.kernels.gather import drop_repeats
from tgstore.kernels.parts.table import PART_SHIFT, WITHIN_PART, Table, is_open, ring_of
from tgstore.values.labels.front_coding import DAMAGED, FEW, NO_ROOM, common_prefix, decode_labels


@struct
class Rows:
    """Rows of `width` cells, ordered by the first `keys`. The first `labels` of those go by their
    `text`, where each begins as `edges` tell. With no `keys`, what is sorted is its own key."""

    cells: Words
    width: int
    keys: int
    labels: int
    text: Bytes
    edges: Words


_new_rows = on_stack(Rows)


@entry
def spell_labels(table: Table, keys: Words, count: int, text: Bytes, room: int) -> int:
    """Write the labels of `keys` end to end, and replace each key by where its label ends.

    Return the size, or NO_ROOM or DAMAGED.
    """
    first = size = 0
    while first < count:
        part, stop = keys[first] >> PART_SHIFT, first
        if not (unsigned_below(part, table.count) and is_open(table, part)):
            return DAMAGED
        while stop < min(count, first + FEW) and keys[stop] >> PART_SHIFT == part:
            keys[stop] &= WITHIN_PART
            stop += 1
        labels, run = ring_of(table, part).labels, keys + first
        more = decode_labels(labels, run, stop - first, run, text + size, room - size)
        if more < 0:
            return more
        for index in range(first, stop if size else 0):
            keys[index] += size
        first, size = stop, size + more
    return size


@jit
def _compare_labels(rows: Rows, one: int, other: int) -> int:
    edges = rows.edges
    a, b = rows.text + edges[one], rows.text + edges[other]
    a_length, b_length = edges[one + 1] - edges[one], edges[other + 1] - edges[other]
    same = common_prefix(a, b, min(a_length, b_length))
    return a[same] - b[same] if same < min(a_length, b_length) else a_length - b_length


@inline
def _compare(rows: Rows, one: int, other: int) -> int:
    for column in range(rows.labels):
        difference = _compare_labels(rows, one * rows.labels + column, other * rows.labels + column)
        if difference:
            return difference
    a, b = rows.cells + one * rows.width, rows.cells + other * rows.width
    for column in range(rows.labels, rows.keys):
        if a[column] != b[column]:
            return 1 if a[column] > b[column] else -1
    return 0


@inline
def _follows(rows: Rows, one: int, other: int) -> bool:
    return _compare(rows, one, other) > 0 if rows.keys else one > other


@inline
def _end_of_run(rows: Rows, items: Words, first: int, count: int) -> int:
    stop = min(first + 1, count)
    while stop < count and not _follows(rows, items[stop - 1], items[stop]):
        stop += 1
    return stop


@inline
def _sort(rows: Rows, items: Words, count: int, spare: Words) -> None:
    """A stable merge sort, which takes the sorted runs as it finds them."""
    is_sorted = False
    while not is_sorted:
        first = 0
        while first < count:
            middle = _end_of_run(rows, items, first, count)
            stop = _end_of_run(rows, items, middle, count)
            for index in range(first, middle):
                spare[index] = items[index]
            left, right = first, middle
            while left < middle and right < stop:
                takes_right = _follows(rows, spare[left], items[right])
                items[left + right - middle] = choose(takes_right, items[right], spare[left])
                left, right = left + 1 - takes_right, right + takes_right
            for index in range(left, middle):
                items[index + stop - middle] = spare[index]
            is_sorted, first = first == 0, stop
        is_sorted = is_sorted or not count


@jit
def _order(table: Table, rows: Rows, count: int, work: Words, room: int) -> int:
    """Leave the numbers of the rows, in order, at the front of `work`; or return a fault."""
    labels, taken = rows.labels, (2 + rows.labels) * count + 1
    if taken > room:
        return NO_ROOM
    rows.edges, rows.text = work + 2 * count, as_bytes(work + taken)
    rows.edges[0] = 0
    for row in range(count):
        work[row] = row
        for column in range(labels):
            rows.edges[1 + row * labels + column] = rows.cells[row * rows.width + column]
    size = spell_labels(table, rows.edges + 1, labels * count, rows.text, 8 * (room - taken))
    if size >= 0:
        _sort(rows, work, count, work + count)
    return size


@entry
def merge_rows(table: Table, cells: Words, count: int, width: int, keys: int, room: int) -> int:
    """Sort rows in place by their first `keys` cells, of which up to two are vertices. If there is
    no other cell, drop repeats. `cells` has `room` words in all.

    Return how many rows are left; negative for too little room, or for damage.
    """
    rows, work, room = _new_rows(), cells + count * width, room - count * width
    rows.cells, rows.width, rows.keys, rows.labels = cells, width, keys, 0
    if room < count * (width + 1):
        return NO_ROOM
    if width == 1 and not table.keys_differ:
        rows.keys = 0
        _sort(rows, cells, count, work)
        return drop_repeats(cells, count)
    rows.labels, order, kept = min(keys, 2) * table.keys_differ, work + count * width, 0
    fault = _order(table, rows, count, order, room - count * width)
    if fault < 0:
        return fault
    for index in range(count):
        if keys < width or not index or _compare(rows, order[index - 1], order[index]):
            for column in range(width):
                work[kept * width + column] = cells[order[index] * width + column]
            kept += 1
    for index in range(kept * width):
        cells[index] = work[index]
    return kept


@entry
def rank_labels(table: Table, keys: Words, count: int, ranks: Words, work: Words, room: int) -> int:
    """Write the rank of each key's label among them all; or return NO_ROOM or DAMAGED."""
    rows, rank = _new_rows(), 0
    rows.cells, rows.width, rows.keys, rows.labels = keys, 1, 1, 1
    fault = _order(table, rows, count, work, room)
    for index in range(count if fault >= 0 else 0):
        rank += index > 0 and _compare_labels(rows, work[index - 1], work[index]) != 0
        ranks[work[index]] = rank
    return fault
