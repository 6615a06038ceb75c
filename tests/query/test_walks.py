"""Several origins, stops, limited waits and several parts."""

import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import rows_of, write
from walks import VERTICES, busy_worlds, check, dataset, hubs, worlds

import tgstore
from tgstore.graph import parts_of
from tgstore.jit.dialect import modes
from tgstore.query import paths
from tgstore.query.paths import plans, question, search, tables, triggers

FIND = triggers.find
EFFORTS = [1, 10, 100] + [3000] * (modes.current == "compiled")  # interpreted, it takes minutes


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr(tables, "FIRST_CAPACITY", 1)
    monkeypatch.setattr(plans, "FIRST_LEVELS", 2)


def check_layouts(folder, world):
    contacts, directed, *_, scale = world
    rows = [(u, v, scale.time(start), scale.time(end)) for u, v, start, end in contacts]
    options = {"directed": directed, "floats": scale.kind == "float"}
    files = [write(folder / f"{o}.tgs", rows, optimize=o, **options) for o in (None, "speed")]
    default, speed = (check(tgstore.open(file), world) for file in files)
    assert default == speed


def check_in_parts(folder, world, data):
    contacts, directed, *_, last, scale = world
    count, by_time, labelled = data.draw(st.tuples(st.integers(1, 4), st.booleans(), st.booleans()))
    parts = [[] for _ in range(count)]
    for u, v, start, end in contacts:
        part = start * count // (last + 1) if by_time else data.draw(st.integers(0, count - 1))
        parts[part].append((u, v, scale.time(start), scale.time(end)))
    if is_view := data.draw(st.booleans()) or not contacts:  # with shortcuts that it hides
        parts[-1] += [(0, v, scale.time(0), scale.time(last)) for v in VERTICES]
    labels = ["é", "b", "b b", "B", "a\0", "zz"] if labelled else None
    folder = tempfile.mkdtemp(dir=folder) + "/parts"
    graph = dataset(folder, parts, scale.kind == "float", labels, directed=directed)
    graph = graph.where({"row": list(range(len(contacts)))}) if is_view else graph
    check(graph, world, labels.__getitem__ if labelled else int)


@settings(max_examples=200)
@given(worlds())
def test_walks_are_right_and_alike_in_every_layout(tmp_path, world):
    check_layouts(tmp_path, world)


@settings(max_examples=100)
@given(worlds(), st.data())
def test_parts_answer_as_one_however_they_are_cut(tmp_path, world, data):
    check_in_parts(tmp_path, world, data)


@settings(max_examples=60)
@given(hubs(), st.sampled_from(EFFORTS), st.data())
def test_triggers_change_no_answer_at_any_effort(tmp_path, monkeypatch, world, effort, data):
    monkeypatch.setattr(search, "FIRST_REPEATS", 0)
    monkeypatch.setattr(triggers, "find", lambda *given: FIND(*given[:-1], effort))
    monkeypatch.setattr(triggers, "COST_OF_A_ROUND", 1)
    if data.draw(st.integers(0, 3)):
        check_layouts(tmp_path, world)
    else:
        check_in_parts(tmp_path, world, data)


@settings(max_examples=100)
@given(busy_worlds(), st.data())
def test_fastest_journeys_among_many(tmp_path, world, data):
    check_layouts(tmp_path, world)
    if data.draw(st.booleans()):
        check_in_parts(tmp_path, world, data)


def test_parts_whose_times_cannot_match_are_not_read(tmp_path, monkeypatch):
    days = [[(n, n + 1, 10 * n, 10 * n + 1), (9, 9, 10 * n, 10 * n + 5)] for n in range(6)]
    graph = dataset(tmp_path / "d", days)
    read, true_read = [], search.Search._read
    monkeypatch.setattr(search.Search, "_read", lambda s, p: read.append(p) or true_read(s, p))

    def parts_read(query, *arguments, **options):
        read.clear()
        query(*arguments, **options)
        return read

    assert parts_read(graph.earliest_arrival, 2, start=18, until=45) == [2, 3, 4]
    assert parts_read(graph.latest_departure, 4, start=8, until=35) == [3, 2, 1]
    assert parts_read(graph.journey, 1, 3, start=8) == [1, 2]
    assert parts_read(graph.earliest_arrival, 1, start=8, max_hops=0) == []


def reached(answer):
    return dict(zip(*(column.tolist() for column in answer), strict=True))


@pytest.mark.parametrize("in_parts", [False, True])
@pytest.mark.parametrize("end", [10**15, tgstore.FOREVER])
@pytest.mark.parametrize(
    ("hop_time", "max_wait", "leaves"),
    [(0, 1, "both"), (0, 0, "neither"), (1, 0, "odd"), (10**6, 1, "both"), (1, 1, "both")],
)
def test_a_lasting_cycle_is_not_walked_tick_by_tick(
    tmp_path, in_parts, end, hop_time, max_wait, leaves
):
    late = 10**14
    rows = [(0, 1, 0, 0), (1, 2, 0, end), (1, 3, late, late), (1, 4, late + 1, late + 1)]
    cut = [rows, [(2, 1, 0, end)]] if in_parts else [[*rows, (2, 1, 0, end)]]
    graph, options = dataset(tmp_path / "d", cut), {"hop_time": hop_time, "max_wait": max_wait}
    expected = {0: 0, 1: hop_time, 2: 2 * hop_time}
    expected |= {3: late + hop_time} if leaves == "both" else {}
    expected |= {4: late + 1 + hop_time} if leaves != "neither" else {}
    assert reached(graph.earliest_arrival(0, **options)) == expected
    for goal in (3, 4):
        assert (0 in graph.latest_departure(goal, **options)[0]) == (goal in expected)


@pytest.mark.parametrize("hop_time", [0, 0.3, 1e-9])
def test_nor_is_one_among_floats(tmp_path, hop_time):
    rows = [(0, 1, -1e3, -1e3), (1, 2, -1e3, np.inf), (1, 3, 1e6, 1e6), (2, 4, 1e300, 1e300)]
    graph = tgstore.open(write(tmp_path / "g.tgs", rows, floats=True, directed=False))
    options = {"hop_time": hop_time, "max_wait": 1e-6}
    assert graph.earliest_arrival(0, **options)[0].tolist() == [0, 1, 2, 3]  # then sums stall
    assert graph.latest_departure(3, **options)[0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("hop_time", [0.1, 0.3, 0.5 + 2.0**-46, 0.25 + 3 * 2.0**-47])
@pytest.mark.parametrize("max_wait", [0.0, 1e-13])
def test_skipped_laps_round_as_single_hops_do(tmp_path, hop_time, max_wait):
    low = high = 0.7
    rows, expected = [(0, 1, low, low), (1, 1, 0.0, np.inf)], [0, 1]
    for hop in range(1, 1500):
        low, high = low + hop_time, high + hop_time + max_wait
        if hop % 97 == 0:
            for n, time in enumerate([np.nextafter(low, 0), low, high, np.nextafter(high, 1e9)]):
                rows.append((1, 4 * hop + n, time, time))
            expected += [4 * hop + 1, 4 * hop + 2]
    graph = tgstore.open(write(tmp_path / "g.tgs", rows, floats=True))
    assert graph.earliest_arrival(0, hop_time=hop_time, max_wait=max_wait)[0].tolist() == expected


def test_a_journey_spells_out_its_laps_or_says_that_they_are_too_many(tmp_path, monkeypatch):
    rows = [(0, 1, 0, 0), (1, 2, 0, 10**15), (1, 3, 100, 100), (1, 4, 10**14, 10**14)]
    graph = tgstore.open(write(tmp_path / "g.tgs", rows, directed=False))
    assert graph.journey(0, 3, max_wait=1).target.tolist() == [1, *[2, 1] * 50, 3]
    assert graph.journey(0, 4, max_wait=1, max_hops=50) is None
    assert graph.journey(0, 5, "hops", max_wait=1) is None
    monkeypatch.setattr(plans, "MOST_CIRCLING", 500)
    for by in ("arrival", "hops"):
        with pytest.raises(ValueError, match="max_wait"):
            graph.journey(0, 4, by, max_wait=1)


@pytest.mark.parametrize("parts", [1, 3])
def test_counting_hops_keeps_a_few_labels_for_each_vertex(tmp_path, monkeypatch, parts):
    size, most, capacities = 200, 90, []
    chain = [(n, n + 1, 0, 10**6) for n in range(size + 60)]
    rows = chain + [(0, n, n, n) for n in range(2, size + 1)]
    graph = dataset(tmp_path / "d", [rows[n::parts] for n in range(parts)])
    grow = tables.Table.grow
    monkeypatch.setattr(
        tables.Table, "grow", lambda t: grow(t) or capacities.append(t._record.capacity)
    )
    options = {"max_hops": most}
    expected = {n: 0 if n <= most else n - most + 1 for n in range(size + 61)}
    assert reached(graph.earliest_arrival(0, **options)) == expected
    for goal, by, first in ((size, "arrival", size - most + 1), (size + 60, "hops", size)):
        walk = rows_of(graph.journey(0, goal, by, **options))
        assert walk == [(0, first, first, first), *chain[first:goal]]
    assert max(capacities) < 32 * size  # all the labels would be over 60 for each vertex


@pytest.mark.parametrize(("hop_time", "max_wait"), [(0, 1), (1, 0), (1000, 1)])
def test_cycles_of_many_lengths_need_few_labels(tmp_path, hop_time, max_wait):
    unit = 10**12
    rng = np.random.default_rng(1)
    sources, targets = rng.integers(1, 20, (2, 60))
    starts = rng.integers(0, 50, 60) * rng.integers(0, 2, 60)
    ends = starts + rng.integers(50, 300, 60)
    rows = [*zip(sources, targets, starts * unit, ends * unit, strict=True)]
    rows += [(0, sources[0], 50 * unit, 50 * unit)]
    rows += [(v, 20 + v, (150 + 7 * v) * unit, (150 + 7 * v) * unit) for v in range(1, 20)]
    parts = parts_of(tgstore.open(write(tmp_path / "g.tgs", rows)))
    options = paths.Options(hop_time=hop_time, max_wait=max_wait)
    found = search.Search(question.ask(parts, True, 0, options), False)
    found.run()
    assert len(found.best()) > 20 and found.frontier.labels.count < 50_000


CYCLE = [(0, 1, 0, 0), (1, 2, 0, 10**15), (2, 1, 0, 10**15), (2, 4, 10**15, 10**15 + 1)]


@pytest.mark.parametrize("kind", ["file", "parts", "floats"])
@pytest.mark.parametrize(
    ("max_hops", "is_enough"), [(10**18, True), (6 * 10**14, True), (10**14, False), (10**9, False)]
)
def test_a_limit_on_hops_round_a_lasting_cycle(tmp_path, kind, max_hops, is_enough):
    cut = [CYCLE[:2], CYCLE[2:]] if kind == "parts" else [CYCLE]
    graph = dataset(tmp_path / "d", cut, kind == "floats")
    options = {"hop_time": 1, "max_wait": 1, "max_hops": max_hops}
    expected = {0: 0, 1: 1, 2: 2} | ({4: 10**15 + 1} if is_enough else {})
    assert reached(graph.earliest_arrival(0, **options)) == expected
    assert (0 in graph.latest_departure(4, **options)[0]) == is_enough
    assert is_enough or graph.journey(0, 4, **options) is None


def test_hops_are_counted_exactly_near_the_limit_or_refused(tmp_path):
    graph = dataset(tmp_path / "d", [[*CYCLE, (2, 3, 1000, 1000)]])

    def vertices(max_hops):
        return graph.earliest_arrival(0, hop_time=1, max_wait=1, max_hops=max_hops)[0].tolist()

    assert [3 in vertices(hops) for hops in (499, 500, 501, 502, 10**9)] == [False] * 2 + [True] * 3
    assert 4 not in vertices(5 * 10**14) and 4 in vertices(5 * 10**14 + 1)
    graph = dataset(tmp_path / "d", [[(2, 5, 10**15 - 3, 10**15 - 3)]])  # in the middle of a lap
    with pytest.raises(ValueError, match="max_hops=500,000,000,000,000"):
        vertices(5 * 10**14)


def hub_shapes(count):
    each, end = range(count), 10 * count
    star = [(0, 1, 10 * n, 10 * n) for n in each] + [(1, 10 + n, 0, end) for n in each]
    return {
        "lasting": star,
        "events": star[:count] + [(1, 10 + n, 10 * n + 1, 10 * n + 1) for n in each],
        "onwards": star + [(10 + n, 10 + count + n, 10 * n + 2, 10 * n + 2) for n in each],
    }


@pytest.mark.parametrize("forwards", [True, False])
@pytest.mark.parametrize(
    ("shape", "directed", "max_hops"),
    [("lasting", True, None), ("lasting", False, 5), ("events", True, 5), ("onwards", True, None)],
)
def test_labels_at_a_hub_grow_linearly(tmp_path, forwards, shape, directed, max_hops):
    count = 2000
    rows = hub_shapes(count)[shape]
    if not forwards:
        rows = [(v, u, -e + (s < e), -s + (s < e)) for u, v, s, e in rows]
    parts = parts_of(tgstore.open(write(tmp_path / "g.tgs", rows, directed=directed)))
    options = paths.Options(max_wait=1, max_hops=max_hops)
    found = plans.answer(question.ask(parts, forwards, 0, options))
    assert len(found.best()) == len({vertex for row in rows for vertex in row[:2]})
    assert found.frontier.labels.count < 30 * count


@pytest.mark.parametrize("mode", ["contact", "trip"])
@pytest.mark.parametrize("directed", [True, False])
def test_kept_contacts_answer_as_timelines_do(tmp_path, mode, directed):
    """Only the ring keeps those of a vertex with many."""
    rng = np.random.default_rng(2)
    starts = rng.integers(0, 20_000, 6000)
    rows = np.column_stack([*(40 * rng.random((2, 6000)) ** 3).astype(int), starts, starts])
    rows[:, 3] += rng.choice([0, 0, 3, 40], 6000)
    answers = []
    for optimize in (None, "speed"):
        file = write(
            tmp_path / f"{optimize}.tgs", rows.tolist(), directed=directed, optimize=optimize
        )
        graph, options = tgstore.open(file), {"mode": mode, "hop_time": 1}
        answers.append(
            [
                reached(graph.earliest_arrival(0, max_wait=2, **options)),
                reached(graph.latest_departure(0, max_wait=2, **options)),
                graph.journeys(0, "duration", **options)[2]["row"].tolist(),
            ]
        )
    assert answers[0] == answers[1] and len(answers[0][0]) > 20


def test_a_search_that_would_outgrow_memory_is_refused(tmp_path, monkeypatch):
    graph = tgstore.open(write(tmp_path / "g.tgs", hub_shapes(100)["events"]))
    monkeypatch.setattr(tables, "_SURELY_FITS", 0)
    monkeypatch.setattr(tables, "most_memory", lambda: 20_000)
    with pytest.raises(MemoryError, match="start and until"):
        graph.earliest_arrival(0, max_wait=1)
