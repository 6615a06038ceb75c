import hashlib
import json
import shutil
import zlib
from pathlib import Path

import pytest
from dataset_checks import rows_of

import tgstore
from tgstore.datasets.dataset import open_dataset
from tgstore.query.verify_dataset import verify_dataset

GOLDEN = Path(__file__).parents[2] / "format_spec" / "golden" / "datasets" / "v1"
EXPECTED = json.loads((GOLDEN / "calls.json").read_text())


def contacts_of(path):
    return [[*r[:2], *(t and t.timestamp() for t in r[2:4]), *r[4:]] for r in rows_of(path)]


def test_it_has_not_changed():
    sums = dict(line.split()[::-1] for line in (GOLDEN / "SHA256SUMS").read_text().splitlines())
    assert len(sums) == 5
    assert sums == {name: hashlib.sha256((GOLDEN / name).read_bytes()).hexdigest() for name in sums}


def test_it_reads_whole():
    verify_dataset(dataset := open_dataset(GOLDEN / "calls"))
    assert contacts_of(GOLDEN / "calls") == EXPECTED["contacts"]
    assert dataset.manifest.attribute_types == EXPECTED["attributes"]
    assert dataset.manifest.time.to_json() == EXPECTED["time"]


def test_its_bytes_are_as_specified():
    line, body = (GOLDEN / "calls" / "tgstore.manifest").read_bytes().split(b"\n", 1)
    assert line == b"tgstore dataset 1 %08x" % zlib.crc32(body)
    for part in json.loads(body)["parts"]:
        data = (GOLDEN / "calls" / part["name"]).read_bytes()
        head, trailer = (int.from_bytes(data[at : at + 4], "little") for at in (12, 52))
        assert part["identity"] == f"{len(data):x}-{head:08x}{trailer:08x}"


def test_it_can_be_written_on(tmp_path):
    path = shutil.copytree(GOLDEN / "calls", tmp_path / "calls")
    (new := tmp_path / "new.csv").write_text("source,target,time,cost\né,bo,1970-01-02T00:00Z,4\n")
    with pytest.warns(UserWarning, match="stored as events"):
        tgstore.append(new, path)
    tgstore.compact(path)
    assert contacts_of(path) == [*EXPECTED["contacts"], ["é", "bo", 86400, 86400, 4, None, 7]]
