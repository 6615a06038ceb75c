"""Variable-byte codes (Williams and Zobel): seven bits a byte, lowest first.

Every byte but a code's last has its top bit set. A code has at most eight bytes, and a zero byte
only ever stands for zero.
"""

from tgstore.jit import Bytes, inline
from tgstore.jit.dialect.intrinsics import (
    join_septets,
    leading_zeros,
    load_word,
    store_word,
    trailing_zeros,
    wrapping_add,
)

_TOP_BITS = -0x7F7F7F7F7F7F7F80  # 0x8080808080808080


@inline
def vbyte_length(data: Bytes, offset: int) -> int:
    return (trailing_zeros(~load_word(data, offset) & _TOP_BITS) >> 3) + 1


@inline
def vbyte_value(data: Bytes, offset: int) -> int:
    word = load_word(data, offset)
    stops = ~word & _TOP_BITS
    return join_septets(word & (stops ^ wrapping_add(stops, -1)))


@inline
def vbyte_write(data: Bytes, offset: int, value: int) -> int:
    """Write a value below 2^56; return the offset after it. Clobbers up to eight bytes."""
    length = (70 - leading_zeros(value | 1)) // 7
    value = (value & 0x0FFFFFFF) | (value >> 28) << 32
    value = (value & 0x00003FFF00003FFF) | (value & 0x0FFFC0000FFFC000) << 2
    value = (value & 0x007F007F007F007F) | (value & 0x3F803F803F803F80) << 1
    store_word(data, offset, value | (_TOP_BITS & ~(-1 << (length * 8 - 8))))
    return offset + length
