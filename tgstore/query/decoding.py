"""The index's own structures as arrays, for inspection, verification and the rarer queries."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tgstore.index.properties import TERM_NAMES
from tgstore.index.ring import term_sections
from tgstore.index.store import Store
from tgstore.kernels.decoding import (
    key_kernel,
    rank_kernel,
    span_kernel,
)
from tgstore.kernels.timelines.decoding import MALFORMED, Progress, entries_kernel
from tgstore.psi.access import decode, follow
from tgstore.psi.codecs import CODECS
from tgstore.psi.term import Term
from tgstore.succinct.arrays import STEP, Readable, array_range, readable, readable_bits, steps

SOURCE, TARGET, START, END = range(4)


def _term(store: Store, term: int, first: int, stop: int) -> Term:
    if not (0 <= term < store.properties.terms and 0 <= first <= stop <= store.properties.contacts):
        raise IndexError(f"term {term} has no positions [{first}, {stop})")
    return store.term(term)


def psi_range(store: Store, term: int, first: int, stop: int) -> np.ndarray:
    """Ψ of a range of one term, as positions of the next."""
    checked, out = _term(store, term, first, stop), np.empty(stop - first, np.int64)
    if first < stop:
        decode(checked, first, stop, out)
    return out


def psi_at(store: Store, term: int, positions: np.ndarray) -> np.ndarray:
    out = np.array(positions, np.int64)
    if len(out):
        follow(_term(store, term, out.min(), out.max() + 1), out, len(out))
    return out


def term_keys(store: Store, term: int) -> np.ndarray:
    with store.container.scanning():
        return array_range(store.term(term).keys, 0, store.properties.ring[term].symbols)


def source_positions(store: Store, term: int, first: int, stop: int) -> np.ndarray:
    """Those of the contacts at a range of one term's positions."""
    if term == SOURCE:
        return np.arange(first, stop)
    with store.container.scanning():
        return to_sources(store, term + 1, psi_range(store, term, first, stop))


def to_sources(store: Store, term: int, positions: np.ndarray) -> np.ndarray:
    """The rest of the way round the ring, from positions of a later term."""
    for later in range(term, store.properties.terms):
        positions = psi_at(store, later, positions)
    return positions


def outermost_seen(store: Store, term: int, stop: int, is_last: bool) -> int | None:
    """The first or the last of a term's positions before `stop` that no view hides."""
    passed, size = 0, 1
    while passed < stop:
        if passed > store.num_contacts:
            return _outermost_of_few(store, term, stop, is_last)
        more = min(passed + size, stop)
        first, last = (stop - more, stop - passed) if is_last else (passed, more)
        seen = np.flatnonzero(store.seen_positions(source_positions(store, term, first, last)))
        if len(seen):
            return first + seen.item(-1 if is_last else 0)
        passed, size = more, min(8 * size, STEP)
    return None


def _outermost_of_few(store: Store, term: int, stop: int, is_last: bool) -> int | None:
    found = []
    for positions in store.seen_in_steps():
        for earlier in range(term):
            positions = psi_at(store, earlier, positions)
        if len(positions := positions[positions < stop]):
            found.append(int(positions.max() if is_last else positions.min()))
    return (max if is_last else min)(found, default=None)


def file_vertex_keys(store: Store) -> np.ndarray:
    """Sorted, and with those that a view hides."""
    if (count := store.properties.contacts) and not store.properties.vertex_table:
        sides = [key_at(store, term, at) for term in (SOURCE, TARGET) for at in (0, count - 1)]
        if max(sides) - min(sides) + 1 == store.properties.vertices:
            return min(sides) + np.arange(store.properties.vertices)
    return sorted_distinct(np.concatenate([term_keys(store, term) for term in (SOURCE, TARGET)]))


def vertex_keys(store: Store) -> np.ndarray:
    return file_vertex_keys(store) if (seen := store.seen_vertices()) is None else seen


def sorted_distinct(keys: np.ndarray) -> np.ndarray:
    """Sorts `keys` in place. `np.unique` takes several times as long."""
    keys.sort()
    is_new = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    return keys[is_new]


def key_at(store: Store, term: int, position: int) -> int:
    return key_kernel(_term(store, term, position, position + 1), position)


def positions_before(store: Store, term: int, key: int) -> int:
    """How many contacts have a lesser key in this term."""
    return rank_kernel(store.term(term), key) if store.properties.contacts else 0


def positions_of_key(store: Store, term: int, key: int) -> tuple[int, int]:
    out = np.empty(2, np.int64)
    span_kernel(store.term(term), key, out)
    return int(out[0]), int(out[1])


def entries(store: Store, direction: str, numbers: slice = slice(None)) -> Iterator[np.ndarray]:
    """Chunks of the entries of some vertices' timelines, as `entries_kernel` writes them."""
    timelines = store.ring.outgoing if direction == "out" else store.ring.incoming
    progress = Progress(*numbers.indices(timelines.owners.count)[:2])
    while progress.number < progress.stop:
        out = np.empty((STEP, 5), np.int64)
        count = entries_kernel(store.ring, direction == "out", progress, out, STEP)
        if count == MALFORMED:
            raise store.container.damaged(
                f"section {direction}.entries is malformed, or disagrees with {direction}.offsets"
            )
        if count:
            yield out[:count]


def decode_section(store: Store, name: str) -> Iterator[np.ndarray]:
    """A section of the index, in int64 chunks; KeyError for any other.

    "psi" and "D" stand for all the terms in a row, with Ψ counted from 1 as the paper does.
    """
    count, terms = store.properties.contacts, store.properties.terms
    if name == "psi":
        return (
            psi_range(store, term, *step) + (term + 1) % terms * count + 1
            for term in range(terms)
            for step in steps(count)
        )
    if name == "D":
        return (p for term in TERM_NAMES[:terms] for p in decode_section(store, f"{term}.D"))
    read, length = _readable(store, name)
    return (read(*step).astype(np.int64) for step in steps(length))


def _readable(store: Store, name: str) -> Readable:
    container, ring = store.container, store.ring
    if name not in container.sections:
        raise KeyError(name)
    term_name, _, part = name.partition(".")
    if term_name not in TERM_NAMES[: store.properties.terms]:
        optional: dict[str, Any] = {
            "reach": ring.reach,
            "falls": ring.falls,
            "end_tags": ring.end_tags,
            "tags": container.unread(name),
        }
        if ring.has_timelines:
            optional |= {"out.offsets": ring.outgoing.offsets, "in.offsets": ring.incoming.offsets}
            optional |= {"in.positions": ring.source_positions}
        return readable(optional[name])
    index = TERM_NAMES.index(term_name)
    term, codec = store.term(index), CODECS[store.properties.ring[index].codec]
    shared = {"B": readable(term.keys), "D": readable_bits(container.unread(name), term.count)}
    shared["off0"] = readable(term.heads.offsets)
    return (shared | codec.arrays(term, term_sections(container, term_name)))[part]
