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


def day(text):
    return f"{text}T00:00:00"


JANUARY, FEBRUARY = day("2024-01-01"), day("2024-02-01")
BOTH = "2024-01-01,2024-02-01"
LAYERS = "a,b,1,work,add / a,b,2,home,add / a,b,5,home,delete / a,b,9,work,delete"
IN_LAYERS = [("a", "b", 1, 9, "work"), ("a", "b", 2, 5, "home")]
PAGES = "page_id_from\tpage_title_from\tpage_id_to\tpage_title_to / 12\tAn A\t1023\tB"
# A file's name, its rows, and the only contact of the graph that each hint builds.
GRAPHS = [
    ("en.2024-01-01.csv", PAGES, [(12, 1023, JANUARY, JANUARY), ("An A", "B", JANUARY, JANUARY)]),
    ("clicks-2024-01.tsv", "A\tB\tlink\t10", [("A", "B", JANUARY, JANUARY), ("A", "B", 10, 10)]),
    ("2024-01.tsv", "prev\tcurr\ttype\tn / A\tB\tlink\t10", [("A", "B", JANUARY, JANUARY)]),
    ("2024-01.csv", "from,to,travel_time / a,b,30", [("a", "b", JANUARY, JANUARY)]),
    ("2024-01.csv", "a,b,true,1700000000", [("a", "b", 1700000000, 1700000000)]),
    (
        "likes.csv",
        "creationDate|deletionDate|explicitlyDeleted|PersonId|PostId"
        " / 2024-01-01|2024-02-01|true|14|77",
        [(14, 77, JANUARY, FEBRUARY)],
    ),
    ("a.csv", f"{BOTH},false,14,77", [(14, 77, JANUARY, FEBRUARY)]),
    ("a.csv", "Person.id|Person.id|creationDate / 1|2|2024-01-01", [(1, 2, JANUARY, JANUARY)]),
    ("a.csv", "who,whom,when / ann,bo,2024-01-01", [("ann", "bo", JANUARY, JANUARY)]),
    ("a.csv", "followee,follower,since / 1,2,2019", [(2, 1, 2019, 2019)]),
    ("a.csv", f"employer,employee,hired,left_on / a,b,{BOTH}", [("a", "b", JANUARY, FEBRUARY)]),
    (
        "a.csv",
        f"tpep_pickup_datetime,tpep_dropoff_datetime,PULocationID,DOLocationID / {BOTH},4,7",
        [(4, 7, JANUARY, FEBRUARY)],
    ),
    (
        "a.csv",
        "src_ip,src_port,dst_ip,dst_port,ts / 10.0.0.1,80,10.0.0.2,443,5",
        [("10.0.0.1", "10.0.0.2", 5, 5)],
    ),
    (
        "a.csv",
        "home_team,away_team,home_score,away_score,played,kickoff / a,b,1,2,2024-01-01,15:00",
        [("a", "b", *["2024-01-01T15:00:00"] * 2)],
    ),
    ("a.csv", ":START_ID,:END_ID,since:int / 1,2,2019", [(1, 2, 2019, 2019)]),
    ("a.csv", "who,whom,when,action / a,b,1,add / a,b,4,remove", [("a", "b", 1, 4)]),
]


def graphs_of_hints(name, **options):
    with pytest.raises(InputError) as refused:
        read_back(name, **options)
    for arguments, flags in HINT.findall(str(refused.value)):
        given = ast.parse(f"f({arguments})", mode="eval").body.keywords
        given = {keyword.arg: ast.literal_eval(keyword.value) for keyword in given}
        yield read_back(name, **options | given).contacts, flags


@pytest.mark.parametrize(("name", "text", "contacts"), GRAPHS, ids=range(len(GRAPHS)))
def test_each_hint_builds_the_right_graph(name, text, contacts, shell):
    Path(name).write_text(table(text))
    graphs, flags = zip(*graphs_of_hints(name), strict=True)
    assert list(graphs) == [[contact] for contact in contacts]
    assert all(shell(f"tgstore build {name} -o g.tgs {each}").status == 0 for each in flags)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("", {}),
        ("", {"columns": ["source", "target", "start", "_", "action"]}),
        ("u,v,t,kind,action / ", {}),
        ("u,v,t,kind,what / ", {"action": "what", "attributes": ["kind"]}),
    ],
)
def test_a_log_with_layers_is_refused_with_the_layer_and_no_skip(header, options, shell):
    Path("log.csv").write_text(table(header + LAYERS))
    [(contacts, flags)] = graphs_of_hints("log.csv", **options)
    assert sorted(contacts) == IN_LAYERS and "--layer" in flags
    action = options.get("action", "action")
    assert shell(f"tgstore build log.csv -o g.tgs {flags} --action {action}").status == 0


def test_the_kind_of_an_edge_is_no_vertex_where_the_first_rows_have_one_source(shell):
    Path("a.tsv").write_text("".join(f"A\tB{n}\t{'xy'[n % 2]}\t5\n" for n in range(30)))
    [(contacts, _)] = graphs_of_hints("a.tsv")
    assert contacts[0] == ("A", "B0", 5, 5)


@pytest.mark.parametrize(
    "text",
    [
        PAGES,
        "product,price,date / pen,3,2024-01-01",
        "city,weather,date / Paris,sunny,2024-01-01",
        "order_id,customer_id,date / 1,2,2024-01-01",
        "source_class,target_class,t / 1A,2B,5",
        "start_lat,end_lat,t / 40.5,40.25,5",
        "feature1,feature2,feature3,t / 1,2,3,4",
        "from,to,amount / a,b,1700000000",
        "from,to,birth_date / a,b,1980-01-01",
        "from,to,ordered,paid / a,b,2024-01-01,2024-01-02",
        "from,to,visit_date,hour / a,b,2024-01-01,7",
        "2024-01-01,true,0.5,x,2024-01-02",
        "12,Anarchism,1023,Capitalism / 25,Autism,12,Anarchism",
    ],
)
def test_nothing_is_suggested_that_names_and_rows_do_not_support(text, shell):
    Path("part-00001.csv").write_text(table(text))
    assert not list(graphs_of_hints("part-00001.csv"))
