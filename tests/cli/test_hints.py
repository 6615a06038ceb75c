"""Each option that a refusal suggests works when pasted, into the shell and into Python."""

import ast
import re
import shlex
from pathlib import Path

import pytest
from read_back import read_back, table

from tgstore.errors import InputError

ARGUMENT = r'\w+=(?:"[^"]*"|\[[^]]*\]|[-\w.]+)'
HINT = re.compile(rf"({ARGUMENT}(?:, {ARGUMENT})*) \((--(?:'[^']*'|[^'()])*)\)")


def rows(make, count=60):
    return " / ".join(" ".join(map(str, make(n))) for n in range(count))


FACTS = rows(lambda n: (n * 7 % 30 + 100, n % 3, n * 11 % 30 + 100, 2000 + n // 4))
# The input, the options that it is refused with, and the first contact that the first hint gives.
CASES = [
    ("1 2 30" + " x" * 14, {}, (1, 2, 30, 30)),
    (FACTS, {}, (100, 100, 2000, 2000)),
    (rows(lambda n: (n % 9, 50, (n + 1) % 9, 24 * (n // 4), 0)), {}, (0, 1, 0, 0)),
    ("a likes b 2014-01-01 / b hates a 2014-01-02", {}, ("a", "b", *["2014-01-01T00:00:00"] * 2)),
    ("10 CONN 1 2 up / 20 CONN 1 2 down / 30 CONN 2 1 up", {}, (1, 2, 10, 20)),
    ("1385982020 454 640 MP MP / 1385982040 640 454 MP MP", {}, (454, 640, *[1385982020] * 2)),
    ("1385982020 454 640", {}, (454, 640, 1385982020, 1385982020)),
    ("1 2 1 1225229529 / 3 2 1 1225369697", {}, (1, 2, 1225229529, 1225229529)),
    ("2024-01-31,1,2", {}, (1, 2, *["2024-01-31T00:00:00"] * 2)),
    ("a,b,2024-01-31,08:00", {}, ("a", "b", *["2024-01-31T08:00:00"] * 2)),
    (",0,1,2 / 0,10,11,500", {}, (10, 11, 500, 500)),
    ("who,whom,when / a,b,5", {}, ("a", "b", 5, 5)),
    ("head,tail,relation,onset / 1,2,3,4", {}, (1, 2, 4, 4)),
    ("u,v,date,time / 1,2,3,4", {}, (1, 2, 3, 3)),
    ("u,v,day,time / 1,2,3,0:01", {}, (1, 2, 60, 60)),
    ("u,v,t,dt / 1,2,3,4", {}, (1, 2, 3, 7)),
    ("u,v,t,closed at / 1,2,3,4", {}, (1, 2, 3, 4)),
    ("+ 1 2 30 / - 1 2 40", {}, (1, 2, 30, 40)),
    ("u,v,t,what / 1,2,3,add / 1,2,4,remove", {}, (1, 2, 3, 4)),
    ("u,v,t,state / 1,2,3,up / 1,2,4,down", {}, (1, 2, 3, 4)),
    ("u,v,t,action / 1,2,3,add / 1,2,4,edit / 1,2,5,remove", {}, (1, 2, 3, 5)),
    ("u,v,t,type / 1,2,3,Directed / 1,2,4,Undirected", {}, (1, 2, 3, 3)),
    ("u,v,t,duration_ms / 1,2,3,4", {}, (1, 2, 3, 7)),
    (
        "u,v,t,duration_min / 1,2,1704067200,1",
        {},
        (1, 2, "2024-01-01T00:00:00", "2024-01-01T00:01:00"),
    ),
    (
        "u,v,t,duration / 1,2,0,1",
        {"time_unit": "ms"},
        (1, 2, *[f"1970-01-01T00:00:00.00{n}" for n in "01"]),
    ),
    ("u,v,t / 1,2,1704067200000", {"time_format": "%s"}, (1, 2, *["2024-01-01T00:00:00.000"] * 2)),
    (
        "u,v,date,start,stop / 1,2,2024-01-01,900,930",
        {},
        (1, 2, "2024-01-01T09:00:00", "2024-01-01T09:30:00"),
    ),
    ("u,v,t / 1,2,1/31/24", {}, (1, 2, *["2024-01-31T00:00:00"] * 2)),
    ("u,v,t / 1,2,1/2/24 9:05 p.m. / 1,2,1/31/24", {}, (1, 2, *["2024-01-02T21:05:00"] * 2)),
    ("u,v,t / 1,2,31-Jan-24", {}, (1, 2, *["2024-01-31T00:00:00"] * 2)),
    ("u,v,t / 1,2,01/02/2024 / 1,2,01/02/2024 10:30:15", {}, (1, 2, *["2024-02-01T00:00:00"] * 2)),
    ("u,v,t / 1,2,13/02/2024 / 1,2,02/13/2024", {}, (1, 2, *["2024-02-13T00:00:00"] * 2)),
    ("u,v,t / 1,2,3 / 1,2,x", {}, (1, 2, 3, 3)),
    ("% bip unweighted / 1 1 1 30", {"directed": False}, (1, 2, 30, 30)),
    ("from,to,weight / a,b,1", {}, ("a", "b", *["2004-04-01T00:00:00"] * 2)),
    ("1 2", {}, (1, 2, *["2004-04-01T00:00:00"] * 2)),
]


def flags_of(options):
    spelled = {"directed": "--undirected"}
    return " ".join(spelled.get(k) or f"--{k.replace('_', '-')} {v}" for k, v in options.items())


@pytest.mark.parametrize(("text", "options", "first"), CASES, ids=range(len(CASES)))
def test_every_hint_works_when_pasted(text, options, first, shell):
    Path("2004-04.txt").write_text(table(text))
    with pytest.raises(InputError) as refused:
        read_back("2004-04.txt", **options)
    command = f"tgstore build 2004-04.txt -o g.tgs {flags_of(options)}"
    said = shell(command).err
    hints = HINT.findall(str(refused.value))
    assert hints and not HINT.search(said)
    for number, (arguments, flags) in enumerate(hints):
        given = ast.parse(f"f({arguments})", mode="eval").body.keywords
        read = read_back(
            "2004-04.txt", **options | {k.arg: ast.literal_eval(k.value) for k in given}
        )
        assert number or read.contacts[0] == first
        assert flags in said and shlex.split(flags)
        assert shell(f"{command} {flags}").status == 0


@pytest.mark.parametrize(
    "flags",
    [
        "--lasts soon",
        "--lasts 20s",
        "--encoding hex",
        "--time-format %Q",
        "--time-unit parsec",
        "--time-from folder",
        "--source who",
        "--columns a,b",
        "--columns a,b,c",
        "--duration t --lasts 1",
        "--coalesce --row-numbers",
        f"--target-offset {2**64}",
    ],
)
def test_a_bad_option_of_build_exits_with_2(flags, shell):
    Path("a.csv").write_text("u,v,t\n1,2,3\n")
    status, _, err = shell(f"tgstore build a.csv -o g.tgs {flags}")
    assert status == 2 and flags.split()[0] in err and "= (" not in err
