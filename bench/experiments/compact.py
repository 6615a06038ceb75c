"""Each layout's size against the smallest codec of the paper, and its Ψ against the fastest."""

from functools import partial

import numpy as np

from bench import layouts
from bench.layouts import Built
from bench.report import Report, say
from bench.settings import Settings, chosen
from bench.timing import Timing, in_order, race
from bench.workloads import REAL_FILES
from tgstore.graph import store_of
from tgstore.query.decoding import psi_at

SMALL, FAST = "huff-rle-opt", "vbyte-rle"
JUDGED = "size"
SIZE_TARGET, ACCESS_TARGET = 1.05, 1
BATCH, BATCHES_A_TERM = 4096, 10
BOX = 0.3


def run(settings: Settings, report: Report) -> None:
    options = layouts.options_of(settings.layouts or [JUDGED])
    options |= {codec: {"codec": codec} for codec in (SMALL, FAST)}
    for graph in settings.graphs(["comm", "ba", "wiki", *REAL_FILES]):
        say(f"{graph.name}: building")
        with layouts.stores(settings, graph.workload, options) as stores:
            timings = _random_access(settings, stores) if chosen(settings.queries, ["psi"]) else {}
        table = []
        for name, store in stores.items():
            share = store.size / stores[SMALL].size
            row = {
                "store": name,
                "bits a contact": 8 * store.size / len(graph.workload.columns.end),
            }
            row[f"size / {SMALL}'s"] = share
            if name == JUDGED:
                row["size target"] = report.at_most(f"{graph.name}, size", share, SIZE_TARGET)
            if timings:
                if timings[name].differences(timings[FAST]):
                    report.wrong_answer(f"{graph.name}: Ψ differs between {name} and {FAST}")
                row["Ψ at random, ns"] = 1e9 * timings[name].mean() / BATCH
                row[f"speed-up on {FAST}"] = gain = timings[FAST].over(timings[name])
                if name == JUDGED:
                    row["Ψ target"] = report.at_least(f"{graph.name}, Ψ", gain, ACCESS_TARGET)
            table.append(row)
        report.table(graph.name, table)


def _random_access(settings: Settings, stores: dict[str, Built]) -> dict[str, Timing]:
    graph, rng = stores[FAST].graph, np.random.default_rng(settings.seed)
    terms = [*range(store_of(graph).properties.terms)] * BATCHES_A_TERM * settings.rounds
    warm_up, *probes = [(term, rng.integers(0, graph.num_contacts, BATCH)) for term in [0, *terms]]
    calls = {name: partial(psi_at, store_of(store.graph)) for name, store in stores.items()}
    for call in calls.values():
        call(*warm_up)
    return race(calls, probes, settings.box or BOX, settings.rounds, in_order)
