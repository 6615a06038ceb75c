"""Contacts as plain columns: what queries produce, and what `interop` and the writers take."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tgstore.values.attributes import Values
from tgstore.values.times import TimeType

TERMS = ("source", "target", "start", "end")


class Origin(NamedTuple):
    """What a build needs, beside some contacts, to make the graph that they came from."""

    directed: bool
    trimmed: bool


class ContactColumns(NamedTuple):
    """`attribute(name)` reads one of the `attribute_types`, each time that it is called."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray
    time_type: TimeType
    attribute_types: dict[str, str]
    attribute: Callable[[str], Values]

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def names(self) -> list[str]:
        return [*TERMS, *self.attribute_types]

    def take(self, rows: np.ndarray) -> "ContactColumns":
        def attribute(name: str) -> Values:
            return self.attribute(name).take(rows)

        source, target, start, end = (column[rows] for column in self[:4])
        return self._replace(
            source=source, target=target, start=start, end=end, attribute=attribute
        )
