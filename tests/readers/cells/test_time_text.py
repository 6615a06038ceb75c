"""Times and durations written as text."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import read_text, refusal


def table(*cells, header="start"):
    return f"source;target;{header}\n" + "".join(f"a;b;{cell}\n" for cell in cells)


def starts(*cells, **options):
    return [contact[2] for contact in read_text(table(*cells), **options).contacts]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-01-31", "2024-01-31T00:00:00"),
        ("2024-01-31 09:05", "2024-01-31T09:05:00"),
        ("2024/1/31 9:05:07", "2024-01-31T09:05:07"),
        ("2024-01-31T09:05:07.5", "2024-01-31T09:05:07.500"),
        ("2024-01-31 09:05:07,123456", "2024-01-31T09:05:07.123456"),
        ("2024-01-31T09:05:07.123456789Z", "2024-01-31T09:05:07.123456789"),
        ("2024-01-31 09:05:07 UTC", "2024-01-31T09:05:07"),
        ("2024-01-31 09:05:07 -0130", "2024-01-31T10:35:07"),
        ("20240131T090507Z", "2024-01-31T09:05:07"),
        ("31.01.2024 09:05", "2024-01-31T09:05:00"),
        ("1/31/2024 12:05:07 AM", "2024-01-31T00:05:07"),
        ("31-Jan-2024 1:05 pm", "2024-01-31T13:05:00"),
        ("Wed, 31 Jan 2024 09:05:07 +0100", "2024-01-31T08:05:07"),
        ("January 31, 2024", "2024-01-31T00:00:00"),
        ("Wed Jan  3 09:05:07 2024", "2024-01-03T09:05:07"),
        ("Wed Jan 31 09:05:07 +0100 2024", "2024-01-31T08:05:07"),
        ("Wed Jan 31 09:05:07 2024 -0100", "2024-01-31T10:05:07"),
        ("[31/Jan/2024:09:05:07 +0100]", "2024-01-31T08:05:07"),
        ("31/Jan/2024:09:05:07", "2024-01-31T09:05:07"),
        ("2024-01-31T24:00:00", "2024-02-01T00:00:00"),
        ("2024-01", "2024-01-01T00:00:00"),
        ("1600-02-29", "1600-02-29T00:00:00"),
        ("1969-12-31 23:59:59,5", "1969-12-31T23:59:59.500"),
    ],
)
def test_dates(text, expected):
    assert starts(text) == [expected]
    assert read_text(f"a;b;{text}\n").contacts[0][2] == expected


@pytest.mark.parametrize(
    "text", ["2023-02-29", "31/04/2024", "2024-01-31 25:00", "2024-01-31 24:01", "1/2/24", "7"]
)
def test_what_is_no_date_is_invalid(text):
    error = refusal(table("2024-01-01", "2024-01-02", text))
    assert (error.line, error.value) == (4, text)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.datetimes(datetime(1000, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(
        ["%d/%m/%Y %H:%M:%S.%f", "%b %d %Y %I.%M %p", "%Y%m%d", "%Y-%j", "%a %d.%m.%y %H h"]
    ),
)
def test_time_format_agrees_with_strptime(times, time_format):
    texts = [time.strftime(time_format) for time in times]
    expected = [np.datetime64(datetime.strptime(text, time_format)) for text in texts]
    assert [np.datetime64(t) for t in starts(*texts, time_format=time_format)] == expected


def test_day_or_month_first_is_decided_by_the_whole_column():
    early = ["01/02/2024 10:00"] * 500
    assert starts(*early, "13/02/2024 10:00", memory=64_000)[0] == "2024-02-01T10:00:00"
    assert starts(*early, "02/13/2024 10:00", memory=64_000)[0] == "2024-01-02T10:00:00"
    assert "--time-format '%d/%m/%Y %H:%M'" in str(refusal(table(*early)))
    assert "--time-format" in str(refusal(table("13/02/2024", "02/13/2024"), on_invalid="skip"))
    by_the_end = read_text(table("01/02/2024;01/13/2024", header="start;end"))
    assert by_the_end.contacts[0][2] == "2024-01-02T00:00:00"


def test_the_finest_unit_of_any_row_is_the_unit():
    read = read_text(table(*["2024-01-31"] * 500, "2024-01-31 00:00:00.000001"), memory=64_000)
    assert read.time == "datetime64[us]"
    assert read.contacts[0][2] == "2024-01-31T00:00:00.000000"


def test_offsets_become_utc_and_do_not_mix_with_none():
    read = read_text(table("2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"))
    assert read.time == "datetime64[s, UTC]"
    assert [c[2] for c in read.contacts] == ["2024-03-31T00:00:00", "2024-03-31T01:00:00"]
    assert refusal(table("2024-03-31T01:00Z", "2024-03-31T03:00")).line == 3


def test_a_date_and_its_clock_are_one_field_between_spaces():
    read = read_text("1 2 2024-01-31 09:05:07\n")
    assert read.contacts == [(1, 2, "2024-01-31T09:05:07", "2024-01-31T09:05:07")]
    titled = read_text("Contacts of 2024\nto time from\n#tag 2024-01-31 09:05:07 Bo\n")
    assert [contact[:3] for contact in titled.contacts] == [("Bo", "#tag", "2024-01-31T09:05:07")]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=9))
def test_floats_are_exact(values):
    text = "u,v,t\n" + "".join(f"1,2,{value!r}\n" for value in values)
    assert [contact[2] for contact in read_text(text).contacts] == values


def test_integers_are_never_rounded():
    big = 2**62 + 1
    read = read_text(table(f"{big};{big + 2}", "1;inf", "2;", "3;4.0", header="start;end"))
    assert [c[2:] for c in read.contacts] == [(big, big + 2), (1, None), (2, None), (3, 4)]
    assert (read.time, read.unended) == ("int64", 2)
    for gap in (0, 500):
        assert refusal(table(big, *[1] * gap, 0.5), memory=64_000).value in (big, str(big))


def test_decimal_commas():
    assert starts("1,5", "2", "3,125") == [1.5, 2, 3.125]
    assert read_text("1 2 3,5 4,5\n").contacts == [(1, 2, 3.5, 4.5)]
    for text in ("1,250", "1.250"):
        assert "thousands" in str(refusal(table(text, "980")))


@pytest.mark.parametrize(
    ("cells", "end"),
    [
        ("2024-01-31;90", "2024-01-31T00:01:30"),
        ("2024-01-31;0,1", "2024-01-31T00:00:00.100"),
        ("2024-01-31;1 days 01:00:30.25", "2024-02-01T01:00:30.250"),
        ("2024-01-31;inf", None),
        ("0.1;0.2", 0.1 + 0.2),
        ("5;0.5", 5.5),
        (f"{2**62 + 1};2.0", 2**62 + 3),
    ],
)
def test_durations(cells, end):
    assert read_text(table(cells, header="start;duration")).contacts[0][3] == end


@pytest.mark.parametrize("cell", ["", "NaN"])
def test_a_missing_duration_is_invalid(cell):
    assert "missing duration" in str(refusal(table(f"5;{cell}", header="start;duration")))


@pytest.mark.parametrize(
    ("start", "lasts", "end"),
    [
        ("5", 20, 25),
        ("5", "20", 25),
        ("5", 0.5, 5.5),
        ("0.1", 0.2, 0.1 + 0.2),
        ("5", "forever", None),
        ("2024-01-31", 20, "2024-01-31T00:00:20"),
        ("2024-01-31", "5min", "2024-01-31T00:05:00"),
        ("2024-01-31", timedelta(milliseconds=5), "2024-01-31T00:00:00.005"),
    ],
)
def test_lasts(start, lasts, end):
    assert read_text(table(start), lasts=lasts).contacts[0][3] == end


@pytest.mark.parametrize("lasts", [-1, "soon", "20s", float("nan"), [1]])
def test_a_length_that_does_not_suit_is_refused(lasts):
    assert "--lasts" in str(refusal(table(5), lasts=lasts))


def test_an_end_past_the_last_key_is_invalid():
    assert "out of range" in str(refusal(table(2**63 - 5), lasts=4))
    assert "out of range" in str(refusal(table("2500-01-01"), lasts="1ns"))
