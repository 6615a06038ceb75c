import random
import tracemalloc

import numpy as np
import pytest
from graphs import SHAPES, cases, shaped, time_arguments
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle, check_queries, pairs_of, rows_of, write

import tgstore
from tgstore.graph import parts_of, store_of
from tgstore.index.ring import Ring
from tgstore.jit import entry
from tgstore.kernels import planner, scans
from tgstore.kernels.planner import find_span, plan_source, plan_time
from tgstore.kernels.window import locate_window, new_window
from tgstore.psi.codecs import CODECS
from tgstore.psi.term import new_span
from tgstore.query import select, work
from tgstore.query.decoding import decode_section
from tools.little_room import give_little_room

EXAMPLE_1 = [(1, 3, 1, 8), (1, 4, 5, 8), (2, 1, 1, 6), (4, 3, 7, 8), (4, 5, 5, 7)]


@pytest.mark.parametrize("codec", CODECS)
def test_example_1_of_the_paper(tmp_path, codec):
    store = store_of(tgstore.open(write(tmp_path / "g.tgs", EXAMPLE_1, codec)))
    psi, heads = (np.concatenate(list(decode_section(store, name))) for name in ("psi", "D"))
    assert psi.tolist() == [7, 9, 6, 8, 10, 11, 12, 15, 14, 13, 16, 18, 17, 19, 20, 3, 5, 1, 2, 4]
    assert "".join(map(str, heads)) == "10110110111010111100"


@pytest.mark.parametrize("codec", CODECS)
@settings(max_examples=150)
@given(data=st.data())
def test_small_graphs(tmp_path, codec, data):
    case = data.draw(cases(codecs=[codec]))
    graph, oracle = case.open(tmp_path)
    assert graph.vertices().tolist() == oracle.vertices
    counts = len(oracle.all), len(oracle.vertices), len(oracle.snapshot())
    assert (graph.num_contacts, graph.num_vertices, graph.num_edges) == counts
    if oracle.all:
        assert graph.lifetime == (min(c[2] for c in oracle.all), max(c[3] for c in oracle.all))
    assert [oracle.given[row] for row in graph.contacts()["row"]] == oracle.all
    vertex = st.sampled_from(case.vertices)
    for _ in range(6):
        u, v, when = data.draw(st.tuples(vertex, vertex, time_arguments(case.times)))
        check_queries(graph, oracle, u, v, when)


def questions(contacts, count):
    rng = random.Random(1)
    for _ in range(count):
        u, v, start, end = rng.choice(contacts)
        a = rng.choice([start, start, min(end, 10**6), start + 1])
        b = a + rng.choice([1, 5, len(contacts) // 5])
        yield u, v, rng.choice([{"at": a}, {"at": a}, {"during": (a, b)}, {"throughout": (a, b)}])
    yield u, v, {"during": (1, len(contacts) // 2)}
    yield u, v, {}


@entry
def plan_of(ring: Ring, has_source: int, source: int, a: int, b: int, c: int, d: int) -> int:
    window, sources = new_window(), new_span()
    locate_window(ring, window, a, b, c, d)
    if not has_source:
        return plan_time(ring, window, ring.count)
    find_span(ring.source, source, sources)
    return plan_source(ring, window, sources, False) if window.first < window.stop else -1


def plans_taken(graph, asked):
    store = store_of(graph)
    windows = [
        (u, parts_of(graph).window(*map(when.get, ("at", "during", "throughout"))))
        for u, _, when in asked
    ]
    return {plan_of(store.ring, by, u, *window) for u, window in windows for by in (0, 1)}


@pytest.mark.slow_cases
@pytest.mark.parametrize(
    ("codec", "sample"), [*((c, 16) for c in CODECS), ("vbyte-rle-select", 200)]
)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_plan(tmp_path, shape, codec, sample):
    contacts, directed = shaped(shape, 5000), codec != "plain"
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, codec, sample, directed), verify=True)
    oracle, asked = Oracle(contacts, directed), list(questions(contacts, 14))
    for u, v, when in asked:
        check_queries(graph, oracle, u, v, when)
    taken, has_tags = plans_taken(graph, asked), CODECS[codec].WANTS_TAGS
    assert planner.SCAN_SOURCES in taken
    assert (planner.SWEEP_TAGS in taken) == has_tags
    if shape in ("short", "events", "fixed"):
        assert planner.SCAN_STARTS in taken
    if shape in ("few edges", "few overlapping") and directed:
        assert planner.SEARCH_EDGES in taken
    if shape not in ("fixed", "unended"):  # where it depends on the tags
        assert (planner.SEARCH_INSTANTS in taken) == (shape == "events")


@pytest.mark.parametrize("long_at", [0, 62, 63, 64, 700, 1278, 4000])
def test_one_contact_that_outlasts_later_ones_of_its_edge(tmp_path, long_at):
    """All others end in order, so only `falls` keeps a query from passing over it."""
    rows = [(u, v, 4 * t, 4 * t + 2) for u in (0, 1) for v in range(4) for t in range(1280)]
    u, v, start, _ = rows[long_at]
    rows[long_at] = u, v, start, start + 250
    graph = tgstore.open(write(tmp_path / "g.tgs", rows), verify=True)
    for at in range(start + 3, start + 260, 4):
        is_active = at < start + 250
        assert graph.out_neighbors(0, at=at).tolist() == [v] * is_active
        assert graph.has_edge(0, v, at=at) == is_active
        assert not graph.has_edge(1, v, at=at)


def test_a_scan_orders_few_matches_of_a_hub_and_many_of_small_sources(tmp_path):
    rng = np.random.default_rng(0)
    source = np.append(np.full(20_000, 500), rng.integers(0, 1000, 30_000))
    target, start = rng.integers(0, 50, 50_000), rng.integers(0, 100, 50_000)
    rows = list(zip(*(c.tolist() for c in (source, target, start, start + target)), strict=True))
    graph, oracle = tgstore.open(write(tmp_path / "g.tgs", rows, optimize="speed")), Oracle(rows)
    for when in ({}, {"at": 70}, {"during": (1, 99)}):
        assert rows_of(graph.contacts(**when)) == oracle.contacts(**when)


@pytest.mark.parametrize("optimize", ["default", "speed", "size"])
def test_a_source_s_own_edges_decide_its_plan(tmp_path, optimize):
    """Source 0 has two long edges with short ones between them, and source 1 only short ones."""
    contacts = [(0, v, 3 * t, 3 * t + t % 3) for v in (0, 999) for t in range(9000)]
    contacts += [(0, v, 27 * v, 27 * v + 2) for v in range(1, 999)]
    contacts += [(1, v, v, v + 2) for v in range(20_000)]
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, optimize=optimize))
    oracle, ring = Oracle(contacts), store_of(graph).ring
    windows = [{}, {"at": 9001}, {"during": (100, 26_000)}, {"throughout": (5406, 5408)}]
    for when in windows:
        assert graph.out_neighbors(0, **when).tolist() == oracle.out_neighbors(0, **when)
        assert rows_of(graph.contacts(0, **when)) == oracle.contacts(0, **when)
    plans = [
        plan_of(ring, 1, source, *parts_of(graph).window(None, None, None)) for source in (0, 1)
    ]
    assert plans == [planner.SEARCH_EDGES, planner.SCAN_SOURCES]


@pytest.mark.parametrize("codec", CODECS)
def test_a_scan_that_finds_enough_to_sort_them_first(tmp_path, codec):
    contacts = [(u, 0, start, end) for u, _, start, end in shaped("long", 40_000)]
    graph, oracle = tgstore.open(write(tmp_path / "g.tgs", contacts, codec)), Oracle(contacts)
    # The scan sorts only where it has room for twice what it found.
    expected = oracle.contacts(None, 0, during=(10_000, 39_000))
    assert len(expected) > work.CAPACITY > scans._MANY
    assert rows_of(graph.contacts(None, 0, during=(10_000, 39_000))) == expected


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("shape", ["long", "events"])
@pytest.mark.parametrize("optimize", [None, "speed"])
def test_results_that_outgrow_their_room(tmp_path, monkeypatch, optimize, shape, directed):
    give_little_room(monkeypatch, 40)
    contacts = shaped(shape, 2000)
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, directed=directed, optimize=optimize))
    oracle = Oracle(contacts, directed)
    for u, v, when in questions(contacts, 10):
        check_queries(graph, oracle, u, v, when)
        for ends in ((None, None), (u, None), (None, v), (u, v), (0, 0)):
            parts = [rows_of(part) for part in graph.iter_contacts(*ends, **when, batch_size=50)]
            assert [row for part in parts for row in part] == oracle.contacts(*ends, **when)
            assert all(len(part) == 50 for part in parts[:-1])
        edges = [e for part in graph.iter_snapshot(**when, batch_size=9) for e in pairs_of(part)]
        assert edges == oracle.snapshot(**when)
        offsets, values = graph.in_neighbors_many(np.arange(61), **when)
        found = [part.tolist() for part in np.split(values, offsets[1:-1])]
        assert found == [oracle.in_neighbors(vertex, **when) for vertex in range(61)]


def test_a_stream_does_not_keep_the_steps_that_found_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(work, "HELD", 5)
    monkeypatch.setattr(select, "_SCAN_STEP", 2000)
    rising = np.arange(200_000)
    tgstore.build((rising, rising, rising), tmp_path / "g.tgs")
    graph = tgstore.open(tmp_path / "g.tgs")
    assert len(next(graph.iter_contacts(during=(199_900, None)))) == 100
    tracemalloc.start()
    try:
        next(graph.iter_contacts(during=(199_900, None)))
        assert tracemalloc.get_traced_memory()[1] < rising.nbytes // 8
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("threads", [1, 3, None])
@pytest.mark.parametrize("optimize", [None, "speed"])
def test_batches_agree_with_single_calls(tmp_path, optimize, threads):
    contacts = shaped("long", 3000)
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, optimize=optimize))
    us, vs, ts, _ = np.array(contacts[:700]).T
    us[::9], vs[::7] = -5, 2
    for name, whole in (("at", ts), ("during", (ts, ts + 40)), ("throughout", (ts, ts + 40))):
        times = ts.tolist() if name == "at" else list(zip(*whole, strict=True))
        for many, one in (
            ("out_neighbors_many", "out_neighbors"),
            ("in_neighbors_many", "in_neighbors"),
        ):
            offsets, values = getattr(graph, many)(us, **{name: whole}, threads=threads)
            assert [part.tolist() for part in np.split(values, offsets[1:-1])] == [
                getattr(graph, one)(u, **{name: t}).tolist() for u, t in zip(us, times, strict=True)
            ]
        assert graph.has_edges(us, vs, **{name: whole}, threads=threads).tolist() == [
            graph.has_edge(u, v, **{name: t}) for u, v, t in zip(us, vs, times, strict=True)
        ]
    offsets, values = graph.out_neighbors_many([], at=3, threads=threads)
    assert (offsets.tolist(), values.tolist()) == ([0], [])


@pytest.mark.parametrize("optimize", [None, "speed", "size"])
def test_the_ends_of_int64(tmp_path, optimize):
    low, high = -(2**63), 2**63 - 1
    contacts = [(low, high, low, high - 1), (high, low, low, low), (0, low, high - 1, high)]
    graph, oracle = (
        tgstore.open(write(tmp_path / "g.tgs", contacts, optimize=optimize), True),
        Oracle(contacts),
    )
    for u, v, *_ in contacts:
        for when in ({}, {"at": low}, {"at": 0}, {"at": high - 1}, {"throughout": (low, high - 1)}):
            check_queries(graph, oracle, u, v, when)
    check_queries(graph, oracle, 2**64, -(2**70), {"at": -(2**65)})


def test_times_between_the_keys(tmp_path):
    contacts = [(1, 2, 0, 3), (1, 3, 2, 2), (1, 4, 3, 3), (1, 5, 2, 5)]
    graph, oracle = tgstore.open(write(tmp_path / "g.tgs", contacts)), Oracle(contacts)
    for when in ({"at": 2.5}, {"at": 2.0}, {"during": (2.2, 2.4)}, {"throughout": (1.5, 2.5)}):
        check_queries(graph, oracle, 1, 2, when)


@pytest.mark.parametrize(
    ("ends", "terms"),
    [((1, 5), 3), ((21, 25), 3), ((9, 9), 3), ((tgstore.FOREVER,) * 2, 3), ((3, 9), 4)],
)
def test_three_terms_where_they_suffice(tmp_path, ends, terms):
    path = write(tmp_path / "g.tgs", [(1, 2, 1, ends[0]), (2, 3, 5, ends[1])])
    assert store_of(tgstore.open(path)).properties.terms == terms
