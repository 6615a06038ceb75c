"""An open store. Whoever holds it keeps the mapping alive, so a query holds it while it runs."""

import os
from typing import Any

import numpy as np

from tgstore.container.reader import Container
from tgstore.errors import CorruptError, VersionError
from tgstore.index.properties import TERM_NAMES, Properties
from tgstore.index.ring import open_ring
from tgstore.psi.term import Term
from tgstore.values.attributes import Attributes
from tgstore.values.times import EARLIEST
from tgstore.values.vertices import open_vertices
from tgstore.values.windows import Window, span, window

PLAIN_INTEGERS = frozenset({int, np.int64, np.int32})


class Store:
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
        # Types of argument that are their own keys.
        self.plain_times = PLAIN_INTEGERS if properties.time.kind == "int" else frozenset()
        self.plain_vertices = frozenset() if properties.labels else PLAIN_INTEGERS

    def term(self, index: int) -> Term:
        return getattr(self.ring, TERM_NAMES[index])

    def window(self, at: Any, during: Any, throughout: Any) -> Window:
        if type(at) in self.plain_times and during is None and throughout is None:
            after = int(at) + 1
            if after.bit_length() < 63:
                return EARLIEST, after, at, after
        return window(self.properties.time, at, during, throughout)

    def range(self, at: Any, during: Any) -> Window:
        """The window of contacts that start, or for BY_END end, `at` or `during`."""
        if type(at) in self.plain_times and during is None:
            after = int(at) + 1
            if after.bit_length() < 63:
                return at, after, EARLIEST, EARLIEST
        return *span(self.properties.time, at, during), EARLIEST, EARLIEST
