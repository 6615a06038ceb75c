"""`ties="row"`: among picks with equal starts, the one of the latest input row is the newest.

Picks are first made as usual. The oldest start among them may have more contacts than were picked,
so its places are emptied and all of those contacts compete for them, in a heap with the least row
on top. Then each run of equal starts is sorted. An *item* is whatever else belongs to a pick.
"""

from tgstore.jit import Words, inline, jit


@jit
def _sink(rows: Words, items: Words, count: int, place: int, row: int, item: int) -> None:
    """Put a pick into the heap of `count`, at `place` or below."""
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += rows[min(child + 1, count - 1)] < rows[child]
        if rows[child] >= row:
            break
        rows[place], items[place] = rows[child], items[child]
        place = child
    rows[place], items[place] = row, item


@inline
def empty_oldest(starts: Words, rows: Words, count: int) -> int:
    """Empty the places of the last start; return the first of them."""
    first = count
    while first and starts[first - 1] == starts[count - 1]:
        first -= 1
        rows[first] = -1
    return first


@inline
def compete(rows: Words, items: Words, count: int, row: int, item: int) -> None:
    """For one of the `count` places that were emptied."""
    if row > rows[0]:
        _sink(rows, items, count, 0, row, item)


@jit
def order_ties(starts: Words, rows: Words, items: Words, count: int) -> None:
    first = 0
    for stop in range(1, count + 1):
        if stop == count or starts[stop] != starts[first]:
            if stop - first > 1:
                _sort_falling(rows + first, items + first, stop - first)
            first = stop


@inline
def _sort_falling(rows: Words, items: Words, count: int) -> None:
    for place in range((count >> 1) - 1, -1, -1):
        _sink(rows, items, count, place, rows[place], items[place])
    for last in range(count - 1, 0, -1):
        row, item = rows[last], items[last]
        rows[last], items[last] = rows[0], items[0]
        _sink(rows, items, last, 0, row, item)
