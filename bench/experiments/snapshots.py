"""Whether a snapshot's cost follows its result, or the history before it."""

from functools import partial

import tgstore
from bench.report import Report, say, short
from bench.settings import Settings, build
from bench.shapes import label
from bench.timing import best_of

INSTANTS = 10
# On comm, the number of active contacts levels off after this many instants.
RAMP = 20
TARGET = 2


def _edges(graph: tgstore.Graph, instants: range) -> int:
    return sum(len(graph.snapshot(at=instant)) for instant in instants)


def run(settings: Settings, report: Report) -> None:
    path, table = settings.file("snapshots.tgs"), []
    for shape in settings.generated(["comm"]):
        for size in settings.sizes or [5_000_000, 50_000_000]:
            name = f"{label(shape)}, {short(size)}"
            say(f"{name}: building")
            build(settings.chunks(shape, size), path, memory=settings.memory or "8GB")
            with tgstore.open(path) as graph:
                graph.preload()
                first, last = map(int, graph.lifetime)
                margin = max((last - first) // 50, RAMP)
                starts = {"early": first + margin, "late": last - margin - INSTANTS}
                calls = {
                    when: partial(_edges, graph, range(start, start + INSTANTS))
                    for when, start in starts.items()
                }
                edges = {when: call() for when, call in calls.items()}
                seconds = best_of(calls, settings.rounds)
            path.unlink()
            row: dict = {"graph": name}
            for when in calls:
                row[f"{when} edges"] = edges[when] // INSTANTS
                row[f"{when} ms"] = 1e3 * seconds[when] / INSTANTS
            ratio = seconds["late"] / seconds["early"] * edges["early"] / max(edges["late"], 1)
            row["late / early, for each edge"] = ratio
            if shape == "comm":
                row["target"] = report.at_most(name, ratio, TARGET)
            table.append(row)
    report.table("Snapshots at 2% and at 98% of the lifetime", table)
