"""A term's sections as kernels see them, and the map between keys, symbols and positions.

A term's *positions* run from 0 to the number of contacts, in the order of that term's rotation. Its
*symbols* number its distinct keys. Ψ takes a position to the same contact's position in the next
term, and rises within a symbol.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tgstore.jit import Bytes, inline, jit, struct
from tgstore.jit.intrinsics import prefetch, unsigned_min, wrapping_add
from tgstore.succinct.bitmap import Bitmap, rank, rank_prefetch, select
from tgstore.succinct.packed import Packed, packed_prefetch
from tgstore.succinct.rising import (
    Rising,
    rising_get,
    rising_guess,
    rising_near,
    rising_prefetch,
    rising_rank_from,
)

VBYTE, HUFFMAN, PLAIN = range(3)

BATCH = 256
"""The most positions that one lookup takes."""

Sections = Callable[[str], tuple[str, np.ndarray]]
"""Gives the full name and the bytes of one of a term's sections."""


@dataclass(frozen=True)
class TermSummary:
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
    pointers: Rising
    offsets: Rising


@struct
class Term:
    frozen = True
    count: int
    codec: int
    sample: int
    keys: Rising  # B
    heads: Samples  # at the first position of each symbol
    inner: Samples  # D1, or at every `sample` positions
    stream: Bytes
    stream_size: int
    code_table: Bytes
    code_mask: int


@jit
def sample_position(samples: Samples, index: int) -> int:
    """The position of a sample that exists."""
    if samples.offsets.count:
        return unsigned_min(rising_get(samples.offsets, index), samples.marks.length)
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
    near = rising_near(term.keys, key)
    rising_prefetch(term.keys, near)
    rising_prefetch(term.heads.offsets, near)
    return near


@jit
def finish_approach(term: Term, key: int, near: int) -> int:
    """How many contacts have a key less than `key`, which need not occur."""
    symbol = rising_rank_from(term.keys, key, near)
    return first_position(term, symbol) if symbol else 0


@inline
def positions_before(term: Term, key: int) -> int:
    return finish_approach(term, key, approach(term, key))


@jit
def find_symbol(term: Term, key: int) -> int:
    """The symbol of `key`, or -1."""
    symbol = rising_rank_from(term.keys, key, rising_near(term.keys, key))
    return symbol if symbol < term.keys.count and rising_get(term.keys, symbol) == key else -1


@inline
def prefetch_near(term: Term, samples: Samples, index: int) -> None:
    """Prefetch the stream about where a sample points, one cache miss before that is known."""
    pointer = rising_guess(samples.pointers, index)
    prefetch(term.stream, pointer)
    prefetch(term.stream, wrapping_add(pointer, 64))


@jit
def foresee(term: Term, key: int) -> int:
    """Prefetch what finding a key's positions and beginning to decode them will read.

    Return a guess at the first of them.
    """
    near = approach(term, key)
    if term.codec == VBYTE:
        packed_prefetch(term.heads.values, near)
        rising_prefetch(term.heads.pointers, near)
        prefetch_near(term, term.heads, near)
    if term.heads.offsets.count == 0:
        return 0
    position = rising_guess(term.heads.offsets, near)
    rank_prefetch(term.heads.marks, position)
    rank_prefetch(term.inner.marks, position)
    return position


@inline
def prefetch_symbol(term: Term, symbol: int, position: int) -> None:
    """Prefetch what decoding a symbol from its first `position` reads."""
    if term.codec == VBYTE:
        rank_prefetch(term.heads.marks, position)
        rank_prefetch(term.inner.marks, position)
        pointer = unsigned_min(rising_get(term.heads.pointers, symbol), term.stream_size)
        prefetch(term.stream, pointer)
        prefetch(term.stream, pointer + 64)
