"""Uncompressed NumPy arrays in RAM: the contacts in four orders. Vertices count from 0."""

import numpy as np

from bench.shapes import Columns


def offsets_of(vertices: np.ndarray, count: int) -> np.ndarray:
    """Where each vertex's contacts begin, once they are sorted by vertex."""
    return np.concatenate([[0], np.cumsum(np.bincount(vertices, minlength=count))])


def _distinct(values: np.ndarray) -> np.ndarray:
    if len(values) < 2:
        return values
    values = np.sort(values)
    return values[np.concatenate([[True], values[1:] != values[:-1]])]


def _edges(codes: np.ndarray) -> np.ndarray:
    codes = _distinct(codes)
    return np.column_stack([codes >> 32, codes & 0xFFFFFFFF])


class Adjacency:
    def __init__(self, columns: Columns) -> None:
        source, target, start, end = columns
        count = int(max(source.max(), target.max())) + 1
        by_start, by_end = np.argsort(start), np.argsort(end)
        codes = source << 32 | target

        def lists(own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, ...]:
            order = by_start[np.argsort(own[by_start], kind="stable")]
            return offsets_of(own, count), other[order], start[order], end[order]

        self._out, self._in = lists(source, target), lists(target, source)
        self._started = start[by_start], end[by_start], codes[by_start]
        self._ended = end[by_end], codes[by_end]
        self.size = sum(a.nbytes for a in self._out + self._in + self._started + self._ended)

    @staticmethod
    def _active(lists: tuple[np.ndarray, ...], vertex: int, time: int) -> np.ndarray:
        offsets, neighbors, starts, ends = lists
        first = offsets[vertex]
        stop = first + starts[first : offsets[vertex + 1]].searchsorted(time, "right")
        return neighbors[first:stop][ends[first:stop] > time]

    def out_neighbors(self, source: int, time: int) -> np.ndarray:
        return _distinct(self._active(self._out, source, time))

    def in_neighbors(self, target: int, time: int) -> np.ndarray:
        return _distinct(self._active(self._in, target, time))

    def has_edge(self, source: int, target: int, time: int) -> bool:
        return target in self._active(self._out, source, time)

    def activated(self, time: int) -> np.ndarray:
        starts, _, codes = self._started
        return _edges(codes[starts.searchsorted(time) : starts.searchsorted(time, "right")])

    def deactivated(self, time: int) -> np.ndarray:
        ends, codes = self._ended
        return _edges(codes[ends.searchsorted(time) : ends.searchsorted(time, "right")])

    def snapshot(self, time: int) -> np.ndarray:
        starts, ends, codes = self._started
        stop = starts.searchsorted(time, "right")
        return _edges(codes[:stop][ends[:stop] > time])
