"""What a codec of Ψ provides. A codec is a module with these names; `codecs` lists them."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from tgstore.jit import Words
from tgstore.psi.term import Sections, Span, Term, TermProperties
from tgstore.succinct.arrays import Readable
from tgstore.succinct.encoder import NewTape, Tape


class PsiEncoder(Protocol):
    @property
    def samples(self) -> int:
        """The length of the section `s1`, once finished; 0 for a codec without one."""

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        """Take the next values of Ψ. `heads` is True at the first position of each symbol."""

    def finish(self) -> dict[str, list[Tape]]:
        """The bytes of each section, by the part of its name after the term's."""


class Codec(Protocol):
    STREAM: str
    """The section that holds most of Ψ, and so is named when Ψ is wrong."""

    FIXED_SAMPLE: int | None
    """The sampling distance, for a codec that ignores `sample=`."""

    WANTS_TAGS: bool
    """False for a codec that is chosen for size."""

    def encoder(self, new_tape: NewTape, contacts: int, name: str, sample: int) -> PsiEncoder:
        """`name` tells the forms of a codec apart, where it has several."""

    def attach(self, term: Term, sections: Sections, properties: TermProperties) -> None:
        """Point `term` at the sections and check their sizes, without reading them."""

    def arrays(self, term: Term, sections: Sections) -> dict[str, Readable]:
        """The values of each section, for `tgstore-inspect --section`."""

    def faults(
        self, term: Term, sections: Sections, properties: TermProperties
    ) -> Iterator[tuple[str, str]]:
        """(section, fault in words) for damage that would make two ways to read Ψ disagree."""

    # The rest are kernels. Whatever the file holds, they read only their sections, end in bounded
    # time, and give valid positions.

    def decode(self, term: Term, first: int, stop: int, out: Words) -> None:
        """Write Ψ of the positions `[first, stop)`, a range that is not empty."""

    def lookup(self, term: Term, positions: Words, count: int) -> None:
        """Replace each of at most BATCH scattered positions by its Ψ."""

    def bracket(self, term: Term, span: Span, value: int) -> None:
        """Shrink a span of one symbol, by samples alone, around where Ψ reaches `value`."""

    def foresee(self, term: Term, symbol: int, position: int) -> None:
        """Prefetch, without waiting for memory, around a guessed symbol and its first position."""

    def prefetch_symbol(self, term: Term, symbol: int, position: int) -> None:
        """Prefetch what decoding a symbol from its first `position` reads."""
