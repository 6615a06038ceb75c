"""The layouts of the public collections, and those that must not be guessed."""

import io
import sqlite3
import zipfile
from contextlib import closing

import pytest
from read_back import read_back, read_text, refusal

from tgstore.errors import InputError


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "SOURCE_SUBREDDIT\tTARGET_SUBREDDIT\tPOST_ID\tTIMESTAMP\n1\t2\tx\t30\n",
        "ACTIONID\tUSERID\tTARGETID\tTIMESTAMP\n0\t1\t2\t30\n",
        "userId,movieId,rating,timestamp\n1,2,4.5,30\n",
        "origin,destination,firstseen,lastseen,day\n1,2,30,30,0\n",
        "timestamp,head,tail,relation_type\n30,1,2,7\n",
        "ts,src,dst,num_words,score\n30,1,2,7,8\n",
        "day,src,dst,callsign,typecode\n30,1,2,,\n",
        ",contact_time,day,id1,id2\n0,30,1,1,2\n",
        "# timestamp, user_a, user_b, rssi\n30,1,2,-80\n",
        "# t i j\n30 1 2\n",
        "creationDate|Person1Id|Person2Id\n30|1|2\n",
        "block_number,block_timestamp,from_address,to_address\n9,30,1,2\n",
        "block_timestamp,ts,src,dst\n9,30,1,2\n",
        ":START_ID,:END_ID,:TYPE,timestamp:long\n1,2,KNOWS,30\n",
        "b:END_ID(Post),a:START_ID(Person),creationDate\n2,1,30\n",
        "% asym positive\n% 1 2 2\n1 2\t5\t30\n",
        "% asym multisigned\n1 2 -1 30\n",
        "% asym posweighted\n1  2  .5  30 \n",
    ],
)
def test_known_layouts(text):
    assert read_text(text).contacts == [(1, 2, 30, 30)]


def test_jodie_has_one_name_for_all_features():
    header = "user_id,item_id,timestamp,state_label,comma_separated_list_of_features\n"
    for rows in ["0,0,0.0,0,.1,.2,.3\n1,0,36.0,1,.1,.2,.3\n", "0,0,0.0,0,.1\n1,0,36.0,1,.1,.2\n"]:
        read = read_text(header + rows, attributes=["state_label"])
        assert read.contacts == [(0, 0, 0.0, 0.0, 0), (1, 0, 36.0, 36.0, 1)]
        assert "bipartite" in read.notes


def test_konect_says_how_edges_are_directed():
    assert not read_text("% sym unweighted\n1 2 1 30\n").schema.directed
    assert read_text("% sym unweighted\n1 2 1 30\n", directed=True).schema.directed
    assert "bipartite" in read_text("% bip unweighted\n1 1 1 30\n").notes
    assert "merge" in str(refusal("% bip unweighted\n1 1 1 30\n", directed=False))
    assert "no times" in str(refusal("% asym positive\n1 2 7\n"))


def test_an_offset_keeps_two_sides_apart():
    text = "% bip unweighted\n1 1 1 30\n5 2 1 40\n"
    assert "--target-offset 5" in read_text(text).notes
    assert "--target-offset 5" in str(refusal(text, directed=False))
    assert "--target-offset 5" in str(refusal(text, target_offset=4))
    read = read_text(text, target_offset=5, directed=False)
    assert read.contacts == [(1, 6, 30, 30), (5, 7, 40, 40)]
    assert read.notes == "5 was added to every target"
    assert not read_text("user,item,t\n1,6,30\n5,7,40\n", directed=False).notes
    assert "both sides" in read_text("user,item,t\na,a,30\n").notes
    assert "int64" in str(refusal(text, target_offset=2**63 - 2))
    assert "an integer" in str(refusal(text, target_offset=5.0))
    assert "integer vertices" in str(refusal("a b 1\n", target_offset=5))


def test_konect_edges_with_no_time_can_be_skipped():
    read = read_text("% asym positive\n1 2 1\n1 3 1\n1 4\n1 5 1 30\n", on_invalid="skip")
    assert (read.contacts, read.skipped) == ([(1, 5, 30, 30)], {"wrong number of fields": 3})


def test_a_cursor_is_read_by_its_names():
    with closing(sqlite3.connect(":memory:")) as database:
        assert read_back(database.execute("select 3 t, 1 u, 2 v")).contacts == [(1, 2, 3, 3)]


def test_a_matrix_market_file_with_one_mark_holds_no_times():
    assert "no times" in str(refusal("%MatrixMarket matrix coordinate\n3 3 1\n1 2 5\n"))


def test_a_duration_in_the_fourth_column_is_suggested():
    text = lines((n, n + 1, 10**9 + n, n % 9) for n in range(60))
    assert "source,target,start,duration" in str(refusal(text))


def test_konect_files_must_agree_on_direction():
    parts = [io.BytesIO(b"%% %s positive\n1 2 1 30\n" % word) for word in (b"sym", b"asym")]
    with pytest.raises(InputError, match="--undirected"):
        read_back(parts)


def test_a_tgb_download_has_pickles_beside_its_edges():
    def zipped(name, content):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            archive.writestr(name, content)
            archive.writestr("edgelist.csv", "ts,src,dst\n30,1,2\n")
        return file.getvalue()

    assert read_text(zipped("val_ns.pkl", b"\x80\x04\0")).contacts == [(1, 2, 30, 30)]
    assert "unpack the archive" in str(refusal(zipped("nodes.csv", "id,kind\n1,2\n")))


@pytest.mark.parametrize(("cell", "value"), [('"7"', "7"), ('" x "', " x "), ("7", 7)])
def test_quotes_mark_text_in_a_column_that_begins_empty(cell, value):
    text = "u,v,t,a\n" + "1,2,3,\n" * 3000 + f"1,2,3,{cell}\n" * 3000
    read = read_text(text, attributes=["a"], memory=64_000)
    assert [contact[4] for contact in read.contacts] == [None] * 3000 + [value] * 3000


def test_an_attribute_is_no_rival_for_a_role():
    read = read_text("u,v,time,date\n1,2,3,4\n", attributes=["date"])
    assert read.contacts == [(1, 2, 3, 3, 4)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,Time,From,To\n2024-01-31,21:05,a,b\n", {}),
        ("From;To;Time;Date\na;b;9:05 PM;31.01.2024\n", {}),
        ("from to date time\na b 2024-01-31 21:05:00\n", {}),
        ("a b 1/31/2024 9:05 PM\n", {}),
        ("from to date\na b 1/31/24 9:05 PM\n", {"time_format": "%m/%d/%y %I:%M %p"}),
    ],
)
def test_a_date_and_its_time_of_day_are_one_time(text, options):
    assert read_text(text, **options).contacts == [("a", "b", *["2024-01-31T21:05:00"] * 2)]


def test_starts_and_ends_in_two_columns_each():
    text = "u,v,Start Date,Start Time,End Date,End Time,n\n"
    text += "1,2,2024-01-31,23:50,2024-02-01,0:10,7\n1,3,2024-01-31,9:00,,,8\n"
    read = read_text(text, attributes=["n"])
    assert read.contacts == [
        (1, 2, "2024-01-31T23:50:00", "2024-02-01T00:10:00", 7),
        (1, 3, "2024-01-31T09:00:00", None, 8),
    ]
    assert read.roles["end"] == "End Date + End Time"
    assert refusal(text + "1,4,2024-01-31,9:00,2024-01-31,,9\n").line == 4


def test_konect_weights_can_be_kept():
    read = read_text("% asym signed\n1 2 1 30\n1 2 -1 40\n", attributes=["weight"])
    assert read.contacts == [(1, 2, 30, 30, 1), (1, 2, 40, 40, -1)]


@pytest.mark.parametrize("weights", ["dynamic", "positive", "unweighted"])
def test_a_log_becomes_intervals(weights):
    text = f"% asym {weights}\n1 2 -1 20\n1 2 +1 10\n2 1 +1 15\n1 2 +1 30\n"
    read = read_text(text, row_numbers=True)
    assert read.contacts == [(1, 2, 10, 20, 1), (1, 2, 30, None, 3), (2, 1, 15, None, 2)]
    assert read.unended == 2
    assert refusal(text + "7 8 -1 5\n").line == 6
    assert "--lasts" in str(refusal(text, lasts=5))


def test_a_line_of_counts_is_no_contact():
    rows = [(n % 7, n % 5, n, n + 3) for n in range(40)]
    for counts in ["7 35 43 40\n", "7 35 1000 40\n"]:
        read = read_text(counts + lines(rows), row_numbers=True)
        assert read.contacts == [(*row, at) for at, row in enumerate(rows)]
    assert read_text("5 2 31 2\n1 2 30\n2 1 9\n").contacts == [(1, 2, 30, 30), (2, 1, 9, 9)]
    assert "promises 90" in str(refusal("7 35 43 90\n" + lines(rows)))


def test_a_contact_that_ends_at_the_number_of_rows_is_one():
    rows = [(3, 1, 0, 2), (1, 2, 3, 5), (2, 3, 3, 4)]
    assert read_text(lines(rows)).contacts == rows


@pytest.mark.parametrize(
    "rows",
    [
        [(1, 3, 1, 8), (1, 4, 5, 8), (2, 1, 1, 6), (4, 3, 7, 8), (4, 5, 5, 7)],
        [(1, 2, 0, 10)],
        [(1, 2, 3, 10**9), (2, 3, 4, 10**9)],
        [(1, 2, 1600000000, 1600000020)],
    ],
)
def test_four_columns_of_intervals_need_no_names(rows):
    assert read_text(lines(rows)).contacts == rows


@pytest.mark.parametrize(
    "text",
    [
        "1 2 1 1225229529\n3 2 1 1225369697\n",
        "6,2,4,1289241911.7\n6,5,-2,1289241941.5\n",
        lines((n, n + 1, 1 + n % 3, n) for n in range(100)),
        lines((n, n + 1, 1000 + n, 5) for n in range(100)),
        "1385982020 454 640\n",
        "28820 492 938\n28860 267 272\n29300 181 826\n",
        lines((1000 + 7 * n, n * 7 % 30, n * 11 % 30) for n in range(100)),
        "2024-01-31,1,2\n",
        "0.5 1 2\n",
        "1385982020 454 640 MP MP\n",
        "a,b,c\n1,2,3\n",
        "# src dst weight\n1 2 3\n",
        lines((n % 9, n % 7, 1, 1 + n // 20) for n in range(60)),
        lines((n % 9, n % 7, 0.9, 1 + n // 20) for n in range(60)),
        lines((n % 9, n % 7, 1) for n in range(60)),
        lines((n * 37 % 50 * 20, n % 9, n % 7) for n in range(60)),
        lines((n % 9, 10**9 + n, n % 7) for n in range(60)),
        lines((10**9 + n, f"u{n}", n % 7) for n in range(60)),
    ],
    ids=range(18),
)
@pytest.mark.parametrize("on_invalid", ["error", "skip"])
def test_other_plausible_layouts_are_refused(text, on_invalid):
    assert "--columns" in str(refusal(text, on_invalid=on_invalid, memory=64_000))


@pytest.mark.parametrize("space", ["Person", "Post"])
def test_two_id_spaces_of_neo4j_are_two_sides(space):
    notes = read_text(f":START_ID(Person),:END_ID({space}),t\n1,1,30\n").notes
    assert ("bipartite" in notes) == (space == "Post")


def test_a_date_in_the_name_is_noted_beside_a_time_that_may_be_a_count(tmp_path):
    for time, is_noted in ((7, True), (1704067200, False)):
        (path := tmp_path / "links-2024-01.csv").write_text(f"1,2,{time}\n")
        assert ("--time-from filename" in read_back(path).notes) == is_noted


def test_columns_name_or_rename():
    columns = ["start", "source", "target", "_"]
    assert read_text("20 1 2 x\n", columns=columns, lasts=20).contacts == [(1, 2, 20, 40)]
    assert read_text("a b c d\n20 1 2 x\n", columns=columns).contacts == [(1, 2, 20, 20)]
    assert refusal("never a b x\n20 a b x\n", columns=columns).line == 1
    assert "4 names for 3" in str(refusal("20 1 2\n", columns=columns))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("who,whom,when", "ann,bo,2024-01-01"),
        ("giver,taker,année", "ann,bo,2024"),
        ("x\ty\tn", "ann\tbo\t10"),
        ("ann,bo,time", "ann,bo,10"),
    ],
)
def test_columns_replace_a_header_of_any_names(header, row):
    columns = ["source", "target", "start"]
    read = read_text(f"{header}\n{row}\n", columns=columns)
    assert [contact[:2] for contact in read.contacts] == [("ann", "bo")] and "header" in read.notes


@pytest.mark.parametrize("first", ["cy,di,", "cy,di,NA", "cy,di,2024x", "cy,ann,soon"])
def test_a_first_contact_with_a_bad_time_is_no_header(first):
    assert refusal(f"{first}\nann,bo,5\n", columns=["source", "target", "start"]).line == 1


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("prev\tcurr\ttype\tn\nA\tB\tlink\t10\n", 1),
        ("one\tother\tkind\tcount\nA\tB\tlink\t10\nB\tC\tlink\t12\n", 2),
        ("prev\tcurr\ttype\tn\nA\tn\tlink\t10\n", 1),
        ("a\tb\ttype\tn\na\tb\tlink\t10\n", 1),
        ("X\tY\tlink\tNA\nA\tB\tlink\t10\n", 2),
        ("title_from\ttitle_to\nA\tB\n", 1),
        ("prev\tcurr\ttype\tn\n", 0),
        ("Apple\tPear\n1984\tOrwell\n", 2),
        ("David\tDavid\nA\tB\n", 2),
        ("Pug\tDog\nA\tB\n", 2),
        ("Parent\tChild\nParent\tFamily\n", 2),
    ],
)
def test_a_header_is_no_contact_where_the_name_gives_the_time(text, count, tmp_path):
    (path := tmp_path / "2024-01.tsv").write_text(text)
    columns = ["source", "target", "_", "_"][: len(text.splitlines()[0].split())]
    assert len(read_back(path, time_from="filename", columns=columns).contacts) == count


@pytest.mark.parametrize(
    "cells", [[2 * 10**19], [1, 2 * 10**19], [-(2**63) - 1], [-1, 2**63], [0.5, 2**60 + 1]]
)
def test_integers_too_large_for_a_type_are_text_with_a_note(cells):
    read = read_text("u,v,t,a\n" + "".join(f"1,2,3,{cell}\n" for cell in cells), attributes="a")
    assert [contact[4] for contact in read.contacts] == list(map(str, cells))
    assert "'a' is text" in read.notes


@pytest.mark.parametrize(
    ("header", "options", "words"),
    [
        ("src,dst,date,time", {}, "--start"),
        ("Origin,Dest,Year,Month", {}, "--start Year"),
        ("ORIGIN,DEST,YEAR,FL_DATE", {}, "'FL_DATE' could be the start"),
        ("src,dst,date,hour", {}, "--start date"),
        ("source,sender,receiver,time", {}, "'source', 'sender' could be the source"),
        ("u,v,target,time", {}, "'target', 'v' could be the target"),
        ("i,j,t,dt", {}, "--duration dt"),
        ("u,v,year,end_year", {}, "--end end_year"),
        ("src,dst,time,duration_ms", {}, "--duration duration_ms"),
        ("src,dst,time,x", {"source": "who"}, "'who', given in source="),
        ("src,dst,time,x", {"attributes": ["y"]}, "'y', given in attributes="),
        ("src,dst,time,end", {"attributes": ["end"]}, "cannot be called 'end'"),
        ("src,dst,time,row", {"attributes": ["row"], "row_numbers": True}, "cannot be called"),
        ("src,dst,time,x", {"end": "x", "lasts": 1}, "only one"),
        ("src,dst,time,x", {"duration": "x", "lasts": 1}, "only one"),
        ("src,dst,time,x", {"on_invalid": "ignore"}, "--on-invalid"),
        ("src,dst,time,x", {"encoding": "hex"}, "--encoding"),
    ],
)
def test_unclear_roles_and_options_are_refused(header, options, words):
    assert words in str(refusal(f"{header}\n1,2,3,4\n", **options))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "", "-2", "NA"], [1, None, -2, None]),
        (["1", "2.5", "inf"], [1.0, 2.5, float("inf")]),
        (["1", str(2**64 - 1)], [1, 2**64 - 1]),
        (["TRUE", "false", ""], [True, False, None]),
        (["1", "007"], ["1", "007"]),
        (["0.5", str(2**60 + 1)], ["0.5", str(2**60 + 1)]),
        (["1", "NA", "x", '""', ""], ["1", "NA", "x", "", None]),
    ],
)
def test_an_attribute_is_typed_by_its_whole_column(cells, values):
    text = "u,v,t,a\n" + "".join(f"1,2,3,{cell}\n" * 300 for cell in cells)
    read = read_text(text, attributes=["a"], memory=64_000)
    assert repr([contact[4] for contact in read.contacts[::300]]) == repr(values)
