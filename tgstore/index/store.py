"""An open store. Whoever holds it keeps the mapping alive, so a query holds it while it runs."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tgstore.container.layout import VERTEX_TABLE
from tgstore.container.reader import Container
from tgstore.errors import CorruptError, VersionError
from tgstore.index.properties import TERM_NAMES, Properties
from tgstore.index.ring import open_ring
from tgstore.jit import address_of
from tgstore.psi.term import Term
from tgstore.succinct.arrays import steps
from tgstore.values.attributes import Attributes
from tgstore.values.vertices import open_vertices

if TYPE_CHECKING:
    from tgstore.index.vertex_table import VertexTable


class Store:
    """`properties` describe the file. A view, which is a subclass, shares them but sees fewer
    contacts, so whatever a caller is told comes from `num_contacts` and the names after it."""

    def __init__(self, file: str | os.PathLike[str] | Container) -> None:
        self.container = container = file if isinstance(file, Container) else Container(file)
        try:
            has_table = bool(container.features & VERTEX_TABLE)
            self.properties = properties = Properties.from_json(container.properties, has_table)
            self.ring = open_ring(container, properties)
            self.vertices = open_vertices(container, properties.labels, properties.vertices)
            self.attributes = Attributes(container, properties.attributes, properties.contacts)
            self.vertex_table = self._open_vertex_table()
        except (CorruptError, VersionError) as error:
            if container.path in str(error):
                raise
            if isinstance(error, CorruptError):
                raise container.damaged(str(error)) from None
            raise VersionError(f"{container.path}: {error}") from None
        self.ring.row_numbers = self.attributes.packed_rows()
        self.ring.labels = self.vertices.dictionary
        self._locate_ring()

    def _open_vertex_table(self) -> "VertexTable | None":
        if (described := self.properties.vertex_table) is None:
            return None
        from tgstore.index.vertex_table import VertexTable

        return VertexTable(self.container, self.properties, described, self.vertices.dictionary)

    def _locate_ring(self) -> None:
        self._ring_bytes = np.frombuffer(self.ring, np.uint8)  # type: ignore[call-overload]
        self.ring_address: int = address_of(self._ring_bytes)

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

    def seen_in_steps(self) -> Iterator[np.ndarray]:
        """The source positions of all of them."""
        return (np.arange(*step) for step in steps(self.properties.contacts))

    def seen_vertices(self) -> np.ndarray | None:
        """The sorted keys of the vertices of those contacts; None if that is all of the file's."""
        return None

    def term(self, index: int) -> Term:
        return getattr(self.ring, TERM_NAMES[index])
