import csv
import gzip
import io
import os
import threading

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typed_stores import CALLS, TABLES, build_typed, random_contacts, rows_of

import tgstore
from tgstore.contacts import columns_of
from tgstore.graph import parts_of, store_of
from tgstore.operations import export as exporting
from tgstore.operations.export import export


def text_of(store, file=None, **options):
    file = file or io.BytesIO()
    with tgstore.open(store) as graph:
        export(parts_of(graph), file, **options)
    return file.getvalue().decode()


def assert_builds_back(store, exported):
    again = store.with_name("again.tgs")
    with tgstore.open(store) as graph:
        assert export(parts_of(graph), exported) == graph.num_contacts
        tgstore.build(exported, again, attributes=graph.attributes, directed=graph.directed)
    assert rows_of(again) == rows_of(store)
    with tgstore.open(store) as first, tgstore.open(again) as second:
        before, after = store_of(first).properties.time, store_of(second).properties.time
    assert (after.kind, bool(after.zone)) == (before.kind, bool(before.zone))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("name", TABLES)
def test_an_export_builds_back(name, suffix, tmp_path):
    assert_builds_back(build_typed(name, tmp_path / "g.tgs"), tmp_path / f"out.{suffix}")


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "csv.zst", "parquet"])
@pytest.mark.parametrize("count", [0, 1000])
def test_many_batches_or_none(suffix, count, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_BATCH_CELLS", 320)
    store = tmp_path / "g.tgs"
    tgstore.build(random_contacts(3, count), store, directed=False, row_numbers=True)
    assert_builds_back(store, tmp_path / f"out.{suffix}")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "h", "m", "10ms"])
def test_every_unit_builds_back(unit, suffix, tmp_path):
    start = np.array([-3, 0, 40]).view(f"M8[{unit}]")
    tgstore.build(
        ([1, 2, 3], [2, 3, 1], start, (start.view(np.int64) + 2).view(start.dtype)),
        tmp_path / "g.tgs",
    )
    assert_builds_back(tmp_path / "g.tgs", tmp_path / f"out.{suffix}")


_TEXTS = st.text("a1 ,;\"'#%=-\t\r\n\\é\x00\ufeff|.", min_size=1, max_size=5)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(
            _TEXTS.filter(str.strip),
            _TEXTS.filter(str.strip),
            st.floats(allow_nan=False, allow_infinity=False),
            st.none() | st.just("") | _TEXTS,
        ),
        min_size=1,
        max_size=4,
    )
)
def test_any_text_and_any_float_build_back(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("export")
    table = pa.table(list(zip(*rows, strict=True)), ["source", "target", "start", "note"])
    tgstore.build(table, folder / "g.tgs", attributes=["note"])
    assert_builds_back(folder / "g.tgs", folder / "out.csv")


def test_the_form_of_the_text(tmp_path):
    store = tmp_path / "g.tgs"
    assert text_of(build_typed("floats", store)) == (
        "source,target,start,end\n1,2,0.1,0.30000000000000004\n2,3,-1e+300,\n"
        "3,1,5e-324,1e+22\n4,4,2.0,2.0\n"
    )
    assert "\n2,3,2024-03-31T03:00:00.000+02:00,\n" in text_of(build_typed("zoned", store))
    tgstore.build(CALLS, store, attributes=["channel"])
    assert text_of(store, source="ada", during=(26, None)) == (
        'source,target,start,end,channel\n"ada","bo",25,40,"phone"\n"ada","cy",5,30,"video"\n'
    )


def test_never_is_null_in_parquet_and_gzip_is_gzip(tmp_path):
    with tgstore.open(build_typed("integers", tmp_path / "g.tgs")) as graph:
        export(parts_of(graph), tmp_path / "out.parquet")
        export(parts_of(graph), tmp_path / "out.CSV.GZ")
    assert pq.read_table(tmp_path / "out.parquet")["end"].to_pylist() == [-3, 5, None]
    assert gzip.decompress((tmp_path / "out.CSV.GZ").read_bytes()).decode() == text_of(graph.path)


def test_spreadsheet_keeps_formulas_as_text(tmp_path):
    notes = ["=1+1", "+1", "-1", "@a", "\tx", "\rx", " =1", "＝1", "a=1"]
    data = {"source": ["=u"] * 9, "target": ["v"] * 9, "start": range(-9, 0), "=h": notes}
    tgstore.build(data, tmp_path / "g.tgs", attributes=["=h"])
    text = text_of(tmp_path / "g.tgs", spreadsheet=True)
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    assert header[4] == "'=h"
    assert rows[0][:4] == ["'=u", "v", "-9", "-9"]
    assert [row[4] for row in rows] == [f"'{note}" for note in notes[:-1]] + ["a=1"]


class Terminal(io.BytesIO):
    def isatty(self):
        return True


def test_a_terminal_gets_no_control_characters(tmp_path):
    store = build_typed("labels", tmp_path / "g.tgs")
    lines = text_of(store, Terminal()).split("\n")
    assert len(lines) == 12 and all(line.isprintable() for line in lines)
    assert "\x1b[31m" in text_of(store)
    with pytest.raises(tgstore.InputError, match="terminal"):
        text_of(store, Terminal(), format="parquet")


def test_what_is_never_replaced(tmp_path):
    store, other = (build_typed("integers", tmp_path / name) for name in ("g.bin", "other.csv"))
    (tmp_path / "link.csv").symlink_to(store)
    before = store.read_bytes()
    refusals = {
        store: "being read",
        tmp_path / "link.csv": "being read",
        other: "is a tgstore file",
        tmp_path: "is a folder",
        tmp_path / "missing" / "out.csv": "no folder",
        tmp_path / "out.tgs": "extract",
    }
    with tgstore.open(store) as graph:
        for output, message in refusals.items():
            with pytest.raises(tgstore.InputError, match=message):
                export(parts_of(graph), output)
    assert store.read_bytes() == other.read_bytes() == before


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.csv.zst", "out.parquet"])
def test_a_failure_leaves_the_earlier_file(name, tmp_path, monkeypatch):
    def interrupted(*_):
        yield columns_of(graph.contacts())
        raise KeyboardInterrupt

    (tmp_path / name).write_text("earlier")
    with tgstore.open(build_typed("integers", tmp_path / "g.tgs")) as graph:
        monkeypatch.setattr(exporting, "ordered_batches", interrupted)
        with pytest.raises(KeyboardInterrupt):
            export(parts_of(graph), tmp_path / name)
    assert (tmp_path / name).read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["g.tgs", name]


def test_a_named_pipe_is_written_not_replaced(tmp_path):
    store, pipe, received = build_typed("floats", tmp_path / "g.tgs"), tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    with tgstore.open(store) as graph:
        export(parts_of(graph), pipe)
    reader.join()
    assert received == [text_of(store)] and pipe.is_fifo()
