"""A shortcut gives what the exact path gives, or leaves the time to it."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tgstore.values.times import TimeType
from tgstore.values.times.instants import bounds
from tgstore.values.times.plain import scales_of, window_shortcut

UNITS = ["M", "W", "D", "m", "7s", "s", "ms", "us", "ns", "as"]
TYPES = [TimeType("int"), TimeType("float")]
TYPES += [TimeType("datetime", unit, zone) for unit in UNITS for zone in (None, "Europe/Paris")]

int64 = st.integers(-(2**63), 2**63 - 1) | st.integers(-5000, 5000)
zones = st.sampled_from([None, UTC, timezone(timedelta(hours=-3, minutes=-30))])
exact = st.datetimes(timezones=zones)
datetimes = exact | exact.map(lambda t: t.replace(microsecond=0))
datetimes |= exact.map(lambda t: t.replace(hour=0, minute=0, second=0, microsecond=0))
times = st.one_of(
    st.integers(-(2**64), 2**64),
    int64.map(np.int64),
    st.floats(),
    st.builds(np.datetime64, int64, st.sampled_from(UNITS)),
    datetimes,
    datetimes.map(datetime.isoformat),
    datetimes.map(lambda t: str(t).replace("+00:00", "Z")),
    st.dates().map(str),
    st.sampled_from(["2024-W01-1", "2024-03-01x09:30:00", "2024-03-01T09:30:00.0000001", pd.NaT]),
    st.builds(pd.Timestamp, st.integers(-(2**62), 2**62), tz=zones),
)


def plain_bounds(time_type, t):
    keys = window_shortcut(scales_of(time_type), t, None, None, 1)
    return None if isinstance(keys, int) else tuple(keys.tolist()[:2])


@st.composite
def nearly_iso(draw):
    text = draw(datetimes).isoformat()[: draw(st.sampled_from([10, 19]))] + draw(
        st.sampled_from(["", "Z", "+01:00", "-23:59"])
    )
    at = draw(st.integers(0, len(text) - 1))
    return text[:at] + draw(st.sampled_from("0123469+-: Tt/é")) + text[at + 1 :]


@settings(max_examples=1500)
@given(times | nearly_iso())
@example("2023-02-29")
@example("2024-02-29 23:59:59Z")
@example("2100-02-29")
@example("2024-04-31")
@example("2024-12-31")
def test_a_shortcut_agrees_with_the_long_way(t):
    for time_type in TYPES:
        if (found := plain_bounds(time_type, t)) is not None:
            assert bounds(time_type, t) == found


@pytest.mark.parametrize(
    "t",
    [
        np.datetime64("1970-01-02"),
        np.datetime64(86400 * 10**9, "ns"),
        datetime(1970, 1, 2),
        pd.Timestamp("1970-01-02"),
        "1970-01-02",
        "1970-01-02 00:00:00",
    ],
)
def test_the_usual_times_have_one(t):
    assert plain_bounds(TimeType("datetime", "s"), t) == (86400, 86401)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_the_time_that_an_error_suggests_is_taken(zone):
    time_type = TimeType("datetime", "s", zone)
    with pytest.raises(ValueError, match="such as") as refusal:
        bounds(time_type, "yesterday")
    assert bounds(time_type, str(refusal.value).split()[-1]) == (1709285400, 1709285401)
