"""The codec on any values below the count, as the specification and the kernels read them."""

import numpy as np
import pytest

from tgstore.external.scratch import Scratch
from tgstore.jit import address_of
from tgstore.psi.access import decode, follow
from tgstore.psi.codecs import TermEncoder, attach_term
from tgstore.psi.elias_fano_encoder import BLOCK, PLACE_BITS, EliasFanoPsiEncoder
from tgstore.psi.term import Term, position_width
from tgstore.succinct.packed import open_packed
from tools.reference_reader.codecs import elias_fano_psi


def joined(sections):
    return {
        name: b"".join(bytes(piece) for tape in tapes for (piece,) in tape)
        for name, tapes in sections.items()
    }


def check_kernels(term, values):
    count = len(values)
    positions = np.arange(count)[::-1].copy()
    follow(term, positions, count)
    assert positions[::-1].tolist() == values.tolist()
    for first, stop in ((0, count), (count // 3, count - count // 4), (count - 1, count)):
        out = np.empty(stop - first, np.int64)
        decode(term, first, stop, out)
        assert out.tolist() == values[first:stop].tolist()


def among_ones(data):
    """What follows a section must not matter."""
    return np.frombuffer(data + b"\xff" * 128, np.uint8)[: len(data)]


def attached(sections, properties, count):
    views, term = {name: among_ones(data) for name, data in sections.items()}, Term()
    attach_term(term, lambda part: (part, views[part]), properties, count, False)
    return term, views


def encoded(folder, values):
    with Scratch(10**7, folder) as scratch:
        encoder = TermEncoder(scratch.spool, len(values), ["elias-fano"], BLOCK)
        encoder.add_psi(values, encoder.add_keys(np.arange(len(values))))
        properties, sections = encoder.finish()
        return joined(sections), properties


def shapes(count, modulus):
    """Sums of width 0 and 1, with and without jumps; packed values of width 0, 1 and the most."""
    rng, index = np.random.default_rng(count), np.arange(count)
    jumps = np.cumsum(rng.integers(0, modulus, count) * (rng.random(count) < 0.1))
    small = np.cumsum(rng.integers(1, 5, count))
    rising = [index, index + modulus - count // 2, small, index + jumps, small + jumps]
    rising += [np.sort(rng.integers(0, modulus, count)), index * (modulus // 3)]
    others = [0 * index - 1, index % 2, -index, rng.integers(0, modulus, count), -(index % 2)]
    return [values % modulus for values in rising + others]


@pytest.mark.parametrize("first", range(1, 131, 26))
def test_every_small_length(tmp_path, first):
    for count in range(first, first + 26):
        for values in shapes(count, count):
            sections, properties = encoded(tmp_path, values)
            described, width = {"samples": properties.samples}, position_width(count)
            assert elias_fano_psi(sections.get, described, [1] * count, width) == values.tolist()
            term, _views = attached(sections, properties, count)
            check_kernels(term, values)


@pytest.mark.parametrize("modulus", [2**31 + 1, 2**40 - 1, 2**40])
def test_the_first_blocks_of_the_largest_stores(tmp_path, modulus):
    for values in shapes(3 * BLOCK, modulus):
        with Scratch(10**7, tmp_path) as scratch:
            encoder = EliasFanoPsiEncoder(scratch.spool, modulus, "elias-fano", BLOCK)
            encoder.add(values, np.ones(len(values), bool))
            views = {name: among_ones(data) for name, data in joined(encoder.finish()).items()}
        # The sections of so many contacts would not fit here, so a small term borrows these.
        term, _views = attached(*encoded(tmp_path, np.arange(len(values))), len(values))
        term.count, width = modulus, position_width(modulus)
        term.inner.values = open_packed("s1", views["s1"], 3, width)
        term.block_places = open_packed("ptr1", views["ptr1"], 3, width + PLACE_BITS)
        term.stream, term.stream_size = address_of(views["gaps"]), len(views["gaps"])
        check_kernels(term, values)
