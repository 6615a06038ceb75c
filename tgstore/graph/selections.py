"""Edges and contacts, whole or in batches."""

from collections.abc import Iterator
from typing import Any, TypeVar

from tgstore.aliases import (
    During,
    DuringEach,
    Order,
    Throughout,
    ThroughoutEach,
    Time,
    Times,
    Vertex,
    VertexArray,
)
from tgstore.contacts import ContactBatches, Contacts
from tgstore.graph.base import GraphBase
from tgstore.kernels.planner import BY_END, BY_TIME
from tgstore.kernels.shortcuts import contacts_shortcut, edges_shortcut
from tgstore.query import orders, series, snapshots
from tgstore.query.contacts import columns_from_keys, contact_fields, count, ends_of
from tgstore.threads import check_threads
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import many_windows, series_length

T = TypeVar("T")

_BATCH_SIZE = 65_536


class Selections(GraphBase):
    __slots__ = ()

    def snapshot(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        threads: int | None = None,
    ) -> VertexArray:
        """Find the edges that have a matching contact.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            A `(k, 2)` array of sources and targets, sorted and distinct.

        Example:
            >>> g.snapshot(at=52).tolist()
            [['bo', 'dee'], ['dee', 'eli']]
        """
        parts = self._parts
        if threads is not None:
            check_threads(threads)
        found = edges_shortcut.run(parts.table, BY_TIME, 0, at, during, throughout)
        if type(found) is not int:
            return found
        return snapshots.edges(parts, BY_TIME, parts.window(at, during, throughout), threads)

    def activated(
        self, *, at: Time | None = None, during: During | None = None, threads: int | None = None
    ) -> VertexArray:
        """Find the edges on which a contact starts.

        Args:
            at: It starts at exactly this time.
            during: `(a, b)`: it starts at `a` or later, and before `b`. None leaves a side open.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            A `(k, 2)` array of sources and targets, sorted and distinct.

        Example:
            >>> g.activated(at=25).tolist()
            [['ada', 'bo']]
        """
        parts = self._parts
        if threads is not None:
            check_threads(threads)
        found = edges_shortcut.run(parts.table, BY_TIME, 1, at, during, None)
        if type(found) is not int:
            return found
        return snapshots.edges(parts, BY_TIME, parts.range(at, during), threads)

    def deactivated(
        self, *, at: Time | None = None, during: During | None = None, threads: int | None = None
    ) -> VertexArray:
        """Find the edges on which a contact ends. One that never ends is never among them.

        Args:
            at: It ends at exactly this time.
            during: `(a, b)`: it ends at `a` or later, and before `b`. None leaves a side open.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            A `(k, 2)` array of sources and targets, sorted and distinct.
        """
        parts = self._parts
        if threads is not None:
            check_threads(threads)
        found = edges_shortcut.run(parts.table, BY_END, 1, at, during, None)
        if type(found) is not int:
            return found
        return snapshots.edges(parts, BY_END, parts.range(at, during), threads)

    def contacts(
        self,
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        touching: Vertex | None = None,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        order: Order = "source",
        threads: int | None = None,
    ) -> Contacts:
        """Find contacts, with their times and attributes.

        Args:
            source, target: Only contacts from, or to, this vertex; either way if undirected.
            touching: In place of those, only contacts with this vertex at either end.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            order: "source" sorts by source, target, start and end. "time" sorts by start, then by
                input row if the store keeps rows, and then as "source" does.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            The contacts, whole.

        Example:
            >>> g.contacts("ada", during=(0, 20)).end.tolist()
            [12, 30]
        """
        parts = self._parts
        if threads is not None:
            check_threads(threads)
        if type(order) is str and order == "source":
            found = contacts_shortcut.run(
                parts.table, source, target, touching, at, during, throughout
            )
            if type(found) is not int:
                return Contacts(*contact_fields(parts, found[0], found[1], found), parts.origin)  # type: ignore[arg-type]
        window = parts.window(at, during, throughout)
        ends = ends_of(parts, source, target, touching)
        return Contacts(*orders.ordered_contacts(parts, ends, window, order, threads), parts.origin)

    def count(
        self,
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        touching: Vertex | None = None,
        at: Times | None = None,
        during: DuringEach | None = None,
        throughout: ThroughoutEach | None = None,
    ) -> Any:
        """Count contacts without building them.

        Args:
            source, target: Only contacts from, or to, this vertex; either way if undirected.
            touching: In place of those, only contacts with this vertex at either end.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`. Each of
                `t`, `a` and `b` may be a sequence, which gives a window for each of its times.

        Returns:
            `len(contacts(...))` of the same arguments; for several windows, an array.

        Example:
            >>> g.count(touching="ada"), g.count(during=([0, 50], [50, 100])).tolist()
            (6, [7, 6])
        """
        parts = self._parts
        ends = ends_of(parts, source, target, touching)
        if (length := series_length(at, during, throughout)) is None:
            return count(parts, ends, parts.window(at, during, throughout))
        windows = many_windows(parts.properties.time, length, at, during, throughout)
        return series.counts(parts, ends, windows)

    def iter_contacts(
        self,
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        touching: Vertex | None = None,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        batch_size: int = _BATCH_SIZE,
        order: Order = "source",
        shard: tuple[int, int] | None = None,
        threads: int | None = None,
    ) -> Iterator[Contacts]:
        """Go through contacts in constant memory.

        Args:
            source, target: Only contacts from, or to, this vertex; either way if undirected.
            touching: In place of those, only contacts with this vertex at either end.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            batch_size: The number of contacts in each batch but the last.
            order: "source" or "time", as in `contacts`.
            shard: `(i, n)`: only the `i`-th of `n` consecutive shares, counted from 0. They are
                about equal, and any process that has the same graph cuts them alike.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            The rows of `contacts(...)`, in the same order, a batch at a time. DuckDB, Polars and
            pyarrow can read the iterator as a stream.

        Example:
            >>> [len(batch) for batch in g.iter_contacts(batch_size=5)]
            [5, 5, 2]
        """
        parts = self._parts
        window = parts.window(at, during, throughout)
        ends = ends_of(parts, source, target, touching)
        found = orders.ordered_batches(parts, ends, window, batch_size, order, threads, shard)
        batches = (Contacts(*columns, parts.origin) for columns in self._while_open(found))
        return ContactBatches(batches, self._no_columns)

    def _no_columns(self) -> ContactColumns:
        return columns_from_keys(self._parts, self._parts.no_contacts())

    def iter_snapshot(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        batch_size: int = _BATCH_SIZE,
        threads: int | None = None,
    ) -> Iterator[VertexArray]:
        """Go through the edges of a snapshot in constant memory.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            batch_size: The number of edges in each batch but the last.
            threads: How many to use for a large answer; by default one for each core.

        Returns:
            The rows of `snapshot(...)`, in the same order, a batch at a time.
        """
        parts = self._parts
        window = parts.window(at, during, throughout)
        return self._while_open(snapshots.edge_batches(parts, window, batch_size, threads))

    def _while_open(self, batches: Iterator[T]) -> Iterator[T]:
        for batch in batches:
            self._parts.properties  # noqa: B018 (raises once the graph is closed)
            yield batch
