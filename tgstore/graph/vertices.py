"""Vertices and their attributes."""

from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import Condition, During, Throughout, Time, Vertex, VertexArray, Vertices
from tgstore.graph.base import GraphBase
from tgstore.query import degrees, vertex_attributes, vertex_sets
from tgstore.values.attributes import with_nulls

if TYPE_CHECKING:
    import pyarrow as pa


class VertexQueries(GraphBase):
    __slots__ = ()

    def vertices(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        where: Condition | None = None,
    ) -> VertexArray:
        """Find all vertices, or with a time argument those that have a matching contact.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            where: Only those whose vertex attributes meet this condition, as in `Graph.where`.

        Returns:
            The vertices, sorted and distinct.

        Example:
            >>> g.vertices(at=52).tolist()
            ['bo', 'dee', 'eli']
        """
        parts = self._parts
        is_timed = not (at is None and during is None and throughout is None)
        window = parts.window(at, during, throughout) if is_timed else None
        return degrees.vertices(parts, vertex_sets.chosen_keys(parts, window, where))

    def __contains__(self, vertex: object) -> bool:
        """Whether it is among `vertices()`. A value of another type is not."""
        parts = self._parts
        try:
            asked = parts.vertices.asked([vertex])
        except TypeError:
            return False
        return bool(vertex_sets.are_vertices(parts, asked)[0])

    @overload
    def vertex_index(self, vertices: Vertex) -> int: ...  # type: ignore[overload-overlap]

    @overload
    def vertex_index(self, vertices: Vertices) -> NDArray[np.int64]: ...

    def vertex_index(self, vertices: Vertex | Vertices) -> int | NDArray[np.int64]:
        """Number vertices from 0, as the rows of a matrix or of an embedding need.

        Args:
            vertices: One vertex, or several.

        Returns:
            The place of each in `vertices()`, or -1 for one that is not there.

        Example:
            >>> g.vertex_index(["cy", "zed", "ada"]).tolist()
            [2, -1, 0]
        """
        parts, is_one = self._parts, _is_one(vertices)
        asked = parts.vertices.asked([vertices] if is_one else vertices)
        places = vertex_sets.vertex_index(parts, asked)
        return places.item() if is_one else places

    @property
    def vertex_attributes(self) -> tuple[str, ...]:
        """The names that `vertex_attribute` takes."""
        return tuple(self._parts.vertex_tables.types)

    def vertex_attribute(self, name: str, vertices: Vertex | Vertices | None = None) -> Any:
        """Read an attribute of some vertices. An unknown vertex, or one without a row, has a null.

        Args:
            name: One of `vertex_attributes`.
            vertices: One vertex, or several; by default all, as in `vertices()`.

        Returns:
            For one vertex its value, or None. For several an array, in which a null is None in
            text and NaT among datetimes; numbers and booleans are masked if one of them is null.

        Raises:
            KeyError: There is no such attribute.

        Example:
            >>> teams = {"id": ["ada", "bo"], "team": ["red", "blue"]}
            >>> _ = tgstore.merge(["calls.tgs"], "teams.tgs", vertex_table=teams)
            >>> h = tgstore.open("teams.tgs")
            >>> h.vertex_attribute("team", "bo"), h.vertex_attribute("team", ["cy", "ada"]).tolist()
            ('blue', [None, 'red'])
        """
        parts = self._parts
        read = parts.vertex_values.get(name)
        if read is not None and (value := read(vertices)) is not NotImplemented:
            return value
        if vertices is not None and _is_one(vertices):
            return vertex_attributes.one_value(parts, name, vertices)
        return with_nulls(vertex_attributes.attribute(parts, name, vertices))

    def vertex_table(self, vertices: Vertices | None = None) -> "pa.Table":
        """Read every attribute of some vertices.

        Args:
            vertices: By default all, as in `vertices()`.

        Returns:
            A `pyarrow.Table` with a row for each: the column "vertex", then each attribute.
        """
        return vertex_attributes.arrow_table(self._parts, vertices)


def _is_one(vertices: object) -> bool:
    return isinstance(vertices, str) or not hasattr(vertices, "__iter__")
