"""The contacts between two sets of vertices, in time that follows those of the cheaper set."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.decoding import find_symbols, symbols_at
from tgstore.query import gathering
from tgstore.query.decoding import SOURCE, TARGET, psi_at, sorted_distinct, to_sources
from tgstore.query.marks import Lister, Marks, marked

_COST_FROM_A_TARGET = 16  # of going round the ring, in steps from a source to its target


class _Side:
    """Some vertices in one term; or for None, all."""

    def __init__(self, store: Store, term: int, keys: np.ndarray | None) -> None:
        self._term, self._is_chosen = store.term(term), None
        firsts, stops = np.array([[0], [store.properties.contacts]])
        if keys is not None:
            keys, found = sorted_distinct(keys.copy()), np.empty((len(keys), 3), np.int64)
            symbols, firsts, stops = found[: find_symbols.run(self._term, keys, len(keys), found)].T
            self._is_chosen = np.zeros(self._term.keys.count + 1, bool)
            self._is_chosen.put(symbols, True, mode="clip")
        self._through = np.cumsum(stops - firsts)
        self._passed = stops - self._through  # the positions of others before each vertex
        self.contacts = int(self._through[-1:].sum())
        if self.contacts > store.properties.contacts:
            raise store.container.damaged("its vertices have more contacts than the store has")

    def positions(self, first: int) -> np.ndarray:
        """Of a piece of their contacts, which are counted from 0."""
        numbers = np.arange(first, min(first + gathering.PIECE, self.contacts))
        return numbers + self._passed[self._through.searchsorted(numbers, "right")]

    def holds(self, positions: np.ndarray) -> np.ndarray:
        if self._is_chosen is None:
            return np.ones(len(positions), bool)
        symbols_at.run(self._term, positions, len(positions), symbols := np.empty_like(positions))
        return self._is_chosen.take(symbols, mode="clip")


def joining(
    store: Store, sources: np.ndarray | None, targets: np.ndarray | None, threads: int | None
) -> Marks:
    """From one of `sources` to one of `targets`, which are keys; either way if undirected."""
    listers = list(_listers(store, sources, targets))
    if not store.properties.directed and sources is not targets:
        listers += _listers(store, targets, sources)
    return marked(store.properties.contacts, listers, threads if len(listers) > 2 else 1)


def _listers(
    store: Store, source_keys: np.ndarray | None, target_keys: np.ndarray | None
) -> Iterator[Lister]:
    sources, targets = _Side(store, SOURCE, source_keys), _Side(store, TARGET, target_keys)

    def from_sources(first: int) -> np.ndarray:
        positions = sources.positions(first)
        positions = positions[store.seen_positions(positions)]
        if target_keys is None:
            return positions
        return positions[targets.holds(psi_at(store, SOURCE, positions))]

    def from_targets(first: int) -> np.ndarray:
        positions = to_sources(store, TARGET, targets.positions(first))
        return positions[store.seen_positions(positions) & sources.holds(positions)]

    side, lister = sources, from_sources
    if _COST_FROM_A_TARGET * targets.contacts < sources.contacts:
        side, lister = targets, from_targets
    return (partial(lister, first) for first in range(0, side.contacts, gathering.PIECE))
