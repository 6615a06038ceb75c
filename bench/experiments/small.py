"""Small questions against the cheapest of them, with labels and datetimes."""

from collections.abc import Callable

import tgstore
from bench import layouts, queries
from bench.layouts import JUDGED
from bench.report import Report
from bench.settings import Settings
from bench.timing import race, unchecked

PROBES, BOX, TARGET = 20_000, 0.5, 2.5


def _calls(g: tgstore.Graph) -> dict[str, Callable]:
    return {
        "out_neighbors(u, at=t)": lambda u, t: g.out_neighbors(u, at=t),
        "degree(u, at=t)": lambda u, t: g.degree(u, at=t),
        "neighbors(u, at=t)": lambda u, t: g.neighbors(u, at=t),
        "out_neighbors(u, during=(t, None))": lambda u, t: g.out_neighbors(u, during=(t, None)),
    }


def run(settings: Settings, report: Report) -> None:
    for subject in settings.graphs(["ba-labelled"]):
        probes, rows = queries.draw(subject.workload, settings.seed, PROBES)["out"], []
        options = layouts.options_of(settings.layouts or [JUDGED])
        with layouts.stores(settings, subject.workload, options) as stores:
            for layout, store in stores.items():
                calls = _calls(store.graph)
                race(calls, probes, 0.1 * BOX, 1, unchecked)
                timings = race(calls, probes, settings.box or BOX, settings.rounds, unchecked)
                cheapest = next(iter(timings.values()))
                for call, timing in timings.items():
                    row = {"layout": layout, "call": call, "µs": 1e6 * timing.mean()}
                    row["×"] = timing.over(cheapest)
                    if layout == JUDGED and timing is not cheapest:
                        row["target"] = report.at_most(f"{subject.name}, {call}", row["×"], TARGET)
                    rows.append(row)
        report.table(f"{subject.name}: small questions", rows)
