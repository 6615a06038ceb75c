"""Python code for each of `intrinsics`, as `lowering` has LLVM code."""

import struct
from functools import lru_cache
from typing import Any

from tgstore.jit.interpreter.arithmetic import ALL_BITS, GREATEST, LEAST, wrapped
from tgstore.jit.interpreter.memory import BytePointer, WordPointer, running


def popcount(word: int) -> int:
    return (word & ALL_BITS).bit_count()


def trailing_zeros(word: int) -> int:
    return (word & -word).bit_length() - 1 if word else 64


def leading_zeros(word: int) -> int:
    return 64 - (word & ALL_BITS).bit_length()


def select_bit(word: int, rank: int) -> int:
    word &= ALL_BITS
    for _ in range(rank & 63):
        word &= word - 1
    return trailing_zeros(word)


def shift_right(word: int, bits: int) -> int:
    return (word & ALL_BITS) >> (bits & 63) if bits & 63 else +word


def unsigned_min(a: int, b: int) -> int:
    return +a if a & ALL_BITS < b & ALL_BITS else +b


def unsigned_below(a: int, b: int) -> bool:
    return a & ALL_BITS < b & ALL_BITS


def wrapping_add(a: int, b: int) -> int:
    return wrapped(a + b)


def wrapping_subtract(a: int, b: int) -> int:
    return wrapped(a - b)


def wrapping_multiply(a: int, b: int) -> int:
    return wrapped(a * b)


def saturating_add(a: int, b: int) -> int:
    return min(max(a + b, LEAST), GREATEST)


def choose(condition: bool, if_true: Any, if_false: Any) -> Any:
    chosen = if_true if condition else if_false
    return +chosen if type(chosen) is bool else chosen


def load_word(data: BytePointer, offset: int) -> int:
    return data._room.load_word(data._address + offset)


def store_word(data: BytePointer, offset: int, word: int) -> None:
    data._room.store_word(data._address + offset, word)


def prefetch(data: BytePointer, offset: int) -> None:
    """It has no effect that a kernel could see."""
    if data._room.guard:
        data._room.guard.foresee(data._address + offset)


def as_bytes(words: WordPointer) -> BytePointer:
    return BytePointer(words._address, words._room)


def next_line(words: WordPointer) -> WordPointer:
    return words + (-words._address & 56) // 8


def words_at(address: int) -> WordPointer:
    return WordPointer(address, running.call.room_at(address))


def address_in(data: BytePointer) -> int:
    return data._address


def join_septets(word: int) -> int:
    word = word & 0x007F007F007F007F | (word & 0x7F007F007F007F00) >> 1
    word = word & 0x00003FFF00003FFF | (word & 0x3FFF00003FFF0000) >> 2
    return word & 0x0FFFFFFF | (word & 0x0FFFFFFF00000000) >> 4


@lru_cache(256)
def _digit_of_each_byte(mask: int, low: int, high: int) -> bytes:
    return bytes(b"01"[low <= byte & mask <= high] for byte in range(256))


def bytes_in_range(data: BytePointer, offset: int, mask: int, low: int, high: int) -> int:
    digits = data.line(offset).translate(_digit_of_each_byte(mask & 255, low & 255, high & 255))
    return wrapped(int(digits[::-1], 2))


def sum_septets(data: BytePointer, offset: int, chosen: int) -> int:
    line, total = data.line(offset), 0
    chosen &= ALL_BITS
    while chosen:
        index = chosen.bit_length() - 1
        total += line[index] & 127
        chosen ^= 1 << index
    return total


def unpack_eight(data: BytePointer, bit: int, width: int, out: WordPointer) -> None:
    spread_eight(data, bit, width, 255, out)


def spread_eight(data: BytePointer, bit: int, width: int, present: int, out: WordPointer) -> None:
    fields = int.from_bytes(data.line(bit >> 3), "little") >> (bit & 7)
    for index in range(8):
        own_width = width * (present >> index & 1)
        out[index], fields = fields & ((1 << own_width) - 1), fields >> own_width


def accumulate_eight(values: WordPointer, base: int, factor: int) -> int:
    for index in range(8):
        values[index], base = base, wrapped(base + factor * values[index])
    return base


def scale_eight(codes: WordPointer, factor: int, bases: WordPointer, for_zero: int) -> None:
    for index in range(8):
        code = codes[index]
        codes[index] = wrapped(bases[index] + factor * (code - 1)) if code else for_zero


def eight_at_least(values: WordPointer, bound: int) -> int:
    return sum((values[index] >= bound) << index for index in range(8))


def eight_equal(values: WordPointer, value: int) -> int:
    return sum((values[index] == value) << index for index in range(8))


def float_from_bits(word: int) -> float:
    return struct.unpack("d", struct.pack("q", word))[0]


def bits_from_float(value: float) -> int:
    return struct.unpack("q", struct.pack("d", value))[0]
