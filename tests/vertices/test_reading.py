"""Vertex tables as people save them."""

import gzip
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tgstore

CONTACTS = "source,target,time\n1,2,10\n2,3,20\n"
ROWS = [{"vertex": 1, "name": "Ada L", "age": 36}, {"vertex": 2, "name": "Bo", "age": None}]
ROWS += [{"vertex": 3, "name": None, "age": None}, {"vertex": 7, "name": "Cy", "age": 5}]
RECORDS = [
    {"id": row["vertex"], "name": row["name"], "age": row["age"]} for row in ROWS if row["name"]
]


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, contacts=CONTACTS, **options):
        (tmp_path / "contacts.csv").write_text(contacts)
        if isinstance(table, bytes):
            (tmp_path / "table").write_bytes(table)
            table = "table"
        run.report = tgstore.build("contacts.csv", "g.tgs", vertex_table=table, **options)
        return tgstore.open("g.tgs", verify=True).vertex_table().to_pylist()

    return run


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (b"id,name,age\n1,Ada L,36\n2,Bo,\n7,Cy,5\n", {}),
        (b"\xef\xbb\xbfname;age;Node ID\r\nAda L;36;1\r\nBo;NA;2\r\n\r\nCy;5;7\r\n", {}),
        ("person\tname\tage\n1\tAda L\t36\n2\tBo\t\n7\tCy\t5".encode("utf-16"), {}),
        (gzip.compress(b'# people\nid name age\n1 "Ada L" 36\n2 Bo NA\n7 Cy 5\n'), {}),
        (b'"id","name","age"\n"1",1,"Ada L",36\n"2",2,"Bo",NA\n"3",7,"Cy",5\n', {}),
        (b"Staff of 2024\n\n,,Values\nid,name,age\n1,Ada L,36\n2,Bo,\n7,Cy,5\n", {}),
        (b"1,node,Ada L,36\n2,node,Bo,\n7,x,Cy,5\n", {"vertex_columns": "id,_,name,age"}),
        (b",name,age\n1,Ada L,36\n2,Bo,\n7,Cy,5\n", {}),
        (b"name,age,personId:ID\nAda L,36,1\nBo,,2\nCy,5,7\n", {}),
        (b"id,name,age\n1.0,Ada L,36\n2.0,Bo,\n7.0,Cy,5\n", {}),
        (b"1|x|Ada L|36\n2|x|Bo|\n7|y|Cy|5\n", {"vertex_columns": ["id", "_", "name", "age"]}),
        (b"a,b,c\n1,Ada L,36\n2,Bo,\n7,Cy,5\n", {"vertex_columns": ["who", "name", "age"]}),
        (b"name,age,no\nAda L,36,1\nBo,,2\nCy,5,7\n", {"vertex_id": "no"}),
        (
            b"id,x,age,name\n1,0,36,Ada L\n2,0,,Bo\n7,0,5,Cy\n",
            {"vertex_attributes": ["name", "age"]},
        ),
        (b"id,name,age\n1,Ada L,36\n,No,1\n2,Bo,\n8,a,b,c\n7,Cy,5\n", {"on_invalid": "skip"}),
        (json.dumps(RECORDS).encode(), {}),
        ("\n".join(map(json.dumps, RECORDS)).encode(), {}),
        (RECORDS, {}),
        (pd.DataFrame(RECORDS).convert_dtypes().set_index("id"), {}),
        ([tuple(row.values()) for row in RECORDS], {"vertex_columns": ["id", "name", "age"]}),
        ([pa.Table.from_pylist(RECORDS[::2]), pa.table({"name": ["Bo"], "id": [2]})], {}),
    ],
)
def test_forms_of_one_table(build, table, options):
    assert build(table, **options) == ROWS
    assert (build.report.vertices_without_row, build.report.rows_without_contact) == (1, 1)
    assert build.report.vertex_attributes == {"name": "text", "age": "int64"}


def test_parquet_and_a_workbook_that_holds_both(build):
    pq.write_table(pa.Table.from_pylist(RECORDS), "people.parquet")
    assert build("people.parquet") == ROWS
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame(RECORDS).to_excel(book, sheet_name="Nodes", index=False)
        pd.read_csv("contacts.csv").to_excel(book, sheet_name="Edges", index=False)
    tgstore.build("book.xlsx", "g.tgs", vertex_table="book.xlsx")
    assert tgstore.open("g.tgs").vertex_table().to_pylist() == ROWS


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (b"1\n9\n", {}, [[1], [2], [3], [9]]),
        (b"pupil\n1\n9\n", {}, [[1], [2], [3], [9]]),
        (b"id\n", {}, [[1], [2], [3]]),
        (b"1\nAlan Turing\n", {}, [["1"], ["2"], ["3"], ["Alan Turing"]]),
        (b"id,x\n1,a\n03,b\n", {}, [["03", "b"], ["1", "a"], ["2", None], ["3", None]]),
        (b"id,0,1\n1,.5,7\n2,1,8\n3,2,9\n", {}, [[1, 0.5, 7], [2, 1.0, 8], [3, 2.0, 9]]),
        (b"id,features\n1,a;b\n2,c;d\n3,e;f\n", {}, [[1, "a;b"], [2, "c;d"], [3, "e;f"]]),
        (b"3 9 9 2\n1 1 1 1\n2 1 1 1\n", {"vertex_columns": "id,a,_,_"}, [[1, 1], [2, 1], [3, 9]]),
    ],
)
def test_ids_are_typed_with_the_contacts(build, table, options, expected):
    assert [list(row.values()) for row in build(table, **options)] == expected


def test_words_above_words(build):
    contacts, expected = (
        "u,v,t\nada, bo,1\n",
        [{"vertex": "ada", "team": "red"}, {"vertex": "bo", "team": "blue"}],
    )
    assert build(b"person,team\nada,red\n bo,blue\n", contacts) == expected
    assert "was taken for the vertex table's header" in str(build.report)
    assert build(b"ada,red\nbo,blue\n", contacts, vertex_columns=["id", "team"]) == expected
    assert (
        build(b"id,group\nada,red\nbo,blue\n", contacts, vertex_columns=["id", "team"]) == expected
    )
    g = tgstore.open("g.tgs")
    assert [g.vertex_attribute("team", v) for v in ("ada", " bo ", "cy ")] == ["red", "blue", None]
    with pytest.raises(tgstore.InputError, match=r"have no names.*vertex_columns="):
        build(b"ada,red\nbo,red\n", contacts)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (b"1,a\n2,b\n", {}, "have no names.*vertex_columns="),
        (b"id,x\n1,a\n,b\n", {}, "line 3.*missing vertex_id"),
        (b"id,x\n1,a\n", {"vertex_id": "who"}, "'who' is not among the columns: 'id', 'x'"),
        (b"id,node\n1,2\n", {}, "each of the columns 'id', 'node' could hold the ids"),
        (b"id,x\n1,a\n", {"vertex_attributes": ["y"]}, "'y', given in vertex_attributes="),
        (b"id,x,x\n1,a,b\n", {}, "'x' is given twice"),
        (b"id,vertex\n1,a\n", {"vertex_id": "id"}, "'vertex' is that of the ids"),
        (b"id,x\n1,a\n", {"vertex_columns": ["id", "a", "b"]}, "3 names for 2 columns"),
        (pa.table({"id": [1], "tags": [[1, 2]]}), {}, "'tags' holds list.*vertex_attributes="),
        ({"id": [1], "tags": [[1, 2]]}, {}, "'tags' holds list.*vertex_attributes="),
        (b'{"id": 1, "tags": [1]}\n{"id": 2, "tags": []}\n', {}, "'tags'.*vertex_attributes="),
        ({"id": [1.5]}, {}, "no integer"),
        (None, {"vertex_id": "id"}, "give vertex_table="),
        (None, {"vertex_attributes": {"x": "source"}}, "needs a pair"),
        (None, {"vertex_attributes": {"x": ("a", "b")}}, "'a', given in vertex_attributes="),
        (b"id\n1\n", {"vertex_attributes": {"x": ("source", "target")}}, "cannot go with"),
    ],
)
def test_refusals(build, table, options, message):
    with pytest.raises(tgstore.InputError, match=message):
        build(table, **options)


def test_a_table_that_shares_no_id_is_pointed_out(build):
    with pytest.warns(UserWarning, match="share no id"):
        build(b"name,no\nAda,1\n")
    assert "share no id" in str(build.report)


def test_attributes_from_the_rows_of_the_contacts(build):
    rows = "from,from_name,to,to_name,age,t\n1,Ada,2,1984,30,1\n1,Ada,3,Cy,31,x\n3,Cyd,1,Ada,9,2\n"
    carried = {"name": ("from_name", "to_name"), "age": ("age", "age")}
    found = build(None, rows, vertex_attributes=carried, on_invalid="skip", coalesce=True)
    assert [list(row.values()) for row in found] == [
        [1, "Ada", 9],
        [2, "1984", 30],
        [3, "Cyd", 9],
    ]
    assert build.report.disputed_vertices == 1


def test_node_files_in_a_folder(tmp_path):
    (folder := tmp_path / "data").mkdir()
    (folder / "edges.csv").write_text(CONTACTS)
    for name, text in [
        ("a.csv", "id,x,y\n1,a,b\n"),
        ("people.csv", "id,x,y\n1,a,b\n"),
        ("nodes.txt", "1 a\n"),
    ]:
        (folder / name).write_text(text)
        with pytest.raises(tgstore.InputError, match=f"if {name} lists vertices.*vertex_table="):
            tgstore.build(folder, tmp_path / "g.tgs")
        columns = ["id", "x"] if name == "nodes.txt" else None
        report = tgstore.build(
            folder, tmp_path / "g.tgs", vertex_table=folder / name, vertex_columns=columns
        )
        assert report.num_contacts == 2 and "x" in report.vertex_attributes
        (folder / name).unlink()


@pytest.mark.parametrize("optimize", ["default", "speed"])
def test_datetimes_are_attributes_of_contacts_too(tmp_path, optimize):
    sent = pd.to_datetime(["2024-03-31 03:00", None]).tz_localize("Europe/Paris").as_unit("s")
    days = np.array(["2024-02", "1969-12"], "M8[M]")
    data = {"u": [1, 2], "v": [2, 3], "t": [1, 2], "sent": pd.Series(sent), "month": days}
    tgstore.build(data, path := tmp_path / "g.tgs", attributes=["sent", "month"], optimize=optimize)
    tgstore.build(data | {"month": days.astype("M8[ms]")}, tmp_path / "h.tgs", attributes=["month"])
    c = (g := tgstore.open(path, verify=True)).contacts()
    assert c["sent"].astype(str).tolist() == ["2024-03-31T01:00:00", "NaT"]
    assert c.to_pandas()["sent"].equals(pd.Series(sent)) and (c["month"] == days).all()
    assert c.to_arrow().schema.types[4:] == [pa.timestamp("s", "Europe/Paris"), pa.date32()]
    assert "2024-03-31T03:00:00+02:00  2024-02-01" in repr(c)
    for condition in ({"sent": "2024-03-31T01:00Z"}, {"month": [days[0], "1969-12-01T12:00"]}):
        assert g.where(condition).contacts().source.tolist() == [1]
    with pytest.raises(TypeError, match="needs an attribute of numbers"):
        g.weighted_snapshot(("sum", "sent"))
    tgstore.merge([path, tmp_path / "h.tgs"], path)
    c = tgstore.open(path).contacts()
    assert (c["month"] == days.repeat(2)).all() and np.isnat(c["sent"]).tolist() == [0, 1, 1, 1]


def test_the_real_tables(data_dir, tmp_path):
    path, titles = tmp_path / "g.tgs", {"title": ("page_title_from", "page_title_to")}
    links = data_dir / "enwiki.wikilink_graph.2002-03-01.csv.gz"
    roles = {"source": "page_id_from", "target": "page_id_to", "time_from": "filename"}
    tgstore.build(links, path, **roles, lasts="next", vertex_attributes=titles)
    g = tgstore.open(path, verify=True)
    assert (g.num_contacts, g.num_vertices) == (223_705, 27_654)
    assert g.vertices(where={"title": "Alan Turing"}).tolist() == [1208]
    assert (g.degree(1208, "out"), g.degree(1208, "in")) == (41, 29)

    options = {"columns": ["end", "source", "target", "_", "_"], "lasts": 20, "directed": False}
    options |= {"vertex_table": data_dir / "primaryschool_metadata.txt"}
    tgstore.build(
        data_dir / "primaryschool.csv.gz", path, **options, vertex_columns=["id", "class", "sex"]
    )
    g = tgstore.open(path)
    report = g.extract(tmp_path / "1A.tgs", vertices=g.vertices(where={"class": "1A"}))
    assert (g.num_vertices, report.num_vertices, report.num_contacts, report.num_edges) == (
        242,
        23,
        6727,
        249,
    )

    options = {"start": "Season", "lasts": "next", "coalesce": True, "directed": False}
    nodes = sorted(data_dir.glob("got/*-nodes.csv"))
    report = tgstore.build(data_dir / "got", path, **options, vertex_table=nodes)
    assert (report.num_contacts, report.num_vertices, report.disputed_vertices) == (3013, 406, 10)


def test_a_vertex_attribute_in_a_condition_on_contacts_names_the_mend(tmp_path):
    contacts = {"source": [1], "target": [2], "time": [3], "both": [7]}
    table = {"id": [1], "team": ["red"], "both": [8]}
    tgstore.build(contacts, tmp_path / "g.tgs", attributes=["both"], vertex_table=table)
    g = tgstore.open(tmp_path / "g.tgs")
    with pytest.raises(ValueError, match=r"'team' is an attribute of vertices.* in vertices="):
        g.where({"team": "red"})
    assert g.where({"both": 7}).num_contacts == 1
