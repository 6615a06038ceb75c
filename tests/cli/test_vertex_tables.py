import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tgstore


@pytest.fixture
def people(shell):
    table = {"id": ["ada", "bo", "zed"], "team": ["=red", "blue", "blue"], "age": [36, None, 5]}
    pq.write_table(
        pa.table(table | {"born": pa.array([0, 1, None], pa.date32())}), "people.parquet"
    )
    done = shell("tgstore merge calls.tgs -o g.tgs --vertex-table people.parquet")
    assert "team (text), age (int64), born (datetime64[D])" in done.err
    return shell


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ("vertices --having team=blue", "bo\nzed\n"),
        ("vertices --having team=blue --at 52", "bo\n"),
        ("vertices --having born=1970-01-01 --having age=36", "ada\n"),
        ("has-vertex zed", "true\n"),
        ("has-vertex zed --where channel=phone", "false\n"),
        ("vertex-index zed nobody", "6\n-1\n"),
        (
            "vertex-table bo cy --header",
            "vertex\tteam\tage\tborn\nbo\tblue\t\t1970-01-02\ncy\t\t\t\n",
        ),
        ("vertex-table zed --attribute age --json", '[{"vertex": "zed", "age": 5}]\n'),
        ("degree zed", "0\n"),
    ],
)
def test_questions(people, question, answer):
    assert people(f"tgstore query g.tgs {question}") == (0, answer, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("query g.tgs vertices --having age=old", "--having: the attribute 'age' holds numbers"),
        ("query g.tgs vertices --having x=1", "no vertex attribute 'x'"),
        ("query g.tgs vertex-table --attribute x", "no vertex attribute 'x'"),
        ("export g.tgs --vertex-table --source ada", "are for contacts"),
    ],
)
def test_wrong_calls(people, line, message):
    done = people(f"tgstore {line}")
    assert done.status == 2 and message in done.err


def test_an_export_builds_the_same_table(people):
    lines = people(
        "tgstore export g.tgs --vertex-table --spreadsheet --during 0 1"
    ).out.splitlines()
    assert lines == [
        "vertex,team,age,born",
        '"ada","\'=red",36,1970-01-01',
        '"bo","blue",,1970-01-02',
    ]
    people("tgstore export g.tgs -o c.csv")
    wanted = tgstore.open("g.tgs").vertex_table()
    for name, columns in (("v.parquet", "team,age,born"), ("v.csv.gz", "team,age")):
        assert "wrote 7 vertices" in people(f"tgstore export g.tgs --vertex-table -o {name}").err
        people(f"tgstore build c.csv -o h.tgs --vertex-table {name} --vertex-attributes {columns}")
        assert tgstore.open("h.tgs").vertex_table() == wanted.select(
            ["vertex", *columns.split(",")]
        )


def test_inspection(people):
    facts = json.loads(people("tgstore inspect g.tgs --json --verify").out)
    assert (facts["vertices"], facts["vertex_rows"], facts["vertex_attributes"]["age"]) == (
        7,
        3,
        "int64",
    )
    assert "by vertex   team (text)" in people("tgstore inspect g.tgs").out
    assert people("tgstore inspect g.tgs --section age").out == "36\n\n\n\n\n\n5\n"


def test_titles_from_the_rows_of_the_contacts(shell):
    Path("links.csv").write_text("u,a,v,b,t\n1,One,2,Two,5\n")
    assert not shell(
        "tgstore build links.csv -o g.tgs --vertex-attributes title=a:b,own=u:v"
    ).status
    assert shell("tgstore query g.tgs vertex-table").out == "1\tOne\t1\n2\tTwo\t2\n"
