"""A graph as another store, or in the form of another library."""

import pickle
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from tgstore.aliases import (
    During,
    Optimize,
    Path,
    Throughout,
    Time,
    Vertices,
    Weight,
)
from tgstore.graph.base import parts_of
from tgstore.graph.selections import Selections
from tgstore.graph.vertices import VertexQueries
from tgstore.psi.codecs import CodecName
from tgstore.query.contacts import ANY_ENDS, columns_from_keys
from tgstore.query.partitions import cut_up, partition
from tgstore.query.weights import Weigher, weighted_batches, weighted_edges
from tgstore.values.contact_columns import ContactColumns

if TYPE_CHECKING:
    import dask.dataframe
    import networkx
    import scipy.sparse

    from tgstore.operations.report import BuildReport


class _WriteOptions(TypedDict, total=False):
    memory: int | str
    scratch: Path | None
    optimize: Optimize | None
    codec: CodecName | None
    sample: int | None
    progress: bool


class Handover(Selections, VertexQueries):
    __slots__ = ()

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

        return extract(self._parts, path, during, vertices, **options)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Stream all contacts to DuckDB, Polars or pyarrow, in source order and constant memory."""
        batches: Any = self.iter_contacts()
        return batches.__arrow_c_stream__(requested_schema)

    def to_networkx(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        weight: Weight | None = None,
    ) -> "networkx.Graph":
        """Hand a snapshot to NetworkX.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            weight: As in `weighted_snapshot`, but a duration between datetimes is in seconds.

        Returns:
            A `DiGraph`, or a `Graph` if undirected, of the edges and of `vertices(...)`, which
            have their vertex attributes. A weight is the edge's attribute "weight". A null is
            left out.
        """
        from tgstore.interop.networkx import to_networkx

        when: dict[str, Any] = {"at": at, "during": during, "throughout": throughout}
        batches: Iterable[tuple[Any, Any]]
        if weight is None:
            batches = ((edges, None) for edges in self.iter_snapshot(**when))
        else:
            batches = weighted_batches(Weigher(self._parts, weight, (at, during, throughout)))
        table = self.vertex_table(self.vertices(**when)) if self._parts.vertex_tables else None
        return to_networkx(batches, self.directed, table)

    def to_scipy(
        self,
        *,
        at: Time | None = None,
        during: During | None = None,
        throughout: Throughout | None = None,
        weight: Weight | None = None,
    ) -> "scipy.sparse.csr_array":
        """Hand a snapshot to SciPy.

        Args:
            at, during, throughout: Active at `t`, within `[a, b)`, or for all of `[a, b)`.
            weight: As in `weighted_snapshot`, but a duration between datetimes is in seconds.

        Returns:
            An adjacency matrix with a 1, or the weight, for each edge; rows and columns follow
            `vertices()`. An edge whose weight is null has no entry.
        """
        from tgstore.interop.scipy import to_scipy

        if weight is None:
            edges, weights = self.snapshot(at=at, during=during, throughout=throughout), None
        else:
            weigher = Weigher(self._parts, weight, (at, during, throughout))
            edges, weights = weighted_edges(weigher, ANY_ENDS, None)
        return to_scipy(edges, weights, self.vertices(), self.directed)

    def to_dask(
        self, by: Literal["source", "time"] = "source", partitions: int | None = None
    ) -> "dask.dataframe.DataFrame":
        """Hand all contacts to Dask. Each task opens the files and reads its own share.

        Args:
            by: The order of the rows. No source, or no start time, spans two partitions.
            partitions: At most this many; by default one for about a million contacts.

        Returns:
            A lazy DataFrame whose index numbers the contacts in that order.
        """
        from tgstore.interop.dask import to_dask

        bounds = cut_up(self._parts, by, partitions)
        # Tasks hold the path and identity, not this object, which may be closed before they run.
        read = partial(_read_partition, pickle.dumps(self), by, bounds)
        return to_dask(read, [0, *sorted(bounds), self._parts.num_contacts])


def _read_partition(
    pickled: bytes, by: str, bounds: dict[int, Any], first: int, stop: int
) -> ContactColumns:
    with pickle.loads(pickled) as graph:
        parts = parts_of(graph)
        if first == stop:
            return columns_from_keys(parts, parts.no_contacts())
        return partition(parts, by, bounds.get(first), bounds.get(stop))
