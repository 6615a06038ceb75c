"""A stable sort of rows of int64 columns in RAM, by their first columns.

One pass deals whole rows into buckets by the first key. A bucket usually fits the processor's
cache, where it is sorted and read back as columns, so no pass reads RAM at random.
"""

from collections.abc import Iterator

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.jit import Words, address_of, entry, inline, jit, struct
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    leading_zeros,
    prefetch,
    shift_right,
    unsigned_min,
    words_at,
    wrapping_subtract,
)
from tgstore.jit.dialect.witnesses import NO_FILE
from tgstore.succinct.sorting import MOST_DIGIT_BITS, counting_pass
from tgstore.values.times import EARLIEST, FOREVER

BUCKET_ROWS = 4096
_MOST_BUCKET_BITS = 11
_ROW_BITS = 40
_ROW_MASK = (1 << _ROW_BITS) - 1
_FEW = 10


@struct
class Deal:
    """Rows of `width` words; a row's bucket is `(key - least) >> shift`, clamped to `last`."""

    frozen = True
    width: int
    keys: int
    least: int
    shift: int
    last: int
    witness_of_all: Words


@inline
def _bucket(deal: Deal, key: int) -> int:
    above = wrapping_subtract(max(key, deal.least), deal.least)
    return unsigned_min(shift_right(above, deal.shift), deal.last)


@entry
def _count(deal: Deal, keys: Words, count: int, sizes: Words) -> None:
    for index in range(count):
        sizes[_bucket(deal, keys[index])] += 1


@entry
def _deal(deal: Deal, columns: Words, count: int, places: Words, rows: Words) -> None:
    """`columns` holds the address of each column."""
    for index in range(count):
        bucket = _bucket(deal, words_at(columns[0])[index])
        row = rows + places[bucket] * deal.width
        places[bucket] += 1
        prefetch(as_bytes(row), 128)
        column = 0
        while column < deal.width:
            row[column] = words_at(columns[column])[index]
            column += 1


@inline
def _insertion_sort(deal: Deal, rows: Words, order: Words, count: int, key: int) -> None:
    for index in range(1, count):
        moving, place = order[index], index
        row = rows + (moving & _ROW_MASK) * deal.width
        while place:
            other, column = rows + (order[place - 1] & _ROW_MASK) * deal.width, key
            while column + 1 < deal.keys and row[column] == other[column]:
                column += 1
            if row[column] >= other[column]:
                break
            order[place] = order[place - 1]
            place -= 1
        order[place] = moving


@jit
def _sort_by_leading_bits(keys: Words, width: int, order: Words, count: int, spare: Words) -> bool:
    """Leave those bits of each key above its row in `order`; True if they were the whole key."""
    least, greatest = FOREVER, EARLIEST
    for index in range(count):
        key = spare[index] = keys[(order[index] & _ROW_MASK) * width]
        least, greatest = min(least, key), max(greatest, key)
    key_bits = 64 - leading_zeros(wrapping_subtract(greatest, least))
    digit_bits = min(64 - leading_zeros(count), MOST_DIGIT_BITS)
    bits = min(key_bits, 2 * digit_bits)
    first = spare if 0 < bits <= digit_bits else order
    for index in range(count):
        leading = shift_right(wrapping_subtract(spare[index], least), key_bits - bits)
        first[index] = leading << _ROW_BITS | (order[index] & _ROW_MASK)
    low_bits = bits >> 1 if bits > digit_bits else 0
    if low_bits:
        counting_pass(order, spare, count, _ROW_BITS, low_bits)
    if bits:
        counting_pass(spare, order, count, _ROW_BITS + low_bits, bits - low_bits)
    return bits == key_bits


@jit
def _sort_bucket(deal: Deal, rows: Words, count: int, work: Words) -> None:
    """Leave the order of `rows` in the low bits of the first `count` words of `work`."""
    spare, stack = work + count, work + 2 * count
    for index in range(count):
        work[index] = index
    # The stack holds the (first, size, key) of each group of rows that still tie.
    stack[0], stack[1], stack[2], top = 0, count, 0, 3
    while top:
        top -= 3
        first, size, key = stack[top], stack[top + 1], stack[top + 2]
        order = work + first
        key += _sort_by_leading_bits(rows + key, deal.width, order, size, spare)
        tied = 0 if key < deal.keys else size
        while tied < size:
            stop = tied + 1
            while stop < size and (order[stop] ^ order[tied]) <= _ROW_MASK:
                stop += 1
            if stop - tied > _FEW:
                stack[top], stack[top + 1], stack[top + 2] = first + tied, stop - tied, key
                top += 3
            else:
                _insertion_sort(deal, rows, order + tied, stop - tied, key)
            tied = stop


@entry
def sort_buckets(
    deal: Deal, rows: Words, sizes: Words, buckets: int, work: Words, out: Words, total: int
) -> None:
    """Write the sorted rows of consecutive buckets as columns of `total` values."""
    for bucket in range(buckets):
        count = sizes[bucket]
        if count:
            _sort_bucket(deal, rows, count, work)
        for column in range(deal.width):
            values, given = out + column * total, rows + column
            for index in range(count):
                values[index] = given[(work[index] & _ROW_MASK) * deal.width]
        rows, out = rows + count * deal.width, out + count


def _plan_deal(parts: list[Chunk], keys: int, count: int) -> Deal:
    # The range comes from a sample less its outliers, so that a far key does not crowd the rest.
    sample = np.sort(np.concatenate([part[0][:: count // 512 + 1] for part in parts]))
    sample = sample[: max(int(sample.searchsorted(FOREVER)), 1)]
    least, greatest = int(sample[len(sample) // 128]), int(sample[-1 - len(sample) // 128])
    return deal_between(least, greatest, count, len(parts[0]), keys)


def deal_between(least: int, greatest: int, count: int, width: int, keys: int) -> Deal:
    bits = min((count // BUCKET_ROWS).bit_length(), _MOST_BUCKET_BITS)
    shift = min(max((greatest - least).bit_length() - bits, 0), 63)
    return Deal(width, keys, least, shift, (1 << bits) - 1, NO_FILE)


def deal_rows(deal: Deal, parts: list[Chunk], rows: np.ndarray) -> np.ndarray:
    """Fill `rows` from `parts`, which it empties. Return where each bucket begins, and the end."""
    firsts = np.zeros(deal.last + 2, np.int64)
    for part in parts:
        _count.run(deal, np.ascontiguousarray(part[0]), len(part[0]), firsts[1:])
    places = np.cumsum(firsts, out=firsts).copy()
    parts.reverse()
    while parts:
        part = [np.ascontiguousarray(column, np.int64) for column in parts.pop()]
        _deal.run(deal, np.array(list(map(address_of, part))), len(part[0]), places, rows)
    return firsts


def sort_rows(parts: list[Chunk], keys: int, chunk_bytes: int) -> Iterator[Chunk]:
    """Yield the rows of `parts`, which it empties, sorted, in chunks of about `chunk_bytes`."""
    count = sum(len(part[0]) for part in parts)
    deal = _plan_deal(parts, keys, count)
    rows = np.empty((count, deal.width), np.int64)
    firsts = deal_rows(deal, parts, rows)
    sizes = np.diff(firsts)
    work = work_for(int(sizes.max()))
    chunk_rows, bucket = chunk_bytes // (8 * deal.width), 0
    while firsts[bucket] < count:
        stop = max(int(firsts.searchsorted(firsts[bucket] + chunk_rows, "right")) - 1, bucket + 1)
        total = int(firsts[stop] - firsts[bucket])
        if total:
            out = np.empty((deal.width, total), np.int64)
            sort_buckets(
                deal, rows[firsts[bucket] :], sizes[bucket:], stop - bucket, work, out, total
            )
            yield list(out)
        bucket = stop


def work_for(largest: int) -> np.ndarray:
    return np.empty(2 * largest + 3 * (largest // _FEW + 1), np.int64)
