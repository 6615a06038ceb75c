"""The codec `huff-rle-opt` (Fariña et al. 2012, as section 3.4 of the paper describes it).

Space: close to the entropy of the gaps, plus `s1` and `ptr1` at every `sample` positions. A token
is a rise, a fall or a run of ones, with its size: small sizes have a Huffman code each, and large
ones an escape code followed by their low bits.

Where it departs from the paper: 64 small sizes rather than 2^14, with four escapes for each bit
length rather than one, so that the whole decoding table takes 8 KB.
"""

from collections.abc import Iterator

import numpy as np

from tgstore.jit import Bytes, Words, address_of, entry, inline, jit
from tgstore.jit.dialect.intrinsics import (
    leading_zeros,
    load_word,
    shift_right,
    store_word,
    unsigned_min,
    wrapping_add,
)
from tgstore.psi.huffman_codes import LONGEST_CODE, assign_codes, code_lengths
from tgstore.psi.term import (
    Sections,
    Term,
    TermProperties,
    bracket_evenly,
    position_width,
    prefetch_nothing,
)
from tgstore.succinct.arrays import Readable, readable
from tgstore.succinct.elias_fano import EliasFanoEncoder, ef_get, open_elias_fano
from tgstore.succinct.encoder import Encoder, NewTape, Tape, expect_size, write
from tgstore.succinct.packed import PackedEncoder, open_packed, packed_get

STREAM = "gaps"
FIXED_SAMPLE: int | None = None
WANTS_TAGS = False

bracket = bracket_evenly
foresee = prefetch_symbol = prefetch_nothing

_RISE, _FALL, _RUN = 0, 256, 512
_TOKENS = 768
_SMALL = 64


def attach(term: Term, sections: Sections, properties: TermProperties) -> None:
    samples = -(-term.count // properties.sample)
    term.lookup_cost = properties.sample
    term.inner.values = open_packed(*sections("s1"), samples, position_width(term.count))
    term.inner.pointers = open_elias_fano(*sections("ptr1"), samples)
    name, table = sections("codes")
    size = 1 << max(len(table).bit_length() - 1, 1)
    expect_size(name, table, size, min(size, 2 << LONGEST_CODE))
    term.code_table, term.code_mask = address_of(table), size // 2 - 1
    _, stream = sections("gaps")
    term.stream, term.stream_size = address_of(stream), len(stream)


def arrays(term: Term, sections: Sections) -> dict[str, Readable]:
    return {
        "codes": readable(sections("codes")[1][:].view("<u2")),
        "s1": readable(term.inner.values),
        "ptr1": readable(term.inner.pointers),
        "gaps": readable(sections("gaps")[1]),
    }


def faults(term: Term, sections: Sections, properties: TermProperties) -> Iterator[tuple[str, str]]:
    if (sections("codes")[1][:].view("<u2") >> 4 >= _TOKENS).any():  # the low bits are a length
        yield "codes", "names an unknown token"


@inline
def _low_bits(token: int) -> int:
    """How many bits of the size follow the token's code."""
    return 0 if token & 255 < _SMALL else (((token & 255) - _SMALL) >> 2) + 4


@jit
def decode(term: Term, first: int, stop: int, out: Words) -> None:
    block = first // term.sample
    position = following = block * term.sample
    value = bit = 0
    while position < stop:
        if position == following:
            value = packed_get(term.inner.values, block)
            bit = ef_get(term.inner.pointers, block)
            block, following = block + 1, following + term.sample
        else:
            bit = unsigned_min(bit, term.stream_size * 8)
            word = shift_right(load_word(term.stream, bit >> 3), bit & 7)
            code = load_word(term.code_table, (word & term.code_mask) * 2)
            length, token = code & 15, (code >> 4) & 1023
            low_bits, size = _low_bits(token), token & 255
            if low_bits:
                size = (4 | size & 3) << low_bits | (word >> length) & ~(-1 << low_bits)
            bit += length + low_bits
            if token >= _RUN:
                # All but the last of the run's ones; those before `first` need no visit.
                end = min(position + size, following, stop) - 1
                for inside in range(max(position, first), end):
                    within = wrapping_add(value, inside - position + 1)
                    out[inside - first] = unsigned_min(within, term.count - 1)
                size, position = end - position + 1, max(end, position)
            value = wrapping_add(value, -size if token & _FALL else size)
        out[max(position - first, 0)] = unsigned_min(value, term.count - 1)
        position += 1


@inline
def lookup(term: Term, positions: Words, count: int) -> None:
    for index in range(count):
        decode(term, positions[index], positions[index] + 1, positions + index)


@entry
def _tokenize(
    psi: Words, count: int, sample: int, tokens: Words, sizes: Words, firsts: Words
) -> int:
    """Return the number of tokens; `firsts` gets the index of each block's first one."""
    made = 0
    for block in range(0, count, sample):
        firsts[block // sample] = made
        position, stop = block + 1, min(block + sample, count)
        while position < stop:
            gap = psi[position] - psi[position - 1]
            kind, size = _RISE if gap > 0 else _FALL, abs(gap)
            position += 1
            if gap == 1:
                kind = _RUN
                while position < stop and psi[position] - psi[position - 1] == 1:
                    size, position = size + 1, position + 1
            low_bits = 61 - leading_zeros(size)
            escape = _SMALL + (low_bits - 4) * 4 + ((size >> max(low_bits, 0)) & 3)
            tokens[made], sizes[made] = kind + (size if size < _SMALL else escape), size
            made += 1
    return made


@entry
def _emit(
    tokens: Words, sizes: Words, count: int, codes: Words, lengths: Words, bit: int, out: Bytes
) -> int:
    """Write from `bit` on, after the bits already in `out[0]`; `sizes` gets each token's offset."""
    pending = out[0]
    for index in range(count):
        token = tokens[index]
        low_bits = _low_bits(token)
        code = codes[token] | (sizes[index] & ~(-1 << low_bits)) << lengths[token]
        pending |= code << (bit & 7)
        store_word(out, bit >> 3, pending)
        sizes[index] = bit
        following = bit + lengths[token] + low_bits
        pending = shift_right(pending, ((following >> 3) - (bit >> 3)) * 8)
        bit = following
    sizes[count] = bit
    return bit


class _Survey(Encoder):
    """The first pass: counts the tokens and keeps Ψ, in whole blocks, for the second."""

    def __init__(self, new_tape: NewTape, sample: int) -> None:
        self.unit = sample
        self.counts = np.zeros(_TOKENS, np.int64)
        self._psi = new_tape()
        super().__init__(self._psi)

    def tokenize(self, psi: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        tokens, sizes = np.empty((2, len(psi) + 1), np.int64)
        firsts = np.empty(-(-len(psi) // self.unit), np.int64)
        count = _tokenize(psi, len(psi), self.unit, tokens, sizes, firsts)
        return tokens[:count], sizes, firsts

    def encode(self, values: np.ndarray) -> None:
        self.counts += np.bincount(self.tokenize(values)[0], minlength=_TOKENS)
        self._psi.append([values.copy()])


class HuffmanEncoder:
    def __init__(self, new_tape: NewTape, contacts: int, name: str, sample: int) -> None:
        self.samples = -(-contacts // sample)
        self._survey = _Survey(new_tape, sample)
        self._values = PackedEncoder(new_tape, position_width(contacts))
        self._pointers = EliasFanoEncoder(new_tape)
        self._table, self._stream = new_tape(), new_tape()

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        self._survey.add(psi)

    def finish(self) -> dict[str, list[Tape]]:
        (chunks,) = self._survey.finish()
        lengths = code_lengths(self._survey.counts)
        codes, table = assign_codes(lengths)
        write(self._table, table)
        bit = open_byte = 0
        for (psi,) in chunks.drain():
            tokens, offsets, firsts = self._survey.tokenize(psi)
            out = np.zeros(8 * len(tokens) + 16, np.uint8)
            out[0] = open_byte
            end = _emit(tokens, offsets, len(tokens), codes, lengths, bit, out)
            self._values.add(psi[:: self._survey.unit])
            self._pointers.add(offsets[firsts] + 8 * self._stream.rows)
            write(self._stream, out[: end >> 3])
            bit, open_byte = end & 7, out[end >> 3]
        write(self._stream, np.full(int(bit > 0), open_byte, np.uint8))
        return {
            "codes": [self._table],
            "s1": self._values.finish(),
            "ptr1": self._pointers.finish(),
            "gaps": [self._stream],
        }


encoder = HuffmanEncoder
