"""Manifests that are put together by hand, so that no writer's habits hide a reader's fault."""

import json
import os
import shutil
import zlib
from dataclasses import replace

import pytest

import tgstore
from tgstore.container.mapping import Mapping
from tgstore.datasets.dataset import open_dataset
from tgstore.datasets.manifest import MANIFEST, Manifest, Part, read_manifest
from tgstore.index.store import Store
from tgstore.values.times import TimeType


def add_part(folder, number, starts):
    name = f"part-{number:016x}.tgs"
    tgstore.build(([1] * len(starts), [2] * len(starts), starts), folder / name)
    identity = Store(folder / name).container.identity
    return Part(name, identity, len(starts), min(starts), max(starts), max(starts), 0, 0)


@pytest.fixture
def manifest(tmp_path):
    parts = add_part(tmp_path, 0, [1, 2]), add_part(tmp_path, 1, [3])
    manifest = Manifest(True, False, False, TimeType(), (), False, 3, parts)
    (tmp_path / MANIFEST).write_bytes(manifest.to_bytes())
    return manifest


def edit(folder, change):
    described = json.loads((folder / MANIFEST).read_bytes().partition(b"\n")[2])
    change(described)
    body = json.dumps(described).encode()
    (folder / MANIFEST).write_bytes(b"tgstore dataset 1 %08x\n%s" % (zlib.crc32(body), body))


def test_parts_open_in_order_and_unknown_keys_are_ignored(tmp_path, manifest):
    edit(tmp_path, lambda described: described.update(later=1))
    opened = open_dataset(tmp_path)
    assert opened.manifest == manifest
    assert [store.properties.contacts for store in opened.stores] == [2, 1]


def test_every_changed_or_missing_byte_is_noticed(tmp_path, manifest):
    whole = manifest.to_bytes()
    for at in range(len(whole)):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 2]) + whole[at + 1 :]):
            (tmp_path / MANIFEST).write_bytes(data)
            with pytest.raises(tgstore.FormatError, match=MANIFEST):
                read_manifest(str(tmp_path))


def test_a_foreign_folder_and_a_later_version(tmp_path):
    with pytest.raises(tgstore.NotAStoreError, match="not a dataset"):
        open_dataset(tmp_path)
    (tmp_path / MANIFEST).write_bytes(b"tgstore dataset 3\x00anything")
    with pytest.raises(tgstore.VersionError, match="upgrade"):
        open_dataset(tmp_path)


@pytest.mark.parametrize("fault", ["missing", "swapped", "truncated", "link", "folder"])
def test_a_bad_part_is_named(tmp_path, manifest, fault):
    other, path = (tmp_path / part.name for part in manifest.parts)
    moved = path.rename(tmp_path / "moved")
    match fault:
        case "swapped":
            shutil.copy(other, path)
        case "truncated":
            path.write_bytes(moved.read_bytes()[:-1])
        case "link":
            path.symlink_to(moved)
        case "folder":
            path.mkdir()
    with pytest.raises(tgstore.FormatError, match=path.name):
        open_dataset(tmp_path)


@pytest.mark.parametrize("name", ["../{}", "/tmp/{}", "sub/{}", "{}\n", "other.tgs", ""])
def test_a_manifest_names_only_parts_in_its_folder(tmp_path, manifest, name):
    edit(tmp_path, lambda d: d["parts"][0].update(name=name.format(manifest.parts[0].name)))
    with pytest.raises(tgstore.CorruptError, match="not the name of a part"):
        open_dataset(tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.update(parts=[]),
        lambda d: d.update(parts=d["parts"] * 2),
        lambda d: d.update(directed=False),
        lambda d: d.update(row_numbers=True),
        lambda d: d.update(time={"kind": "float"}),
        lambda d: d.pop("rows"),
        lambda d: d["parts"][0].update(contacts=5),
        lambda d: d["parts"][0].update(last_start=9),
        lambda d: d.update(keys=["in version 1"]),
    ],
)
def test_a_manifest_that_contradicts_itself_or_its_parts(tmp_path, manifest, change):
    edit(tmp_path, change)
    with pytest.raises(tgstore.CorruptError, match=MANIFEST):
        tgstore.open(tmp_path).count()


def test_opening_goes_on_through_a_compaction(tmp_path, manifest, monkeypatch):
    joined = replace(manifest, parts=(add_part(tmp_path, 2, [1, 2, 3]),))

    def compacting(path):
        if path.endswith(manifest.parts[1].name):
            (tmp_path / MANIFEST).write_bytes(joined.to_bytes())
            for part in manifest.parts:
                os.unlink(tmp_path / part.name)
        return Mapping(path)

    monkeypatch.setattr("tgstore.datasets.files.Mapping", compacting)
    assert open_dataset(tmp_path).manifest == joined
    with pytest.raises(tgstore.FormatError, match="compacted or replaced"):
        open_dataset(tmp_path, manifest)
