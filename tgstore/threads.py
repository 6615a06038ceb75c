"""Work beside the caller, on threads that end with it.

No pool outlives a call, and numba's own threading is not used, so a process may fork at any time.
A ThreadPoolExecutor refuses all work once the main thread has returned, although an application's
other threads and its exit handlers may still be running.
"""

import operator
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from itertools import islice
from typing import Any, Self, TypeVar

from tgstore.paging import states
from tgstore.resources import usable_cores

T = TypeVar("T")

_FEWEST_ROWS = 256  # for a thread to be worth starting
_CHUNKS_FOR_A_THREAD = 16


class Threads:
    """Each task gets a thread; where the system gives none, the caller runs it at once."""

    def __init__(self) -> None:
        self._started: list[threading.Thread] = []

    def submit(self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(task(*arguments))
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=run, name="tgstore")
        try:
            thread.start()
        except RuntimeError:
            run()
        self._started = [each for each in (*self._started, thread) if each.is_alive()]
        return future

    def join(self) -> None:
        for thread in self._started:
            thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.join()


def check_threads(threads: int | None) -> None:
    if threads is not None and operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all cores, not {threads}")


def threads_for(shares: int, threads: int | None) -> int:
    """How many to use for so many shares of work; `None` means one for each core."""
    check_threads(threads)
    # One pass over all the work fetches its pages together, and Ctrl-C waits for no other thread.
    if threads is None and states.flags() & states.REMOTE:
        return 1
    return 1 if shares < 2 else min(shares, int(threads or usable_cores()))


def each(task: Callable[[Any], T], items: Sequence[Any], threads: int | None) -> list[T]:
    """`map`, for items that are each worth a thread."""
    shares = spread(lambda some: [task(item) for item in items[some]], len(items), threads, 1)
    return [result for share in shares for result in share]


def in_turn(task: Callable[[Any], T], items: Iterable[Any], threads: int | None) -> Iterator[T]:
    """The same for any number of items, of which each thread holds the results of a few."""
    items, at_once = iter(items), 4 * threads_for(sys.maxsize, threads)
    while some := list(islice(items, at_once)):
        yield from each(task, some, threads)


def across_and_within(sizes: Sequence[int], threads: int) -> tuple[int, int]:
    """Threads share out some items, unless one is so large that they had better share that."""
    return (1, threads) if 2 * threads * max(sizes) > sum(sizes) else (threads, 1)


def spread(
    task: Callable[[slice], T], count: int, threads: int | None = None, fewest: int = _FEWEST_ROWS
) -> list[T]:
    """Run `task` on consecutive slices of `count` rows."""
    threads = threads_for(count // fewest, threads)
    if threads <= 1:
        return [task(slice(0, count))]
    size = max(count // (threads * _CHUNKS_FOR_A_THREAD), fewest)
    waiting = deque(range(0, count, size))
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while (first := _take(waiting)) is not None:
                results[first // size] = task(slice(first, min(first + size, count)))
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    # This thread is already running on a core, so it takes a share.
    with Threads() as pool:
        others = [pool.submit(work) for _ in range(threads - 1)]
        work()
    for other in others:
        other.result()
    return results


def _take(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
