"""A view: a store whose kernels pass over the contacts that fail some conditions.

Its `properties` are still the file's, which size and bound the drivers' work. What a caller is told
comes from `num_contacts` and its kin, which a view works out when they are first asked for.
"""

from collections.abc import Iterator

import numpy as np

from tgstore.datasets.masks import Shown
from tgstore.index.ring import restricted
from tgstore.index.store import Store
from tgstore.jit import address_of
from tgstore.paging.unread import Stored, Unread
from tgstore.parts.parts import Parts
from tgstore.query import select, snapshots
from tgstore.query.decoding import (
    END,
    START,
    file_vertex_keys,
    outermost_seen,
    sorted_distinct,
    source_positions,
)
from tgstore.succinct.arrays import STEP
from tgstore.succinct.packed import gather
from tgstore.succinct.subset import members_in_steps, open_subset
from tgstore.values.times.windows import ALWAYS


class View(Store):
    def __init__(
        self, store: Store, words: Stored, members: int, by_target: Unread | None = None
    ) -> None:
        vars(self).update(vars(store))
        self._words, self.by_target, count = words, by_target, store.properties.contacts
        incoming = None if by_target is None else open_subset(by_target, count, members)
        self.ring = restricted(store.ring, open_subset(words, count, members), incoming)
        self.ring.witness_of_mask = address_of(words) if isinstance(words, Unread) else 0
        self._locate_ring()
        # No cached_property: its lock would hang a child that is forked meanwhile.
        self._census: tuple[int, np.ndarray] | None = None
        self._span: tuple[int, int] | None = None

    @property
    def words(self) -> np.ndarray:
        """All of them, which for a mask at a URL fetches it whole."""
        return self._words[:].view(np.int64)

    @property
    def num_contacts(self) -> int:
        return self.ring.seen.members

    @property
    def num_edges(self) -> int:
        return self._take_census()[0]

    @property
    def num_vertices(self) -> int:
        return len(self._take_census()[1])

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
        bits = self._words if isinstance(self._words, Unread) else self._words.view(np.uint8)
        return gather(bits, 1, positions) != 0

    def seen_in_steps(self) -> Iterator[np.ndarray]:
        return members_in_steps(self.words, 0, self.properties.contacts, STEP)

    def seen_vertices(self) -> np.ndarray:
        return self._take_census()[1].copy()

    def _take_census(self) -> tuple[int, np.ndarray]:
        """The number of edges, and the keys of the vertices that have a contact."""
        if self._census is not None:
            return self._census
        chunks = snapshots.edge_keys(Parts(self), ALWAYS)
        if self.num_contacts < self.properties.vertices:
            pairs = np.concatenate([np.empty((0, 2), np.int64), *chunks])
            self._census = len(pairs), sorted_distinct(pairs.ravel())
            return self._census
        keys = file_vertex_keys(self)
        edges, is_seen = 0, np.zeros(len(keys), bool)
        for pairs in chunks:
            edges += len(pairs)
            is_seen[keys[:-1].searchsorted(np.sort(pairs, axis=None))] = True
        self._census = edges, keys[is_seen]
        return self._census

    def _outermost(self, term: int, is_last: bool) -> int:
        """The source position of the view's first or last contact in the order of a term."""
        position = outermost_seen(self, term, self.properties.contacts, is_last)
        if position is None:
            raise self.container.damaged("its index does not lead to every contact")
        return source_positions(self, term, position, position + 1).item()


def masked(store: Store, mask: Shown | None) -> Store:
    """A part of a dataset, without its hidden contacts."""
    return store if mask is None else View(store, mask.by_source, mask.contacts, mask.by_target)
