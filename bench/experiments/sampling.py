"""Temporal neighbour sampling beside a loop of `searchsorted`, and a hub's cost."""

from functools import partial
from typing import Any

import numpy as np

import tgstore
from bench.peers.sampler import LoopSampler
from bench.report import Report, short
from bench.settings import Settings, build, chosen
from bench.shapes import Columns, label
from bench.timing import race

BATCH, K, BATCHES = 1000, 20, 10
STRATEGIES = ("recent", "uniform")
BOX = 0.3
# Cost must not grow with history; a factor of 2 allows for a binary search and for cache misses.
HUB_TARGET = 2
HUB_LIFETIME = 10**8


def run(settings: Settings, report: Report) -> None:
    sizes = settings.sizes or [5_000_000]
    directions = chosen(settings.queries, ["in", "out", "both"])
    path = settings.file("sampling.tgs")
    for size in sizes:
        for shape in settings.shapes or ["comm", "ba", "wiki"]:
            name, columns = f"{label(shape)}, {short(size)}", settings.contacts(shape, size)
            build(columns, path)
            with tgstore.open(path) as graph:
                table = [
                    row
                    for direction in directions
                    for row in _against_loop(settings, report, name, columns, graph, direction)
                ]
            report.table(f"{name}: ms a batch of {BATCH}, k={K}", table)
    columns, histories = _hubs(min(max(sizes), 1_000_000), settings.seed)
    build(columns, path)
    with tgstore.open(path) as graph:
        _hub_costs(settings, report, graph, histories)
    path.unlink()


def _sample(
    graph: Any,
    direction: str,
    strategy: str,
    vertices: Any,
    before: Any,
    threads: int | None = None,
) -> Any:
    return graph.sample_neighbors(vertices, before, K, strategy, direction, seed=0, threads=threads)


def _settled(strategy: str, sample: Any) -> bytes:
    """What neither ties nor chance can change: the counts, and the most recent times."""
    filled = np.arange(K) < sample.counts[:, None]
    return filled.tobytes() + (sample.times[filled].tobytes() if strategy == "recent" else b"")


def _against_loop(
    settings: Settings, report: Report, name: str, columns: Columns, graph: Any, direction: str
) -> list[dict]:
    loop, table = LoopSampler(columns, direction), []
    picks = np.random.default_rng(settings.seed).integers(0, len(columns.start), (BATCHES, BATCH))
    from_target = {"in": True, "out": False, "both": picks % 2 == 0}[direction]
    vertices = np.where(from_target, columns.target[picks], columns.source[picks])
    batches = list(zip(vertices, columns.start[picks], strict=True))
    for strategy in STRATEGIES:
        calls = {
            "tgstore": partial(_sample, graph, direction, strategy),
            "one thread": partial(_sample, graph, direction, strategy, threads=1),
            "loop": partial(loop.sample, k=K, strategy=strategy),
        }
        calls["tgstore"](*batches[0])
        digest = partial(_settled, strategy)
        timings = race(calls, batches, settings.box or BOX, settings.rounds, digest)
        ours, alone, theirs = timings.values()
        cell = f"{name}, {direction}, {strategy}"
        if ours.differences(theirs):
            report.wrong_answer(f"{cell}: tgstore and the loop differ")
        shared = min(timing.count for timing in timings.values())
        row: dict = {"direction": direction, "strategy": strategy}
        row |= {rival: 1e3 * timing.mean(shared) for rival, timing in timings.items()}
        row |= {"speed-up": theirs.over(ours), "on one thread": theirs.over(alone)}
        if direction == "in":
            row["target"] = report.at_least(cell, theirs.over(ours), 1)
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


def _hub_costs(settings: Settings, report: Report, graph: Any, histories: list[int]) -> None:
    rng = np.random.default_rng(settings.seed)
    batches = [(row,) for row in rng.integers(HUB_LIFETIME // 2, HUB_LIFETIME, (BATCHES, BATCH))]
    table = []
    for strategy in STRATEGIES:
        calls = {
            short(history): partial(_sample, graph, "in", strategy, np.full(BATCH, hub))
            for hub, history in enumerate(histories)
        }
        calls[short(histories[0])](*batches[0])
        timings = race(calls, batches, settings.box or BOX, settings.rounds, lambda _: None)
        growth = timings[short(histories[-1])].over(timings[short(histories[0])])
        row = {"strategy": strategy} | {key: 1e3 * each.mean() for key, each in timings.items()}
        verdict = report.at_most(f"a hub's growth, {strategy}", growth, HUB_TARGET)
        table.append(row | {"longest / shortest": growth, "target": verdict})
    report.table(f'A hub by its contacts: ms a batch of {BATCH}, k={K}, direction="in"', table)
