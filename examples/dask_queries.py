"""Fan batch queries out over a Dask cluster, and aggregate all contacts as a lazy DataFrame.

    python examples/dask_queries.py

A graph travels to a worker as its path, so on several machines the file must have that path on
each of them: put it on a shared disk, or copy it.
"""

import tempfile
from pathlib import Path

import numpy as np
from dask.distributed import Client, LocalCluster

import tgstore


def out_degrees(graph: tgstore.Graph, vertices: np.ndarray, times: np.ndarray) -> np.ndarray:
    """One task: a whole batch in one call. Dask has the cores, so the call takes one thread."""
    offsets, _ = graph.out_neighbors_many(vertices, at=times, threads=1)
    return np.diff(offsets)


def report(client: Client, graph: tgstore.Graph, tasks: int = 4) -> None:
    # Every vertex at every fifth instant.
    people, instants = graph.vertices(), np.arange(0, 100, 5)
    vertices, times = np.repeat(people, len(instants)), np.tile(instants, len(people))
    batches = zip(np.array_split(vertices, tasks), np.array_split(times, tasks), strict=True)
    futures = [client.submit(out_degrees, graph, *batch) for batch in batches]
    degrees = np.concatenate(client.gather(futures)).reshape(len(people), len(instants))
    for person, most in zip(people, degrees.max(axis=1), strict=True):
        print(f"{person} called at most {most} at once")

    contacts = graph.to_dask(by="time", partitions=tasks)
    lengths = (contacts["end"] - contacts["start"]).groupby(contacts["channel"]).sum()
    for channel, total in lengths.compute().sort_index().items():
        print(f"{channel} calls lasted {total} in all")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "calls.tgs")
        tgstore.build(Path(__file__).with_name("calls.csv"), path, attributes=["channel"])
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        )
        with cluster, Client(cluster) as client, tgstore.open(path) as graph:
            report(client, graph)


if __name__ == "__main__":
    main()
