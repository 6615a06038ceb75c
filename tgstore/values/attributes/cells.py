"""The kernels of a column that is read in place: a packed *code* for each row.

A row's *cell* is `base + step * code`. That is the bits of its value, or for text the key of the
value in the column's own dictionary.
"""

from tgstore.jit import Bytes, Words, entry, inline, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import (
    eight_equal,
    unpack_eight,
    unsigned_below,
    wrapping_add,
    wrapping_multiply,
)
from tgstore.succinct.packed import WIDEST, Packed, packed_get, packed_prefetch
from tgstore.values.labels.dictionary import Dictionary

_AHEAD = 16
_FEW_CODES = 8

_new_eight = words_on_stack(8)


@struct
class Cells:
    frozen = True
    codes: Packed
    base: int
    step: int
    has_nulls: int
    valid: Packed  # a bit for each row, if there are nulls
    null: int  # what a null reads as
    is_text: int
    texts: Dictionary


@inline
def is_valid(column: Cells, row: int) -> bool:
    return not column.has_nulls or packed_get(column.valid, row) != 0


@inline
def cell_at(column: Cells, row: int) -> int:
    return wrapping_add(column.base, wrapping_multiply(column.step, packed_get(column.codes, row)))


@entry
def read_cells(column: Cells, rows: Words, count: int, out: Words, valid: Bytes) -> bool:
    """False if a row does not exist. `valid` is written only if the column has nulls."""
    for index in range(count):
        row = rows[index]
        if not unsigned_below(row, column.codes.count):
            return False
        if index + _AHEAD < count and unsigned_below(rows[index + _AHEAD], column.codes.count):
            packed_prefetch(column.codes, rows[index + _AHEAD])
        out[index] = cell_at(column, row)
        if column.has_nulls:
            valid[index] = packed_get(column.valid, row)
            if not valid[index]:
                out[index] = column.null
    return True


@inline
def _is_among(code: int, wanted: Words, count: int) -> bool:
    low = 0
    while count > 1:
        half = count >> 1
        low, count = low + half * (wanted[low + half] <= code), count - half
    return count > 0 and wanted[low] == code


@entry
def match_codes(
    column: Cells, wanted: Words, count: int, takes_nulls: int, out: Bytes, first: int, stop: int
) -> None:
    """Write bytes with a bit for each row: whether its code is among `wanted`, which rise."""
    codes, eight = column.codes, _new_eight()
    for group in range(first, stop):
        bits = 0
        if count <= _FEW_CODES and codes.width <= WIDEST:
            unpack_eight(codes.data, 8 * group * codes.width, codes.width, eight)
            for index in range(count):
                bits |= eight_equal(eight, wanted[index])
        else:
            for index in range(8):
                bits |= int(_is_among(packed_get(codes, 8 * group + index), wanted, count)) << index
        if column.has_nulls:
            present = column.valid.data[group]
            bits = bits & present | (255 - present) * takes_nulls
        out[group] = bits & ((1 << min(codes.count - 8 * group, 8)) - 1)


@entry
def look_up_codes(column: Cells, order: Packed, wanted: Words, count: int, out: Words) -> None:
    """Set the same bits, but for nulls, by searching the rows in their `order` of codes."""
    first = 0
    for index in range(count):
        stop = order.count
        while first < stop:
            middle = (first + stop) >> 1
            if packed_get(column.codes, packed_get(order, middle)) < wanted[index]:
                first = middle + 1
            else:
                stop = middle
        while first < order.count:
            row = min(packed_get(order, first), column.codes.last)
            if packed_get(column.codes, row) != wanted[index]:
                break
            out[row >> 6] |= 1 << (row & 63)
            first += 1
