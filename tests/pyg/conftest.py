"""`make test-pyg` runs these tests. Without PyTorch Geometric they are left out."""

from importlib.util import find_spec

import numpy as np
import pytest

import tgstore
from tools.range_server import RangeServer

if find_spec("torch_geometric"):
    import torch

    torch.set_num_threads(1)
else:
    collect_ignore_glob = ["test_*.py"]

ROWS = 300
KINDS = ["integers", "speed", "floats", "labels", "undirected", "view", "dataset", "url"]


class Case:
    """A graph, and its contacts as `(t, row, src, dst)` in order of time, by brute force.

    Contacts last a while, share their starts, and come in no order. Only some vertices are targets.
    """

    def __init__(self, kind, folder, url):
        rng = np.random.default_rng(KINDS.index(kind))
        source, target = rng.integers(0, 12, ROWS) * 7 - 20, rng.integers(6, 16, ROWS) * 7 - 20
        start, self.weights = rng.integers(0, 60, ROWS), rng.integers(0, 3, ROWS)
        self.time = lambda t: t
        if kind == "floats":
            self.time = lambda t: t / 10 + 1.3e9
        if kind in ("labels", "dataset"):
            source, target = (np.char.mod("v%d", each) for each in (source, target))
            self.time = lambda t: np.datetime64("2024-01-01T00:00:00.001") + 1000 * t
        table = {"source": source, "target": target, "start": self.time(start)}
        table |= {"end": self.time(start + rng.integers(0, 20, ROWS)), "weight": self.weights}
        self.directed, path = kind != "undirected", folder / kind
        options = {"attributes": ["weight"], "row_numbers": True, "directed": self.directed}
        if kind == "dataset":
            for rows in np.split(np.arange(ROWS), [10, 200]):
                tgstore.append({name: each[rows] for name, each in table.items()}, path, **options)
        else:
            tgstore.build(
                table, path, optimize="speed" if kind in ("speed", "url") else None, **options
            )
        self.g, kept = tgstore.open(f"{url}/{kind}" if kind == "url" else path), np.arange(ROWS)
        if kind == "view":
            self.g = self.g.where({"weight": [0, 2]}, sources=np.unique(source)[1:])
            kept = np.flatnonzero((self.weights != 1) & (source != source.min()))
        if not self.directed:
            source, target = np.sort([source, target], axis=0)
        ids = np.unique([source[kept], target[kept]], return_inverse=True)[1].reshape(2, -1)
        self.times = self.ticks(start)
        self.contacts = sorted(
            zip(self.times[kept].tolist(), kept.tolist(), *ids.tolist(), strict=True)
        )
        self.sources, self.targets = (
            set(each.flat) for each in (ids if self.directed else [ids] * 2)
        )

    def ticks(self, t):
        """The tensors' form of the times that `time` gives."""
        times = np.asarray(self.time(t))
        return times.astype(np.int64) if times.dtype.kind == "M" else times


@pytest.fixture(scope="session")
def case_of(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("cases"), {}
    with RangeServer(folder) as server:
        yield lambda kind: made.get(kind) or made.setdefault(kind, Case(kind, folder, server.url))


@pytest.fixture(params=KINDS)
def case(request, case_of):
    return case_of(request.param)
