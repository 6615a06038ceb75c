"""Names and columns that decide what a row means: direction, ends, units and parts of a time."""

import datetime
import io

import pandas as pd
import pyarrow as pa
import pytest
from read_back import read_back, read_text, refusal, table

DAY = "2024-01-01T"


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("onset,terminus,tail,head / 0,5,1,2", {}),
        ("onset,terminus,head,tail / 0,5,2,1", {}),
        ("tail,head,start,end / 1,2,0,5", {}),
        ("head,tail,start,end / 1,2,0,5", {}),
        ("tail,relation,head,start,end / 2,9,1,0,5", {}),
        ("subject relation object start end / 1 9 2 0 5", {}),
        ("head,tail,start,end / 2,1,0,5", {"source": "tail"}),
        ("head,tail,start,end / 2,1,0,5", {"target": "head"}),
        ("u,v,created_at,deleted_at / 1,2,0,5", {}),
        ("u,v,start_ms,end_ms / 1,2,0,5", {}),
        ("t,i,j / 5,1,2", {"end": "t", "lasts": 5}),
        ("5 1 2", {"columns": ["end", "source", "target"], "lasts": 5}),
        ("u,v,end,duration / 1,2,5,5", {}),
        ("u,v,start,end / 1,2,0,9", {"lasts": 5}),
    ],
)
def test_from_1_to_2_between_0_and_5(rows, options):
    assert read_text(table(rows), **options).contacts == [(1, 2, 0, 5)]


@pytest.mark.parametrize(
    ("rows", "options", "start", "end"),
    [
        ("date,departure,arrival / 2024-01-01,08:00,09:00", {}, "08:00", "09:00"),
        ("date,arrival,departure / 2024-01-01,08:00,09:00", {}, "08:00", "09:00"),
        ("date,dep_time,arr_time / 20240101,8:00 AM,9:00 PM", {}, "08:00", "21:00"),
        ("day,start,stop / 1 Jan 2024,23:00,01:00", {}, "23:00", "2024-01-02T01:00"),
        ("date,start,end / 2023-12-31,24:10,25:00", {}, "00:10", "01:00"),
        ("date,start,end / 2023-12-31,24:10,01:00", {}, "00:10", "01:00"),
        ("date,start,end / 2024-01-01,08:00,", {}, "08:00", None),
        ("date,a,b / 2024-01-01,08:00,09:00", {"start": "a", "end": "b"}, "08:00", "09:00"),
        ("start,end / 2024-01-01 23:00,01:00", {}, "23:00", "2024-01-02T01:00"),
        ("start,time / 2024-01-01,08:00", {}, "08:00", "08:00"),
        ("date,departure / 2024-01-01,08:00", {}, "08:00", "08:00"),
        ("date,time / 01/01/24,08:00", {"time_format": "%d/%m/%y %H:%M"}, "08:00", "08:00"),
        ("date,time / 2024-01-01,08:00", {"end": "time", "lasts": "1h"}, "07:00", "08:00"),
        ("date,start,stop / 2024-01-01,900,930", {"time_format": "%H%M"}, "09:00", "09:30"),
        ("date,start,stop / 2024-01-01,5,130", {"time_format": "%H%M"}, "00:05", "01:30"),
        ("year,month,day / 2024,1,1", {}, "00:00", "00:00"),
        ("Year,Month / 2024,Jan", {}, "00:00", "00:00"),
        ("year,month,day,hour,minute / 2024,1,1,8,5", {}, "08:05", "08:05"),
        ("year,month,day,time / 2024,01,01,8:05", {}, "08:05", "08:05"),
        ("t,hour / 2024-01-01,8", {}, "08:00", "08:00"),
        ("date,hour / 2024-01-01,8", {}, "08:00", "08:00"),
        ("date,start_hour,end_hour / 2024-01-01,8,9", {}, "08:00", "09:00"),
        (
            "start_year,start_month,end_year,end_month / 2024,1,2024,3",
            {},
            "00:00",
            "2024-03-01T00:00",
        ),
        ("start,duration_min / 2024-01-01,90", {}, "00:00", "01:30"),
        ("start,Duration (hours) / 2024-01-01,1.5", {}, "00:00", "01:30"),
        ("start,durationMs / 2024-01-01,60000", {}, "00:00", "00:01"),
        ("start,minutes / 2024-01-01,90", {"duration": "minutes"}, "00:00", "01:30"),
        ("start,duration / 2024-01-01,90", {"duration_unit": "min"}, "00:00", "01:30"),
        ("start,duration_min / 2024-01-01,01:30:00", {}, "00:00", "01:30"),
        ("start,duration / 2024-01-01,PT1H30M", {}, "00:00", "01:30"),
        ("start,duration / 2024-01-01,1h 30min", {}, "00:00", "01:30"),
        ("start / 2024-01-01", {"lasts": "PT5M"}, "00:00", "00:05"),
        ("start / 2024-01-01", {"lasts": 5, "duration_unit": "min"}, "00:00", "00:05"),
        ("start,end / 1704067200,1704067260", {"time_unit": "s"}, "00:00", "00:01"),
        ("start,duration_min / 28401120,5", {"time_unit": "min"}, "00:00", "00:05"),
        ("start / 1012024", {"time_format": "%d%m%Y"}, "00:00", "00:00"),
        ("start,end / 2023-12-31 24:00,2024-01", {}, "00:00", "00:00"),
    ],
)
def test_a_time_is_read_whole_and_in_its_unit(rows, options, start, end):
    header, row = rows.split(" / ")
    read = read_text(f"origin,destination,{header}\nA,B,{row}\n", **options)
    times = [time and f"{time if 'T' in time else DAY + time}:00" for time in (start, end)]
    assert [pd.Timestamp(t) for t in read.contacts[0][2:]] == [pd.Timestamp(t) for t in times]


def test_typed_dates_and_times_of_day_are_one_time():
    clocks = {"start": [datetime.time(23)], "end": [datetime.time(1, 0, 0, 500_000)]}
    columns = {"u": [1], "v": [2], "date": [datetime.date(2024, 1, 1)], **clocks}
    frame = pd.DataFrame(columns).astype({"date": "M8[ns]"})
    for data in (columns, pa.table(columns), frame):
        assert read_back(data).contacts == [(1, 2, f"{DAY}23:00:00.000", "2024-01-02T01:00:00.500")]


def test_day_first_is_decided_for_dates_beside_clocks_too():
    rows = (
        "u,v,date,start,end\n" + "1,2,01/02/2024,23:00,1:00\n" * 400 + "1,2,01/13/2024,1:00,2:00\n"
    )
    first = read_text(rows, memory=64_000).contacts[0]
    assert first[2:] == ("2024-01-02T23:00:00", "2024-01-03T01:00:00")


@pytest.mark.parametrize(
    ("rows", "options", "times"),
    [
        ("start,end / 23:50:00,24:10:00", {}, (85800, 87000)),
        ("departure_time,arrival_time / 8:00,9:00:00.5", {}, (28800.0, 32400.5)),
        ("time / 1:00 pm", {"lasts": "5min"}, (46800, 47100)),
        ("time,duration_min / 00:01,2", {}, (60, 180)),
        ("timestamp_ms / 1700000000123", {}, (1700000000123,) * 2),
        ("timestamp_ms,duration_s / 1700000000123,2", {}, (1700000000123, 1700000002123)),
        ("time,duration_ms / 1700000000123,2", {}, (1700000000123, 1700000000125)),
        ("time_s,duration_ms / 10,500", {}, (10.0, 10.5)),
        ("start_s,end_ms / 10,11000", {}, (10, 11)),
        ("time,duration_min / 10,5", {"duration": "duration_min"}, (10, 15)),
        ("date,start,stop / 2024-01-01,900,930", {"start": "start"}, (900, 930)),
        ("date,start / 2024-01-01,1704067200", {}, (1704067200,) * 2),
        ("year,month,day / 2024,1,5", {"start": "day"}, (5, 5)),
        ("created_at,deleted_at / 1,5", {"start": "created_at"}, (1, 1)),
        ("t,close,left / 1,7.5,3", {}, (1, 1)),
        ("t,end_ms,duration_min / 1,5,7", {"attributes": ["end_ms", "duration_min"]}, (1, 1, 5, 7)),
        ("t,deleted / 1,0", {}, (1, 1)),
        ("t / 9007199254740993.0", {}, (2**53 + 1,) * 2),
    ],
)
def test_times_that_stay_numbers(rows, options, times):
    header, row = rows.split(" / ")
    assert repr(read_text(f"u,v,{header}\n1,2,{row}\n", **options).contacts[0][2:]) == repr(times)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("date,start,stop / 2024-01-01,900,930", {}, "may be times of day"),
        ("year,month,day,start / 2024,1,1,900", {}, "may be times of day"),
        ("date,uhrzeit / 2024-01-01,09:30", {}, "'date', 'uhrzeit' could be the start"),
        ("Datum,time / 31.01.2024,08:00", {}, "'Datum' may say of which day"),
        ("day,time / 3,08:00", {}, "may say of which day"),
        ("year,month,day,dep_time / 2024,1,1,517", {}, "or need 'dep_time'"),
        ("start,end / 2024-01-01,09:00", {}, "the start has none"),
        ("start,end / 2024-01-01T08:00+02:00,09:00", {}, "no zone"),
        ("year,month,day / 2024,2,30", {}, "unreadable start"),
        ("year,month,day / 2024,2,", {}, "unreadable start"),
        ("time,closed_at / 1,5", {}, "--end closed_at"),
        ("time,expires / 1,", {}, "--end expires"),
        ("time,duration_min / 1700000000,5", {"duration": "duration_min"}, "--time-unit s"),
        ("time,duration_s / 1700000000000,5", {}, "--time-unit ms"),
        ("time,duration / 1700000000000,5", {"time_unit": "ms"}, "--duration-unit ms"),
        ("time,duration / 10,5", {"duration_unit": "ms"}, "--time-unit s"),
        ("time,duration_months / 2024-01-01,5", {"duration": "duration_months"}, "no fixed length"),
        ("time / 2024-01-31", {"time_format": "%Y-%M-%d"}, "the month is %m"),
        ("time / 2024-01-31 10:30", {"time_format": "%Y-%m-%d %H:%S"}, "minutes are %M"),
        ("time / 1700000000000", {"time_format": "%s"}, "--time-unit ms"),
        ("time / 1700000000000.5", {"time_format": "%s.%f"}, "unreadable start"),
        ("time / 1", {"time_unit": "parsec"}, "--time-unit"),
        ("end / 1", {"lasts": "forever"}, "cannot be forever"),
        (f"end / {-(2**63) + 1}", {"lasts": 5}, "start out of range"),
    ],
)
def test_half_a_time_or_a_doubtful_unit_is_refused(rows, options, words):
    header, row = rows.split(" / ")
    assert words in str(refusal(f"u,v,{header}\n1,2,{row}\n", **options))


def test_unix_times_keep_every_digit():
    text = "u,v,t\n1,2,1700000000.123456789\n"
    assert read_text(text, time_unit="s").contacts[0][2] == "2023-11-14T22:13:20.123456789"
    assert "rounded to float64" in read_text(text).notes
    assert not read_text(f"u,v,t\n1,2,{1700000000.1:.9f}\n").notes
    floats = read_back(([1, 1], [2, 2], [1700000000.123, -0.5]), time_unit="s")
    assert [c[2] for c in floats.contacts] == ["2023-11-14T22:13:20.123", "1969-12-31T23:59:59.500"]


def test_parts_may_not_differ_in_their_unit():
    parts = [io.BytesIO(b"u,v,time_%s\n1,2,3\n" % unit) for unit in (b"s", b"ms")]
    with pytest.raises(Exception, match="another unit"):
        read_back(parts)


def test_a_column_may_say_that_edges_are_undirected():
    rows = table("Source,Target,Type,Timestamp / 1,2,Undirected,5 / 2,3,undirected,6")
    assert not read_text(rows).schema.directed
    assert read_text(rows, directed=True).schema.directed
    assert read_text(rows.replace("Und", "D").replace("und", "d")).schema.directed
    assert not read_back({"u": [1], "v": [2], "t": [3], "directed": [False]}).schema.directed
    late = rows + "1,2,Undirected,5\n" * 5000 + "1,2,Directed,5\n"
    assert "--undirected" in str(refusal(late, memory=64_000))


ZEEK = (
    "#separator \\x09\n#set_separator\t,\n#unset_field\t-\n#path\tconn\n"
    "#open\t2024-01-01-00-00-00\n"
    "#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tduration\torig_bytes\n"
    "#types\ttime\tstring\taddr\tport\taddr\tinterval\tcount\n"
    "1.5\tC1\t10.0.0.1\t80\t10.0.0.2\t0.25\t7\n2.5\tC2\t10.0.0.2\t80\t10.0.0.3\t-\t-\n"
    "#close\t2024-01-01-01-00-00\n"
)


def test_zeek():
    expected = [("10.0.0.1", "10.0.0.2", 1.5, 1.75, 7), ("10.0.0.2", "10.0.0.3", 2.5, 2.5, None)]
    assert read_text(ZEEK * 2, attributes=["orig_bytes"]).contacts == expected * 2


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("950 1.250 12,50", [950, 1250, 12.5]),
        ("950 1.250,5 1.000.000", [950, 1250.5, 10**6]),
        ("950 1,250 12.50", [950, 1250, 12.5]),
        ("950 1.250 12.5", [950, 1.25, 12.5]),
        ("950 1,125", [950, 1.125]),
        ("950 1.125", [950, 1.125]),
        ("1.250 2.375", [1.25, 2.375]),
        ("1.250.300 7", ["1.250.300", "7"]),
        ("950 1.250", None),
        ("1,250 2.375", None),
        ("1,5 2.5 1.250", None),
    ],
)
def test_marks_in_an_attribute_between_semicolons(cells, values):
    text = "u;v;t;a\n" + "".join(f"1;2;3;{cell}\n" * 200 for cell in cells.split())
    if values is None:
        assert "thousands" in str(refusal(text, attributes=["a"], memory=64_000))
    else:
        read = read_text(text, attributes=["a"], memory=64_000)
        assert [contact[4] for contact in read.contacts[::200]] == values


@pytest.mark.parametrize("delimiter", ";\t|")
def test_both_marks_in_the_times_are_refused(delimiter):
    text = table("u;v;t / 1;2;950 / 1;2;1.250 / 1;2;12,50").replace(";", delimiter)
    assert "thousands" in str(refusal(text))


def test_ids_that_r_shortens_are_integers():
    text = table(f"u,v,t / 1e+05,{2**60 + 1},1 / 100000,1.2e+07,2")
    assert [c[:2] for c in read_text(text).contacts] == [(10**5, 2**60 + 1), (10**5, 12 * 10**6)]
    assert read_text(text + "x,1,3\n").contacts[0][0] == "1e+05"
    for rounded in ("1.23457e+06", "1.23457E+11"):
        assert read_text(table(f"u,v,t / {rounded},1,1")).contacts[0][0] == rounded


@pytest.mark.parametrize("memory", [64_000, 1 << 28])
def test_labels_that_trimming_merges_are_counted(memory):
    text = "u,v,t\n" + "".join(f'"a{n} ",b{n},1\n" c{n}",a{n},1\n" a{n}",x,1\n' for n in range(700))
    read = read_text(text, memory=memory)
    assert "700 label(s) were merged" in read.notes and read.schema.trimmed
    apart = read_text(text, trim=False, memory=memory)
    assert [c[:2] for c in apart.contacts[:2]] == [("a0 ", "b0"), (" c0", "a0")]
    assert not apart.notes and not apart.schema.trimmed
    assert not read_text("u,v,t\n1, 2, 3\n").schema.trimmed


def test_what_a_spreadsheet_does_to_numbers_is_told_of():
    read = read_text(table('u,v,t,a / 1,2,45322.375,3 / 1,2,45323,"1,250.5"'), attributes=["a"])
    assert (
        "count of days" in read.notes and "such as '1,250.5', are not plain numbers" in read.notes
    )
    assert "marks for thousands" in str(refusal(table('u,v,t / 1,2,3 / 1,2,"2,500.5"')))
