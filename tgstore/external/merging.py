"""Merging sorted streams of chunks, a round at a time. The caller sorts each round."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, Column, chunk_bytes, cut, join

Key = tuple[Any, ...]


def merge_streams(
    streams: Sequence[Iterable[Chunk]],
    keys: int,
    share: int,
    distinct: bool = False,
    spell: Callable[[Key], Key] | None = None,
) -> Iterator[list[Chunk]]:
    """Yield chunks, none empty, whose rows sort before all that follow by their first `keys`.

    About `share` bytes of each stream are in hand. Of equal rows those of an earlier stream come no
    later; if each stream is `distinct`, they come together. Keys compare as `spell` gives them.
    """
    cursors = [_Cursor(stream, keys, share, spell) for stream in streams]
    while cursors := [cursor for cursor in cursors if cursor.refill()]:
        # No row that is still unread sorts before the least of the last rows in hand.
        limits = [(cursor.key(-1), at) for at, cursor in enumerate(cursors) if cursor.has_more]
        last, limiting = min(limits, default=(None, 0))
        ready = [cursor.take(last, distinct or at <= limiting) for at, cursor in enumerate(cursors)]
        yield [chunk for chunk in ready if len(chunk[0])]


class _Cursor:
    """The rows of one stream that are read but not yet merged."""

    def __init__(
        self, stream: Iterable[Chunk], keys: int, share: int, spell: Callable[[Key], Key] | None
    ) -> None:
        self._unread, self._keys, self._share, self._spell = iter(stream), keys, share, spell
        self._chunk: Chunk = [np.empty(0)]
        self.has_more = True

    def refill(self) -> bool:
        held = [self._chunk] if len(self._chunk[0]) else []
        size = sum(map(chunk_bytes, held))
        if 2 * size <= self._share:
            while self.has_more and (size < self._share or not held):
                if (chunk := next(self._unread, None)) is None:
                    self.has_more = False
                elif len(chunk[0]):
                    held.append(chunk)
                    size += chunk_bytes(chunk)
            self._chunk = join(held) or self._chunk
        return bool(held)

    def key(self, row: int) -> Key:
        key = tuple(_value(column, row) for column in self._chunk[: self._keys])
        return self._spell(key) if self._spell else key

    def take(self, last: Key | None, inclusive: bool) -> Chunk:
        """The rows up to `last`; all of them for None."""
        count = len(self._chunk[0]) if last is None else self._rows_up_to(last, inclusive)
        taken, self._chunk = cut(self._chunk, 0, count), cut(self._chunk, count)
        return taken

    def _rows_up_to(self, last: Key, inclusive: bool) -> int:
        first = self._chunk[0]
        low, high = 0, len(first)
        if self.key(-1) < last or (inclusive and self.key(-1) == last):
            return high  # even if a damaged stream is out of order, so every round takes some
        if isinstance(first, np.ndarray) and not self._spell:
            low, high = int(first.searchsorted(last[0])), int(first.searchsorted(last[0], "right"))
            if self._keys == 1:
                return high if inclusive else low
        search = bisect_right if inclusive else bisect_left
        return search(range(len(first)), last, low, high, key=self.key)


def _value(column: Column, row: int) -> Any:
    # Python orders strings by code point, which is the order of their UTF-8 bytes in Arrow.
    return column.item(row) if isinstance(column, np.ndarray) else column[row].as_py()
