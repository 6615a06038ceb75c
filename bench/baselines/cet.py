"""CET (Caro, Rodríguez, Brisaboa 2015), as section 2 of the TGCSA paper describes it.

The changes of all edges stand in order of time, each as the interleaved bits of its source and
target, in a wavelet matrix over RRR bitmaps. An edge is active when it has changed an odd number
of times. The point and incremental forms keep activations alone.

A last bitmap gives each instant its changes in unary. Where instants outnumber changes, as they
do in a scaled-down graph, the low bits of each time are kept apart, as in Elias-Fano, so that
the empty instants do not count against CET.
"""

from collections.abc import Iterator

import numpy as np

from bench.baselines import rrr
from bench.baselines.bits import pack, read_bits
from bench.baselines.forms import INTERVAL, POINT, prepare
from bench.baselines.rrr import rank
from bench.shapes import Columns, kernel

ANY = -1
EVEN, ODD = 0, 1
# Columns of the level table, whose last row describes the bitmap of times.
FIRST_BIT, ONES_BEFORE, ZEROS = range(3)


@kernel
def _changes_before(classes, places, samples, levels, lows, low_width, bits, time):
    """How many changes precede `time`. In the bitmap, a zero closes each run of instants."""
    first_bit, ones_before = levels[-1, FIRST_BIT], levels[-1, ONES_BEFORE]
    run = max(time, 0) >> low_width
    if run >= levels[-1, ZEROS]:
        return bits - levels[-1, ZEROS]
    first = stop = 0
    for zeros in (run, run + 1):
        low, high = 0, bits
        while low < high:
            middle = (low + high) >> 1
            if middle - (rank(classes, places, samples, first_bit + middle) - ones_before) < zeros:
                low = middle + 1
            else:
                high = middle
        first, stop = stop, low - zeros
        if low_width == 0:
            return stop
    while first < stop:
        middle = (first + stop) >> 1
        if run << low_width | read_bits(lows, middle * low_width, low_width) < time:
            first = middle + 1
        else:
            stop = middle
    return first


@kernel
def _search(
    classes, places, samples, levels, lows, out, low_width, bits,
    source, target, counted_from, changed_from, before, parity,
):  # fmt: skip
    """Find the edges that change in [changed_from, before) and whose number of changes in
    [counted_from, before) has this parity. `source` and `target` may be ANY."""
    depth = len(levels) - 1
    if max(source, target) >= 1 << depth // 2:
        return 0
    timeline = classes, places, samples, levels, lows, low_width, bits
    first = _changes_before(*timeline, counted_from) if counted_from > 0 else 0
    changed = _changes_before(*timeline, changed_from) if changed_from > counted_from else first
    stop = _changes_before(*timeline, before)
    pending, found = [(0, 0, 0, first, changed, stop)], 0
    while pending:
        level, u, v, first, changed, stop = pending.pop()
        if level == depth:
            if (stop - first) % 2 == parity:
                out[found, 0], out[found, 1] = u, v
                found += 1
            continue
        first_bit, ones_before = levels[level, FIRST_BIT], levels[level, ONES_BEFORE]
        first_ones = changed_ones = rank(classes, places, samples, first_bit + first) - ones_before
        if changed > first:
            changed_ones = rank(classes, places, samples, first_bit + changed) - ones_before
        stop_ones = rank(classes, places, samples, first_bit + stop) - ones_before
        wanted = target if level % 2 else source
        bit = 1 << (depth - 1 - level) // 2
        if stop_ones > changed_ones and (wanted == ANY or wanted & bit):
            zeros = levels[level, ZEROS]
            u1, v1 = (u, v | bit) if level % 2 else (u | bit, v)
            pending.append(
                (level + 1, u1, v1, zeros + first_ones, zeros + changed_ones, zeros + stop_ones)
            )
        if stop - stop_ones > changed - changed_ones and (wanted == ANY or not wanted & bit):
            pending.append(
                (level + 1, u, v, first - first_ones, changed - changed_ones, stop - stop_ones)
            )
    return found


def _wavelet_levels(source: np.ndarray, target: np.ndarray) -> Iterator[np.ndarray]:
    codes = source << 32 | target
    for bit in reversed(range(int(max(source.max(), target.max(), 1)).bit_length())):
        for shift in (32 + bit, bit):
            ones = codes & 1 << shift != 0
            yield ones
            codes = np.concatenate([codes[~ones], codes[ones]])


class CET:
    def __init__(self, columns: Columns) -> None:
        (source, target, times, end), self.form = prepare(columns)
        self._last = int(end.max())
        self._out = np.empty((len(source), 2), np.int64)
        if self.form == INTERVAL:
            source, target = source.repeat(2), target.repeat(2)
            times = np.column_stack([times, end]).ravel()
        order = np.argsort(times, kind="stable")
        times = times[order]
        low_width = max((self._last // len(times)).bit_length() - 1, 0)
        unary = np.zeros(len(times) + (self._last >> low_width) + 1, bool)
        unary[(times >> low_width) + np.arange(len(times))] = True

        bitmaps = [*_wavelet_levels(source[order], target[order]), unary]
        ones = np.array([np.count_nonzero(bitmap) for bitmap in bitmaps])
        first_bits = np.arange(len(bitmaps)) * rrr.padded(len(times))
        zeros = [len(bitmap) for bitmap in bitmaps] - ones
        levels = np.column_stack([first_bits, np.cumsum(ones) - ones, zeros])
        stored = *rrr.compress(bitmaps), levels, pack(times, low_width)
        self.size = sum(array.nbytes for array in stored)
        self._fixed = *stored, self._out, low_width, len(unary)

    def _active(self, source: int, target: int, time: int) -> np.ndarray:
        if time >= self._last:
            return self._out[:0]
        since = time if self.form == POINT else 0
        return self._out[: _search(*self._fixed, source, target, since, since, time + 1, ODD)]

    def _changed(self, time: int, parity: int) -> np.ndarray:
        since = 0 if self.form == INTERVAL else time
        return self._out[: _search(*self._fixed, ANY, ANY, since, time, time + 1, parity)].copy()

    def out_neighbors(self, source: int, time: int) -> np.ndarray:
        return self._active(source, ANY, time)[:, 1].copy()

    def in_neighbors(self, target: int, time: int) -> np.ndarray:
        return self._active(ANY, target, time)[:, 0].copy()

    def has_edge(self, source: int, target: int, time: int) -> bool:
        return len(self._active(source, target, time)) > 0

    def activated(self, time: int) -> np.ndarray:
        return self._changed(time, ODD)

    def deactivated(self, time: int) -> np.ndarray:
        if self.form == INTERVAL:
            return self._changed(time, EVEN)
        if self.form == POINT or time == self._last:
            return self.snapshot(time - 1)
        return self._out[:0]

    def snapshot(self, time: int) -> np.ndarray:
        return self._active(ANY, ANY, time).copy()
