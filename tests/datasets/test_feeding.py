"""Logs, keys, deletion and tiers."""

import errno
import math
import pickle
import random
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from dataset_checks import files_of, leftovers, rows_of
from processes import PATIENCE

import tgstore
from tgstore import FOREVER
from tgstore.cli.main import main
from tgstore.container.reader import Container
from tgstore.datasets.manifest import MANIFEST, read_manifest
from tgstore.operations.datasets import append as appending
from tgstore.operations.datasets.revision import Revision
from tgstore.operations.datasets.tiers import joined_with_new


@pytest.fixture
def path(tmp_path):
    return tmp_path / "d"


def log(*rows):
    return dict(zip(["source", "target", "time", "op"], zip(*rows, strict=True), strict=True))


def first_line(path):
    return (path / MANIFEST).read_bytes()[:17]


def test_a_removal_ends_a_contact_and_changes_no_part(path):
    tgstore.append(([1, 3], [2, 4], [1, 1]), path, lasts="forever")
    before, old = files_of(path), tgstore.open(path)
    report = tgstore.append(log((1, 2, 5, "remove"), (1, 2, 5, "add")), path, action="op")
    assert (report.num_added, report.num_ended, report.num_hidden, report.unended) == (1, 1, 1, 1)
    assert rows_of(path) == [(1, 2, 1, 5), (1, 2, 5, FOREVER), (3, 4, 1, FOREVER)]
    assert all(files_of(path)[name] == data for name, data in before.items() if name != MANIFEST)
    assert old.contacts().end.tolist() == [FOREVER] * 2
    tgstore.append(log((3, 4, 6, "0")), path, lasts=None)  # the column is remembered
    assert rows_of(path)[-1] == (3, 4, 1, 6) and len(read_manifest(path).parts) == 2


@pytest.mark.parametrize(
    ("vertex", "start", "end", "layers"),
    [
        (1, 1.5, 5, (7, 7.0)),
        (1, 1, 5.5, (7.0, 7)),
        ("1", 1, 5, (np.int8(7), 7)),
        (1, np.datetime64(1, "s"), np.datetime64(1500, "ms"), (None, None)),
        (1, np.datetime64(1500, "ms"), np.datetime64(2, "s"), (True, True)),
    ],
)
def test_rows_pair_whatever_their_types(path, vertex, start, end, layers):
    added = log((vertex, vertex, start, "add"), (vertex * 2, vertex, start, "add"))
    tgstore.append(added | {"kind": [layers[0]] * 2}, path, layer="kind")
    assert tgstore.append(log((1, 1, end, "remove")) | {"kind": [layers[1]]}, path).num_ended == 1
    with tgstore.open(path, verify=True) as g:
        [ended] = zip((c := g.contacts(vertex)).start, c.end, strict=True)
        assert (ended, g.count(at=end), g.num_contacts) == ((start, end), 1, 2)


def test_a_layer_that_is_named_later_stays(path):
    tgstore.append(([1], [2], [0], [1]), path)
    rows = log((1, 2, 1, "add"), (1, 2, 2, "add")) | {"kind": ["x", "y"]}
    tgstore.append(rows, path, layer="kind")
    tgstore.append(log((1, 2, 3, "remove")) | {"kind": ["y"]}, path)
    assert rows_of(path)[1:] == [(1, 2, 1, FOREVER, "x"), (1, 2, 2, 3, "y")]
    with pytest.raises(tgstore.InputError, match="'kind', given in layer="):
        tgstore.append(log((1, 2, 4, "remove")), path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2,4,add", r"line 3: row that comes too late for its edge: \(1, 2\).*order of time"),
        ("3,4,2,remove", "line 3: row that comes too late"),
        ("3,4,7,add", "line 3: addition of an edge that is present"),
        ("1,2,7,remove", "line 3: removal of an edge that is absent"),
        ("1,2,7,click", "line 3: action that neither"),
    ],
)
def test_a_row_that_cannot_be_paired_changes_nothing(path, tmp_path, row, message):
    tgstore.append(log((1, 2, 1, "add"), (1, 2, 5, "remove"), (3, 4, 3, "add")), path)
    (new := tmp_path / "new.csv").write_text(f"source,target,time,op\n8,9,0,add\n{row}\n")
    before = files_of(path)
    with pytest.raises(tgstore.InputError, match=message):
        tgstore.append(new, path, key="new")
    assert files_of(path) == before
    assert tgstore.append(new, path, key="new", on_invalid="skip").num_added == 1


def test_only_what_an_earlier_release_would_get_wrong_needs_version_2(path):
    tgstore.append(([1, 3], [2, 4], [1, 2]), path, compact=True)
    assert first_line(path) == b"tgstore dataset 1"
    tgstore.delete(path, touching=1)
    assert first_line(path) == b"tgstore dataset 2"
    tgstore.compact(path)
    assert first_line(path) == b"tgstore dataset 1"
    tgstore.append(([], [], []), path, key=1)
    assert first_line(path) == b"tgstore dataset 2"


def test_the_last_keys_are_kept_through_all_else(path, monkeypatch):
    monkeypatch.setattr(appending, "KEYS_KEPT", 3)
    for day in range(4):
        assert not tgstore.append(([1], [2], [day]), path, key=day).repeated
    tgstore.append(([1], [2], [9]), path)
    tgstore.delete(path, ended_before=3)
    tgstore.compact(path)
    before, report = files_of(path), tgstore.append("unread.csv", path, key="1")
    assert (report.repeated, report.num_added, files_of(path)) == (True, 0, before)
    assert "already landed" in str(report)
    assert not tgstore.append(([1], [2], [0]), path, key=0).repeated


@pytest.mark.parametrize("key", ["", "x" * 201, "\ud800", 1.5, True, b"1"])
def test_a_wrong_key(path, key):
    with pytest.raises(tgstore.InputError, match="printable text"):
        tgstore.append(([1], [2], [0]), path, key=key)
    assert not path.exists()


def test_of_writers_that_race_with_one_key_one_lands(path):
    together = threading.Barrier(4, timeout=PATIENCE)

    def data():
        together.wait()  # so all have seen that the key is free
        yield [1], [2], [3]

    with ThreadPoolExecutor(4) as pool:
        reports = pool.map(lambda _: tgstore.append(data(), path, key="k"), range(4))
    assert sorted(report.repeated for report in reports) == [False, True, True, True]
    assert rows_of(path) == [(1, 2, 3, 3)] and not leftovers(path)


def test_deleted_bytes_stay_until_a_compaction(path):
    rows = {"source": ["Zebedee", "bo"], "target": ["bo", "cy"], "time": [1, 2]}
    tgstore.append(rows, path, vertex_table={"id": ["Zebedee", "bo"], "age": [1, 2]})
    tgstore.append((["bo"], ["Zebedee"], [3]), path)
    report = tgstore.delete(path, touching="Zebedee")
    assert (report.num_deleted, report.num_hidden, report.num_parts) == (2, 1, 1)
    assert "on disk until compacted" in str(report)
    assert b"Zebedee" in b"".join(files_of(path).values())
    assert "1 hidden contacts were removed" in str(tgstore.compact(path, part_size=1))
    assert b"Zebedee" not in b"".join(files_of(path).values())
    assert tgstore.open(path).vertex_table().to_pydict() == {
        "vertex": ["bo", "cy"],
        "age": [2, None],
    }


def test_a_dataset_that_is_emptied_keeps_its_types(path, tmp_path):
    rows = {"source": ["a"], "target": ["b"], "time": np.array([1], "M8[ms]"), "w": np.int8([1])}
    old = tgstore.append(rows, path, attributes=["w"])
    assert tgstore.delete(path, ended_before="2000-01-01").num_contacts == 0
    assert "no contact met" in str(tgstore.delete(path, touching="a", ended_before="1999-01-01"))
    (new := tmp_path / "new.csv").write_text("source,target,time,w\n1,2,2024-01-01,3\n")
    report = tgstore.append(new, path)
    for name in ("vertex_type", "time_type", "attributes", "num_parts"):
        assert getattr(report, name) == getattr(old, name)


def test_a_label_is_deleted_as_it_is_sought(path):
    tgstore.append(([" a", "b"], ["c", "c"], [1, 1]), path)
    assert tgstore.delete(path, touching=[" a", "?"]).num_deleted == 1


@pytest.mark.parametrize(
    ("conditions", "error"),
    [
        ({}, ValueError),
        ({"where": {}}, ValueError),
        ({"where": {"w": 1}}, ValueError),
        ({"touching": "1"}, TypeError),
        ({"ended_before": "2024-01-01"}, TypeError),
    ],
)
def test_a_wrong_deletion_changes_nothing(path, conditions, error):
    tgstore.append(([1], [2], [3]), path)
    before = files_of(path)
    with pytest.raises(error):
        tgstore.delete(path, **conditions)
    assert files_of(path) == before


@pytest.mark.parametrize("harm", ["missing", "cut", "flipped"])
def test_a_damaged_mask_is_named(path, harm):
    tgstore.append(([1, 3, 5], [2, 4, 6], [1, 1, 1]), path)
    tgstore.delete(path, touching=1)
    [file] = path.glob("masks-*")
    data = bytearray(file.read_bytes())
    data[data.rindex(b"\6" + bytes(15))] = 5  # as many are hidden, but not the same
    file.unlink() if harm == "missing" else file.write_bytes(data[: -(harm == "cut") or None])
    for call in (
        lambda: tgstore.open(path, verify=True),
        lambda: tgstore.compact(path),
        lambda: tgstore.delete(path, touching=3),
        lambda: tgstore.merge([path], path.with_suffix(".tgs")),
    ):
        with pytest.raises(tgstore.CorruptError, match=file.name):
            call()


@pytest.mark.parametrize("by_target", [0b011, 0b111, 0b1010])
def test_verifying_finds_a_mask_that_its_writer_got_wrong(path, monkeypatch, by_target):
    tgstore.append(([1, 3, 5], [2, 4, 6], [1, 1, 1]), path, optimize="speed")
    monkeypatch.setattr(Revision, "_by_target", lambda *_: np.array([by_target, 0]))
    tgstore.delete(path, touching=1)
    with pytest.raises(tgstore.CorruptError, match=r"masks-.*in what it hides"):
        tgstore.open(path, verify=True)


def test_a_log_lands_nowhere_if_damage_would_make_the_masks_disagree(path):
    tgstore.append(log(*((u, 9 - u, 1, 1) for u in range(9))), path, action="op", optimize="speed")
    [part] = path.glob("part-*")
    with open(part, "r+b") as file:
        _, offset, size = Container(str(part)).section("source.psi")
        file.seek(offset), file.write(bytes(size))
    before = files_of(path)
    with pytest.raises(tgstore.CorruptError, match=part.name):
        tgstore.append(log((1, 8, 2, -1), (2, 7, 2, -1)), path)
    assert files_of(path) == before


@pytest.mark.parametrize("optimize", ["default", "speed"])
def test_removals_find_the_contacts_of_hubs_and_of_small_sources(path, optimize):
    sizes = {1: 17_000, 2: 900, 3: 1}
    edges = [(u, 7 * v) for u, size in sizes.items() for v in range(size)]
    removed = [*edges[:16_500:40], *edges[17_000:17_700], (3, 0)]
    for time, (rows, op) in enumerate([(edges, 1), (removed[::2], -1), (removed[1::2], -1)]):
        log = dict(zip(("source", "target"), zip(*rows, strict=True), strict=True))
        log |= {"time": [time] * len(rows), "op": [op] * len(rows)}
        tgstore.append(log, path, action="op", optimize=optimize)
    graph, left = tgstore.open(path, verify=True), sorted({*edges} - {*removed})
    assert list(map(tuple, graph.snapshot(at=2).tolist())) == left
    assert graph.num_contacts == len(edges)
    for v in (0, 7, 280, 7 * 699, 7 * 700):
        assert graph.in_neighbors(v, at=2).tolist() == [u for u, other in left if other == v]


@pytest.mark.parametrize("harm", ["missing", "cut"])
def test_an_append_refuses_a_dataset_with_a_bad_part(path, harm):
    tgstore.append(([1], [2], [3]), path)
    [part] = path.glob("part-*")
    part.unlink() if harm == "missing" else part.write_bytes(part.read_bytes()[:-1])
    before = files_of(path)
    with pytest.raises(tgstore.FormatError, match=part.name):
        tgstore.append(([1], [2], [4]), path)
    assert files_of(path) == before


def test_a_disk_that_is_seen_to_be_full_is_an_os_error(path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: (100, 100, 0))
    with pytest.raises(OSError, match="free some space") as raised:
        tgstore.append(([1], [2], [3]), path)
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.errno == errno.ENOSPC and isinstance(error, tgstore.InputError)


@pytest.mark.parametrize("most", [1, 1000])
def test_parts_and_rewrites_grow_as_a_logarithm(most):
    rng, sizes, rewrites = random.Random(0), [], []
    for appends in range(1, 5000):
        added = rng.randint(1, most)
        kept = len(sizes) - joined_with_new(sizes, added)
        sizes[kept:] = [sum(sizes[kept:]) + added]
        rewrites[kept:] = [max(rewrites[kept:], default=-1) + 1]
        assert max(len(sizes), *rewrites) <= 2 * math.log2(appends) + 1


def test_tiers_are_remembered_and_leave_a_large_part_alone(path):
    tgstore.append((range(99), range(99), range(99)), path)
    [large] = read_manifest(path).parts
    for day in range(9):
        report = tgstore.append(([1], [2], [day]), path, compact=None if day else True)
    assert report.num_parts == 2 and read_manifest(path).parts[0] == large
    assert [
        tgstore.append(([1], [2], [0]), path, compact=c).num_parts for c in (False, None, None)
    ] == [3, 4, 5]


def test_from_the_shell(path, tmp_path, capsys):
    def run(*words):
        status = main([str(word) for word in words])
        return status, "".join(capsys.readouterr())

    (new := tmp_path / "new.csv").write_text("u,v,t,op,k\n1,2,1,1,x\n3,4,1,1,y\n5,6,1,1,y\n")
    first = "append", new, "-o", path, "--action", "op", "--attributes", "k", "--compact"
    assert run(*first, "--key", "mon")[0] == 0
    assert "already landed" in run(*first, "--key", "mon")[1]
    new.write_text("u,v,t,op\n1,2,5,-1\n")
    assert "ended      1 earlier" in run("append", new, "-o", path)[1]
    assert "deleted    1" in run("delete", path, "--ended-before", "6", "--touching", "1", "3")[1]
    assert run("delete", path)[0] == run("delete", path, "--where", "kind=y")[0] == 2
    assert "deleted    1" in run("delete", path, "--where", "k=y", "--touching", "6")[1]
    described = run("inspect", path, "--verify")[1]
    assert all(text in described for text in ("2 contacts, on disk", "'mon'", "compact=True"))
    assert rows_of(path) == [(3, 4, 1, FOREVER, "y")]
