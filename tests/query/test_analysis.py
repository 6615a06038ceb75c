"""Degrees, weights and the order of time, against brute force."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from graphs import SHAPES, cases, shaped, time_arguments
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import NEVER, Oracle, matches, pairs_of, rows_of, write
from typed_stores import TABLES, build_typed, random_contacts

import tgstore
from tgstore.graph import store_of
from tgstore.query import read_ahead, time_order
from tools.little_room import give_little_room

LAYOUTS = ["default", "speed", "size"]


@pytest.fixture
def cramped(monkeypatch):
    """So little room that small graphs take the plans of large ones."""
    give_little_room(monkeypatch, 4)


def check_degrees(graph, oracle, asked, when):
    edges = oracle.snapshot(**when)
    assert graph.vertices(**when).tolist() == sorted({vertex for edge in edges for vertex in edge})
    sides = {"out": defaultdict(set), "in": defaultdict(set), "both": defaultdict(set)}
    for u, v in edges + ([] if oracle.directed else [edge[::-1] for edge in edges]):
        for direction, own, other in ("out", u, v), ("in", v, u), ("both", u, v), ("both", v, u):
            sides[direction][own].add(other)
    for u in asked[-3:]:
        assert graph.neighbors(u, **when).tolist() == sorted(sides["both"][u])
    for direction, found in sides.items():
        everyone = graph.degree(direction=direction, **when)
        assert everyone.tolist() == [len(found[u]) for u in oracle.vertices]
        assert graph.degree(asked, direction, **when).tolist() == [len(found[u]) for u in asked]
        one = graph.degree(asked[0], direction, **when)
        assert type(one) is int and one == len(found[asked[0]])


def clipped(start, end, at=None, during=None, throughout=None):
    a, b = (at, at) if at is not None else during or throughout or (None, None)
    if end in NEVER and b is None:
        return math.inf
    return (end if b is None else min(end, b)) - (start if a is None else max(start, a))


def check_weights(graph, oracle, when, rows=None):
    groups = defaultdict(list)
    numbered = zip(oracle.given, rows or range(len(oracle.given)), strict=True)
    for (u, v, start, end), row in sorted(numbered):
        if matches(start, end, **when):
            groups[u, v].append((clipped(start, end, **when), row))
    edges, counts = graph.weighted_snapshot(**when)
    assert pairs_of(edges) == list(groups)
    assert counts.tolist() == [len(group) for group in groups.values()]
    for how, reduce in {"sum": sum, "min": min, "max": max, "mean": np.mean}.items():
        expected = [reduce([row for _, row in group]) for group in groups.values()]
        assert graph.weighted_snapshot((how, "row"), **when)[1].tolist() == expected
    expected = [sum(length for length, _ in group) for group in groups.values()]
    if math.inf in expected:
        with pytest.raises(ValueError, match="endless"):
            graph.weighted_snapshot("duration", **when)
    elif any(type(total) is int and total >= 2**63 for total in expected):
        with pytest.raises(OverflowError, match="int64 cannot hold"):
            graph.weighted_snapshot("duration", **when)
    else:
        found = graph.weighted_snapshot("duration", **when)[1].tolist()
        assert found == (pytest.approx(expected) if float in map(type, found) else expected)


def check_time_order(graph, oracle, ends, when, batch_size, rows=None):
    chosen = set(oracle.contacts(*ends, **when))
    numbered = zip(oracle.given, rows or range(len(oracle.given)), strict=True)
    expected = [pair for pair in numbered if pair[0] in chosen]
    expected.sort(key=lambda pair: pair[0][2])
    batches = list(graph.iter_contacts(*ends, **when, order="time", batch_size=batch_size))
    assert all(len(batch) == batch_size for batch in batches[:-1]) and all(map(len, batches))
    for found in batches, [graph.contacts(*ends, **when, order="time")]:
        pairs = [p for c in found for p in zip(rows_of(c), c["row"].tolist(), strict=True)]
        assert pairs == expected


def check_small_graph(folder, data):
    case = data.draw(cases())
    graph, oracle = case.open(folder)
    when = data.draw(time_arguments(case.times))
    u, v = (data.draw(st.sampled_from(case.vertices)) for _ in range(2))
    check_degrees(graph, oracle, [u, *case.vertices], when)
    check_weights(graph, oracle, when)
    for ends in ((), (u,), (None, v), (u, v)):
        check_time_order(graph, oracle, ends, when, data.draw(st.sampled_from([1, 3, 100])))


@settings(max_examples=80)
@given(data=st.data())
def test_small_graphs(tmp_path, data):
    check_small_graph(tmp_path, data)


@settings(max_examples=80)
@given(data=st.data())
def test_small_graphs_in_little_room(tmp_path, cramped, data):
    check_small_graph(tmp_path, data)


@settings(max_examples=60)
@given(data=st.data())
def test_views(tmp_path, cramped, data):
    case = data.draw(cases())
    rows = [row for row in range(len(case.contacts)) if data.draw(st.booleans())]
    view = case.open(tmp_path)[0].where({"row": rows})
    kept = [case.contacts[row] for row in rows]
    oracle, when = Oracle(kept, view.directed), data.draw(time_arguments(case.times))
    u = data.draw(st.sampled_from(case.vertices))
    check_degrees(view, oracle, [u, *case.vertices], when)
    check_weights(view, oracle, when, rows)
    for ends in ((), (u,), (None, u)):
        check_time_order(view, oracle, ends, when, 3, rows)
    alone = tgstore.open(write(tmp_path / "alone.tgs", kept, **case.options))
    size = case.times[3] - case.times[0]
    assert list(view.windows(size)) == list(alone.windows(size))


@pytest.mark.checked
@pytest.mark.parametrize("tied", [5, 60])
def test_a_source_s_equal_starts_are_put_in_order_of_target(tmp_path, tied):
    n = np.arange(3 * tied)
    data = {"source": n * 0, "target": -n // 2, "start": n // tied, "end": n + 9, "x": n}
    tgstore.build(data, tmp_path / "g.tgs", optimize="speed", attributes=["x"])
    graph = tgstore.open(tmp_path / "g.tgs")
    store_of(graph).ring.most_by_time = 0
    assert graph.contacts(order="time").to_arrow() == graph.contacts().to_arrow().sort_by("start")


@pytest.mark.parametrize(("number", "shape"), list(enumerate(SHAPES)))
def test_long_timelines(tmp_path, monkeypatch, number, shape):
    give_little_room(monkeypatch, 200)
    monkeypatch.setattr(time_order, "_SORTER_BYTES", 1 << 16)
    spread, directed = 10**9 if number % 2 else 1, number % 3 > 0
    contacts = [(u * spread, v * spread, *times) for u, v, *times in shaped(shape, 3000)]
    oracle, middle = Oracle(contacts, directed), contacts[0][2]
    for layout in LAYOUTS:
        path = write(tmp_path / f"{layout}.tgs", contacts, directed=directed, optimize=layout)
        graph = tgstore.open(path)
        for when in ({}, {"during": (middle, middle + 900)}):
            check_degrees(graph, oracle, [0, -1, spread], when)
            check_weights(graph, oracle, when)
            for ends in ((), (0,), (None, 0)):
                check_time_order(graph, oracle, ends, when, 700)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("instants", [1, 7, 200])
def test_without_rows_ties_keep_source_order(tmp_path, monkeypatch, layout, instants):
    give_little_room(monkeypatch, 120)
    monkeypatch.setattr(read_ahead, "MOST_CONTACTS", 200)
    data = random_contacts(1, 2000, labels=True)
    data["start"] %= instants
    data["note"] = np.array([f"n{weight}" for weight in data["weight"]], object)
    kept = {"attributes": ["weight", "note"], "row_numbers": False}
    tgstore.build(data, tmp_path / "g.tgs", optimize=layout, **kept)
    graph = tgstore.open(tmp_path / "g.tgs")
    if layout == "speed":
        store_of(graph).ring.most_by_time = 50
    assert "row" not in graph.attributes
    for ends in ((), ("v3",), (None, "v3")):
        expected = graph.contacts(*ends).to_arrow().sort_by("start")
        assert graph.contacts(*ends, order="time").to_arrow() == expected
        stream = graph.iter_contacts(*ends, order="time", batch_size=70)
        assert pa.concat_tables(batch.to_arrow() for batch in stream) == expected
        kept_batches = list(graph.iter_contacts(*ends, order="time", batch_size=70))
        assert pa.concat_tables(batch.to_arrow() for batch in kept_batches) == expected


@pytest.mark.parametrize("kind", TABLES)
def test_every_type_of_value(tmp_path, kind):
    graph = tgstore.open(build_typed(kind, tmp_path / "g.tgs", optimize="speed"))
    c, vertices = graph.contacts(), graph.vertices()
    by_time = c[np.argsort(c.start, kind="stable")].to_arrow()
    assert graph.contacts(order="time").to_arrow().select(range(4)) == by_time.select(range(4))
    assert graph.degree().tolist() == [len(graph.neighbors(u)) for u in vertices]
    assert graph.degree(vertices).tolist() == graph.degree().tolist()
    assert graph.weighted_snapshot()[0].tolist() == graph.snapshot().tolist()
    assert graph.vertices(during=(c.start.min(), None)).tolist() == vertices.tolist()


def one_edge(folder, values, kind=None, layout=None, edges=None):
    count = len(values)
    columns = {"source": edges or [1] * count, "target": [2] * count, "start": range(count)}
    table = pa.table({**columns, "x": pa.array(values, kind)})
    tgstore.build(table, folder / "g.tgs", attributes=["x"], optimize=layout)
    return tgstore.open(folder / "g.tgs")


@settings(max_examples=80)
@given(data=st.data())
def test_attributes_are_exact_or_refused(tmp_path, cramped, data):
    kind = data.draw(st.sampled_from(["int8", "int64", "uint64", "bool", "float32", "float64"]))
    if kind.startswith("float"):
        value = st.integers(-99, 99).map(lambda n: float(np.dtype(kind).type(n / 10)))
    elif kind == "bool":
        value = st.booleans()
    else:
        least, most = int(np.iinfo(kind).min), int(np.iinfo(kind).max)
        value = st.sampled_from([least, most, most // 2, 0, 1, least // 2])
    rows = data.draw(st.lists(st.tuples(st.integers(0, 2), value | st.none()), max_size=25))
    rows.append((0, data.draw(value)))
    sources, values = map(list, zip(*rows, strict=True))
    graph = one_edge(tmp_path, values, kind, data.draw(st.sampled_from(LAYOUTS)), sources)
    groups = [[x for u, x in rows if u == own and x is not None] for own in sorted(set(sources))]
    sums = [np.cumsum(np.array([0, *group], object))[-1] for group in groups]

    def weights(how):
        return graph.weighted_snapshot((how, "x"))[1].tolist()

    assert weights("min") == [min(group, default=None) for group in groups]
    assert weights("max") == [max(group, default=None) for group in groups]
    means = [float(s) / len(g) if g else None for s, g in zip(sums, groups, strict=True)]
    assert weights("mean") == means
    low = 0 if kind == "uint64" else -(2**63)
    if all(low <= total < low + 2**64 for total in sums):
        assert weights("sum") == sums
    else:
        with pytest.raises(OverflowError, match="sum of 'x'"):
            weights("sum")


@pytest.mark.parametrize("during", [(0.5, 2), (1, 7.25), (2.25, 2.5), (-0.5, None), (None, 3.5)])
def test_sides_between_the_steps_of_a_store(tmp_path, during):
    contacts = [(1, 2, 0, 10), (1, 2, 2, 3), (1, 2, 2, 2), (3, 4, -5, 3), (3, 4, 7, 8)]
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts))
    check_weights(graph, Oracle(contacts), {"during": during})
    expected = graph.weighted_snapshot("duration", during=during)[1]
    u, v, *times = np.array(contacts).T
    tgstore.build((u, v, *(t.astype("M8[s]") for t in times)), tmp_path / "dated.tgs")
    dated = [t if t is None else np.datetime64(int(Fraction(t) * 1000), "ms") for t in during]
    found = tgstore.open(tmp_path / "dated.tgs").weighted_snapshot("duration", during=dated)[1]
    assert found.dtype == "m8[ms]" and (found.view(np.int64) / 1000).tolist() == expected.tolist()


def test_a_duration_may_span_all_the_integers(tmp_path):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(1, 2, -(2**63), 2**63 - 2)]))
    with pytest.raises(OverflowError, match=str(2**64 - 2)):
        graph.weighted_snapshot("duration")
    assert graph.weighted_snapshot("duration", during=(-1, None))[1].tolist() == [2**63 - 1]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda g: g.degree(direction="up"), ValueError, "direction is"),
        (lambda g: g.degree(direction=["out"]), ValueError, "direction is"),
        (lambda g: g.degree("ada"), TypeError, "vertices are integers"),
        (lambda g: g.degree(1.5), TypeError, "vertices are integers"),
        (lambda g: g.neighbors([1]), TypeError, "vertices are integers"),
        (lambda g: g.vertices(at=1, during=(1, 2)), ValueError, "only one of"),
        (lambda g: g.contacts(order="start"), ValueError, "order is"),
        (lambda g: g.iter_contacts(order=None), ValueError, "order is"),
        (lambda g: g.iter_contacts(order="time", batch_size=0), ValueError, "batch_size"),
        (lambda g: g.weighted_snapshot("big"), ValueError, r"weight is .*\(\"sum\", 'big'\)"),
        (lambda g: g.weighted_snapshot(("median", "big")), ValueError, "weight is"),
        (lambda g: g.weighted_snapshot(None), ValueError, "weight is"),
        (lambda g: g.weighted_snapshot(("sum", "bug")), ValueError, "weight names .*'bug'"),
        (lambda g: g.to_scipy(weight=("max", "note")), TypeError, "'note' holds text"),
    ],
)
def test_a_bad_argument_is_named(tmp_path, call, error, message):
    with pytest.raises(error, match=message):
        call(tgstore.open(build_typed("attributes", tmp_path / "g.tgs")))
