"""Neighbours and single edges, one query at a time or many."""

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import (
    During,
    DuringEach,
    Throughout,
    ThroughoutEach,
    Time,
    Times,
    Vertex,
    VertexArray,
    Vertices,
)
from tgstore.graph.base import GraphBase
from tgstore.kernels.parts.neighbors import INWARDS, OUTWARDS
from tgstore.kernels.shortcuts import has_edge_shortcut, neighbors_shortcut
from tgstore.query import neighbors


class NeighborQueries(GraphBase):
    __slots__ = ()

    def out_neighbors(
        self,
        u: Vertex,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> VertexArray:
        """Find the targets of a vertex's contacts.

        Args:
            u: The source. In an undirected store, either vertex of a contact.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            The vertices, sorted and distinct.

        Example:
            >>> g.out_neighbors("ada", at=10).tolist()
            ['bo', 'cy']
        """
        parts = self._parts
        found = neighbors_shortcut.run(parts.table, u, OUTWARDS, at, during, throughout)
        if type(found) is not int:
            return found
        return neighbors.neighbors(parts, u, OUTWARDS, parts.window(at, during, throughout))

    def in_neighbors(
        self,
        v: Vertex,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> VertexArray:
        """Find the sources of the contacts to a vertex.

        Args:
            v: The target. In an undirected store, either vertex of a contact.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            The vertices, sorted and distinct.

        Example:
            >>> g.in_neighbors("ada", during=(0, 60)).tolist()
            ['eli', 'fay']
        """
        parts = self._parts
        found = neighbors_shortcut.run(parts.table, v, INWARDS, at, during, throughout)
        if type(found) is not int:
            return found
        return neighbors.neighbors(parts, v, INWARDS, parts.window(at, during, throughout))

    def has_edge(
        self,
        u: Vertex,
        v: Vertex,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> bool:
        """Tell whether one vertex has a contact to another.

        Args:
            u, v: The source and the target; in either order if the store is undirected.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            Whether any contact matches.

        Example:
            >>> g.has_edge("ada", "cy", throughout=(10, 30)), g.has_edge("ada", "cy", at=30)
            (True, False)
        """
        parts = self._parts
        found = has_edge_shortcut.run(parts.table, u, v, at, during, throughout)  # type: ignore[arg-type]
        if found >= 0:
            return found == 1
        window = parts.window(at, during, throughout)
        ends = neighbors.key_in(parts, u), neighbors.key_in(parts, v)
        return neighbors.has_edge(parts, *ends, window)

    def out_neighbors_many(
        self,
        us: Vertices,
        *,
        at: Times | None = None,
        during: DuringEach | None = None,
        throughout: ThroughoutEach | None = None,
        threads: int | None = None,
    ) -> tuple[NDArray[np.int64], VertexArray]:
        """Answer `out_neighbors` for many vertices at once.

        Args:
            us: The source of each row.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`. Each of
                `t`, `a` and `b` is one time for all rows, or one for each.
            threads: How many to use; by default one for each core.

        Returns:
            `(offsets, values)`: row `i`'s neighbours are `values[offsets[i]:offsets[i + 1]]`.

        Example:
            >>> offsets, values = g.out_neighbors_many(["ada", "bo", "cy"], at=[10, 0, 20])
            >>> offsets.tolist(), values.tolist()
            ([0, 2, 2, 3], ['bo', 'cy', 'dee'])
        """
        return neighbors.many_neighbors(
            self._parts, us, OUTWARDS, (at, during, throughout), threads
        )

    def in_neighbors_many(
        self,
        vs: Vertices,
        *,
        at: Times | None = None,
        during: DuringEach | None = None,
        throughout: ThroughoutEach | None = None,
        threads: int | None = None,
    ) -> tuple[NDArray[np.int64], VertexArray]:
        """Answer `in_neighbors` for many vertices at once.

        Args:
            vs: The target of each row.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`. Each of
                `t`, `a` and `b` is one time for all rows, or one for each.
            threads: How many to use; by default one for each core.

        Returns:
            `(offsets, values)`: row `i`'s neighbours are `values[offsets[i]:offsets[i + 1]]`.
        """
        return neighbors.many_neighbors(self._parts, vs, INWARDS, (at, during, throughout), threads)

    def has_edges(
        self,
        us: Vertices,
        vs: Vertices,
        *,
        at: Times | None = None,
        during: DuringEach | None = None,
        throughout: ThroughoutEach | None = None,
        threads: int | None = None,
    ) -> NDArray[np.bool_]:
        """Answer `has_edge` for many pairs at once.

        Args:
            us, vs: The source and the target of each row.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`. Each of
                `t`, `a` and `b` is one time for all rows, or one for each.
            threads: How many to use; by default one for each core.

        Returns:
            The answer for each row.
        """
        return neighbors.has_edges(self._parts, us, vs, (at, during, throughout), threads)
