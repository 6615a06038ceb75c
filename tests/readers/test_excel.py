"""Workbooks, as openpyxl, XlsxWriter and pandas write them, and as those are altered here."""

import io
import tracemalloc
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import read_text, refusal, zipped

COLUMNS = ["source", "target", "start", "end"]
CONTACTS = [(1, 2, 5, 9), (2, 3, 7, 8)]


def saved(write, **options):
    write(file := io.BytesIO(), **options)
    return file.getvalue()


def by_xlsxwriter(rows, formats=(), finish=lambda sheet: None, **options):
    """`formats` are those of the columns, by number."""
    with xlsxwriter.Workbook(file := io.BytesIO(), options) as book:
        sheet = book.add_worksheet()
        styles = {at: book.add_format({"num_format": code}) for at, code in dict(formats).items()}
        for number, row in enumerate(rows):
            for at, value in enumerate(row):
                write = sheet.write_string if isinstance(value, str) else sheet.write
                write(number, at, value, styles.get(at))
        finish(sheet)
    return file.getvalue()


def altered(content, *changes):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(old in text for text in parts.values()), old
        parts = {name: text.replace(old, new) for name, text in parts.items()}
    return zipped(**parts)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def test_a_sheet_is_read_as_its_cells_show():
    rows = [
        ["Calls, 2024"],
        [],
        ["From", "To", "Date", "Time", "Duration", "Cost"],
        ["007", 'a,"b"\nc', date(2024, 1, 31), time(9, 5), timedelta(hours=25, seconds=10), 0.1],
        ["# x", 7.0, datetime(2024, 2, 1), time(0, 0), timedelta(0)],
    ]
    assert read_text(workbook(calls=rows), attributes=["Cost"]).contacts == [
        ("007", 'a,"b"\nc', "2024-01-31T09:05:00", "2024-02-01T10:05:10", 0.1),
        ("# x", "7", "2024-02-01T00:00:00", "2024-02-01T00:00:00", None),
    ]
    assert "no value yet" in str(refusal(workbook(a=[COLUMNS, [1, 2, 5, "=C2+1"]])))
    assert "damaged" in str(refusal(zipped(**{"xl/workbook.xml": b"<"})))


def test_the_sheet_is_evident_or_asked_for():
    edges = [COLUMNS, *CONTACTS]
    read = read_text(
        workbook(notes=[["Hello"]], nodes=[["id", "name"], [1, "a"]], edges=edges, e=[])
    )
    assert read.contacts == CONTACTS and "passed over 'notes', 'nodes', 'e'" in read.notes
    two = workbook(first=edges[:2], second=edges)
    assert "--sheet first" in str(refusal(two))
    assert read_text(two, sheet="second").contacts == read_text(two, sheet=1).contacts == CONTACTS
    assert "not among the sheets" in str(refusal(two, sheet="third"))


LABELS = st.text(st.sampled_from('ab,"\t\r\n#%=<&\x01é😀 '), min_size=1).map("v{}.".format)
MOMENTS = st.datetimes(datetime(1904, 1, 2), datetime(2200, 1, 1)).map(
    lambda moment: moment.replace(microsecond=moment.microsecond // 1000 * 1000)
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(LABELS, LABELS, MOMENTS), min_size=1), st.booleans(), st.booleans())
def test_what_was_written_is_read(rows, from_1904, inline):
    content = by_xlsxwriter(
        [COLUMNS[:3], *rows], {2: "d mmm yy"}, date_1904=from_1904, constant_memory=inline
    )
    read = read_text(content).contacts
    assert [(u, v, datetime.fromisoformat(start)) for u, v, start, _ in read] == rows


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("corner", [{}, {"startrow": 3, "startcol": 2}])
def test_frames_of_pandas(engine, corner):
    frame = pd.DataFrame(CONTACTS, columns=COLUMNS).assign(w=[0.5, None], ok=[True, False])
    read = read_text(saved(frame.to_excel, engine=engine, **corner), attributes=["w", "ok"])
    assert read.contacts == [(1, 2, 5, 9, 0.5, True), (2, 3, 7, 8, None, False)]
    bare = saved(frame[COLUMNS].to_excel, engine=engine, header=False, index=False, **corner)
    assert read_text(bare).contacts == CONTACTS


def test_escapes_and_runs_of_text():
    def finish(sheet):
        sheet.write_rich_string("A3", "ri", xlsxwriter.format.Format({"bold": True}), "ch")

    content = by_xlsxwriter([COLUMNS[:3], ["a\rb", "_x000D_", 1], ["", "_xD83D_", 2]], (), finish)
    content = altered(content, ("</r></si>", "</r><rPh><t>sound</t></rPh></si>"))
    assert [c[:2] for c in read_text(content).contacts] == [
        ("a\rb", "_x000D_"),
        ("rich", "_xD83D_"),
    ]
    content = workbook(a=[COLUMNS[:3], ["a_x000D_b", "_xD83D__xDE00_", 1], ["_xD83D_", "c", 1]])
    assert [c[:2] for c in read_text(content).contacts] == [("a\rb", "😀"), ("_xD83D_", "c")]


def test_the_totals_of_a_declared_table_are_left_out():
    def finish(sheet):
        totals = [{"total_string": "Total"}, *[{"total_function": "sum"}] * 3]
        columns = [{"header": name} | total for name, total in zip(COLUMNS, totals, strict=True)]
        sheet.add_table("B2:E5", {"data": CONTACTS, "columns": columns, "total_row": True})
        sheet.add_table("H2:I4", {"data": [["a", "b"]], "total_row": True})

    read = read_text(by_xlsxwriter([], (), finish))
    assert read.contacts == CONTACTS and "totals" in read.notes


@pytest.mark.parametrize("at", range(4))
def test_an_error_makes_its_row_invalid(at):
    bad = [4, 5, 6, 7]
    bad[at] = "#N/A"
    content = workbook(
        a=[[], [*COLUMNS, "x"], [*CONTACTS[0], "a\nb"], bad, [*CONTACTS[1], "#REF!"]]
    )
    error = refusal(content)
    assert (error.line, error.value) == (4, "#N/A") and f"column {'ABCD'[at]}" in str(error)
    read = read_text(content, on_invalid="skip")
    assert read.contacts == CONTACTS and sum(read.skipped.values()) == 1


def test_an_error_is_a_null_attribute_and_its_text_is_text():
    read = read_text(workbook(a=[[*"uvtw"], [1, 2, 3, 4], [1, 2, 3, "#DIV/0!"]]), attributes=["w"])
    assert [c[4] for c in read.contacts] == [4, None] and "'#DIV/0!' in D3" in read.notes
    assert read_text(by_xlsxwriter([[*"uvt"], ["#N/A", "b", 1]])).contacts == [("#N/A", "b", 1, 1)]


def test_a_formula_needs_its_value_only_where_it_is_read():
    def with_formula(place, *value):
        return by_xlsxwriter(
            [COLUMNS, *CONTACTS], (), lambda s: s.write_formula(place, "=9", *value)
        )

    assert "D2 has no value yet" in str(refusal(with_formula("D2")))
    assert read_text(with_formula("D2", None, 9)).contacts == CONTACTS
    assert read_text(with_formula("E2")).contacts == CONTACTS


@pytest.mark.parametrize("write", [by_xlsxwriter, lambda rows: workbook(a=rows)])
def test_a_long_id_is_exact_or_refused(write):
    assert "entered as text" in str(refusal(write([[*"uvt"], [1234567890123450000, 2, 3]])))
    rows = [[*"uvt"], ["1234567890123450001", 9 * 10**15, 3]]
    assert read_text(write(rows)).contacts == [(1234567890123450001, 9 * 10**15, 3, 3)]


DATES = [14, 15, 22, 27, 30, 31, 36, 50, 55, 57, 58, 71, 81, "yyyy-mm", "[$-409]d-mmm;@", "h:mm"]
DATES += ['yyyy"年"m"月"d"日"', "[$-411]ggge\\.m", "[Red]DD.MM.YYYY", "mmmm"]
CLOCKS = [18, 20, 21, 32, 33, 45, 46, 56, "hh:mm", "[h]:mm", "[mm]:ss", 'h"d"mm', "h:mm AM/PM"]
NUMBERS = [1, 11, 37, 44, 49, '0 "days"', "0.0\\h", "[Red]0", "[$USD] 0", "General", "0_m", "0E+0"]


def starts(value, code):
    return read_text(by_xlsxwriter([[*"uvt"], [1, 2, value]], {2: code})).contacts[0][2]


def test_formats_tell_dates_times_and_numbers():
    for code in DATES:
        assert starts(45322.5, code) == "2024-01-31T12:00:00", code
    for code in NUMBERS:
        assert starts(45322.5, code) == 45322.5, code
    assert [starts(day, 14)[:10] for day in (1, 59, 61)] == [
        "1900-01-01",
        "1900-02-28",
        "1900-03-01",
    ]
    assert "error in column C" in str(refusal(by_xlsxwriter([[*"uvt"], [1, 2, 1e9]], {2: 14})))


@pytest.mark.parametrize("code", CLOCKS)
def test_a_time_may_pass_24_hours(code):
    rows = [["u", "v", "date", "time", "duration"], [1, 2, 45322, 0.25, 1], [1, 2, 45322, 1.5, 70]]
    assert [c[2:] for c in read_text(by_xlsxwriter(rows, {2: 14, 3: code, 4: code})).contacts] == [
        ("2024-01-31T06:00:00", "2024-02-01T06:00:00"),
        ("2024-02-01T12:00:00", "2024-04-11T12:00:00"),
    ]


def test_strict_open_xml():
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append(["u", "v", "start", "duration"])
    book.active.append(["a", "b", datetime(2024, 1, 31, 9, 5), time(1, 30)])
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    content = altered(
        saved(book.save),
        (f"{usual}spreadsheetml/2006/main", f"{strict}spreadsheetml/main"),
        (f"{usual}officeDocument/2006/relationships", f"{strict}officeDocument/relationships"),
        ("09:05:00", "09:04:59.99999979045241500"),
    )
    assert read_text(content).contacts == [("a", "b", "2024-01-31T09:05:00", "2024-01-31T10:35:00")]


@pytest.mark.parametrize("header", [[], [COLUMNS]])
@pytest.mark.parametrize("place", ["E2", "G1", "E1400", "H1400", "AZ3", "G1600"])
def test_a_remark_beside_the_table_is_passed_over(header, place):
    content = by_xlsxwriter(header + CONTACTS * 750, (), lambda s: s.write(place, "check, please"))
    for options in ({}, {"columns": COLUMNS})[: 1 if header and place == "G1" else 2]:
        read = read_text(content, memory=64_000, **options)
        assert read.contacts == CONTACTS * 750 and "'check, please'" in read.notes


def test_an_end_with_no_header_is_no_remark():
    rows = [(1, 2, 3)] * 1200
    assert read_text(by_xlsxwriter([*rows[:5], (1, 2, 3, 4)])).contacts[-2:] == [
        (1, 2, 3, None),
        (1, 2, 3, 4),
    ]
    assert "line 1201: time in column D" in str(refusal(by_xlsxwriter([*rows, (1, 2, 3, 4)])))


def test_repeats_of_the_header_and_columns_from_the_edge():
    assert read_text(workbook(a=[COLUMNS, *CONTACTS] * 2)).contacts == CONTACTS * 2
    indented = workbook(a=[(None, *contact) for contact in CONTACTS])
    for names in (COLUMNS, ["_", *COLUMNS]):
        assert read_text(indented, columns=names).contacts == CONTACTS


def test_far_cells_cost_nothing():
    book = openpyxl.Workbook()
    for row in (COLUMNS, *CONTACTS):
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.0"
    assert read_text(saved(book.save)).contacts == CONTACTS
    far = altered(workbook(a=[COLUMNS, *CONTACTS]), ('<row r="3"', '<row r="2000000000"'))
    assert read_text(far).contacts == CONTACTS


@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.parametrize("form", ["<t>{}</t>", '<t a="{}"/>'])
def test_a_huge_cell_is_refused_before_it_is_held(inline, form):
    content = by_xlsxwriter([[*"uvt"], ["big", "b", 1]], constant_memory=inline)
    content = altered(content, ("<t>big</t>", form.format("a" * 40_000_000)))
    tracemalloc.start()
    try:
        assert "limit of 4 MiB" in str(refusal(content))
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "change",
    [
        ("</worksheet>", ""),
        ("<v>9</v>", "<v>nine</v>"),
        ('t="s"><v>0', 't="s"><v>-1'),
        ('r="D2"', 'r="DDDD2"'),
        ('<row r="2"', '<row r="1e99"'),
        ("worksheets/sheet1", "worksheets/lost"),
        ("<sst ", '<!DOCTYPE sst [<!ENTITY a "b">]><sst '),
        ("<sheetData>", "<a>" * 5000 + "<sheetData>"),
    ],
    ids=range(8),
)
def test_damage(change):
    assert "damaged" in str(refusal(altered(by_xlsxwriter([COLUMNS, *CONTACTS]), change)))
