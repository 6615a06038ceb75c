"""Room for kernels to work in: a small array that is reused, and larger ones on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.values.times import FOREVER

CAPACITY = 1 << 15
HELD = 1 << 18
"""About how many rows a stream holds for each thread, of all its parts together."""

idle: list[np.ndarray] = []
"""A room for each query that has ever run at the same time; `pop` and `append` are atomic.

A kernel's room has three words for each of its capacity.
"""


def with_more_room(
    store: Store,
    kernel: Callable[..., int],
    arguments: tuple[Any, ...],
    too_few: int,
    most: int = FOREVER,
) -> tuple[int, np.ndarray]:
    """Repeat a call that ran out of room, unless it is known to need more than `most`.

    Return its last result, and the words. Pages of them that stay untouched are free.
    """
    capacity, words = 0, np.empty(0, np.int64)
    with store.container.scanning():
        while -most <= too_few < 0:
            if capacity > 4 * store.properties.contacts:
                raise store.container.damaged("a query found more contacts than the store has")
            capacity = max(4 * capacity, 4 * CAPACITY, -2 * too_few - too_few // 8)
            words = np.empty(3 * capacity, np.int64)
            too_few = kernel(*arguments, words, capacity)
    return too_few, words


def run(
    store: Store,
    kernel: Callable[..., int],
    arguments: tuple[Any, ...],
    width: int = 1,
    most: int = FOREVER,
) -> np.ndarray | None:
    """The `width` words for each result that a kernel leaves at the front of its room.

    None once there are known to be more than `most`. The room and its capacity follow `arguments`.
    """
    try:
        words = room = idle.pop()
    except IndexError:
        words = room = np.empty(3 * CAPACITY, np.int64)
    count = kernel(*arguments, room, CAPACITY)
    if count < 0:
        count, words = with_more_room(store, kernel, arguments, count, most)
    found = words[: width * count].copy() if count >= 0 else None
    idle.append(room)
    return found
