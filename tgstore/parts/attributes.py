"""A dataset's attributes, which are null in a part that lacks them."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from tgstore.datasets.manifest import Manifest
from tgstore.parts.stores import Stores
from tgstore.succinct.arrays import steps
from tgstore.values.attributes import Attributes, Values
from tgstore.values.attributes.blocks import Block
from tgstore.values.attributes.types import nulls, stored_dtype


class DatasetAttributes:
    """As `Attributes`, with places for positions."""

    direct: tuple[str, ...] = ()  # only each part knows

    def __init__(self, manifest: Manifest, stores: Stores) -> None:
        self.types, self.row_numbers = manifest.attribute_types, manifest.row_numbers
        self.names, self._stores = tuple(self.types), stores
        self._with_nulls = {each.name for each in manifest.attributes if each.nulls}

    def take(self, name: str, positions: np.ndarray) -> Values:
        kind, count = self.types[name], len(positions)
        data = nulls(kind, count)
        valid = np.zeros(count, bool) if name in self._with_nulls else None
        for store, rows, own in self._stores.by_part(positions):
            if name in store.attributes.types:
                data[rows], is_valid = store.attributes.take(name, own)
                if valid is not None:
                    valid[rows] = True if is_valid is None else is_valid
        return Values(data, valid)


def scan(
    held: Attributes, types: dict[str, str], names: list[str]
) -> Iterable[tuple[int, Callable[[], dict[str, Block]]]]:
    """`Attributes.scan` of one part, in a graph whose attributes have these `types`."""
    own = [name for name in names if name in held.types]
    absent = [name for name in names if name not in own]
    if not own:
        return ((a, partial(blank, types, absent, b - a)) for a, b in steps(held.count))

    def completed(read: Callable[[], dict[str, Block]]) -> dict[str, Block]:
        blocks = read()
        return blocks | blank(types, absent, len(blocks[own[0]].stored))

    return ((first, partial(completed, read)) for first, read in held.scan(own))


def blank(types: dict[str, str], names: list[str], count: int) -> dict[str, Block]:
    valid = np.zeros(count, bool)
    return {name: Block(np.zeros(count, stored_dtype(types[name])), valid) for name in names}
