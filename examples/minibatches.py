"""Mini-batches for temporal graph learning, drawn by several worker processes from one file.

python examples/minibatches.py
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import tgstore

EVENTS, BATCH, NEIGHBORS = 20_000, 1000, 20


def draw(g, number, vertices, times):
    """Runs in a worker. The graph arrives as its path, and all workers share its pages."""
    return g.sample_neighbors(vertices, times, NEIGHBORS, "uniform", "both", seed=number, threads=1)


def main():
    rng = np.random.default_rng(0)
    source, target = rng.integers(0, 500, (2, EVENTS))
    time = np.sort(rng.integers(0, 10**6, EVENTS))
    features = rng.random((EVENTS, 8))

    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "events.tgs")
        tgstore.build((source, target, time), store, row_numbers=True)
        count = EVENTS // BATCH
        with tgstore.open(store) as g, ProcessPoolExecutor(2) as workers:
            batches = range(count), np.split(source, count), np.split(time, count)
            for number, sample in enumerate(workers.map(partial(draw, g), *batches)):
                real = sample.rows >= 0
                inputs = features[sample.rows] * real[..., None]
                print(f"batch {number}: {inputs.shape}, {real.sum()} earlier contacts")


if __name__ == "__main__":
    main()
