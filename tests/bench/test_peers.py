import numpy as np
import pytest

from bench import shapes
from bench.oracle import Oracle
from bench.peers.adjacency import Adjacency
from bench.peers.sampler import LoopSampler
from bench.peers.sqlite import SQLite
from bench.queries import METHODS, draw
from bench.timing import fingerprint


def load(peer, columns, path):
    if peer == "numpy":
        return Adjacency(columns)
    if peer == "raphtory":
        return pytest.importorskip("bench.peers.raphtory").Raphtory(columns)
    kind = SQLite if peer == "sqlite" else pytest.importorskip("bench.peers.duckdb").DuckDB
    kind.load(columns, path)
    return kind(path)


@pytest.mark.parametrize("peer", ["sqlite", "duckdb", "raphtory", "numpy"])
def test_a_peer_answers_as_brute_force_does(peer, tmp_path):
    columns = shapes.make("wiki", 2345)
    if peer == "raphtory":
        columns = shapes.disjoint(columns)
    loaded, oracle = load(peer, columns, tmp_path / "peer.db"), Oracle(columns)
    drawn = draw(columns, seed=0, count=20)
    drawn["has_edge"] += [(source, target, time - 1) for source, target, time in drawn["has_edge"]]
    for query, method in METHODS.items():
        for arguments in drawn[query]:
            found, expected = (getattr(each, method)(*arguments) for each in (loaded, oracle))
            assert fingerprint(found) == fingerprint(expected), (query, arguments)


def test_the_loop_samples_the_newest_contacts_before_a_time():
    source, target, start = np.array([[1, 2, 3, 4, 0], [0, 0, 0, 0, 5], [10, 20, 30, 40, 25]])
    columns = shapes.Columns(source, target, start, start + 1)
    queries = np.zeros(3, int), np.array([40, 11, 10])
    sample = LoopSampler(columns, "in").sample(*queries, 2, "recent")
    assert sample.neighbors.tolist() == [[3, 2], [1, -1], [-1, -1]]
    assert sample.counts.tolist() == [2, 1, 0]
    assert LoopSampler(columns, "both").sample(*queries, 2, "recent").times[0].tolist() == [30, 25]
