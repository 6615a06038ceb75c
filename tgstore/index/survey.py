"""Facts about the contacts that decide the store's form and, later, its query plans.

None of them depends on the order of the input or on where its chunks are cut.
"""

import math

import numpy as np

from tgstore.timelines.layout import TimelineProperties
from tgstore.values.times import EARLIEST, FOREVER, TimeType


class TimeSurvey:
    """Takes starts and ends in any order. All that it keeps are keys."""

    def __init__(self, time: TimeType) -> None:
        self._time = time
        self.first_start = self._first_end = self._shortest = FOREVER
        self._last_start = self.last_end = EARLIEST
        self._longest = 0
        self._lengths_are_exact = True

    def add(self, start: np.ndarray, end: np.ndarray) -> None:
        self.first_start = min(self.first_start, int(start.min()))
        self._last_start = max(self._last_start, int(start.max()))
        self._first_end = min(self._first_end, int(end.min()))
        self.last_end = max(self.last_end, int(end.max()))
        lengths = self._lengths(start, end)
        self._shortest = min(self._shortest, int(lengths.min()))
        self._longest = max(self._longest, min(int(lengths.max()), FOREVER))

    def _lengths(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        if self._time.kind != "float":
            return (end - start).view(np.uint64)
        starts, ends = self._time.from_keys(start), self._time.from_keys(end)
        with np.errstate(all="ignore"):
            lengths = np.nan_to_num(ends - starts, nan=np.inf, posinf=np.inf)
            self._lengths_are_exact &= bool((starts + lengths == ends).all())
        return self._time.to_keys(lengths)

    @property
    def ending(self) -> str:
        if self._shortest >= self._longest and self.longest < FOREVER and self._lengths_are_exact:
            return "same-length"
        return "same-end" if self._first_end == self.last_end else "stored"

    @property
    def longest(self) -> int:
        """A length that takes every start to its end or beyond."""
        if self.last_end == FOREVER:
            return FOREVER
        # A difference of floats may have been rounded down; the next float up is safe.
        return min(self._longest + (not self._lengths_are_exact), FOREVER)

    @property
    def tag_end_bits(self) -> int:
        """Where contacts are short, a start says nearly all, so it gets the whole tag."""
        if self.ending != "stored":
            return 0
        keys = [self.first_start, self._last_start, self.longest]
        first, last, longest = (
            self._time.from_keys(np.array(keys)).tolist() if self._time.kind == "float" else keys
        )
        return 0 if longest * 16 <= last - first else 4


class EdgeSurvey:
    """Takes contacts in sorted order."""

    def __init__(self) -> None:
        self.edges = 0
        self.ends_rise = True
        self._last: tuple[int, int, int] | None = None

    def add(self, source: np.ndarray, target: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return for each whether it ends before the contact before it, on the same edge."""
        same = (source[1:] == source[:-1]) & (target[1:] == target[:-1])
        falls = np.append(False, same & (end[1:] < end[:-1]))
        self.edges += len(source) - int(np.count_nonzero(same))
        if self._last is not None and self._last[:2] == (source[0], target[0]):
            self.edges -= 1
            falls[0] = int(end[0]) < self._last[2]
        self._last = int(source[-1]), int(target[-1]), int(end[-1])
        self.ends_rise = self.ends_rise and not falls.any()
        return falls


class TimelineSurvey:
    """Takes contacts in any order."""

    def __init__(self) -> None:
        self._contacts = self._step = 0
        self._least = self._first = FOREVER
        self._greatest = self._latest = EARLIEST

    def add(
        self, source: np.ndarray, target: np.ndarray, start: np.ndarray, end: np.ndarray
    ) -> None:
        self._contacts += len(source)
        self._least = min(self._least, int(source.min()), int(target.min()))
        self._greatest = max(self._greatest, int(source.max()), int(target.max()))
        self._add_times(start)
        self._add_times(end if end.max() < FOREVER else end[end < FOREVER])

    def _add_times(self, times: np.ndarray) -> None:
        if not len(times):
            return
        first = int(times.min())
        if self._step != 1:
            rises = (times - first).view(np.uint64)
            apart = first - self._first if self._first < FOREVER else 0
            step = math.gcd(self._step, apart, int(rises.max()))
            while step > 1 and (left := int((rises % np.uint64(step)).max())):
                step = math.gcd(step, left)
            self._step = step
        self._first, self._latest = min(self._first, first), max(self._latest, int(times.max()))

    def decide(self) -> TimelineProperties:
        step = self._step if 0 < self._step <= FOREVER else 1
        width = (max(self._latest - self._first, 0) // step + 1).bit_length()
        # Where keys lie far apart, numbering them all would waste more than symbols cost.
        if not 0 <= self._greatest - self._least < 2 * self._contacts:
            return TimelineProperties(step, width, 0, 0)
        return TimelineProperties(step, width, self._least, self._greatest - self._least + 1)
