"""Room for kernels to work in: a small array that is reused, and larger ones on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.values.times import FOREVER

CAPACITY = 1 << 15
STREAM_CAPACITY = 1 << 20
READY = 64


class Work:
    """A kernel's room has three words for each of its `capacity`.

    The slices for results below READY are made beforehand, as making one shows in a query's time.
    """

    __slots__ = ("buffer", "capacity", "first_pairs", "first_words", "pairs", "words")

    def __init__(self, words: np.ndarray | None = None) -> None:
        self.words = np.empty(3 * CAPACITY, np.int64) if words is None else words
        self.buffer: Any = self.words.data  # quicker to pass than an array
        self.capacity = len(self.words) // 3
        self.pairs = self.words[self.capacity :].reshape(-1, 2)
        self.first_words = [self.words[:count] for count in range(READY)]
        self.first_pairs = [self.pairs[:count] for count in range(READY)]


idle: list[Work] = []
"""One for each query that has ever run at the same time; `pop` and `append` are atomic."""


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
    capacity, words = CAPACITY, np.empty(0, np.int64)
    with store.container.scanning():
        while -most <= too_few < 0:
            if capacity > 4 * store.properties.contacts:
                raise store.container.damaged("a query found more contacts than the store has")
            capacity = max(4 * capacity, -2 * too_few - too_few // 8)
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
        work = idle.pop()
    except IndexError:
        work = Work()
    count, words = kernel(*arguments, work.buffer, work.capacity), work.words
    if count < 0:
        count, words = with_more_room(store, kernel, arguments, count, most)
    found = words[: width * count].copy() if count >= 0 else None
    idle.append(work)
    return found
