"""Temporal neighbour sampling beside a loop of `searchsorted`, and a hub's cost."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bench import layouts
from bench.layouts import JUDGED
from bench.peers.sampler import LoopSampler
from bench.report import Report, short
from bench.settings import SIZE, Settings, chosen
from bench.shapes import Columns
from bench.timing import race, unchecked
from bench.workloads import Workload

BATCH, K, BATCHES_A_ROUND = 1000, 20, 8
DIRECTIONS, STRATEGIES = ("in", "out", "both"), ("recent", "uniform")
FANOUTS = [10, 10]
BOX = 0.2
LOOP_TARGET = 8
# Cost must not grow with history; a factor of 2 allows for a binary search and for cache misses.
HUB_TARGET = 2
HUB_LIFETIME = 10**8


def run(settings: Settings, report: Report) -> None:
    options = layouts.options_of(settings.layouts)
    directions = chosen(settings.queries, DIRECTIONS)
    for graph in settings.graphs(["comm", "ba", "wiki"]) if directions else ():
        # The loop knows no labels, so neither side gets them.
        columns = graph.workload.columns
        with layouts.stores(settings, Workload(columns), options) as stores:
            table = [
                row
                for direction in directions
                for row in _against_loop(settings, report, graph.name, columns, stores, direction)
            ]
        report.table(f"{graph.name}: ms a batch of {BATCH}, on one thread", table)
    if chosen(settings.queries, ["hubs"]):
        columns, histories = _hubs(min(max(settings.sizes or [SIZE]), 1_000_000), settings.seed)
        with layouts.stores(settings, Workload(columns), options) as stores:
            table = [
                row
                for layout, store in stores.items()
                for row in _hub_costs(settings, report, layout, store.graph, histories)
            ]
        report.table(f'A hub by its contacts: ms a batch of {BATCH}, k={K}, direction="in"', table)


def _sample(graph: Any, direction: str, strategy: str, vertices: Any, before: Any) -> Any:
    return graph.sample_neighbors(vertices, before, K, strategy, direction, seed=0, threads=1)


def _sample_hops(graph: Any, direction: str, strategy: str, vertices: Any, before: Any) -> Any:
    options = {"strategy": strategy, "direction": direction, "seed": 0, "threads": 1}
    return graph.sample_hops(vertices, before, FANOUTS, **options)


def _settled(strategy: str, answer: Any) -> bytes:
    """What neither ties nor chance can change: the first hop's counts and most recent times."""
    sample = answer[0] if isinstance(answer, list) else answer
    filled = np.arange(sample.times.shape[1]) < sample.counts[:, None]
    return filled.tobytes() + (sample.times[filled].tobytes() if strategy == "recent" else b"")


def _against_loop(
    settings: Settings, report: Report, name: str, columns: Columns, stores: dict, direction: str
) -> list[dict]:
    loop, table = LoopSampler(columns, direction), []
    rng = np.random.default_rng([settings.seed, DIRECTIONS.index(direction)])
    forms = {
        f"k={K}": (_sample, partial(loop.sample, k=K)),
        f"hops of {FANOUTS}": (_sample_hops, partial(loop.sample_hops, fanouts=FANOUTS)),
    }
    for (form, (ours, theirs)), strategy in product(forms.items(), STRATEGIES):
        shape = 2, BATCHES_A_ROUND * settings.rounds + 1, BATCH
        own, other = rng.integers(0, len(columns.start), shape)
        other[:, ::2] = own[:, ::2]
        from_target = {"in": True, "out": False, "both": own % 2 == 0}[direction]
        vertices = np.where(from_target, columns.target[own], columns.source[own])
        warm_up, *batches = zip(vertices, columns.start[other], strict=True)
        calls = {key: partial(ours, s.graph, direction, strategy) for key, s in stores.items()}
        calls["loop"] = partial(theirs, strategy=strategy)
        for call in calls.values():
            call(*warm_up)
        digest = partial(_settled, strategy)
        timings = race(calls, batches, settings.box or BOX, settings.rounds, digest)
        cell = f"{name}, {direction}, {form}, {strategy}"
        row: dict = {"direction": direction, "sample": form, "strategy": strategy}
        row |= {rival: 1e3 * timing.mean() for rival, timing in timings.items()}
        for layout in stores:
            if timings[layout].differences(timings["loop"]):
                report.wrong_answer(f"{cell}: {layout} and the loop differ")
            row[f"{layout} ×"] = timings["loop"].over(timings[layout])
        if JUDGED in stores:
            row["target"] = report.at_least(cell, row[f"{JUDGED} ×"], LOOP_TARGET)
        table.append(row)
    return table


def _hubs(longest: int, seed: int) -> tuple[Columns, list[int]]:
    """A graph in which vertex i is the target of histories[i] contacts."""
    histories = [1000]
    while histories[-1] * 10 <= longest:
        histories.append(histories[-1] * 10)
    rng = np.random.default_rng(seed)
    target = np.repeat(np.arange(len(histories)), histories)
    source, start, length = (rng.integers(1, n, len(target)) for n in (10**5, HUB_LIFETIME, 1000))
    return Columns(source, target, start, start + length), histories


def _hub_costs(
    settings: Settings, report: Report, layout: str, graph: Any, histories: list[int]
) -> list[dict]:
    rng, table = np.random.default_rng(settings.seed), []
    for strategy in STRATEGIES:
        shape = BATCHES_A_ROUND * settings.rounds + 1, BATCH
        warm_up, *batches = zip(rng.integers(HUB_LIFETIME // 2, HUB_LIFETIME, shape), strict=True)
        calls = {
            short(history): partial(_sample, graph, "in", strategy, np.full(BATCH, hub))
            for hub, history in enumerate(histories)
        }
        calls[short(histories[0])](*warm_up)
        timings = race(calls, batches, settings.box or BOX, settings.rounds, unchecked)
        growth = timings[short(histories[-1])].over(timings[short(histories[0])])
        row = {"layout": layout, "strategy": strategy}
        row |= {key: 1e3 * each.mean() for key, each in timings.items()}
        verdict = report.at_most(f"a hub's growth, {layout}, {strategy}", growth, HUB_TARGET)
        table.append(row | {"longest / shortest": growth, "target": verdict})
    return table
