"""One small graph, saved in every way that people and programs save it."""

import bz2
import gzip
import io
import lzma
import sys
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
import zstandard
from read_back import read_back, read_text, refusal, tarred, zipped

from tgstore.errors import InputError
from tgstore.readers.delimited.splitting import Splitter
from tgstore.readers.limits import LONGEST_LABEL, LONGEST_LINE, MOST_COLUMNS

CSV = b"source,target,start,end\n1,2,5,9\n2,3,7,8\n"
CONTACTS = [(1, 2, 5, 9), (2, 3, 7, 8)]


def arrow_bytes(write):
    sink = pa.BufferOutputStream()
    write(pa.table({"src": [1, 2], "dst": [2, 3], "x": [[], []], "t": [5, 7], "end": [9, 8]}), sink)
    return sink.getvalue().to_pybytes()


def write_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)


PACKED = {
    "gzip": gzip.compress(CSV),
    "gzip members": gzip.compress(CSV[:27]) + gzip.compress(CSV[27:]),
    "zstd": zstandard.compress(CSV),
    "zstd frames": zstandard.compress(CSV[:27]) + zstandard.compress(CSV[27:]),
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(**{"a.csv": CSV, "__MACOSX/._a.csv": b"\0", "README.txt": b"Hello"}),
    "zip of parts": zipped(a=CSV[:32], b=CSV[:24] + CSV[32:]),
    "gzip in zip": zipped(a=gzip.compress(CSV)),
    "tar": tarred(**{"g/README.g": b"Hello", "g/meta.g": b"name: g", "g/out.g": CSV}),
    "parquet": arrow_bytes(pyarrow.parquet.write_table),
    "parquet in gzip": gzip.compress(arrow_bytes(pyarrow.parquet.write_table)),
    "feather": arrow_bytes(pyarrow.feather.write_feather),
    "arrow stream": arrow_bytes(write_stream),
}


@pytest.mark.parametrize("form", PACKED)
def test_packing_is_recognised_by_content(form, tmp_path, monkeypatch):
    (tmp_path / "data.txt").write_bytes(PACKED[form])
    assert read_back(tmp_path / "data.txt").contacts == CONTACTS
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(PACKED[form])))
    assert read_back("-").contacts == CONTACTS


@pytest.mark.parametrize("form", PACKED)
def test_a_truncated_file_is_refused(form):
    assert "cut short" in str(refusal(PACKED[form][:-12]))


@pytest.mark.parametrize(
    "text",
    [
        "1 2 5 9\n2 3 7 8",
        "  1   2\t5 9 \n\n2\t3  7\t8\r\n",
        "1 2\t5\t9\n2 3\t7\t8\n",
        "1, 2, 5, 9\n2, 3, 7, 8\n",
        "1,\t2,\t5,\t9\n2,\t3,\t7,\t8\n",
        "1,2,5,9,\n2,3,7,8,\n",
        "1|2|5|9\r2|3|7|8\r",
        "1,2,5,9\r\r\n2,3,7,8\r\r\n\x1a",
        "# A graph, it's \"small\n#nodes 3 edges 2\n1 2 5 9\n% note\n#1 3 5 9\n2 3 7 8\n",
        "# Nodes: 3 Edges: 2\n# Start\tEnd\tFromNodeId\tToNodeId\n5 9 1 2\n7 8 2 3\n",
        "# source, target, timestamp, duration\n1,2,5,4\n2,3,7,1\n",
        "SRC;Dst ;Start Time;End_Time\n1;2;5;9\n;;;\n2;3;7;8\n;;;\n",
        "Calls from A to B by date\n\nExported,2024-01-31\nfrom,to,begin,stop\n1,2,5,9\n2,3,7,8\n",
        "Calls from A to B by date\nfrom to begin stop\n1 2 5 9\n2 3 7 8\n",
        "Contacts of March 2024\nstart end u v\n5 9 1 2\n7 8 2 3\n",
        "sep=;\nend;start;target;source\n9;5;2;1\n8;7;3;2\n",
        '"source","target","start","end"\n"1","2","5","9"\n"2","3","7","8"\n',
        '"source", "target", "start", "end"\n"1", "2", "5", "9"\n"2", "3", "7", "8"\n',
        '"u" "v" "start" "end"\n"1" 1 2 5 9\n"2" 2 3 7 8\n',
        ",u,i,ts,end\n0,1,2.0,5,9.0\n1,2,3.0,7,8.0\n",
        "#,source,target,start,end\n1,1,2,5,9\n2,2,3,7,8\n",
        "source,target,start,end,\n1,2,5,9,\n2,3,7,8\n",
        "source,target,start,end\n1,2,+5,009\n   \n2,3, 7 ,8\n",
        'source,target,start,end,note\n1,2,5,9,"a\n2,3,4,5,""b"""\n2,3,7,8,12" single\n',
        "\ufeff1 2 5 9\n\ufeff2 3 7 8\n",
    ],
)
def test_dialects(text):
    contacts = read_text(text).contacts
    assert repr(contacts) == repr(CONTACTS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    read = read_text("source,target,time\nJosé,Müller,1\n".encode(encoding))
    assert read.contacts == [("José", "Müller", 1, 1)]
    assert ("Windows-1252" in read.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Иван", "cp1251"), ("北京", "gbk"), ("イチ", "cp932"), ("Michałek", "cp1250")],
)
def test_other_code_pages_need_their_name(label, encoding):
    text = f"source,target,time\na,b,0\n{label},b,1\n".encode(encoding)
    error = refusal(text)
    assert error.line == 3
    assert "--encoding" in str(error)
    assert read_text(text, encoding=encoding).contacts[1][0] == label


def test_a_stray_byte_in_utf8_is_refused():
    assert refusal("u,v,t\nJosé,b,0\n".encode() + b"Jos\xe9,b,1\n").line == 3


def test_a_code_page_in_an_unused_column_does_no_harm():
    assert read_text(b"u,v,t,x\n1,2,3,\xc8\xe2\xe0\xed\n").contacts == [(1, 2, 3, 3)]


@pytest.mark.parametrize("odd", ["007", "+7", "-0", "0x1F", "7.0", "1e3", "NA", "null", "9" * 19])
def test_one_odd_vertex_far_down_makes_all_strings(odd):
    read = read_text("u,v,t\n" + "7,0,1\n" * 15_000 + f"7,{odd},2\n", memory=1 << 20)
    assert set(read.contacts) == {("7", "0", 1, 1), ("7", odd, 2, 2)}
    assert f"'{odd}' in line 15002" in read.notes


def test_labels_are_trimmed_and_otherwise_kept():
    text = 'u,v,t\n  a b ,"x,""y""",1\n#tag,%d,2\n"two\r\nlines",é\u00a0,3\nNaN,nan,4\n'
    assert [contact[:2] for contact in read_text(text).contacts] == [
        ("a b", 'x,"y"'),
        ("#tag", "%d"),
        ("two\r\nlines", "é\u00a0"),
        ("NaN", "nan"),
    ]


def test_a_row_that_opens_with_a_hashtag_may_span_lines():
    assert read_text('u,v,t\n#tag,"a\nb",1\n').contacts == [("#tag", "a\nb", 1, 1)]


def test_a_hashtag_above_integer_ids_is_a_label():
    assert read_text("#tag\t7\t1\n7\t7\t2\n").contacts == [("#tag", "7", 1, 1), ("7", "7", 2, 2)]


def test_quotes_inside_tab_separated_titles_are_text():
    text = '"Heroes" (album)\tHeroes\t1\n"Weird\tb\t2\n12"\tb\t3\n'
    assert [c[0] for c in read_text(text).contacts] == ['"Heroes" (album)', '"Weird', '12"']


def test_quoted_digits_beside_bare_numbers_stay_strings():
    read = read_text('source,target,start,end,zip\n"1","2",5,,"12"\n', attributes=["zip"])
    assert read.contacts == [("1", "2", 5, None, "12")]


def test_savetxt_ids_are_integers():
    row = " ".join(f"{value:.18e}" for value in (0, 120, 2.5))
    assert repr(read_text(row).contacts) == "[(0, 120, 2.5, 2.5)]"


def test_a_skipped_row_does_not_decide_types():
    read = read_text("u,v,t\n1,2,3\nTotal,,3.5\n4,5,6\n", on_invalid="skip", row_numbers=True)
    assert repr(read.contacts) == "[(1, 2, 3, 3, 0), (4, 5, 6, 6, 2)]"
    assert read.skipped == {"missing target": 1}


@pytest.mark.parametrize("memory", [64_000, 1 << 28])
@pytest.mark.parametrize(
    ("row", "cause", "value"),
    [
        ("1,2,x,9", "unreadable start", "x"),
        ("1,2,0x10,99", "unreadable start", "0x10"),
        (f"1,2,5,{2**63}", "unreadable end", str(2**63)),
        ("1,2,,9", "missing or infinite start", ""),
        (" ,2,5,9", "missing source", ""),
        ("1,2,9,5", "end before start", 5),
        ("1,2,5", "wrong number of fields", "1,2,5"),
        ("1,2,5,9,7", "wrong number of fields", "1,2,5,9,7"),
        ('"1,2,5,9', "unbalanced quotes", '"1,2,5,9'),
    ],
)
def test_an_invalid_row_is_placed_or_counted(row, cause, value, memory):
    text = "# Title\nsource,target,start,end\n" + "1,2,5,9\n" * 300 + f"\n# note\n{row}\n3,4,5,6\n"
    error = refusal(text, memory=memory)
    assert (error.line, error.value) == (305, value)
    assert cause in str(error)
    assert "--on-invalid skip" in str(error)
    read = read_text(text, memory=memory, on_invalid="skip", row_numbers=True)
    assert read.skipped == {cause: 1}
    assert read.contacts[-2:] == [(1, 2, 5, 9, 299), (3, 4, 5, 6, 301)]


def test_a_quoted_line_break_may_span_blocks():
    rows = "".join(f'"a\n{"x" * (n % 50)}\nb",c,{n}\n' for n in range(500))
    read = read_text(f"u,v,t\n{rows}", memory=64_000)
    assert read.contacts == [(f"a\n{'x' * (n % 50)}\nb", "c", n, n) for n in range(500)]
    assert refusal(f"u,v,t\n{rows}a,b,x\n", memory=64_000).line == 1502


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "source,target,start\n"])
def test_no_rows_are_an_empty_graph(text):
    assert read_text(text).contacts == []


def test_several_files(tmp_path):
    texts = ["t,u,v\n5,1,2\n", "6,2,3\n", "dst\tsrc\ttime\nx\t3\t7.5\n"]
    for number, text in enumerate(texts):
        (tmp_path / str(number)).write_text(text)
    read = read_back([tmp_path / name for name in "012"], row_numbers=True)
    assert read.contacts == [("1", "2", 5, 5, 0), ("2", "3", 6, 6, 1), ("3", "x", 7.5, 7.5, 2)]
    (tmp_path / "3").write_bytes(CSV)
    with pytest.raises(InputError, match="earlier part"):
        read_back([tmp_path / "0", tmp_path / "3"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"x" * (LONGEST_LINE + 1), "longer than the limit"),
        (b"1,2,3\n" * 20_000 + b"x" * (LONGEST_LINE + 1), "line 20001: the line is longer"),
        (b"a," + b"x" * (LONGEST_LABEL + 1) + b",1\n", "label over the limit"),
        (b"1," * (MOST_COLUMNS + 1) + b"1\n", "columns, which is the limit"),
        (b"1 2\n2 3\n", "a source, a target and a time"),
        (b"<!DOCTYPE html>\n", "HTML"),
        (b'{"nodes": [{"id": 1}], "links": []}', "one JSON document"),
        (b'<?xml version="1.0"?>\n<!-- a -->\n<gexf version="1.3">', "a GEXF graph"),
        ("<graphml>\n<graph/></graphml>".encode("utf-16"), "a GraphML graph"),
        (b"%%matrixmarket matrix coordinate\n3 3 1\n1 2 5\n", "a Matrix Market file"),
        (b"*Vertices 3\n1 a\n*Arcs\n1 2 5\n", "a Pajek network"),
        (b'Source,Target,Timeset\na,b,"<[2000.0, 2005.0]>"\n', "Timeset of Gephi"),
        (b'Source,Target,Time\na,b,"<[2000.0, 2005.0]>"\n', "Timeset of Gephi"),
        (zipped(**{"[Content_Types].xml": b""}), "save it as CSV"),
        (zipped(a=b"1 2 3\n", b=b"4 5 6\n"), "name the files"),
        (b"4,5,6\nu,v,t\n1,2,3\n", "above the header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_contact_list_is_refused(content, words):
    assert words in str(refusal(content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: cannot be read"):
        read_back(tmp_path / "gone.csv")


def test_a_label_may_begin_with_two_marks():
    assert read_text("##rust,b,2\na,b,1\n").contacts == [("##rust", "b", 2, 2), ("a", "b", 1, 1)]
    assert "taken for a comment" in read_text("## a note\n##1 2 3\n4 5 6\n").notes


@pytest.mark.parametrize("odd", ["", '12" single,b,4\n'])
def test_fields_that_span_lines_are_noted(odd):
    read = read_text(f'u,v,t\na,b,0\n"c,d,1\ne,f,2\ng",h,3\n{odd}')
    assert "in 1 row(s) of the stream, from line 3 on, quoted fields span lines" in read.notes


@pytest.mark.parametrize(
    "header", [",0,1,2", "Unnamed: 0,0,1,2", '"","V1","V2","V3"', "n,src,dst,2020"]
)
def test_a_header_that_only_counts_is_no_contact(header):
    read = read_text(
        f"{header}\n0,10,11,500\n1,11,12,600\n", columns=["_", "source", "target", "start"]
    )
    assert read.contacts == [(10, 11, 500, 500), (11, 12, 600, 600)]


def test_0_1_2_is_a_header_only_above_rows_of_another_kind():
    assert read_text("0,1,2\na,b,5\n").contacts == [("a", "b", 5, 5)]
    assert len(read_text("0,1,2\n7,8,1700000000\n").contacts) == 1
    read = read_text("0,1,2\n1,2,3\n", columns=["source", "target", "start"])
    assert len(read.contacts) == 2 and "pandas writes such a header" in read.notes


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("memory", [64_000, 1 << 28])
def test_a_header_that_cat_repeats_is_passed_over(mark, memory):
    read = read_text((mark + CSV) * 200, memory=memory)
    assert read.contacts == CONTACTS * 200 and "199 repeat(s)" in read.notes
    changed = CSV + mark + b"target,source,start,end\n1,2,5,9\n"
    assert "header changes" in str(refusal(changed, on_invalid="skip"))


def test_what_is_within_quotes_is_never_tidied():
    assert read_text('u,v,t\n"x\n\ufeffy",b,1\n').contacts[0][0] == "x\n\ufeffy"
    assert (
        read_text('"on 2024-01-31 9:05" b 2024-01-31 9:05\n').contacts[0][0] == "on 2024-01-31 9:05"
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("between", ["", " ", ",,", "# a remark"])
def test_other_lines_among_the_rows_are_split_at_once_and_counted(ending, between, monkeypatch):
    text = ending.join(["u,v,t", *[f'"a\n# b",c,1{ending}{between}'] * 900, "a,b,x", ""])
    monkeypatch.setattr(Splitter, "split_any", lambda *_: pytest.fail("split row by row"))
    assert refusal(text).line == len(text.encode().splitlines()) - (ending == "\r\r\n")
    assert read_text(text, on_invalid="skip").contacts == [("a\n# b", "c", 1, 1)] * 900
