"""Arrays, lists, data frames and iterators."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import sqlalchemy
from read_back import read_back

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers import ReadOptions, read
from tgstore.values.times import FOREVER, clock

CONTACTS = [(1, 2, 5, 9), (2, 3, 7, 8)]
COLUMNS = {"source": [1, 2], "target": [2, 3], "start": [5, 7], "end": [9, 8]}
ARRAY = np.array(CONTACTS)

FORMS = {
    "array": lambda: ARRAY,
    "unsigned": lambda: ARRAY.astype(np.uint64),
    "narrow, big-endian": lambda: ARRAY.astype(">i2"),
    "read-only": lambda: np.frombuffer(ARRAY.tobytes(), np.int64).reshape(2, 4),
    "objects": lambda: ARRAY.astype(object),
    "structured": lambda: np.rec.fromrecords(CONTACTS, names="u,v,start,end"),
    "tuple of arrays": lambda: tuple(ARRAY.T),
    "list of arrays": lambda: list(ARRAY.T),
    "tuple of lists": lambda: tuple(COLUMNS.values()),
    "tuple of series": lambda: (pd.Series([1, 2]), pl.Series([2, 3]), pa.array([5, 7]), (9, 8)),
    "list of rows": lambda: CONTACTS,
    "iterator of rows": lambda: iter(CONTACTS),
    "mapping": lambda: COLUMNS,
    "pandas": lambda: pd.DataFrame({**COLUMNS, "junk": [1, object()]}),
    "pandas, unnamed": lambda: pd.DataFrame(ARRAY),
    "pandas, indexed": lambda: pd.DataFrame(COLUMNS).convert_dtypes().set_index("start"),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars, lazy": lambda: pl.DataFrame(COLUMNS).lazy(),
    "dataset": lambda: pyarrow.dataset.dataset(pa.table(COLUMNS)),
    "scanner": lambda: pyarrow.dataset.dataset(pa.table(COLUMNS)).scanner(),
    "structured rows": lambda: list(np.rec.fromrecords(CONTACTS, names="u,v,start,end")),
    "arrow": lambda: pa.table(COLUMNS),
    "duckdb": lambda: duckdb.from_arrow(pa.table(COLUMNS)),
    "chunks": lambda: iter([ARRAY[:1], ARRAY[:0], pa.table(COLUMNS)[1:]]),
    "list of chunks": lambda: [tuple(ARRAY[:1].T), pd.DataFrame(COLUMNS)[1:]],
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    read = read_back(FORMS[form](), row_numbers=True)
    assert repr(read.contacts) == "[(1, 2, 5, 9, 0), (2, 3, 7, 8, 1)]"


@pytest.mark.parametrize(
    "data", [([], [], []), np.empty((0, 4), int), iter([]), pa.table(COLUMNS)[:0]]
)
def test_no_rows(data):
    assert read_back(data).contacts == []


def test_arrays_are_sliced_not_copied(tmp_path):
    columns = tuple(np.arange(100_000) for _ in range(4))
    with Scratch(1 << 20, tmp_path) as scratch:
        chunks = list(read(columns, ReadOptions(), scratch).chunks)
        assert scratch.spilled_bytes == 0
    assert all(np.shares_memory(chunk.end, columns[3]) for chunk in chunks)


def test_arrays_do_not_import_pyarrow():
    code = (
        "import sys, numpy; from tgstore.readers import *; "
        "from tgstore.external.scratch import Scratch; "
        "list(read(numpy.ones((5, 3)), ReadOptions(lasts=2), Scratch(10**6, '.')).chunks); "
        "print('pyarrow' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(
    "wrap", [lambda a: (a, a, a), lambda a: pa.table({"u": a, "v": a, "t": a})]
)
def test_an_iterator_may_reuse_its_buffer(wrap):
    def chunks():
        buffer = np.zeros(1, np.int64)
        for buffer[0] in range(3):
            yield wrap(buffer)

    assert read_back(chunks()).contacts == [(n, n, n, n) for n in range(3)]


def test_a_dask_frame_keeps_its_names():
    import dask.dataframe as dd

    frame = dd.from_pandas(pd.DataFrame(COLUMNS).iloc[:, ::-1], npartitions=2)
    assert read_back(frame).contacts == CONTACTS


def test_a_float_array_has_integer_vertices():
    assert repr(read_back(np.array([[1, 2, 0.5]])).contacts) == "[(1, 2, 0.5, 0.5)]"


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_typed_strings_stay_strings(frame):
    read = read_back(frame({"u": ["1", " NA "], "v": ["2", "007"], "t": [1, 2]}))
    assert read.contacts == [("1", "2", 1, 1), ("NA", "007", 2, 2)]


def test_categories_are_labels():
    columns = {"u": ["a", "b"], "v": ["b", "c"], "t": [1, 2]}
    expected = [("a", "b", 1, 1), ("b", "c", 2, 2)]
    assert read_back(pd.DataFrame(columns).astype({"u": "category"})).contacts == expected
    assert read_back(pl.DataFrame(columns).cast({"u": pl.Categorical})).contacts == expected


@pytest.mark.parametrize(
    "end",
    [
        [2**60 + 1, None],
        [2**60 + 1, np.inf],
        [2**60 + 1, FOREVER],
        pd.array([2**60 + 1, None], "Int64"),
        np.ma.array([2**60 + 1, 0], mask=[False, True]),
    ],
)
def test_ends_that_have_not_come_round_nothing(end):
    read = read_back(([1, 1], [2, 2], [3, 3], end))
    assert [contact[3] for contact in read.contacts] == [2**60 + 1, None]
    assert (read.time, read.unended) == ("int64", 1)


@pytest.mark.parametrize("unit", ["Y", "D", "15m", "s", "ns"])
def test_datetimes_keep_their_unit(unit):
    start, end = np.array([["2024"], ["NaT"]], f"M8[{unit}]")
    read = read_back(([1], [2], start, end))
    assert read.time == f"datetime64[{unit}]"
    assert read.contacts == [(1, 2, str(start[0]), None)]


def test_units_meet_at_the_finer_one():
    read = read_back(
        ([1], [2], np.array(["2024-02"], "M8[M]"), np.array(["2024-03-01T05"], "M8[h]"))
    )
    assert read.contacts == [(1, 2, "2024-02-01T00", "2024-03-01T05")]


def test_none_among_numpy_datetimes_has_not_come():
    day = np.datetime64("2024-01-31")
    assert read_back(([1, 1], [2, 2], [day, day], [day, None])).unended == 1


def test_a_zone_is_kept():
    start = pd.to_datetime(["2024-07-01 12:00"]).tz_localize("Europe/Paris").as_unit("s")
    frame = pd.DataFrame({"u": 1, "v": 2, "start": start, "duration": pd.Timedelta(1, "ns")})
    read = read_back(frame)
    assert read.time == "datetime64[ns, Europe/Paris]"
    assert read.contacts[0][3] == "2024-07-01T10:00:00.000000001"


def test_sql_types():
    query = "select 1::hugeint u, 2 v, date '2024-01-31' t, interval 36 hour duration, 1.5 w"
    read = read_back(duckdb.sql(query), attributes=["w"])
    assert read.contacts == [
        (1, 2, "2024-01-31T00:00:00.000000", "2024-02-01T12:00:00.000000", 1.5)
    ]


def test_attributes_keep_or_widen_their_types():
    def chunk(small, mixed, late):
        return {"u": [1], "v": [2], "t": [3], "small": small, "mixed": mixed, "late": late}

    chunks = [chunk(np.int8([1]), [1], [None]), chunk(np.int8([2]), [0.5], [True])]
    read = read_back(chunks, attributes=["small", "mixed", "late"])
    assert list(read.schema.attributes.values()) == [pa.int8(), pa.float64(), pa.bool_()]
    assert [contact[4:] for contact in read.contacts] == [(1, 1.0, None), (2, 0.5, True)]
    with pytest.raises(InputError, match="changes type"):
        read_back([chunk([1], [1], [1]), chunk(["x"], [1], [1])], attributes=["small"])


@pytest.mark.parametrize(
    ("at", "column", "cause"),
    [
        (0, np.array([1, 2**63], np.uint64), "source outside int64"),
        (0, [1, 1.5], "source that is no integer"),
        (0, [1.0, 2.0**53], "source that is no integer"),
        (1, [1, None], "missing target"),
        (1, [1, np.nan], "missing target"),
        (2, [1, np.nan], "missing or infinite start"),
        (2, [1, FOREVER], "missing or infinite start"),
        (2, [1, -np.inf], "start of minus infinity"),
        (3, [9, 0], "end before start"),
    ],
)
def test_invalid_rows(at, column, cause):
    columns = list(COLUMNS.values())
    columns[at] = column
    with pytest.raises(InputError, match=f"row 1: {cause}"):
        read_back(tuple(columns))
    read = read_back(tuple(columns), on_invalid="skip")
    assert (len(read.contacts), read.skipped) == (1, {cause: 1})


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "type NoneType"),
        ([1, 2, 3], "type int"),
        (np.arange(3), "shape"),
        (np.ones((3, 100)), "no names"),
        (([1], [2]), "too few"),
        (([1], [2], [3, 4]), "differ in length"),
        ([[1, 2, 3]] * 3, "rows or columns"),
        (([2**70], [2], [3]), "outside int64"),
        (([True], [2], [3]), "not bool"),
        (([1, "a"], [2, 2], [3, 3]), "one plain type"),
        (([1], [2], [datetime(2024, 1, 1)], [5]), "mix datetimes and numbers"),
        (([1], [2], [datetime(2024, 1, 1)], [datetime(2024, 1, 2, tzinfo=UTC)]), "zone"),
        (([1, 1], [2, 2], [datetime(2024, 1, 1), datetime(2024, 1, 2, tzinfo=UTC)]), "zone"),
    ],
)
def test_what_cannot_be_read_is_explained(data, words):
    with pytest.raises(InputError, match=words):
        read_back(data)


@pytest.mark.parametrize("count", [1, 3, 4, 5])
def test_the_rows_of_a_database_are_rows(count):
    query = " union all ".join(f"select {n + 20} t, {n} u, {n + 10} v" for n in range(count))
    expected = [(n, n + 10, n + 20, n + 20) for n in range(count)]
    with closing(sqlite3.connect(":memory:")) as database:
        database.row_factory = sqlite3.Row
        rows = database.execute(query).fetchall()
        forms = [database.execute(query), rows, tuple(rows), list(map(dict, rows))]
        assert [read_back(form).contacts for form in forms] == [expected] * 4
    with sqlalchemy.create_engine("sqlite://").connect() as database:
        for take in ("unique", "all", "mappings"):
            result = database.execute(sqlalchemy.text(query))
            assert read_back(getattr(result, take)()).contacts == expected
    assert read_back(duckdb.execute(query)).contacts == expected


def test_a_part_with_no_rows_decides_nothing():
    trip = {"u": [1], "v": [2], "date": ["2024-01-01"], "departure": ["8:00"], "arrival": ["9:00"]}
    frame = pl.DataFrame({**trip, "type": ["Undirected"]})
    for data in (frame.lazy(), [frame[:0], frame, frame[:0]]):
        read = read_back(data)
        assert read.contacts == [(1, 2, "2024-01-01T08:00:00", "2024-01-01T09:00:00")]
        assert not read.schema.directed and "not kept" not in read.notes


def test_a_tuple_of_tuples_holds_columns_unless_they_are_too_many():
    assert read_back(tuple(CONTACTS * 3)).contacts == CONTACTS * 3
    assert "read as columns" in read_back(((1, 2, 3), (4, 5, 6), (7, 8, 9))).notes


@pytest.mark.parametrize("kind", ["date", "timestamp"])
def test_duckdb_s_infinity_has_not_come(kind):
    query = f"select 1 u, 2 v, {kind} '2024-01-01' as start, {kind} 'infinity' as \"end\""
    for data in (duckdb.sql(query), duckdb.connect().execute(query)):
        assert read_back(data).contacts[0][3] is None
    with pytest.raises(InputError, match="minus infinity"):
        read_back(duckdb.sql(query.replace("2024-01-01", "-infinity")))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (
            [np.datetime64("1500-01-01"), np.datetime64(1000, "ns")],
            ["1500-01-01", "1970-01-01T00:00:00.000001"],
        ),
        ([np.datetime64("2024-02"), np.datetime64(1, "W")], ["2024-02-01", "1970-01-08"]),
        (
            [datetime(2024, 1, 1, 9), np.datetime64(1, "ns")],
            ["2024-01-01T09", "1970-01-01T00:00:00.000000001"],
        ),
        ([date(2024, 1, 1), datetime(2024, 1, 1, 9)], ["2024-01-01", "2024-01-01T09"]),
        ([pd.Timestamp(1), datetime(1970, 1, 2)], ["1970-01-01T00:00:00.000000001", "1970-01-02"]),
        ([np.datetime64("1500-01-01"), np.datetime64(1, "ns")], None),
        ([datetime(2024, 1, 1), 5], None),
        ([date(2024, 1, 1), 5], None),
        ([np.datetime64("2024-01-01"), 5], None),
        ([datetime(1500, 1, 1), pd.Timestamp(1)], None),
    ],
)
def test_a_list_of_mixed_times_is_exact_or_refused(column, expected):
    if expected is None:
        with pytest.raises(InputError, match="column 3"):
            read_back(([1, 1], [2, 2], column))
    else:
        starts = [contact[2] for contact in read_back(([1, 1], [2, 2], column)).contacts]
        assert list(map(clock.from_text, starts)) == list(map(clock.from_text, expected))


def test_a_list_of_mixed_lengths_is_exact_or_refused():
    def ends(*lengths):
        data = {"u": [1, 1], "v": [2, 2], "t": [datetime(1970, 1, 1)] * 2, "duration": lengths}
        return [contact[3][17:] for contact in read_back(data).contacts]

    assert ends(pd.Timedelta(1500, "ns"), timedelta(seconds=1)) == ["00.000001500", "01.000000000"]
    assert ends(np.timedelta64(5, "ns"), timedelta(seconds=1)) == ["00.000000005", "01.000000000"]
    for other in (5, np.timedelta64(1, "M")):
        with pytest.raises(InputError, match="mixes"):
            ends(timedelta(seconds=1), other)


def test_an_unused_column_may_be_of_any_type():
    union = pa.UnionArray.from_sparse(pa.array([0, 0], pa.int8()), [pa.array([1, 2])])
    arrow = pa.table({**COLUMNS, "type": union})
    odd = [pl.Series("o", [object()] * 2, pl.Object), pl.Series("type", [1, 2], pl.Int128)]
    query = "select *, union_value(a := 1) as type, '1'::bit b, timetz '1:00:00+02' z from arrow_4"
    relation = duckdb.from_arrow(pa.table(COLUMNS)).query("arrow_4", query)
    for data in (arrow, pl.DataFrame(COLUMNS).with_columns(odd), relation):
        assert read_back(data).contacts == CONTACTS
    assert read_back(arrow[:0]).contacts == []
