"""A graph's vertices: from the caller's to each part's keys, and from the graph's keys back."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.parts.merging import rank_labels
from tgstore.kernels.parts.table import PART_SHIFT, WITHIN_PART
from tgstore.parts.stores import Stores
from tgstore.values.labels.front_coding import NO_ROOM, find_labels
from tgstore.values.labels.lookup import joined
from tgstore.values.masks import has_masked_rows
from tgstore.values.times.windows import Window
from tgstore.values.vertices import INTEGERS, as_label, as_labels

_WORDS_FOR_A_LABEL = 8  # at first, while labels are ranked
_MOST_REMEMBERED, _MOST_REMEMBERED_BYTES = 1 << 18, 8 << 20  # labels, by a stream
_LEAST_SHARE = 64  # a batch with fewer than one in so many is not worth their table
_MOST_SPREAD = 8  # of keys, for a table with a cell for each number between them

Spell = Callable[[np.ndarray], np.ndarray]
"""From keys to vertices."""


class Asked(NamedTuple):
    """The vertices of a batch, as kernels take them. Where keys differ from part to part, `text`
    has their labels and `keys` the offsets around those. A row that is not `known` has no contacts.
    """

    keys: np.ndarray
    known: np.ndarray
    text: Any = b""

    def key_in(self, row: int, store: Store) -> int | None:
        if len(self.keys) == len(self.known):
            return self.keys.item(row)
        label = self.text[self.keys[row] : self.keys[row + 1]]
        return store.vertices.key(label.decode(errors="surrogatepass"))

    def keys_in(self, store: Store) -> np.ndarray:
        """The same for all rows, with -1 for a label that the store lacks."""
        if len(self.keys) == len(self.known):
            return self.keys
        keys = np.empty(len(self.known), np.int64)
        find_labels(store.vertices.dictionary, self.text, self.keys, len(keys), keys)
        return keys


class GraphVertices:
    """If some build trimmed a label, one that no part has as it is, is sought trimmed."""

    def __init__(self, stores: Stores) -> None:
        self._stores, table = stores, stores.table
        self._labels, self._trimmed = table.has_labels, table.is_trimmed
        self.keys_differ = bool(table.keys_differ)

    def spelled(self, vertex: Any) -> Any:
        """As the parts spell it. It refuses a wrong type, and reads nothing for that."""
        if not self._labels:
            INTEGERS.key(vertex)
        elif (trimmed := as_label(vertex).strip(" ")) != vertex and self._trimmed:
            return vertex if self.has_key(vertex) else trimmed
        return vertex

    def has_key(self, vertex: Any) -> bool:
        """Whether some part has a key for it as it is spelled."""
        return any(store.vertices.key(vertex) is not None for store in self._stores)

    def column(self, vertices: Any) -> tuple[np.ndarray, np.ndarray]:
        """`spelled` for many; and a bool array that is False where one is masked or cannot be."""
        if not self._labels:
            return INTEGERS.keys(vertices)
        if has_masked_rows(vertices):
            column, shown = np.full(len(vertices), "", object), ~vertices.mask
            column[shown] = self.column(vertices.compressed())[0]
            return column, shown
        labels = as_labels(vertices)
        if self._trimmed:
            labels = [one if one[:1] != " " != one[-1:] else self.spelled(one) for one in labels]
        return np.fromiter(labels, object, len(labels)), np.ones(len(labels), bool)

    def asked(self, vertices: Any) -> Asked:
        if not self._labels:
            return Asked(*INTEGERS.keys(vertices))
        if not (self.keys_differ or self._trimmed):
            return Asked(*self._stores[0].vertices.keys(vertices))
        column, known = self.column(vertices)
        if self.keys_differ:
            text, edges = joined(column.tolist())
            return Asked(edges, known, text)
        keys, found = self._stores[0].vertices.keys(column)
        return Asked(keys, known & found)

    def asked_again(self, keys: np.ndarray, known: np.ndarray | None = None) -> Asked:
        """From the graph's keys, as an answer had them."""
        known = np.ones(len(keys), bool) if known is None else known
        if not self.keys_differ:
            return Asked(keys, known)
        labels = np.full(len(keys), "", object)
        labels[known] = self.values(keys[known])
        text, edges = joined(labels.tolist())
        return Asked(edges, known, text)

    def values(self, keys: np.ndarray) -> np.ndarray:
        """The vertices of the graph's keys, in any shape."""
        if not self.keys_differ:
            return self._stores[0].vertices.values(keys) if self._labels else keys
        labels = np.empty(keys.size, object)
        for store, rows, own in self._stores.by_part(keys.ravel()):
            labels[rows] = store.vertices.values(own)
        return labels.reshape(keys.shape)

    def values_for_a_stream(self) -> Spell:
        """`values` for batches in order of time, each of which may have most of the labels.

        It spells each once, if they are few. In source order that would cost more than it saves.
        """
        if self.keys_differ or not self._labels:
            return self.values
        dictionary = self._stores[0].vertices.dictionary
        if dictionary.count > _MOST_REMEMBERED or dictionary.stream_size > _MOST_REMEMBERED_BYTES:
            return self.values
        count = dictionary.count
        table = cache(lambda: (np.empty(count, object), np.zeros(count, bool)))

        def remembered(keys: np.ndarray) -> np.ndarray:
            if _LEAST_SHARE * keys.size <= count:
                return self.values(keys)
            if keys.view(np.uint64).max() >= count:
                raise self._stores.damaged()
            labels, is_known = table()
            new = keys[~is_known[keys]]  # `values` spells a repeated one once
            labels[new], is_known[new] = self.values(new), True
            return labels[keys]

        return remembered

    def places(self, keys: np.ndarray, window: Window) -> Callable[[np.ndarray], np.ndarray]:
        """The way from the keys in a window's parts to their places among sorted `keys`."""
        if self.keys_differ:
            parts, firsts = self._stores.matching(window), np.zeros(len(self._stores), np.int64)
            own = [part.vertices(np.arange(part.store.properties.vertices)) for part in parts]
            firsts[[part.number for part in parts]] = np.cumsum([0, *map(len, own)])[:-1]
            ranks = self.ranked(np.concatenate([keys, *own]))[0]
            table = ranks[: len(keys) - 1].searchsorted(ranks[len(keys) :])
            return lambda found: table.take(
                firsts.take(found >> PART_SHIFT, mode="clip") + (found & WITHIN_PART), mode="clip"
            )
        if not len(keys) or not 0 <= keys.item(-1) - keys.item(0) <= _MOST_SPREAD * len(keys):
            return keys[:-1].searchsorted
        table = np.zeros(keys.item(-1) - keys.item(0) + 1, np.int64)
        table.put(keys - keys[0], np.arange(len(keys)), mode="clip")
        return lambda found: table.take(found - keys[0], mode="clip")

    def ranked(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where keys differ: the rank of each one's label, and a key for each rank."""
        distinct, places = np.unique(keys, return_inverse=True)
        ranks, room, fault = (
            np.empty_like(distinct),
            _WORDS_FOR_A_LABEL * len(distinct) + 2,
            NO_ROOM,
        )
        while fault == NO_ROOM:
            work = np.empty(room, np.int64)
            fault = rank_labels.run(self._stores.table, distinct, len(distinct), ranks, work, room)
            room *= 4
        if fault < 0:
            raise self._stores.damaged()
        key_of_rank = np.empty(ranks.max(initial=-1) + 1, np.int64)
        key_of_rank[ranks] = distinct
        return ranks[places], key_of_rank
