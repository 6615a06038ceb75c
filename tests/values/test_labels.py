import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from container_files import read_sections, write_container
from hypothesis import given, settings
from hypothesis import strategies as st

import tgstore
from tgstore.builder.chunks import ContactChunk
from tgstore.builder.labels import number_labels
from tgstore.container.reader import Container
from tgstore.container.writer import ContainerWriter
from tgstore.errors import CorruptError
from tgstore.external.scratch import Scratch
from tgstore.values.vertices import IntegerVertices, open_vertices

LABELS = st.one_of(
    st.text("ab\0", max_size=6),
    st.text(max_size=20),
    st.builds(lambda n, end: "é" * n + end, st.sampled_from([7, 8, 71, 72, 9000]), st.text("xy")),
)


def chunks_of(sources, targets, rows):
    columns = [pa.array(column, pa.large_string()) for column in (sources, targets)]
    for at in range(0, len(sources), rows):
        source, target = (column[at : at + rows] for column in columns)
        numbers = np.arange(at, at + len(source))
        yield ContactChunk(source, target, numbers, numbers + 1, numbers + 2, [source])


def build(path, sources, targets, memory=1 << 26, rows=1000):
    with Scratch(memory, path.parent) as scratch, ContainerWriter(path, 4, 10) as writer:
        room = scratch.spool_room
        count = len({*sources, *targets})
        chunks, _ = number_labels(chunks_of(sources, targets, rows), scratch, writer)
        chunks = list(chunks)
        writer.commit({})
        assert scratch.spool_room == room
    return open_vertices(Container(path), True, count), count, chunks


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.lists(LABELS, max_size=70), st.lists(LABELS, max_size=10), st.randoms())
def test_dictionary_agrees_with_a_sorted_list(tmp_path_factory, labels, others, random):
    path = tmp_path_factory.getbasetemp() / "labels.tgs"
    vertices, count, _ = build(path, labels, labels[::-1], rows=7)
    ordered = sorted(set(labels), key=str.encode)
    ranks = {label: rank for rank, label in enumerate(ordered)}
    vertices.verify()
    assert count == len(ordered)
    assert vertices.values(np.arange(count)).tolist() == ordered

    asked = labels + others + [a[:-1] for a in labels] + [a + "\0" for a in labels] + ["\ud800"]
    assert [vertices.key(label) for label in asked] == [ranks.get(label) for label in asked]
    keys, known = vertices.keys(asked)
    assert known.tolist() == [label in ranks for label in asked]
    assert keys[known].tolist() == [ranks[label] for label in asked if label in ranks]
    for size in (0, 2, 6, 90) if count else ():
        picked = np.array(random.choices(range(count), k=size), np.int64)
        for keys in (picked, np.unique(picked), picked[::2], picked.reshape(-1, 2).T):
            assert np.array_equal(vertices.values(keys), np.array(ordered, object)[keys])


def test_any_budget_gives_the_same_bytes_and_chunks(tmp_path):
    random = np.random.default_rng(1)
    sources = [f"Page_{n}" for n in random.integers(0, 4000, 5000)]
    targets = ["hub" if n % 2 else f"Page_{n}" for n in random.integers(0, 9000, 5000)]
    files = set()
    for memory, rows in [(1 << 28, 5000), (1 << 20, 333), (1 << 16, 50)]:
        vertices, _, chunks = build(tmp_path / "a.tgs", sources, targets, memory, rows)
        files.add((tmp_path / "a.tgs").read_bytes())
        assert [label for c in chunks for label in vertices.values(c.source)] == sources
        assert [label for c in chunks for label in vertices.values(c.target)] == targets
        assert [label for c in chunks for label in c.attributes[0].to_pylist()] == sources
        assert [n for c in chunks for n in c.start + c.end + c.rows] == list(range(3, 15003, 3))
        vertices.verify()
    assert len(files) == 1
    assert len(files.pop()) < sum(map(len, {*sources, *targets})) / 2


def test_layout_is_the_specified_one(tmp_path):
    build(tmp_path / "a.tgs", ["ada", "adam"], ["bo", "ada"])
    assert read_sections(tmp_path / "a.tgs") == {
        "labels": bytes.fromhex("03 616461 31 6d 02 626f"),
        "labels.offsets": b"\x90",
    }


def test_damage_gives_an_answer_or_corrupt_error(tmp_path):
    labels = [f"{'née' * (n % 9)}\0{n}" for n in range(100)]
    original, count, _ = build(tmp_path / "a.tgs", labels, labels)
    expected = original.values(np.arange(count)).tolist()
    sections = read_sections(tmp_path / "a.tgs")
    random = np.random.default_rng(2)
    refused = 0
    tracemalloc.start()
    for case in range(300):
        name = list(sections)[case % 2]
        data = bytearray(sections[name])
        at = random.integers(len(data))
        run = min(int(random.choice([1, 1, 3, 40])), len(data) - at)
        data[at : at + run] = b"\xff" * run if case % 3 else random.bytes(run)
        vertices = open_vertices(
            write_container(tmp_path / "b.tgs", sections | {name: data}), True, count
        )
        keys, known = vertices.keys(labels)
        assert ((keys[known] >= 0) & (keys[known] < count)).all()
        try:
            assert len(vertices.values(np.arange(case % 7, count, 7))) >= 14
            vertices.verify()
        except CorruptError:
            refused += 1
            continue
        # What passes verification is a sound dictionary, if of other labels.
        found = vertices.values(np.arange(count)).tolist()
        assert vertices.keys(found)[0].tolist() == list(range(count))
        assert name == "labels" or found == expected
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert refused > 250
    assert peak < 20 << 20


@pytest.mark.parametrize("keys", [[-1], [3], [2**63 - 1], [1, -(2**63)], [5, 0], [0, 0, 3]])
def test_keys_out_of_range_are_damage(tmp_path, keys):
    vertices, _, _ = build(tmp_path / "a.tgs", ["a", "b"], ["c", "a"])
    with pytest.raises(CorruptError):
        vertices.values(np.array(keys))


@pytest.mark.parametrize("count", [-1, 40, 2**70, "3", None, 3.0])
def test_impossible_counts_are_refused(tmp_path, count):
    build(tmp_path / "a.tgs", ["a", "b"], ["c", "a"])
    with pytest.raises(CorruptError):
        open_vertices(Container(tmp_path / "a.tgs"), True, count)


def test_labels_come_in_any_sequence_and_only_as_text(tmp_path):
    vertices, _, _ = build(tmp_path / "a.tgs", ["1", "b"], ["c", "1"])
    for form in (list, tuple, iter, np.array, pd.Series, pd.Categorical, pa.array):
        keys, known = vertices.keys(form(["c", "x", "1"]))
        assert (keys[known].tolist(), known.tolist()) == ([2, 0], [True, False, True])
    assert vertices.key(np.str_("b")) == 1
    assert len(vertices.keys([])[0]) == 0
    for wrong in (1, b"b", None, True):
        with pytest.raises(TypeError, match="strings"):
            vertices.key(wrong)
        with pytest.raises(TypeError, match="strings"):
            vertices.keys(["b", wrong])
    with pytest.raises(TypeError, match="sequence"):
        vertices.keys("bc")


def test_integer_vertices():
    vertices = IntegerVertices()
    assert [vertices.key(v) for v in (-(2**63), np.uint8(7), 2**63)] == [-(2**63), 7, None]
    for asked in ([2**63 - 1, 2**63], np.array([2**63 - 1, 2**63], np.uint64)):
        keys, known = vertices.keys(asked)
        assert (keys[0], known.tolist()) == (2**63 - 1, [True, False])
    for asked in (range(0, 6, 2), np.arange(6, dtype=">i4")[::2], pd.Series([0, 2, 4])):
        keys, known = vertices.keys(asked)
        assert keys.tobytes() == np.array([0, 2, 4]).tobytes()
        assert keys.flags.c_contiguous and known.all()
    assert vertices.keys([])[0].dtype == vertices.keys(np.array([]))[0].dtype == np.int64
    for wrong in (1.0, True, np.True_, "1", None, np.timedelta64(1, "s")):
        for ask in (vertices.key, lambda v: vertices.keys([2, v])):
            with pytest.raises(TypeError, match="integers"):
                ask(wrong)
        with pytest.raises(TypeError, match="integers"):
            vertices.keys(np.array([wrong]))
    with pytest.raises(ValueError, match="one dimension"):
        vertices.keys(np.zeros((2, 2), int))


def test_a_stream_in_order_of_time_spells_each_label_once(tmp_path):
    rng = np.random.default_rng(0)
    source, target = (np.char.add("vertex ", rng.integers(0, 90, 2000).astype(str)) for _ in "uv")
    tgstore.build((source, target, rng.integers(0, 99, 2000)), tmp_path / "g.tgs")
    graph = tgstore.open(tmp_path / "g.tgs")
    batches = graph.iter_contacts(order="time", batch_size=50)
    targets = [label for batch in batches for label in batch.target]
    assert targets == graph.contacts(order="time").target.tolist()
    assert len(set(map(id, targets))) == len(set(targets))
