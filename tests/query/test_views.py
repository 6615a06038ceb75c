"""A view answers as the store that is extracted from it, and as brute force over its contacts."""

import gc
import pickle
import random
import weakref
from itertools import islice

import numpy as np
import pyarrow.compute as pc
import pytest
from answers import answers, listed
from graphs import SHAPES, cases, shaped, time_arguments
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle, check_queries, matches, write
from typed_stores import CALLS, random_contacts

import tgstore
from tgstore.graph import store_of
from tgstore.query import narrowing, partitions, sampling
from tgstore.succinct import arrays
from tools.little_room import give_little_room


def totals(g):
    return g.num_contacts, g.num_edges, g.num_vertices, g.lifetime, g.vertices().tolist()


def analyses(g, u, v, a, b, _):
    yield list(islice(g.windows(b - a), 30))
    for when in ({}, {"at": a}, {"during": (a, b)}):
        yield g.vertices(**when), g.neighbors(u, **when), g.contacts(**when, order="time")
        yield [g.degree(None, side, **when) for side in ("out", "in", "both")], g.degree(v, **when)
        yield g.weighted_snapshot(**when), g.weighted_snapshot(("max", "row"), **when)


def check_as_extracted(view, folder, *arguments):
    view.extract(folder / "extracted.tgs")
    extracted = tgstore.open(folder / "extracted.tgs")
    assert totals(view) == totals(extracted)
    for ask in (answers, analyses):
        assert listed(list(ask(view, *arguments))) == listed(list(ask(extracted, *arguments)))


@settings(max_examples=80)
@given(cases(), st.data())
def test_small_graphs(tmp_path, case, data):
    graph, _ = case.open(tmp_path)
    rows = [row for row in range(len(case.contacts)) if data.draw(st.booleans())]
    view = graph.where({"row": rows})
    oracle = Oracle([case.contacts[row] for row in rows], case.options["directed"])
    assert sorted(view.contacts()["row"].tolist()) == rows
    assert view.vertices().tolist() == oracle.vertices
    for _ in range(4):
        u, v = (data.draw(st.sampled_from(case.vertices)) for _ in range(2))
        check_queries(view, oracle, u, v, data.draw(time_arguments(case.times)))
    a, b = case.times[data.draw(st.integers(0, 5))], case.times[data.draw(st.integers(6, 14))]
    check_as_extracted(view, tmp_path, u, v, a, b, data.draw(st.integers(0, 4)))


def kept_by(contacts, directed, during=None, vertices=None, sources=None, targets=None):
    def joins(u, v):
        sets = (u, vertices), (v, vertices), (u, sources), (v, targets)
        return all(chosen is None or vertex in chosen for vertex, chosen in sets)

    return [
        (u, v, *times)
        for u, v, *times in contacts
        if (joins(u, v) or (not directed and joins(v, u))) and matches(*times, during=during)
    ]


@settings(max_examples=80)
@given(cases(), st.data())
def test_by_time_and_vertex(tmp_path, case, data):
    view, oracle = case.open(tmp_path)
    contacts, directed, vertices = case.contacts, case.options["directed"], oracle.vertices
    some = st.none() | st.lists(st.sampled_from(case.vertices))
    for _ in range(data.draw(st.integers(1, 2))):
        choice = {name: data.draw(some) for name in ("vertices", "sources", "targets")}
        choice["during"] = data.draw(time_arguments(case.times)).get("during")
        view, contacts = view.where(**choice), kept_by(contacts, directed, **choice)
        oracle = Oracle(contacts, directed)
        if choice["vertices"] is not None:
            vertices = sorted(set(choice["vertices"]) & set(vertices))
        elif any(value is not None for value in choice.values()):
            vertices = oracle.vertices
        assert view.vertices().tolist() == vertices
        assert [vertex for vertex in sorted(set(case.vertices)) if vertex in view] == vertices
    u, v = (data.draw(st.sampled_from(case.vertices)) for _ in range(2))
    check_queries(view, oracle, u, v, data.draw(time_arguments(case.times)))
    assert totals(pickle.loads(pickle.dumps(view))) == totals(view)
    check_as_extracted(view, tmp_path, u, v, case.times[3], case.times[10], 2)


@pytest.mark.parametrize(("number", "shape"), list(enumerate(SHAPES)))
def test_by_time_and_vertex_without_attributes(tmp_path, monkeypatch, number, shape):
    give_little_room(monkeypatch, 100)
    contacts, directed = shaped(shape, 3000), number % 3 > 0
    layout = ["speed", "default"][number % 2]
    tgstore.build(
        tuple(np.array(contacts).T), tmp_path / "g.tgs", directed=directed, optimize=layout
    )
    graph, starts = tgstore.open(tmp_path / "g.tgs"), sorted(contact[2] for contact in contacts)
    for choice in (
        {"during": (starts[300], starts[2500] + 1)},
        {"during": (starts[2900], None)},
        {"vertices": range(0, 60, 2)},
        {"targets": [5]},
        {"sources": [0, 1], "targets": range(30), "during": (None, starts[2000] + 1)},
    ):
        view, oracle = (
            graph.where(**choice),
            Oracle(kept_by(contacts, directed, **choice), directed),
        )
        check_queries(view, oracle, 0, 5, {"at": starts[1500]})
        view.extract(tmp_path / "part.tgs")
        arguments = 1, 0, starts[1000], starts[1200] + 1, 40
        extracted = tgstore.open(tmp_path / "part.tgs")
        assert totals(view) == totals(extracted)
        assert listed(list(answers(view, *arguments))) == listed(
            list(answers(extracted, *arguments))
        )


def test_by_vertex_attributes(tmp_path):
    teams = {"id": ["ada", "bo", "dee", "zed"], "team": ["red", "red", "blue", "red"]}
    tgstore.build(CALLS, tmp_path / "g.tgs", vertex_table=teams)
    g = tgstore.open(tmp_path / "g.tgs")
    red = pickle.loads(pickle.dumps(g.where(vertices={"team": "red"})))
    assert red.snapshot().tolist() == [["ada", "bo"]] and red.num_vertices == 3
    assert red.vertex_attribute("team").tolist() == ["red"] * 3 and red.degree().tolist() == [
        1,
        1,
        0,
    ]
    across = g.where(sources=pc.field("team") == "red", targets=iter(["dee", "cy"]))
    assert across.snapshot().tolist() == [["ada", "cy"], ["bo", "cy"], ["bo", "dee"]]
    assert 'where sources=(team == "red"), targets=<2 given>: directed' in repr(across)
    with pytest.raises(TypeError, match="give a sequence of vertices"):
        g.where(vertices="ada")
    with pytest.raises(ValueError, match="needs a < b"):
        g.where(during=(5, 1))


@pytest.mark.slow_cases
@pytest.mark.parametrize("optimize", ["default", "speed", "size"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_plan(tmp_path, monkeypatch, shape, optimize):
    """Little room sends the drivers down their ways for large results."""
    give_little_room(monkeypatch, 100)
    monkeypatch.setattr(sampling, "_FIRST_CAPACITY", 100)
    contacts, rng = shaped(shape, 5000), random.Random(shape + optimize)
    directed, share = rng.random() < 0.6, rng.choice([0.02, 0.5, 0.5, 0.9])
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, directed=directed, optimize=optimize))
    rows = [row for row in range(len(contacts)) if rng.random() < share]
    view, oracle = graph.where({"row": rows}), Oracle([contacts[row] for row in rows], directed)
    probes = [(0, 0, 3, 3), *rng.sample(contacts, 3)]
    for u, v, t, _ in probes:
        for when in ({}, {"at": t}, {"during": (t, t + 2500)}, {"throughout": (t, t + 2)}):
            check_queries(view, oracle, u, v, when)
    us, vs, ts, _ = zip(*probes, strict=True)
    assert view.has_edges(us, vs, at=ts).tolist() == [
        bool(oracle.contacts(u, v, at=t)) for u, v, t, _ in probes
    ]
    assert view.in_neighbors_many(vs, at=ts)[1].tolist() == [
        u for _, v, t, _ in probes for u in oracle.in_neighbors(v, at=t)
    ]
    starts = sorted(contact[2] for contact in contacts)
    check_as_extracted(view, tmp_path, 1, 0, starts[2000], starts[2200] + 1, 40)


@pytest.mark.parametrize("by", ["source", "time"])
@pytest.mark.parametrize("below", [0, 7, 300])
def test_dask(tmp_path, monkeypatch, by, below):
    for module in (arrays, partitions):
        monkeypatch.setattr(module, "STEP", 128)
    tgstore.build(random_contacts(0, 900, labels=True), tmp_path / "g.tgs", attributes=["weight"])
    view = tgstore.open(tmp_path / "g.tgs").where(pc.field("weight") < below)
    view.extract(tmp_path / "part.tgs")
    ours, theirs = (g.to_dask(by, 5) for g in (view, tgstore.open(tmp_path / "part.tgs")))
    assert ours.divisions == theirs.divisions
    assert len(ours.compute()) == below and ours.compute().equals(theirs.compute())


@pytest.fixture
def calls(tmp_path):
    tgstore.build(CALLS, tmp_path / "calls.tgs", attributes=["channel"], row_numbers=True)
    return tgstore.open(tmp_path / "calls.tgs")


def test_views_nest_and_pickle_by_their_conditions(calls, monkeypatch):
    wanted = ["phone"]
    view = calls.where({"channel": wanted}).where(pc.field("row") > 2).where({})
    wanted.clear()
    c = calls.contacts()
    expected = c["row"][(c["channel"] == "phone") & (c["row"] > 2)].tolist()
    assert 0 < len(expected) < calls.where({"channel": "phone"}).num_contacts
    pickled = pickle.dumps(view)
    assert view.contacts()["row"].tolist() == expected and len(pickled) < 2000
    assert pickle.loads(pickled).contacts()["row"].tolist() == expected
    monkeypatch.delattr(narrowing, "condition_words")  # the second task of a worker tests nothing
    assert pickle.loads(pickle.dumps(pickle.loads(pickled))).num_contacts == len(expected)
    assert f"and (row > 2): directed intervals, {len(expected)} of 12 contacts" in repr(view)


def test_a_view_and_its_graph_close_apart(calls):
    container = weakref.ref(store_of(calls).container)
    with calls.where({"channel": "phone"}) as view:
        expected = totals(view)
    with pytest.raises(tgstore.ClosedError):
        view.where({})
    view = calls.where({"channel": "phone"})
    calls.close()
    gc.collect()
    assert totals(view) == expected
    view.close()
    assert container() is None


def test_a_path_starts_at_the_view_s_first_start(calls):
    view = calls.where({"row": np.arange(4, 12)})
    vertices, times = view.earliest_arrival("fay")
    assert times[vertices == "fay"] == view.lifetime[0] > calls.lifetime[0]
