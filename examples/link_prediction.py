"""The data loop of temporal link prediction: batches in time order, two hops, features by row.

python examples/link_prediction.py
"""

import tempfile
from pathlib import Path

import numpy as np

import tgstore

EVENTS, VERTICES, FEATURES = 20_000, 500, 8
BATCH, FANOUTS = 1000, [10, 5]


def batches(g, features, rng):
    """The inputs of a model, for each batch's sources, its targets, and as many false targets.

    Only a batch is in memory at a time. Nothing that it holds starts at a seed's time or later.
    """
    vertices = g.vertices()
    for events in g.iter_contacts(order="time", batch_size=BATCH):
        seeds = np.concatenate([events.source, events.target, rng.choice(vertices, len(events))])
        before = np.tile(events.start, 3)
        inputs = []
        for hop in g.sample_hops(seeds, before, FANOUTS, direction="both", ties="row"):
            # Padding has the row -1, which NumPy would read as the last one.
            inputs.append(
                {
                    "neighbors": hop.neighbors,
                    "ages": np.where(hop.mask, before[:, None] - hop.times, 0),
                    "features": features[hop.rows] * hop.mask[..., None],
                    "mask": hop.mask,
                }
            )
            before = hop.times.ravel()
        yield events, inputs


def main():
    rng = np.random.default_rng(0)
    source, target = rng.integers(0, VERTICES, (2, EVENTS))
    time = rng.integers(0, 10_000, EVENTS)
    features = rng.random((EVENTS, FEATURES), np.float32)  # or np.load(path, mmap_mode="r")

    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "events.tgs")
        tgstore.build((source, target, time), store, row_numbers=True, optimize="speed")
        with tgstore.open(store) as g:
            for events, inputs in batches(g, features, rng):
                hops = (f"{hop['features'].shape} with {hop['mask'].sum()} real" for hop in inputs)
                print(f"times {events.start[0]} to {events.start[-1]}: {', '.join(hops)}")


if __name__ == "__main__":
    main()
