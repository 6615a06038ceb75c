"""`lasts="next"`, calendar lengths and `zone`, against Python's own datetimes."""

import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import read_back, read_text, refusal, table

import tgstore

PARIS = "Europe/Paris"
# Days on which the clocks change: by an hour, by half, at midnight, by a day, and after 2037.
CHANGES = [
    (PARIS, "2024-03-31"),
    (PARIS, "2024-10-27"),
    (PARIS, "2100-03-28"),
    ("Australia/Lord_Howe", "2024-04-07"),
    ("America/Sao_Paulo", "2018-11-04"),
    ("Pacific/Apia", "2011-12-30"),
]


def times(rows, **options):
    read = read_text(table(rows), **options)
    return [contact[2:4] for contact in read.contacts]


def utc(time):
    return time.astimezone(UTC).replace(tzinfo=None).isoformat()


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([1, 5, 5000]), st.sampled_from([int, "v{}".format]))
def test_a_contact_lasts_until_the_next_start(seed, spread, vertex):
    pick = random.Random(seed).randrange
    rows = [(vertex(pick(9)), vertex(pick(9)), pick(spread) / 2 - 9, n) for n in range(1500)]
    starts = sorted({row[2] for row in rows})
    following = dict(zip(starts, [*starts[1:], None], strict=True))
    options = {"columns": ["source", "target", "start", "n"], "attributes": ["n"]}
    read = read_back(rows, memory=64_000, lasts="next", row_numbers=True, **options)
    expected = [(u, v, t, following[t], n, n) for u, v, t, n in rows]
    assert sorted(read.contacts, key=lambda contact: contact[4]) == expected
    assert read.unended == sum(row[2] == starts[-1] for row in rows)


@pytest.mark.parametrize(
    ("kind", "empty"), [("csv", ""), ("csv", "\n"), ("csv", "source,target\n"), ("json", "[]")]
)
def test_snapshots_become_intervals_and_an_empty_one_ends_them(kind, empty, tmp_path):
    lists = {2003: "a,b\n", 2004: "a,b\nb,c\n", 2005: "b,c\n", 2007: "a,b\n"}
    for year, rows in lists.items():
        (tmp_path / f"links.{year}-03-01.csv").write_text("source,target\n" + rows)
    (tmp_path / f"links.2006-03-01.{kind}").write_text(empty)
    read = read_back(tmp_path, time_from="filename", lasts="next", coalesce=True)
    years = [(u, v, start[:4], end and end[:4]) for u, v, start, end in read.contacts]
    assert years == [
        ("a", "b", "2003", "2005"),
        ("a", "b", "2007", None),
        ("b", "c", "2004", "2006"),
    ]


@pytest.mark.parametrize(
    ("start", "lasts", "zone", "end"),
    [
        ("2003-03-01", "1y", None, "2004-03-01T00:00:00"),
        ("2024-02-29 10:00:00.5", "1 year", None, "2025-02-28T10:00:00.500"),
        ("2023-11-30", "1q", None, "2024-02-29T00:00:00"),
        ("1969-01-31", np.timedelta64(1, "M"), None, "1969-02-28T00:00:00"),
        ("2024-03-01", "1mo", PARIS, "2024-03-31T22:00:00"),
        ("2024-03-31", "1d", PARIS, "2024-03-31T22:00:00"),
        ("2024-03-31", "24h", PARIS, "2024-03-31T23:00:00"),
    ],
)
def test_calendar_lengths(start, lasts, zone, end):
    assert times(f"u,v,t / 1,2,{start}", lasts=lasts, zone=zone)[0][1] == end


def test_calendar_lengths_count_back_and_take_any_unit():
    assert times("u,v,end / 1,2,2024-03-31", lasts="1mo")[0][0] == "2024-02-29T00:00:00"
    months = ([1], [2], np.array(["2024-02"], "M8[M]"))
    assert read_back(months, lasts="1mo").contacts == [(1, 2, "2024-02-01", "2024-03-01")]
    with pytest.raises(tgstore.InputError, match="end out of range"):
        read_back(([1], [2], np.array(["2200"], "M8[ns]")), lasts="100y")


def test_a_day_is_24_hours_unless_the_zone_is_named():
    start = pd.to_datetime(["2024-03-31"]).tz_localize(PARIS).as_unit("s")
    frame = pd.DataFrame({"u": [1], "v": [2], "t": start})
    assert read_back(frame, lasts="1d").contacts[0][3] == "2024-03-31T23:00:00"


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("u,v,t / 1,2,2003", {"lasts": "1y"}, "--time-format"),
        ("u,v,t / 1,2,1700000000", {"zone": PARIS}, "--time-unit"),
        ("u,v,t / 1,2,2024-01-01", {"zone": "Paris"}, "Europe/Paris"),
        ("u,v,t / 1,2,2024-01-01", {"zone": "UTC+1"}, "--zone"),
        ("u,v,t / 1,2,2024-01-01", {"lasts": "9999999999999y"}, "too long"),
        ("u,v,end / 1,2,3", {"lasts": "next"}, "no start"),
        ("u,v,t / 1,2,2024-01-01 / 1,2,2024-01-01T09:00Z", {}, "--zone"),
    ],
)
def test_what_is_refused(rows, options, words):
    assert words in str(refusal(table(rows), **options))


@pytest.mark.parametrize(("zone", "date"), CHANGES)
def test_times_around_a_change_of_the_clocks(zone, date):
    walls = [datetime.fromisoformat(date) + timedelta(minutes=15 * n) for n in range(-100, 200)]
    local = [wall.replace(tzinfo=ZoneInfo(zone)) for wall in walls]
    # Every third has an offset of its own.
    cells = [time if n % 3 == 0 else walls[n] for n, time in enumerate(local)]
    text = "u,v,t\n" + "".join(f"1,2,{cell.isoformat()}\n" for cell in cells)
    read = read_text(text, zone=zone, lasts="1d", memory=64_000)
    assert read.time == f"datetime64[s, {zone}]" and zone in read.notes
    later = [time.astimezone(UTC).astimezone(ZoneInfo(zone)) + timedelta(1) for time in local]
    assert read.contacts == [(1, 2, utc(a), utc(b)) for a, b in zip(local, later, strict=True)]


def test_a_change_of_the_clocks_puts_no_end_before_its_start():
    rows = "u,v,start,end / 1,2,2024-10-27 02:50,2024-10-27 02:10"
    rows += " / 1,2,2024-03-31 02:30,2024-03-31 03:10 / 1,2,2024-03-31 01:00,"
    assert times(rows, zone=PARIS) == [
        ("2024-10-27T00:50:00", "2024-10-27T01:10:00"),
        ("2024-03-31T01:10:00", "2024-03-31T01:10:00"),
        ("2024-03-31T00:00:00", None),
    ]
    assert refusal(table("u,v,start,end / 1,2,2024-03-31 05:00,2024-03-31 04:00"), zone=PARIS).line


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("u,v,t / 1,2,1719784800", {"time_unit": "s"}),
        ("u,v,t / 1,2,@1719784800", {"time_format": "@%s"}),
        ("u,v,t / 1,2,2024-06-30T18:00-04:00", {}),
        ("u,v,date,time / 1,2,2024-07-01,0:00", {}),
        ("u,v,t / 1,2,07/01/2024 / 1,2,07/13/2024", {}),
    ],
)
def test_instants_are_kept_and_other_times_are_local(rows, options):
    assert times(rows, zone=PARIS, **options)[0][0] == "2024-06-30T22:00:00"


@pytest.mark.parametrize(
    ("zone", "name"),
    [(ZoneInfo(PARIS), PARIS), (timezone(timedelta(hours=2)), "+02:00"), ("+0200", "+02:00")],
)
def test_typed_days_take_a_zone_in_any_spelling(zone, name):
    read = read_back(([1], [2], np.array(["2024-07-01"], "M8[D]")), zone=zone)
    assert (read.time, read.contacts[0][2]) == (f"datetime64[s, {name}]", "2024-06-30T22:00:00")


def test_append_and_a_cluster_take_a_zone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, cell in {"naive": "2024-10-27 02:30", "zoned": "2024-10-27T01:30Z"}.items():
        (tmp_path / f"{name}.csv").write_text(f"u,v,t\n1,2,{cell}\n")
    tgstore.append("zoned.csv", "appended", zone=PARIS)
    for report in (
        tgstore.append("naive.csv", "appended"),
        tgstore.build_dataset(["naive.csv", "zoned.csv"], "built", zone=PARIS),
    ):
        assert report.time_type == f"datetime64[s, {PARIS}]" and "occur twice" in str(report)
        with tgstore.open(report.path) as g:
            starts = sorted(g.contacts().start.astype(str))
        assert starts == ["2024-10-27T00:30:00", "2024-10-27T01:30:00"]


def stored(report):
    with tgstore.open(report.path) as g:
        c = g.contacts()
        return sorted(zip(c.source, c.target, c.start, c.end, strict=True)), report.unended


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(1, 5), st.booleans())
def test_a_dataset_of_snapshots_is_as_one_store_of_them(tmp_path_factory, seed, parts, by_name):
    pick, folder = random.Random(seed).randrange, tmp_path_factory.mktemp("snapshots")
    files = [folder / f"{year}.csv" for year in (2004, 2001, 2009, 2002)]
    for file in files:
        count = 5 if file is files[0] else 4 * pick(3)
        rows = "".join(f"{pick(9)},{pick(9)},{pick(12) / 2:g}\n" for _ in range(count))
        file.write_text(f"u,v,{'w' if by_name else 't'}\n{rows}")
    options = {"lasts": "next", "time_from": "filename" if by_name else None}
    expected = stored(tgstore.build(files, folder / "one.tgs", **options))
    assert stored(tgstore.build_dataset(files, folder / "built", parts, **options)) == expected
    assert stored(tgstore.append(files, folder / "appended", **options)) == expected
    with pytest.raises(tgstore.InputError, match="already holds"):
        tgstore.append(files[1], folder / "appended")
