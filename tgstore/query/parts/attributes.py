"""A dataset's attributes, which are null in a part that lacks them.

A contact's *place* is its source position, plus the contacts of the parts before its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from tgstore.datasets.manifest import Manifest
from tgstore.index.store import Store
from tgstore.succinct.arrays import steps
from tgstore.values.attributes import Values
from tgstore.values.attributes.blocks import STORED, TEXT, Block


class SharedAttributes:
    """As `Attributes`, with places for positions."""

    def __init__(self, manifest: Manifest, stores: Sequence[Store]) -> None:
        self.types, self.row_numbers = manifest.attribute_types, manifest.row_numbers
        self.names = tuple(self.types)
        self.first_places = np.cumsum([0, *(store.properties.contacts for store in stores)])
        self._with_nulls = {each.name for each in manifest.attributes if each.nulls}
        self._own = [store.attributes for store in stores]

    def take(self, name: str, positions: np.ndarray) -> Values:
        return self.gathered(name, len(positions), self._by_part(name, positions))

    def _by_part(self, name: str, places: np.ndarray) -> Iterator[tuple[np.ndarray, Values]]:
        numbers = self.first_places[:-1].searchsorted(places, "right") - 1
        order = np.argsort(numbers.astype(np.uint16), kind="stable")  # NumPy's radix sort
        cuts = np.flatnonzero(np.diff(numbers[order], prepend=-1, append=-1)).tolist()
        for first, stop in pairwise(cuts):
            rows, number = order[first:stop], numbers[order[first]]
            if name in (own := self._own[number]).types:
                yield rows, own.take(name, places[rows] - self.first_places[number])

    def gathered(
        self, name: str, count: int, pieces: Iterable[tuple[np.ndarray | slice, Values]]
    ) -> Values:
        """A column of `count` rows from the values of some; the others are null."""
        kind = self.types[name]
        data = np.empty(count, object) if kind == TEXT else np.zeros(count, kind)
        valid = np.zeros(count, bool) if name in self._with_nulls else None
        for rows, values in pieces:
            data[rows] = values.data
            if valid is not None:
                valid[rows] = True if values.valid is None else values.valid
        return Values(data, valid)


class PartAttributes:
    """The dataset's attributes within one part, for a condition to test."""

    def __init__(self, store: Store, types: dict[str, str]) -> None:
        self._store, self.types = store, types

    def scan(self, names: list[str]) -> Iterator[tuple[int, dict[str, Block]]]:
        attributes = self._store.attributes
        if own := [name for name in names if name in attributes.types]:
            for first, blocks in attributes.scan(own):
                yield first, self._nulls(names, len(blocks[own[0]].stored)) | blocks
        else:
            for first, stop in steps(self._store.properties.contacts):
                yield first, self._nulls(names, stop - first)

    def _nulls(self, names: list[str], count: int) -> dict[str, Block]:
        valid = np.zeros(count, bool)
        return {name: Block(np.zeros(count, STORED[self.types[name]]), valid) for name in names}
