"""Several origins, stops, limited waits and several stores, against a brute force that tries
every tick."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import rows_of, write

import tgstore
from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.layout import choose_layout
from tgstore.builder.store import write_store
from tgstore.external.scratch import Scratch
from tgstore.graph import store_of
from tgstore.query import paths
from tgstore.query.paths import drivers, question, search, tables
from tgstore.values.times import TimeType

VERTICES = range(6)
ENDLESS = 10**6


def hops_from(contacts, vertex, time, rules):
    """Each contact that can be taken at exactly `time`, with its arrival."""
    for u, v, start, end in contacts:
        if u == vertex and u not in rules["stop_at"]:
            if rules["mode"] == "trip" and start == time and end != ENDLESS:
                yield v, end + rules["hop_time"]
            elif rules["mode"] == "contact" and (start == time or start < time < end):
                yield v, time + rules["hop_time"]


def departures_after(arrival, rules, last):
    wait = last if rules["max_wait"] is None else rules["max_wait"]
    return range(arrival, min(arrival + wait, last) + 1)


def arrivals_by_hops(contacts, origins, until, rules):
    """For 0, 1, 2... hops, the earliest arrival at each vertex."""
    best = {v: min(t for u, t in origins if u == v) for v, _ in origins}
    rounds, seen = [best], set()
    leaving = {(v, t) for v, start in origins for t in range(start, until + 1)}
    while leaving and (rules["max_hops"] is None or len(rounds) <= rules["max_hops"]):
        seen, best = seen | leaving, dict(best)
        arrivals = {hop for v, t in leaving for hop in hops_from(contacts, v, t, rules)}
        arrivals = {(v, t) for v, t in arrivals if t <= until}
        for v, t in arrivals:
            best[v] = min(best.get(v, t), t)
        leaving = {(v, d) for v, t in arrivals for d in departures_after(t, rules, until)} - seen
        rounds.append(best)
    return rounds


def latest_departures(contacts, targets, start, rules):
    last = max(t for _, t in targets)
    ways = {
        (v, t): set(hops_from(contacts, v, t, rules))
        for v in VERTICES
        for t in range(start, last + 1)
    }
    in_time = {(v, t) for v, until in targets for t in range(start, until + 1)}
    leaving, hops = set(), 0
    while hops != rules["max_hops"]:
        new = {way for way, ends in ways.items() if not ends.isdisjoint(in_time)} - leaving
        if not new:
            break
        wait = last if rules["max_wait"] is None else rules["max_wait"]
        leaving, hops = leaving | new, hops + 1
        in_time |= {(v, t) for v, d in new for t in range(max(d - wait, start), d + 1)}
    both = leaving | set(targets)
    return {v: max(t for u, t in both if u == v) for v, _ in both}


def arrival_along(walk, origins, until, rules):
    if not walk:
        return None
    place = walk[0][0]
    leaving = range(min(t for v, t in origins if v == place), until + 1)
    for contact in walk:
        assert contact[0] == place
        arrivals = {a for t in leaving for _, a in hops_from([contact], place, t, rules)}
        place, leaving = (
            contact[1],
            {d for a in arrivals for d in departures_after(a, rules, until)},
        )
    return min(arrivals)


class Scale:
    """Ticks as times. Floats are a tick apart, so that there too a brute force can try them all."""

    def __init__(self, kind, first):
        self.kind, self.first = kind, first

    def time(self, tick):
        if tick == ENDLESS:
            return np.inf if self.kind == "float" else tgstore.FOREVER
        return self.first + self.length(tick)

    def length(self, ticks):
        return ticks * 2.0**-52 if self.kind == "float" and ticks is not None else ticks

    def tick(self, time):
        if time in (np.inf, tgstore.FOREVER):
            return ENDLESS
        return int((time - self.first) * (2**52 if self.kind == "float" else 1))


SCALES = [("int", 0), ("int", -(2**63)), ("int", 2**63 - 400), ("float", 1.5), ("float", -1.5)]


@st.composite
def worlds(draw):
    last = draw(st.sampled_from([12, 60, 150]))
    vertex, tick = st.sampled_from(VERTICES[:-1]), st.integers(0, last)
    event = st.tuples(vertex, vertex, tick).map(lambda c: (*c, c[2]))
    short = st.tuples(vertex, vertex, tick, st.integers(1, 4)).map(lambda c: (*c[:3], c[2] + c[3]))
    long = st.tuples(
        vertex, vertex, st.integers(0, last // 3), st.just(ENDLESS) | st.integers(last // 2, last)
    )
    contacts = draw(st.lists(event | short | long, max_size=12))
    if draw(st.booleans()):  # a lasting cycle that only an event leads into, and only events leave
        cycle = [1, 2, 3][: draw(st.integers(1, 3))]
        contacts = [c for c in contacts if c[2] == c[3] or 0 not in c[:2]][:5]
        contacts += [(u, v, 0, last) for u, v in zip(cycle, cycle[1:] + cycle[:1], strict=True)]
        contacts += [(0, 1, 2, 2), (cycle[-1], 4, *[last - draw(st.integers(0, 9))] * 2)]
    rules = {
        "hop_time": draw(st.sampled_from([0, 0, 1, 2, 3, 5])),
        "max_wait": draw(st.sampled_from([None, 0, 0, 1, 2, 7])),
        "mode": draw(st.sampled_from(["contact", "contact", "contact", "trip"])),
        "max_hops": draw(st.sampled_from([None, None, None, 0, 1, 2, 4, 15, 1000])),
        "stop_at": draw(st.just([]) | st.lists(st.sampled_from(VERTICES), max_size=2)),
    }
    others = st.lists(st.tuples(st.sampled_from(VERTICES), tick), max_size=2)
    origins = [(0, 0), *draw(st.just([]) | others)]
    targets = [(4, last), *draw(st.just([]) | others)]
    scale = Scale(*draw(st.sampled_from(SCALES)))
    return contacts, draw(st.booleans()), rules, origins, targets, last, scale


def check(stores, world, name=lambda vertex: vertex):
    """Hold the three queries to the brute force, and return the journeys."""
    contacts, directed, rules, origins, targets, last, scale = world
    contacts = contacts + ([] if directed else [(v, u, s, e) for u, v, s, e in contacts])
    number = {name(vertex): vertex for vertex in VERTICES}
    options = paths.Options(**rules)._replace(
        hop_time=scale.length(rules["hop_time"]),
        max_wait=scale.length(rules["max_wait"]),
        stop_at=[name(vertex) for vertex in rules["stop_at"]],
    )

    def reached(*question):
        vertices, times = (column.tolist() for column in paths.reach(stores, *question))
        assert vertices == sorted(set(vertices))
        return {number[v]: scale.tick(t) for v, t in zip(vertices, times, strict=True)}

    back = options._replace(start=scale.time(0), until=[scale.time(t) for _, t in targets])
    expected = latest_departures(contacts, targets, 0, rules)
    assert reached(False, [name(v) for v, _ in targets], back) == expected

    sources = [name(v) for v, _ in origins]
    options = options._replace(start=[scale.time(t) for _, t in origins], until=scale.time(last))
    rounds, journeys = arrivals_by_hops(contacts, origins, last, rules), []
    assert reached(True, sources, options) == rounds[-1]
    for goal in VERTICES:
        for by in ("arrival", "hops"):
            legs = paths.journey(stores, sources, name(goal), by, options)
            assert (legs is None) == (goal not in rounds[-1])
            if legs is None:
                continue
            rows = [row for leg in legs for row in rows_of(leg.contacts)]
            walk = [(number[u], number[v], scale.tick(s), scale.tick(e)) for u, v, s, e in rows]
            assert set(walk) <= set(contacts) and (not walk or walk[-1][1] == goal)
            fewest = next(hops for hops, best in enumerate(rounds) if goal in best)
            arrival = arrival_along(walk, origins, last, rules) if walk else rounds[0][goal]
            assert arrival == rounds[-1 if by == "arrival" else fewest][goal]
            assert by != "hops" or len(walk) == fewest
            assert rules["max_hops"] is None or len(walk) <= rules["max_hops"]
            journeys.append((walk, [leg.contacts.attribute("row").data.tolist() for leg in legs]))
    return journeys


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr(tables, "FIRST_CAPACITY", 1)
    monkeypatch.setattr(drivers, "FIRST_LEVELS", 2)


@settings(max_examples=200)
@given(worlds())
def test_walks_are_right_and_alike_in_every_layout(tmp_path, world):
    contacts, directed, *_, scale = world
    rows = [(u, v, scale.time(start), scale.time(end)) for u, v, start, end in contacts]
    options = {"directed": directed, "floats": scale.kind == "float"}
    files = [write(tmp_path / f"{o}.tgs", rows, optimize=o, **options) for o in (None, "speed")]
    default, speed = (check([store_of(tgstore.open(file))], world) for file in files)
    assert default == speed


LABELS = ["é", "b", " b", "", "a\0", "zz"]


def write_labelled(path, rows, directed, floats, optimize):
    time = TimeType("float" if floats else "int")
    columns = list(zip(*rows, strict=True)) or [()] * 4
    vertices = [pa.array([LABELS[v] for v in column], pa.large_string()) for column in columns[:2]]
    times = [time.to_keys(np.array(column, time.dtype)) for column in columns[2:]]
    schema = Schema(time=time, directed=directed, row_numbers=True, labels=True)
    with Scratch(10**8, path.parent) as scratch:
        chunk = ContactChunk(*vertices, *times, rows=np.arange(len(rows)))
        write_store(path, schema, [chunk], scratch, choose_layout(optimize, None, 16))
    return path


@settings(max_examples=150)
@given(worlds(), st.data())
def test_several_stores_answer_as_one_however_they_are_cut(tmp_path, world, data):
    contacts, directed, *_, last, scale = world
    count, by_time, labelled = data.draw(st.tuples(st.integers(1, 4), st.booleans(), st.booleans()))
    parts, stores = [[] for _ in range(count)], []
    for u, v, start, end in contacts:
        part = start * count // (last + 1) if by_time else data.draw(st.integers(0, count - 1))
        parts[part].append((u, v, scale.time(start), scale.time(end)))
    for part, rows in enumerate(parts):
        shown = list(range(len(rows)))
        if is_view := data.draw(st.booleans()):  # of a file with shortcuts that it hides
            rows += [(0, v, scale.time(0), scale.time(last)) for v in VERTICES]
        options = {"directed": directed, "floats": scale.kind == "float"}
        options["optimize"] = "speed" if part % 2 else None
        file = (write_labelled if labelled else write)(tmp_path / f"{part}.tgs", rows, **options)
        graph = tgstore.open(file)
        stores.append(store_of(graph.where({"row": shown}) if is_view else graph))
    check(stores, world, LABELS.__getitem__ if labelled else int)


def test_stores_whose_times_cannot_match_are_not_read(tmp_path, monkeypatch):
    days = [[(n, n + 1, 10 * n, 10 * n + 1), (9, 9, 10 * n, 10 * n + 5)] for n in range(6)]
    stores = [store_of(tgstore.open(write(tmp_path / f"{n}.tgs", days[n]))) for n in range(6)]
    read, true_read = [], search.Search._read
    monkeypatch.setattr(search.Search, "_read", lambda s, p: read.append(p) or true_read(s, p))

    def parts_read(query, *arguments, **options):
        read.clear()
        query(stores, *arguments, paths.Options(**options))
        return read

    assert parts_read(paths.reach, True, 2, start=18, until=45) == [2, 3, 4]
    assert parts_read(paths.reach, False, 4, start=8, until=35) == [3, 2, 1]
    assert parts_read(paths.journey, 1, 3, "arrival", start=8) == [1, 2]
    assert parts_read(paths.reach, True, 1, start=8, max_hops=0) == []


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
    stores = [store_of(tgstore.open(write(tmp_path / f"{n}.tgs", r))) for n, r in enumerate(cut)]
    options = paths.Options(hop_time=hop_time, max_wait=max_wait)
    expected = {0: 0, 1: hop_time, 2: 2 * hop_time}
    expected |= {3: late + hop_time} if leaves == "both" else {}
    expected |= {4: late + 1 + hop_time} if leaves != "neither" else {}
    assert reached(paths.reach(stores, True, 0, options)) == expected
    for goal in (3, 4):
        assert (0 in paths.reach(stores, False, goal, options)[0]) == (goal in expected)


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
    monkeypatch.setattr(drivers, "MOST_CIRCLING", 500)
    for by in ("arrival", "hops"):
        with pytest.raises(ValueError, match="max_wait"):
            graph.journey(0, 4, by, max_wait=1)


@pytest.mark.parametrize("parts", [1, 3])
def test_counting_hops_keeps_a_few_labels_for_each_vertex(tmp_path, monkeypatch, parts):
    size, most, capacities = 200, 90, []
    chain = [(n, n + 1, 0, 10**6) for n in range(size + 60)]
    rows = chain + [(0, n, n, n) for n in range(2, size + 1)]
    files = [write(tmp_path / f"{n}.tgs", rows[n::parts]) for n in range(parts)]
    stores = [store_of(tgstore.open(file)) for file in files]
    grow = tables.Table.grow
    monkeypatch.setattr(
        tables.Table, "grow", lambda t: grow(t) or capacities.append(t._record.capacity)
    )
    options = paths.Options(max_hops=most)
    expected = {n: 0 if n <= most else n - most + 1 for n in range(size + 61)}
    assert reached(paths.reach(stores, True, 0, options)) == expected
    for goal, by, first in ((size, "arrival", size - most + 1), (size + 60, "hops", size)):
        legs = paths.journey(stores, 0, goal, by, options)
        walk = [row for leg in legs for row in rows_of(leg.contacts)]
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
    stores = [store_of(tgstore.open(write(tmp_path / "g.tgs", rows)))]
    options = paths.Options(hop_time=hop_time, max_wait=max_wait)
    found = search.Search(question.ask(stores, True, 0, options), False)
    found.run()
    assert len(found.best()[0]) > 20 and found.frontier.labels.count < 50_000
