"""The list of codecs, and a whole term's way into and out of the file."""

from collections.abc import Sequence
from itertools import chain
from typing import Literal

import numpy as np

from tgstore.errors import VersionError
from tgstore.psi import elias_fano, huff_rle, plain, vbyte_rle
from tgstore.psi.protocol import Codec
from tgstore.psi.term import Sections, Term, TermProperties
from tgstore.succinct.bitmap import BitmapEncoder, open_bitmap
from tgstore.succinct.elias_fano import EliasFanoEncoder, open_elias_fano
from tgstore.succinct.encoder import NewTape, Tape

CODECS: dict[str, Codec] = {
    "vbyte-rle": vbyte_rle,
    "vbyte-rle-select": vbyte_rle,
    "huff-rle-opt": huff_rle,
    "plain": plain,
    "elias-fano": elias_fano,
}
CodecName = Literal["vbyte-rle", "vbyte-rle-select", "huff-rle-opt", "plain", "elias-fano"]
DISTINCT_CODECS = list(dict.fromkeys(CODECS.values()))
"""Kernels know a codec by its place here, which the file never holds."""

USUAL_CODEC, SMALL_CODEC = "vbyte-rle", "elias-fano"
MOST_SECTIONS = 10
SPARSEST_SAMPLE = 65536


def attach_term(
    term: Term, sections: Sections, properties: TermProperties, contacts: int, has_offsets: bool
) -> None:
    """Point `term` at its sections, whose sizes must agree with the counts.

    Any term may have `off0`, which finds a symbol's positions faster than `D` does.
    """
    if properties.codec not in CODECS:
        raise VersionError(
            f"the store uses the codec {properties.codec!r}; upgrade tgstore to read it"
        )
    codec = CODECS[properties.codec]
    term.codec = DISTINCT_CODECS.index(codec)
    term.count, term.sample = contacts, properties.sample
    term.heads.marks = open_bitmap(*sections("D"), contacts)
    term.keys = open_elias_fano(*sections("B"), properties.symbols)
    if has_offsets:
        term.heads.offsets = open_elias_fano(*sections("off0"), properties.symbols)
    codec.attach(term, sections, properties)


class TermEncoder:
    """Takes a term's sorted keys, and its Ψ in the same order, then or later.

    Given several `codecs`, quickest first, it encodes Ψ in all of them, and `finish` picks one.
    """

    def __init__(
        self,
        new_tape: NewTape,
        contacts: int,
        codecs: Sequence[str],
        sample: int,
        with_offsets: bool = False,
    ) -> None:
        self._contacts, self._sample = contacts, sample
        self._keys, self._heads = EliasFanoEncoder(new_tape), BitmapEncoder(new_tape)
        self._psi = {
            name: CODECS[name].encoder(new_tape, contacts, name, sample) for name in codecs
        }
        self._last_key: int | None = None
        self._offsets = EliasFanoEncoder(new_tape) if with_offsets else None

    @property
    def symbols(self) -> int:
        return self._keys.count

    def add_keys(self, keys: np.ndarray) -> np.ndarray:
        """Return this chunk of D: True at the first position of each symbol."""
        heads = np.empty(len(keys), bool)
        heads[0] = int(keys[0]) != self._last_key
        np.not_equal(keys[1:], keys[:-1], out=heads[1:])
        self._last_key = int(keys[-1])
        self._keys.add(keys.take(firsts := np.flatnonzero(heads)))
        if self._offsets is not None:
            self._offsets.add(firsts + self._heads.count)
        self._heads.add(heads)
        return heads

    def add_psi(self, psi: np.ndarray, heads: np.ndarray) -> None:
        for encoder in self._psi.values():
            encoder.add(psi, heads)

    def finish(self, spare_bits: int = 0) -> tuple[TermProperties, dict[str, list[Tape]]]:
        """Keep the quickest codec that takes at most `spare_bits` a contact more than any other."""
        encoded = {name: encoder.finish() for name, encoder in self._psi.items()}
        tapes = {name: list(chain(*sections.values())) for name, sections in encoded.items()}
        sizes = {name: sum(tape.rows for tape in tapes[name]) for name in encoded}
        most = min(sizes.values()) + spare_bits * self._contacts // 8
        codec = next(name for name, size in sizes.items() if size <= most)
        for tape in chain(*(tapes[name] for name in tapes if name != codec)):
            tape.close()
        sections = {"B": self._keys.finish(), "D": self._heads.finish(), **encoded[codec]}
        if self._offsets is not None:
            sections["off0"] = self._offsets.finish()
        sample, samples = CODECS[codec].FIXED_SAMPLE or self._sample, self._psi[codec].samples
        return TermProperties(codec, sample, self._keys.count, samples), sections
