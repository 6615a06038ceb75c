from datetime import datetime

import numpy as np
import pytest

from bench import shapes
from bench.oracle import Oracle
from bench.peers import loading
from bench.peers.sampler import LoopSampler
from bench.queries import METHODS, QUERIES, draw
from bench.timing import fingerprint
from bench.workloads import Workload, with_labels


def crowded(lengths):
    """Few vertices and instants, so that probes meet repeats and every boundary."""
    rng = np.random.default_rng(0)
    source, target, start = rng.integers(0, [[4], [4], [40]], (3, 300))
    return shapes.Columns(source, target, start, start + rng.choice(lengths, 300))


def as_users_see(workload, query, answer):
    if query.startswith("has_edge"):
        return answer
    if query == "contacts":
        times = map(workload.times, answer.T[1:])
        return dict(enumerate([workload.vertices(answer[:, 0]), *times]))
    return workload.vertices(answer)


def check_every_plan(peer, workload, path):
    if peer in ("duckdb", "raphtory"):
        pytest.importorskip(peer)
    loaded, _ = loading.load(peer, workload, path, reuse=False)
    oracle, checked = Oracle(workload.columns), set()
    probes, numbers = (draw(data, 0, count=12) for data in (workload, workload.columns))
    for query in QUERIES:
        kind = query.removesuffix("-during")
        for probe, plain in zip(probes[query], numbers[query], strict=True):
            expected = as_users_see(
                workload, query, getattr(oracle, METHODS.get(kind, kind))(*plain)
            )
            for name, plan in loaded.plans(query).items():
                assert fingerprint(plan(*probe)) == fingerprint(expected), (query, name, probe)
                checked.add(query)
    loaded.close()
    return checked


@pytest.mark.parametrize("peer", ["sqlite", "duckdb"])
@pytest.mark.parametrize("kind", [Workload, with_labels])
@pytest.mark.parametrize("lengths", [[0], [0, 1, 3], [1, 3]])
def test_every_plan_of_a_database_answers_as_brute_force_does(peer, kind, lengths, tmp_path):
    checked = check_every_plan(peer, kind(crowded(lengths)), tmp_path / "peer.db")
    assert checked >= set(QUERIES) - {"deactivated-last"}


@pytest.mark.parametrize("peer", ["raphtory", "numpy"])
def test_a_peer_in_ram_answers_as_brute_force_does(peer, tmp_path):
    workload = Workload(shapes.disjoint(shapes.make("wiki", 2345)))
    assert check_every_plan(peer, workload, tmp_path) == set(METHODS)


def test_sqlite_keeps_repeats_and_returns_labels_and_datetimes(tmp_path):
    workload = with_labels(shapes.Columns(*np.array([[0, 1, 5, 9]] * 3).T))
    loaded, _ = loading.load("sqlite", workload, tmp_path / "peer.db", reuse=False)
    start, end = (datetime(2024, 1, 1, 0, 0, second) for second in (5, 9))
    source, target = workload.labels
    for plan in loaded.plans("contacts").values():
        assert plan(source, start) == [(target, start, end)] * 3
    loaded.close()


def test_a_file_is_reused_only_for_the_same_contacts(tmp_path):
    path, (one, other) = tmp_path / "peer.db", (Workload(crowded([n])) for n in (1, 2))
    assert loading.write("sqlite", one, path, reuse=True, timed=False).seconds is None
    assert loading.write("sqlite", one, path, reuse=True).seconds is None
    assert loading.write("sqlite", other, path, reuse=True).seconds > 0


def test_half_of_the_probes_have_the_time_of_another_contact():
    numbers = np.arange(10**5)
    drawn = draw(shapes.Columns(numbers, numbers, numbers, numbers), seed=0, count=100)
    assert [source == time for source, time in drawn["out"]] == [True, False] * 50
    assert not set(drawn["out"]) & set(drawn["in"])


def test_the_loop_samples_the_newest_contacts_before_a_time():
    source, target, start = np.array([[1, 2, 3, 4, 0], [0, 0, 0, 0, 5], [10, 20, 30, 40, 25]])
    columns = shapes.Columns(source, target, start, start + 1)
    queries = np.zeros(3, int), np.array([40, 11, 10])
    sample = LoopSampler(columns, "in").sample(*queries, 2, "recent")
    assert sample.neighbors.tolist() == [[3, 2], [1, -1], [-1, -1]]
    assert sample.counts.tolist() == [2, 1, 0]
    assert LoopSampler(columns, "both").sample(*queries, 2, "recent").times[0].tolist() == [30, 25]
