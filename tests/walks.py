"""Paths by a brute force that tries every tick, and small worlds to hold the searches to it."""

from itertools import pairwise
from random import Random

import numpy as np
import pyarrow as pa
from hypothesis import strategies as st
from oracle import rows_of

import tgstore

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


def fastest_by_ticks(contacts, origins, until, rules):
    """For each vertex, the least duration and then the earliest arrival, over every departure."""
    found, first = {}, min(start for _, start in origins)
    for departure in range(first, until + 1):
        times = {v: departure for v, start in origins if start <= departure}
        changed = True
        while changed:
            changed = False
            for contact in contacts:
                arrival = arrival_over(contact, times.get(contact[0], ENDLESS), rules)
                if arrival <= until and arrival < times.get(contact[1], ENDLESS):
                    times[contact[1]], changed = arrival, True
        for vertex, arrival in times.items():
            found[vertex] = min(found.get(vertex, (ENDLESS,)), (arrival - departure, arrival))
    return found


def arrival_over(contact, time, rules):
    hops = hops_from([contact], contact[0], max(time, contact[2]), rules)
    return min((arrival for _, arrival in hops), default=ENDLESS)


def fastest_along(walk, origins, until, rules):
    assert all(leg[1] == following[0] for leg, following in pairwise(walk))
    ways = []
    for departure in range(min(t for v, t in origins if v == walk[0][0]), until + 1):
        time = departure
        for contact in walk:
            time = arrival_over(contact, time, rules)
        ways += [(time - departure, time)] * (time <= until)
    return min(ways)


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
        "max_hops": draw(st.sampled_from([None, None, None, 0, 1, 2, 4, 15, 30, 60, 1000])),
        "stop_at": draw(st.just([]) | st.lists(st.sampled_from(VERTICES), max_size=2)),
    }
    others = st.lists(st.tuples(st.sampled_from(VERTICES), tick), max_size=2)
    origins = [(0, 0), *draw(st.just([]) | others)]
    targets = [(4, last), *draw(st.just([]) | others)]
    scale = Scale(*draw(st.sampled_from(SCALES)))
    return contacts, draw(st.booleans()), rules, origins, targets, last, scale


@st.composite
def hubs(draw):
    """Vertex 1 is reached again and again, and contacts that last lead on from it."""
    contacts, directed, rules, origins, targets, last, scale = draw(worlds())
    tick, vertex = st.integers(0, last), st.sampled_from(VERTICES[1:-1])
    visits = [(0, 1, t, t) for t in draw(st.lists(tick, min_size=3, max_size=12))]
    exits = [(draw(vertex), 4, t, t) for t in draw(st.lists(tick, max_size=6))]
    lasting = [(1, 2, 0, last), (draw(vertex), 3, last // 5, last), (1, 3, last // 3, last - 2)]
    contacts = visits + exits + lasting + contacts[: draw(st.integers(0, 4))]
    if draw(st.booleans()):  # the same for a search backwards
        other = [4, 1, 2, 3, 0]
        contacts = [
            (other[v], other[u], last - min(e, last), last - s) for u, v, s, e in contacts if s <= e
        ]
    rules |= {"max_wait": draw(st.integers(0, 2)), "mode": "contact"}
    return contacts, directed, rules, origins, targets, last, scale


@st.composite
def busy_worlds(draw):
    """Free waits, and many ways of different speeds."""
    _, directed, rules, origins, targets, _, scale = draw(worlds())
    rng, last, contacts = draw(st.integers().map(Random)), 40, []
    lengths = rng.choice([[0], [0, 1, 3], [2, 5, 9], [0, 1, 4, 12, 30, ENDLESS]])
    for _ in range(rng.randrange(1, 45)):
        source, start = rng.randrange(6), rng.randrange(last)
        target = (source + rng.choice([1, 1, 1, 2, 0, 5])) % 6
        contacts.append((source, target, start, min(start + rng.choice(lengths), ENDLESS)))
    origins, targets = ([(v, min(t, last)) for v, t in ends] for ends in (origins, targets))
    rules |= {"max_wait": None, "max_hops": None}
    return contacts, directed, rules, origins, targets, last, scale


def dataset(folder, parts, floats=False, labels=None, **options):
    """Of lists of rows. Every other part has timelines."""
    kind, never = (pa.float64(), np.inf) if floats else (pa.int64(), tgstore.FOREVER)
    for number, rows in enumerate(filter(None, parts)):
        source, target, start, end = zip(*rows, strict=True)
        if labels:
            source, target = ([labels[v] for v in column] for column in (source, target))
        times = pa.array(start, kind), pa.array([None if e == never else e for e in end], kind)
        table = pa.table([source, target, *times], ["source", "target", "start", "end"])
        optimize = "speed" if number % 2 else None
        tgstore.append(table, folder, row_numbers=True, optimize=optimize, **options)
    return tgstore.open(folder)


def check(graph, world, name=lambda vertex: vertex):
    """Hold the queries to the brute force, and return the journeys."""
    contacts, directed, rules, origins, targets, last, scale = world
    contacts = contacts + ([] if directed else [(v, u, s, e) for u, v, s, e in contacts])
    number = {name(vertex): vertex for vertex in VERTICES}
    options = rules | {
        "hop_time": scale.length(rules["hop_time"]),
        "max_wait": scale.length(rules["max_wait"]),
        "stop_at": [name(vertex) for vertex in rules["stop_at"]],
    }

    def reached(answer):
        vertices, times = (column.tolist() for column in answer)
        assert vertices == sorted(set(vertices))
        return {number[v]: scale.tick(t) for v, t in zip(vertices, times, strict=True)}

    back = options | {"start": scale.time(0), "until": [scale.time(t) for _, t in targets]}
    expected = latest_departures(contacts, targets, 0, rules)
    assert reached(graph.latest_departure([name(v) for v, _ in targets], **back)) == expected

    sources = [name(v) for v, _ in origins]
    options |= {"start": [scale.time(t) for _, t in origins], "until": scale.time(last)}
    rounds, journeys = arrivals_by_hops(contacts, origins, last, rules), []
    assert reached(graph.earliest_arrival(sources, **options)) == rounds[-1]
    fastest = None
    if rules["max_hops"] is rules["max_wait"] is None:
        fastest = fastest_by_ticks(contacts, origins, last, rules)

    def check_journey(legs, goal, by):
        rows = rows_of(legs)
        walk = [(number[u], number[v], scale.tick(s), scale.tick(e)) for u, v, s, e in rows]
        assert set(walk) <= set(contacts) and (not walk or walk[-1][1] == goal)
        fewest = next(hops for hops, best in enumerate(rounds) if goal in best)
        if by == "duration":
            own = fastest_along(walk, origins, last, rules) if walk else (0, rounds[0][goal])
            assert own == fastest[goal]
        else:
            arrival = arrival_along(walk, origins, last, rules) if walk else rounds[0][goal]
            assert arrival == rounds[-1 if by == "arrival" else fewest][goal]
        assert by != "hops" or len(walk) == fewest
        assert rules["max_hops"] is None or len(walk) <= rules["max_hops"]
        journeys.append((walk, legs["row"].tolist()))

    for by in ("arrival", "hops", *(["duration"] if fastest else [])):
        for goal in VERTICES:
            legs = graph.journey(sources, name(goal), by, **options)
            assert (legs is None) == (goal not in rounds[-1])
            if legs is not None:
                check_journey(legs, goal, by)
        vertices, offsets, legs = graph.journeys(sources, by, **options)
        assert vertices.tolist() == sorted(map(name, rounds[-1]))
        assert (offsets[0], offsets[-1]) == (0, len(legs))
        for vertex, first, stop in zip(vertices, offsets[:-1], offsets[1:], strict=True):
            check_journey(legs[first:stop], number[vertex], by)
    return journeys
