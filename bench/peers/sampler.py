"""The common practice in temporal graph learning: a Python loop over time-sorted lists in RAM."""

from typing import NamedTuple

import numpy as np

from bench.peers.adjacency import offsets_of
from bench.shapes import Columns


class Sample(NamedTuple):
    neighbors: np.ndarray
    times: np.ndarray
    counts: np.ndarray


class LoopSampler:
    def __init__(self, columns: Columns, direction: str) -> None:
        own, other, start, _ = columns
        if direction == "in":
            own, other = other, own
        elif direction == "both":
            apart = own != other
            own, other = np.append(own, other[apart]), np.append(other, own[apart])
            start = np.append(start, start[apart])
        order = np.lexsort((start, own))
        cuts = offsets_of(own, int(other.max()) + 1)[1:-1]
        self._neighbors, self._times = np.split(other[order], cuts), np.split(start[order], cuts)
        self._rng = np.random.default_rng(0)

    def sample(self, vertices: np.ndarray, before: np.ndarray, k: int, strategy: str) -> Sample:
        """Newest first. "uniform" draws with replacement, which is the cheaper way."""
        neighbors, times = np.full((2, len(vertices), k), -1)
        counts = np.zeros(len(vertices), np.int64)
        shares = np.sort(self._rng.random(times.shape))[:, ::-1] if strategy == "uniform" else None
        real = np.flatnonzero(vertices >= 0)
        for row, vertex, limit in zip(
            real.tolist(), vertices[real].tolist(), before[real].tolist(), strict=True
        ):
            starts = self._times[vertex]
            stop = int(starts.searchsorted(limit))
            if not stop:
                continue
            if stop <= k:
                picks = slice(stop - 1, None, -1)
            elif shares is None:
                picks = slice(stop - 1, stop - 1 - k, -1)
            else:
                picks = (shares[row] * stop).astype(np.int64)
            counts[row] = count = min(stop, k)
            neighbors[row, :count] = self._neighbors[vertex][picks]
            times[row, :count] = starts[picks]
        return Sample(neighbors, times, counts)

    def sample_hops(
        self, vertices: np.ndarray, before: np.ndarray, fanouts: list[int], strategy: str
    ) -> list[Sample]:
        """Each hop samples before the times of the last. Its padding costs no turn of the loop."""
        hops = []
        for k in fanouts:
            hops.append(hop := self.sample(vertices, before, k, strategy))
            vertices, before = hop.neighbors.ravel(), hop.times.ravel()
        return hops
