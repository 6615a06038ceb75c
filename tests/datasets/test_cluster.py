"""A real cluster: two worker processes on loopback."""

import json
import os
import signal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from dataset_checks import leftovers, rows_of, rows_of_store
from distributed import Client, LocalCluster, WorkerPlugin

import tgstore
from bench.__main__ import main as bench
from tgstore.cli.main import main
from tgstore.datasets.manifest import read_manifest
from tgstore.operations.datasets import runs, tasks

OPTIONS = {"attributes": ["weight"], "row_numbers": True}


@pytest.fixture(scope="module")
def cluster():
    alone = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    alone["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **alone) as cluster:
        yield cluster


@pytest.fixture
def files(tmp_path):
    """Half the contacts start at one instant, and many are equal."""
    random, paths = np.random.default_rng(0), [tmp_path / f"{at}.parquet" for at in range(4)]
    for path in paths:
        source, target, weight = random.integers(0, 5, (3, 500))
        time = random.integers(0, 100, 500) * random.integers(0, 2, 500)
        columns = {"source": source, "target": target, "time": time, "weight": weight}
        pq.write_table(pa.table(columns), path)
    tgstore.build(paths, tmp_path / "one.tgs", **OPTIONS)
    return paths


def killer(marks):
    class Killer(WorkerPlugin):
        """Once in each stage, a worker dies with its files written and its result untold."""

        def transition(self, key, start, finish, **_):
            stage = str(key).split("-")[1] if str(key).startswith("tgstore-") else ""
            if (start, finish) == ("executing", "memory") and stage in ("read_piece", "write_part"):
                try:
                    os.mkdir(marks / stage)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    return Killer()


def test_lost_workers_neither_double_nor_drop_a_row(cluster, files, tmp_path):
    import dask.dataframe as dd

    (marks := tmp_path / "marks").mkdir()
    with Client(cluster) as client:
        client.register_plugin(killer(marks), name="killer")
        tgstore.build_dataset(dd.read_parquet(files), tmp_path / "d", 4, **OPTIONS)
        client.wait_for_workers(2)
        client.unregister_worker_plugin("killer")
    assert sorted(os.listdir(marks)) == ["read_piece", "write_part"]
    assert rows_of(tmp_path / "d") == rows_of_store(tmp_path / "one.tgs")
    assert [part.contacts for part in read_manifest(tmp_path / "d").parts] == [500] * 4
    assert not leftovers(tmp_path / "d")


def test_from_the_shell(cluster, files, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(tasks, "read_rows", None)  # only a worker has it now
    line = ["build", "-o", str(tmp_path / "d"), "--scheduler", cluster.scheduler_address]
    line += ["--attributes", "weight", "--row-numbers", "--partitions", "3"]
    assert main([*line, *map(str, files)]) == 0
    assert "in 3 parts" in capsys.readouterr().err
    (tmp_path / "bad.csv").write_text("source,target,time,weight\n1,2,3,4\n1,2,x,4\n")
    assert main([*line, str(files[0]), str(tmp_path / "bad.csv")]) == 1
    assert "bad.csv, line 3" in capsys.readouterr().err
    assert rows_of(tmp_path / "d") == rows_of_store(tmp_path / "one.tgs")


def test_many_runs_and_few_samples(files, tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "_LARGEST_RUN", 5000)
    monkeypatch.setattr(tasks, "_SAMPLES", 300)
    tgstore.build_dataset(files, tmp_path / "d", 5, memory="200KB", progress=True, **OPTIONS)
    assert rows_of(tmp_path / "d") == rows_of_store(tmp_path / "one.tgs")
    assert all(360 < part.contacts < 440 for part in read_manifest(tmp_path / "d").parts)


def test_the_benchmark_checks_its_answers(tmp_path):
    assert bench(["datasets", "--sizes", "3k", "--rounds", "1", "--out", str(tmp_path)]) == 0
    assert len(json.loads((tmp_path / "datasets.json").read_text())["tables"]) == 2
