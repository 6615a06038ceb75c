"""`journeys` against `earliest_arrival`, and how limited waits grow at a hub."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import tgstore
from bench.report import Report
from bench.settings import Settings, build, real_file
from bench.timing import best_of, race, unchecked

SCHOOL, FORUM = "High-School_data_2013.csv.gz", "sx-mathoverflow.txt.gz"
LAYOUTS = {"default": None, "speed": "speed"}
WAYS = "arrival", "hops", "duration"
SOURCES, BOX = 50, 2
MOST_OVER_ARRIVAL = 3
HUB_VISITS, MOST_GROWTH = 10_000, 20


def run(settings: Settings, report: Report) -> None:
    most = max(settings.sizes, default=None)
    _hubs(settings, report, most or HUB_VISITS)
    start, *ends = np.loadtxt(real_file(SCHOOL), np.int64, usecols=range(3), max_rows=most).T
    forum = np.loadtxt(real_file(FORUM), np.int64, max_rows=most).T
    contacts = {SCHOOL: (*ends, start, start + 20), FORUM: tuple(forum)}
    each, every = [], []
    for name, columns in contacts.items():
        for layout, optimize in LAYOUTS.items():
            file = settings.file("journeys.tgs")
            build(columns, file, optimize=optimize, directed=name != SCHOOL)
            with tgstore.open(file) as graph:
                each.append(_one_source(settings, report, f"{name}, {layout}", graph))
                if name == SCHOOL:
                    every.append({"layout": layout} | _every_source(graph))
    report.table("journeys from one source, over the time of earliest_arrival", each)
    report.table(f"{SCHOOL}: seconds for the journeys from every vertex", every)


def _one_source(settings: Settings, report: Report, name: str, graph: tgstore.Graph) -> dict:
    sources = np.random.default_rng(settings.seed).choice(graph.contacts().source, SOURCES).tolist()
    calls = {"earliest": graph.earliest_arrival} | {
        by: partial(graph.journeys, by=by) for by in WAYS
    }
    vertices, *answers = (call(sources[0])[0] for call in calls.values())
    if not all(np.array_equal(vertices, others) for others in answers):
        report.wrong_answer(f"{name}: journeys and earliest_arrival reach different vertices")
    probes = [(source,) for source in sources]
    timings = race(calls, probes, settings.box or BOX, settings.rounds, unchecked)
    ratios = {by: timings[by].over(timings["earliest"]) for by in WAYS}
    verdict = report.at_most(f"{name}, by arrival", ratios["arrival"], MOST_OVER_ARRIVAL)
    milliseconds = 1e3 * timings["earliest"].mean()
    return {"store": name, "earliest_arrival, ms": milliseconds, **ratios, "target": verdict}


def _every_source(graph: tgstore.Graph) -> dict:
    def ask_all(by: str) -> None:
        for source in graph.vertices().tolist():
            graph.journeys(source, by)

    return {"vertices": graph.num_vertices} | best_of({by: partial(ask_all, by) for by in WAYS}, 1)


def _hub(visits: int) -> Iterator[tuple[str, np.ndarray]]:
    """Vertex 0 reaches vertex 1 again and again, and as many contacts leave that."""
    times, leaves, one = 10 * np.arange(visits), 2 + np.arange(visits), np.ones(visits, np.int64)
    for name, start, end in (("lasting", 0 * one, 10 * visits * one), ("events", times, times + 1)):
        yield name, np.hstack([[0 * one, one, times, times + 1], [one, leaves, start, end]])


def _hubs(settings: Settings, report: Report, visits: int) -> None:
    table = []
    for (shape, small), (_, large) in zip(_hub(visits), _hub(10 * visits), strict=True):
        for query in ("earliest_arrival", "latest_departure"):
            calls = {}
            for size, (source, target, start, end) in (("small", small), ("large", large)):
                file, is_forwards = settings.file(f"hub-{size}.tgs"), query == "earliest_arrival"
                mirrored = target, source, 1 - end, 1 - start
                build((source, target, start, end) if is_forwards else mirrored, file)
                calls[size] = partial(getattr(tgstore.open(file), query), 0, max_wait=1)
            seconds = best_of(calls, settings.rounds + 1)
            growth = seconds["large"] / seconds["small"]
            verdict = report.at_most(f"hub, {shape}, {query}", growth, MOST_GROWTH)
            row = {"contacts out": shape, "query": query, "ms": 1e3 * seconds["small"]}
            table.append(row | {"ten times the size": growth, "target": verdict})
    report.table(f"max_wait at a hub that is reached {visits:,} times", table)
