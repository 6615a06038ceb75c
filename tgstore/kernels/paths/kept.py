"""Contacts that are kept in memory, as rows: those of a vertex that is read often.

A row matters to the labels that meet its costs `[LOW, HIGH]`. A vertex's rows can be *indexed*:
sorted by LOW, with a Fenwick tree of their greatest HIGH.
"""

from tgstore.jit import Words, entry, inline, jit

LOW, HIGH, GREATEST_HIGH, NEIGHBOR, START, END, CONTACT, ROW_WORDS = range(8)


@inline
def row_at(rows: Words, index: int) -> Words:
    return rows + ROW_WORDS * index


@inline
def _swap(row: Words, other: Words) -> None:
    for word in range(ROW_WORDS):
        row[word], other[word] = other[word], row[word]


@jit
def _sink(rows: Words, index: int, count: int) -> None:
    while 2 * index + 1 < count:
        child = 2 * index + 1
        child += child + 1 < count and row_at(rows, child + 1)[LOW] > row_at(rows, child)[LOW]
        if row_at(rows, child)[LOW] <= row_at(rows, index)[LOW]:
            return
        _swap(row_at(rows, index), row_at(rows, child))
        index = child


@inline
def _heap_sort(rows: Words, count: int) -> None:
    for index in range(count // 2 - 1, -1, -1):
        _sink(rows, index, count)
    for last in range(count - 1, 0, -1):
        _swap(rows, row_at(rows, last))
        _sink(rows, 0, last)


@entry
def index_rows(rows: Words, counts: Words, vertices: int, are_sorted: bool) -> None:
    """Those of several vertices, which lie end to end."""
    for vertex in range(vertices):
        if not are_sorted:
            _heap_sort(rows, counts[vertex])
        for stop in range(1, counts[vertex] + 1):
            greatest, below = row_at(rows, stop - 1)[HIGH], stop - 1
            while below > stop & (stop - 1):
                greatest = max(greatest, row_at(rows, below - 1)[GREATEST_HIGH])
                below &= below - 1
            row_at(rows, stop - 1)[GREATEST_HIGH] = greatest
        rows = row_at(rows, counts[vertex])


@inline
def rows_begun_by(rows: Words, count: int, cost: int) -> int:
    first = 0
    while first < count:
        middle = (first + count) >> 1
        if row_at(rows, middle)[LOW] <= cost:
            first = middle + 1
        else:
            count = middle
    return first


@inline
def last_row_reaching(rows: Words, stop: int, cost: int) -> int:
    """The last before `stop` whose HIGH is at least `cost`, or -1."""
    while stop and row_at(rows, stop - 1)[HIGH] < cost:
        stop = stop & (stop - 1) if row_at(rows, stop - 1)[GREATEST_HIGH] < cost else stop - 1
    return stop - 1
