import json
from dataclasses import replace
from pathlib import Path

import pytest
from dataset_checks import rows_of

from tgstore.datasets.manifest import MANIFEST, read_manifest


@pytest.fixture
def dataset(shell):
    Path("a.csv").write_text("source,target,time,w\n2,1,10,5\n")
    Path("b.csv").write_text("source,target,time,w\n4,3,20,6\n")
    assert shell("tgstore append a.csv -o d --lasts 5 --undirected --attributes w").status == 0
    assert "in 2 parts" in shell("tgstore append b.csv -o d").err
    return Path("d")


def test_append_compact_and_merge(shell, dataset):
    assert shell("tgstore append b.csv -o d --without lasts --without attributes").status == 0
    assert "3 parts were joined into 1" in shell("tgstore compact d --memory 1MB").err
    assert rows_of(dataset) == [(1, 2, 10, 15, 5), (3, 4, 20, 20, None), (3, 4, 20, 25, 6)]
    assert shell("tgstore merge d -o one.tgs").status == 0
    assert shell("tgstore query one.tgs count").out == "3\n"


def test_a_build_in_parts_needs_no_cluster(shell, dataset):
    assert shell("tgstore build b.csv a.csv -o d --partitions 2").status == 0
    assert [part.first_start for part in read_manifest("d").parts] == [10, 20]
    assert read_manifest("d").options == {}


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("append a.csv -o d --directed", 1, "must agree"),
        ("append a.csv -o calls.tgs", 1, "a dataset is a folder"),
        ("append a.csv -o d --without colour", 2, "choose from"),
        ("append a.csv -o d --duration w", 2, "remembers"),
        ("build a.csv -o d --partitions 2 --coalesce", 2, "one contact of several rows"),
        ("compact d --part-size 0", 2, "--part-size is a whole number"),
        ("compact calls.tgs", 1, "not a dataset"),
        ("compact nowhere", 1, "No such file"),
        ("build a.csv -o d --partitions 5000", 2, "from 1 to 4,096"),
        ("inspect d --section psi", 2, "one part"),
    ],
)
def test_a_wrong_call(shell, dataset, line, status, message):
    done = shell(f"tgstore {line}")
    assert done.status == status and message in done.err


def test_inspect(shell, dataset):
    manifest = read_manifest("d")
    assert manifest.parts[1].name in shell("tgstore-inspect d").out
    facts = json.loads(shell("tgstore-inspect d --verify --json").out)
    assert (facts["contacts"], facts["lifetime"], facts["verified"]) == (2, [10, 25], True)
    assert facts["size"] == sum(part.stat().st_size for part in dataset.glob("*.tgs"))

    wrong = replace(manifest, parts=(replace(manifest.parts[0], last_start=11), manifest.parts[1]))
    (dataset / MANIFEST).write_bytes(wrong.to_bytes())
    assert "wrong last start" in shell("tgstore-inspect d --verify").err

    part = dataset / manifest.parts[0].name
    part.write_bytes(part.read_bytes()[:-1] + b"\1")
    assert shell("tgstore-inspect d").status == 0
    done = shell("tgstore-inspect d --verify")
    assert done.status == 1 and part.name in done.err
