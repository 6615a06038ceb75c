"""Adding a length of time to a key. A length is a key too, so in a float store both are floats."""

from tgstore.index.ring import SAME_END, Ring
from tgstore.jit import inline, jit
from tgstore.jit.dialect.intrinsics import bits_from_float, float_from_bits, saturating_add
from tgstore.values.times import EARLIEST, FOREVER

INFINITY_BITS = 0x7FF0000000000000


@inline
def _as_float(key: int) -> float:
    size = float_from_bits(abs(min(max(key, -INFINITY_BITS), INFINITY_BITS)))
    return -size if key < 0 else size


@jit
def shifted(ring: Ring, key: int, length: int) -> int:
    """`key + length`, rounded as the store's type rounds; FOREVER past the range."""
    if not ring.floats:
        return saturating_add(key, length)
    bits = bits_from_float(_as_float(key) + _as_float(length))
    if bits < 0:
        return -(bits & FOREVER)
    return bits if bits < INFINITY_BITS else FOREVER


@jit
def first_reaching(ring: Ring, key: int, length: int) -> int:
    """The least key that, shifted by `length`, is at least `key`."""
    if not ring.floats or length == 0:
        return saturating_add(key, -length)
    # Rounding has no inverse, but it keeps order.
    low, high = EARLIEST, FOREVER
    while low < high:
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        if shifted(ring, middle, length) < key:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def implied_end(ring: Ring, start: int) -> int:
    """A contact's end in a store of three terms."""
    return ring.last_end if ring.ending == SAME_END else shifted(ring, start, ring.longest)


@jit
def first_start_ending_from(ring: Ring, end: int) -> int:
    """No contact that starts earlier ends at `end` or later; with three terms, all others do."""
    if ring.ending == SAME_END:
        return EARLIEST if ring.last_end >= end else FOREVER
    if ring.longest == FOREVER:
        return EARLIEST
    return first_reaching(ring, end, ring.longest)
