"""A dataset's attributes, which are null in a part that lacks them."""

from collections.abc import Iterable

import numpy as np

from tgstore.datasets.manifest import Manifest
from tgstore.index.store import Store
from tgstore.parts.stores import Stores
from tgstore.succinct.arrays import steps
from tgstore.values.attributes import Values
from tgstore.values.attributes.blocks import STORED, TEXT, Block


class DatasetAttributes:
    """As `Attributes`, with places for positions."""

    def __init__(self, manifest: Manifest, stores: Stores) -> None:
        self.types, self.row_numbers = manifest.attribute_types, manifest.row_numbers
        self.names, self._stores = tuple(self.types), stores
        self._with_nulls = {each.name for each in manifest.attributes if each.nulls}

    def take(self, name: str, positions: np.ndarray) -> Values:
        kind, count = self.types[name], len(positions)
        data = np.empty(count, object) if kind == TEXT else np.zeros(count, kind)
        valid = np.zeros(count, bool) if name in self._with_nulls else None
        for store, rows, own in self._stores.by_part(positions):
            if name in store.attributes.types:
                data[rows], is_valid = store.attributes.take(name, own)
                if valid is not None:
                    valid[rows] = True if is_valid is None else is_valid
        return Values(data, valid)


def scan(
    store: Store, types: dict[str, str], names: list[str]
) -> Iterable[tuple[int, dict[str, Block]]]:
    """`Attributes.scan` of one part, in a graph whose attributes have these `types`."""

    def nulls(count: int) -> dict[str, Block]:
        valid = np.zeros(count, bool)
        return {name: Block(np.zeros(count, STORED[types[name]]), valid) for name in absent}

    own = [name for name in names if name in store.attributes.types]
    absent = [name for name in names if name not in own]
    if not own:
        return ((first, nulls(stop - first)) for first, stop in steps(store.properties.contacts))
    chunks = store.attributes.scan(own)
    return ((first, blocks | nulls(len(blocks[own[0]].stored))) for first, blocks in chunks)
