"""A term's sections as kernels see them, and the map between keys, symbols and positions.

A term's *positions* run from 0 to the number of contacts, in the order of that term's rotation. Its
*symbols* number its distinct keys. Ψ takes a position to the same contact's position in the next
term, and rises within a symbol.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tgstore.jit import Bytes, inline, jit, on_stack, struct
from tgstore.jit.dialect.intrinsics import choose, unsigned_min
from tgstore.paging.unread import Stored
from tgstore.succinct.arrays import array_range, bit_range, steps
from tgstore.succinct.bitmap import Bitmap, rank, select
from tgstore.succinct.elias_fano import (
    EliasFano,
    ef_find,
    ef_get,
    ef_near,
    ef_prefetch,
    ef_prefetch_rest,
    ef_rank_from,
)
from tgstore.succinct.packed import Packed, packed_get, packed_prefetch

BATCH = 256
"""The most positions that one lookup takes."""

Sections = Callable[[str], tuple[str, Stored]]
"""Gives the full name and the bytes of one of a term's sections."""


@dataclass(frozen=True)
class TermProperties:
    """What the file's properties say of a term. `samples` is the length of `s1`."""

    codec: str
    sample: int
    symbols: int
    samples: int


def position_width(contacts: int) -> int:
    return max(contacts - 1, 0).bit_length()


@struct
class Samples:
    """Positions where decoding can begin: the paper's D, s, ptr and off, at one level."""

    frozen = True
    marks: Bitmap
    values: Packed
    pointers: EliasFano
    offsets: EliasFano


def offsets_agree(samples: Samples, marks: Stored) -> bool:
    """Whether `offsets`, if there are any, are the positions of the ones in the section `marks`."""
    seen = 0
    for first, stop in steps(samples.marks.length if samples.offsets.count else 0):
        ones = first + np.flatnonzero(bit_range(marks, first, stop))
        if (array_range(samples.offsets, seen, seen + len(ones)) != ones).any():
            return False
        seen += len(ones)
    return True


@struct
class Term:
    frozen = True
    count: int
    codec: int  # its place in the list of codecs
    sample: int
    lookup_cost: int  # in positions decoded
    keys: EliasFano  # B
    heads: Samples  # at the first position of each symbol
    inner: Samples  # D1, or at every `sample` positions
    stream: Bytes
    stream_size: int
    code_table: Bytes
    code_mask: int
    block_places: Packed


@struct
class Span:
    """The positions `[first, stop)` of one term."""

    first: int
    stop: int


new_span = on_stack(Span)


@jit
def sample_position(samples: Samples, index: int) -> int:
    """The position of a sample that exists."""
    if samples.offsets.count:
        return unsigned_min(ef_get(samples.offsets, index), samples.marks.length)
    return select(samples.marks, index)


@inline
def first_position(term: Term, symbol: int) -> int:
    """Where a symbol's positions begin; the number of contacts for a symbol past the last."""
    return sample_position(term.heads, symbol) if symbol < term.keys.count else term.count


@inline
def symbol_at(term: Term, position: int) -> int:
    return rank(term.heads.marks, position + 1) - 1


@jit
def approach(term: Term, key: int) -> int:
    """Begin the search for a key, and prefetch what the rest of it reads.

    A query approaches all its keys before it finishes any, so that their cache misses overlap.
    """
    near = ef_near(term.keys, key)
    ef_prefetch_rest(term.keys, near)
    ef_prefetch(term.heads.offsets, near)
    return near


@jit
def finish_approach(term: Term, key: int, near: int) -> int:
    """How many contacts have a key less than `key`, which need not occur."""
    symbol = ef_rank_from(term.keys, key, near)
    return first_position(term, symbol) if symbol else 0


@inline
def positions_before(term: Term, key: int) -> int:
    return finish_approach(term, key, approach(term, key))


@inline
def find_symbol(term: Term, key: int) -> int:
    """The symbol of `key`, or -1."""
    return ef_find(term.keys, key)


@inline
def first_sample_reaching(values: Packed, low: int, high: int, value: int) -> int:
    """The first of the rising samples `[low, high)` that is at least `value`, or `high`."""
    later = high - low
    packed_prefetch(values, low + (later >> 2))
    packed_prefetch(values, low + (later >> 1))
    packed_prefetch(values, high - (later >> 2))
    while later > 0:
        half = (later + 1) >> 1
        is_below = packed_get(values, low + half - 1) < value
        low, later = choose(is_below, low + half, low), later - half
    return low


@inline
def bracket_evenly(term: Term, span: Span, value: int) -> None:
    """`Codec.bracket`, where `inner.values` holds Ψ of every `sample`-th position."""
    low, high = -(-span.first // term.sample), -(-span.stop // term.sample)
    above = first_sample_reaching(term.inner.values, low, high, value)
    if above > low:
        span.first = (above - 1) * term.sample
    if above < high:
        span.stop = above * term.sample


@inline
def prefetch_nothing(term: Term, symbol: int, position: int) -> None:
    """`Codec.foresee` and `Codec.prefetch_symbol`, for a codec that gains nothing by them."""
