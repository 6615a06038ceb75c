from collections import Counter

import numpy as np
import pytest
from graphs import cases, shaped
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import NEVER, Oracle, write

import tgstore
from tgstore.query import sampling


def eligible(oracle, vertex, before, direction, inclusive, since):
    """{row: (neighbour, start)}"""
    leaves, arrives = (direction != side or not oracle.directed for side in ("in", "out"))
    return {
        row: (v if u == vertex else u, start)
        for row, (u, v, start, _) in enumerate(oracle.given)
        if ((leaves and u == vertex) or (arrives and v == vertex))
        and (start <= before if inclusive else start < before)
        and (since is None or start >= since)
    }


def check(graph, oracle, vertices, befores, k, strategy, direction, inclusive=False, since=None):
    sample = graph.sample_neighbors(vertices, befores, k, strategy, direction, inclusive, since, 5)
    assert sample.neighbors.shape == sample.times.shape == sample.rows.shape == (len(vertices), k)
    columns = [column.tolist() for column in sample]
    for vertex, before, neighbors, times, count, rows in zip(
        vertices, befores, *columns, strict=True
    ):
        among = eligible(oracle, vertex, before, direction, inclusive, since)
        assert count == min(k, len(among)) == len(set(rows[:count]))
        assert [among[row] for row in rows[:count]] == list(
            zip(neighbors, times[:count], strict=False)
        )
        pool = times[:count] if strategy == "uniform" else [start for _, start in among.values()]
        assert times[:count] == sorted(pool, reverse=True)[:k]
        assert not set(neighbors[count:]) & set(oracle.vertices)
        assert set(rows[count:]) <= {-1} and set(times[count:]) <= set(NEVER)


@settings(max_examples=250)
@given(cases(), st.data())
def test_small_graphs(tmp_path, case, data):
    graph, oracle = case.open(tmp_path)
    time = st.sampled_from(case.times)
    befores = [data.draw(time) for _ in case.vertices]
    k, inclusive, since = data.draw(st.tuples(st.integers(0, 6), st.booleans(), st.none() | time))
    for strategy in ("recent", "uniform"):
        for direction in ("out", "in", "both"):
            check(graph, oracle, case.vertices, befores, k, strategy, direction, inclusive, since)


@pytest.mark.parametrize("direction", ["out", "in", "both"])
@pytest.mark.parametrize("strategy", ["recent", "uniform"])
@pytest.mark.parametrize("shape", ["events", "long", "runs"])
def test_hubs(tmp_path, monkeypatch, shape, strategy, direction):
    monkeypatch.setattr(sampling, "_FIRST_CAPACITY", 4)
    contacts = shaped(shape, 4000)
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts))
    vertices, _, befores, _ = zip(*contacts[:25], strict=True)
    check(graph, Oracle(contacts), vertices, befores, 30, strategy, direction)


def test_a_seed_gives_one_result_for_any_number_of_threads(tmp_path):
    contacts = shaped("events", 4000)
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts))
    vertices, _, befores, _ = np.array(contacts).T

    def rows(**options):
        return graph.sample_neighbors(
            vertices, befores, 5, "uniform", "both", **options
        ).rows.tolist()

    assert rows(seed=1, threads=1) == rows(seed=1, threads=4) != rows(seed=2)
    assert rows() != rows()


@pytest.mark.parametrize("k", [2, 10])
def test_uniform_is_uniform(tmp_path, k):
    contacts = [(0, n, n, n) if n % 3 else (n, 0, n, n) for n in range(20)]
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts))
    sample = graph.sample_neighbors([0] * 20_000, 99, k, "uniform", "both", seed=0)
    counts = Counter(sample.rows.ravel().tolist())
    assert len(counts) == 20
    assert all(abs(count / (1000 * k) - 1) < 0.1 for count in counts.values())


def test_padding_beside_the_least_vertex(tmp_path):
    low = -(2**63)
    graph = tgstore.open(write(tmp_path / "g.tgs", [(low, low + 1, 0, 0), (-1, low, 0, 0)]))
    assert graph.sample_neighbors([low], 1, 2).neighbors.tolist() == [[low + 1, low + 2]]


@pytest.mark.parametrize("k", [-1, 2**63, 2**64 + 1])
def test_an_impossible_k(tmp_path, k):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(1, 2, 0, 0)]))
    with pytest.raises(ValueError, match="k is the width"):
        graph.sample_neighbors([1], 5, k)
