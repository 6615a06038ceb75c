"""Arrays, lists, data frames and iterators."""

import subprocess
import sys
from datetime import UTC, datetime

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from read_back import read_back

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers import ReadOptions, read
from tgstore.values.times import FOREVER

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
