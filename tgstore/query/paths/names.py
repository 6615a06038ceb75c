"""The vertices behind the numbers that a search gives them."""

from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.paths.frontier import IS_ABSENT
from tgstore.query.paths.tables import Table
from tgstore.values.times import EARLIEST, FOREVER


class Names:
    """It keeps the keys in `reached` those of the store that is being read. Each store has its own
    keys for labels, so between stores a vertex goes by its label."""

    def __init__(self, reached: Table, named: list[Any], store: Store) -> None:
        self._reached, self._known, self._store = reached, list(named), store
        self._has_labels = store.properties.labels
        self._keys: dict[Store, tuple[int, np.ndarray, np.ndarray]] = {}
        if self._has_labels:
            self.turn_to(store)
            return
        fits = [EARLIEST <= vertex <= FOREVER for vertex in named]
        reached["key"][:] = [v if fit else 0 for v, fit in zip(named, fits, strict=True)]
        if not all(fits):
            reached["flags"][np.logical_not(fits)] |= IS_ABSENT

    def turn_to(self, store: Store) -> None:
        """Only the labels that were met are looked up, and in each store only once."""
        if not self._has_labels:
            return
        nothing, reached = np.empty(0, np.int64), self._reached
        sought, numbers, keys = self._keys.get(store, (0, nothing, nothing))
        found, is_present = store.vertices.keys(self._all()[sought:])
        present = np.flatnonzero(is_present)
        numbers, keys = np.append(numbers, sought + present), np.append(keys, found[present])
        self._store, self._keys[store] = store, (len(self._known), numbers, keys)
        reached["flags"][:] |= IS_ABSENT
        reached["flags"][numbers] &= ~IS_ABSENT
        reached["key"][numbers] = keys

    def values(self, numbers: np.ndarray) -> np.ndarray:
        if self._have_keys(numbers):
            return self._store.vertices.values(self._reached["key"][numbers])
        return np.array(self._all(), object)[numbers]

    def in_order(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indexes that sort these by vertex, and the sorted vertices."""
        if self._have_keys(numbers):
            keys = self._reached["key"][numbers]
            return (order := keys.argsort()), self._store.vertices.values(keys[order])
        vertices = self.values(numbers)
        order = np.array(sorted(range(len(vertices)), key=vertices.tolist().__getitem__))
        return order, vertices[order]

    def _have_keys(self, numbers: np.ndarray) -> bool:
        return not (self._reached["flags"][numbers] & IS_ABSENT).any()

    def _all(self) -> list[Any]:
        if len(keys := self._reached["key"][len(self._known) :]):
            self._known += self._store.vertices.values(keys).tolist()
        return self._known
