"""The codec `plain`: every value of Ψ, packed to the width of a position.

Space: ceil(log2 n) bits a position. To the kernels it is a term with a sample at every position.
"""

import numpy as np

from tgstore.jit import Words, inline
from tgstore.jit.intrinsics import unsigned_min
from tgstore.psi.term import PLAIN, Sections, Term, TermSummary, position_width
from tgstore.succinct.encoder import NewTape, Tape
from tgstore.succinct.packed import PackedEncoder, open_packed, packed_get


def attach(term: Term, sections: Sections, summary: TermSummary) -> None:
    term.codec, term.sample = PLAIN, 1
    term.inner.values = open_packed(*sections("psi"), term.count, position_width(term.count))


@inline
def value_at(term: Term, position: int) -> int:
    return unsigned_min(packed_get(term.inner.values, position), term.count - 1)


@inline
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    for position in range(first, stop):
        out[position - first] = value_at(term, position)


class PlainEncoder:
    samples = 0

    def __init__(self, new_tape: NewTape, contacts: int, codec: str, sample: int) -> None:
        self._values = PackedEncoder(new_tape, position_width(contacts))

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        self._values.add(psi)

    def finish(self) -> dict[str, list[Tape]]:
        return {"psi": self._values.finish()}
