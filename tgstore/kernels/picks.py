"""A sample from the ring: from the picks of `sampling` to neighbours, times and row numbers."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, entry, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import leading_zeros
from tgstore.kernels.draws import Batch, Request
from tgstore.kernels.gather import keys_at
from tgstore.kernels.lengths import implied_end
from tgstore.kernels.sampling import pick_rows
from tgstore.psi.access import follow
from tgstore.succinct.packed import packed_get
from tgstore.succinct.sorting import MOST_DIGIT_BITS, counting_pass
from tgstore.values.times import FOREVER

_SLOT_BITS = 17
GROUP = 1 << (_SLOT_BITS - 1)
"""How many picks go round the ring together."""

_new_word = words_on_stack(1)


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


@jit
def _resolve(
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


@jit
def _pad(values: Words, batch: Batch, first: int, stop: int, blank: int, out: Words) -> None:
    """Lay `values` out in rows, each with its count of them and then `blank`."""
    for row in range(first, stop):
        count, cells = batch.counts[row], out + row * batch.width
        for column in range(batch.width):
            cells[column] = values[column] if column < count else blank
        values = values + count


def ring_words(wanted: int, rows: int) -> int:
    """What `ring_sample_kernel` needs beside twice its capacity."""
    return 3 * wanted * rows + max(3 * min(wanted * rows, GROUP), 2 * wanted)


@entry
def ring_sample_kernel(
    ring: Ring, request: Request, batch: Batch, first: int, stop: int, work: Words, capacity: int
) -> int:
    """Write the rows `[first, stop)` of a sample; return the row it stopped at."""
    most, count = request.wanted * (stop - first), 0
    picks, neighbors, starts, work = work, work + most, work + 2 * most, work + 3 * most
    stop = pick_rows(ring, request, batch, first, stop, picks, work, capacity + request.wanted)
    for row in range(first, stop):
        count += batch.counts[row]
    if batch.is_offer:
        _pad(picks, batch, first, stop, 0, batch.references)
    for at in range(0, count, GROUP):
        _resolve(ring, picks + at, min(count - at, GROUP), neighbors + at, starts + at, work)
    _pad(neighbors, batch, first, stop, batch.padding, batch.neighbors)
    _pad(starts, batch, first, stop, FOREVER, batch.starts)
    if batch.has_rows:
        for index in range(count):
            picks[index] = packed_get(ring.row_numbers, picks[index])
        _pad(picks, batch, first, stop, -1, batch.rows)
    return stop


@inline
def end_of_pick(ring: Ring, pick: int, start: int) -> int:
    if ring.ending != STORED:
        return implied_end(ring, start)
    end = _new_word()
    end[0] = pick >> 1
    follow(ring.start, end, 1)
    keys_at(ring.end, end, 1, end)
    return end[0]
