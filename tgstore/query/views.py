"""A view: a store whose kernels pass over the contacts that fail some conditions.

Its `properties` are still the file's, which size and bound the drivers' work. What a caller is told
comes from `num_contacts` and its kin, which a view works out when they are first asked for.
"""

import pickle
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from tgstore.index.ring import restricted
from tgstore.index.store import Store
from tgstore.parts.attributes import scan
from tgstore.parts.parts import Parts
from tgstore.query import select, snapshots
from tgstore.query.decoding import END, START, file_vertex_keys, outermost_seen, source_positions
from tgstore.succinct.subset import are_members, open_subset
from tgstore.values.times.windows import ALWAYS

_REMEMBERED = 4
_unpickled: dict[tuple[str, bytes], dict[str, np.ndarray]] = {}
"""A worker is sent the same view with every task, and should test its conditions once. So for the
last few views, this has the words of each part by its identity."""


class View(Store):
    def __init__(self, store: Store, words: np.ndarray) -> None:
        vars(self).update(vars(store))
        self.words = words
        self.ring = restricted(store.ring, open_subset(words, store.properties.contacts))
        self._locate_ring()
        # No cached_property: its lock would hang a child that is forked meanwhile.
        self._census: tuple[int, np.ndarray] | None = None
        self._span: tuple[int, int] | None = None

    @property
    def num_contacts(self) -> int:
        return self.ring.seen.members

    @property
    def num_edges(self) -> int:
        return self._take_census()[0]

    @property
    def num_vertices(self) -> int:
        return int(np.count_nonzero(self._take_census()[1]))

    @property
    def lifetime(self) -> tuple[int, int]:
        if not self.num_contacts:
            return 0, 0
        if self._span is None:
            # With three terms, the last contact to start is the last to end.
            by_end = END if self.properties.terms == 4 else START
            first, last = self._outermost(START, False), self._outermost(by_end, True)
            keys = select.rows(self, np.array([first, last]))
            self._span = keys.item(START, 0), keys.item(END, 1)
        return self._span

    def seen_positions(self, positions: np.ndarray) -> np.ndarray:
        return are_members(self.words, positions)

    def seen_vertices(self, keys: np.ndarray) -> np.ndarray:
        return keys[self._take_census()[1]]

    def _take_census(self) -> tuple[int, np.ndarray]:
        """The number of edges, and for each of the file's vertices whether it has a contact."""
        if self._census is None:
            keys = file_vertex_keys(self)
            edges, is_seen = 0, np.zeros(len(keys), bool)
            for pairs in snapshots.edge_keys(Parts(self), ALWAYS):
                edges += len(pairs)
                is_seen[keys[:-1].searchsorted(np.sort(pairs, axis=None))] = True
            self._census = edges, is_seen
        return self._census

    def _outermost(self, term: int, is_last: bool) -> int:
        """The source position of the view's first or last contact in the order of a term."""
        position = outermost_seen(self, term, self.properties.contacts, is_last)
        if position is None:
            raise self.container.damaged("its index does not lead to every contact")
        return source_positions(self, term, position, position + 1).item()


def masked(store: Store, mask: np.ndarray | None) -> Store:
    """A part of a dataset, without its hidden contacts."""
    return store if mask is None else View(store, mask)


def where(parts: Parts, condition: Any) -> Parts:
    """Those of a graph's contacts that meet a condition."""
    from tgstore.values.conditions import settled

    stores, types, condition = parts.stores, parts.attributes.types, settled(condition)
    if isinstance(condition, dict) and not condition:
        return parts
    views = [_narrowed(store, condition_words(types, store, [condition])) for store in stores]
    return Parts(parts.whole, views, (*parts.conditions, condition))


def restore(parts: Parts, conditions: tuple[Any, ...]) -> Parts:
    """The view that was pickled with these conditions."""
    if not conditions:
        return parts
    known, views = _unpickled.setdefault((parts.path, pickle.dumps(conditions)), {}), []
    for old in list(_unpickled)[:-_REMEMBERED]:
        _unpickled.pop(old, None)
    for store in parts.stores:
        if (identity := store.container.identity) not in known:
            known[identity] = condition_words(parts.attributes.types, store, conditions)
        views.append(_narrowed(store, known[identity]))
    return Parts(parts.whole, views, conditions)


def condition_words(types: dict[str, str], store: Store, conditions: Sequence[Any]) -> np.ndarray:
    """The contacts of a part's file that meet all the conditions."""
    from tgstore.values.conditions import matching_words

    count = store.properties.contacts
    with store.container.scanning():
        read, find = partial(scan, store.attributes, types), store.attributes.find
        found = [matching_words(types, read, count, each, find) for each in conditions]
    return np.bitwise_and.reduce(found)


def _narrowed(store: Store, words: np.ndarray) -> View:
    return View(store, words & store.words if isinstance(store, View) else words)
