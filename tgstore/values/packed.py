"""Integers of one width side by side, least significant bit first, in NumPy alone."""

import numpy as np

GROUP = 64
"""Packed runs of a multiple of this many values can be joined end to end."""

WIDEST = 57  # so that one unaligned word holds any value


def packed_size(count: int, width: int) -> int:
    return (count * width + 7) // 8


def pack(values: np.ndarray, width: int) -> np.ndarray:
    """Pack int64 values in `[0, 2**width)` into bytes."""
    groups = -(-len(values) // GROUP)
    padded = np.zeros(groups * GROUP, np.uint64)
    padded[: len(values)] = values
    words = np.zeros((width + 1, groups), "<u8")
    for index, lane in enumerate(padded.reshape(groups, GROUP).T):
        word, shift = divmod(index * width, 64)
        words[word] |= lane << np.uint64(shift)
        if shift + width > 64:
            words[word + 1] |= lane >> np.uint64(64 - shift)
    return words[:width].T.flatten().view(np.uint8)[: packed_size(len(values), width)]


class Packed:
    """Reads packed values in place. At least eight readable bytes must follow `data`."""

    def __init__(self, data: np.ndarray, width: int) -> None:
        self._width = width
        # A word at every byte. Only indexing may touch it: `take` would copy it whole.
        rows = np.lib.stride_tricks.as_strided(data, (max(len(data), 1), 8), (1, 1))
        self._words = rows.view("<i8")[:, 0]

    def gather(self, indexes: np.ndarray) -> np.ndarray:
        if not self._width:
            return np.zeros(indexes.shape, np.int64)
        bits = indexes * self._width
        values = self._words[bits >> 3]
        values >>= bits & 7
        values &= (1 << self._width) - 1
        return values
