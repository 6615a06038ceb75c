"""Room for kernels to work in: a small array that is reused, and larger ones on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.values.times import FOREVER

CAPACITY = 1 << 15
STREAM_CAPACITY = 1 << 20

idle: list[np.ndarray] = []
"""A room for each query that has ever run at the same time; `pop` and `append` are atomic.

A kernel's room has three words for each of its capacity.
"""


def _with_more_room(
    store: Store,
    kernel: Callable[..., int],
    arguments: tuple[Any, ...],
    too_few: int,
    most: int,
) -> tuple[int, np.ndarray]:
    """Repeat a call that ran out of room, unless it is known to need more than `most`.

    Return its last result, and the words. Pages of them that stay untouched are free.
    """
    capacity, words = CAPACITY, np.empty(0, np.int64)
    with store.container.scanning():
        while -most <= too_few < 0:
            if capacity > 4 * store.properties.contacts:
                raise store.container.damaged("a query found more contacts than the store has")
            capacity = max(4 * capacity, -2 * too_few - too_few // 8)
            words = np.empty(3 * capacity, np.int64)
            too_few = kernel(*arguments, words, capacity)
    return too_few, words


def attempt(
    store: Store,
    kernel: Callable[..., int],
    arguments: tuple[Any, ...],
    width: int = 1,
    most: int = FOREVER,
) -> tuple[int, np.ndarray]:
    """A kernel's count, and the `width` words for each result that it leaves at its room's front.

    The room and its capacity follow `arguments`. Once there are known to be more than `most`, the
    count is negative. Many words are a view of a much larger array.
    """
    try:
        room = idle.pop()
    except IndexError:
        room = np.empty(3 * CAPACITY, np.int64)
    count = kernel(*arguments, room, CAPACITY)
    words = room[: width * count if count > 0 else 0].copy()
    idle.append(room)
    if count < 0:
        count, words = _with_more_room(store, kernel, arguments, count, most)
        words = words[: width * max(count, 0)]
    return count, words


def run(
    store: Store,
    kernel: Callable[..., int],
    arguments: tuple[Any, ...],
    width: int = 1,
    most: int = FOREVER,
) -> np.ndarray | None:
    """The words of an `attempt`, in an array of their own; None if there are too many."""
    count, words = attempt(store, kernel, arguments, width, most)
    return None if count < 0 else words if words.base is None else words.copy()
