"""The queries by brute force."""

import numpy as np

from bench.shapes import Columns


class Oracle:
    """A time is an instant, or the two ends of a window."""

    def __init__(self, columns: Columns) -> None:
        self._source, self._target, self._start, self._end = columns

    def _active(self, first: int, stop: int | None = None) -> np.ndarray:
        last_active = np.maximum(self._start, self._end - 1)
        return (self._start <= (first if stop is None else stop - 1)) & (first <= last_active)

    def _edges(self, matches: np.ndarray) -> np.ndarray:
        return np.unique(np.column_stack([self._source[matches], self._target[matches]]), axis=0)

    def out_neighbors(self, source: int, *time: int) -> np.ndarray:
        return np.unique(self._target[(self._source == source) & self._active(*time)])

    def in_neighbors(self, target: int, *time: int) -> np.ndarray:
        return np.unique(self._source[(self._target == target) & self._active(*time)])

    def has_edge(self, source: int, target: int, *time: int) -> bool:
        return target in self.out_neighbors(source, *time)

    def activated(self, time: int) -> np.ndarray:
        return self._edges(self._start == time)

    def deactivated(self, time: int) -> np.ndarray:
        return self._edges(self._end == time)

    def snapshot(self, *time: int) -> np.ndarray:
        return self._edges(self._active(*time))

    def contacts(self, source: int, time: int) -> np.ndarray:
        matches = (self._source == source) & self._active(time)
        return np.column_stack([self._target[matches], self._start[matches], self._end[matches]])
