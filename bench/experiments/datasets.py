"""A build on a cluster of two worker processes, and an append to the dataset that it wrote.

The client is a child, `python -m bench.experiments.datasets FOLDER DATASET MEMORY`, so that the
generator's memory is not its own. It also runs the scheduler.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import tgstore
from bench import shapes
from bench.budgeted import POLL_SECONDS, anonymous_memory
from bench.experiments.scale import EXCESS_TARGET_MB
from bench.report import Report, say, short, times
from bench.settings import ROOT, CannotRun, Settings, chosen
from bench.timing import best_of
from tgstore.builder.options import parse_memory
from tgstore.datasets.manifest import has_manifest, read_manifest

SIZES = (10_000_000, 100_000_000)
MEMORY = "1GB"
FILE_ROWS, APPENDED, WARM_UP, PROBES = 1_000_000, 100_000, 200_000, 20
APPEND_TARGET, CLIENT_GROWTH_TARGET = 2, 1.1


def run(settings: Settings, report: Report) -> None:
    if not Path("/proc/self/status").exists():
        raise CannotRun("memory is sampled from Linux's /proc")
    parts = chosen(settings.queries, ["cluster", "append"])
    memory, sizes = settings.memory or MEMORY, sorted(settings.sizes or SIZES)
    for shape in settings.generated(["comm"]):
        builds, appends = [], []
        for size in sizes:
            dataset = settings.file(f"{shape}-{size}-seed{settings.seed}.dataset")
            if "cluster" in parts or not (settings.reuse and has_manifest(str(dataset))):
                builds.append(_on_a_cluster(settings, report, shape, size, memory, dataset))
            if "append" in parts:
                appends.append(_appending(settings, report, shape, size, dataset))
        report.table(f"{shapes.label(shape)} on two workers with memory={memory}", builds)
        if len(builds) > 1:
            growth = builds[-1]["client MB"] / builds[0]["client MB"]
            verdict = report.at_most(f"{shape}, client's memory", growth, CLIENT_GROWTH_TARGET)
            span = f"from {sizes[0]:,} to {sizes[-1]:,} contacts"
            report.note(f"The client's memory grows {times(growth)} {span} ({verdict}).")
        report.table(f"Appending to {shapes.label(shape)}", appends)


def _on_a_cluster(
    settings: Settings, report: Report, shape: str, size: int, memory: str, dataset: Path
) -> dict:
    name = f"{shape}, {short(size)}"
    shutil.rmtree(dataset, ignore_errors=True)
    with settings.scratch() as folder:
        say(f"{name}: writing Parquet files")
        probes, expected = None, []
        for at, chunk in enumerate(shapes.stream(shape, size, settings.seed, FILE_ROWS)):
            pq.write_table(pa.table(chunk._asdict()), folder / f"{at:06}.parquet")
            probes = np.unique(chunk.source[:PROBES]) if probes is None else probes
            wanted = np.isin(chunk.source, probes)
            expected += zip(*(column[wanted].tolist() for column in chunk), strict=True)
        say(f"{name}: building with memory={memory}")
        tgstore.build(tuple(shapes.make(shape, min(size, WARM_UP))), folder / "warm.tgs")
        command = [sys.executable, "-m", __name__, str(folder), str(dataset), memory]
        child = subprocess.run(command, stdout=subprocess.PIPE, cwd=ROOT)
    if child.returncode:
        raise CannotRun(f"the build of {name} exited with {child.returncode}")
    seconds, (client, *workers), disk = json.loads(child.stdout)
    manifest, found = read_manifest(str(dataset)), []
    for part in manifest.parts:
        with tgstore.open(dataset / part.name) as graph:
            for own in (graph.contacts(source=source) for source in probes):
                found += zip(own.source, own.target, own.start, own.end, strict=True)
    if manifest.contacts != size or sorted(found) != sorted(expected):
        report.wrong_answer(f"{name}: the dataset differs from its input")
    excess = (max(workers) - parse_memory(memory)) / 1e6
    return {
        "contacts": size,
        "parts": len(manifest.parts),
        "largest part / mean": max(p.contacts for p in manifest.parts) * len(manifest.parts) / size,
        "build s": seconds,
        "M contacts/s": size / seconds / 1e6,
        "workers MB": ", ".join(f"{peak / 1e6:.0f}" for peak in workers),
        "MB over the budget": round(excess),
        "target": report.at_most(f"{name}, MB over the budget", excess, EXCESS_TARGET_MB),
        "client MB": round(client / 1e6),
        "peak disk GB": disk / 1e9,
        "bits a contact": 8 * sum(part.size for part in manifest.parts) / size,
    }


def _appending(settings: Settings, report: Report, shape: str, size: int, dataset: Path) -> dict:
    """On a copy by hard links, which leaves the dataset as it was for `--reuse`."""
    new = tuple(shapes.make(shape, min(size, APPENDED), settings.seed + 1))
    with settings.scratch() as folder:
        copy = shutil.copytree(dataset, folder / "copy", copy_function=os.link)
        calls = {
            "build": lambda: tgstore.build(new, folder / "alone.tgs"),
            "append": lambda: tgstore.append(new, copy),
        }
        best_of(calls, 1)
        best = best_of(calls, settings.rounds)
    ratio = best["append"] / best["build"]
    return {
        "contacts": size,
        "appended": len(new[0]),
        "append ms": 1e3 * best["append"],
        "build alone ms": 1e3 * best["build"],
        "ratio": times(ratio),
        "target": report.at_most(f"{shape}, {short(size)}, append", ratio, APPEND_TARGET),
    }


def _client(folder: str, dataset: str, memory: str) -> None:
    from distributed import Client, LocalCluster

    files = sorted(Path(folder).glob("*.parquet"))
    alone = {"host": "127.0.0.1", "dashboard_address": None}
    alone["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **alone) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        pq.write_table(pq.read_table(files[0])[:WARM_UP], small := Path(folder, "warm.pq"))
        tgstore.build_dataset([small, small], Path(folder, "warm"), 2, memory=memory)
        processes = [os.getpid(), *client.run(os.getpid).values()]
        peaks, disk, free = [0] * len(processes), 0, shutil.disk_usage(folder).free
        began = time.perf_counter()
        building = pool.submit(tgstore.build_dataset, files, dataset, memory=memory)
        while not building.done():
            peaks = list(map(max, peaks, map(anonymous_memory, processes)))
            disk = max(disk, free - shutil.disk_usage(folder).free)
            time.sleep(POLL_SECONDS)
        seconds = time.perf_counter() - began
        building.result()
    print(json.dumps([seconds, peaks, disk]))


if __name__ == "__main__":
    _client(*sys.argv[1:])
