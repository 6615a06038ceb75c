"""Many queries at once, shared among plain threads.

No pool outlives a call, and numba's own threading is not used, so a process may fork at any time.
"""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from tgstore.resources import usable_cores
from tgstore.threads import Threads

T = TypeVar("T")

_FEWEST_ROWS = 256  # for a thread to be worth starting
_CHUNKS_FOR_A_THREAD = 16


def spread(
    task: Callable[[slice], T], count: int, threads: int | None = None, fewest: int = _FEWEST_ROWS
) -> list[T]:
    """Run `task` on consecutive slices of `count` rows; `None` means a thread for each core."""
    if threads is None:
        threads = usable_cores()
    elif operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all cores, not {threads}")
    threads = min(threads, count // fewest)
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
