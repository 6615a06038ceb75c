"""Time-respecting paths."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import (
    Duration,
    PathMode,
    Time,
    TimeArray,
    Times,
    Vertex,
    VertexArray,
    Vertices,
)
from tgstore.contacts import Contacts
from tgstore.graph.base import GraphBase
from tgstore.query import paths

Best = Literal["arrival", "hops", "duration"]


class PathQueries(GraphBase):
    __slots__ = ()

    def earliest_arrival(
        self,
        source: Vertex | Vertices,
        start: Times | None = None,
        until: Time | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
        *,
        stop_at: Vertex | Vertices | None = None,
        max_wait: Duration | None = None,
    ) -> tuple[VertexArray, TimeArray]:
        """Find whom a vertex can reach by contacts in order of time, and how early.

        Args:
            source: Where the paths begin: one vertex, or several.
            start: No departure is earlier; leaving exactly then counts. One time, or one for each
                source. By default the store's first start.
            until: No arrival is later; arriving exactly then counts. It is a ValueError if it lies
                before `start`.
            hop_time: Added to every arrival. Beside datetimes: a timedelta, "90s", or seconds.
            mode: "contact" crosses a contact at any time that it is active. "trip" boards at its
                start and arrives at its end.
            max_hops: The most contacts on a path.
            stop_at: Vertices that can be reached, but that nothing leaves.
            max_wait: Each departure but the first is at most this long after the arrival before
                it. A walk may then revisit a vertex. Given as `hop_time` is.

        Returns:
            `(vertices, times)`, sorted by vertex. A source is at its `start`, unless another
            reaches it earlier.

        Example:
            >>> vertices, times = g.earliest_arrival("bo", start=15, until=60)
            >>> dict(zip(vertices, times.tolist()))
            {'bo': 15, 'cy': 15, 'dee': 18, 'eli': 42}
        """
        options = paths.Options(start, until, hop_time, mode, max_hops, stop_at, max_wait)
        return paths.reach(self._parts, True, source, options)

    def latest_departure(
        self,
        target: Vertex | Vertices,
        start: Time | None = None,
        until: Times | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
        *,
        stop_at: Vertex | Vertices | None = None,
        max_wait: Duration | None = None,
    ) -> tuple[VertexArray, TimeArray]:
        """Find who can reach a vertex, and how late they may leave.

        Args:
            target: Where the paths end: one vertex, or any of several.
            start, until: No departure before `start` and no arrival after `until`; both included.
                `until` is one time, or one for each target, and not before `start`.
            hop_time, mode, max_hops, max_wait: As for `earliest_arrival`.
            stop_at: Vertices that nothing leaves, so only a target among them is in the result.

        Returns:
            `(vertices, times)`, sorted by vertex. A target is at its `until`, unless it can leave
            later for another.
        """
        options = paths.Options(start, until, hop_time, mode, max_hops, stop_at, max_wait)
        return paths.reach(self._parts, False, target, options)

    def journey(
        self,
        source: Vertex | Vertices,
        target: Vertex,
        by: Best = "arrival",
        start: Times | None = None,
        until: Time | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
        *,
        stop_at: Vertex | Vertices | None = None,
        max_wait: Duration | None = None,
    ) -> Contacts | None:
        """Find one best path, by contacts in order of time.

        Args:
            source, target: Where it begins and ends. Of several sources, it takes the best.
            by: "arrival" for the earliest; "hops" for the fewest contacts, then the earliest;
                "duration" for the least time from departure to arrival, then the earliest. The
                last takes neither `max_hops` nor `max_wait`.
            start, until, hop_time, mode, max_hops, stop_at, max_wait: As for `earliest_arrival`.

        Returns:
            Its contacts in order, each turned the way it is crossed; None if there is no path.
            With `max_wait` a contact may occur many times.

        Example:
            >>> g.journey("bo", "eli").target.tolist()
            ['cy', 'dee', 'eli']
        """
        options = paths.Options(start, until, hop_time, mode, max_hops, stop_at, max_wait)
        legs = paths.journey(self._parts, source, target, by, options)
        return None if legs is None else Contacts(*legs)

    def journeys(
        self,
        source: Vertex | Vertices,
        by: Best = "arrival",
        start: Times | None = None,
        until: Time | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
        *,
        stop_at: Vertex | Vertices | None = None,
        max_wait: Duration | None = None,
    ) -> tuple[VertexArray, NDArray[np.int64], Contacts]:
        """Find one best path to every vertex that can be reached, in one search.

        Args:
            source, by: As for `journey`.
            start, until, hop_time, mode, max_hops, stop_at, max_wait: As for `earliest_arrival`.

        Returns:
            `(vertices, offsets, legs)`. The vertices are those of `earliest_arrival`, and the
            journey to `vertices[i]` is `legs[offsets[i]:offsets[i + 1]]`. That of a source has no
            contacts, unless another source gives it a better one.

        Example:
            >>> vertices, offsets, legs = g.journeys("bo", start=15, until=60)
            >>> vertices.tolist(), offsets.tolist(), legs.target.tolist()
            (['bo', 'cy', 'dee', 'eli'], [0, 0, 1, 3, 6], ['cy', 'cy', 'dee', 'cy', 'dee', 'eli'])
        """
        options = paths.Options(start, until, hop_time, mode, max_hops, stop_at, max_wait)
        vertices, offsets, legs = paths.journeys(self._parts, source, by, options)
        return vertices, offsets, Contacts(*legs)
