import math
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tgstore.errors import CorruptError
from tgstore.values.times import EARLIEST, FOREVER, TimeType
from tgstore.values.times.windows import (
    ALWAYS,
    bounds,
    length,
    many_bounds,
    many_windows,
    span,
    window,
)

INT, FLOAT = TimeType("int"), TimeType("float")
SECONDS, NANOS = TimeType("datetime", "s"), TimeType("datetime", "ns")
PARIS = TimeType("datetime", "ns", "Europe/Paris")
PER_DAY = {"W": Fraction(1, 7), "D": 1, "h": 24, "10s": 8640, "s": 86400, "ns": 864 * 10**11}
PER_DAY |= {"7ms": Fraction(864 * 10**5, 7), "as": 864 * 10**20}

quick = settings(derandomize=True, deadline=None, max_examples=200)
EDGES = st.sampled_from([0, 2**53, -(2**53), 2**62, 2**63, -(2**63), 2**64, 10**400, -(10**400)])
INTEGERS = st.builds(int.__add__, EDGES, st.integers(-3, 3)) | st.integers(-99, 99)
FLOATS = st.floats(allow_nan=False) | st.sampled_from([2.0**63, -(2.0**63), -0.0, 5e-324, 0.5])
TICKS = st.integers(EARLIEST + 1, FOREVER) | st.integers(-(10**5), 10**5)


def rows_of(found):
    return list(zip(*(keys.tolist() for keys in found), strict=True))


def time_of(time_type, key):
    return time_type.from_keys(np.array([key])).item()


@quick
@given(st.sampled_from([INT, FLOAT]), INTEGERS | FLOATS)
def test_bounds_are_the_least_keys_at_and_after(time_type, t):
    first_at, first_after = bounds(time_type, t)
    lowest = EARLIEST if time_type is INT else bounds(FLOAT, -math.inf)[0]
    for key, holds in [(first_at, lambda time: time >= t), (first_after, lambda time: time > t)]:
        assert type(key) is int and lowest <= key <= FOREVER
        if key == FOREVER and time_type is FLOAT:
            assert not holds(np.finfo(float).max.item())
            continue
        assert key == FOREVER or holds(time_of(time_type, key))
        assert key == lowest or not holds(time_of(time_type, key - 1))


@quick
@given(st.sampled_from([INT, FLOAT]), st.lists(INTEGERS | FLOATS, max_size=8))
def test_columns_of_numbers_agree_with_single_ones(time_type, ts):
    integers = [t for t in ts if type(t) is int]
    floats = [t for t in ts if type(t) is float]
    columns = [ts, integers, floats, np.array(floats), np.array(floats, np.longdouble)]
    columns.append(np.array([t for t in floats if abs(t) < 1e38], np.float32))
    for dtype in map(np.dtype, ("i1", "u1", ">i8", "i8", "u8")):
        limits = np.iinfo(dtype)
        columns.append(np.array([t for t in integers if limits.min <= t <= limits.max], dtype))
    for column in columns:
        expected = [bounds(time_type, t) for t in column]
        assert rows_of(many_bounds(time_type, column, len(column))) == expected


@quick
@given(st.sampled_from(list(PER_DAY)), st.sampled_from(list(PER_DAY)), st.lists(TICKS, max_size=5))
def test_units_convert_exactly(stored, asked, ticks):
    time_type = TimeType("datetime", stored)
    column = np.array(ticks, np.int64).view(f"M8[{asked}]")
    values = [Fraction(tick) * PER_DAY[stored] / PER_DAY[asked] for tick in ticks]
    expected = [
        tuple(min(max(key, EARLIEST), FOREVER) for key in (math.ceil(v), math.floor(v) + 1))
        for v in values
    ]
    assert [bounds(time_type, t) for t in column] == expected
    assert rows_of(many_bounds(time_type, column, len(ticks))) == expected


@quick
@given(st.integers(-(10**12), 10**12), st.sampled_from(["Y", "M", "D", "h", "m", "s"]))
def test_calendar_and_text_agree_with_numpy(seconds, unit):
    time = np.datetime64(seconds, "s")
    floor = time.astype(f"M8[{unit}]")
    key, floor_seconds = int(floor.astype(int)), int(floor.astype("M8[s]").astype(int))
    assert bounds(TimeType("datetime", unit), time) == (key + (floor_seconds < seconds), key + 1)
    assert bounds(SECONDS, floor)[0] == floor_seconds
    assert bounds(SECONDS, str(time))[0] == seconds


HALVES = st.integers(-2, 10).map(lambda n: n / 2)


@quick
@given(st.sampled_from([INT, FLOAT]), HALVES, HALVES.map(lambda n: n + 1.25) | HALVES)
def test_windows_mean_what_the_table_says(time_type, a, b):
    def key(time):
        return FOREVER if time == math.inf else bounds(time_type, time)[0]

    cases = [
        ({}, lambda s, e: True),
        ({"at": a}, lambda s, e: s == a or s < a < e),
        ({"during": (a, None)}, lambda s, e: e > a or s >= a),
        ({"during": (None, b)}, lambda s, e: s < b),
    ]
    if a < b:
        cases.append(({"during": (a, b)}, lambda s, e: s < b and (e > a or s >= a)))
        cases.append(({"throughout": [a, b]}, lambda s, e: s <= a and e >= b))
        first, before = span(time_type, during=(a, b))
        assert all((first <= key(t) < before) == (a <= t < b) for t in range(-2, 8))
    for asked, meaning in cases:
        start_from, start_before, sure_from, end_from = found = window(time_type, **asked)
        assert many_windows(time_type, 2, **asked).tolist() == [list(found)] * 2
        for start in range(5):
            for end in (*range(start, 6), math.inf):
                s, e = key(start), key(end)
                matches = start_from <= s < start_before and (s >= sure_from or e >= end_from)
                assert matches == meaning(start, end)


@pytest.mark.parametrize("name", ["during", "throughout"])
def test_order_is_judged_on_times_not_keys(name):
    for time_type, a, b in [
        (INT, 0.25, 0.5),
        (INT, 2.0**53, 2**53 + 1),
        (INT, 10**30, 10**30 + 1),
        (FLOAT, 2**60 + 1, 2**60 + 2),
        (SECONDS, "2020-01-01T00:00:00.000000001", "2020-01-01T00:00:00.000000002"),
        (NANOS, np.datetime64("9000"), np.datetime64("9000-01-01T00:00:01")),
    ]:
        expected = list(window(time_type, **{name: (a, b)}))
        assert many_windows(time_type, 2, **{name: ([a, a], b)}).tolist() == [expected] * 2
        for pair in ((b, a), (a, a)):
            with pytest.raises(ValueError, match="a < b"):
                window(time_type, **{name: pair})
        for pair in (([a, b], [b, a]), (b, [b, b]), (b, a)):
            with pytest.raises(ValueError, match="a < b"):
                many_windows(time_type, 2, **{name: pair})


def test_open_sides_and_spans():
    assert window(FLOAT) == window(FLOAT, during=(None, None)) == ALWAYS
    rows = many_windows(INT, 2, during=([None, 3], [5, None]))
    assert rows.flags.c_contiguous
    assert rows.tolist() == [[EARLIEST, 5, EARLIEST, EARLIEST], [EARLIEST, FOREVER, 3, 4]]
    assert many_windows(INT, 0, at=3).shape == many_windows(INT, 0, at=[]).shape == (0, 4)
    assert span(INT) == (EARLIEST, FOREVER)
    assert (span(INT, at=3), span(INT, at=3.5)) == ((3, 4), (4, 4))
    assert span(INT, at=FOREVER) == span(FLOAT, at=math.inf) == (FOREVER, FOREVER)


def test_every_spelling_of_an_instant_agrees():
    key = 1_709_285_400_000_000_000  # 2024-03-01 09:30 UTC
    for t in (
        datetime(2024, 3, 1, 9, 30, tzinfo=UTC),
        datetime(2024, 3, 1, 10, 30, tzinfo=ZoneInfo("Europe/Paris")),
        pd.Timestamp("2024-03-01 04:30", tz="America/New_York"),
        np.datetime64("2024-03-01T09:30"),
        np.array(np.datetime64("2024-03-01T09:30")),
        "2024-03-01T09:30Z",
        "2024-03-01 15:00:00+05:30",
        "20240301T0630-0300",
    ):
        assert bounds(PARIS, t) == (key, key + 1)
    for t in (pd.Timestamp(key + 7), "2024-03-01T09:30:00,000000007"):
        assert bounds(NANOS, t) == (key + 7, key + 8)
    assert bounds(NANOS, "2024-03-01T09:30:00.0000000001") == (key + 1, key + 1)
    assert bounds(SECONDS, date(1970, 1, 2)) == bounds(SECONDS, "1970-01-02") == (86400, 86401)
    assert bounds(NANOS, datetime.max) == (FOREVER, FOREVER)
    assert bounds(NANOS, "0001-01-01") == (EARLIEST, EARLIEST)

    mixed = [np.datetime64("9000"), np.datetime64(1, "ns")]
    assert many_bounds(NANOS, mixed, 2)[0].tolist() == [FOREVER, 1]
    zoned = pd.Series(pd.to_datetime([key, key + 1], utc=True)).dt.tz_convert("Asia/Tokyo")
    for column in (zoned, pd.Index(zoned), pa.array(zoned), pl.Series(zoned), list(zoned)):
        assert many_bounds(PARIS, column, 2)[0].tolist() == [key, key + 1]
        with pytest.raises(TypeError, match="no zone"):
            many_bounds(NANOS, column, 2)


@pytest.mark.parametrize(
    ("time_type", "t", "error"),
    [
        *[(kind, t, TypeError) for kind in (INT, FLOAT, SECONDS) for t in (True, np.True_, b"1")],
        *[(INT, t, TypeError) for t in ("3", 1j, np.timedelta64(1, "s"), np.datetime64(1, "ns"))],
        *[(PARIS, t, TypeError) for t in ("2020-01-01", date.min, datetime.min, pd.Timestamp(0))],
        *[(SECONDS, t, TypeError) for t in (3, 3.0, "2020-01-01T00Z", pd.Timestamp(0, tz="UTC"))],
        *[(kind, math.nan, ValueError) for kind in (INT, FLOAT)],
        *[(SECONDS, t, ValueError) for t in (np.datetime64("NaT", "s"), pd.NaT, "", "now", "NaT")],
        *[(SECONDS, t, ValueError) for t in ("2021-02-29", "2020-13", "1318120297", "202001")],
        *[(SECONDS, "2020-01-01" + t, ValueError) for t in ("+02:00", "T24", "T10:30.5", "T1:00")],
    ],
)
def test_wrong_times_are_refused(time_type, t, error):
    with pytest.raises(error):
        window(time_type, at=t)
    for column in (t, [t, t], np.array([t, t])):
        with pytest.raises(error):
            many_windows(time_type, 2, at=column)


def test_wrong_calls_are_refused():
    for ask in (window, span, lambda kind, **times: many_windows(kind, 1, **times)):
        with pytest.raises(ValueError, match="only one"):
            ask(INT, at=0, during=(0, 1))
        for pair in (3, (1,), (1, 2, 3), "12", {1, 2}):
            with pytest.raises(TypeError, match="pair"):
                ask(INT, during=pair)
    with pytest.raises(TypeError, match="both"):
        window(INT, throughout=(1, None))
    for column in ([1], [1, 2], np.zeros((3, 1))):
        with pytest.raises(ValueError, match="each of the 3 rows"):
            many_bounds(INT, column, 3)


def test_lengths():
    for time_type, value, expected in [
        (INT, np.int8(3), 3),
        (INT, 2.0**62, 2**62),
        (INT, "12", 12),
        (FLOAT, 0, 0.0),
        (FLOAT, 0.1, 0.1),
        (FLOAT, "0.1", 0.1),
        (FLOAT, np.float32(0.1), float(np.float32(0.1))),
        (SECONDS, "1.5 min", 90),
        (SECONDS, timedelta(days=1), 86400),
        (SECONDS, np.timedelta64(2000, "ms"), 2),
        (NANOS, 0.1, 10**8),
        (NANOS, pd.Timedelta(1001), 1001),
        (TimeType("datetime", "M"), timedelta(0), 0),
    ]:
        found = length(time_type, value)
        assert (found, type(found)) == (expected, type(expected))
    for time_type, values in [
        (INT, [-1, 0.5, 2**63, math.inf, math.nan, "soon"]),
        (FLOAT, [2**53 + 1, 10**400, -0.5]),
        (SECONDS, ["1ms", "3 moons", np.timedelta64(1, "M"), np.timedelta64("NaT", "s")]),
        (NANOS, [timedelta.max, timedelta(-1)]),
    ]:
        for value in values:
            with pytest.raises(ValueError):
                length(time_type, value)
    for value in (True, None, "20s", timedelta(1)):
        with pytest.raises(TypeError):
            length(INT, value)


def test_time_types_as_json():
    for time_type in (INT, FLOAT, SECONDS, PARIS):
        assert TimeType.from_json(time_type.to_json() | {"later": 1}) == time_type
    assert [t.describe() for t in (INT, PARIS)] == ["int64", "datetime64[ns, Europe/Paris]"]
    junk = [None, [], {}, {"kind": []}, {"kind": "int", "unit": "s"}, {"kind": "datetime"}]
    junk += [{"kind": "datetime", "unit": unit} for unit in (1, "", "0s", "s],i8", "generic")]
    junk += [PARIS.to_json() | {"zone": zone} for zone in (1, "", "\x1b[2J")]
    for described in junk:
        with pytest.raises(CorruptError):
            TimeType.from_json(described)
