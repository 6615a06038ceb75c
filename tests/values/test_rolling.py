"""`Graph.windows`."""

from datetime import datetime, timedelta
from itertools import islice, pairwise

import numpy as np
import pandas as pd
import pytest
from graphs import cases
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import NEVER, write
from typed_stores import TABLES, build_typed

import tgstore
from tgstore.values.times import TimeType
from tgstore.values.times.rolling import rolling


def dated(size, step=None, during=None, zone=None, unit="s"):
    pairs = rolling(TimeType("datetime", unit, zone), None, size, step, during)
    return [(str(a), str(b)) for a, b in pairs]


def hours(first, last, zone, size="1d"):
    pairs = np.array(dated(size, None, (first, last), zone), "M8[s]")
    assert (pairs[1:, 0] == pairs[:-1, 1]).all()
    return (np.diff(pairs).ravel() / np.timedelta64(1, "h")).tolist()


@given(st.integers(1, 9), st.integers(1, 9), st.integers(-20, 20), st.integers(1, 40))
def test_integers(size, step, first, length):
    stop = first + length
    expected = [(a, min(a + size, stop)) for a in range(first, stop, step)]
    assert list(rolling(TimeType(), None, size, step, (first, stop))) == expected


@pytest.mark.parametrize(
    ("size", "step", "first", "starts"),
    [
        ("1d", None, "2024-03-31T09:00+02:00", ["03-30T23:00", "03-31T22:00"]),
        ("1w", None, "2024-03-31T09:00+02:00", ["03-24T23:00", "03-31T22:00"]),
        ("1w", "2d", "2024-03-31T09:00+02:00", ["03-30T23:00", "04-01T22:00"]),
        ("3mo", None, "2024-03-01T00:30+01:00", ["02-29T23:00", "05-31T22:00"]),
        ("1q", None, "2024-05-20T09:00+02:00", ["03-31T22:00", "06-30T22:00"]),
        ("6h", None, "2024-03-31T04:00+02:00", ["03-30T23:00", "03-31T05:00"]),
        ("1h", None, "2024-10-27T02:30+01:00", ["10-27T01:00", "10-27T02:00"]),
        ("15min", None, "2024-07-01T09:15+02:00", ["07-01T07:15", "07-01T07:30"]),
    ],
)
def test_aligned_windows_begin_on_a_whole_unit_of_the_zone(size, step, first, starts):
    time_type = TimeType("datetime", "s", "Europe/Paris")
    pairs = rolling(time_type, None, size, step, (first, "2025-01-01T00Z"), align=True)
    assert [str(a) for a, _ in islice(pairs, 2)] == [f"2024-{start}:00" for start in starts]


def test_aligned_days_return_to_a_midnight_that_was_skipped():
    time_type = TimeType("datetime", "s", "America/Sao_Paulo")
    pairs = rolling(time_type, None, "1d", None, ("2018-11-04T12Z", "2018-11-06T00Z"), align=True)
    assert [str(a) for a, _ in pairs] == ["2018-11-04T03:00:00", "2018-11-05T02:00:00"]


def test_aligned_numbers_begin_on_a_multiple():
    assert list(rolling(TimeType(), None, 10, None, (-3.5, 7), True)) == [(-10, 0), (0, 7)]
    pairs = rolling(TimeType("float"), None, 0.1, None, (0.3, 0.45), True)
    assert list(pairs) == [(0.3, 0.4), (0.4, 0.45)]


@settings(max_examples=80)
@given(case=cases(), parts=st.integers(1, 5))
def test_every_start_and_every_end_is_in_the_range(tmp_path, case, parts):
    graph, _ = case.open(tmp_path)
    windows = list(graph.windows((case.times[1] - case.times[0]) * parts))
    assert bool(windows) == bool(case.contacts)
    assert all(left[1] == right[0] for left, right in pairwise(windows))
    for _, _, start, end in case.contacts:
        assert windows[0][0] <= start < windows[-1][1]
        assert end in NEVER or end <= windows[-1][1]
    if windows:
        assert windows[0][0] == graph.lifetime[0]
        assert all(graph.count(during=window) >= 0 for window in windows)
        a, b = windows[-1]
        assert any(a <= start or end == b for _, _, start, end in case.contacts)


@pytest.mark.parametrize("kind", [k for k in TABLES if k not in ("integers", "floats")])
def test_every_type_of_time(tmp_path, kind):
    graph = tgstore.open(build_typed(kind, tmp_path / "g.tgs"))
    windows = list(graph.windows("50y" if graph.contacts().start.dtype.kind == "M" else 2))
    found = {tuple(edge) for w in windows for edge in graph.activated(during=w).tolist()}
    assert len(found) == graph.num_edges


def test_open_sides_and_the_last_instant(tmp_path):
    events = tgstore.open(write(tmp_path / "e.tgs", [(1, 2, 0, 0), (1, 2, 20, 20)]))
    assert list(events.windows(10)) == [(0, 10), (10, 20), (20, 21)]
    assert list(events.windows(10, during=(15, None))) == [(15, 21)]
    assert list(events.windows(10, during=(None, 5.5))) == [(0, 5.5)]
    assert list(events.windows(10, during=(0.5, None))) == [(0.5, 10.5), (10.5, 20.5), (20.5, 21)]
    assert list(events.windows(10, during=(30, None))) == []
    endless = [(1, 2, 0, 20), (1, 2, 5, tgstore.FOREVER)]
    assert list(tgstore.open(write(tmp_path / "n.tgs", endless)).windows(10)) == [(0, 10), (10, 20)]
    empty = tgstore.open(write(tmp_path / "0.tgs", []))
    assert list(empty.windows(5)) == [] and list(empty.windows(5, during=(0, 3))) == [(0, 3)]
    assert len(list(islice(events.windows(1, during=(0, 2**62)), 3))) == 3


def test_floats_do_not_drift():
    found = list(rolling(TimeType("float"), None, 0.1, None, (0, 100)))
    assert found == [(n / 10, (n + 1) / 10) for n in range(1000)]


def test_days_follow_the_clocks_of_the_zone():
    assert hours("2024-03-30T00:00+01", "2024-04-02T00:00+02", "Europe/Paris") == [24, 23, 24]
    assert hours("2024-10-26T00:00+02", "2024-10-29T00:00+01", "Europe/Paris") == [24, 25, 24]
    for fixed in ("24h", 86400, timedelta(1), np.timedelta64(1, "D")):
        assert hours("2024-03-31T00:00+01", "2024-04-01T01:00+02", "Europe/Paris", fixed) == [24]
    # A time that is skipped, one that is shown twice, and a day that never was.
    assert hours("2024-03-30T02:30+01", "2024-04-01T02:30+02", "Europe/Paris") == [24, 23]
    assert hours("2024-10-27T02:30+01", "2024-10-28T02:30+01", "Europe/Paris") == [24]
    assert hours("2011-12-29T00:00-10", "2012-01-01T00:00+14", "Pacific/Apia") == [24, 24]
    assert hours("2024-02-01T00:00-03:30", "2024-03-01T00:00-03:30", "-03:30", "1mo") == [29 * 24]


def test_months_keep_their_day():
    ends = ["2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30", "2024-05-02"]
    for month in ("1mo", "1M", "month", "1 month", np.timedelta64(1, "M")):
        assert dated(month, None, (ends[0], ends[-1]), unit="D") == list(pairwise(ends))
    assert dated("1y", "2y", ("20000-01", "20003-01"), unit="M") == [
        ("20000-01", "20001-01"),
        ("20002-01", "20003-01"),
    ]
    assert dated("1d", None, ("2024-01-01T12", "2024-01-02"), unit="D") == [
        ("2024-01-01T12", "2024-01-02")
    ]


@settings(max_examples=60)
@given(
    st.sampled_from([None, "America/New_York", "Australia/Lord_Howe"]),
    st.dates(datetime(2019, 1, 1).date(), datetime(2021, 1, 1).date()),
    st.sampled_from([("days", 9), ("weeks", 2), ("months", 1), ("years", 1)]),
    st.sampled_from([("days", 20), ("weeks", 5)]),
)
def test_the_calendar_agrees_with_pandas(zone, day, size, step):
    first = pd.Timestamp(day).replace(hour=7).tz_localize(zone)
    stop, expected = first + pd.Timedelta(days=400), []
    while (a := first + pd.DateOffset(**{step[0]: step[1] * len(expected)})) < stop:
        expected.append((a, min(a + pd.DateOffset(**dict([size])), stop)))
    texts = (f"{number} {unit}" for unit, number in (size, step))
    found = rolling(TimeType("datetime", "ns", zone), None, *texts, (first, stop))
    assert list(found) == [(a.to_datetime64(), b.to_datetime64()) for a, b in expected]


@pytest.mark.parametrize(
    ("kind", "arguments", "error", "message"),
    [
        ("labels", (0,), ValueError, "size must be more than 0"),
        ("labels", (1, -1), ValueError, "step: .*negative"),
        ("labels", (0.5,), ValueError, "size: .*whole number"),
        ("labels", ("1d",), TypeError, "size: .*plain numbers"),
        ("labels", (None,), TypeError, "size: "),
        ("labels", (1, 1, 5), TypeError, "during takes a pair"),
        ("labels", (1, 1, (5, 5)), ValueError, "during=.*a < b"),
        ("labels", (1, 1, (0, np.inf)), ValueError, "finite range"),
        ("floats", (1,), ValueError, "size is too small"),
        ("seconds", ("0d",), ValueError, "size must be more than 0"),
        ("seconds", ("1d", "1 fortnight"), ValueError, "step: .*not a duration"),
        ("seconds", (np.timedelta64("NaT", "M"),), ValueError, "size must be more than 0"),
        ("zoned", ("1d", None, ("2024-01-01", None)), TypeError, "have a zone"),
    ],
)
def test_a_bad_argument_is_named_at_once(tmp_path, kind, arguments, error, message):
    with pytest.raises(error, match=message):
        tgstore.open(build_typed(kind, tmp_path / "g.tgs")).windows(*arguments)


def test_an_unknown_zone_has_no_calendar():
    during = "2024-01-01T00Z", "2024-01-02T00Z"
    assert len(dated("12h", None, during, "Nowhere/Town")) == 2
    with pytest.raises(ValueError, match="Nowhere/Town"):
        dated("1d", None, during, "Nowhere/Town")
