"""Each structure against a naive answer, at every small length and with garbage around it."""

import numpy as np
import pytest

from tgstore.external.scratch import Scratch
from tgstore.jit import Bytes, Words, entry
from tgstore.psi.huffman_codes import LONGEST_CODE, assign_codes, code_lengths
from tgstore.succinct.arrays import array_range
from tgstore.succinct.bitmap import Bitmap, BitmapEncoder, open_bitmap, rank, select
from tgstore.succinct.elias_fano import (
    EliasFano,
    EliasFanoEncoder,
    ef_near,
    ef_rank_from,
    open_elias_fano,
)
from tgstore.succinct.packed import PackedEncoder, open_packed
from tgstore.succinct.sorting import sort_positions
from tgstore.succinct.vbyte import vbyte_length, vbyte_value, vbyte_write

LOW, HIGH = -(2**63), 2**63 - 1
LENGTHS = [*range(0, 131), 1000]


@entry
def ranks_and_selects(bitmap: Bitmap, ranks: Words, selects: Words, ones: int) -> None:
    for index in range(bitmap.length + 1):
        ranks[index] = rank(bitmap, index)
    for index in range(ones):
        selects[index] = select(bitmap, index)


@entry
def rank_in(array: EliasFano, value: int) -> int:
    return ef_rank_from(array, value, ef_near(array, value))


@entry
def through_vbyte(data: Bytes, value: int, out: Words) -> int:
    size = vbyte_write(data, 1, value) - 1
    data[size + 1] = 255
    out[0], out[1] = vbyte_value(data, 1), vbyte_length(data, 1)
    return size


@entry
def sort(values: Words, count: int, spare: Words) -> None:
    sort_positions(values, count, spare)


def encode(make, values, pieces=3):
    """The section's bytes, followed in memory by garbage."""
    encoder = make(Scratch(10**8, ".").spool)
    for piece in np.array_split(values, pieces):
        encoder.add(piece)
    parts = [part for tape in encoder.finish() for (part,) in tape]
    return np.concatenate([*parts, np.full(128, 0xFF, np.uint8)])[:-128]


@pytest.mark.parametrize("width", [0, 1, 7, 31, 32, 33, 41, 57])
def test_packed(width):
    rng = np.random.default_rng(width)
    for count in LENGTHS:
        values = rng.integers(0, 1 << width, count)
        section = encode(lambda tape: PackedEncoder(tape, width), values)
        number = sum(value << (index * width) for index, value in enumerate(values.tolist()))
        assert section.tobytes() == number.to_bytes((count * width + 7) // 8, "little")
        assert (array_range(open_packed("a", section, count, width), 0, count) == values).all()


@pytest.mark.parametrize(
    ("least", "greatest"),
    [(0, 0), (-40, 90), (0, 10**4), (0, 2**40), (0, 2**58), (0, HIGH), (LOW, HIGH)],
)
def test_elias_fano(least, greatest):
    rng = np.random.default_rng(0)
    for count in LENGTHS:
        values = np.sort(rng.integers(least, greatest, count, endpoint=True))
        section = encode(EliasFanoEncoder, values)
        assert (array_range(open_elias_fano("a", section, count), 0, count) == values).all()
        values = np.unique(values)
        section = encode(EliasFanoEncoder, values)
        array = open_elias_fano("a", section, len(values))
        for value in [LOW, HIGH, *values[::3].tolist(), *(values[::5] | 1).tolist()]:
            assert rank_in(array, value) == values.searchsorted(value)


def test_consecutive_values_take_only_their_heads_and_a_far_one_widens_one_block():
    assert len(encode(EliasFanoEncoder, np.arange(6400))) == 100 * 16
    assert len(encode(EliasFanoEncoder, np.append(np.arange(6399), HIGH))) == 100 * 16 + 16 + 57 * 8


@pytest.mark.parametrize("density", [0, 0.001, 0.5, 1])
def test_bitmap(density):
    rng = np.random.default_rng(0)
    for length in [*LENGTHS, 65535, 65536, 65537, 200_000]:
        bits = rng.random(length) < density
        section = encode(BitmapEncoder, bits)
        ranks, selects = np.empty(length + 1, np.int64), np.empty(bits.sum(), np.int64)
        ranks_and_selects(open_bitmap("a", section, length), ranks, selects, len(selects))
        assert (ranks == np.append(0, bits.cumsum())).all()
        assert (selects == np.flatnonzero(bits)).all()


def test_vbyte():
    data, out = np.zeros(24, np.uint8), np.empty(2, np.int64)
    for value in sorted({v for bits in range(56) for v in (2**bits - 1, 2**bits, 2**56 - 1)}):
        size = through_vbyte(data, value, out)
        assert size == max(-(-value.bit_length() // 7), 1)
        assert out.tolist() == [value, size]
    through_vbyte(data, 300, out)
    assert data[1:3].tolist() == [0xAC, 0x02]


@pytest.mark.parametrize("bits", [1, 9, 23, 41])
def test_sorting(bits):
    rng = np.random.default_rng(0)
    for count in [*LENGTHS, 5000]:
        values = rng.integers(0, 1 << bits, count)
        expected = np.sort(values)
        sort(values, count, np.empty(count, np.int64))
        assert (values == expected).all()


@pytest.mark.parametrize("counts", [[0, 0], [0, 5], [2**n for n in range(40)], [1] * 767 + [2**39]])
def test_huffman_codes_are_short_and_decode(counts):
    lengths = code_lengths(np.array(counts))
    codes, table = assign_codes(lengths)
    assert lengths.max() <= LONGEST_CODE
    for token in np.flatnonzero(counts):
        assert set(table[codes[token] :: 1 << lengths[token]]) == {token << 4 | lengths[token]}
