"""An open store. Whoever holds it keeps the mapping alive, so a query holds it while it runs."""

import os
from typing import Any

import numpy as np

from tgstore.container.reader import Container
from tgstore.errors import CorruptError, VersionError
from tgstore.index.properties import TERM_NAMES, Properties
from tgstore.index.ring import open_ring
from tgstore.jit import address_of
from tgstore.psi.term import Term
from tgstore.values.attributes import Attributes
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.plain import scales_of, window_shortcut
from tgstore.values.times.windows import ALWAYS, Window, span, window
from tgstore.values.vertices import open_vertices


class Store:
    """`properties` describe the file. A view, which is a subclass, shares them but sees fewer
    contacts, so whatever a caller is told comes from `num_contacts` and the names after it."""

    conditions: tuple[Any, ...] = ()

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.container = container = Container(path)
        try:
            self.properties = properties = Properties.from_json(container.properties)
            self.ring = open_ring(container, properties)
            self.vertices = open_vertices(
                container, properties.labels, properties.vertices, properties.trimmed
            )
            self.attributes = Attributes(container, properties.attributes, properties.contacts)
        except (CorruptError, VersionError) as error:
            if container.path in str(error):
                raise
            if isinstance(error, CorruptError):
                raise container.damaged(str(error)) from None
            raise VersionError(f"{container.path}: {error}") from None
        self.ring.row_numbers = self.attributes.packed_rows()
        self.ring.labels = self.vertices.dictionary
        self._scales = scales_of(properties.time)  # the ring has only its address
        self.ring.time_scales = address_of(self._scales)
        self._key_type = int if properties.time.kind == "int" else None

    @property
    def num_contacts(self) -> int:
        return self.properties.contacts

    @property
    def num_edges(self) -> int:
        return self.properties.edges

    @property
    def num_vertices(self) -> int:
        return self.properties.vertices

    @property
    def lifetime(self) -> tuple[int, int]:
        """The keys of the first start and the last end."""
        return self.properties.first_start, self.properties.last_end

    def seen_positions(self, positions: np.ndarray) -> np.ndarray:
        """For each source position, whether queries see its contact."""
        return np.ones(len(positions), bool)

    def seen_vertices(self, keys: np.ndarray) -> np.ndarray:
        """Of the sorted keys of all the file's vertices, those that queries see."""
        return keys

    def term(self, index: int) -> Term:
        return getattr(self.ring, TERM_NAMES[index])

    def window(self, at: Any, during: Any, throughout: Any) -> Window:
        """As `windows.window`, but quicker for the usual times."""
        if during is throughout is None:
            if at is None:
                return ALWAYS
            if type(at) is self._key_type and EARLIEST < at < FOREVER:
                return EARLIEST, at + 1, at, at + 1
        keys = window_shortcut.run(self._scales, at, during, throughout, 0)
        if type(keys) is int:
            return window(self.properties.time, at, during, throughout)
        return tuple(keys.tolist())

    def range(self, at: Any, during: Any) -> Window:
        """The window of contacts that start, or for BY_END end, `at` or `during`."""
        keys = window_shortcut.run(self._scales, at, during, None, 1)
        if type(keys) is int:
            return *span(self.properties.time, at, during), EARLIEST, EARLIEST
        return tuple(keys.tolist())
