"""Nothing unsound is copied out of a store, or put in the place of one."""

import errno
import gc
import io
import os
import shutil
import sys
from pathlib import Path

import pyarrow as pa
import pytest
from typed_stores import CALLS

import tgstore
from tgstore.cli.main import main
from tgstore.container.reader import Container
from tgstore.graph import parts_of
from tgstore.index.properties import Properties
from tgstore.operations.export import FORMATS, export
from tgstore.query.orders import ordered_batches


@pytest.fixture
def store(tmp_path):
    tgstore.build(CALLS, tmp_path / "g.tgs", attributes=["channel"], row_numbers=True)
    return tmp_path / "g.tgs"


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def with_a_flipped_bit(store):
    """Yield a copy of the store that is damaged in each section in turn."""
    damaged = store.with_name("damaged.tgs")
    for _, offset, size in Container(store).sections.values():
        if size:
            data = bytearray(store.read_bytes())
            data[offset + size // 2] ^= 1
            damaged.unlink(missing_ok=True)
            damaged.write_bytes(data)
            yield damaged


@pytest.mark.parametrize(
    "copy",
    [
        lambda damaged, out: tgstore.open(damaged).extract(out),
        lambda damaged, out: tgstore.open(damaged).extract(out, (0, 9), ["ada", "bo"]),
        lambda damaged, out: tgstore.merge([out, damaged], out),
        lambda damaged, out: export(parts_of(tgstore.open(damaged)), out.with_suffix(".csv")),
    ],
    ids=["extract", "small extract", "merge", "export"],
)
def test_damage_is_not_copied(store, copy):
    for damaged in with_a_flipped_bit(store):
        before = files(store.parent)
        with pytest.raises(tgstore.CorruptError):
            copy(damaged, store)
        assert files(store.parent) == before


@pytest.mark.parametrize("format", FORMATS)
def test_no_byte_of_a_damaged_store_reaches_stdout(store, capsysbinary, format):
    for damaged in with_a_flipped_bit(store):
        assert main(["export", str(damaged), "--format", format]) == 1
        out, errors = capsysbinary.readouterr()
        assert out == b"" and b"is damaged" in errors


@pytest.mark.parametrize("format", ["csv.gz", "parquet"])
def test_an_export_that_fails_midway_does_not_look_whole(store, monkeypatch, format):
    def failing(*arguments):
        yield from ordered_batches(*arguments)
        raise tgstore.CorruptError("is damaged")

    monkeypatch.setattr("tgstore.operations.export.ordered_batches", failing)
    with pytest.raises(tgstore.CorruptError):
        export(parts_of(tgstore.open(store)), output := io.BytesIO(), format=format)
    store.with_name("cut").write_bytes(output.getvalue())
    with pytest.raises(tgstore.InputError, match="cut short"):
        tgstore.build(store.with_name("cut"), store)


def test_an_open_graph_is_checked_once(store, monkeypatch):
    checks, verify = [], Container.verify_checksums
    monkeypatch.setattr(Container, "verify_checksums", lambda self: checks.append(verify(self)))
    graph = tgstore.open(store)
    for end in 10, 20:
        graph.extract(store.with_name("part.tgs"), during=(0, end))
    export(parts_of(graph), io.BytesIO())
    assert len(checks) == 1


@pytest.mark.parametrize("zone", ["Europe/Zürich", "a\nb", "x" * 256], ids=lambda zone: zone[:6])
def test_a_zone_that_cannot_be_stored_is_refused(store, zone):
    before = files(store.parent)
    table = pa.table({"source": [1], "target": [2], "time": pa.array([3], pa.timestamp("s", zone))})
    with pytest.raises(tgstore.InputError, match=r"time zone .* cannot be stored"):
        tgstore.build(table, store)
    assert files(store.parent) == before


def test_a_store_that_does_not_open_replaces_nothing(store, monkeypatch):
    before, to_json = files(store.parent), Properties.to_json
    monkeypatch.setattr(Properties, "to_json", lambda self: to_json(self) | {"edges": -1})
    for write in (
        lambda: tgstore.build(CALLS, store),
        lambda: tgstore.merge([store], store),
        lambda: tgstore.open(store).extract(store.with_name("part.tgs")),
    ):
        with pytest.raises(
            tgstore.InputError, match=r"opened \(the property edges is out of range\)"
        ):
            write()
        assert files(store.parent) == before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_merge_maps_nothing_when_it_renames(store, monkeypatch):
    """Windows neither replaces nor renames a mapped file."""
    mapped, replace = [], os.replace

    def watched(old, new):
        if new == str(store):
            mapped.append(str(store.parent) in Path("/proc/self/maps").read_text())
        replace(old, new)

    tgstore.merge([store], store)  # compiling leaves garbage that may refer to a store
    monkeypatch.setattr(os, "replace", watched)
    gc.collect()
    gc.disable()
    try:
        assert tgstore.merge([store, store], store).num_contacts == 24
    finally:
        gc.enable()
    assert mapped == [False]


@pytest.mark.parametrize("answer", ["zeros", "error"])
def test_a_file_system_of_unknown_size_is_not_full(store, monkeypatch, answer):
    usage = shutil.disk_usage(store.parent)._replace(total=0, used=0, free=0)

    def disk_usage(_):
        if answer == "error":
            raise OSError(errno.ENOSYS, "Function not implemented")
        return usage

    monkeypatch.setattr(shutil, "disk_usage", disk_usage)
    assert tgstore.build(CALLS, store).num_contacts == 12
