"""What every part of `Graph` rests on: the open store or dataset, and what it says of itself."""

from collections.abc import Mapping
from contextlib import closing
from textwrap import shorten
from typing import Any, Self, TypeVar

import numpy as np

from tgstore.aliases import Path, Time, Verify
from tgstore.errors import ClosedError
from tgstore.index.store import Store
from tgstore.parts.parts import Parts
from tgstore.query import degrees, snapshots
from tgstore.query.opening import open_parts
from tgstore.remote.traffic import Traffic
from tgstore.remote.url import Url, locate
from tgstore.values.times import FOREVER

G = TypeVar("G", bound="GraphBase")


class _Closed:
    """Stands where the parts stood, so that queries need no test of their own."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __getattr__(self, _: str) -> Any:
        raise ClosedError(f"the graph of {self._path} is closed; open it again with tgstore.open")


class GraphBase:
    __slots__ = ("__weakref__", "_parts", "_path")

    def __init__(
        self,
        path: Path,
        verify: Verify = False,
        *,
        storage_options: Mapping[str, Any] | None = None,
        threads: int | None = None,
    ) -> None:
        self._hold(open_parts(locate(path, storage_options), verify, threads))

    def _hold(self, parts: Parts) -> None:
        self._parts, self._path = parts, parts.path

    def close(self) -> None:
        """Let go of the files. They are unmapped once running queries and kept results are done."""
        self._parts = _Closed(self._path)  # type: ignore[assignment]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if isinstance(self._parts, _Closed):
            return f"<tgstore.Graph {self._path!r}, closed>"
        properties = self._parts.properties
        if self._parts.conditions:  # its other totals would take a pass over the contacts
            conditions = " and ".join(shorten(str(each), 80) for each in self._parts.conditions)
            return (
                f"<tgstore.Graph {self._path!r} where {conditions}: {properties.kind}, "
                f"{self.num_contacts:,} of {properties.contacts:,} contacts>"
            )
        lifetime = ", from {} to {}".format(*self.lifetime) if self.lifetime else ""
        if self.lifetime and self._parts.lifetime[1] == FOREVER:
            lifetime = f", from {self.lifetime[0]} on"
        totals = f"{properties.contacts:,} contacts"
        if isinstance(self._parts.whole, Store):  # a dataset's would take a pass too
            totals += f", {self.num_vertices:,} vertices, {self.num_edges:,} edges"
        return f"<tgstore.Graph {self._path!r}: {properties.kind}, {totals}{lifetime}>"

    @property
    def path(self) -> str:
        """The absolute path of the store or dataset, or its URL without password and query."""
        return self._path

    @property
    def num_contacts(self) -> int:
        """The number of contacts, repeats included."""
        return self._parts.num_contacts

    @property
    def num_vertices(self) -> int:
        """The number of vertices: those that have a contact, or a row in the vertex table."""
        return degrees.num_vertices(self._parts)

    @property
    def num_edges(self) -> int:
        """The number of distinct pairs of vertices that have a contact."""
        return snapshots.num_edges(self._parts)

    @property
    def directed(self) -> bool:
        """If False, each contact and edge is listed once, with its lesser vertex as the source."""
        return self._parts.properties.directed

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names that `contacts(...)[name]` takes beside source, target, start and end."""
        return tuple(self._parts.attributes.names)

    @property
    def lifetime(self) -> tuple[Time, Time] | None:
        """The first start and the last end; None without contacts."""
        properties = self._parts.properties
        if not self.num_contacts:
            return None
        times = properties.time.from_keys(np.array(self._parts.lifetime))
        first, last = times if properties.time.kind == "datetime" else times.tolist()
        return first, last

    @property
    def traffic(self) -> Traffic:
        """The `requests` and `bytes` that a URL has taken in this process, views included."""
        return self._path.client.traffic if isinstance(self._path, Url) else Traffic()

    def preload(self, progress: bool = False) -> None:
        """Fetch all of a URL, or read a file into the system's page cache, so that no query waits.

        Args:
            progress: Show a bar on stderr.
        """
        from tgstore.builder.progress import Progress

        containers = self._parts.containers
        with closing(bar := Progress(progress)):
            bar.stage("loading", sum(container.size for container in containers), "B")
            for container in containers:
                container.preload(bar.advance)


def parts_of(graph: GraphBase) -> Parts:
    """For the command line and the tools, which need the types behind a graph."""
    return graph._parts  # noqa: SLF001 (the one way in)


def store_of(graph: GraphBase) -> Store:
    """The same for a file, or a view of one."""
    (store,) = parts_of(graph).stores
    return store


def graph_over(kind: type[G], parts: Parts) -> G:
    """A graph of what is already open."""
    graph = object.__new__(kind)
    graph._hold(parts)
    return graph
