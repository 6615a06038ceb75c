"""Masks, slices and indexes of `Contacts`."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from typed_stores import build_typed

import tgstore


@pytest.fixture
def c(tmp_path):
    with tgstore.open(build_typed("attributes", tmp_path / "g.tgs")) as graph:
        return graph.contacts()


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (slice(1, 3), [1, 2]),
        (slice(None, None, -2), [3, 1]),
        (slice(9, None), []),
        ([], []),
        ([3, -4, 3], [3, 0, 3]),
        (range(2), [0, 1]),
        (np.array([2], np.uint64), [2]),
        ([True, False, False, True], [0, 3]),
        (np.ma.array([True, True, False, True], mask=[0, 1, 0, 0]), [0, 3]),
        (pd.Series([True, None, False, True], dtype="boolean"), [0, 3]),
        (pd.Series([False, True, False, False]), [1]),
        (pa.chunked_array([[True, None], [False, True]]), [0, 3]),
    ],
)
def test_a_part_has_every_column(c, index, rows):
    expected = c.to_arrow().take(pa.array(rows, pa.int64()))
    assert c[index].to_arrow() == expected
    assert pickle.loads(pickle.dumps(c[index])).to_arrow() == expected
    assert c[index][::-1][::-1].to_arrow() == expected


def test_a_null_matches_no_comparison(c):
    assert c[c["big"] < 1].source.tolist() == [3, 4]
    assert c[c["flag"]].source.tolist() == [1, 4]


def test_a_part_outlives_changes_to_its_index_and_any_number_of_cuts(c):
    index = np.array([1, 2])
    part = c[index]
    index[:] = 0
    for _ in range(3000):
        part = part[:]
    assert part["big"].tolist() == [None, -1]


@pytest.mark.parametrize(
    ("index", "error", "message"),
    [
        (1, TypeError, r"c\[\[1\]\] is that one contact"),
        (None, TypeError, "not NoneType"),
        ((0, 1), TypeError, "not tuple"),
        ([[0]], TypeError, "one dimension"),
        ([0.5], TypeError, "not float64"),
        (["source"], TypeError, "integers"),
        ([True], IndexError, "1 values for 4 contacts"),
        ([4], IndexError, "index 4 is out of range"),
        (np.array([2**64 - 1], np.uint64), IndexError, "out of range"),
        (np.ma.array([0, 1], mask=[0, 1]), ValueError, "masked"),
    ],
)
def test_a_bad_index_is_refused(c, index, error, message):
    with pytest.raises(error, match=message):
        c[index]
