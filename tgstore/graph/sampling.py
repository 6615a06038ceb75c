"""Neighbour sampling."""

from collections.abc import Iterable
from typing import Literal

from tgstore.aliases import Direction, Times, Vertices
from tgstore.graph.base import GraphBase
from tgstore.query import sampling
from tgstore.query.sampling import Sample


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
        ties: Literal["store", "row"] = "store",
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
            ties: The order among equal starts. With "row" the latest input row is the newest,
                which needs a store built with `row_numbers=True`.

        Returns:
            Arrays of `(len(vertices), k)`, newest first and padded on the right.

        Example:
            >>> g.sample_neighbors(["ada", "fay"], before=[30, 60], k=2).neighbors.tolist()
            [['bo', 'cy'], ['ada', None]]
        """
        parts = self._parts
        request = sampling.make_request(parts, strategy, direction, seed, ties)
        arguments = vertices, before, {"k": k}, "edge", inclusive, since, threads
        return sampling.sample_hops(parts, request, *arguments)[0]

    def sample_hops(
        self,
        vertices: Vertices,
        before: Times,
        fanouts: Iterable[int],
        anchor: Literal["edge", "seed"] = "edge",
        *,
        strategy: Literal["recent", "uniform"] = "recent",
        direction: Direction = "out",
        inclusive: bool = False,
        since: Times | None = None,
        seed: int | None = None,
        threads: int | None = None,
        ties: Literal["store", "row"] = "store",
    ) -> list[Sample]:
        """Sample each vertex's earlier contacts, then those of the neighbours found, and so on.

        Args:
            vertices, before: The seeds and their times, as for `sample_neighbors`.
            fanouts: The `k` of each hop.
            anchor: A later hop samples before the start of the contact that led to it ("edge"),
                or before the time of its seed ("seed").
            strategy, direction, inclusive, since, seed, threads, ties: As for `sample_neighbors`,
                in every hop.

        Returns:
            A sample for each hop. Row `i * k + j` of one samples `neighbors[i, j]` of the one
            before it, whose width is `k`. Padding leads to a row of padding.

        Example:
            >>> first, second = g.sample_hops(["ada"], before=30, fanouts=[2, 1])
            >>> first.neighbors.tolist(), second.neighbors.tolist()
            ([['bo', 'cy']], [['cy'], [None]])
        """
        parts = self._parts
        request = sampling.make_request(parts, strategy, direction, seed, ties)
        arguments = sampling.named_fanouts(fanouts), anchor, inclusive, since, threads
        if anchor not in ("edge", "seed"):
            raise ValueError(f'anchor must be "edge" or "seed", not {anchor!r}')
        return sampling.sample_hops(parts, request, vertices, before, *arguments)
