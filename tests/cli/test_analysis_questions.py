"""Degrees, weights, windows and the order of time on the command line."""

import json

import pytest
from typed_stores import CALLS, build_typed


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("neighbors ada --during 0 60", ["bo", "cy", "eli", "fay"]),
        ("vertices --at 52", ["bo", "dee", "eli"]),
        ("degree ada --direction out", 2),
        ("degree dee nobody --at 52", [["dee", 2], ["nobody", 0]]),
        ("snapshot --weight duration --during 0 10", [["ada", "bo", 10], ["ada", "cy", 5]]),
        ("snapshot --weight count --at 52", [["bo", "dee", 1], ["dee", "eli", 1]]),
        ("snapshot --weight count --source ada --threads 1", [["ada", "bo", 2], ["ada", "cy", 1]]),
        ("degree ada --direction out --weight duration --during 0 10", 15),
        ("degree dee nobody --weight count --at 52", [["dee", 2], ["nobody", 0]]),
        ("count --touching ada --during 0 60", 5),
        ("count --where-during 0 10", 2),
        ("--where-vertices ada,bo count --where-vertices cy", 5),
        ("count --where-sources ada --where-targets bo --where-during 20 -", 1),
        ("count --every 50", [[0, 50, 7], [50, 100, 6]]),
        ("count --every 30 --source ada --during 0 60", [[0, 30, 3], [30, 60, 1]]),
        ("count --every 50 --align --during 7 60", [[0, 50, 7], [50, 60, 3]]),
        ("windows 10 --step 15 --during 0 35", [[0, 10], [15, 25], [30, 35]]),
        ("windows 10 --align --during 7 15", [[0, 10], [10, 15]]),
        ("windows 60", [[0, 60], [60, 100]]),
        ("windows 60 --during 200 -", []),
    ],
)
def test_answers(shell, question, expected):
    found = json.loads(shell(f"tgstore query calls.tgs {question} --json").out)
    rows = [[found]] if isinstance(found, int) else found
    rows = [list(row.values()) if isinstance(row, dict) else row for row in rows]
    assert rows == ([[expected]] if isinstance(expected, int) else expected)
    lines = [row if isinstance(row, str) else "\t".join(map(str, row)) for row in rows]
    assert shell(f"tgstore query calls.tgs {question}").out.splitlines() == lines


def test_all_degrees(shell):
    assert shell("tgstore query calls.tgs degree --at 0").out.split()[:6] == [
        *("ada", "1", "bo", "1", "cy", "0")
    ]


def test_shards(shell):
    whole = shell("tgstore query calls.tgs contacts").out
    shards = [shell(f"tgstore query calls.tgs contacts --shard {i} 2").out for i in (0, 1)]
    assert all(shards) and "".join(shards) == whole


def test_order_of_time(shell):
    given = CALLS.read_text().splitlines()[1:]
    exported = shell("tgstore export calls.tgs --order time").out.replace('"', "").splitlines()[1:]
    assert exported == given
    printed = shell("tgstore query calls.tgs contacts --order time").out.splitlines()
    assert printed == [line.replace(",", "\t") for line in exported]


def test_typed_values(shell, tmp_path):
    for kind in ("zoned", "attributes", "labels of digits"):
        build_typed(kind, tmp_path / f"{kind.split()[0]}.tgs")
    day = "2024-03-31T00:00:00.000+01:00", "2024-04-01T00:00:00.000+02:00"
    during = f"--during {day[0]} {day[1]}"
    assert shell(f"tgstore query zoned.tgs windows 1d {during}").out.split() == list(day)
    found = shell(f"tgstore query zoned.tgs snapshot --weight duration {during}").out
    assert found.splitlines() == ["1\t2\t0.002", f"2\t3\t{21 * 3600.0}"]
    found = shell("tgstore query attributes.tgs snapshot --weight min:big --json").out
    assert [row[2] for row in json.loads(found)] == [2**62 + 1, None, -1, 0]
    assert shell(f"tgstore query attributes.tgs degree 1 {2**70}").out == f"1\t2\n{2**70}\t0\n"


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ("calls.tgs snapshot --weight sum", "--weight is count"),
        ("calls.tgs snapshot --weight sum:cost", "--weight: weight names the attribute 'cost'"),
        ("calls.tgs snapshot --weight sum:channel", "holds text"),
        ("zoned.tgs snapshot --weight duration", "--during A B"),
        ("calls.tgs windows 1d", "size: "),
        ("calls.tgs windows 5 --step 0", "step must be more than 0"),
        ("calls.tgs degree --direction up", "--direction"),
        ("calls.tgs contacts --order start", "--order"),
    ],
)
def test_a_wrong_call_is_named(shell, tmp_path, question, message):
    build_typed("zoned", tmp_path / "zoned.tgs")
    done = shell(f"tgstore query {question}")
    assert (done.status, done.out) == (2, "") and message in done.err
