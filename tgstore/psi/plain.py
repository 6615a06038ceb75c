"""The codec `plain`: every value of Ψ, packed to the width of a position.

Space: ceil(log2 n) bits a position. To the kernels it is a term with a sample at every position.
"""

from collections.abc import Iterator

import numpy as np

from tgstore.jit import Words, inline
from tgstore.jit.dialect.intrinsics import unsigned_min
from tgstore.psi.term import (
    Sections,
    Term,
    TermProperties,
    bracket_evenly,
    position_width,
    prefetch_nothing,
)
from tgstore.succinct.arrays import Readable, readable
from tgstore.succinct.encoder import NewTape, Tape
from tgstore.succinct.packed import PackedEncoder, open_packed, packed_get, packed_prefetch

STREAM = "psi"
FIXED_SAMPLE: int | None = 1
WANTS_TAGS = True

bracket = bracket_evenly
prefetch_symbol = prefetch_nothing


def attach(term: Term, sections: Sections, properties: TermProperties) -> None:
    term.sample = term.lookup_cost = 1
    term.inner.values = open_packed(*sections("psi"), term.count, position_width(term.count))


def arrays(term: Term, sections: Sections) -> dict[str, Readable]:
    return {"psi": readable(term.inner.values)}


def faults(term: Term, sections: Sections, properties: TermProperties) -> Iterator[tuple[str, str]]:
    """There is only one way to read a value."""
    return iter(())


@inline
def foresee(term: Term, symbol: int, position: int) -> None:
    """The guess is often that of the first of 64 keys."""
    for later in range(0, 80, 20):
        packed_prefetch(term.inner.values, unsigned_min(position, term.count) + later)


@inline
def _value_at(term: Term, position: int) -> int:
    return unsigned_min(packed_get(term.inner.values, position), term.count - 1)


@inline
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    for position in range(first, stop):
        out[position - first] = _value_at(term, position)


@inline
def lookup(term: Term, positions: Words, count: int) -> None:
    for index in range(count):
        positions[index] = _value_at(term, positions[index])


class PlainEncoder:
    samples = 0

    def __init__(self, new_tape: NewTape, contacts: int, name: str, sample: int) -> None:
        self._values = PackedEncoder(new_tape, position_width(contacts))

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        self._values.add(psi)

    def finish(self) -> dict[str, list[Tape]]:
        return {"psi": self._values.finish()}


encoder = PlainEncoder
