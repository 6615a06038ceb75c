"""Load the peers' files for `peers --reuse`. It keeps no time, so the machine may be busy."""

from bench.experiments.peers import GRAPHS
from bench.peers import loading
from bench.report import Report, say
from bench.settings import Settings, chosen


def run(settings: Settings, report: Report) -> None:
    table = []
    for graph in settings.graphs(GRAPHS):
        row: dict = {"graph": graph.name}
        for peer in chosen(settings.peers, loading.ON_DISK):
            say(f"{graph.name}: loading {peer}")
            cost = loading.write(peer, graph.workload, graph.file(f".{peer}"), True, timed=False)
            row[peer] = cost.size / 1e6
        table.append(row)
    report.table("MB", table)
