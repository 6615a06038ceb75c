"""Options, types and refusals."""

import os
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from dataset_checks import files_of, leftovers, rows_of, rows_of_store

import tgstore
from tgstore.datasets.manifest import MANIFEST, read_manifest
from tgstore.operations.datasets import append as appending
from tgstore.operations.datasets import widening


@pytest.fixture
def path(tmp_path):
    return tmp_path / "d"


def rows(time=(5,), source=(1,), **attributes):
    return {"source": source, "target": [2] * len(source), "time": time, **attributes}


def times(text, unit):
    return np.array([text], f"M8[{unit}]")


@pytest.mark.parametrize(
    "lasts", [20, 0.1, "20s", timedelta(hours=1), pd.Timedelta(5), np.timedelta64(2, "5m"), np.inf]
)
def test_a_length_is_remembered(path, lasts):
    data = rows(times("2024-01-01", "s"))
    tgstore.build(data, path.with_suffix(".tgs"), lasts=lasts)
    tgstore.append(data, path, lasts=lasts)
    tgstore.append(data, path)
    assert rows_of(path) == 2 * rows_of_store(path.with_suffix(".tgs"))


def test_a_later_option_holds_for_its_call_alone(path):
    tgstore.append(rows([1]), path, lasts=10, codec="plain")
    tgstore.append(rows([2]), path, lasts=1, optimize="speed")
    with pytest.raises(tgstore.InputError, match="remembers lasts=10"):
        tgstore.append(rows([3], until=[9]), path, end="until")
    tgstore.append(rows([3], until=[9]), path, end="until", lasts=None)
    tgstore.append(rows([4]), path)
    assert [row[2:] for row in rows_of(path)] == [(1, 11), (2, 3), (3, 9), (4, 14)]
    assert read_manifest(path).options == {"lasts": 10, "codec": "plain"}


@pytest.mark.parametrize(
    ("old", "new", "kind", "rewritten"),
    [
        (np.int8([1]), np.int64([100]), "int8", False),
        (np.int8([1]), np.int64([300]), "int64", True),
        (np.uint8([1]), np.int8([-1]), "int16", True),
        (np.int64([1]), np.float64([2]), "int64", False),
        (np.int64([1]), np.float64([2**63]), "float64", True),
        (np.float32([1]), np.float64([0.5]), "float32", False),
        (np.float32([1]), np.float64([0.1]), "float64", True),
        (np.float32([1]), np.float64([1e300]), "float64", True),
        ([None], [True], "bool", False),
        (["a"], [None], "text", False),
    ],
)
def test_an_attribute_widens_only_if_it_must(path, old, new, kind, rewritten):
    tgstore.append(rows([0], w=old), path, attributes=["w"])
    tgstore.append(rows([1]), path, attributes=None)
    before = read_manifest(path).parts
    assert tgstore.append(rows([2], w=new), path).attributes == {"w": kind}
    assert [row[4] for row in rows_of(path)] == [old[0], None, new[0]]
    assert [part not in read_manifest(path).parts for part in before] == [rewritten, False]
    assert not leftovers(path)


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ([1], [2.0], "int64"),
        ([1], [2.5], "float64"),
        ([1.5], [2], "float64"),
        (times("2024-01-01", "s"), times("2024-01-02", "ns"), "datetime64[s]"),
        (times("2024-01-01", "D"), times("2024-01-02T12", "s"), "datetime64[s]"),
    ],
)
def test_times_widen_only_if_they_must(path, old, new, kind):
    tgstore.append(rows(old), path, lasts="forever")
    assert tgstore.append(rows(new), path).time_type == kind
    tgstore.merge([path], path.with_suffix(".tgs"))
    contacts = tgstore.open(path.with_suffix(".tgs")).contacts(at=new[0])
    assert list(contacts.start) == [old[0], new[0]]


def test_a_large_rewrite_needs_leave(path, monkeypatch):
    monkeypatch.setattr(widening, "FREELY_REWRITTEN", 1)
    tgstore.append(rows([1, 2], [1, 1]), path)
    before = files_of(path)
    with pytest.raises(tgstore.InputError, match=r"from int64 to float64.*widen=True"):
        tgstore.append(rows([2.5]), path)
    assert files_of(path) == before
    assert "rewritten" in str(tgstore.append(rows([2.5]), path, widen=True))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (rows(source=["a"], w=[1]), {}, "integer vertices.*string vertices"),
        (rows(times("2024", "s"), w=[1]), {}, "numbers for times"),
        (rows(w=["a"]), {}, "attribute 'w'"),
        (rows(w=[0.5]), {}, "does not fit float64"),
        (rows([0.5], w=[1]), {}, "does not fit float64"),
        (rows(w=[1]), {"directed": False}, "directed=True"),
        (rows(w=[1]), {"row_numbers": True}, "row_numbers=False"),
        (rows(w=[1]), {"target_offset": 9}, "target_offset=0"),
        (rows([None], w=[1]), {}, "start"),
    ],
)
def test_a_refusal_changes_nothing(path, data, options, message):
    tgstore.append(rows([2**60 + 1], w=[2**60 + 1]), path, attributes=["w"])
    before = files_of(path)
    with pytest.raises(tgstore.InputError, match=message):
        tgstore.append(data, path, **options)
    assert files_of(path) == before


def test_text_is_read_as_after_the_earlier_rows(path, tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    paths[0].write_text("source,target,time,n,note\nada,bo,1,5,hello\n")
    paths[1].write_text("source,target,time,n,note\n12.0,3.0,2,NA,1.50\n")
    for each in paths:
        tgstore.append(each, path, attributes=["n", "note"])
    expected = [("12.0", "3.0", 2, 2, None, "1.50"), ("ada", "bo", 1, 1, 5, "hello")]
    assert rows_of(path) == expected
    tgstore.build_dataset(paths[::-1], path, attributes=["n", "note"])
    assert rows_of(path) == expected


def test_an_empty_dataset_binds_no_type(path):
    assert tgstore.append(([], [], []), path, directed=False).num_contacts == 0
    assert tgstore.append((["b"], ["a"], [1.5]), path).num_parts == 1
    assert tgstore.append(([], [], []), path).num_parts == 1
    assert rows_of(path) == [("a", "b", 1.5, 1.5)]
    assert not leftovers(path)


def test_the_sides_stay_apart_over_all_parts(path):
    tgstore.append(([1], [1], [0]), path, target_offset=10)
    with pytest.raises(tgstore.InputError, match="among the targets"):
        tgstore.append(([11], [5], [0]), path)


def test_an_unknown_option_leaves_no_folder(path):
    for write in (tgstore.append, tgstore.build_dataset):
        with pytest.raises(TypeError, match="'last' is not an option"):
            write(["unread.csv"], path, last=1)
        assert not path.exists()


def test_any_text_survives_in_the_manifest(path):
    name = '{"name": "é\n'
    tgstore.append(rows(**{name: [1]}), path, attributes=[name])
    assert tgstore.append(rows(**{name: [2]}), path).attributes == {name: "int64"}


def test_a_store_becomes_a_dataset(path, tmp_path):
    tgstore.build(rows(w=["x"]), tmp_path / "g.tgs", attributes=["w"], lasts="forever")
    tgstore.append(tgstore.open(tmp_path / "g.tgs").iter_contacts(), path, attributes=["w"])
    assert rows_of(path) == rows_of_store(tmp_path / "g.tgs")


def test_the_limit_on_parts_names_its_mend(path, monkeypatch):
    monkeypatch.setattr(appending, "MOST_PARTS", 2)
    for _ in range(2):
        tgstore.append(rows(), path)
    with pytest.raises(tgstore.InputError, match="tgstore compact"):
        tgstore.append(rows(), path)
    tgstore.compact(path)
    assert tgstore.append(rows(), path).num_contacts == 3


def test_compaction_joins_only_small_neighbours(path):
    for size in (1, 2, 6, 1, 9, 4, 4, 3, 5):
        tgstore.append(rows(range(size), [1] * size), path)
    tgstore.compact(path, part_size=10, memory="64KB")
    assert [part.contacts for part in read_manifest(path).parts] == [3, 6, 1, 9, 8, 8]


def test_a_private_dataset_stays_private(path):
    tgstore.append(rows(), path)
    os.chmod(path / MANIFEST, 0o600)
    tgstore.append(rows(), path)
    tgstore.compact(path)
    names = [MANIFEST, read_manifest(path).parts[0].name]
    assert [os.stat(path / name).st_mode & 0o777 for name in names] == [0o600] * 2


def test_files_that_a_cluster_cannot_join_are_named(path, tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    paths[0].write_text("time,source,target\n1,2,3\n")
    for text, message in [
        ("4,5,6,7\n", "b.csv has source = column 1"),
        ("time,source,target\n2024-01-01,5,6\n", "b.csv, which has datetimes"),
        ("time,source,target\n1,2,3\nx,5,6\n", "b.csv, line 3"),
    ]:
        paths[1].write_text(text)
        with pytest.raises(tgstore.InputError, match=message):
            tgstore.build_dataset(paths, path)
    with pytest.raises(tgstore.InputError, match="Dask DataFrame"):
        tgstore.build_dataset(pd.DataFrame(rows()), path)


def test_coalescing_is_refused(path):
    for write in (tgstore.append, tgstore.build_dataset):
        with pytest.raises(tgstore.InputError, match="one contact of several rows"):
            write(["unread.csv"], path, coalesce=True)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("source,target\n a,b\n", {"time_from": "filename", "trim": False, "lasts": "1d"}),
        ("source,target,time\n a,b,1700000000\n", {"time_format": "%s"}),
        ("1,2,1700000000\n", {"time_unit": "s", "lasts": 5, "duration_unit": "min"}),
        ("source,target,t\n1,2,40\n", {"end": "t", "lasts": 20}),
    ],
)
def test_every_way_of_reading_is_passed_on(path, tmp_path, text, options):
    paths = [tmp_path / f"2024-01-0{day}.csv" for day in (1, 2)]
    for each in paths:
        each.write_text(text)
    tgstore.build(paths, tmp_path / "one.tgs", **options)
    tgstore.build_dataset(paths[:1], path, **options)
    tgstore.append(paths[1], path)
    tgstore.merge([path], tmp_path / "merged.tgs")
    assert (tmp_path / "merged.tgs").read_bytes() == (tmp_path / "one.tgs").read_bytes()
