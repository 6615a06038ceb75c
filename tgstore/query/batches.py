"""Many queries at once, shared among plain threads.

No pool outlives a call, and numba's own threading is not used, so a process may fork at any time.
"""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.neighbors import has_edges_kernel, many_neighbors_kernel
from tgstore.query.neighbors import neighbors
from tgstore.resources import usable_cores
from tgstore.threads import Threads

T = TypeVar("T")

_FEWEST_ROWS = 256  # for a thread to be worth starting
_CHUNKS_FOR_A_THREAD = 16
_ROOM = 1 << 16


def spread(
    task: Callable[[slice], T], count: int, threads: int | None, fewest: int = _FEWEST_ROWS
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


def many_neighbors(
    store: Store,
    vertices: np.ndarray,
    known: np.ndarray,
    outwards: int,
    windows: np.ndarray,
    threads: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    kernel = many_neighbors_kernel.run
    offsets = np.zeros(len(vertices) + 1, np.int64)
    sizes = offsets[1:]

    def answer(rows: slice) -> list[np.ndarray]:
        parts, row, work = [], rows.start, np.empty(_ROOM, np.int64)
        while row < rows.stop:
            inputs = vertices[row:], known[row:], windows[row:], rows.stop - row
            done = kernel(store.ring, *inputs, outwards, sizes[row:], work, _ROOM)
            if done:
                parts.append(work[: sizes[row : row + done].sum()].copy())
            else:
                parts.append(neighbors(store, vertices[row], outwards, *windows[row]))
                sizes[row], done = len(parts[-1]), 1
            row += done
        return parts

    parts = [part for chunk in spread(answer, len(vertices), threads) for part in chunk]
    np.cumsum(sizes, out=sizes)
    return offsets, np.concatenate(parts) if parts else np.empty(0, np.int64)


def has_edges(
    store: Store,
    sources: np.ndarray,
    targets: np.ndarray,
    known: np.ndarray,
    windows: np.ndarray,
    threads: int | None,
) -> np.ndarray:
    kernel, found = has_edges_kernel.run, known.copy()

    def answer(rows: slice) -> None:
        count = rows.stop - rows.start
        kernel(store.ring, sources[rows], targets[rows], windows[rows], count, found[rows])

    spread(answer, len(sources), threads)
    return found
