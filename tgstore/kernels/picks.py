"""From the picks of `sampling` to neighbours, times and source positions."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, entry, jit
from tgstore.jit.dialect.intrinsics import leading_zeros
from tgstore.kernels.gather import keys_at
from tgstore.psi.access import follow
from tgstore.succinct.sorting import MOST_DIGIT_BITS, counting_pass

_SLOT_BITS = 17
GROUP = 1 << (_SLOT_BITS - 1)
"""How many picks go round the ring together."""


@jit
def _order_roughly(ring: Ring, positions: Words, slots: Words, count: int, spare: Words) -> None:
    """Lookups in rising order share pages and cache lines, and cost about half as much."""
    width = 64 - leading_zeros(ring.count)
    bits = min(width, 64 - leading_zeros(count), MOST_DIGIT_BITS)
    for index in range(count):
        spare[index] = positions[index] << _SLOT_BITS | slots[index]
    counting_pass(spare, slots, count, _SLOT_BITS + width - bits, bits)
    for index in range(count):
        positions[index] = slots[index] >> _SLOT_BITS
        slots[index] &= (1 << _SLOT_BITS) - 1


@entry
def resolve_kernel(
    ring: Ring, picks: Words, count: int, neighbors: Words, times: Words, work: Words
) -> None:
    """Write each pick's neighbour and start as keys, and replace it by its source position.

    There are at most GROUP picks, and `work` has room for thrice as many as there are.
    """
    positions, slots, keys = work, work + count, work + 2 * count
    # A slot is where the pick came from, doubled, plus one if it leaves its vertex.
    for index in range(count):
        positions[index], slots[index] = picks[index] >> 1, index << 1 | picks[index] & 1
    _order_roughly(ring, positions, slots, count, keys)
    keys_at(ring.start, positions, count, keys)
    for index in range(count):
        times[slots[index] >> 1] = keys[index]
    follow(ring.start, positions, count)
    if ring.ending == STORED:
        _order_roughly(ring, positions, slots, count, keys)
        follow(ring.end, positions, count)
    keys_at(ring.source, positions, count, keys)
    outgoing = 0
    for index in range(count):
        position, slot = positions[index], slots[index]
        picks[slot >> 1], neighbors[slot >> 1] = position, keys[index]
        positions[outgoing], slots[outgoing] = position, slot
        outgoing += slot & 1
    _order_roughly(ring, positions, slots, outgoing, keys)
    follow(ring.source, positions, outgoing)
    keys_at(ring.target, positions, outgoing, keys)
    for index in range(outgoing):
        neighbors[slots[index] >> 1] = keys[index]


@entry
def pad_kernel(values: Words, counts: Words, rows: int, width: int, blank: int, out: Words) -> None:
    """Lay `values` out in rows of `width`, each with its count of them and then `blank`."""
    for row in range(rows):
        for column in range(width):
            out[row * width + column] = values[column] if column < counts[row] else blank
        values = values + counts[row]
