"""Which contacts a view's condition takes."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import tgstore

NAN, INF = float("nan"), float("inf")
COLUMNS = {
    "big": [2**53 + 1, None, 2**53, 0, -(2**63)],
    "huge": pa.array([2**64 - 1, 0, 1, 2, 2**63], pa.uint64()),
    "small": pa.array([-1, 0, 1, 2, 127], pa.int8()),
    "weight": [-0.0, None, INF, 2.0**53, NAN],
    "narrow": pa.array([0.1, 1.5, INF, 2.0**24, 0.0], pa.float32()),
    "half": pa.array(np.array([0.1, 1.5, 2, 3, 4], np.float16)),
    "flag": [True, False, None, True, False],
    "note": ["007", None, "", "日本", "a,b"],
}


def open_with(path, columns):
    """The source of each contact is its row."""
    rows = np.arange(len(next(iter(columns.values()))))
    table = pa.table({"source": rows, "target": rows, "time": rows, **columns})
    tgstore.build(table, path, attributes=list(columns))
    return tgstore.open(path)


@pytest.fixture(scope="module")
def g(tmp_path_factory):
    return open_with(tmp_path_factory.mktemp("conditions") / "g.tgs", COLUMNS)


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ({}, [0, 1, 2, 3, 4]),
        ({"big": []}, []),
        ({"big": 2**53 + 1}, [0]),
        ({"big": 2.0**53}, [2]),
        ({"big": Decimal(2**53 + 1)}, [0]),
        ({"big": 0}, [3]),
        ({"big": [None, -(2**63)]}, [1, 4]),
        ({"big": [0.5, NAN, INF, 2**63, 10**400]}, []),
        ({"huge": [-1, 2**63]}, [4]),
        ({"huge": np.uint64(2**64 - 1)}, [0]),
        ({"huge": 2.0**64}, []),
        ({"small": [255, 383]}, []),
        ({"small": range(2)}, [1, 2]),
        ({"small": np.array([2.0, 127.0])}, [3, 4]),
        ({"small": np.array(2)}, [3]),
        ({"small": pd.Series([-1, 2])}, [0, 3]),
        ({"weight": 0}, [0]),
        ({"weight": [2**53 + 1, 10**400, Decimal("1e400")]}, []),
        ({"weight": {2**53, INF}}, [2, 3]),
        ({"weight": NAN}, [4]),
        ({"weight": None}, [1]),
        ({"narrow": 0.1}, [0]),
        ({"narrow": np.float32(0.1)}, [0]),
        ({"narrow": [0.100000001, 2**24 + 1, 2.0**24 + 1, 1e300, 1e-300]}, []),
        ({"half": [np.float16(0.1), 3]}, [0, 3]),
        ({"flag": False}, [1, 4]),
        ({"flag": [np.True_, None]}, [0, 2, 3]),
        ({"note": ""}, [2]),
        ({"note": None}, [1]),
        ({"note": ["日本", "7", "\ud800"]}, [3]),
        ({"note": pa.array(["007", None])}, [0, 1]),
        ({"note": ("007", "a,b"), "flag": True}, [0]),
        (pc.field("big") > 2**53, [0]),
        (pc.field("big") != 0, [0, 2, 4]),
        (pc.field("big").is_null() | (pc.field("note") == "a,b"), [1, 4]),
        (~pc.field("flag"), [1, 4]),
        (pc.field("flag"), [0, 3]),
        (pc.field("weight") >= 0, [0, 2, 3]),
        (pc.field("half") > 2, [3, 4]),
        (pc.starts_with(pc.field("note"), "日"), [3]),
        (pc.field("small").isin([1, 2]), [2, 3]),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_what_matches(g, condition, rows):
    assert g.where(condition).contacts().source.tolist() == rows


@pytest.mark.parametrize(
    ("condition", "error", "words"),
    [
        ("note", TypeError, "takes a mapping"),
        ({"nope": 1}, ValueError, r"no attribute 'nope'; the store has 'big', .*attributes=\["),
        ({"row": 1}, ValueError, "row_numbers=True"),
        ({"start": 1}, ValueError, "in the query itself"),
        ({"note": 7}, TypeError, "'note' holds text, so it cannot equal the int 7"),
        ({"note": b"007"}, TypeError, "'note' holds text"),
        ({"big": "1"}, TypeError, "'big' holds numbers"),
        ({"big": True}, TypeError, "'big' holds numbers"),
        ({"big": [[1]]}, TypeError, "'big' holds numbers"),
        ({"big": np.timedelta64(1, "ns")}, TypeError, "'big' holds numbers"),
        ({"flag": 1}, TypeError, "'flag' holds True and False"),
        (pc.field("nope") == 1, ValueError, "no attribute 'nope'"),
        (pc.field("note") > 1, TypeError, r"'note' \(text\)"),
        (pc.field("small") + 1, TypeError, "not true or false"),
        (pc.field("big") > 0.5, ValueError, "cannot be tested"),
        (pc.field("flag") & pc.field(0).is_null(), ValueError, "by number"),
        (pc.scalar(True), ValueError, "names no attribute"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_condition(g, condition, error, words):
    with pytest.raises(error, match=words):
        g.where(condition)


def test_columns_whose_blocks_end_at_different_rows(tmp_path):
    rng = np.random.default_rng(0)
    kinds, numbers = rng.integers(0, 4, (2, 70_001))
    texts = np.array([None, "", "a" * 301, "b" * 70], object)
    g = open_with(tmp_path / "g.tgs", {"note": texts[kinds], "number": numbers})
    expected = np.flatnonzero((kinds == 3) & (numbers == 1))
    both = (pc.field("note") == texts[3]) & (pc.field("number") == 1)
    for condition in ({"note": texts[3], "number": 1}, both):
        assert np.array_equal(g.where(condition).contacts().source, expected)
