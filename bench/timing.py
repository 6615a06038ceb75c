"""Time rivals on one list of queries, within a time box and in interleaved rounds."""

import gc
import hashlib
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

# A slow rival may overrun its box by this factor to answer a few queries and not just one.
PATIENCE = 3
FEWEST_QUERIES = 3


def fingerprint(answer: Any) -> tuple[int, bytes]:
    """The length and hash of a truth value or a list of vertices or edges, in any order."""
    if isinstance(answer, bool | np.bool_):
        return 1, bytes([bool(answer)])
    if isinstance(answer, dict):
        answer = np.column_stack(list(answer.values()))
    values = np.asarray(answer, np.int64)
    if values.ndim == 2:
        values = (values[:, 0] << 32) + values[:, -1]
    return len(values), hashlib.sha1(np.sort(values).tobytes()).digest()


@dataclass
class Timing:
    """One rival's answers to the first queries, and their seconds in each round."""

    answers: list[Any] = field(default_factory=list)
    rounds: list[list[float]] = field(default_factory=list)

    @property
    def count(self) -> int:
        return len(self.answers)

    def mean(self, count: int | None = None) -> float:
        """Seconds a query, over the first `count`, in the best round."""
        count = count or self.count
        return min(sum(seconds[:count]) for seconds in self.rounds) / count

    def over(self, other: "Timing") -> float:
        """This time divided by the other's, on the queries that both ran."""
        shared = min(self.count, other.count)
        return self.mean(shared) / other.mean(shared)

    def differences(self, other: "Timing") -> int:
        return sum(a != b for a, b in zip(self.answers, other.answers, strict=False))


def _first_round(
    call: Callable, queries: Sequence[tuple], box: float, share: float, digest: Callable
) -> Timing:
    """Answer as many queries as fit in `share` seconds."""
    timing, spent = Timing(rounds=[[]]), 0.0
    for query in queries:
        began = perf_counter()
        answer = call(*query)
        seconds = perf_counter() - began
        timing.rounds[0].append(seconds)
        timing.answers.append(digest(answer))
        spent += seconds
        if spent > (share if timing.count >= FEWEST_QUERIES else PATIENCE * box):
            break
    return timing


def _round(call: Callable, queries: Sequence[tuple]) -> list[float]:
    clock = [perf_counter()]
    for query in queries:
        call(*query)
        clock.append(perf_counter())
    return np.diff(clock).tolist()


def race(
    rivals: Mapping[str, Callable],
    queries: Sequence[tuple],
    box: float,
    rounds: int,
    digest: Callable = fingerprint,
) -> dict[str, Timing]:
    """Give each rival about `box` seconds. Compiled rivals must have been called once before."""
    gc.disable()
    try:
        timings = {
            name: _first_round(call, queries, box, box / rounds, digest)
            for name, call in rivals.items()
        }
        for _ in range(rounds - 1):
            for name, timing in timings.items():
                if sum(map(sum, timing.rounds)) < PATIENCE * box:
                    timing.rounds.append(_round(rivals[name], queries[: timing.count]))
    finally:
        gc.enable()
    return timings


def process_seconds(command: Sequence[Any], **options: Any) -> float:
    """The wall time of a whole process, which must succeed."""
    began = perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, **options)
    return perf_counter() - began


def best_of(calls: Mapping[Any, Callable[[], Any]], rounds: int) -> dict[Any, float]:
    """The least seconds that each call took in interleaved rounds."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds):
        for name, call in calls.items():
            best[name] = min(best[name], _round(call, [()])[0])
    return best
