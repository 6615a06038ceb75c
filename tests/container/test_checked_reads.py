"""`verify="on-read"` and `"checksums"`, and what a copy of a slice checks."""

import gc
import io
import pickle

import numpy as np
import pytest

import tgstore
from tgstore.cli.main import main
from tgstore.container import reader
from tgstore.container.reader import Container
from tgstore.datasets.manifest import read_manifest
from tgstore.graph import parts_of
from tgstore.operations.export import export
from tgstore.paging import states
from tools.damage import put_together, take_apart

VERTICES, COUNT = 400, 20_000


def contacts():
    rng = np.random.default_rng(0)
    source, target = rng.integers(0, VERTICES, (2, COUNT))
    start = rng.integers(0, 10**6, COUNT)
    return {"source": source, "target": target, "start": start, "w": rng.integers(0, 99, COUNT)}


def flip(path, section, share=0.9):
    _, offset, size = Container(path).section(section)
    file = bytearray(path.read_bytes())
    file[offset + int(size * share)] ^= 4
    path.write_bytes(file)


@pytest.fixture
def path(tmp_path):
    tgstore.build(contacts(), tmp_path / "g.tgs", optimize="speed", attributes=["w"])
    return tmp_path / "g.tgs"


def refused(graph, sound):
    """The vertices whose query raises. The others must have the right answer."""
    found = []
    for vertex in range(VERTICES):
        try:
            assert graph.out_neighbors(vertex).tolist() == sound[vertex]
        except tgstore.CorruptError as error:
            assert "out.entries fails its checksum" in str(error)
            found.append(vertex)
    return found


def answers(path):
    with tgstore.open(path) as graph:
        return [graph.out_neighbors(vertex).tolist() for vertex in range(VERTICES)]


def test_only_the_queries_that_read_a_damaged_page_fail(path):
    sound = answers(path)
    flip(path, "out.entries")
    graph = tgstore.open(path, verify="on-read")
    assert 0 < len(failing := refused(graph, sound)) < 25
    assert refused(graph, sound) == failing == refused(pickle.loads(pickle.dumps(graph)), sound)
    for verify in ("checksums", True, 1, "all"):
        with pytest.raises(tgstore.CorruptError, match=r"out\.entries"):
            tgstore.open(path, verify=verify)
    assert main(["query", str(path), "out-neighbors", str(failing[0]), "--verify", "on-read"]) == 1


def test_an_older_file_is_checked_by_its_chunks(path):
    sound = answers(path)
    path.write_bytes(put_together(*take_apart(path.read_bytes())))
    assert refused(tgstore.open(path, verify="on-read"), sound) == []
    flip(path, "out.entries")
    graph = tgstore.open(path, verify="on-read")
    assert len(refused(graph, sound)) == VERTICES and len(graph.in_neighbors(200))


def test_a_dataset_is_checked_though_another_graph_shares_its_parts(tmp_path):
    for _ in range(2):
        tgstore.append(contacts(), tmp_path / "d", optimize="speed")
    sound = answers(tmp_path / "d")
    flip(tmp_path / "d" / read_manifest(str(tmp_path / "d")).parts[1].name, "out.entries")
    plain, graph = tgstore.open(tmp_path / "d"), tgstore.open(tmp_path / "d", verify="on-read")
    assert 0 < len(refused(graph, sound)) == len(refused(pickle.loads(pickle.dumps(graph)), sound))
    assert len(plain.out_neighbors_many(range(VERTICES))[0]) == VERTICES + 1
    with pytest.raises(tgstore.CorruptError):
        tgstore.open(tmp_path / "d", verify="checksums")


def test_checksums_alone_do_not_look_at_the_structure(path):
    sections, properties = take_apart(path.read_bytes())
    path.write_bytes(put_together(sections, properties | {"edges": 5}))
    assert tgstore.open(path, verify="checksums").num_edges == 5
    with pytest.raises(tgstore.CorruptError, match="edges"):
        tgstore.open(path, verify=True)


def test_a_misspelt_way_to_verify_is_warned_of(path):
    with pytest.warns(UserWarning, match="'on_read' is neither .* taken for True") as caught:
        tgstore.open(path, verify="on_read")
    assert caught[0].filename == __file__


def test_wrong_page_checksums_fail_a_full_check(path, monkeypatch):
    monkeypatch.setattr("tgstore.container.writer.salted", lambda table: (bytes(table), 1))
    tgstore.build(contacts(), path)
    tgstore.open(path, verify="checksums")
    with pytest.raises(tgstore.CorruptError, match="fails its checksum"):
        tgstore.open(path, verify=True)


@pytest.mark.parametrize("soon_checked", [0, reader.SOON_CHECKED])
def test_a_copy_checks_what_it_reads_and_no_more(path, monkeypatch, soon_checked):
    monkeypatch.setattr(reader, "SOON_CHECKED", soon_checked)
    sound, out = answers(path), path.with_name("out.tgs")
    flip(path, "out.entries")
    bad = refused(tgstore.open(path, verify="on-read"), sound)[0]
    graph = tgstore.open(path)
    count = export(parts_of(graph), io.BytesIO(), source=1)
    assert count == (contacts()["source"] == 1).sum()
    assert graph.extract(out, vertices=[1, sound[1][0]]).num_contacts
    for copy in (
        lambda: export(parts_of(graph), io.BytesIO(), source=bad),
        lambda: export(parts_of(graph), io.BytesIO()),
        lambda: export(parts_of(graph.where({"w": range(9)})), io.BytesIO(), source=bad),
    ):
        with pytest.raises(tgstore.CorruptError):
            copy()
    assert not states.state_of(parts_of(graph).table.witness_of_all)


@pytest.mark.parametrize("soon_checked", [0, reader.SOON_CHECKED])
def test_a_copy_of_a_view_checks_what_chose_its_contacts(path, monkeypatch, soon_checked):
    monkeypatch.setattr(reader, "SOON_CHECKED", soon_checked)
    flip(path, "attribute.0")
    view = tgstore.open(path).where({"w": 5})
    with pytest.raises(tgstore.CorruptError, match=r"attribute\.0 fails its checksum"):
        view.extract(path.with_name("out.tgs"), vertices=[1])


def test_numpy_cannot_read_a_page_unchecked(path):
    flip(path, "out.entries")
    container = Container(path)
    container.check_on_read()
    section = container.unread("out.entries")
    assert section[:9].tobytes() == Container(path).view("out.entries")[:9].tobytes()
    for read in (np.asarray, np.sum, lambda s: s[9:], lambda s: s[::-1], lambda s: s[::9]):
        with pytest.raises(tgstore.CorruptError):
            read(section)
    for misuse in (memoryview, bytes, lambda s: s[5], lambda s: s[np.arange(3)]):
        with pytest.raises(TypeError):
            misuse(section)


def test_nothing_stays_guarded_once_the_graph_has_gone(path):
    gc.collect()
    before = states.flags()
    graph = tgstore.open(path, verify="on-read")
    address = parts_of(graph).table.witness_of_all
    assert states.flags() and states.state_of(address)
    del graph
    gc.collect()
    assert (states.flags(), states.state_of(address)) == (before, 0)
