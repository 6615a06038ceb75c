# mypy: disable-error-code="empty-body"
"""Machine operations for kernels. Every value is an int64, so nothing ever becomes a float."""

from tgstore.jit.dialect.decorators import intrinsic
from tgstore.jit.dialect.structs import Bytes, Words


@intrinsic
def popcount(word: int) -> int:
    """The number of set bits."""


@intrinsic
def trailing_zeros(word: int) -> int:
    """64 for zero."""


@intrinsic
def leading_zeros(word: int) -> int:
    """64 for zero."""


@intrinsic
def select_bit(word: int, rank: int) -> int:
    """The index of the set bit that has `rank` set bits below it; 63 or more if there is none."""


@intrinsic
def shift_right(word: int, bits: int) -> int:
    """A shift that brings in zeros, by `bits` modulo 64."""


@intrinsic
def unsigned_min(a: int, b: int) -> int:
    """Clamps `a` into `[0, b]`: a negative `a` counts as huge."""


@intrinsic
def unsigned_below(a: int, b: int) -> bool:
    """`0 <= a < b` in one comparison, for `b >= 0`."""


@intrinsic
def wrapping_add(a: int, b: int) -> int:
    """Modulo 2^64. Plain `+`, `-` and `*` must not overflow."""


@intrinsic
def wrapping_subtract(a: int, b: int) -> int:
    """Modulo 2^64."""


@intrinsic
def wrapping_multiply(a: int, b: int) -> int:
    """Modulo 2^64."""


@intrinsic
def saturating_add(a: int, b: int) -> int:
    """Stops at the ends of the int64 range."""


@intrinsic
def choose(condition: bool, if_true: int, if_false: int) -> int:
    """A conditional move, for conditions that a branch predictor cannot learn."""


@intrinsic
def load_word(data: Bytes, offset: int) -> int:
    """The eight bytes at any `offset`, little-endian."""


@intrinsic
def store_word(data: Bytes, offset: int, word: int) -> None:
    """The inverse of `load_word`."""


@intrinsic
def prefetch(data: Bytes, offset: int) -> None:
    """Start loading a cache line; never faults."""


@intrinsic
def as_bytes(words: Words) -> Bytes:
    """The same address."""


@intrinsic
def next_line(words: Words) -> Words:
    """At most seven words on, to where a cache line begins. Vectors are quickest there."""


@intrinsic
def words_at(address: int) -> Words:
    """A pointer from an address that Python supplied."""


@intrinsic
def address_in(data: Bytes) -> int:
    """The other way round."""


@intrinsic
def join_septets(word: int) -> int:
    """The low seven bits of each byte, side by side."""


@intrinsic
def bytes_in_range(data: Bytes, offset: int, mask: int, low: int, high: int) -> int:
    """Bit `i` tells whether `low <= data[offset + i] & mask <= high`, for 64 bytes."""


@intrinsic
def sum_septets(data: Bytes, offset: int, chosen: int) -> int:
    """The sum of `data[offset + i] & 127` over the set bits `i` of `chosen`; reads 64 bytes."""


@intrinsic
def unpack_eight(data: Bytes, bit: int, width: int, out: Words) -> None:
    """Write the eight fields of `width` bits, at most 57, from `bit` on; reads 64 bytes."""


@intrinsic
def spread_eight(data: Bytes, bit: int, width: int, present: int, out: Words) -> None:
    """`unpack_eight`, but a field goes to each place whose bit is set, and zero to the others."""


@intrinsic
def accumulate_eight(values: Words, base: int, factor: int) -> int:
    """Replace each of eight values by `base + factor * sum(those before it)`, modulo 2^64.

    Return what a ninth would be.
    """


@intrinsic
def scale_eight(codes: Words, factor: int, bases: Words, for_zero: int) -> None:
    """Replace each of eight codes but 0 by `bases[i] + factor * (codes[i] - 1)`, modulo 2^64."""


@intrinsic
def eight_at_least(values: Words, bound: int) -> int:
    """Bit `i` tells whether `values[i] >= bound`, for eight values."""


@intrinsic
def eight_equal(values: Words, value: int) -> int:
    """The same for `values[i] == value`."""


@intrinsic
def float_from_bits(word: int) -> float:
    """The same 64 bits."""


@intrinsic
def bits_from_float(value: float) -> int:
    """The same 64 bits."""
