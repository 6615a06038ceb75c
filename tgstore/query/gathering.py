"""A large answer, put together in order from tasks that run on several threads.

A task leaves its rows in the processor's cache. Once the sizes of all earlier tasks are known,
whichever thread learnt that copies them to their place, so no step is left to one thread.
"""

import operator
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from tgstore.external.allocation import fresh, reuse_freed_memory, shortened
from tgstore.external.columns import Chunk, cut, in_batches, join
from tgstore.threads import each
from tgstore.values.times import FOREVER

PIECE = 1 << 15
"""About the fewest rows that are worth a task."""
_TASKS_FOR_A_THREAD = 12
_PIECES_HELD = 6
_PLAIN_SIZES = range(1 << 12, 1 << 20)

Task = Iterable[Chunk]
Copy = tuple[np.ndarray, np.ndarray]


class Work(NamedTuple):
    """Tasks do nothing until they are read. They have at `most` so many rows in all."""

    tasks: Iterable[Task]
    most: int
    threads: int


def whole(work: Work, empty: Chunk) -> Chunk:
    """Pages of the result that stay untouched are free."""
    return join(list(_filled(work, max(work.most, 1), FOREVER))) or empty


def batches(work: Work, batch_size: int) -> Iterator[Chunk]:
    """In constant memory for each thread. No two batches share memory."""
    if (size := operator.index(batch_size)) < 1:
        raise ValueError(f"batch_size must be at least 1, not {batch_size}")
    if work.threads == 1:
        return in_batches(chain.from_iterable(work.tasks), size)
    if size in _PLAIN_SIZES:
        return _filled(work, size, _PIECES_HELD * PIECE)
    return in_batches(_filled(work, PIECE, _PIECES_HELD * PIECE), size)


class _Batches:
    """Arrays of `size` rows, whose places are handed out in turn."""

    def __init__(self, size: int) -> None:
        self._size, self._free, self._made = size, 0, deque[Chunk]()

    def claim(self, chunk: Chunk) -> list[Copy]:
        copies: list[Copy] = []
        first, count = 0, len(chunk[0])
        while first < count:
            if not self._free:
                self._made.append([fresh((self._size, *c.shape[1:]), c.dtype) for c in chunk])
                self._free = self._size
            place, taken = self._size - self._free, min(self._free, count - first)
            places = cut(self._made[-1], place, place + taken)
            copies += zip(places, cut(chunk, first, first + taken), strict=True)
            first, self._free = first + taken, self._free - taken
        return copies

    def full(self) -> Iterator[Chunk]:
        while len(self._made) > (self._free > 0):
            yield self._made.popleft()

    def rest(self) -> Iterator[Chunk]:
        rows = self._size - self._free
        return ([shortened(column, rows) for column in chunk] for chunk in self._made)


def _filled(work: Work, size: int, most_held: int) -> Iterator[Chunk]:
    made, tasks = _Batches(size), map(iter, work.tasks)
    at_once = _TASKS_FOR_A_THREAD * work.threads if work.threads > 1 else 1
    while some := list(islice(tasks, at_once)):
        left = _on_threads(some, made, work.threads, most_held) if len(some) > 1 else some
        for chunk in chain.from_iterable(left):
            _copy(made.claim(chunk))
            yield from made.full()
        yield from made.full()
    yield from made.rest()


def _on_threads(
    tasks: list[Iterator[Chunk]], made: _Batches, threads: int, most: int
) -> list[Task]:
    """Place the tasks' rows, up to the first task with more than `most`. Return what is left."""
    held: dict[int, list[Chunk]] = {}
    ended: set[int] = set()
    lock, placed = threading.Lock(), 0
    reuse_freed_memory()

    def run(number: int) -> None:
        nonlocal placed
        chunks, rows, copies = [], 0, []
        for chunk in tasks[number]:
            chunks.append(chunk)
            if (rows := rows + len(chunk[0])) > most:
                break
        with lock:
            held[number] = chunks
            if rows <= most:
                ended.add(number)
            while placed in ended:
                copies += [copy for chunk in held.pop(placed) for copy in made.claim(chunk)]
                placed += 1
        _copy(copies)

    each(run, range(len(tasks)), threads)
    return [chain(held[number], tasks[number]) for number in range(placed, len(tasks))]


def _copy(copies: list[Copy]) -> None:
    for place, rows in copies:
        place[...] = rows
