import math

import numpy as np
import pytest
from graphs import cases, shaped
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import NEVER, Oracle, matches, rows_of, write

import tgstore
from tgstore.graph import parts_of
from tgstore.query.paths import Options, question, tables


def crossings(oracle):
    turned = [] if oracle.directed else [(v, u, s, e) for u, v, s, e in oracle.all]
    return oracle.all + turned


def arrival_by(contact, time, hop_time, mode):
    _, _, start, end = contact
    if mode == "trip":
        return end + hop_time if time <= start and end not in NEVER else None
    departure = max(time, start)
    return departure + hop_time if matches(start, end, at=departure) else None


def arrivals_by_hops(oracle, source, start, until=None, hop_time=0, mode="contact", max_hops=None):
    """The earliest arrivals with at most 0, 1, 2... hops, until they stop changing."""
    rounds = [{source: start}]
    while max_hops is None or len(rounds) <= max_hops:
        best = dict(rounds[-1])
        for contact in crossings(oracle):
            if contact[0] in rounds[-1]:
                arrival = arrival_by(contact, rounds[-1][contact[0]], hop_time, mode)
                if arrival is not None and (until is None or arrival <= until):
                    best[contact[1]] = min(best.get(contact[1], math.inf), arrival)
        if best == rounds[-1]:
            break
        rounds.append(best)
    return rounds


def as_dict(answer):
    vertices, times = (column.tolist() for column in answer)
    assert vertices == sorted(set(vertices))
    return dict(zip(vertices, times, strict=True))


@st.composite
def searches(draw):
    case = draw(cases(most=25))
    first = draw(st.integers(0, 12))
    step = case.times[1] - case.times[0]
    rules = {
        "start": case.times[first],
        "until": draw(st.none() | st.sampled_from(case.times[first:])),
        "hop_time": draw(st.sampled_from([0, 0, step, 2 * step])),
        "mode": draw(st.sampled_from(["contact", "trip"])),
        "max_hops": draw(st.none() | st.integers(0, 3)),
    }
    return case, draw(st.sampled_from(case.vertices)), rules


@settings(max_examples=300)
@given(searches())
def test_arrivals_and_journeys(tmp_path, search):
    case, source, rules = search
    graph, oracle = case.open(tmp_path)
    rounds = arrivals_by_hops(oracle, source, **rules)
    assert as_dict(graph.earliest_arrival(source, **rules)) == rounds[-1]
    for target in case.vertices:
        for by in ("arrival", "hops"):
            journey = graph.journey(source, target, by, **rules)
            assert (journey is None) == (target not in rounds[-1])
            if journey is None:
                continue
            place, time = source, rules["start"]
            for contact in rows_of(journey):
                assert contact[0] == place and contact in crossings(oracle)
                place, time = (
                    contact[1],
                    arrival_by(contact, time, rules["hop_time"], rules["mode"]),
                )
            fewest = next(hops for hops, best in enumerate(rounds) if target in best)
            assert (place, time) == (target, rounds[-1 if by == "arrival" else fewest][target])
            assert len({source, *journey.target.tolist()}) == len(journey) + 1  # no vertex twice
            assert by != "hops" or len(journey) == fewest
            assert rules["max_hops"] is None or len(journey) <= rules["max_hops"]


@settings(max_examples=300)
@given(searches())
def test_a_latest_departure_is_the_last_start_that_arrives(tmp_path, search):
    case, target, rules = search
    graph, oracle = case.open(tmp_path)
    latest = as_dict(graph.latest_departure(target, **rules))
    assert latest.pop(target) in (NEVER if rules["until"] is None else [rules["until"]])

    def arrives(vertex, start):
        return target in arrivals_by_hops(oracle, vertex, **{**rules, "start": start})[-1]

    for vertex in set(case.vertices) - {target}:
        assert (vertex in latest) == arrives(vertex, rules["start"])
        time = latest.get(vertex)
        if time in NEVER:
            assert arrives(vertex, case.times[-1])
        elif time is not None:
            following = math.nextafter(time, math.inf) if case.options["floats"] else time + 1
            assert arrives(vertex, time) and not arrives(vertex, following)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("shape", ["short", "events", "long"])
def test_larger_graphs_with_a_frontier_that_must_grow(tmp_path, monkeypatch, shape, directed):
    monkeypatch.setattr(tables, "FIRST_CAPACITY", 1)
    contacts = shaped(shape, 3000)
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, directed=directed))
    for rules in ({}, {"hop_time": 40, "max_hops": 3}, {"mode": "trip", "until": 2000}):
        expected = arrivals_by_hops(Oracle(contacts, directed), 7, 100, **rules)[-1]
        assert as_dict(graph.earliest_arrival(7, 100, **rules)) == expected


def test_defaults_and_bad_arguments(tmp_path):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(3, 4, 5, 5), (2, 3, 5, 5), (1, 2, 2, 6)]))
    assert as_dict(graph.earliest_arrival(1)) == {1: 2, 2: 2, 3: 5, 4: 5}
    assert as_dict(graph.latest_departure(4)) == {1: 5, 2: 5, 3: 5, 4: tgstore.FOREVER}
    assert as_dict(graph.earliest_arrival(1, until=4.5)) == {1: 2, 2: 2}
    for bad in (
        {"mode": "x"},
        {"max_hops": -1},
        {"hop_time": -1},
        {"start": 2.5},
        {"start": 4, "until": 3},
    ):
        with pytest.raises(ValueError, match=next(iter(bad)) if "hop_time" not in bad else None):
            graph.earliest_arrival(1, **bad)
    with pytest.raises(ValueError, match="by must be"):
        graph.journey(1, 4, by="speed")
    for limit in ("max_hops", "max_wait"):
        with pytest.raises(ValueError, match=limit):
            graph.journeys(1, by="duration", **{limit: 1})


def test_an_origin_outside_the_range_of_times_is_refused(tmp_path):
    starts = np.array(["2024-03-01"], "datetime64[ns]")
    tgstore.build(([1], [2], starts), tmp_path / "g.tgs")
    graph = tgstore.open(tmp_path / "g.tgs")
    for time in ("1600-01-01", "2300-01-01"):
        with pytest.raises(ValueError, match="outside the range"):
            graph.earliest_arrival(1, start=time)
    with pytest.raises(ValueError, match="outside the range"):
        graph.latest_departure(2, until="1600-01-01")
    assert graph.latest_departure(2, "1600-01-01", "2300-01-01")[1][0] == starts[0]


def test_hops_are_counted_only_where_the_limit_can_bind(tmp_path):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(n, n + 1, 0, 0) for n in range(3)]))
    reached = [len(graph.earliest_arrival(0, max_hops=hops)[0]) for hops in (2, 3, 4, 2**70)]
    assert reached == [3, 4, 4, 4]
    rules = question.ask(parts_of(graph), True, 0, Options(max_hops=4)).rules
    assert rules.most_hops == tgstore.FOREVER


@pytest.mark.parametrize("optimize", [None, "speed"])
@pytest.mark.parametrize("mode", ["contact", "trip"])
def test_the_ends_of_the_range_of_times(tmp_path, mode, optimize):
    first, last = -(2**63), 2**63 - 2
    contacts = [(1, 2, first, first), (3, 4, last, last)]
    graph = tgstore.open(write(tmp_path / "g.tgs", contacts, optimize=optimize))
    assert as_dict(graph.latest_departure(2, mode=mode))[1] == first
    assert as_dict(graph.latest_departure(2, until=first, mode=mode)) == {1: first, 2: first}
    assert as_dict(graph.latest_departure(2, None, first + 1, 2, mode)) == {2: first + 1}
    assert as_dict(graph.earliest_arrival([1, 3], mode=mode))[4] == last
    assert as_dict(graph.earliest_arrival(3, hop_time=1, mode=mode)) == {3: first}
    with pytest.raises(ValueError, match=r"until=.* outside the range"):
        graph.earliest_arrival(1, until=first - 1)


@pytest.mark.parametrize("floats", [False, True])
def test_the_fastest_way_over_contacts_that_never_end_has_the_fewest_hops(tmp_path, floats):
    never = np.inf if floats else tgstore.FOREVER
    rows = [(0, 1, 0, never), (1, 2, 0, never), (2, 3, 0, never), (0, 2, 90, never)]
    graph = tgstore.open(write(tmp_path / "g.tgs", rows, floats=floats, directed=False))
    assert graph.journey(0, 3, "duration", hop_time=1).target.tolist() == [2, 3]
    assert graph.journey(0, 3, "duration").target.tolist() == [1, 2, 3]  # as fast, and earlier


def test_origins_in_any_form(tmp_path):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(1, 2, 5, 5), (3, 4, 6, 6)]))
    for sources in ([1, 3], np.array([1, 3]), range(1, 4, 2), iter([1, 3])):
        assert as_dict(graph.earliest_arrival(sources, np.array([6, 2]))) == {1: 6, 3: 2, 4: 6}
    assert as_dict(graph.earliest_arrival({1, 3}, stop_at=3)) == {1: 5, 2: 5, 3: 5}
    assert as_dict(graph.earliest_arrival([2**70, 1, 9])) == {1: 5, 2: 5, 9: 5, 2**70: 5}
    assert as_dict(graph.earliest_arrival([], [])) == as_dict(graph.latest_departure([])) == {}
    assert graph.journey([], 2) is None and len(graph.journey(2**70, 2**70)) == 0
    for by in ("arrival", "hops", "duration"):
        for sources, expected in (([], ([], [0])), ([2**70, 1], ([1, 2, 2**70], [0, 0, 1, 1]))):
            vertices, offsets, legs = graph.journeys(sources, by)
            assert (vertices.tolist(), offsets.tolist()) == expected and len(legs) == offsets[-1]


def test_limited_waits_among_datetimes_and_labels(tmp_path):
    starts = np.array(["2024-03-01T09:00", "2024-03-01T09:10"], "datetime64[s]")
    tgstore.build((["a", "b"], ["b", "c"], starts), tmp_path / "g.tgs")
    graph = tgstore.open(tmp_path / "g.tgs")
    for max_wait, last in (("10min", "c"), (599, "b"), (np.timedelta64(1, "h"), "c")):
        found = graph.earliest_arrival(["a", "A"], ["2024-01-01", starts[1]], max_wait=max_wait)
        assert found[0].tolist() == list("Aabc"[: "Aabc".index(last) + 1])
        assert found[1][0] == starts[1] and found[1][2] == starts[0]
        assert ("a" in graph.latest_departure("c", max_wait=max_wait)[0]) == (last == "c")
        assert (graph.journey("a", "c", max_wait=max_wait) is None) == (last == "b")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("source", bad) for bad in ("a", [1, None], [[1]], 1.5)],
        *[("start", bad) for bad in ([1], [1, 2.5], [1, "x"], {1, 2}, "x")],
        *[("until", bad) for bad in ([7, 8], "x")],
        *[("stop_at", bad) for bad in ("a", [1.5])],
        *[("max_wait", bad) for bad in (-1, 0.5, "5min", [1], math.nan)],
        *[("hop_time", bad) for bad in (-1, None)],
        *[("max_hops", bad) for bad in (1.5, "2")],
        *[("target", bad) for bad in ([1, 2], "a")],
    ],
)
def test_a_bad_argument_is_named(tmp_path, name, value):
    graph = tgstore.open(write(tmp_path / "g.tgs", [(1, 2, 5, 5)]))
    with pytest.raises((TypeError, ValueError), match=name):
        graph.journey(**{"source": [1, 2], "target": 2, name: value})
