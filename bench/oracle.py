"""The queries by brute force, for contacts that end after they start."""

import numpy as np

from bench.shapes import Columns


class Oracle:
    def __init__(self, columns: Columns) -> None:
        self._source, self._target, self._start, self._end = columns

    def _active(self, time: int) -> np.ndarray:
        return (self._start <= time) & (time < self._end)

    def _edges(self, matches: np.ndarray) -> np.ndarray:
        return np.unique(np.column_stack([self._source[matches], self._target[matches]]), axis=0)

    def out_neighbors(self, source: int, time: int) -> np.ndarray:
        return np.unique(self._target[(self._source == source) & self._active(time)])

    def in_neighbors(self, target: int, time: int) -> np.ndarray:
        return np.unique(self._source[(self._target == target) & self._active(time)])

    def has_edge(self, source: int, target: int, time: int) -> bool:
        return target in self.out_neighbors(source, time)

    def activated(self, time: int) -> np.ndarray:
        return self._edges(self._start == time)

    def deactivated(self, time: int) -> np.ndarray:
        return self._edges(self._end == time)

    def snapshot(self, time: int) -> np.ndarray:
        return self._edges(self._active(time))
