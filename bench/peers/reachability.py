"""Single-source reachability over events in three systems, each importing only itself.

`python -m bench.peers.reachability SYSTEM FILE SOURCE START` loads one and asks once.
"""

import sys
from typing import Any


class Store:
    """From a .tgs file. With `hop_time=1`, each event of a path is later than the one before."""

    def __init__(self, path: str, hop_time: int = 0) -> None:
        import tgstore

        self._graph, self._hop_time = tgstore.open(path), hop_time

    def reach(self, source: int, start: int, max_wait: int | None = None) -> Any:
        return self._graph.earliest_arrival(
            source, start=start, hop_time=self._hop_time, max_wait=max_wait
        )

    def arrivals(self, reached: Any) -> dict[int, int]:
        return dict(zip(*(array.tolist() for array in reached), strict=True))


class Raphtory:
    """From Parquet. It follows chains within one instant, as `hop_time=0` does."""

    hop_time = 0

    def __init__(self, path: str) -> None:
        import raphtory

        self._search = raphtory.algorithms.temporally_reachable_nodes
        self._graph = raphtory.Graph()
        self._graph.load_edges(path, time="t", src="u", dst="v")
        self._most_hops = self._graph.count_nodes()

    def reach(self, source: int, start: int) -> Any:
        return self._search(self._graph, self._most_hops, start, [source])

    def arrivals(self, reached: Any) -> dict[int, int]:
        visits = ((node.id, state["reachable_nodes"]) for node, state in reached.items())
        return {vertex: min(visit["0"] for visit in seen) for vertex, seen in visits if seen}


class Reticula:
    """From plain text. Its out-cluster at t takes events after t, each later than the last."""

    hop_time = 1

    def __init__(self, path: str) -> None:
        import reticula

        event = reticula.directed_temporal_edge[reticula.int64, reticula.int64]
        self._search = reticula.out_cluster
        self._network = reticula.read_edgelist[event](path)
        self._adjacency = reticula.temporal_adjacency.simple[event]()
        self._limited = reticula.temporal_adjacency.limited_waiting_time[event]

    def reach(self, source: int, start: int) -> Any:
        return self._search(self._network, self._adjacency, source, start - 1)

    def arrivals(self, reached: Any) -> dict[int, int]:
        spans = reached.interval_sets().items()
        return {vertex: min(first for first, _ in held) + 1 for vertex, held in spans}

    def arrivals_within(self, source: int, start: int, max_wait: int) -> dict[int, int]:
        """It limits the first wait too, so this joins the clusters of all the source's events."""
        adjacency, best = self._limited(max_wait + self.hop_time), {source: start}
        cluster = None
        for time in sorted(event.cause_time() for event in self._network.out_edges(source)):
            if time >= start and not (cluster is not None and cluster.covers(source, time)):
                cluster = self._search(self._network, adjacency, source, time - 1)
                for vertex, arrival in self.arrivals(cluster).items():
                    best[vertex] = min(arrival, best.get(vertex, arrival))
        return best


SYSTEMS = {"tgstore": Store, "raphtory": Raphtory, "reticula": Reticula}

if __name__ == "__main__":
    system, file, *query = sys.argv[1:]
    SYSTEMS[system](file).reach(*map(int, query))
