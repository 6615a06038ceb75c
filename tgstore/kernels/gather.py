"""From positions back to keys."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, entry, inline
from tgstore.jit.dialect.intrinsics import unsigned_below
from tgstore.kernels.lengths import implied_end
from tgstore.kernels.scans import new_batch
from tgstore.psi.access import lookup
from tgstore.psi.term import BATCH, Term, symbol_at
from tgstore.succinct.bitmap import rank_prefetch
from tgstore.succinct.elias_fano import ef_get, ef_prefetch, ef_prefetch_head

_LAG = 16


@entry
def keys_at(term: Term, positions: Words, count: int, keys: Words) -> None:
    """`keys` may be `positions`."""
    lag = min(count, _LAG)
    for lead in range(count + 3 * lag):
        if lead < count:
            rank_prefetch(term.heads.marks, positions[lead])
        if unsigned_below(lead - lag, count):
            symbol = keys[lead - lag] = symbol_at(term, positions[lead - lag])
            ef_prefetch_head(term.keys, symbol)
        if unsigned_below(lead - 2 * lag, count):
            ef_prefetch(term.keys, keys[lead - 2 * lag])
        if lead >= 3 * lag:
            keys[lead - 3 * lag] = ef_get(term.keys, keys[lead - 3 * lag])


@inline
def drop_repeats(values: Words, count: int) -> int:
    kept = min(count, 1)
    for index in range(1, count):
        value = values[kept] = values[index]
        kept += value != values[kept - 1]
    return kept


@entry
def rows_kernel(ring: Ring, positions: Words, count: int, terms: int, columns: Words) -> None:
    """Write the first `terms` keys of the contacts at source `positions`, a column of each."""
    walked = new_batch()
    for first in range(0, count, BATCH):
        size = min(count - first, BATCH)
        for index in range(size):
            walked[index] = positions[first + index]
        term, column = ring.source, columns + first
        keys_at(term, walked, size, column)
        for level in range(1, terms):
            if level == 3 and ring.ending != STORED:
                for index in range(size):
                    column[count + index] = implied_end(ring, column[index])
            else:
                lookup(term, walked, size)
                term = ring.target if level == 1 else ring.start if level == 2 else ring.end
                column = column + count
                keys_at(term, walked, size, column)


@entry
def edges_kernel(ring: Ring, positions: Words, count: int, pairs: Words) -> int:
    """Write the distinct (source, target) keys of sorted source positions; return how many."""
    targets = new_batch()
    edges, source, last_symbol, last_target = 0, 0, -2, 0
    for first in range(0, count, BATCH):
        size = min(count - first, BATCH)
        for index in range(size):
            targets[index] = positions[first + index]
            rank_prefetch(ring.source.heads.marks, targets[index])
        lookup(ring.source, targets, size)
        keys_at(ring.target, targets, size, targets)
        for index in range(size):
            symbol, target = symbol_at(ring.source, positions[first + index]), targets[index]
            if symbol != last_symbol:
                source = ef_get(ring.source.keys, symbol)
            pairs[2 * edges], pairs[2 * edges + 1] = source, target
            edges += (symbol != last_symbol) | (target != last_target)
            last_symbol, last_target = symbol, target
    return edges
