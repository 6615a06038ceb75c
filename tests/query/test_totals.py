"""Weighted degrees, contacts at either end and series of counts, against brute force."""

import numpy as np
import pytest
from graphs import SHAPES, cases, shaped, time_arguments
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle, matches, rows_of, write

import tgstore
from tgstore.graph import parts_of
from tgstore.values.times.windows import ALWAYS
from tools.little_room import give_little_room

REDUCE = {"sum": sum, "min": min, "max": max, "mean": lambda values: sum(values) / len(values)}


def rows_at(oracle, vertex, direction, when):
    ends = {"out": [0], "in": [1], "both": [0, 1]}[direction if oracle.directed else "both"]
    return [
        row
        for row, contact in enumerate(oracle.given)
        if any(contact[end] == vertex for end in ends) and matches(*contact[2:], **when)
    ]


def check_totals(graph, oracle, asked, when, kept=None):
    for direction in ("out", "in", "both"):
        for vertices in (None, asked):
            listed = graph.vertices().tolist() if vertices is None else vertices
            found = [rows_at(oracle, vertex, direction, when) for vertex in listed]
            found = [[row for row in rows if kept is None or row in kept] for rows in found]
            counts = graph.degree(vertices, direction, weight="count", **when)
            assert counts.tolist() == list(map(len, found))
            for how, reduce in REDUCE.items():
                expected = [reduce(rows) if rows or how == "sum" else None for rows in found]
                totals = graph.degree(vertices, direction, weight=(how, "row"), **when)
                assert totals.tolist() == expected
        assert graph.degree(asked[0], direction, weight=("mean", "row"), **when) == expected[0]


def check_ends(graph, oracle, u, v, when):
    expected = [c for c in oracle.contacts(**when) if u in c[:2]]
    assert rows_of(graph.contacts(touching=u, **when)) == expected
    assert graph.count(touching=u, **when) == len(expected)
    batches = graph.iter_contacts(touching=u, **when, order="time", batch_size=7)
    assert sorted(row for batch in batches for row in rows_of(batch)) == expected
    for ends in ((u, None), (None, v), (u, v)):
        edges, counts = graph.weighted_snapshot("count", *ends, **when)
        pairs = [list(contact[:2]) for contact in oracle.contacts(*ends, **when)]
        assert edges.repeat(counts, axis=0).tolist() == pairs


def check_series(graph, times, u, v):
    starts, stops = times[:-2], times[2:]
    for ends in ({}, {"source": u}, {"source": u, "target": v}, {"touching": v}):
        counts = graph.count(**ends, at=times)
        assert counts.tolist() == [graph.count(**ends, at=t) for t in times]
        for name in ("during", "throughout"):
            expected = [
                graph.count(**ends, **{name: pair}) for pair in zip(starts, stops, strict=True)
            ]
            assert graph.count(**ends, **{name: (starts, stops)}).tolist() == expected
        expected = [graph.count(**ends, during=(None, t)) for t in times]
        assert graph.count(**ends, during=(None, times)).tolist() == expected


@settings(max_examples=60)
@given(cases(), st.data())
def test_small_graphs(tmp_path, case, data):
    graph, oracle = case.open(tmp_path)
    u, v = (data.draw(st.sampled_from(case.vertices)) for _ in range(2))
    when = data.draw(time_arguments(case.times))
    check_totals(graph, oracle, [u, v, u], when)
    check_ends(graph, oracle, u, v, when)
    rows = [row for row in range(len(case.contacts)) if data.draw(st.booleans())]
    check_totals(view := graph.where({"row": rows}), oracle, [u, v], when, set(rows))
    for each in graph, view:
        check_series(each, case.times, u, v)


@pytest.mark.parametrize(("number", "shape"), list(enumerate(SHAPES)))
def test_in_little_room(tmp_path, monkeypatch, number, shape):
    give_little_room(monkeypatch, 50)
    contacts, directed = shaped(shape, 600), number % 3 > 0
    layout = ["speed", "default"][number % 2]
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, directed=directed, optimize=layout))
    oracle, times = Oracle(contacts, directed), sorted({c[2] for c in contacts})
    when = {"during": (times[len(times) // 3], None)}
    check_totals(graph, oracle, [0, 1, -5], when)
    many = graph.degree([0, 1, -5] * 400, weight=("min", "row"), **when)
    assert many.tolist() == graph.degree([0, 1, -5], weight=("min", "row"), **when).tolist() * 400
    for u in (0, 7, 30):
        check_ends(graph, oracle, u, 1, when)
    between = [time + 0.5 * (at % 2) for at, time in enumerate(times[:: len(times) // 9 + 1])]
    check_series(graph.where({"row": range(0, 600, 2)}), between, 0, 1)


@pytest.mark.parametrize("direction", ["out", "in", "both"])
def test_floats_round_alike_however_a_vertex_is_asked_for(tmp_path, monkeypatch, direction):
    give_little_room(monkeypatch, 700)
    rng, found = np.random.default_rng(0), []
    data = {name: rng.integers(-4, 5, 5000) for name in ("source", "target", "start")}
    data["w"] = rng.random(5000)
    for layout in ("default", "speed"):
        tgstore.build(data, tmp_path / layout, attributes=["w"], optimize=layout)
        g, asked = tgstore.open(tmp_path / layout), {"weight": ("sum", "w"), "during": (-3, 4)}
        found += [g.degree(None, direction, **asked, threads=n).tolist() for n in (1, 3)]
        found.append([g.degree(v, direction, **asked) for v in range(-4, 5)])
    assert found == found[:1] * 6


@pytest.mark.parametrize("layout", ["default", "speed"])
def test_contacts_are_counted_in_a_store_without_attributes(tmp_path, layout):
    tgstore.build(([1, 1, 2, 7], [1, 2, 1, 2], [0, 0, 5, 9]), tmp_path / "g.tgs", optimize=layout)
    g = tgstore.open(tmp_path / "g.tgs")
    assert g.degree([1, 2, 3, 7], "both", weight="count").tolist() == [3, 3, 0, 1]


@pytest.mark.parametrize("layout", ["default", "speed"])
def test_nulls_durations_and_sums_too_great(tmp_path, layout):
    start = np.array(["2024-01-01", "2024-01-02", "2024-01-03"], "M8[s]")
    data = {"source": ["a", "a", "b"], "target": ["b", "a", "c"], "start": start, "end": start + 60}
    data |= {"n": [2**62, 2**62, None]}
    tgstore.build(data, tmp_path / "g.tgs", attributes=["n"], optimize=layout)
    g = tgstore.open(tmp_path / "g.tgs")
    assert g.degree(["b", "x", "a"], weight=("mean", "n")).tolist() == [2**62, None, 2**62]
    assert g.degree(["b", "a"], "in", weight=("sum", "n")).tolist() == [2**62, 2**62]
    with pytest.raises(OverflowError, match="sum of 'n' is 9223372036854775808"):
        g.degree("a", weight=("sum", "n"))
    assert g.degree("a", weight="duration") == np.timedelta64(2, "m")
    assert g.degree(None, "in", weight=("sum", "n")).tolist() == [2**62, 2**62, 0]
    assert g.degree(weight=("max", "n")).tolist() == [2**62, 2**62, None]
    assert g.degree([], weight="count").tolist() == g.count(at=[]).tolist() == []
    with pytest.raises(OverflowError, match="sum of 'n' is 9223372036854775808"):
        g.degree(weight=("sum", "n"))
    with pytest.raises(ValueError, match="give no source or target"):
        g.count("a", touching="b")
    with pytest.raises(ValueError, match="one for each of the 3 rows"):
        g.count(during=(start, start[:2]))
    with pytest.raises(TypeError, match="not a list of windows"):
        g.count(during=list(g.windows("36h")))


def test_vertices_that_damage_has_put_out_of_order_get_some_place(tmp_path):
    parts = parts_of(tgstore.open(write(tmp_path / "g.tgs", [(1, 2, 0, 1)])))
    for keys in np.array([[9, 2], [2**63 - 1, -(2**63)]]):
        assert {*parts.vertices.places(keys, ALWAYS)(np.array([1, 2])).tolist()} <= {0, 1}
