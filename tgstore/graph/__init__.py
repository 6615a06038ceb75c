"""The public reader: it checks arguments, maps labels and times to keys, and calls a driver."""

import pickle
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import (
    Direction,
    Duration,
    During,
    DuringEach,
    Optimize,
    Path,
    PathMode,
    Throughout,
    ThroughoutEach,
    Time,
    TimeArray,
    Times,
    Vertex,
    VertexArray,
    Vertices,
)
from tgstore.contacts import Contacts
from tgstore.errors import ClosedError, FormatError
from tgstore.index.store import Store
from tgstore.kernels.neighbors import has_edge_kernel
from tgstore.kernels.planner import BY_END, BY_TIME
from tgstore.psi.codecs import CodecName
from tgstore.query import batches, contacts, decoding, paths, sampling, select
from tgstore.query.neighbors import neighbors
from tgstore.query.partitions import partition, partition_cuts
from tgstore.query.sampling import Sample
from tgstore.query.select import NOTHING
from tgstore.query.snapshots import edge_batches, edges
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.windows import Window, many_windows

if TYPE_CHECKING:
    import dask.dataframe
    import networkx
    import scipy.sparse

    from tgstore.operations.report import BuildReport

T = TypeVar("T")

_BATCH_SIZE = 65_536


class _WriteOptions(TypedDict, total=False):
    memory: int | str
    scratch: Path | None
    optimize: Optimize | None
    codec: CodecName | None
    sample: int | None
    progress: bool


class _Closed:
    """Stands where the store stood, so that queries need no test of their own."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __getattr__(self, _: str) -> Any:
        raise ClosedError(f"the graph of {self.path} is closed; open it again with tgstore.open")


class Graph:
    """A store, open for reading. `tgstore.open` makes one.

    A contact is active from its start, included, to its end, excluded. One whose end equals its
    start is an event, active at that instant. A query takes at most one time argument, and with
    none every contact matches:

        at=t               active at `t`
        during=(a, b)      active at some time from `a`, included, to `b`, excluded
        throughout=(a, b)  one contact is active at all of those times

    An unknown vertex has no contacts. Results own their memory, and any number of threads may
    share a graph. In the examples, `g` is the store of examples/calls.csv.
    """

    __slots__ = ("__weakref__", "_path", "_store")

    def __init__(self, path: Path, verify: bool = False) -> None:
        store = Store(path)
        if verify:
            from tgstore.query.verify import verify_store

            verify_store(store)
        self._store, self._path = store, store.container.path

    def close(self) -> None:
        """Let go of the file. It is unmapped once running queries and kept results are done."""
        self._store = _Closed(self._path)  # type: ignore[assignment]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self._path, self._store.container.identity)

    def __repr__(self) -> str:
        if isinstance(self._store, _Closed):
            return f"<tgstore.Graph {self._path!r}, closed>"
        properties = self._store.properties
        lifetime = ", from {} to {}".format(*self.lifetime) if self.lifetime else ""
        if properties.last_end == FOREVER and self.lifetime:
            lifetime = f", from {self.lifetime[0]} on"
        return (
            f"<tgstore.Graph {self._path!r}: {properties.kind}, {properties.contacts:,} contacts, "
            f"{properties.vertices:,} vertices, {properties.edges:,} edges{lifetime}>"
        )

    @property
    def path(self) -> str:
        """The absolute path of the store."""
        return self._path

    @property
    def num_contacts(self) -> int:
        """The number of contacts, repeats included."""
        return self._store.properties.contacts

    @property
    def num_vertices(self) -> int:
        """The number of vertices that have a contact."""
        return self._store.properties.vertices

    @property
    def num_edges(self) -> int:
        """The number of distinct pairs of vertices that have a contact."""
        return self._store.properties.edges

    @property
    def directed(self) -> bool:
        """If False, each contact and edge is listed once, with its lesser vertex as the source."""
        return self._store.properties.directed

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names that `contacts(...)[name]` takes beside source, target, start and end."""
        return tuple(self._store.attributes.names)

    @property
    def lifetime(self) -> tuple[Time, Time] | None:
        """The first start and the last end; None without contacts."""
        properties = self._store.properties
        if not properties.contacts:
            return None
        times = properties.time.from_keys(np.array([properties.first_start, properties.last_end]))
        first, last = times if properties.time.kind == "datetime" else times.tolist()
        return first, last

    def vertices(self) -> VertexArray:
        """Return every vertex, sorted."""
        return decoding.all_vertices(self._store)

    def preload(self) -> None:
        """Read the whole file into the system's page cache, so that no query waits for the disk."""
        self._store.container.preload()

    # The three point queries spell out their commonest case, integers at an instant, because a
    # Python call more or less shows in their time.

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
        store = self._store
        if (
            during is throughout is None
            and type(at) in store.plain_times
            and type(u) in store.plain_vertices
        ):
            try:
                after = int(at) + 1  # type: ignore[arg-type]
                return neighbors(store, u, 1, EARLIEST, after, at, after)  # type: ignore[arg-type]
            except OverflowError:
                pass
        return _neighbors(store, u, 1, store.window(at, during, throughout))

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
        store = self._store
        if (
            during is throughout is None
            and type(at) in store.plain_times
            and type(v) in store.plain_vertices
        ):
            try:
                after = int(at) + 1  # type: ignore[arg-type]
                return neighbors(store, v, 0, EARLIEST, after, at, after)  # type: ignore[arg-type]
            except OverflowError:
                pass
        return _neighbors(store, v, 0, store.window(at, during, throughout))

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
        store = self._store
        plain = store.plain_vertices
        if (
            during is throughout is None
            and type(at) in store.plain_times
            and type(u) in plain
            and type(v) in plain
        ):
            try:
                after = int(at) + 1  # type: ignore[arg-type]
                return has_edge_kernel.run(store.ring, u, v, EARLIEST, after, at, after)  # type: ignore[arg-type]
            except OverflowError:
                pass
        a, b, c, d = store.window(at, during, throughout)
        source, target = store.vertices.key(u), store.vertices.key(v)
        if source is None or target is None:
            return False
        return has_edge_kernel.run(store.ring, source, target, a, b, c, d)

    def snapshot(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> VertexArray:
        """Find the edges that have a matching contact.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            A `(k, 2)` array of sources and targets, sorted and distinct.

        Example:
            >>> g.snapshot(at=52).tolist()
            [['bo', 'dee'], ['dee', 'eli']]
        """
        store = self._store
        return edges(store, BY_TIME, store.window(at, during, throughout))

    def activated(self, *, at: Time | None = None, during: During | None = None) -> VertexArray:
        """Find the edges on which a contact starts.

        Args:
            at: It starts at exactly this time.
            during: `(a, b)`: it starts at `a` or later, and before `b`. None leaves a side open.

        Returns:
            A `(k, 2)` array of sources and targets, sorted and distinct.

        Example:
            >>> g.activated(at=25).tolist()
            [['ada', 'bo']]
        """
        store = self._store
        return edges(store, BY_TIME, store.range(at, during))

    def deactivated(self, *, at: Time | None = None, during: During | None = None) -> VertexArray:
        """Find the edges on which a contact ends. One that never ends is never among them.

        Args:
            at: It ends at exactly this time.
            during: `(a, b)`: it ends at `a` or later, and before `b`. None leaves a side open.

        Returns:
            A `(k, 2)` array of sources and targets, sorted and distinct.
        """
        store = self._store
        return edges(store, BY_END, store.range(at, during))

    def contacts(
        self,
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> Contacts:
        """Find contacts, with their times and attributes.

        Args:
            source, target: Only contacts from, or to, this vertex; either way if undirected.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            The contacts, whole, sorted by source, target, start and end.

        Example:
            >>> g.contacts("ada", during=(0, 20)).end.tolist()
            [12, 30]
        """
        store = self._store
        window = store.window(at, during, throughout)
        return Contacts(*contacts.contacts(store, source, target, window))

    def count(
        self,
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> int:
        """Count contacts without building them.

        Args:
            source, target: Only contacts from, or to, this vertex; either way if undirected.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            `len(contacts(...))` of the same arguments.
        """
        store = self._store
        window = store.window(at, during, throughout)
        return select.count(store, *contacts.selection(store, source, target, window))

    def iter_contacts(
        self,
        source: Vertex | None = None,
        target: Vertex | None = None,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        batch_size: int = _BATCH_SIZE,
    ) -> Iterator[Contacts]:
        """Go through contacts in constant memory.

        Args:
            source, target: Only contacts from, or to, this vertex; either way if undirected.
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            batch_size: The number of contacts in each batch but the last.

        Returns:
            The rows of `contacts(...)`, in the same order, a batch at a time.

        Example:
            >>> [len(batch) for batch in g.iter_contacts(batch_size=5)]
            [5, 5, 2]
        """
        store = self._store
        window = store.window(at, during, throughout)
        found = contacts.contact_batches(store, source, target, window, batch_size)
        return (Contacts(*columns) for columns in self._while_open(found))

    def iter_snapshot(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        batch_size: int = _BATCH_SIZE,
    ) -> Iterator[VertexArray]:
        """Go through the edges of a snapshot in constant memory.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            batch_size: The number of edges in each batch but the last.

        Returns:
            The rows of `snapshot(...)`, in the same order, a batch at a time.
        """
        store = self._store
        window = store.window(at, during, throughout)
        return self._while_open(edge_batches(store, window, batch_size))

    def _while_open(self, batches: Iterator[T]) -> Iterator[T]:
        for batch in batches:
            self._store.properties  # noqa: B018 (raises once the graph is closed)
            yield batch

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
        return _many_neighbors(self._store, us, 1, (at, during, throughout), threads)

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
        return _many_neighbors(self._store, vs, 0, (at, during, throughout), threads)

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
        store = self._store
        (sources, known), (targets, also_known) = store.vertices.keys(us), store.vertices.keys(vs)
        if len(sources) != len(targets):
            raise ValueError(f"there are {len(sources)} sources but {len(targets)} targets")
        windows = many_windows(store.properties.time, len(sources), at, during, throughout)
        return batches.has_edges(store, sources, targets, known & also_known, windows, threads)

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

    def sample_neighbors(
        self,
        vertices: Vertices,
        before: Times,
        k: int,
        strategy: Literal["recent", "uniform"] = "recent",
        direction: Direction = "out",
        inclusive: bool = False,
        since: Times | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Sample:
        """Pick some of each vertex's earlier contacts, whatever their ends.

        Args:
            vertices: The vertex of each row.
            before: Contacts start before this time, excluded; one for all rows, or one for each.
            k: The most contacts for a row.
            strategy: "recent" takes the newest; "uniform" any, without replacement.
            direction: Which of a vertex's contacts count. Always both if undirected.
            inclusive: Also take contacts that start exactly at `before`.
            since: Contacts start at this time, included, or later.
            seed: Fixes a uniform sample, for any number of threads.
            threads: How many to use; by default one for each core.

        Returns:
            Arrays of `(len(vertices), k)`, newest first and padded on the right.

        Example:
            >>> g.sample_neighbors(["ada", "fay"], before=[30, 60], k=2).neighbors.tolist()
            [['bo', 'cy'], ['ada', None]]
        """
        store = self._store
        request = sampling.make_request(store, k, strategy, direction, seed)
        return sampling.sample(store, request, vertices, before, inclusive, since, threads)

    def extract(
        self,
        path: Path,
        during: During | None = None,
        vertices: Vertices | None = None,
        **options: Unpack[_WriteOptions],
    ) -> "BuildReport":
        """Write a time slice or an induced subgraph as a new store. Contacts are kept whole.

        Args:
            path: The store to write.
            during: `(a, b)`: keep the contacts active at some time in `[a, b)`.
            vertices: Keep the contacts between two of these.
            **options: Those of `tgstore.merge`.

        Returns:
            What was written.

        Example:
            >>> g.extract("early.tgs", during=(0, 10)).num_contacts
            2
        """
        from tgstore.operations.extract import extract

        return extract(self._store, path, during, vertices, **options)

    def to_networkx(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> "networkx.Graph":
        """Hand a snapshot to NetworkX.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            A `DiGraph`, or a `Graph` if undirected, of the edges and of their vertices alone.
        """
        from tgstore.interop.networkx import to_networkx

        found = self.iter_snapshot(at=at, during=during, throughout=throughout)
        return to_networkx(found, self.directed)

    def to_scipy(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
    ) -> "scipy.sparse.csr_array":
        """Hand a snapshot to SciPy.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.

        Returns:
            An adjacency matrix with a 1 for each edge; rows and columns follow `vertices()`.
        """
        from tgstore.interop.scipy import to_scipy

        found = self.snapshot(at=at, during=during, throughout=throughout)
        return to_scipy(found, self.vertices(), self.directed)

    def to_dask(
        self, by: Literal["source", "time"] = "source", partitions: int | None = None
    ) -> "dask.dataframe.DataFrame":
        """Hand all contacts to Dask. Each task opens the file and reads its own part.

        Args:
            by: The order of the rows. No source, or no start time, spans two partitions.
            partitions: At most this many; by default one for about a million contacts.

        Returns:
            A lazy DataFrame whose index numbers the contacts in that order.
        """
        from tgstore.interop.dask import to_dask

        cuts = partition_cuts(self._store, by, partitions)
        # Tasks hold the path and identity, not this object, which may be closed before they run.
        return to_dask(partial(_read_partition, pickle.dumps(self), by), cuts)


def open(path: Path, verify: bool = False) -> Graph:
    """Open a store for reading. Only its head is read, so this takes as long for any size.

    Args:
        path: A file that `build`, `merge` or `extract` wrote.
        verify: First check every byte of it, and that its index is sound.

    Returns:
        The graph, which is also a context manager that closes it.

    Raises:
        FormatError: The file is no store, needs a newer tgstore, or is damaged.

    Example:
        >>> with tgstore.open("calls.tgs") as g:
        ...     g.num_contacts, g.lifetime
        (12, (0, 100))
    """
    return Graph(path, verify)


def store_of(graph: Graph) -> Store:
    """For the command line and the tools, which need the types behind a graph."""
    return graph._store  # noqa: SLF001 (the one way in)


def _reopen(path: str, identity: str) -> Graph:
    graph = Graph(path)
    if store_of(graph).container.identity != identity:
        raise FormatError(
            f"{path} was replaced after this graph was pickled; open it and send it again"
        )
    return graph


def _read_partition(pickled: bytes, by: str, first: int, stop: int) -> ContactColumns:
    with pickle.loads(pickled) as graph:
        return partition(store_of(graph), by, first, stop)


def _neighbors(store: Store, vertex: Vertex, outwards: int, window: Window) -> VertexArray:
    key = store.vertices.key(vertex)
    if key is None:
        key, window = 0, NOTHING
    return store.vertices.values(neighbors(store, key, outwards, *window))


def _many_neighbors(
    store: Store, vertices: Vertices, outwards: int, times: tuple[Any, ...], threads: int | None
) -> tuple[NDArray[np.int64], VertexArray]:
    keys, known = store.vertices.keys(vertices)
    windows = many_windows(store.properties.time, len(keys), *times)
    offsets, found = batches.many_neighbors(store, keys, known, outwards, windows, threads)
    return offsets, store.vertices.values(found)
