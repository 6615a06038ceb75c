"""Build a streamed graph in a child process, watch its memory, and check its answers.

The child is `python -m bench.budgeted SHAPE SIZE SEED LAYOUT MEMORY PATH`.
"""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tgstore
from bench import shapes
from bench.layouts import LAYOUTS
from bench.oracle import Oracle
from bench.queries import METHODS, draw, graph_call
from bench.report import Report, say, short
from bench.settings import ROOT, CannotRun, build
from bench.shapes import Columns, label
from bench.timing import fingerprint

CHUNK = 1 << 19
WARM_UP = 200_000
POLL_SECONDS = 0.01
PROBES = 100
FILTER_SIZE = 1 << 22
# The point queries, and the column that holds the first argument of each.
FIRST_TERMS = {"out": 0, "in": 1, "has_edge": 0, "activated": 2, "deactivated": 3}


class Job(NamedTuple):
    """A build. Its path is in a new folder, so that it replaces nobody's file."""

    shape: str
    size: int
    seed: int
    layout: str
    memory: str
    path: Path

    @property
    def name(self) -> str:
        return f"{label(self.shape)}, {short(self.size)}, {self.layout}"

    def chunks(self) -> Iterator[Columns]:
        return shapes.stream(self.shape, self.size, self.seed, CHUNK)


class Measured(NamedTuple):
    """Seconds, the build's without the generator's, and peaks in bytes."""

    build: float
    generator: float
    memory: int
    disk: int


def _warm_up(job: Job) -> None:
    chunks = map(tuple, shapes.stream(job.shape, WARM_UP))
    build(chunks, job.path, memory=job.memory, **LAYOUTS[job.layout])
    job.path.unlink()


def anonymous_memory(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(1024 * int(x.split()[1]) for x in lines if x.startswith(("RssAnon:", "VmSwap:")))


def measure(job: Job) -> Measured:
    say(f"{job.name}: building with memory={job.memory}")
    # Fill the JIT cache here, so that the compiler's memory is not the child's.
    _warm_up(job)
    command = [sys.executable, "-m", "bench.budgeted", *job]
    printed, *peaks = watch(command, job.path.parent, job.name)
    return Measured(*json.loads(printed), *peaks)


def watch(command: list, folder: Path, name: str) -> tuple[bytes, int, int]:
    """Run a child. Return what it printed, and its peaks of memory and of disk in `folder`."""
    if not Path("/proc/self/status").exists():
        raise CannotRun("memory is sampled from Linux's /proc")
    free = shutil.disk_usage(folder).free
    peak_memory = peak_disk = 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, cwd=ROOT) as child:
        while child.poll() is None:
            peak_memory = max(peak_memory, anonymous_memory(child.pid))
            peak_disk = max(peak_disk, free - shutil.disk_usage(folder).free)
            time.sleep(POLL_SECONDS)
        printed, _ = child.communicate()
    if child.returncode:
        raise CannotRun(f"the process for {name} exited with {child.returncode}")
    return printed, peak_memory, peak_disk


def check(job: Job, report: Report) -> str:
    """Compare sampled answers with brute force over what a second pass finds for them."""
    say(f"{job.name}: checking answers")
    head = next(job.chunks())
    drawn = draw(head, job.seed, PROBES)
    # These two would keep a large share of the graph; an early snapshot keeps little.
    early = int(np.sort(head.start)[min(PROBES, job.size - 1)])
    drawn |= {"deactivated-last": [], "snapshot": [(early,)]}
    # A filter on low bits lets some other contacts through, which does the oracle no harm.
    filters = np.zeros((4, FILTER_SIZE), bool)
    for query, term in FIRST_TERMS.items():
        filters[term, [arguments[0] % FILTER_SIZE for arguments in drawn[query]]] = True
    kept = []
    for chunk in job.chunks():
        keep = chunk.start <= early
        for wanted, column in zip(filters, chunk, strict=True):
            keep |= wanted[column & (FILTER_SIZE - 1)]
        kept.append([column[keep] for column in chunk])
    oracle = Oracle(Columns(*np.hstack(kept)))
    with tgstore.open(job.path) as graph:
        agreed = [graph.num_contacts == job.size]
        for query, method in METHODS.items():
            found, expected = graph_call(graph, query), getattr(oracle, method)
            agreed += [fingerprint(found(*a)) == fingerprint(expected(*a)) for a in drawn[query]]
    tally = f"{sum(agreed)} of {len(agreed)}"
    if not all(agreed):
        report.wrong_answer(f"{job.name}: only {tally} agree")
    return tally


def row_of(job: Job, measured: Measured) -> dict:
    return {
        "shape": label(job.shape),
        "layout": job.layout,
        "contacts": job.size,
        "build s": measured.build,
        "generator s": measured.generator,
        "M contacts/s": job.size / measured.build / 1e6,
        "peak anonymous MB": round(measured.memory / 1e6),
        "peak disk GB": measured.disk / 1e9,
        "bits a contact": 8 * job.path.stat().st_size / job.size,
    }


def _child(shape: str, size: str, seed: str, layout: str, memory: str, path: str) -> None:
    job = Job(shape, int(size), int(seed), layout, memory, Path(path))
    generating = 0.0

    def chunks() -> Iterator[tuple]:
        nonlocal generating
        began = time.perf_counter()
        for chunk in job.chunks():
            generating += time.perf_counter() - began
            yield tuple(chunk)
            began = time.perf_counter()

    _warm_up(job)
    seconds = build(
        chunks(), job.path, memory=memory, progress=sys.stderr.isatty(), **LAYOUTS[layout]
    )
    print(json.dumps([seconds - generating, generating]))


if __name__ == "__main__":
    _child(*sys.argv[1:])
