"""Attributes for batches that are not in source order.

Most attributes are compressed in blocks of source positions, and such a batch may touch another
block with every contact. So the first batch to ask for one reads it for the coming batches too.
"""

import weakref
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from tgstore.external.columns import Chunk
from tgstore.parts.parts import Parts
from tgstore.query.contacts import columns_from_keys
from tgstore.values.attributes import ROW, Values
from tgstore.values.attributes.types import TEXT
from tgstore.values.contact_columns import ContactColumns

MOST_CONTACTS = 1 << 19
_MOST_BATCHES = 1 << 12
_MOST_WORDS = 1 << 22
_WORDS_OF_A_TEXT = 32


class _Group:
    """Consecutive batches, and the attributes that have been read for them."""

    def __init__(self, parts: Parts, batches: list[Chunk]) -> None:
        self._attributes, self._batches = parts.attributes, batches
        self._read: dict[str, Values] = {}

    def take(self, name: str, first: int, stop: int) -> Values:
        if name not in self._read:
            positions = np.concatenate([keys[-1] for keys in self._batches])
            self._read[name] = self._attributes.take(name, positions)
        return self._read[name].take(np.arange(first, stop))


def with_read_ahead(parts: Parts, batches: Iterable[Chunk]) -> Iterator[ContactColumns]:
    """From batches of keys."""
    held, spell = parts.attributes, parts.vertices.values_for_a_stream()
    in_place = {*held.direct, *[ROW] * held.row_numbers}
    types = {name: kind for name, kind in held.types.items() if name not in in_place}
    words = sum(_WORDS_OF_A_TEXT if kind == TEXT else 1 for kind in types.values())
    for members in _groups(batches, min(MOST_CONTACTS, _MOST_WORDS // words) if words else 0):
        group, first = _Group(parts, members), 0
        for keys in members:
            columns = columns_from_keys(parts, keys, spell)
            # A batch that is kept must not keep its group's values alive.
            attribute = partial(_attribute, weakref.ref(group), types, columns, first)
            yield columns._replace(attribute=attribute)
            first += columns.size


def _attribute(
    weak: "weakref.ref[_Group]", shared: dict[str, str], own: ContactColumns, first: int, name: str
) -> Values:
    group = weak() if name in shared else None
    return own.attribute(name) if group is None else group.take(name, first, first + own.size)


def _groups(batches: Iterable[Chunk], contacts: int) -> Iterator[list[Chunk]]:
    members: list[Chunk] = []
    for keys in batches:
        members.append(keys)
        if (len(members) + 1) * len(keys[0]) > contacts or len(members) == _MOST_BATCHES:
            yield members
            members = []
    if members:
        yield members
