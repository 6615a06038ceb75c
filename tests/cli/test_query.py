import json
import re

import pytest
from typed_stores import AWKWARD, TABLES, build_typed, random_contacts

import tgstore
from tgstore.cli import rows
from tgstore.cli.questions import lists


def contact(source, target, start, end, channel):
    return {"source": source, "target": target, "start": start, "end": end, "channel": channel}


@pytest.mark.parametrize(
    ("question", "plain", "parsed"),
    [
        ("out-neighbors ada --at 7", "bo\ncy\n", ["bo", "cy"]),
        ("out-neighbors ada --at 12.5", "cy\n", ["cy"]),
        ("out-neighbors nobody", "", []),
        ("in-neighbors ada --during 60 -", "cy\nfay\n", ["cy", "fay"]),
        ("in-neighbors ada --during -inf 23", "eli\n", ["eli"]),
        ("has-edge ada bo --throughout 0 12", "true\n", True),
        ("has-edge ada bo --throughout 0 13", "false\n", False),
        ("snapshot --at 7", "ada\tbo\nada\tcy\n", [["ada", "bo"], ["ada", "cy"]]),
        ("activated --at 5", "ada\tcy\n", [["ada", "cy"]]),
        ("deactivated --during 12 20", "ada\tbo\n", [["ada", "bo"]]),
        ("count --source ada", "3\n", 3),
        (
            "contacts --source ada --target bo --at 30",
            "ada\tbo\t25\t40\tphone\n",
            [contact("ada", "bo", 25, 40, "phone")],
        ),
        (
            "reachable bo --start 15 --max-hops 1 --hop-time 2",
            "bo\t15\ncy\t17\ndee\t52\n",
            [{"vertex": v, "time": t} for v, t in [("bo", 15), ("cy", 17), ("dee", 52)]],
        ),
        (
            "journey bo dee --by hops",
            "bo\tdee\t50\t55\tphone\n",
            [contact("bo", "dee", 50, 55, "phone")],
        ),
        ("journey fay eli --mode trip --until 60", "", None),
    ],
)
def test_answers(question, plain, parsed, shell):
    assert shell(f"tgstore query calls.tgs {question}")[:2] == (0, plain)
    assert json.loads(shell(f"tgstore query calls.tgs {question} --json").out) == parsed
    assert json.loads(shell(f"tgstore query --json calls.tgs {question}").out) == parsed


@pytest.mark.parametrize(
    ("name", "question", "plain"),
    [
        ("integers", f"out-neighbors {-(2**63)} --at -1e3", f"{2**63 - 1}\n"),
        ("integers", f"in-neighbors -1 --at {2**62}", ""),
        ("integers", f"in-neighbors -1 --at {2**62 + 1}.0", f"{2**62 + 1}\n"),
        ("integers", "contacts --target -1 --at 5e18", f"{2**62 + 1}\t-1\t{2**62 + 1}\t\n"),
        ("integers", f"out-neighbors {2**64}", ""),
        ("floats", "contacts --source 1 --at 0.3", "1\t2\t0.1\t0.30000000000000004\n"),
        ("floats", "reachable 1 --start 0.2 --hop-time 0.5 --max-hops 1", "1\t0.2\n2\t0.7\n"),
        ("labels", "out-neighbors 007", "t\\tb\n"),
        ("labels", "out-neighbors 7", ""),
        ("labels", "out-neighbors a,b", "\\x1b[31m\n"),
        ("labels", "out-neighbors -- -x", ""),
        ("nanoseconds", "activated --at 2001-09-09T01:46:40.000000001", "3\t1\n"),
        ("nanoseconds", "activated --at 2001-09-09T01:46:40", ""),
        (
            "zoned",
            "reachable 2 --start 2024-03-31T00:00Z --hop-time 5min",
            "2\t2024-03-31T01:00:00.000+01:00\n3\t2024-03-31T03:05:00.000+02:00\n",
        ),
    ],
)
def test_arguments_follow_the_types_of_the_store(name, question, plain, shell):
    build_typed(name, "g.tgs")
    assert shell(f"tgstore query g.tgs {question}")[:2] == (0, plain)


def test_an_unknown_vertex_is_told_of(shell):
    told = "tgstore: the store has no vertex 'adda'\n"
    assert shell("tgstore query calls.tgs has-edge bo adda") == (0, "false\n", told)
    assert shell("tgstore query calls.tgs count --target adda") == (0, "0\n", told)
    tgstore.build(([1], [2], [3]), "g.tgs")
    assert shell("tgstore query g.tgs out-neighbors 2") == (0, "", "")
    assert "no vertex 3" in shell("tgstore query g.tgs out-neighbors 3").err
    assert f"no vertex {2**64}" in shell(f"tgstore query g.tgs out-neighbors {2**64}").err


def test_a_header_names_the_attributes(shell):
    out = shell("tgstore query calls.tgs contacts --source fay --header").out
    assert out == "source\ttarget\tstart\tend\tchannel\nfay\tada\t58\t70\tphone\n"


@pytest.mark.parametrize("name", ["seconds", "zoned"])
def test_the_suggested_time_suits_the_store(name, shell):
    build_typed(name, "g.tgs")
    example = shell("tgstore query g.tgs snapshot --at noon").err.split()[-1]
    assert shell(f"tgstore query g.tgs snapshot --at {example}").status == 0


@pytest.mark.parametrize("name", TABLES)
def test_json_is_strict_and_rows_are_lines(name, shell):
    build_typed(name, "g.tgs")
    out = shell("tgstore query g.tgs contacts --json").out
    rows = json.loads(out, parse_constant=pytest.fail)
    assert out.isascii() and len(rows) == len(TABLES[name])
    assert sum(row["end"] is None for row in rows) == TABLES[name]["end"].null_count
    lines = shell("tgstore query g.tgs contacts").out.splitlines()
    assert [len(line.split("\t")) for line in lines] == [len(row) for row in rows]
    if name == "labels":
        assert [row["source"] for row in rows] == sorted(AWKWARD)
    if name == "attributes":
        assert [row["weight"] for row in rows] == [0.1, None, "inf", 2.0]


def test_batches_join_up(shell, monkeypatch):
    monkeypatch.setattr(lists, "BATCH", 7)
    monkeypatch.setattr(rows, "BATCH", 7)
    tgstore.build(random_contacts(6, 300), "g.tgs")
    with tgstore.open("g.tgs") as graph:
        edges = graph.snapshot().tolist()
    for question in "snapshot", "activated":
        assert json.loads(shell(f"tgstore query g.tgs {question} --json").out) == edges
        assert shell(f"tgstore query g.tgs {question}").out == "".join(
            f"{u}\t{v}\n" for u, v in edges
        )


@pytest.mark.parametrize(
    ("name", "question", "message"),
    [
        ("integers", "out-neighbors ada", "vertices are integers"),
        ("integers", "out-neighbors 1.0", "vertices are integers"),
        ("integers", "snapshot --at noon", "times are numbers"),
        ("integers", "snapshot --at nan", "NaN"),
        ("integers", "snapshot --during 5 5", "a < b"),
        ("integers", "snapshot --throughout - 5", "both"),
        ("integers", "snapshot --at 1 --during 1 2", "not allowed"),
        ("integers", "activated --throughout 1 2", "unrecognized"),
        ("integers", "reachable 0 --hop-time -1", "negative"),
        ("integers", "reachable 0 --hop-time 5s", "plain numbers"),
        ("integers", "reachable 0 --max-hops -1", "max.hops"),
        ("integers", "", "QUESTION"),
        ("seconds", "snapshot --at 1318120297", "ISO 8601"),
        ("zoned", "snapshot --at 2024-03-31", "have a zone"),
    ],
)
def test_a_wrong_call_exits_with_2(name, question, message, shell):
    build_typed(name, "g.tgs")
    status, out, err = shell(f"tgstore query g.tgs {question}")
    assert (status, out) == (2, "")
    assert re.search(message, err)
