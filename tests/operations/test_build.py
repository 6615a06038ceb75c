"""`tgstore.build` and `tgstore build`, from input to answers."""

import dataclasses
import os

import numpy as np
import pandas as pd
import pytest

import tgstore
from tgstore.cli.main import main

CALLS = "from,to,time,until,cost\nada,bo,0,12,1.5\nbo,cy,5,,\ncy,,6,7,2\nada,bo,20,30,3\n"


@pytest.fixture
def calls(tmp_path):
    (tmp_path / "calls.csv").write_text(CALLS)
    return tmp_path / "calls.csv"


def test_the_report_tells_how_the_input_was_read(calls, tmp_path):
    path = tmp_path / "g.tgs"
    report = tgstore.build(calls, path, on_invalid="skip", attributes=["cost"], row_numbers=True)
    assert (report.num_contacts, report.num_vertices, report.num_edges) == (3, 3, 2)
    assert report.file_size == path.stat().st_size
    assert report.roles == {"source": "from", "target": "to", "start": "time", "end": "until"}
    assert (report.skipped, report.unended) == ({"missing target": 1}, 1)
    for words in ("source = from", "directed intervals", "1: missing target", "cost (float64)"):
        assert words in str(report)
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.unended = 0
    with tgstore.open(path) as g:
        assert g.contacts()["row"].tolist() == [0, 3, 1]
        assert g.contacts(source="bo").end.tolist() == [tgstore.FOREVER]


def test_bad_input_leaves_the_earlier_store(calls, tmp_path):
    path = tmp_path / "g.tgs"
    tgstore.build(([1], [2], [3]), path)
    before = path.read_bytes()
    for data in (calls, ([1], [2], [3], [0])):  # found while reading, and while building
        with pytest.raises(tgstore.InputError):
            tgstore.build(data, path)
    assert path.read_bytes() == before
    assert sorted(os.listdir(tmp_path)) == ["calls.csv", "g.tgs"]


def test_the_output_is_checked_before_anything_is_read(calls, tmp_path):
    chunks = iter([np.ones((1, 3), int)])
    with pytest.raises(tgstore.InputError, match="not a tgstore file"):
        tgstore.build(chunks, calls)
    with pytest.raises(tgstore.InputError, match="--scratch"):
        tgstore.build(chunks, tmp_path / "g.tgs", scratch=tmp_path / "gone")
    assert len(list(chunks)) == 1
    with pytest.raises(tgstore.InputError, match="also an input"):
        tgstore.build([calls], calls)
    assert calls.read_text() == CALLS


def test_an_empty_graph_is_valid(tmp_path):
    assert tgstore.build(([], [], []), tmp_path / "g.tgs").num_contacts == 0
    with tgstore.open(tmp_path / "g.tgs") as g:
        assert len(g.contacts()) == 0


def test_the_form_of_the_input_does_not_change_the_bytes(tmp_path):
    rows = np.random.default_rng(0).integers(0, 50, (3000, 4))
    rows[:, 2] += 1000
    rows[:, 3] += rows[:, 2]
    np.savetxt(tmp_path / "rows.txt", rows, "%d")
    tgstore.build(rows, tmp_path / "a.tgs")
    tgstore.build(tmp_path / "rows.txt", tmp_path / "b.tgs", memory="200KB", scratch=tmp_path)
    assert (tmp_path / "a.tgs").read_bytes() == (tmp_path / "b.tgs").read_bytes()


@pytest.mark.parametrize("name", ["out.csv", "out.csv.zst", "out.parquet"])
@pytest.mark.parametrize("labels", [["1", "2", "3"], ['#a,"b"', "x\r\ny", "x\n\ufeffy"]])
@pytest.mark.parametrize(
    "start",
    [
        pd.array([1, 2, 2**62 + 1]),
        pd.array([1.0, 2.0, 3e22]),
        pd.to_datetime([0, 1, 2], unit="s", utc=True).as_unit("ms"),
    ],
    ids=["int", "float", "datetime"],
)
def test_an_export_builds_back(name, labels, start, tmp_path):
    attributes = {"n": pd.array([1, None, 3]), "text": ["007", " ", ""], "ok": [True, False, None]}
    frame = pd.DataFrame(
        {"u": labels, "v": labels[::-1], "start": start, "end": start, **attributes}
    )
    frame.loc[1, "end"] = None
    first, second = tmp_path / "first.tgs", tmp_path / "second.tgs"
    tgstore.build(frame, first, attributes=list(attributes))
    assert main(["export", str(first), "-o", str(tmp_path / name)]) == 0
    tgstore.build(tmp_path / name, second, attributes=list(attributes))
    assert first.read_bytes() == second.read_bytes()


def test_the_command_reports_on_standard_error(calls, tmp_path, capsys):
    output = str(tmp_path / "g.tgs")
    assert main(["build", str(calls), "-o", output]) == 1
    assert "calls.csv, line 4: missing target" in capsys.readouterr().err
    options = "--on-invalid skip --undirected --lasts 20 --columns source,target,start,_,fee"
    assert main(["build", str(calls), "-o", output, *options.split(), "--attributes", "fee"]) == 0
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "undirected contacts of one length" in printed.err
    with tgstore.open(output) as g:
        assert g.out_neighbors("bo", at=19).tolist() == ["ada", "cy"]
        assert g.contacts(source="ada")["fee"].tolist() == [1.5, 3]


@pytest.mark.parametrize("form", ["pandas", "arrow", "parquet"])
def test_an_empty_table_keeps_its_types(tmp_path, form):
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {"source": pa.string(), "target": pa.string(), "start": pa.timestamp("ms")}
    table = pa.schema(types).empty_table()
    pq.write_table(table, tmp_path / "empty.parquet")
    forms = {"arrow": table, "parquet": tmp_path / "empty.parquet"}
    forms["pandas"] = table.to_pandas().astype({"source": "string", "target": "string"})
    tgstore.build(forms[form], tmp_path / "g.tgs")
    with tgstore.open(tmp_path / "g.tgs") as g:
        assert g.out_neighbors("ada", at="2020-01-01").tolist() == []


def test_a_query_finds_a_label_as_it_was_given(tmp_path):
    paths = [tmp_path / f"{name}.tgs" for name in ("trimmed", "plain", "apart", "merged", "part")]
    trimmed, plain, apart, merged, part = paths
    rows = [("a ", "b", 1), ("a", " c", 2)]
    assert "1 label(s) were merged" in str(tgstore.build(rows, trimmed))
    tgstore.build([("x", "y", 1)], plain)
    tgstore.build(rows, apart, trim=False)
    tgstore.merge([plain, trimmed], merged)
    with tgstore.open(merged) as g:
        g.extract(part, vertices=["a ", "b", " c"])
    for path in (trimmed, merged, part):
        with tgstore.open(path) as g:
            assert g.has_edge("a ", "b") and g.has_edge("a", " c") and not g.has_edge("a\t", "b")
            assert g.out_neighbors("a ").tolist() == ["b", "c"]
    with tgstore.open(apart) as g:
        assert g.has_edge("a ", "b") and not g.has_edge("a", "b") and not g.has_edge("a ", "b ")
    assert [b"trimmed" in path.read_bytes() for path in paths] == [True, False, False, True, True]


def test_a_conversation_in_slots_lasts_throughout_once_coalesced(tmp_path):
    slots = [(20 * n + 20, *[(1, 2), (2, 1)][n % 2]) for n in range(93)]
    options = {"columns": ["end", "source", "target"], "lasts": 20, "directed": False}
    for coalesce in (False, True):
        report = tgstore.build(slots, tmp_path / "g.tgs", coalesce=coalesce, **options)
        assert report.roles["end"] == "end" and report.num_contacts == (1 if coalesce else 93)
        with tgstore.open(report.path) as g:
            assert g.has_edge(1, 2, throughout=(0, 900)) == coalesce
