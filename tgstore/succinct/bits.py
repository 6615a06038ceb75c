"""Fields of 0 to 64 bits, one after another in a string of bits, the first in the lowest."""

from tgstore.jit import Bytes, inline, struct
from tgstore.jit.dialect.intrinsics import (
    choose,
    leading_zeros,
    load_word,
    shift_right,
    store_word,
)

ONE_LOAD = 57
"""The widest field that one unaligned load holds."""


@inline
def bit_length(value: int) -> int:
    """Of an unsigned value."""
    return 64 - leading_zeros(value)


@inline
def low_bits(width: int) -> int:
    return choose(width < 64, ~(-1 << (width & 63)), -1)


@inline
def narrow_bits(data: Bytes, bit: int, mask: int) -> int:
    """A field of at most 57 bits; `mask` is its `low_bits`."""
    return shift_right(load_word(data, bit >> 3), bit & 7) & mask


@inline
def get_bits(data: Bytes, bit: int, width: int) -> int:
    word = shift_right(load_word(data, bit >> 3), bit & 7)
    if width > ONE_LOAD:
        word |= data[(bit >> 3) + 8] << 1 << (63 - (bit & 7))
    return word & low_bits(width)


@struct
class BitWriter:
    """It clobbers up to eight bytes past what it has written."""

    out: Bytes
    at: int
    pending: int
    filled: int


@inline
def start_bits(writer: BitWriter, out: Bytes, at: int) -> None:
    writer.out, writer.at, writer.pending, writer.filled = out, at, 0, 0


@inline
def _put_narrow(writer: BitWriter, value: int, width: int) -> None:
    pending, filled = writer.pending | value << writer.filled, writer.filled + width
    store_word(writer.out, writer.at, pending)
    writer.at += filled >> 3
    writer.pending, writer.filled = shift_right(pending, filled & ~7), filled & 7


@inline
def put_bits(writer: BitWriter, value: int, width: int) -> None:
    """`value` must fit `width`."""
    if width >= ONE_LOAD:
        _put_narrow(writer, value & 0xFFFFFFFF, 32)
        value, width = shift_right(value, 32), width - 32
    _put_narrow(writer, value, width)


@inline
def end_bits(writer: BitWriter) -> int:
    """Fill the last byte with zeros; return the offset after it."""
    writer.out[writer.at] = writer.pending
    return writer.at + (writer.filled > 0)
