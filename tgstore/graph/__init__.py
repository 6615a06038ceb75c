"""The public reader. Each part of it checks arguments, maps them to keys, and calls a driver."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from tgstore.aliases import Path, Verify
from tgstore.graph.analysis import Analysis
from tgstore.graph.base import graph_over, parts_of, store_of
from tgstore.graph.handover import Handover
from tgstore.graph.neighbors import NeighborQueries
from tgstore.graph.paths import PathQueries
from tgstore.graph.sampling import Sampling
from tgstore.graph.views import Views
from tgstore.index.store import Store
from tgstore.query.opening import reopen_dataset, reopen_store

__all__ = ["Graph", "open", "parts_of", "store_of"]


class Graph(NeighborQueries, Analysis, Handover, PathQueries, Sampling, Views):
    """A store or a dataset, open for reading. `tgstore.open` makes one.

    A contact is active from its start, included, to its end, excluded. One whose end equals its
    start is an event, active at that instant. A query takes at most one time argument, and with
    none every contact matches:

        at=t               active at t
        during=(a, b)      active at some time from a, included, to b, excluded
        throughout=(a, b)  one contact is active at all of those times

    An unknown vertex has no contacts. Results own their memory, and any number of threads may
    share a graph. In the examples, `g` is the store of examples/calls.csv.
    """

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        whole = self._parts.whole
        conditions = [choice.pickled() for choice in self._parts.conditions]
        if isinstance(whole, Store):
            reopen: Any = partial(_reopen, on_read=True) if whole.container.on_read else _reopen
            return reopen, (self._path, whole.container.identity, *conditions)
        reopen = partial(_reopen_dataset, on_read=True) if whole.on_read else _reopen_dataset
        return reopen, (self._path, whole.manifest.to_bytes(), *conditions)


def open(
    path: Path,
    verify: Verify = False,
    *,
    storage_options: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> Graph:
    """Open a store or a dataset. Only the head of each file is read, whatever its size.

    Args:
        path: A file that `build`, `merge` or `extract` wrote, or the folder of a dataset; or the
            http://, https:// or s3:// URL of either, whose pages are fetched as queries read them.
        verify: "on-read" checks each page when it is first read, as is always done for a URL whose
            file has page checksums. "checksums" first checks every byte, and True also that the
            index is sound.
        storage_options: For a URL, `headers` (a dictionary), `timeout` (30 seconds) and
            `connections` (64); for S3 also `endpoint`, `region` and `anonymous`.
        threads: How many to verify with; by default one for each core.

    Returns:
        The graph, which is also a context manager that closes it.

    Raises:
        FormatError: The file is no store, needs a newer tgstore, or is damaged.
        RemoteError: A URL cannot be read. Any query of it may raise this too.

    Example:
        >>> with tgstore.open("calls.tgs") as g:
        ...     g.num_contacts, g.lifetime
        (12, (0, 100))
    """
    return Graph(path, verify, storage_options=storage_options, threads=threads)


def _reopen(path: str, identity: str, *conditions: Any, on_read: bool = False) -> Graph:
    return graph_over(Graph, reopen_store(path, identity, conditions, on_read))


def _reopen_dataset(path: str, manifest: bytes, *conditions: Any, on_read: bool = False) -> Graph:
    return graph_over(Graph, reopen_dataset(path, manifest, conditions, on_read))
