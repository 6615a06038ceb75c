"""Many queries at once, shared among plain threads.

No pool outlives a call, and numba's own threading is not used, so a process may fork at any time.
"""

import operator
import os
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tgstore.query import answers
from tgstore.query.neighbors import has_edges_kernel, many_neighbors_kernel
from tgstore.query.store import Store

T = TypeVar("T")

_FEWEST_ROWS = 128  # for a thread to be worth starting
_PIECES_FOR_A_THREAD = 8
_ROOM = 1 << 18


def spread(task: Callable[[slice], T], count: int, threads: int | None) -> list[T]:
    """Run `task` on consecutive slices of `count` rows; `None` means a thread for each core."""
    if threads is None:
        threads = (
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        )
    elif operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all cores, not {threads}")
    threads = min(threads or 1, count // _FEWEST_ROWS)
    if threads <= 1:
        return [task(slice(0, count))]
    from concurrent.futures import ThreadPoolExecutor

    size = max(-(-count // (threads * _PIECES_FOR_A_THREAD)), _FEWEST_ROWS)
    pieces = [slice(first, min(first + size, count)) for first in range(0, count, size)]
    with ThreadPoolExecutor(threads, thread_name_prefix="tgstore") as pool:
        return list(pool.map(task, pieces))


def many_neighbors(
    store: Store,
    vertices: np.ndarray,
    known: np.ndarray,
    outwards: int,
    windows: np.ndarray,
    threads: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    kernel = many_neighbors_kernel.compiled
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
                window = tuple(windows[row].tolist())
                parts.append(answers.neighbors(store, vertices[row], outwards, window))
                sizes[row], done = len(parts[-1]), 1
            row += done
        return parts

    parts = [part for piece in spread(answer, len(vertices), threads) for part in piece]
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
    kernel, found = has_edges_kernel.compiled, known.copy()

    def answer(rows: slice) -> None:
        count = rows.stop - rows.start
        kernel(store.ring, sources[rows], targets[rows], windows[rows], count, found[rows])

    spread(answer, len(sources), threads)
    return found
