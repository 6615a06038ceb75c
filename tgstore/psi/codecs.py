"""The codecs by name, and a whole term's way into and out of the file."""

from typing import Any

import numpy as np

from tgstore.errors import VersionError
from tgstore.psi import huff_rle, plain, vbyte_rle
from tgstore.psi.term import Sections, Term, TermSummary
from tgstore.succinct.bitmap import BitmapEncoder, open_bitmap
from tgstore.succinct.encoder import NewTape, Tape
from tgstore.succinct.rising import RisingEncoder, open_rising

CODECS: dict[str, tuple[Any, Any]] = {
    "vbyte-rle": (vbyte_rle.VbyteEncoder, vbyte_rle.attach),
    "vbyte-rle-select": (vbyte_rle.VbyteEncoder, vbyte_rle.attach),
    "huff-rle-opt": (huff_rle.HuffmanEncoder, huff_rle.attach),
    "plain": (plain.PlainEncoder, plain.attach),
}
MOST_SECTIONS = 10
SPARSEST_SAMPLE = 65536


def attach_term(term: Term, sections: Sections, summary: TermSummary, contacts: int) -> None:
    """Point `term` at its sections, whose sizes must agree with the counts."""
    if summary.codec not in CODECS:
        raise VersionError(
            f"the store uses the codec {summary.codec!r}; upgrade tgstore to read it"
        )
    term.count, term.sample = contacts, summary.sample
    term.heads.marks = open_bitmap(*sections("D"), contacts)
    term.keys = open_rising(*sections("B"), summary.symbols)
    CODECS[summary.codec][1](term, sections, summary)


class TermEncoder:
    """Takes a term's sorted keys, and its Ψ in the same order, then or later."""

    def __init__(self, new_tape: NewTape, contacts: int, codec: str, sample: int) -> None:
        self._codec, self._sample = codec, 1 if codec == "plain" else sample
        self._keys, self._heads = RisingEncoder(new_tape), BitmapEncoder(new_tape)
        self._psi = CODECS[codec][0](new_tape, contacts, codec, sample)
        self._last_key: int | None = None

    def add_keys(self, keys: np.ndarray) -> np.ndarray:
        """Return this piece of D: True at the first position of each symbol."""
        heads = np.empty(len(keys), bool)
        heads[0] = int(keys[0]) != self._last_key
        np.not_equal(keys[1:], keys[:-1], out=heads[1:])
        self._last_key = int(keys[-1])
        self._keys.add(keys[heads])
        self._heads.add(heads)
        return heads

    def add_psi(self, psi: np.ndarray, heads: np.ndarray) -> None:
        self._psi.add(psi, heads)

    def finish(self) -> tuple[TermSummary, dict[str, list[Tape]]]:
        sections = {"B": self._keys.finish(), "D": self._heads.finish(), **self._psi.finish()}
        return TermSummary(self._codec, self._sample, self._keys.count, self._psi.samples), sections
