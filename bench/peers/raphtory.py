"""Raphtory's PersistentGraph, in RAM: a contact is an addition and a deletion of its edge.

An edge is on or off, so the first deletion ends all the contacts that overlap there. Where
contacts overlap or touch, its answers differ from the others'.
"""

import pyarrow as pa
import raphtory

from bench.shapes import Columns


class Raphtory:
    def __init__(self, columns: Columns) -> None:
        table = pa.table(list(columns), names=list("uvse"))
        self._graph = raphtory.PersistentGraph()
        self._graph.load_edges(table, time="s", src="u", dst="v")
        self._graph.load_edge_deletions(table, time="e", src="u", dst="v")
        self._events = self._graph.event_graph()

    def out_neighbors(self, source: int, time: int) -> list:
        return self._graph.node(source).at(time).out_neighbours.id.collect()

    def in_neighbors(self, target: int, time: int) -> list:
        return self._graph.node(target).at(time).in_neighbours.id.collect()

    def has_edge(self, source: int, target: int, time: int) -> bool:
        return self._graph.at(time).has_edge(source, target)

    def activated(self, time: int) -> list:
        return [edge.id for edge in self._events.at(time).edges if not edge.history.is_empty()]

    def deactivated(self, time: int) -> list:
        return [edge.id for edge in self._events.at(time).edges if not edge.deletions.is_empty()]

    def snapshot(self, time: int) -> list:
        return self._graph.at(time).edges.id.collect()
