"""A graph's vertex tables as one. A vertex has the row of the last table that gives it one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tgstore.parts.stores import OpenPart, Stores
from tgstore.parts.vertices import Asked
from tgstore.values.attributes import Values
from tgstore.values.attributes.types import arrow_type, nulls

if TYPE_CHECKING:
    from tgstore.index.vertex_table import VertexTable


class Found(NamedTuple):
    """Which of the vertices that were asked for have their row in a table, and their slots."""

    table: "VertexTable"
    where: np.ndarray
    slots: np.ndarray


class VertexTables:
    """`numbers` are those of the parts that have a table."""

    def __init__(self, stores: Stores, numbers: range) -> None:
        self._stores, self._numbers = stores, numbers
        self._types: dict[str, str] | None = None

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[tuple[OpenPart, "VertexTable"]]:
        for part in map(self._stores.part, self._numbers):
            assert part.store.vertex_table is not None
            yield part, part.store.vertex_table

    @property
    def types(self) -> dict[str, str]:
        if self._types is None:
            types: dict[str, str] = {}
            for part, table in self:
                for name, kind in table.attributes.types.items():
                    if types.setdefault(name, kind) != kind:
                        raise part.store.container.damaged(
                            f"it differs from an earlier part in the type of {name!a}"
                        )
            self._types = types
        return self._types

    def locate(self, asked: Asked) -> list[Found]:
        left, found = asked.known.copy(), []
        for part, table in reversed(list(self)):
            slots = table.slots_of(asked.keys_in(part.store))
            where = np.flatnonzero(left & table.have_rows(slots))
            left[where] = False
            found.append(Found(table, where, slots[where]))
        return found

    def take(self, name: str, found: list[Found], count: int) -> Values:
        """`valid` is None unless one of these values is null."""
        data, valid = nulls(self.types[name], count), np.zeros(count, bool)
        for table, where, slots in found:
            if name in table.columns:
                data[where], is_valid = table.columns[name].take(slots)
                valid[where] = True if is_valid is None else is_valid
        return Values(data, None if valid.all() else valid)

    def take_arrow(self, name: str, found: list[Found], count: int) -> Any:
        """The same as an Arrow array, for which no text becomes a Python string."""
        import pyarrow as pa

        from tgstore.values.attributes.arrow import to_arrow

        kind, places, first = self.types[name], np.zeros(count, np.int64), 1
        pieces = [pa.nulls(1, arrow_type(kind))]
        for table, where, slots in found:
            if name in table.columns:
                pieces.append(to_arrow(table.columns[name].read(slots), kind).cast(pieces[0].type))
                places[where], first = np.arange(first, first + len(slots)), first + len(slots)
        return pa.concat_arrays(pieces).take(places)
