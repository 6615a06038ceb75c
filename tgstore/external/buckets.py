"""The sort of `radix`, in steps that threads can share.

Each chunk is dealt into buckets by itself. A bucket's rows are then gathered from all the chunks.
"""

import threading
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tgstore.external.allocation import fresh
from tgstore.external.columns import Chunk
from tgstore.external.radix import Deal, deal_between, deal_rows, sort_buckets, work_for
from tgstore.jit import Words, address_of, entry
from tgstore.jit.dialect.intrinsics import words_at


class Dealt(NamedTuple):
    rows: np.ndarray
    firsts: np.ndarray


@entry
def _sort_gathered(
    deal: Deal,
    chunks: Words,
    count: int,
    firsts: Words,
    sizes: Words,
    buckets: int,
    rows: Words,
    work: Words,
    out: Words,
    total: int,
) -> None:
    """As `sort_buckets`. `chunks` are addresses, and `firsts` has a row of them for each bucket."""
    for bucket in range(buckets):
        into, sides = rows, firsts + bucket * count
        for chunk in range(count):
            given = words_at(chunks[chunk]) + sides[chunk] * deal.width
            words = (sides[count + chunk] - sides[chunk]) * deal.width
            for index in range(words):
                into[index] = given[index]
            into = into + words
        sort_buckets(deal, rows, sizes + bucket, 1, work, out, total)
        out = out + sizes[bucket]


class Buckets:
    """For at `most` so many rows, whose first keys lie from `least` to `greatest`."""

    def __init__(self, least: int, greatest: int, most: int, width: int, keys: int) -> None:
        self._deal = deal_between(least, greatest, most, width, keys)
        # One array gets huge pages, where one for each chunk would be slow to touch.
        self._free, self._lock = fresh((most, width)), threading.Lock()

    def deal(self, chunk: Chunk) -> Dealt:
        with self._lock:
            rows, self._free = np.split(self._free, [count := len(chunk[0])])
        if len(rows) < count:  # a damaged file may give more than it promised
            rows = np.empty((count, self._deal.width), np.int64)
        return Dealt(rows, deal_rows(self._deal, [chunk], rows))

    def sorted(self, dealt: list[Dealt], rows: int) -> Iterator[Iterator[Chunk]]:
        """In order, shares of about so many `rows`, each of which is sorted when it is read."""
        if not dealt:
            return
        firsts = np.column_stack([chunk.firsts for chunk in dealt])
        before, chunks = firsts.sum(axis=1), np.array([address_of(chunk.rows) for chunk in dealt])

        def share(first: int, stop: int, _alive: list[Dealt] = dealt) -> Iterator[Chunk]:
            deal, sizes = self._deal, np.diff(before[first : stop + 1])
            largest, total = int(sizes.max()), int(sizes.sum())
            room, out = (np.empty((deal.width, size), np.int64) for size in (largest, total))
            inputs = chunks, len(chunks), firsts[first:], sizes, len(sizes)
            _sort_gathered.run(deal, *inputs, room, work_for(largest), out, total)
            yield list(out)

        cuts = before.searchsorted(np.arange(0, before[-1], rows))
        for first, stop in pairwise(np.unique([*cuts, len(before) - 1]).tolist()):
            yield share(first, stop)
