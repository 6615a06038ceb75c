import os

import numpy as np
import pyarrow as pa
import pytest
from typed_stores import TABLES, build_typed, random_contacts, rows_of

import tgstore
from tgstore.graph import store_of


@pytest.fixture
def merged(tmp_path):
    """Merge stores of one contact each, given by what differs from a plain one."""

    def merge(*differences):
        paths = []
        for number, difference in enumerate(differences):
            columns = {"source": [number], "target": [9], "start": [1], "end": [2]} | difference
            options = columns.pop("options", {})
            paths.append(tmp_path / f"{number}.tgs")
            tgstore.build(columns, paths[-1], attributes=list(columns)[4:], **options)
        tgstore.merge(paths, tmp_path / "merged.tgs")
        return tmp_path / "merged.tgs"

    return merge


def instant(ticks, unit, zone=None):
    times = (
        pa.array([ticks], pa.timestamp(unit, zone)) if zone else np.array([ticks], f"M8[{unit}]")
    )
    return {"start": times, "end": times}


@pytest.mark.parametrize("name", TABLES)
def test_a_whole_copy_has_the_same_bytes(name, tmp_path):
    store = build_typed(name, tmp_path / "g.tgs", row_numbers=True, sample=32)
    with tgstore.open(store) as graph:
        graph.extract(tmp_path / "extracted.tgs")
    tgstore.merge([store], tmp_path / "merged.tgs")
    for copy in "extracted.tgs", "merged.tgs":
        assert (tmp_path / copy).read_bytes() == store.read_bytes()


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("labels", [True, False])
def test_extract_against_brute_force(labels, directed, tmp_path):
    store, part = tmp_path / "g.tgs", tmp_path / "part.tgs"
    data = random_contacts(4, 500, labels)
    tgstore.build(data, store, directed=directed, attributes=["weight"], row_numbers=True)
    some = [f"v{v}" if labels else v for v in (7, 3, 3, 20, 11, 29, 0, 15, 999)]
    everything = rows_of(store)
    with tgstore.open(store) as graph:
        for during, vertices in [
            ((50, 90), None),
            (None, some),
            ((20, 150), set(some)),
            (None, []),
        ]:
            a, b = during or (-1, 999)
            wanted = [
                row
                for row in everything
                if row[2] < b and (row[3] > a or row[2] >= a)
                if vertices is None or (row[0] in vertices and row[1] in vertices)
            ]
            report = graph.extract(part, during=during, vertices=vertices, memory="200KB")
            assert rows_of(part) == wanted
            assert (report.num_contacts, report.directed) == (len(wanted), directed)


@pytest.mark.parametrize("labels", [True, False])
def test_merging_parts_equals_building_the_whole(labels, tmp_path):
    data, options = random_contacts(5, 3000, labels), {"attributes": ["weight"], "directed": False}
    tgstore.build(data, tmp_path / "whole.tgs", **options)
    paths = [tmp_path / f"{number}.tgs" for number in range(3)]
    for path, part in zip(paths, [slice(0, 10), slice(10, 2000), slice(2000, None)], strict=True):
        tgstore.build({name: column[part] for name, column in data.items()}, path, **options)
    with tgstore.open(paths[0]) as earlier:
        assert tgstore.merge(paths, paths[0], memory="100KB").num_contacts == 3000
        assert len(earlier.contacts()) == 10
    assert paths[0].read_bytes() == (tmp_path / "whole.tgs").read_bytes()
    assert len(os.listdir(tmp_path)) == 4


def test_attributes_are_joined_and_widened(merged):
    path = merged(
        {"a": np.array([-1], np.int8), "b": ["x"], "c": [1], "d": pa.array([None], pa.string())},
        {"a": np.array([2**62 + 1], np.uint64), "c": [0.5], "d": [7], "e": [True]},
        {"options": {"row_numbers": True}},
    )
    assert [row[4:] for row in rows_of(path)] == [
        (-1, "x", 1.0, None, None, None),
        (2**62 + 1, None, 0.5, 7, True, None),
        (None, None, None, None, None, 0),
    ]


def test_times_are_widened(merged):
    never = {"end": pa.array([None], pa.int64())}
    rows = rows_of(merged(never, {"start": [0.5], "end": [1.5]}))
    assert rows == [(0, 9, 1.0, np.inf), (1, 9, 0.5, 1.5)]
    rows = rows_of(merged(instant(1, "M"), instant(1, "W"), instant(1, "ms")))
    assert [str(row[2]) for row in rows] == [
        "1970-02-01T00:00:00.000",
        "1970-01-08T00:00:00.000",
        "1970-01-01T00:00:00.001",
    ]
    with tgstore.open(merged(instant(1, "s", "Asia/Tokyo"), instant(1, "ms", "UTC"))) as graph:
        starts = graph.contacts().to_arrow()["start"]
    assert starts.type == pa.timestamp("ms", "Asia/Tokyo")
    assert starts.cast(pa.int64()).to_pylist() == [1000, 1]


def test_an_empty_store_binds_no_type(tmp_path):
    tgstore.build(([], [], []), tmp_path / "all.tgs")
    for name in "labels", "labels":
        new = build_typed(name, tmp_path / "new.tgs")
        tgstore.merge([tmp_path / "all.tgs", new], tmp_path / "all.tgs")
    assert rows_of(tmp_path / "all.tgs") == sorted(2 * rows_of(new))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"options": {"directed": False}}, "undirected"),
        ({}, {"source": ["a"], "target": ["b"]}, "string vertices"),
        ({}, instant(1, "s"), "numbers for times"),
        (instant(1, "s"), instant(1, "s", "UTC"), "with a zone"),
        (instant(10**6, "D"), instant(1, "ns"), "fit datetime64"),
        ({"end": [2**53 + 1]}, {"start": [0.5]}, "9007199254740993 does not fit"),
        ({"end": [2**63 - 2]}, {"start": [0.5]}, "does not fit float64"),
        ({"a": [1]}, {"a": ["x"]}, "'a', which is int64 in .* and text in"),
        ({"a": [1]}, {"a": [True]}, "bool"),
        ({"a": [2**53 + 1]}, {"a": [0.5]}, "'a', the value 9007199254740993"),
        ({"a": [-1]}, {"a": np.array([2**63], np.uint64)}, "does not fit int64"),
    ],
)
def test_what_is_not_exact_is_refused(first, second, message, merged, tmp_path):
    with pytest.raises(tgstore.InputError, match=message):
        merged(first, second)
    assert sorted(os.listdir(tmp_path)) == ["0.tgs", "1.tgs"]


def test_codec_and_sample_follow_the_first_input_unless_given(tmp_path):
    store, out = build_typed("integers", tmp_path / "g.tgs", codec="plain"), tmp_path / "out.tgs"
    choices = [({}, ("plain", 1)), ({"codec": "vbyte-rle"}, ("vbyte-rle", 16))]
    for options, wanted in [*choices, ({"codec": "vbyte-rle", "sample": 64}, ("vbyte-rle", 64))]:
        tgstore.merge([store], out, **options)
        with tgstore.open(out) as graph:
            assert (store_of(graph).properties.codec, store_of(graph).properties.sample) == wanted


def test_nothing_is_lost(tmp_path):
    store, notes = build_typed("labels", tmp_path / "g.tgs"), tmp_path / "notes.txt"
    notes.write_text("mine")
    before = store.read_bytes()
    with tgstore.open(store) as graph:
        with pytest.raises(tgstore.InputError, match="also an input"):
            graph.extract(store, during=(0, 1))
        with pytest.raises(tgstore.InputError, match="not a tgstore file"):
            graph.extract(notes)
        with pytest.raises(ValueError, match="a < b"):
            graph.extract(tmp_path / "part.tgs", during=(1, 0), vertices=[])
        offset = store_of(graph).container.section("labels").offset
    with pytest.raises(tgstore.InputError, match="not a tgstore file"):
        tgstore.merge([store], notes)
    with pytest.raises(tgstore.NotAStoreError):
        tgstore.merge([store, notes], store)
    with pytest.raises(tgstore.InputError, match="nothing to merge"):
        tgstore.merge([], store)
    with pytest.raises(tgstore.InputError, match="scratch"):
        tgstore.merge([store], store, scratch=tmp_path / "missing")
    damaged = bytearray(before)
    damaged[offset + 3] ^= 1
    (tmp_path / "damaged.tgs").write_bytes(damaged)
    with pytest.raises(tgstore.CorruptError, match="checksum"):
        tgstore.merge([store, tmp_path / "damaged.tgs"], store)
    assert (store.read_bytes(), notes.read_text()) == (before, "mine")
