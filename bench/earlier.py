"""Whether the default layout has become slower since an earlier run of `peers`.

Speed-ups are compared rather than times, so that the peers absorb a change in the machine.
"""

import json
import statistics
from pathlib import Path

from bench.report import Report
from bench.settings import CannotRun

COLUMN = "default ×"
# (graph, query) -> the default layout's speed-up
Leads = dict[tuple[str, str], float]


def _leads(tables: list[dict]) -> Leads:
    return {
        (table["title"].partition(":")[0], row["query"]): row[COLUMN]
        for table in tables
        for row in table["rows"]
        if COLUMN in row
    }


def read(path: Path) -> Leads:
    try:
        return _leads(json.loads(path.read_text(encoding="utf-8"))["tables"])
    except (OSError, ValueError, KeyError) as error:
        raise CannotRun(f"--before needs the peers.json of an earlier run: {error}") from error


def compare(before: Leads, report: Report) -> None:
    gains: dict[str, dict[str, float]] = {}
    for (graph, query), lead in _leads(report.tables).items():
        if (graph, query) in before:
            gains.setdefault(graph, {})[query] = lead / before[graph, query]
    if not gains:
        report.note("The earlier run shares no speed-up of the default layout with this one.")
    table = []
    for graph, each in gains.items():
        mean, worst = statistics.geometric_mean(each.values()), min(each, key=each.__getitem__)
        row = {"graph": graph, "geometric mean": mean, "least": each[worst], "in": worst}
        table.append(row | {"target": report.at_least(f"{graph}, default no slower", mean, 1)})
    report.table("The default layout's speed over that in the earlier run", table)
