"""arrays.md"""

import itertools
import struct

from tools.reference_reader.rules import require


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def index_width(count: int) -> int:
    """The bits that number `count` things from 0."""
    return max(count - 1, 0).bit_length()


def bits(data: bytes, first: int, count: int) -> int:
    covering = data[first // 8 : ceil_div(first + count, 8)]
    return (int.from_bytes(covering, "little") >> first % 8) % 2**count


class BitString:
    """Reads fields one after another, from the byte `at` on."""

    def __init__(self, data: bytes, at: int) -> None:
        self._data, self._next = data, 8 * at

    def take(self, width: int) -> int:
        self._next += width
        require(self._next <= 8 * len(self._data), "a block's size")
        return bits(self._data, self._next - width, width)

    def take_many(self, count: int, width: int) -> list[int]:
        return [self.take(width) for _ in range(count)]

    def finish(self) -> int:
        """Pass the zeros up to a whole byte, and give the offset after them."""
        require(not self.take(-self._next % 8), "spare bits")
        return self._next // 8


def packed(data: bytes, count: int, width: int, unit: int = 1) -> list[int]:
    """`data` is padded to a multiple of `unit` bytes."""
    require(len(data) == ceil_div(count * width, 8 * unit) * unit, "a packed array's size")
    require(not bits(data, count * width, 64), "spare bits")
    return [bits(data, index * width, width) for index in range(count)]


def elias_fano(data: bytes, count: int) -> list[int]:
    values: list[int] = []
    at = heads = 16 * ceil_div(count, 64)
    for first, shape in struct.iter_unpack("<qQ", data[:heads]):
        place, width, slope = shape % 2**40, (shape >> 40) % 128, shape >> 48
        require(at == heads + 8 * place and width <= 58, "a block's head")
        size = min(64, count - len(values))
        residuals = [0] * size
        if (shape >> 47) % 2:
            ones = [bit for bit, one in enumerate(packed(data[at : at + 16], 128, 1)) if one]
            stop = at + 16 + 8 * ceil_div(size * width, 64)
            lows, at = packed(data[at + 16 : stop], size, width, 8), stop
            require(len(ones) == size, "a block's high parts")
            residuals = [(ones[j] - j) * 2**width + lows[j] for j in range(size)]
        require(residuals[0] == 0, "the first residual")
        values += [(first + slope * j + r + 2**63) % 2**64 - 2**63 for j, r in enumerate(residuals)]
    require(at == len(data) and values == sorted(values), "an Elias-Fano array")
    return values


def bitmap(data: bytes, count: int) -> list[int]:
    blocks, groups = count // 128 + 1, count // 65536 + 1
    marks = packed(data[: 16 * blocks], 128 * blocks, 1)
    rank = [0, *itertools.accumulate(marks)]
    directory = [rank[65536 * k] for k in range(groups)]
    directory += [rank[128 * k] - rank[65536 * (k // 512)] for k in range(blocks)]
    require(data[16 * blocks :] == struct.pack(f"<{groups}Q{blocks}H", *directory), "ranks")
    require(not any(marks[count:]), "spare bits")
    return marks[:count]


def varint(data: bytes, at: int) -> tuple[int, int]:
    """The value at `at`, and the offset after it."""
    length = next(k for k in range(1, 9) if data[at + k - 1] < 128)
    require(length == 1 or data[at + length - 1], "a varint's length")
    return sum(data[at + k] % 128 << 7 * k for k in range(length)), at + length
