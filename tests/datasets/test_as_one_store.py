"""However its rows were cut, a dataset holds what one build of them holds, in the same order."""

import tempfile
from itertools import pairwise
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
from dataset_checks import leftovers, rows_of, rows_of_store
from hypothesis import given, settings
from hypothesis import strategies as st

import tgstore
from tgstore.datasets.manifest import read_manifest

HEADER = "source,target,start,end,weight,kind\n"


@st.composite
def inputs(draw, later_labels):
    """Lines of text, in pieces. Few values, so contacts repeat; an end of -9 is invalid."""
    vertex = st.sampled_from(draw(st.sampled_from([["1", "2"], ["1", "10", "07", "é"]])))
    start = st.sampled_from(draw(st.sampled_from([["0", "1"], ["-1", "0", "2", "0.5"]])))
    end = st.sampled_from(["3", "3", "3", "4", "", "-9"])
    weight = st.sampled_from(["1", "2", "300", "", "2.5"])
    kind = st.sampled_from(["7", "+8", "1.50", "true", "sms", "NA", ""])
    rows = draw(st.lists(st.tuples(vertex, vertex, start, end, weight, kind), max_size=24))
    if not later_labels:  # an append turns no integers that are stored into text
        rows.insert(0, ("07" if {"07", "é"} & {v for r in rows for v in r[:2]} else "1", "1"))
        rows[0] += ("0", "3", "", "sms")
    cuts = draw(st.lists(st.integers(not later_labels, len(rows)), max_size=4))
    lines = [",".join(row) + "\n" for row in rows]
    return ["".join(lines[a:b]) for a, b in pairwise([0, *sorted(cuts), len(rows)])]


OPTIONS = st.fixed_dictionaries(
    {
        "directed": st.booleans(),
        "row_numbers": st.booleans(),
        "attributes": st.sampled_from([["kind", "weight"], ["weight"], []]),
        "optimize": st.sampled_from([None, "speed", "size"]),
        "on_invalid": st.just("skip"),
    }
)


def written(folder, pieces):
    paths = [folder / f"{at}.csv" for at in range(len(pieces))]
    for path, piece in zip(paths, pieces, strict=True):
        path.write_text(HEADER + piece)
    return paths


@settings(max_examples=25)
@given(inputs(later_labels=False), OPTIONS, st.lists(st.integers(0, 30), min_size=5, max_size=5))
def test_appended_compacted_and_merged(pieces, options, part_sizes):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths, dataset = written(folder, pieces), folder / "d"
        tgstore.build(paths, folder / "one.tgs", **options)
        expected = rows_of_store(folder / "one.tgs")
        for at, path in enumerate(paths):
            tgstore.append(path, dataset, **({} if at else options))
            if part_sizes[at] % 2:
                tgstore.compact(dataset, part_size=part_sizes[at])
        assert rows_of(dataset) == expected
        assert read_manifest(dataset).rows == "".join(pieces).count("\n")
        tgstore.merge([dataset], folder / "merged.tgs")
        assert rows_of_store(folder / "merged.tgs") == expected
        assert tgstore.compact(dataset).num_parts == 1
        assert rows_of(dataset) == expected
        assert not leftovers(dataset)


@settings(max_examples=40)
@given(inputs(later_labels=True), OPTIONS, st.integers(1, 5))
def test_built_from_files_on_dask(pieces, options, partitions):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths, dataset = written(folder, pieces), folder / "d"
        one = tgstore.build(paths, folder / "one.tgs", **options)
        report = tgstore.build_dataset(paths, dataset, partitions, **options)
        assert rows_of(dataset) == rows_of_store(folder / "one.tgs")
        assert (report.skipped, report.unended) == (one.skipped, one.unended)
        parts = read_manifest(dataset).parts
        sizes = [part.contacts for part in parts]
        assert len(parts) == max(1, min(partitions, one.num_contacts))
        assert max(sizes) - min(sizes) <= 1
        assert all(a.last_start <= b.first_start for a, b in pairwise(parts))
        assert not leftovers(dataset)


def test_built_from_a_frame_whose_partitions_differ_in_type(tmp_path):
    def frame(source, unit, weight):
        times = pd.to_datetime(["2024-01-02", "2024-01-01"], utc=True).as_unit(unit)
        return pd.DataFrame({"source": source, "target": source, "time": times, "w": weight})

    frames = [frame([1, 2], "s", [1, 2]), frame([1, 2], "ms", [0.5, 3.0])]
    frames += [frames[0][:0], frame(["1", "a"], "s", [None, None])]
    lazy = dd.from_map(lambda at: frames[at], range(4), meta=frames[0][:0], enforce_metadata=False)
    options = {"attributes": ["w"], "row_numbers": True, "lasts": "1h"}
    one = tgstore.build(iter(frames), tmp_path / "one.tgs", **options)
    report = tgstore.build_dataset(lazy, tmp_path / "d", 3, **options)
    assert rows_of(tmp_path / "d") == rows_of_store(tmp_path / "one.tgs")
    assert (report.time_type, report.attributes) == (one.time_type, one.attributes)
