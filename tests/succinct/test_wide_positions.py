"""Positions, offsets and pointers past 2^32, without the contacts that would take."""

import mmap

import numpy as np
import pytest

from tgstore.external.scratch import Scratch
from tgstore.jit import Words, entry
from tgstore.psi.access import decode, follow
from tgstore.psi.codecs import CODECS, DISTINCT_CODECS, TermEncoder
from tgstore.psi.term import Term, position_width
from tgstore.succinct.arrays import array_range
from tgstore.succinct.bitmap import Bitmap, open_bitmap, rank, select
from tgstore.succinct.elias_fano import open_elias_fano
from tgstore.succinct.packed import open_packed

CONTACTS = 2**40


@entry
def read_back(term: Term, count: int, decoded: Words, scattered: Words) -> None:
    decode(term, 0, count, decoded)
    for index in range(count):
        follow(term, scattered + index, 1)


@entry
def rank_then_select(bitmap: Bitmap, index: int, out: Words) -> None:
    out[0] = rank(bitmap, index)
    out[1] = select(bitmap, out[0])


def untouched(size):
    """Zeros that take no memory until they are written."""
    return np.frombuffer(mmap.mmap(-1, size + 128), np.uint8)[:size]


@pytest.mark.parametrize("codec", CODECS)
def test_the_first_positions_of_a_term_of_2_to_the_40(codec):
    rng = np.random.default_rng(0)
    keys = np.sort(rng.integers(0, 9, 2048))
    psi = np.concatenate(
        [np.sort(rng.choice(CONTACTS, size, replace=False)) for size in np.bincount(keys)]
    )
    encoder = TermEncoder(Scratch(10**8, ".").spool, CONTACTS, [codec], 16)
    encoder.add_psi(psi, encoder.add_keys(keys))
    summary, tapes = encoder.finish()
    sections = {
        name: np.concatenate([*(p for tape in parts for (p,) in tape), np.zeros(128, np.uint8)])[
            :-128
        ]
        for name, parts in tapes.items()
    }
    # The sections hold 2,048 positions with values of the full width.
    term = Term(count=len(psi), sample=summary.sample, codec=DISTINCT_CODECS.index(CODECS[codec]))
    term.heads.marks = open_bitmap("D", sections["D"], len(psi))
    term.keys = open_elias_fano("B", sections["B"], summary.symbols)
    attach = CODECS[codec].attach
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"{attach.__module__}.position_width", lambda _: position_width(CONTACTS))
        attach(term, lambda name: (name, sections[name]), summary)
    term.count = CONTACTS
    decoded, scattered = np.empty_like(psi), np.arange(len(psi))
    read_back(term, len(psi), decoded, scattered)
    assert psi.max() > 2**39
    assert (decoded == psi).all() and (scattered == psi).all()


def test_a_packed_value_at_an_index_and_offset_past_2_to_the_32():
    count, index = 2**32 + 64, 2**32 + 8
    section = untouched(count * 9 // 8)
    section[index * 9 // 8 : index * 9 // 8 + 2] = [0x23, 0x01]
    array = open_packed("a", section, count, 9)
    assert array_range(array, index - 1, index + 2).tolist() == [0, 0x123, 0]


def test_rank_and_select_past_2_to_the_32():
    length, index, before = 2**32 + 100, 2**32 + 70, 2**32 - 5
    blocks, groups = (length >> 7) + 1, (length >> 16) + 1
    section = untouched(18 * blocks + 8 * groups)
    section[16 * blocks :][: 8 * groups].view(np.int64)[-1] = before
    section[2**29] = 0b111
    section[index >> 3] = 1 << (index & 7)
    out = np.empty(2, np.int64)
    rank_then_select(open_bitmap("a", section, length), index, out)
    assert out.tolist() == [before + 3, index]
