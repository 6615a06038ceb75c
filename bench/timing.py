"""Time rivals on the same probes, within a time box and in interleaved rounds."""

import gc
import hashlib
import statistics
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from time import perf_counter
from typing import Any

import numpy as np

# A slow rival runs no further round once it has overrun its box by this factor.
PATIENCE = 3
# An even number, so that each plan is as often before another as after it.
TRIAL_ROUNDS = 4
_MIXER = 0x5851F42D4C957F2D


def _numbers(column: Any) -> np.ndarray:
    if isinstance(column[0], str):
        return np.fromiter(map(hash, column), np.int64, len(column))
    if isinstance(column[0], datetime | np.datetime64):
        return np.asarray(column, "datetime64[s]").view(np.int64)
    return np.asarray(column, np.int64)


def fingerprint(answer: Any) -> tuple[int, bytes]:
    """The length and hash of a truth value, or of vertices, edges or one source's contacts.

    Neither their order nor their container matters. It holds within one process.
    """
    if isinstance(answer, bool | np.bool_):
        return int(answer), b"truth"
    if isinstance(answer, dict):
        columns = list(answer.values())
    elif isinstance(answer, np.ndarray):
        columns = list(answer.T) if answer.ndim == 2 else [answer]
    elif hasattr(answer, "target"):
        columns = [answer.target, answer.start, answer.end]
    elif answer and isinstance(answer[0], tuple):
        columns = [[row[place] for row in answer] for place in range(len(answer[0]))]
    else:
        columns = [answer]
    if not len(columns[0]):
        return 0, b""
    codes = _numbers(columns[0])
    for column in columns[1:]:
        codes = codes * _MIXER + _numbers(column)
    return len(codes), hashlib.sha1(np.sort(codes).tobytes()).digest()


def in_order(values: np.ndarray) -> tuple[int, bytes]:
    """The length and hash of an array whose order matters."""
    return len(values), hashlib.sha1(values.tobytes()).digest()


def unchecked(_answer: Any) -> None:
    """The digest of answers that are not compared."""


@dataclass
class Timing:
    """One rival's seconds and answers for the first probes of each round."""

    rounds: list[list[float]] = field(default_factory=list)
    answers: list[list[Any]] = field(default_factory=list)

    def _means(self, *others: "Timing") -> list[float]:
        together = zip(self.rounds, *(other.rounds for other in others), strict=False)
        return [statistics.fmean(each[0][: min(map(len, each))]) for each in together]

    def count(self, *others: "Timing") -> int:
        """How many probes this rival and all the `others` answered."""
        together = zip(self.rounds, *(other.rounds for other in others), strict=False)
        return sum(min(map(len, each)) for each in together)

    def mean(self, *others: "Timing") -> float:
        """Seconds a query in the median round, on the probes that the `others` answered too."""
        return statistics.median(self._means(*others))

    def over(self, other: "Timing") -> float:
        """This time divided by the other's on the same probes, in the median round."""
        ratios = np.divide(self._means(other), other._means(self))  # noqa: SLF001 (its own class)
        return statistics.median(ratios.tolist())

    def results(self) -> float:
        """The mean length of an answer, where answers are fingerprints."""
        return statistics.fmean(length for answers in self.answers for length, _ in answers)

    def differences(self, other: "Timing") -> int:
        rounds = zip(self.answers, other.answers, strict=False)
        return sum(a != b for ours, theirs in rounds for a, b in zip(ours, theirs, strict=False))


def _round(call: Callable, probes: Sequence[tuple], seconds: float) -> tuple[list[float], list]:
    answers, clock = [], [perf_counter()]
    deadline = clock[0] + seconds
    for probe in probes:
        answers.append(call(*probe))
        clock.append(now := perf_counter())
        if now > deadline:
            break
    return np.diff(clock).tolist(), answers


def race(
    rivals: Mapping[str, Callable],
    probes: Sequence[tuple],
    box: float,
    rounds: int,
    digest: Callable = fingerprint,
) -> dict[str, Timing]:
    """Give each rival about `box` seconds. Compiled rivals must have been called once before.

    Each round has its own share of the probes, unless there are fewer probes than rounds.
    """
    timings, share = {name: Timing() for name in rivals}, len(probes) // rounds
    gc.disable()
    try:
        for turn in range(rounds):
            fresh = probes[turn * share : (turn + 1) * share] or probes
            for name in reversed(timings) if turn % 2 else timings:
                timing = timings[name]
                if sum(map(sum, timing.rounds)) < PATIENCE * box:
                    seconds, answers = _round(rivals[name], fresh, box / rounds)
                    timing.rounds.append(seconds)
                    timing.answers.append(list(map(digest, answers)))
                    del answers
    finally:
        gc.enable()
    return timings


def fastest(plans: Mapping[str, Callable], probes: Sequence[tuple], box: float) -> str:
    """The winner of a short trial."""
    best, *others = plans
    timings = race(plans, probes, box, TRIAL_ROUNDS, unchecked) if others else {}
    for name in others:
        if timings[name].over(timings[best]) < 1:
            best = name
    return best


def process_seconds(command: Sequence[Any], **options: Any) -> float:
    """The wall time of a whole process, which must succeed."""
    began = perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, **options)
    return perf_counter() - began


def best_of(calls: Mapping[Any, Callable[[], Any]], rounds: int) -> dict[Any, float]:
    """The least seconds that each call took in interleaved rounds, for work without probes."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds):
        for name, call in calls.items():
            best[name] = min(best[name], *_round(call, [()], 0)[0])
    return best
