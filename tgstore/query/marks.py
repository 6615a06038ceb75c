"""Many contacts of a store as a bit for each source position, found on several threads.

Each thread first lists some of the contacts, and then marks those of all lists in words of its own.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from tgstore.index.store import Store
from tgstore.jit import address_of
from tgstore.kernels.marks import Plan, list_kernel, plan_kernel, tags_kernel
from tgstore.kernels.planner import BY_END, BY_TIME, SCAN_SOURCES, SWEEP_TAGS
from tgstore.kernels.sweep import ENDS, SIDES
from tgstore.query import gathering, select
from tgstore.query.decoding import END, START, to_sources
from tgstore.succinct.sorting import MOST_DIGIT_BITS, counting_pass
from tgstore.succinct.subset import add_runs, empty_words
from tgstore.threads import each, spread, threads_for
from tgstore.values.times.windows import Window

_LISTS_AT_ONCE = 128
_WORDS_FOR_A_THREAD = 1 << 14

Lister = Callable[[], np.ndarray]
"""Gives source positions, in any order."""


class Marks(NamedTuple):
    words: np.ndarray
    members: int


class ByTime:
    """The plan of a selection BY_TIME or BY_END. With three terms, the second becomes the first."""

    def __init__(self, store: Store, by: int, window: Window) -> None:
        self.store, self.plan = store, Plan()  # type: ignore[call-arg]
        keys, self._ranges = np.array(window), np.zeros(SIDES, np.int64)
        plan_kernel.run(store.ring, by, keys, self.plan, self._ranges)
        self.by = BY_END if self.plan.by_ends else BY_TIME
        self.window: Window = tuple(keys.tolist())
        self.most = min(self.plan.most, store.num_contacts)

    def sample(self, size: int) -> np.ndarray:
        """Source positions of up to `size` likely matches, from among the last to start."""
        by_ends, most = self.plan.by_ends, self.plan.most
        stop = self._ranges.item(ENDS + 1) if by_ends else self.plan.window.stop
        spaced = np.linspace(stop - most, stop - 1, min(size, most)).astype(np.int64)
        positions = to_sources(self.store, END if by_ends else START, spaced)
        return positions[self.store.seen_positions(positions)]

    def marks(self, threads: int | None) -> Marks:
        store, count = self.store, self.store.properties.contacts
        words, members = marked(count, self._listers(), threads)
        if self.plan.way == SWEEP_TAGS:

            def sweep(some: slice) -> int:
                return tags_kernel.run(store.ring, self.plan, some.start, some.stop, words)

            members = sum(spread(sweep, -(-count // 64), threads, _WORDS_FOR_A_THREAD))
        return Marks(words, members)

    def _listers(self) -> Iterable[Lister]:
        if self.plan.way == SCAN_SOURCES:
            count = self.store.properties.contacts
            step = gathering.PIECE * max(count // (self.most + 1), 1)
            for first in range(0, count, step):
                yield partial(self._of_sources, first, min(first + step, count))
            return
        for side in range(0, SIDES, 2):
            first, stop = self._ranges[side : side + 2].tolist()
            for begin in range(first, stop, gathering.PIECE):
                yield partial(self._listed, side == ENDS, begin, min(begin + gathering.PIECE, stop))

    def _listed(self, are_ends: bool, first: int, stop: int) -> np.ndarray:
        out = np.empty(stop - first, np.int64)
        return out[: list_kernel.run(self.store.ring, self.plan, are_ends, first, stop, out)]

    def _of_sources(self, first: int, stop: int) -> np.ndarray:
        return np.concatenate(list(select.scan(self.store, first, stop, self.window)))


def marked(count: int, listers: Iterable[Lister], threads: int | None) -> Marks:
    """Only the pages of the words that get a mark take memory."""
    words, members, listers = empty_words(count), 0, iter(listers)
    shift = max(count.bit_length() - MOST_DIGIT_BITS, 6)

    def grouped(lister: Lister) -> np.ndarray:
        positions = lister()
        counting_pass.run(
            positions, run := np.empty_like(positions), len(run), shift, MOST_DIGIT_BITS
        )
        return run

    while some := list(islice(listers, _LISTS_AT_ONCE)):
        members += _add(each(grouped, some, threads), (count >> shift) + 1, shift, words, threads)
    return Marks(words, members)


def _add(
    runs: list[np.ndarray], groups: int, shift: int, words: np.ndarray, threads: int | None
) -> int:
    addresses, sizes = np.array([[address_of(run), len(run)] for run in runs]).T.copy()

    def add(some: slice) -> int:
        return add_runs.run(
            addresses, sizes, len(runs), some.start << shift, some.stop << shift, words
        )

    threads = threads_for(int(sizes.sum()) // (4 * gathering.PIECE), threads)
    return sum(spread(add, groups, threads, max(groups // (2 * threads), 1)))
