import hashlib
import json
import shutil
import zlib
from pathlib import Path

import pytest
from dataset_checks import rows_of, rows_of_store

import tgstore
from tgstore.datasets.dataset import open_dataset
from tgstore.query.verify_dataset import verify_dataset
from tools.damage import take_apart

GOLDEN = Path(__file__).parents[2] / "format_spec" / "golden" / "datasets" / "v1"
FED = [GOLDEN.with_name("v2"), GOLDEN.with_name("v2-both-masks")]
EXPECTED = json.loads((GOLDEN / "calls.json").read_text())


def contacts_of(path):
    return [[*r[:2], *(t and t.timestamp() for t in r[2:4]), *r[4:]] for r in rows_of(path)]


@pytest.mark.parametrize(("folder", "files"), [(GOLDEN, 5), (FED[0], 7), (FED[1], 7)])
def test_it_has_not_changed(folder, files):
    sums = dict(line.split()[::-1] for line in (folder / "SHA256SUMS").read_text().splitlines())
    assert len(sums) == files
    assert sums == {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in sums}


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


def test_version_1_takes_a_log(tmp_path):
    path = shutil.copytree(GOLDEN / "calls", tmp_path / "calls")
    (new := tmp_path / "new.csv").write_text("u,v,time,op\nbo,cy,2024-01-01T00:01Z,remove\n")
    assert tgstore.append(new, path).num_ended == 1
    assert contacts_of(path) == [[*c[:3], c[3] or c[2] + 30, *c[4:]] for c in EXPECTED["contacts"]]


@pytest.mark.parametrize("fed", FED, ids=lambda folder: folder.name)
def test_the_fed_one_reads_whole_and_can_be_fed_on(tmp_path, fed):
    listed = json.loads((fed / "links.json").read_text())["contacts"]
    expected = [(*c[:3], c[3] or tgstore.FOREVER, *c[4:]) for c in listed]
    assert rows_of(fed / "links") == rows_of_store(fed / "links") == expected
    assert (fed / "links" / "tgstore.manifest").read_bytes().startswith(b"tgstore dataset 2 ")
    path = shutil.copytree(fed / "links", tmp_path / "links")
    (new := tmp_path / "new.csv").write_text("é,ada,4,remove,cite\n", encoding="utf-8")
    assert [tgstore.append(new, path, key=day).repeated for day in ("wed", "thu")] == [True, False]
    graph = tgstore.open(path, verify=True)
    assert [graph.in_neighbors(v, at=4).tolist() for v in ("ada", "p01", "p64")] == [
        [],
        ["hub"],
        [],
    ]
    tgstore.compact(path)
    assert rows_of(path) == [*expected[:-1], ("é", "ada", 3, 4, "cite", 76)]


def test_the_mask_by_target_is_as_specified():
    """The first part has one source, so its two orders are the same."""
    part = open_dataset(folder := FED[1] / "links").manifest.parts[0]
    sections, name = take_apart((folder / part.mask.name).read_bytes())[0], part.name[5:-4]
    shown = 2**70 - 1 - 2**0 - 2**64
    assert sections[name] == sections[f"{name}.in"] == shown.to_bytes(24, "little")
