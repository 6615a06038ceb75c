"""Time-respecting paths."""

from typing import TYPE_CHECKING, Literal

from tgstore.aliases import (
    Duration,
    PathMode,
    Time,
    TimeArray,
    Vertex,
    VertexArray,
)
from tgstore.contacts import Contacts
from tgstore.graph.base import GraphBase
from tgstore.query import paths

if TYPE_CHECKING:
    pass


class PathQueries(GraphBase):
    __slots__ = ()

    def earliest_arrival(
        self,
        source: Vertex,
        start: Time | None = None,
        until: Time | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
    ) -> tuple[VertexArray, TimeArray]:
        """Find whom a vertex can reach by contacts in order of time, and how early.

        Args:
            source: Where the paths begin.
            start: No departure is earlier; leaving exactly then counts. By default the store's
                first start.
            until: No arrival is later; arriving exactly then counts.
            hop_time: Added to every arrival. Beside datetimes: a timedelta, "90s", or seconds.
            mode: "contact" crosses a contact at any time that it is active. "trip" boards at its
                start and arrives at its end.
            max_hops: The most contacts on a path.

        Returns:
            `(vertices, times)`, sorted by vertex, with `source` itself at `start`.

        Example:
            >>> vertices, times = g.earliest_arrival("bo", start=15, until=60)
            >>> dict(zip(vertices, times.tolist()))
            {'bo': 15, 'cy': 15, 'dee': 18, 'eli': 42}
        """
        store = self._store
        rules = paths.make_rules(store, True, start, until, hop_time, mode, max_hops)
        return paths.reach(store, rules, source)

    def latest_departure(
        self,
        target: Vertex,
        start: Time | None = None,
        until: Time | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
    ) -> tuple[VertexArray, TimeArray]:
        """Find who can reach a vertex, and how late they may leave.

        Args:
            target: Where the paths end.
            start, until: No departure before `start` and no arrival after `until`; both included.
            hop_time, mode, max_hops: As for `earliest_arrival`.

        Returns:
            `(vertices, times)`, sorted by vertex, with `target` itself at `until`.
        """
        store = self._store
        rules = paths.make_rules(store, False, start, until, hop_time, mode, max_hops)
        return paths.reach(store, rules, target)

    def journey(
        self,
        source: Vertex,
        target: Vertex,
        by: Literal["arrival", "hops"] = "arrival",
        start: Time | None = None,
        until: Time | None = None,
        hop_time: Duration = 0,
        mode: PathMode = "contact",
        max_hops: int | None = None,
    ) -> Contacts | None:
        """Find one best path, by contacts in order of time.

        Args:
            source, target: Where it begins and ends.
            by: "arrival" for the earliest; "hops" for the fewest contacts, then the earliest.
            start, until: No departure before `start` and no arrival after `until`; both included.
            hop_time, mode, max_hops: As for `earliest_arrival`.

        Returns:
            Its contacts in order, each turned the way it is crossed; None if there is no path.

        Example:
            >>> g.journey("bo", "eli").target.tolist()
            ['cy', 'dee', 'eli']
        """
        store = self._store
        rules = paths.make_rules(store, True, start, until, hop_time, mode, max_hops)
        path = paths.best_path(store, rules, source, target, by)
        return None if path is None else Contacts(*path)
