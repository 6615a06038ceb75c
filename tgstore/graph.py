"""The public reader: it checks arguments, maps labels and times to keys, and calls a kernel."""

import operator
import os
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np

from tgstore.errors import ClosedError, FormatError
from tgstore.interop.contacts import Contacts
from tgstore.query import answers, batches, decoding, journeys, samples
from tgstore.query.answers import ANY_CONTACT, NOTHING, Selection
from tgstore.query.neighbors import has_edge_kernel
from tgstore.query.samples import Sample
from tgstore.query.selection import BY_EDGE, BY_END, BY_SOURCE, BY_TARGET, BY_TIME, BY_VERTEX
from tgstore.query.store import Store
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.windows import Window, many_windows

Path = str | os.PathLike[str]
Vertex = Any
Time = Any
Between = tuple[Time, Time] | None

_BATCH_SIZE = 65_536


class _Closed:
    """Stands where the store stood, so that queries need no test of their own."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __getattr__(self, _: str) -> Any:
        raise ClosedError(f"the graph of {self.path} is closed; open it again with tgstore.open")


class Graph:
    """A store, open for reading. `tgstore.open` makes one.

    A query takes at most one of `at=t`, `during=(a, b)` and `throughout=(a, b)`; with none, every
    contact matches. Results own their memory, and any number of threads may share a graph.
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
        summary = self._store.summary
        lifetime = ", from {} to {}".format(*self.lifetime) if self.lifetime else ""
        if summary.last_end == FOREVER and self.lifetime:
            lifetime = f", from {self.lifetime[0]} on"
        return (
            f"<tgstore.Graph {self._path!r}: {summary.kind}, {summary.contacts:,} contacts, "
            f"{summary.vertices:,} vertices, {summary.edges:,} edges{lifetime}>"
        )

    @property
    def path(self) -> str:
        return self._path

    @property
    def num_contacts(self) -> int:
        return self._store.summary.contacts

    @property
    def num_vertices(self) -> int:
        return self._store.summary.vertices

    @property
    def num_edges(self) -> int:
        return self._store.summary.edges

    @property
    def directed(self) -> bool:
        return self._store.summary.directed

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names that `contacts(...)[name]` takes beside the four terms."""
        return tuple(self._store.attributes.names)

    @property
    def lifetime(self) -> tuple[Time, Time] | None:
        """The first start and the last end; None without contacts."""
        summary = self._store.summary
        if not summary.contacts:
            return None
        times = summary.time.from_keys(np.array([summary.first_start, summary.last_end]))
        first, last = times if summary.time.kind == "datetime" else times.tolist()
        return first, last

    def vertices(self) -> np.ndarray:
        """Every vertex, sorted."""
        store = self._store
        keys = np.concatenate([decoding.term_keys(store, term) for term in (0, 1)])
        keys.sort()
        with store.container.scanning():
            return store.vertices.values(keys[np.append(keys[1:] != keys[:-1], True)[: len(keys)]])

    def preload(self) -> None:
        """Read the whole file into the system's page cache."""
        self._store.container.preload()

    # The three point queries spell out their commonest case, integers at an instant, because a
    # Python call more or less shows in their time.

    def out_neighbors(
        self, u: Vertex, *, at: Time = None, during: Between = None, throughout: Between = None
    ) -> np.ndarray:
        """The targets of `u`'s matching contacts, sorted and distinct."""
        store = self._store
        if (
            during is throughout is None
            and type(at) in store.plain_times
            and type(u) in store.plain_vertices
        ):
            try:
                after = int(at) + 1
                return answers.neighbors(store, u, 1, EARLIEST, after, at, after)
            except OverflowError:
                pass
        return _neighbors(store, u, 1, store.window(at, during, throughout))

    def in_neighbors(
        self, v: Vertex, *, at: Time = None, during: Between = None, throughout: Between = None
    ) -> np.ndarray:
        """The sources of the matching contacts to `v`, sorted and distinct."""
        store = self._store
        if (
            during is throughout is None
            and type(at) in store.plain_times
            and type(v) in store.plain_vertices
        ):
            try:
                after = int(at) + 1
                return answers.neighbors(store, v, 0, EARLIEST, after, at, after)
            except OverflowError:
                pass
        return _neighbors(store, v, 0, store.window(at, during, throughout))

    def has_edge(
        self,
        u: Vertex,
        v: Vertex,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
    ) -> bool:
        """Whether any contact from `u` to `v` matches."""
        store = self._store
        plain = store.plain_vertices
        if (
            during is throughout is None
            and type(at) in store.plain_times
            and type(u) in plain
            and type(v) in plain
        ):
            try:
                after = int(at) + 1
                return has_edge_kernel.compiled(store.ring, u, v, EARLIEST, after, at, after)
            except OverflowError:
                pass
        a, b, c, d = store.window(at, during, throughout)
        u, v = store.vertices.key(u), store.vertices.key(v)
        if u is None or v is None:
            return False
        return has_edge_kernel.compiled(store.ring, u, v, a, b, c, d)

    def snapshot(
        self, *, at: Time = None, during: Between = None, throughout: Between = None
    ) -> np.ndarray:
        """The distinct edges with a matching contact: (k, 2), sorted."""
        store = self._store
        return answers.edges(store, BY_TIME, store.window(at, during, throughout))

    def activated(self, *, at: Time = None, during: Between = None) -> np.ndarray:
        """The distinct edges with a contact that starts then: (k, 2), sorted."""
        store = self._store
        return answers.edges(store, BY_TIME, store.range(at, during))

    def deactivated(self, *, at: Time = None, during: Between = None) -> np.ndarray:
        """The distinct edges with a contact that ends then: (k, 2), sorted."""
        store = self._store
        return answers.edges(store, BY_END, store.range(at, during))

    def contacts(
        self,
        source: Vertex = None,
        target: Vertex = None,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
    ) -> Contacts:
        """The matching contacts, sorted by source, target, start and end."""
        store = self._store
        selected = _selection(store, source, target, store.window(at, during, throughout))
        return _contacts(store, answers.select(store, *selected))

    def count(
        self,
        source: Vertex = None,
        target: Vertex = None,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
    ) -> int:
        """`len(contacts(...))`, without building them."""
        store = self._store
        window = store.window(at, during, throughout)
        return answers.count(store, *_selection(store, source, target, window))

    def iter_contacts(
        self,
        source: Vertex = None,
        target: Vertex = None,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
        batch_size: int = _BATCH_SIZE,
    ) -> Iterator[Contacts]:
        """`contacts(...)` in batches of `batch_size`, in constant memory."""
        store = self._store
        selected = _selection(store, source, target, store.window(at, during, throughout))
        pieces = self._batches(answers.stream(store, *selected), _checked_size(batch_size))
        return (_contacts(store, positions) for positions in pieces)

    def iter_snapshot(
        self,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
        batch_size: int = _BATCH_SIZE,
    ) -> Iterator[np.ndarray]:
        """`snapshot(...)` in batches of `batch_size`, in constant memory."""
        store = self._store
        edges = answers.stream_edges(store, store.window(at, during, throughout))
        return map(store.vertices.values, self._batches(edges, _checked_size(batch_size)))

    def _batches(self, pieces: Iterator[np.ndarray], size: int) -> Iterator[np.ndarray]:
        for batch in answers.in_batches(pieces, size):
            self._store.summary  # noqa: B018 (raises once the graph is closed)
            yield batch

    def out_neighbors_many(
        self,
        us: Any,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
        threads: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(offsets, values)`: row `i`'s answer is `values[offsets[i]:offsets[i + 1]]`."""
        return _many_neighbors(self._store, us, 1, (at, during, throughout), threads)

    def in_neighbors_many(
        self,
        vs: Any,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
        threads: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(offsets, values)`: row `i`'s answer is `values[offsets[i]:offsets[i + 1]]`."""
        return _many_neighbors(self._store, vs, 0, (at, during, throughout), threads)

    def has_edges(
        self,
        us: Any,
        vs: Any,
        *,
        at: Time = None,
        during: Between = None,
        throughout: Between = None,
        threads: int | None = None,
    ) -> np.ndarray:
        """`has_edge` for each row. A time is one value, or one for each row."""
        store = self._store
        (sources, known), (targets, also_known) = store.vertices.keys(us), store.vertices.keys(vs)
        if len(sources) != len(targets):
            raise ValueError(f"there are {len(sources)} sources but {len(targets)} targets")
        windows = many_windows(store.summary.time, len(sources), at, during, throughout)
        return batches.has_edges(store, sources, targets, known & also_known, windows, threads)

    def earliest_arrival(
        self,
        source: Vertex,
        start: Time = None,
        until: Time = None,
        hop_time: Any = 0,
        mode: str = "contact",
        max_hops: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(vertices, times)`: whom someone at `source` from `start` can reach by `until`, and
        how early."""
        store = self._store
        rules = journeys.make_rules(store, True, start, until, hop_time, mode, max_hops)
        return journeys.reach(store, rules, source)

    def latest_departure(
        self,
        target: Vertex,
        start: Time = None,
        until: Time = None,
        hop_time: Any = 0,
        mode: str = "contact",
        max_hops: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(vertices, times)`: who can reach `target` by `until`, leaving at `start` or later,
        and how late they may leave."""
        store = self._store
        rules = journeys.make_rules(store, False, start, until, hop_time, mode, max_hops)
        return journeys.reach(store, rules, target)

    def journey(
        self,
        source: Vertex,
        target: Vertex,
        by: str = "arrival",
        start: Time = None,
        until: Time = None,
        hop_time: Any = 0,
        mode: str = "contact",
        max_hops: int | None = None,
    ) -> Contacts | None:
        """The contacts of a path with the earliest arrival or the fewest hops, in order."""
        store = self._store
        rules = journeys.make_rules(store, True, start, until, hop_time, mode, max_hops)
        path = journeys.best_path(store, rules, source, target, by)
        if path is None:
            return None
        positions, vertices = path
        contacts = _contacts(store, positions)
        # An undirected contact is turned the way that it is crossed.
        contacts.source, contacts.target = vertices[:-1].copy(), vertices[1:].copy()
        return contacts

    def sample_neighbors(
        self,
        vertices: Any,
        before: Time,
        k: int,
        strategy: str = "recent",
        direction: str = "out",
        inclusive: bool = False,
        since: Time = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Sample:
        """Up to `k` of each vertex's contacts with `since <= start < before`."""
        store = self._store
        request = samples.make_request(store, k, strategy, direction, seed)
        return samples.sample(store, request, vertices, before, inclusive, since, threads)

    def extract(
        self, path: Path, during: Between = None, vertices: Any = None, **options: Any
    ) -> Any:
        """Write a time slice or an induced subgraph as a store; `options` are those of `merge`."""
        from tgstore.combining import extract

        return extract(self, path, during, vertices, **options)

    def to_networkx(
        self, *, at: Time = None, during: Between = None, throughout: Between = None
    ) -> Any:
        """The snapshot as a NetworkX graph."""
        from tgstore.interop.networkx import to_networkx

        return to_networkx(self, at, during, throughout)

    def to_scipy(
        self, *, at: Time = None, during: Between = None, throughout: Between = None
    ) -> Any:
        """The snapshot as a sparse array whose rows and columns follow `vertices()`."""
        from tgstore.interop.scipy import to_scipy

        return to_scipy(self, at, during, throughout)

    def to_dask(self, by: str = "source", partitions: int | None = None) -> Any:
        """A lazy Dask DataFrame of all contacts, partitioned by "source" or by "time"."""
        from tgstore.interop.dask import to_dask

        return to_dask(self, by, partitions)

    def _slice(self, by: str, first: int, stop: int) -> Contacts:
        """The contacts at the ranks `[first, stop)` by "source" or by "time"."""
        store = self._store
        if by == "source":
            return _contacts(store, np.arange(first, stop))
        return _contacts(store, answers.positions_by_start(store, first, stop))

    def _cuts(self, by: str, parts: int) -> list[int]:
        """Balanced ranks for `_slice` that never split one source or one start."""
        store = self._store
        term, count = store.term(0 if by == "source" else 2), store.summary.contacts
        inner = {decoding.symbol_start(term, count * part // parts) for part in range(1, parts)}
        return [0, *sorted(inner - {0, count}), count]


def open(path: Path, verify: bool = False) -> Graph:
    """Map a store, reading only its head. `verify=True` first checks every byte of it."""
    return Graph(path, verify)


def _reopen(path: str, identity: str) -> Graph:
    graph = Graph(path)
    if graph._store.container.identity != identity:
        raise FormatError(
            f"{path} was replaced after this graph was pickled; open it and send it again"
        )
    return graph


def _checked_size(batch_size: int) -> int:
    if operator.index(batch_size) < 1:
        raise ValueError(f"batch_size must be at least 1, not {batch_size}")
    return int(batch_size)


def _neighbors(store: Store, vertex: Vertex, outwards: int, window: Window) -> np.ndarray:
    key = store.vertices.key(vertex)
    if key is None:
        key, window = 0, NOTHING
    return store.vertices.values(answers.neighbors(store, key, outwards, *window))


def _many_neighbors(
    store: Store, vertices: Any, outwards: int, times: tuple[Any, ...], threads: int | None
) -> tuple[np.ndarray, np.ndarray]:
    keys, known = store.vertices.keys(vertices)
    windows = many_windows(store.summary.time, len(keys), *times)
    offsets, found = batches.many_neighbors(store, keys, known, outwards, windows, threads)
    return offsets, store.vertices.values(found)


def _selection(
    store: Store, source: Vertex, target: Vertex, window: Window
) -> tuple[Selection, Window]:
    keys: list[Any] = [store.vertices.key(given) for given in (source, target) if given is not None]
    if not keys or None in keys:
        return ANY_CONTACT, NOTHING if keys else window
    if not store.summary.directed:
        return (BY_VERTEX if len(keys) == 1 else BY_EDGE, min(keys), max(keys)), window
    by = BY_TARGET if source is None else BY_SOURCE if target is None else BY_EDGE
    return (by, keys[0], keys[-1]), window


def _contacts(store: Store, positions: np.ndarray) -> Contacts:
    source, target, start, end = answers.rows(store, positions)
    vertices, time, attributes = store.vertices, store.summary.time, store.attributes
    return Contacts(
        vertices.values(source),
        vertices.values(target),
        time.from_keys(start),
        time.from_keys(end),
        time,
        attributes.types,
        partial(attributes.take, positions=positions),
    )
