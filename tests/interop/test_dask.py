import itertools
import subprocess
import sys

import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from typed_stores import CALLS, build_typed, random_contacts

import tgstore


@pytest.fixture
def store(tmp_path):
    tgstore.build(random_contacts(2, 3000, labels=True), tmp_path / "g.tgs", attributes=["weight"])
    return tmp_path / "g.tgs"


@pytest.mark.parametrize(("by", "column"), [("source", "source"), ("time", "start")])
def test_partitions_are_whole_ordered_and_balanced(by, column, store):
    with tgstore.open(store) as graph:
        frame, wanted = graph.to_dask(by=by, partitions=4), graph.contacts().to_pandas()
    parts = [part.compute(scheduler="sync") for part in frame.to_delayed()]
    assert len(parts) == 4 and all(600 < len(part) < 900 for part in parts)
    assert all(a[column].max() < b[column].min() for a, b in itertools.pairwise(parts))
    joined = pd.concat(parts)
    assert joined.index.tolist() == list(range(3000))
    assert (
        joined.sort_values("weight").values.tolist() == wanted.sort_values("weight").values.tolist()
    )


def test_a_cluster_of_processes_reads_every_contact_once(store):
    loopback = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=loopback,
        ) as cluster,
        Client(cluster) as client,
        tgstore.open(store) as graph,
    ):
        weights = graph.to_dask(by="time", partitions=5)["weight"].compute()
        assert sorted(weights) == list(range(3000))
        remote = client.submit(tgstore.Graph.out_neighbors, graph, "v3", at=50).result()
        assert remote.tolist() == graph.out_neighbors("v3", at=50).tolist()


@pytest.mark.parametrize("name", ["attributes", "zoned", "labels", "floats"])
def test_types_are_as_announced(name, tmp_path):
    with tgstore.open(build_typed(name, tmp_path / "g.tgs")) as graph:
        frame = graph.to_dask(partitions=100)
        computed = frame.compute(scheduler="sync")
        assert computed.dtypes.equals(frame.dtypes)
        assert computed.to_csv() == graph.contacts().to_pandas().to_csv()


def test_nothing_is_read_until_computed_and_a_replaced_file_is_an_error(store):
    with tgstore.open(store) as graph:
        frame = graph.to_dask()
        with pytest.raises(ValueError, match='"source" or "time"'):
            graph.to_dask(by="target")
        with pytest.raises(ValueError, match="at least 1"):
            graph.to_dask(partitions=0)
    tgstore.build(([], [], []), store)
    with pytest.raises(tgstore.TgstoreError):
        frame.compute(scheduler="sync")
    with tgstore.open(store) as graph:
        assert graph.to_dask().compute(scheduler="sync").shape == (0, 4)


def test_the_example():
    example = CALLS.with_name("dask_queries.py")
    done = subprocess.run([sys.executable, example], capture_output=True, text=True, check=True)
    lines = done.stdout.splitlines()
    assert lines[:2] == ["ada called at most 2 at once", "bo called at most 1 at once"]
    assert lines[-2:] == ["phone calls lasted 104 in all", "video calls lasted 74 in all"]
