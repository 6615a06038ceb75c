"""The index's own structures as arrays, for inspection, verification and the rarer queries."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tgstore.jit import Words, entry
from tgstore.psi.term import Term, first_position, symbol_at
from tgstore.query.plans import find_span, new_span
from tgstore.query.rows import decode_kernel, follow_kernel
from tgstore.query.store import Store
from tgstore.query.summary import TERM_NAMES
from tgstore.succinct.packed import Packed, packed_range
from tgstore.succinct.rising import Rising, rising_range

STEP = 1 << 18


def steps(count: int) -> Iterator[tuple[int, int]]:
    return ((first, min(first + STEP, count)) for first in range(0, count, STEP))


def _term(store: Store, term: int, first: int, stop: int) -> Term:
    if not (0 <= term < store.summary.terms and 0 <= first <= stop <= store.summary.contacts):
        raise IndexError(f"term {term} has no positions [{first}, {stop})")
    return store.term(term)


def psi_range(store: Store, term: int, first: int, stop: int) -> np.ndarray:
    """Ψ of a range of one term, as positions of the next."""
    checked, out = _term(store, term, first, stop), np.empty(stop - first, np.int64)
    if first < stop:
        decode_kernel(checked, first, stop, out)
    return out


def psi_at(store: Store, term: int, positions: np.ndarray) -> np.ndarray:
    out = np.array(positions, np.int64)
    if len(out):
        follow_kernel(_term(store, term, out.min(), out.max() + 1), out, len(out))
    return out


def array_range(array: Packed | Rising, first: int, stop: int) -> np.ndarray:
    out = np.empty(stop - first, np.int64)
    (packed_range if isinstance(array, Packed) else rising_range)(array, first, stop, out)
    return out


def bit_range(section: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Bits of a bitmap's section, as bools."""
    bits = np.unpackbits(section[first >> 3 : (stop + 7) >> 3], bitorder="little")
    return bits[first & 7 :][: stop - first].view(bool)


def term_keys(store: Store, term: int) -> np.ndarray:
    with store.container.scanning():
        return array_range(store.term(term).keys, 0, store.summary.ring[term].symbols)


@entry
def _span_of_key(term: Term, key: int, out: Words) -> None:
    span = new_span()
    find_span(term, key, span)
    out[0], out[1] = span.first, span.stop


def positions_of_key(store: Store, term: int, key: int) -> tuple[int, int]:
    out = np.empty(2, np.int64)
    _span_of_key(store.term(term), key, out)
    return int(out[0]), int(out[1])


@entry
def symbol_start(term: Term, position: int) -> int:
    """The first position of the symbol that holds `position`."""
    return first_position(term, symbol_at(term, position))


def decode_section(store: Store, name: str) -> Iterator[np.ndarray]:
    """A section of the index, in int64 pieces; KeyError for any other.

    "psi" and "D" stand for all the terms in a row, with Ψ counted from 1 as the paper does.
    """
    count, terms = store.summary.contacts, store.summary.terms
    if name == "psi":
        return (
            psi_range(store, term, *step) + (term + 1) % terms * count + 1
            for term in range(terms)
            for step in steps(count)
        )
    if name == "D":
        return (p for term in TERM_NAMES[:terms] for p in decode_section(store, f"{term}.D"))
    read, length = _reader(store, name)
    return (read(*step).astype(np.int64) for step in steps(length))


def _reader(store: Store, name: str) -> tuple[Callable[[int, int], np.ndarray], int]:
    if name not in store.container.sections:
        raise KeyError(name)
    section, count = store.container.view(name), store.summary.contacts
    term_name, _, part = name.partition(".")
    if name == "reach":
        return partial(array_range, store.ring.reach), store.ring.reach.last + bool(count)
    if name == "end_tags":
        return partial(array_range, store.ring.end_tags), count
    if name != "tags" and term_name not in TERM_NAMES[: store.summary.terms]:
        raise KeyError(name)
    if name == "tags" or part in ("gaps", "codes"):
        values = section[: len(section) // 2 * 2].view("<u2") if part == "codes" else section
        return (lambda first, stop: values[first:stop]), len(values)
    index = TERM_NAMES.index(term_name)
    term, summary = store.term(index), store.summary.ring[index]
    if part in ("D", "D1"):
        return partial(bit_range, section), min(count, 8 * len(section))
    arrays: dict[str, tuple[Any, int]] = {"B": (term.keys, summary.symbols)}
    arrays["psi"] = term.inner.values, count
    for level, samples, length in (
        (0, term.heads, summary.symbols),
        (1, term.inner, summary.samples),
    ):
        arrays[f"s{level}"] = samples.values, length
        arrays[f"ptr{level}"] = samples.pointers, length
        arrays[f"off{level}"] = samples.offsets, length
    array, length = arrays[part]
    if not (array.data if isinstance(array, Packed) else array.heads):
        raise KeyError(name)  # not a section of this term's codec
    return partial(array_range, array), length
