"""Neighbour sampling."""

from typing import TYPE_CHECKING, Literal

from tgstore.aliases import (
    Direction,
    Times,
    Vertices,
)
from tgstore.graph.base import GraphBase
from tgstore.query import sampling
from tgstore.query.sampling import Sample

if TYPE_CHECKING:
    pass


class Sampling(GraphBase):
    __slots__ = ()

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
