"""Large answers are the same on any number of threads, and shards share them out."""

import threading

import numpy as np
import pyarrow.compute as pc
import pytest
from answers import listed
from graphs import shaped
from oracle import Oracle, rows_of

import tgstore
from tools.little_room import give_little_room

CONTACTS = shaped("long", 2400)
WINDOWS = [{}, {"during": (9_000, 21_000)}, {"throughout": (15_000, 15_500)}]


@pytest.fixture(scope="module", params=["default", "speed", "size", "dataset"])
def graph(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("threads") / "g"
    data = dict(zip(("source", "target", "start", "end"), np.array(CONTACTS).T, strict=True))
    data["w"] = np.random.default_rng(0).random(len(CONTACTS))
    if request.param != "dataset":
        tgstore.build(data, path, attributes=["w"], optimize=request.param)
    for number, layout in enumerate(["speed", None, None] * (request.param == "dataset")):
        rows = {name: column[number::3] for name, column in data.items()}
        tgstore.append(rows, path, attributes=["w"], optimize=layout)
    return tgstore.open(path)


def in_little_room(graph, monkeypatch):
    give_little_room(monkeypatch, 64)
    return tgstore.open(graph.path)


def large_answers(g, when, threads):
    given = when | {"threads": threads}
    yield g.snapshot(**given), list(g.iter_snapshot(**given, batch_size=70))
    yield [g.weighted_snapshot(weight, **given) for weight in ("count", ("mean", "w"))]
    for order in ("source", "time"):
        yield g.contacts(order=order, **given)
        yield [list(g.iter_contacts(order=order, batch_size=n, **given)) for n in (90, 700)]
    if "throughout" not in when:
        yield g.activated(**given), g.deactivated(**given)


@pytest.mark.parametrize("when", WINDOWS)
def test_the_same_to_the_bit(graph, monkeypatch, when):
    expected = listed(list(large_answers(graph, when, 1)))
    assert rows_of(graph.contacts(**when)) == Oracle(CONTACTS).contacts(**when)
    graph = in_little_room(graph, monkeypatch)
    for threads in (1, 3):
        assert bool(listed(list(large_answers(graph, when, threads))) == expected)


def test_only_large_answers_start_threads(graph, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(start(self)))
    list(large_answers(graph, {}, 4))
    assert not started
    graph = in_little_room(graph, monkeypatch)
    list(large_answers(graph, {}, 1))
    assert not started
    graph.snapshot(threads=2)
    assert started and not any(thread.name == "tgstore" for thread in threading.enumerate())


@pytest.mark.parametrize("order", ["source", "time"])
@pytest.mark.parametrize("ends", [(), (0,), (None, 0)])
def test_shards_are_consecutive_shares(graph, monkeypatch, ends, order):
    graph = in_little_room(graph, monkeypatch)
    for when in WINDOWS:
        expected = rows_of(graph.contacts(*ends, **when, order=order))
        for count in (2, 7):
            shards = (
                graph.iter_contacts(*ends, **when, order=order, shard=(i, count), threads=i % 3 + 1)
                for i in range(count)
            )
            shares = [[row for batch in shard for row in rows_of(batch)] for shard in shards]
            assert [row for share in shares for row in share] == expected
            if not (when or ends):
                assert max(map(len, shares)) < len(expected) * (1 / count + 0.3)


def test_wrong_arguments_are_refused_at_once(graph):
    for name in ("snapshot", "activated", "contacts", "iter_contacts", "weighted_snapshot"):
        with pytest.raises(ValueError, match="threads must be at least 1"):
            getattr(graph, name)(at=-5, threads=0)
    with pytest.raises(ValueError, match="needs 0 <= i < n"):
        graph.iter_contacts(shard=(2, 2))
    with pytest.raises(TypeError, match="two integers"):
        graph.iter_contacts(shard=2)


def test_views_and_verification(tmp_path):
    """Large enough for their own limits."""
    rng, count = np.random.default_rng(0), 600_000
    data = {name: rng.integers(0, 5000, count) for name in ("source", "target", "start", "w")}
    tgstore.build(data, path := tmp_path / "g.tgs", attributes=["w"], optimize="speed", lasts=9)
    g = tgstore.open(path, verify=True, threads=3)
    kept = (data["w"] < 2500) & (data["start"] < 4000) & (data["target"] % 2 == 0)
    for threads in (1, 3):
        choice = {"during": (None, 4000), "targets": range(0, 5000, 2), "threads": threads}
        assert g.where(pc.field("w") < 2500, **choice).num_contacts == kept.sum()
    with open(path, "r+b") as file:
        file.seek(path.stat().st_size * 3 // 4)
        file.write(b"damage")
    with pytest.raises(tgstore.FormatError, match="fails its checksum"):
        tgstore.open(path, verify="checksums", threads=3)
