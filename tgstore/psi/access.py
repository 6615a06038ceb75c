"""Ψ as the queries see it. The codec is chosen here, once for a batch.

Whatever the file holds, every value that comes out is a valid position.
"""

from tgstore.jit import Words, entry, inline, jit, switch, words_on_stack
from tgstore.jit.dialect.intrinsics import wrapping_subtract
from tgstore.psi.codecs import DISTINCT_CODECS
from tgstore.psi.term import BATCH, Span, Term, approach, first_position, new_span
from tgstore.succinct.bitmap import rank_prefetch
from tgstore.succinct.elias_fano import ef_get, ef_guess, ef_rank_from

_LONG_RANGE = 1600
_SHORT_RANGE = 32

_new_long_range = words_on_stack(_LONG_RANGE)
_new_short_range = words_on_stack(_SHORT_RANGE)

_decode = switch([codec.decode for codec in DISTINCT_CODECS])
_lookup = switch([codec.lookup for codec in DISTINCT_CODECS])
_bracket = switch([codec.bracket for codec in DISTINCT_CODECS])
_foresee = switch([codec.foresee for codec in DISTINCT_CODECS])
_prefetch_symbol = switch([codec.prefetch_symbol for codec in DISTINCT_CODECS])


@entry
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    """Write Ψ of the positions `[first, stop)`, a range of the term that is not empty."""
    _decode(term.codec, term, first, stop, out)


@entry
def lookup(term: Term, positions: Words, count: int) -> None:
    """Replace each of `count` valid positions, in any order, by its Ψ."""
    if count > 1 and term.lookup_cost > 1:
        low, high = term.count, 0
        for index in range(count):
            low, high = min(low, positions[index]), max(high, positions[index])
        if high - low < min(_SHORT_RANGE + count * term.lookup_cost, _LONG_RANGE):
            values = _new_long_range()
            decode(term, low, high + 1, values)
            for index in range(count):
                positions[index] = values[positions[index] - low]
            return
    _lookup(term.codec, term, positions, count)


@entry
def follow(term: Term, positions: Words, count: int) -> None:
    """`lookup` for any number of positions, a batch at a time, so that close ones are decoded."""
    for first in range(0, count, BATCH):
        lookup(term, positions + first, min(count - first, BATCH))


@entry
def search(term: Term, first: int, stop: int, value: int) -> int:
    """The first position in `[first, stop)` with Ψ >= `value`, or `stop`; all in one symbol."""
    if stop - first > _SHORT_RANGE:
        span = new_span()
        span.first, span.stop = first, stop
        _bracket(term.codec, term, span, value)
        first, stop = span.first, span.stop
    values = _new_short_range()
    # Long runs and sparse samples leave more than can be decoded at once.
    while stop - first > _SHORT_RANGE:
        middle = (first + stop) >> 1
        decode(term, middle, middle + 1, values)
        if values[0] < value:
            first = middle + 1
        else:
            stop = middle
    below = 0
    if first < stop:
        decode(term, first, stop, values)
        for index in range(stop - first):
            below += values[index] < value
    return first + below


@inline
def _foresee_position(term: Term, near: int) -> int:
    position = 0
    if term.heads.offsets.count:
        position = ef_guess(term.heads.offsets, near)
        rank_prefetch(term.heads.marks, position)
    _foresee(term.codec, term, near, position)
    return position


@jit
def foresee(term: Term, key: int) -> int:
    """Prefetch what finding a key's positions and beginning to decode them will read.

    Return a guess at the first of them.
    """
    return _foresee_position(term, approach(term, key))


@inline
def prefetch_symbol(term: Term, symbol: int, position: int) -> None:
    """Prefetch what decoding a symbol from its first `position` reads."""
    _prefetch_symbol(term.codec, term, symbol, position)


@entry
def find_between(term: Term, first_key: int, stop_key: int, span: Span) -> None:
    """Set `span` to the positions of the keys `[first_key, stop_key)`, and foresee their Ψ."""
    near = approach(term, first_key)
    _foresee_position(term, near)
    is_one_key = wrapping_subtract(stop_key, first_key) == 1
    near_stop = 0 if is_one_key else approach(term, stop_key)
    first = ef_rank_from(term.keys, first_key, near)
    if is_one_key:
        stop = first + (ef_get(term.keys, first) == first_key)
    else:
        stop = ef_rank_from(term.keys, stop_key, near_stop)
    span.first = first_position(term, first) if first else 0
    span.stop = max(first_position(term, stop), span.first) if stop > first else span.first
