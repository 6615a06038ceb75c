"""`tgstore.pyg` beside PyTorch Geometric's own loaders: the TGN of examples/, and memory.

The child whose memory is watched is `python -m bench.experiments.pyg LOADER SHAPE SIZE SEED PATH`.
"""

import json
import runpy
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

import tgstore
from bench import budgeted, shapes
from bench.report import Report, say, short
from bench.settings import ROOT, CannotRun, Settings, build, chosen, real_file

try:
    import torch
    from torch_geometric.data import TemporalData
    from torch_geometric.loader import TemporalDataLoader
    from torch_geometric.nn.models.tgn import LastNeighborLoader

    from tgstore.pyg import TemporalLoader
except ImportError as error:
    raise CannotRun("install the extra pyg") from error

EPOCHS, PRECISION_TARGET = 3, -0.01
SIZE, LARGE_BATCH = 100_000_000, 2000
OURS, THEIRS = "tgstore", "PyG"


def run(settings: Settings, report: Report) -> None:
    torch.set_num_threads(1)
    for query in chosen(settings.queries, ["tgn", "memory"]):
        with settings.scratch() as folder:
            (_tgn if query == "tgn" else _memory)(settings, report, folder / "pyg.tgs")


def _tgn(settings: Settings, report: Report, store: Path) -> None:
    example = runpy.run_path(str(ROOT / "examples" / "tgn.py"))
    file, first_rows = real_file("ml_enron.csv"), min(settings.sizes, default=None)
    columns = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2, 3), max_rows=first_rows)
    columns = columns.T.astype(np.int64, order="C")
    build(tuple(columns), store, row_numbers=True, optimize="speed")
    with tgstore.open(store) as g:
        cut = example["cuts"](g)[0]
        loaders, splits = _own_splits(example, columns, example["cuts"](g))
        rivals = {
            OURS: (TemporalLoader(g, example["BATCH"], (None, cut)), example["splits"](g)),
            THEIRS: (loaders[0], splits),
        }
        rows = [
            {"loaders": name} | _trained(example, g.num_vertices, settings, *rival)
            for name, rival in rivals.items()
        ]
    report.table(f"TGN on Enron after {EPOCHS} epochs, the mean of {settings.rounds} seeds", rows)
    lead = rows[0]["test AP %"] - rows[1]["test AP %"]
    report.at_least("Enron, average precision less PyG's", lead / 100, PRECISION_TARGET)


def _own_splits(example: dict, columns: np.ndarray, cuts: tuple) -> tuple[list, list[Callable]]:
    """The example's `splits` as PyG makes them, with their loaders."""
    columns = columns[:, np.argsort(columns[2], kind="stable")]
    vertices, ids = np.unique(columns[:2], return_inverse=True)
    data = TemporalData(*torch.from_numpy(ids.reshape(2, -1)), torch.from_numpy(columns[2].copy()))
    neighbors = LastNeighborLoader(len(vertices), example["NEIGHBORS"])
    loaders = [
        TemporalDataLoader(data[first:stop], example["BATCH"], neg_sampling_ratio=1)
        for first, stop in pairwise([0, *columns[2].searchsorted(cuts), len(data)])
    ]

    def inputs(loader: TemporalDataLoader) -> Iterator[tuple]:
        if loader is loaders[0]:
            neighbors.reset_state()
        for batch in loader:
            ids, edge_index, events = neighbors(batch.n_id)
            yield batch, ids, edge_index, data.t[events]
            neighbors.insert(batch.src, batch.dst)

    return loaders, [lambda loader=loader: inputs(loader) for loader in loaders]


class _Clocked:
    """A split that counts its steps, their processor time, and how much of it makes inputs."""

    def __init__(self, split: Callable[[], Iterable]) -> None:
        self._split, self.steps, self.whole, self.model = split, 0, 0.0, 0.0

    def __call__(self) -> Iterator:
        began = time.process_time()
        for inputs in self._split():
            handed = time.process_time()
            yield inputs
            self.model += time.process_time() - handed
            self.steps += 1
        self.whole += time.process_time() - began


def _trained(
    example: dict, vertices: int, settings: Settings, loader: Iterable, splits: list
) -> dict:
    for _ in splits[0]():  # compiles the kernels
        pass
    alone, training, results = _Clocked(lambda: loader), _Clocked(splits[0]), []
    for seed in range(settings.seed, settings.seed + settings.rounds):
        torch.manual_seed(seed)
        epochs = list(islice(example["epochs"](vertices, training, *splits[1:]), EPOCHS))
        say(f"seed {seed}: {np.round(epochs, 3).tolist()}")
        results.append(epochs[-1])
        for _ in alone():
            pass
    validation, test = 100 * np.array(results).T
    step = training.whole / training.steps
    return {
        "validation AP %": validation.mean(),
        "test AP %": test.mean(),
        "least": test.min(),
        "most": test.max(),
        "step, ms": 1e3 * step,
        "loader, % of it": 100 * alone.whole / alone.steps / step,
        "with neighbours, %": 100 * (1 - training.model / training.whole),
    }


def _memory(settings: Settings, report: Report, store: Path) -> None:
    (shape, *_), size = settings.generated(["wiki"]), max(settings.sizes, default=SIZE)
    build(settings.chunks(shape, size), store, memory=settings.memory or "2GB")
    next(iter(TemporalLoader(tgstore.open(store))))  # so that no child compiles
    rows, sums = [], set()
    for name in ("imports alone", OURS, THEIRS):
        command = [sys.executable, "-m", __name__, name, shape, size, settings.seed, store]
        printed, peak, _ = budgeted.watch(command, store.parent, name)
        seconds, total = json.loads(printed)
        mapped = round(store.stat().st_size / 1e6) if name == OURS else None
        rows.append({"loader": name, "peak anonymous MB": round(peak / 1e6), "mapped MB": mapped})
        if name in (OURS, THEIRS):
            rows[-1]["M contacts/s"] = size / seconds / 1e6
            sums.add(total)
    report.table(f"{shapes.label(shape)}, {short(size)}: a pass in batches of {LARGE_BATCH}", rows)
    if len(sums) > 1:
        report.wrong_answer("the two loaders' times have different sums")


def _child(name: str, shape: str, size: str, seed: str, store: str) -> None:
    torch.set_num_threads(1)
    loader: Iterable = ()
    if name == OURS:
        loader = TemporalLoader(tgstore.open(store), LARGE_BATCH)
    elif name == THEIRS:  # left unsorted, which spares it the memory of a sort
        columns, first = np.empty((3, int(size)), np.int64), 0
        for chunk in shapes.stream(shape, int(size), int(seed), 1 << 16):
            columns[:, first : (first := first + len(chunk.start))] = chunk[:3]
        data = TemporalData(*torch.from_numpy(columns))
        loader = TemporalDataLoader(data, LARGE_BATCH, neg_sampling_ratio=1)
    began = time.process_time()
    total = sum(int(batch.t.sum()) for batch in loader)
    print(json.dumps([time.process_time() - began, total]))


if __name__ == "__main__":
    _child(*sys.argv[1:])
