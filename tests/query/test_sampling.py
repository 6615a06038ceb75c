import gzip
from collections import Counter, defaultdict

import numpy as np
import pytest
from answers import listed
from graphs import cases, shaped
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import NEVER, Oracle, write
from typed_stores import build_typed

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
    by_row = graph.sample_neighbors(
        vertices, befores, k, strategy, direction, inclusive, since, 5, ties="row"
    )
    assert by_row.times.tolist() == sample.times.tolist() and len(sample) == 4
    assert sample.mask.tolist() == by_row.mask.tolist() == (sample.rows >= 0).tolist()
    assert sample.neighbors.shape == sample.times.shape == sample.rows.shape == (len(vertices), k)
    columns = [column.tolist() for column in (*sample, by_row.neighbors, by_row.rows)]
    for vertex, before, neighbors, times, count, rows, tied_neighbors, tied_rows in zip(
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
        pool = rows[:count] if strategy == "uniform" else among
        newest = sorted(pool, key=lambda row: (among[row][1], row), reverse=True)[:k]
        assert tied_rows[:count] == newest
        assert tied_neighbors[:count] == [among[row][0] for row in newest]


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
@pytest.mark.parametrize("optimize", ["default", "speed"])
def test_hubs(tmp_path, monkeypatch, optimize, shape, strategy, direction):
    monkeypatch.setattr(sampling, "_FIRST_CAPACITY", 4)
    contacts = shaped(shape, 4000)
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, optimize=optimize))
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


@settings(max_examples=100)
@given(cases(), st.data())
def test_each_hop_samples_the_one_before(tmp_path, case, data):
    graph, oracle = case.open(tmp_path)
    time = st.sampled_from(case.times)
    seeds = [
        (v, data.draw(time), data.draw(st.sampled_from(case.times[:4]))) for v in case.vertices
    ]
    fanouts = data.draw(st.lists(st.integers(0, 3), min_size=1, max_size=3))
    anchor, inclusive = data.draw(st.sampled_from(["edge", "seed"])), data.draw(st.booleans())
    direction = data.draw(st.sampled_from(["out", "in", "both"]))
    vertices, befores, sinces = zip(*seeds, strict=True)
    options = {"direction": direction, "inclusive": inclusive, "since": sinces, "ties": "row"}
    hops = graph.sample_hops(vertices, befores, fanouts, anchor, **options)
    for hop, k in zip(hops, fanouts, strict=True):
        assert hop.rows.shape == (len(seeds), k)
        later = []
        for (vertex, before, since), rows in zip(seeds, hop.rows.tolist(), strict=True):
            among = eligible(oracle, vertex, before, direction, inclusive, since)
            newest = sorted(among, key=lambda row: (among[row][1], row), reverse=True)[:k]
            assert rows == newest + [-1] * (k - len(newest))
            for row in rows:
                neighbor, start = among.get(row, (None, before))
                later.append((neighbor, start if anchor == "edge" else before, since))
        seeds = later


@pytest.mark.parametrize("optimize", ["default", "speed"])
@pytest.mark.parametrize("kind", ["labels", "floats", "integers", "zoned"])
def test_hops_of_every_type(tmp_path, kind, optimize):
    graph = tgstore.open(build_typed(kind, tmp_path / "g.tgs", optimize=optimize))
    vertices, before = graph.vertices(), graph.contacts().start.max()
    first, second = graph.sample_hops(vertices, before, [2, 3], direction="both", inclusive=True)
    real = first.mask.ravel()
    expected = graph.sample_neighbors(
        first.neighbors[first.mask], first.times[first.mask], 3, "recent", "both", True
    )
    assert expected.counts.all() and not second.counts[~real].any()
    assert listed([column[real] for column in second[:3]]) == listed(expected[:3])


def test_uniform_hops_begin_as_one_hop_and_draw_apart(tmp_path):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(0, 0, t, t) for t in range(100)]))
    first, second = graph.sample_hops([0] * 50, 100, [1, 1], "seed", strategy="uniform", seed=3)
    alone = graph.sample_neighbors([0] * 50, 100, 1, "uniform", seed=3)
    assert first.rows.tolist() == alone.rows.tolist()
    assert (first.rows == second.rows).sum() < 5


@pytest.mark.parametrize("optimize", ["default", "speed"])
def test_seeded_samples_are_the_released_ones(tmp_path, optimize):
    """The sums come from version 1.0.0. Short and long histories are drawn in different ways."""
    contacts = [(0, n % 7, n // 3, n) if n % 3 else (n % 5, 0, n // 3, n) for n in range(15_000)]
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, optimize=optimize))
    samples = (
        graph.sample_neighbors([0] * 4, [12, 40, 900, 5000], 10, "uniform", direction, seed=7)
        for direction in ("out", "in", "both")
    )
    assert [(sample.rows @ np.arange(1, 11)).tolist() for sample in samples] == [
        [640, 2734, 58394, 240695],
        [766, 2401, 68728, 262988],
        [599, 2714, 35301, 285399],
    ]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"fanouts": 5}, TypeError, "fanouts takes a number for each hop"),
        ({"fanouts": []}, ValueError, "fanouts is empty"),
        ({"fanouts": [2, -1]}, ValueError, r"fanouts\[1\] is the width"),
        ({"fanouts": [2.5]}, TypeError, r"fanouts\[0\] must be an integer"),
        ({"fanouts": [100, 100, 10**10]}, ValueError, r"fanouts\[2\]=10000000000 for 10,000 rows"),
        ({"anchor": "root"}, ValueError, "anchor must be"),
        ({"ties": "first"}, ValueError, "ties must be"),
        ({"ties": "row"}, ValueError, "row_numbers=True"),
    ],
)
def test_a_bad_argument_is_named(tmp_path, options, error, words):
    graph = tgstore.open(build_typed("floats", tmp_path / "g.tgs"))
    with pytest.raises(error, match=words):
        graph.sample_hops([1], 5, **{"fanouts": [2]} | options)


@pytest.mark.parametrize("vertices", [[], [1]])
def test_a_k_beyond_memory(tmp_path, vertices):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(1, 2, 0, 0)]))
    with pytest.raises(MemoryError, match=f"k={2**61} for"):
        graph.sample_neighbors(vertices, 5, 2**61)


@pytest.mark.parametrize("optimize", ["default", "speed", "size"])
def test_ties_by_row_on_college_messages_in_days(tmp_path, data_dir, optimize):
    with gzip.open(data_dir / "CollegeMsg.txt.gz") as file:
        source, target, time = np.loadtxt(file, np.int64).T
    day = time // 86_400
    tgstore.build((source, target, day), tmp_path / "g.tgs", row_numbers=True, optimize=optimize)
    history = defaultdict(list)
    for row in np.argsort(day, kind="stable").tolist():
        for vertex in {source[row], target[row]}:
            history[vertex].append(row)
    history = {vertex: np.array(rows) for vertex, rows in history.items()}
    asked = np.random.default_rng(0).integers(0, len(day), 2000)
    sample = tgstore.open(tmp_path / "g.tgs").sample_neighbors(
        source[asked], day[asked], 20, direction="both", ties="row"
    )
    for row, found, real in zip(asked, sample.rows, sample.mask, strict=True):
        own = history[source[row]]
        assert found[real].tolist() == own[day[own] < day[row]][::-1][:20].tolist()
