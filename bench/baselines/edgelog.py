"""EdgeLog (Caro, Rodríguez, Brisaboa 2015), as section 2 of the TGCSA paper describes it.

A vertex has three compressed lists: the gaps between its targets, how many times each edge has,
and how many words those take. Each edge has a list of gaps between its times: starts and ends in
turn, or starts alone in the point and incremental forms. The reverse graph has gaps alone.
"""

import numpy as np

from bench.baselines.forms import INTERVAL, POINT, prepare
from bench.baselines.lists import SIMPLE16_LIMIT, read_list, write_list
from bench.peers.adjacency import offsets_of
from bench.shapes import Columns, kernel

# What is asked of an edge's times.
ACTIVE, STARTS, ENDS = range(3)
ANY = -1
# Columns of the vertex table, whose last row closes the counts.
LISTS_WORD, TIMES_WORD, FIRST_EDGE, REVERSE_WORD, FIRST_REVERSE_EDGE = range(5)
# Rows of the scratch array.
TARGETS, COUNTS, LENGTHS, TIMES, SOURCES = range(5)


@kernel
def _write_lists(words, word, values, offsets, rice, first_words):
    for i in range(len(offsets) - 1):
        first_words[i] = word
        word = write_list(words, word, values, offsets[i], offsets[i + 1], rice)
    first_words[-1] = word
    return word


@kernel
def _write_vertices(words, word, gaps, counts, lengths, offsets, rice, first_words):
    for i in range(len(offsets) - 1):
        first_words[i] = word
        for values in (gaps, counts, lengths):
            word = write_list(words, word, values, offsets[i], offsets[i + 1], rice)
    return word


@kernel
def _holds(gaps, count, form, question, time):
    passed = latest = 0
    while passed < count and latest + gaps[passed] <= time:
        latest += gaps[passed]
        passed += 1
    if form == INTERVAL and passed % 2 == (question == ENDS):
        return False
    return passed > 0 and (latest == time or (question == ACTIVE and form != POINT))


@kernel
def _scan(words, table, scratch, form, rice, source, only, question, time, out, found):
    """Append the source's edges that match, all or the one to `only`; return the new count."""
    targets, counts, lengths = scratch[TARGETS], scratch[COUNTS], scratch[LENGTHS]
    times = scratch[TIMES]
    degree = np.int64(table[source + 1, FIRST_EDGE]) - table[source, FIRST_EDGE]
    word = read_list(words, np.int64(table[source, LISTS_WORD]), targets, degree, rice)
    word = read_list(words, word, counts, degree, rice)
    read_list(words, word, lengths, degree, rice)
    word, target = np.int64(table[source, TIMES_WORD]), 0
    for edge in range(degree):
        target += targets[edge]
        if only == ANY or target == only:
            read_list(words, word, times, counts[edge], rice)
            if _holds(times, counts[edge], form, question, time):
                out[found, 0], out[found, 1] = source, target
                found += 1
        if only != ANY and target >= only:
            break
        word += lengths[edge]
    return found


@kernel
def _search(words, table, scratch, out, form, rice, source, target, question, time):
    """Put the matching edges in `out`; `source` and `target` may be ANY."""
    vertices, sources, found = len(table) - 1, scratch[SOURCES], np.int64(0)
    if max(source, target) >= vertices:
        return found
    reverse = source == ANY and target != ANY
    count = vertices if source == ANY else 1
    if reverse:
        count = np.int64(table[target + 1, FIRST_REVERSE_EDGE]) - table[target, FIRST_REVERSE_EDGE]
        read_list(words, np.int64(table[target, REVERSE_WORD]), sources, count, rice)
    vertex = max(source, 0)
    for i in range(count):
        vertex += sources[i] if reverse else i > 0
        found = _scan(words, table, scratch, form, rice, vertex, target, question, time, out, found)
    return found


def _gaps(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Differences within each list, whose first value stays as it is."""
    gaps = np.diff(values, prepend=0)
    firsts = offsets[offsets < len(values)]
    gaps[firsts] = values[firsts]
    return gaps


class EdgeLog:
    def __init__(self, columns: Columns) -> None:
        (source, target, start, end), self.form = prepare(columns)
        self._last = int(end.max())
        vertices = int(max(source.max(), target.max())) + 1
        self._rice = rice = max(self._last, vertices, 4 * len(source)) >= SIMPLE16_LIMIT
        firsts = np.flatnonzero(np.diff(source << 32 | target, prepend=-1))
        times, by_edge = start, np.append(firsts, len(source))
        if self.form == INTERVAL:
            times, by_edge = np.column_stack([start, end]).ravel(), 2 * by_edge
        source, target = source[firsts], target[firsts]
        by_source, by_target = offsets_of(source, vertices), offsets_of(target, vertices)

        words = np.zeros(2 * (len(times) + 4 * len(firsts)) + 2, np.uint32)
        time_words = np.zeros(len(by_edge), np.int64)
        list_words, reverse_words = np.zeros((2, vertices + 1), np.int64)
        word = _write_lists(words, 0, _gaps(times, by_edge), by_edge, rice, time_words)
        lists = _gaps(target, by_source), np.diff(by_edge), np.diff(time_words)
        word = _write_vertices(words, word, *lists, by_source, rice, list_words)
        sources = _gaps(source[np.argsort(target, kind="stable")], by_target)
        word = _write_lists(words, word, sources, by_target, rice, reverse_words)

        table = [list_words, time_words[by_source], by_source, reverse_words, by_target]
        stored = words[: word + 2].copy(), np.column_stack(table).astype(np.uint32)
        self.size = sum(array.nbytes for array in stored)
        longest = max(np.diff(offsets).max() for offsets in (by_edge, by_source, by_target))
        self._out = np.empty((len(firsts), 2), np.int64)
        self._arrays = *stored, np.empty((SOURCES + 1, longest), np.int64), self._out

    def _edges(self, source: int, target: int, question: int, time: int) -> np.ndarray:
        if question == ENDS and self.form != INTERVAL:
            if self.form != POINT and time != self._last:
                return self._out[:0]
            question, time = ACTIVE, time - 1
        if question == ACTIVE and time >= self._last:
            return self._out[:0]
        found = _search(*self._arrays, self.form, self._rice, source, target, question, time)
        return self._out[:found]

    def out_neighbors(self, source: int, time: int) -> np.ndarray:
        return self._edges(source, ANY, ACTIVE, time)[:, 1].copy()

    def in_neighbors(self, target: int, time: int) -> np.ndarray:
        return self._edges(ANY, target, ACTIVE, time)[:, 0].copy()

    def has_edge(self, source: int, target: int, time: int) -> bool:
        return len(self._edges(source, target, ACTIVE, time)) > 0

    def activated(self, time: int) -> np.ndarray:
        return self._edges(ANY, ANY, STARTS, time).copy()

    def deactivated(self, time: int) -> np.ndarray:
        return self._edges(ANY, ANY, ENDS, time).copy()

    def snapshot(self, time: int) -> np.ndarray:
        return self._edges(ANY, ANY, ACTIVE, time).copy()
