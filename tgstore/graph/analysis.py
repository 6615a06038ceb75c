"""Degrees, weights and windows."""

from collections.abc import Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import (
    Direction,
    Duration,
    During,
    Throughout,
    Time,
    Vertex,
    VertexArray,
    Vertices,
    Weight,
)
from tgstore.graph.base import GraphBase
from tgstore.kernels.parts.neighbors import BOTH_WAYS
from tgstore.kernels.shortcuts import degree_shortcut, neighbors_shortcut
from tgstore.query import degrees, neighbors, strengths, weights
from tgstore.query.contacts import ends_of
from tgstore.query.extent import extent
from tgstore.threads import check_threads


class Analysis(GraphBase):
    __slots__ = ()

    def neighbors(
        self,
        u: Vertex,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> VertexArray:
        """Find the vertices that have a contact from a vertex or to it.

        Args:
            u: The vertex.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            Its out- and in-neighbours together, sorted and distinct.

        Example:
            >>> g.neighbors("ada", during=(0, 60)).tolist()
            ['bo', 'cy', 'eli', 'fay']
        """
        parts = self._parts
        found = neighbors_shortcut.run(parts.table, u, BOTH_WAYS, at, during, throughout)
        if type(found) is not int:
            return found
        return neighbors.neighbors(parts, u, BOTH_WAYS, parts.window(at, during, throughout))

    @overload
    def degree(  # type: ignore[overload-overlap]
        self,
        vertices: Vertex,
        direction: Direction = "both",
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        weight: None = None,
        threads: int | None = None,
    ) -> int: ...

    @overload
    def degree(
        self,
        vertices: Vertices | None = None,
        direction: Direction = "both",
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        weight: None = None,
        threads: int | None = None,
    ) -> NDArray[np.int64]: ...

    @overload
    def degree(
        self,
        vertices: Vertex | Vertices | None = None,
        direction: Direction = "both",
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        weight: Weight,
        threads: int | None = None,
    ) -> Any: ...

    def degree(
        self,
        vertices: Vertex | Vertices | None = None,
        direction: Direction = "both",
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        weight: Weight | None = None,
        threads: int | None = None,
    ) -> Any:
        """Count distinct neighbours, so that a mutual pair counts once; or else weigh contacts.

        Args:
            vertices: One vertex, or several; by default all.
            direction: "out", "in" or "both". They are the same if the store is undirected.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            weight: As in `weighted_snapshot`, over all of a vertex's matching contacts. A loop
                counts once.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            A number for one vertex, and an array for several. For all, it follows `vertices()`,
            with a 0 for each vertex that has no matching contact. The min, max and mean of such a
            vertex are masked, or None.

        Example:
            >>> g.degree("ada", "out"), g.degree(at=52).tolist()
            (2, [0, 1, 0, 2, 1, 0])
            >>> g.degree("ada", "out", weight="duration", during=(0, 10))
            15
        """
        parts, sides = self._parts, degrees.sides_of(direction)
        if weight is None and threads is None:
            found = degree_shortcut.run(parts.table, vertices, sides, at, during, throughout)
            if found >= 0:
                return found
        check_threads(threads)
        if vertices is not None and (
            isinstance(vertices, str) or not hasattr(vertices, "__iter__")
        ):
            parts.vertices.spelled(vertices)
            times: Any = {"at": at, "during": during, "throughout": throughout}
            (one,) = several = self.degree([vertices], direction, weight=weight, **times)
            return one if several.dtype.kind == "m" else several.tolist()[0]
        if weight is not None:
            weigher = weights.Weigher(parts, weight, (at, during, throughout))
            return strengths.strengths(weigher, vertices, sides, threads)
        window = parts.window(at, during, throughout)
        if vertices is None:
            return degrees.all_degrees(parts, sides, window, threads)
        return degrees.degrees(parts, parts.vertices.asked(vertices), sides, window, threads)

    def weighted_snapshot(
        self,
        weight: Weight = "count",
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        threads: int | None = None,
    ) -> tuple[VertexArray, NDArray[Any]]:
        """Find the edges that have a matching contact, and weigh each by those contacts.

        Args:
            weight: "count"; "duration", their lengths clipped to the window and added up; or
                `(how, attribute)`, where `how` is "sum", "min", "max" or "mean" and nulls are
                left out.
            source, target: Only edges from, or to, this vertex; either way if undirected.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            `(edges, weights)`: the edges as `snapshot` gives them, and a weight for each. If the
            attribute has nulls, its min, max and mean are masked arrays.

        Raises:
            ValueError: A duration is endless.
            OverflowError: An integer sum does not fit 64 bits.

        Example:
            >>> edges, weights = g.weighted_snapshot("duration", during=(0, 10))
            >>> edges.tolist(), weights.tolist()
            ([['ada', 'bo'], ['ada', 'cy']], [10, 5])
        """
        weigher = weights.Weigher(self._parts, weight, (at, during, throughout))
        check_threads(threads)
        return weights.weighted_edges(weigher, ends_of(self._parts, source, target), threads)

    def windows(
        self,
        size: Duration,
        step: Duration | None = None,
        during: During | None = None,
        align: bool = False,
    ) -> Iterator[tuple[Time, Time]]:
        """Cut a range of time into windows, to pass as `during=`.

        Args:
            size: The length of each. On datetimes, text in days, weeks, months, quarters or years,
                such as "1d" or "3mo", follows the calendar of the store's zone.
            step: From the start of one to the start of the next; by default `size`.
            during: The range `(a, b)`. An open side is that of the lifetime, taken so that every
                contact is in the range.
            align: Move the start of the range back to a whole unit of `step`, in the store's zone:
                midnight, a Monday, the first of a month. For other steps, to a multiple.

        Returns:
            Pairs `(a, b)`. The first starts with the range, and none reaches beyond it.

        Example:
            >>> list(g.windows(10, 15, (0, 35)))
            [(0, 10), (15, 25), (30, 35)]
        """
        from tgstore.values.times.rolling import rolling

        parts = self._parts
        return rolling(parts.properties.time, extent(parts), size, step, during, align)
