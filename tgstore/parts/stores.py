"""A graph's stores, each opened when first needed, and the table that kernels have of them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.index.store import Store
from tgstore.jit import address_of
from tgstore.kernels.parts import table as kernels
from tgstore.kernels.parts.table import PART_SHIFT, RING, WITHIN_PART, Table, matching_kernel
from tgstore.remote.file import each_of
from tgstore.values.times import FOREVER
from tgstore.values.times.windows import Window

Times = tuple[int, int, int]
"""Of a part's contacts, as keys: none starts before the first or after the second, and none ends
after the third."""


class OpenPart(NamedTuple):
    """A *place* is a contact's source position with its part's number above it. A label's key
    carries that number too, if the graph has several parts."""

    store: Store
    number: int
    keys_differ: bool
    has_places: bool  # which only attributes need

    def vertices(self, keys: np.ndarray) -> np.ndarray:
        """From the store's own keys to the graph's."""
        return keys + (self.number << PART_SHIFT) if self.keys_differ else keys

    def contacts(self, keys: Any) -> Chunk:
        """The same for source, target, start, end and source position, which becomes a place."""
        chunk = [self.vertices(keys[0]), self.vertices(keys[1]), keys[2], keys[3]]
        if not self.has_places:
            return chunk
        # In a part without attributes, any place will do.
        positions = keys[4] if len(keys) > 4 else np.zeros(len(keys[0]), np.int64)
        return [*chunk, positions + (self.number << PART_SHIFT) if self.number else positions]


class Stores:
    """`table` has the fields that describe the graph; its rows are filled in here."""

    def __init__(
        self, path: str, table: Table, times: Sequence[Times], open: Callable[[int], Store]
    ) -> None:
        rows = self._rows = np.zeros((len(times), kernels.ROW_WORDS), np.int64)
        first_start, last_start, last_end = np.array(times, np.int64).T
        rows[:, kernels.FIRST_START], rows[:, kernels.LAST_START] = first_start, last_start
        rows[:, kernels.LAST_END] = last_end
        rows[::-1, kernels.STARTED_FROM] = np.minimum.accumulate(first_start[::-1])
        rows[:, kernels.STARTED_BY] = np.maximum.accumulate(last_start)
        rows[:, kernels.ENDED_BY] = np.maximum.accumulate(last_end)
        table.count, table.rows = len(rows), address_of(rows)
        table.keys_differ = table.has_labels and len(rows) > 1
        self._path, self.table, self._open = path, table, open
        self._opened: dict[int, OpenPart] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, number: int) -> Store:
        return self.part(number).store

    def __iter__(self) -> Iterator[Store]:
        return (part.store for part in self._parts(range(len(self))))

    def part(self, number: int) -> OpenPart:
        if (part := self._opened.get(number)) is None:
            kinds = bool(self.table.keys_differ), bool(self.table.has_attributes)
            # Of threads that race, all take the first one's, whose ring the table points at.
            part = self._opened.setdefault(number, OpenPart(self._open(number), number, *kinds))
        self._rows[number, RING] = part.store.ring_address
        return part

    def matching(self, window: Window) -> list[OpenPart]:
        """The parts whose times may match, in the graph's order."""
        if len(self._rows) == 1:
            return [self.part(0)]
        numbers = np.empty(len(self._rows), np.int64)
        count = matching_kernel.run(self.table, np.array(window), numbers)
        return self._parts(numbers[:count].tolist())

    def _parts(self, numbers: Sequence[int]) -> list[OpenPart]:
        if len(self._opened) < len(self._rows):
            each_of(self._path, self.part, [each for each in numbers if each not in self._opened])
        return list(map(self.part, numbers))

    def starts(self, number: int) -> tuple[int, int]:
        """No contact of the part starts before the first, or after the second."""
        return self._rows.item(number, kernels.FIRST_START), self._rows.item(
            number, kernels.LAST_START
        )

    @property
    def are_all_open(self) -> bool:
        """But for those that no window matches."""
        rows = self._rows
        return bool(rows[:, RING].all() or rows[rows[:, kernels.FIRST_START] < FOREVER, RING].all())

    def by_part(self, keys: np.ndarray) -> Iterator[tuple[Store, np.ndarray, np.ndarray]]:
        """Share out places, or keys of labels: each store, where its own lie, and what they are."""
        numbers = (keys >> PART_SHIFT).astype(np.uint16)
        order = np.argsort(numbers, kind="stable")  # NumPy's radix sort
        numbers, own = numbers[order], keys[order] & WITHIN_PART
        cuts = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(keys)]
        for first, stop in pairwise(cuts if len(keys) else ()):
            if (number := numbers.item(first)) >= len(self):
                raise self.damaged()
            yield self[number], order[first:stop], own[first:stop]

    def damaged(self) -> Exception:
        """For a key that stands for nothing, and so cannot tell which part it came from."""
        for store in self:
            store.container.verify_checksums()
        return self[0].container.damaged("its index, or that of another part, is malformed")
