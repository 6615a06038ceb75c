"""Earliest arrival from one source, beside Raphtory and Reticula, on two SNAP files."""

import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.peers.reachability import SYSTEMS, Reticula, Store
from bench.queries import rows
from bench.report import Report
from bench.settings import ROOT, Settings, build, chosen, real_file
from bench.timing import best_of, process_seconds, race, unchecked

AGREEMENT_FILE, SPEED_FILE = "CollegeMsg.txt.gz", "sx-mathoverflow.txt.gz"
SOURCES, CHECKED = 50, 5
MAX_WAITS = (600, 3600, 6 * 3600, 86_400)  # seconds
FAST = "tgstore, speed"
BOX = 3
PROCESS_ROUNDS = 3


def run(settings: Settings, report: Report) -> None:
    for name in (AGREEMENT_FILE, SPEED_FILE):
        most = max(settings.sizes, default=None)
        events = np.loadtxt(real_file(name), np.int64, max_rows=most, ndmin=2)
        files = _files(settings, name.split(".")[0], events)
        picks = np.random.default_rng(settings.seed).integers(0, len(events), SOURCES)
        queries = rows(events[picks, 0], events[picks, 2])
        table = []
        for peer in chosen(settings.peers, ["raphtory", "reticula"]):
            try:
                table.append(_loaded(settings, report, name, peer, files, queries))
            except (ImportError, SyntaxError) as error:
                report.note(f"Left out {peer}: {error}. Install the `bench` extra.")
        report.table(f"{name}, {len(events):,} events: ms a source, graphs loaded", table)
        if name == AGREEMENT_FILE and any(row["peer"] == "reticula" for row in table):
            _limited_waits(report, name, files, queries)
        if name == SPEED_FILE:
            systems = ["tgstore", *(row["peer"] for row in table)]
            _from_start(settings, report, name, {key: files[key] for key in systems}, queries[0])


def _files(settings: Settings, stem: str, events: np.ndarray) -> dict[str, Path]:
    """The events in the form that each system loads."""
    suffixes = {"tgstore": "tgs", FAST: "speed.tgs", "raphtory": "parquet", "reticula": "txt"}
    files = {system: settings.file(f"{stem}.{suffix}") for system, suffix in suffixes.items()}
    build(events, files["tgstore"])
    build(events, files[FAST], optimize="speed")
    pq.write_table(pa.table(list(events.T.copy()), names=list("uvt")), files["raphtory"])
    np.savetxt(files["reticula"], events, "%d")
    return files


def _loaded(
    settings: Settings, report: Report, name: str, peer: str, files: dict, queries: list
) -> dict:
    theirs = SYSTEMS[peer](str(files[peer]))
    ours, fast = (Store(str(files[key]), theirs.hop_time) for key in ("tgstore", FAST))
    checked = queries if (name, peer) == (AGREEMENT_FILE, "reticula") else queries[:CHECKED]
    if (name, peer) == (SPEED_FILE, "raphtory"):
        checked = []  # reading one of its answers into Python takes minutes here
    answers = [[s.arrivals(s.reach(*query)) for s in (ours, fast, theirs)] for query in checked]
    agreed = sum(found == quickly == expected for found, quickly, expected in answers)
    if agreed < len(checked) and peer == "reticula":
        report.wrong_answer(f"{name}: {len(checked) - agreed} out-clusters differ from Reticula's")
    calls = {"tgstore": ours.reach, FAST: fast.reach, peer: theirs.reach}
    timings = race(calls, queries, settings.box or BOX, settings.rounds, unchecked)
    gain = timings[peer].over(timings["tgstore"])
    row = {
        "peer": peer,
        "hop_time": theirs.hop_time,
        "arrivals agree": f"{agreed} of {len(checked)}",
        "reached": round(statistics.fmean(len(ours.reach(*query)[0]) for query in queries)),
        "sources timed": timings[peer].count(timings["tgstore"]),
        "tgstore": 1e3 * timings["tgstore"].mean(*timings.values()),
        FAST: 1e3 * timings[FAST].mean(*timings.values()),
        "the peer": 1e3 * timings[peer].mean(*timings.values()),
        "speed-up": gain,
    }
    if name == SPEED_FILE:
        row["target"] = report.at_least(f"against {peer}", gain, 1)
    return row


def _limited_waits(report: Report, name: str, files: dict, queries: list) -> None:
    theirs, table = Reticula(str(files["reticula"])), []
    stores = [Store(str(files[key]), theirs.hop_time) for key in ("tgstore", FAST)]
    for max_wait in MAX_WAITS:
        expected = [theirs.arrivals_within(*query, max_wait) for query in queries]
        agreed = sum(
            all(store.arrivals(store.reach(*query, max_wait)) == arrivals for store in stores)
            for query, arrivals in zip(queries, expected, strict=True)
        )
        if agreed < len(queries):
            report.wrong_answer(f"{name}: with max_wait={max_wait}, some differ from Reticula's")
        reached = round(statistics.fmean(map(len, expected)))
        table.append(
            {
                "max_wait": max_wait,
                "arrivals agree": f"{agreed} of {len(queries)}",
                "reached": reached,
            }
        )
    report.table(f"{name}: limited waiting beside Reticula, in both layouts", table)


def _from_start(settings: Settings, report: Report, name: str, files: dict, query: tuple) -> None:
    command = [sys.executable, "-m", "bench.peers.reachability"]
    # Raphtory draws progress bars on stderr.
    start = partial(process_seconds, cwd=ROOT, stderr=subprocess.DEVNULL)
    calls = {key: partial(start, [*command, key, file, *query]) for key, file in files.items()}
    seconds = best_of(calls, min(settings.rounds, PROCESS_ROUNDS))
    table = [
        {"system": key, "loads": files[key].suffix, "s": s, "over tgstore": s / seconds["tgstore"]}
        for key, s in seconds.items()
    ]
    report.table(f"{name}: from process start to the first answer", table)
