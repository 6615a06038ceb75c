"""The stable order of rows in RAM by int64 keys.

NumPy's vectorised sort is many times faster than its argsort. So the keys are read as one long
number, and as many of its bits as fit go above the row number in a word, which is then sorted.
"""

import numpy as np


class _Bits:
    """The keys of each row side by side, the first key highest, each less its least value."""

    def __init__(self, keys: list[np.ndarray]) -> None:
        self.rows = len(keys[0])
        self.row_bits = (self.rows - 1).bit_length()
        self.digit_bits = 64 - self.row_bits
        self.width = 0
        self._fields = []
        for key in reversed(keys):
            least = key.min()
            width = (int(key.max()) - int(least)).bit_length()
            self._fields.append((key, least, self.width, width))
            self.width += width

    def digit(self, low: int) -> np.ndarray:
        """The bits from `low` upwards that fit above a row number, in that place."""
        words = None
        for key, least, offset, width in self._fields:
            if width and low < offset + width and offset < low + self.digit_bits:
                bits = (key - least).view(np.uint64)
                if offset < low:
                    bits >>= np.uint64(low - offset)
                bits <<= np.uint64(max(offset - low, 0) + self.row_bits)
                words = bits if words is None else np.bitwise_or(words, bits, out=words)
        return np.zeros(self.rows, np.uint64) if words is None else words

    def sort(self, words: np.ndarray) -> None:
        words |= np.arange(self.rows, dtype=np.uint64)
        words.sort()

    def row_numbers(self, words: np.ndarray) -> np.ndarray:
        words &= np.uint64((1 << self.row_bits) - 1)
        return words.view(np.int64)


def stable_order(keys: list[np.ndarray]) -> np.ndarray:
    bits = _Bits(keys)
    words = bits.digit(max(bits.width - bits.digit_bits, 0))
    bits.sort(words)
    if bits.width <= bits.digit_bits:
        return bits.row_numbers(words)
    # The leading digit settles most rows; only its ties need the rest.
    tied = np.zeros(bits.rows, bool)
    tied[1:] = (words[1:] ^ words[:-1]) < np.uint64(1 << bits.row_bits)
    tied[:-1] |= tied[1:]
    order = bits.row_numbers(words)
    rows = order[tied]
    if len(rows) > bits.rows // 2:
        return _order_by_every_digit(bits)
    if len(rows):
        order[tied] = rows[_order_by_every_digit(_Bits([key[rows] for key in keys]))]
    return order


def _order_by_every_digit(bits: _Bits) -> np.ndarray:
    order = np.arange(bits.rows)
    for low in range(0, bits.width, bits.digit_bits):
        words = bits.digit(low).take(order) if low else bits.digit(low)
        bits.sort(words)
        order = order.take(bits.row_numbers(words)) if low else bits.row_numbers(words)
    return order
