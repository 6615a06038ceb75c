"""Parquet, Arrow, NumPy and JSON files."""

import io
import json
import subprocess
import sys
import uuid
from datetime import datetime
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from read_back import read_back, read_text, refusal, zipped

from tgstore.errors import InputError

COLUMNS = {"source": [1, 2], "target": [2, 3], "start": [5, 7], "end": [9, 8]}
CONTACTS = [(1, 2, 5, 9), (2, 3, 7, 8)]


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def parquet(columns, **options):
    return saved(lambda file: pq.write_table(pa.table(columns), file, **options))


def ipc_stream(columns):
    with pa.ipc.new_stream(file := io.BytesIO(), pa.table(columns).schema) as writer:
        writer.write_table(pa.table(columns))
    return file.getvalue()


def int96(start, end):
    return parquet(
        {"u": [1], "v": [2], "start": start, "end": end}, use_deprecated_int96_timestamps=True
    )


def test_int96_times_are_as_written(tmp_path):
    far = int96([datetime(1500, 1, 1)], [datetime(9999, 12, 31)])
    assert read_text(far).contacts == [
        (1, 2, "1500-01-01T00:00:00.000000", "9999-12-31T00:00:00.000000")
    ]
    open_ended = read_text(int96([datetime(2024, 1, 1)], [datetime(9999, 12, 31)]))
    assert open_ended.contacts[0][2:] == (
        "2024-01-01T00:00:00.000000",
        "9999-12-31T00:00:00.000000",
    )
    nanos = pa.array([1], pa.timestamp("ns"))
    assert read_text(int96(nanos, nanos)).contacts[0][2] == "1970-01-01T00:00:00.000000001"
    assert "out of range" in str(refusal(int96(nanos, [datetime(9999, 12, 31)])))
    (tmp_path / "a.parquet").write_bytes(far)
    with pytest.raises(InputError, match="pass its path"):
        read_back(pyarrow.dataset.dataset(tmp_path))


def test_a_page_that_fails_its_checksum_is_an_error():
    columns = {"u": [0x1122334455], "v": [2], "t": [3]}
    whole = parquet(columns, compression="none", write_page_checksum=True, write_page_index=True)
    assert read_text(whole).contacts == [(0x1122334455, 2, 3, 3)]
    assert "damaged" in str(refusal(whole.replace(b"\x55\x44\x33", b"\x55\x44\x34", 1)))


def test_arrow_streams_end_to_end_are_all_read_and_files_are_refused():
    assert read_text(ipc_stream(COLUMNS) * 2).contacts == CONTACTS * 2
    assert "damaged" in str(refusal(ipc_stream(COLUMNS) + b"more"))
    assert "is it whole?" in read_text(ipc_stream(COLUMNS)[:-8]).notes
    feather = saved(lambda file: pyarrow.feather.write_feather(pa.table(COLUMNS), file))
    for whole in (parquet(COLUMNS), feather):
        assert "end to end" in str(refusal(whole * 2))


@pytest.mark.parametrize("frequency", ["Y", "Q", "M", "D", "h", "min", "s"])
def test_a_period_is_its_beginning(frequency):
    periods = pd.period_range("2024-05-17 10:20:30", periods=2, freq=frequency)
    frame = pd.DataFrame({"u": 1, "v": 2, "t": periods})
    for read in (read_back(frame), read_text(saved(frame.to_parquet))):
        assert [pd.Timestamp(c[2]) for c in read.contacts] == list(periods.start_time)


def test_periods_need_no_pandas_and_odd_ones_are_refused(tmp_path):
    frame = pd.DataFrame({"u": [1], "v": 2, "t": pd.Period("2024-05", "M")})
    frame.to_parquet(tmp_path / "a.parquet")
    code = "from read_back import *; import sys; print(read_back(sys.argv[1]).contacts[0][2])"
    code = f"import sys; sys.path[:] = {sys.path}; {code}"
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True) == "2024-05\n"
    assert "start_time" in str(refusal(saved(frame.assign(t=pd.Period("2024-05", "W")).to_parquet)))


def test_uuids_are_labels(tmp_path):
    ids = [uuid.UUID(int=n * 3**70) for n in (1, 2)]
    query = f"select '{ids[0]}'::uuid u, '{ids[1]}'::uuid v, 3 t"
    duckdb.sql(query).write_parquet(str(tmp_path / "a.parquet"))
    for data in (tmp_path / "a.parquet", [(*ids, 3)], duckdb.sql(query)):
        assert read_back(data).contacts == [(str(ids[0]), str(ids[1]), 3, 3)]


def test_decimals_are_exact_or_refused():
    def decimals(text, scale):
        return pa.array([Decimal(text)], pa.decimal128(38, scale))

    def with_attribute(column):
        return parquet({"u": [1], "v": [2], "t": [3], "a": column})

    for text, scale, value in [
        (str(2**53 + 1), 0, 2**53 + 1),
        ("0.1", 18, 0.1),
        ("1E+30", 0, 1e30),
    ]:
        read = read_text(with_attribute(decimals(text, scale)), attributes=["a"])
        assert repr(read.contacts[0][4]) == repr(value)
    for column in (decimals(f"{2**53 + 1}.5", 1), decimals(str(2**70 + 1), 0)):
        assert "exactly" in str(refusal(with_attribute(column), attributes=["a"]))
    for text, scale, value in [(str(2**60 + 1), 2, 2**60 + 1), ("1700000000.25", 9, 1700000000.25)]:
        assert (
            read_text(parquet({"u": [1], "v": [2], "t": decimals(text, scale)})).contacts[0][2]
            == value
        )
    fine = parquet({"u": [1], "v": [2], "t": decimals("1700000000.123456789", 9)})
    assert "a float would round" in str(refusal(fine))
    assert read_text(fine, time_unit="s").contacts[0][2] == "2023-11-14T22:13:20.123456789"


ARRAY = np.array(CONTACTS)
RECORDS = [dict(zip(COLUMNS, contact, strict=True)) for contact in CONTACTS]
FILES = {
    "npy": saved(np.save, ARRAY),
    "npy, by column": saved(np.save, np.asfortranarray(ARRAY.astype(">i4"))),
    "npy, structured": saved(np.save, np.rec.fromrecords(CONTACTS, names="u,v,start,end")),
    "npy, appended": saved(np.save, ARRAY[:1]) + saved(np.save, ARRAY[1:]),
    "npz of columns": saved(np.savez_compressed, **COLUMNS, features=np.ones((2, 5)), o=[{}]),
    "npz, unnamed": saved(np.savez, *ARRAY.T),
    "npz of a table": saved(np.savez, edges=ARRAY),
    "npz of an edge index": saved(np.savez, edge_index=ARRAY.T[:2], t=[5, 7], end=[9, 8]),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "JSON Lines of arrays": "\r\n\n".join(map(json.dumps, CONTACTS)).encode(),
    "JSON Lines with comments": (
        "// A log\n" + "\n# A gap\n".join(map(json.dumps, RECORDS))
    ).encode(),
    "JSON array": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "JSON array of arrays": json.dumps(CONTACTS).encode("utf-8-sig"),
    "JSON with a header": json.dumps([["u", "v", "t", "end"], *CONTACTS]).encode(),
    "JSON in a zip": zipped(**{"a.json": json.dumps(RECORDS), "package.json": '{"name": "g"}'}),
}


@pytest.mark.parametrize("form", FILES)
def test_forms(form):
    assert repr(read_text(FILES[form]).contacts) == repr(CONTACTS)
    refusal(FILES[form][:-6])


def test_arrays_of_json_are_checked_like_text_with_no_header():
    assert "--columns start,source,target" in str(refusal("[[1385982020, 454, 640]]"))


def test_nothing_is_unpickled():
    assert "pickled" in str(refusal(saved(np.save, ARRAY.astype(object))))


@pytest.mark.parametrize("as_array", [False, True])
def test_json_is_exact_and_typed_by_all_its_rows(as_array):
    rows = [{"from": {"id": 2**62 + 1}, "to": n, "t": 2**60 + n, "x": [n]} for n in range(900)]
    rows[-1] |= {"end": 2**61 + 1, "zip": "007", "ok": True, "w": 0.1}
    text = json.dumps(rows) if as_array else "\n".join(map(json.dumps, rows))
    read = read_text(text, attributes=["zip", "ok", "w"], memory=64_000)
    assert read.contacts[0] == (2**62 + 1, 0, 2**60, None, None, None, None)
    assert read.contacts[-1] == (2**62 + 1, 899, 2**60 + 899, 2**61 + 1, "007", True, 0.1)
    assert "lists or objects" in str(refusal(text, attributes=["x"]))
    assert read_text('{"u": "1", "v": "2", "t": 3}').contacts == [("1", "2", 3, 3)]


@pytest.mark.parametrize(
    "line", ['{"u": 1, "v"', '{"u": 1, "t": 3}', '{"u": NaN, "v": 2, "t": 3}', "7"]
)
def test_a_bad_line_of_json_is_an_invalid_row(line):
    good = '{"u": 1, "v": 2, "t": 3}\n' * 300
    assert refusal(f"{good}\n{line}\n{good}", memory=64_000).line == 302
    read = read_text(f"{good}\n{line}\n{good}", on_invalid="skip", memory=64_000)
    assert (len(read.contacts), sum(read.skipped.values())) == (600, 1)
