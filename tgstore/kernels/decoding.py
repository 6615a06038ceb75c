"""A term's own operations, for Python to call."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, entry
from tgstore.kernels.planner import find_span
from tgstore.psi.term import (
    Term,
    find_symbol,
    first_position,
    new_span,
    positions_before,
    symbol_at,
)
from tgstore.succinct.elias_fano import ef_get


@entry
def span_kernel(term: Term, key: int, out: Words) -> None:
    span = new_span()
    find_span(term, key, span)
    out[0], out[1] = span.first, span.stop


@entry
def key_kernel(term: Term, position: int) -> int:
    return ef_get(term.keys, symbol_at(term, position))


@entry
def rank_kernel(term: Term, key: int) -> int:
    return positions_before(term, key)


@entry
def symbol_start(term: Term, position: int) -> int:
    """The first position of the symbol that holds `position`."""
    return first_position(term, symbol_at(term, position))


@entry
def count_present(term: Term, keys: Words, count: int) -> int:
    present = 0
    for index in range(count):
        present += find_symbol(term, keys[index]) >= 0
    return present


@entry
def mark_vertices(ring: Ring, keys: Words, count: int, marks: Bytes) -> None:
    """Set the mark of each key that is a source or a target, hidden or not."""
    for index in range(count if ring.count else 0):
        key = keys[index]
        if find_symbol(ring.source, key) >= 0 or find_symbol(ring.target, key) >= 0:
            marks[index] = 1


@entry
def find_symbols(term: Term, keys: Words, count: int, out: Words) -> int:
    """Write the symbol and the span of each key that occurs; return how many do."""
    found = 0
    for index in range(count):
        symbol, row = find_symbol(term, keys[index]), out + 3 * found
        if symbol >= 0:
            row[0], row[1] = symbol, first_position(term, symbol)
            row[2], found = max(first_position(term, symbol + 1), row[1]), found + 1
    return found


@entry
def symbols_at(term: Term, positions: Words, count: int, out: Words) -> None:
    for index in range(count):
        out[index] = symbol_at(term, positions[index])
