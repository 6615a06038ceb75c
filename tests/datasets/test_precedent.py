"""A batch is read in the light of the earlier ones, by `append` and `build_dataset` alike."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from dataset_checks import files_of, rows_of, rows_of_store

import tgstore

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "d"


def files(path, *texts):
    """A slash between spaces is a new line."""
    paths = [path.with_name(f"{at}.csv") for at in range(len(texts))]
    for file, text in zip(paths, texts, strict=True):
        file.write_text(text.replace(" / ", "\n") + "\n")
    return paths


def appended(paths, path, **options):
    return [tgstore.append(file, path, **({} if at else options)) for at, file in enumerate(paths)][
        -1
    ]


def built_then_appended(paths, path, **options):
    tgstore.build_dataset(paths[:-1], path, **options)
    return tgstore.append(paths[-1], path)


WAYS = pytest.mark.parametrize("write", [appended, tgstore.build_dataset, built_then_appended])


@WAYS
@pytest.mark.parametrize(
    ("texts", "options"),
    [
        (["src,dst,time,action / 1,2,1,add", "src,dst,time,action / 1,2,5,remove"], {}),
        (["src,dst,time,action / 1,2,1,add", "1,2,5,remove"], {}),
        (["u,v,t,op / 1,2,1,open / 1,2,1,click", "u,v,t,op / 1,2,5,open"], {}),
        (["u;v;t;x / 1;2;1;12,50 / 1;2;2;1.250", "u;v;t;x / 1;2;3;1.250"], {"attributes": ["x"]}),
        (["u;v;t;x / 1;2;1;0,5", "u;v;t;x / 1;2;2;7", "1;2;3;1.250.000"], {"attributes": ["x"]}),
        (["u;v;t / 1;2;0,5", "u;v;t / 1;2;1,250"], {}),
        (["start,source,target / 100,1,2", "101,3,4"], {}),
        (["u,v,t / 1,2,25/01/2024", "u,v,t / 1,2,03/02/2024"], {}),
        (["t,u,v / 01/25/2024,1,2", "t,u,v / 2024-01-26,1,2", "03/02/2024,3,4"], {}),
    ],
)
def test_as_one_build_reads_them(path, write, texts, options):
    paths = files(path, *texts)
    tgstore.build(paths, one := path.with_suffix(".tgs"), **options)
    write(paths, path, **options)
    assert rows_of(path) == rows_of_store(one)


def test_a_cluster_learns_from_later_files_too(path):
    paths = files(path, "u;v;t;x / 1;2;03/02/2024;1.250", "u;v;t;x / 1;2;25/02/2024;12,50")
    tgstore.build_dataset(paths, path, attributes=["x"])
    contacts = tgstore.open(path).contacts()
    assert contacts.start[0] == np.datetime64("2024-02-03") and list(contacts["x"]) == [1250, 12.5]


@WAYS
@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (
            ["u,v,t / 1,2,25/01/2024", "u,v,t / 1,2,01/26/2024", "u,v,t / 1,2,03/02/2024"],
            "the day or",
        ),
        (["u,v,ts_ms / 1,2,1", "u,v,ts_s / 1,2,2"], "another unit"),
        (["u,v,t,status / 1,2,1,up", "u,v,t,status / 1,2,5,down"], "adds or removes"),
        (["u,v,t,op / 1,2,1,add / 1,2,2,add", "u,v,t,op / 3,4,5,add"], "lasts=0"),
    ],
)
def test_what_stays_in_doubt_is_refused(path, write, texts, message):
    with pytest.raises(tgstore.InputError, match=message):
        write(files(path, *texts), path)


def test_a_log_does_not_join_events_unasked(path):
    paths = files(path, "u,v,t / 1,2,1", "u,v,t,op / 1,2,2,add / 1,2,3,remove")
    with pytest.raises(tgstore.InputError, match='action="op"'):
        appended(paths, path)


@pytest.mark.parametrize(
    ("first", "then", "message", "mend"),
    [
        ("u,v,start,end / 1,2,1,5", "u,v,start,fin / 1,2,6,9", "end=.*lasts=0", {"end": "fin"}),
        ("u,v,start,end / 1,2,1,5", "u,v,start / 1,2,6", "end=.*lasts=0", {"lasts": 0}),
        ("u,v,t,op / 1,2,1,add", "u,v,t,what / 1,2,6,off", "action=", {"lasts": 0}),
        ("t,u,v,x / 1,2,3,4", "6,2,3", "earlier ones had the columns", {"columns": "t,u,v"}),
        ("u,v,t / 1,2,1", "u,v,t,start / 1,2,6,0", "earlier rows from 't'", {"start": "t"}),
        (
            "u,v,t,Type / 1,2,1,Undirected",
            "u,v,t,Type / 2,1,6,Directed",
            "as directed",
            {"directed": False},
        ),
    ],
)
@pytest.mark.parametrize("begin", [tgstore.append, tgstore.build_dataset])
def test_a_change_that_may_be_meant_is_warned_of(path, begin, first, then, message, mend):
    first, then = files(path, first, then)
    begin(first, path)
    before = files_of(path)
    with pytest.raises(UserWarning, match=message):
        tgstore.append(then, path)
    assert files_of(path) == before
    with pytest.warns(UserWarning, match=message) as caught:
        report = tgstore.append(then, path)
    assert caught[0].filename == __file__ and str(caught[0].message) in report.notes
    assert tgstore.append(then, path, **mend).num_contacts == 3


@pytest.mark.parametrize("trim", [False, True])
def test_a_store_s_contacts_begin_the_same_graph(path, trim):
    rows = {"u": [" a", "a", "b"], "v": ["b", "b", "a "], "t": [1, 2, 3], "w": [1, 2, 3]}
    one = path.with_suffix(".tgs")
    tgstore.build(rows, one, directed=False, trim=trim, attributes=["w"], row_numbers=True)
    g = tgstore.open(one)
    tgstore.append(g.iter_contacts(batch_size=1), path, attributes=g.attributes)
    assert rows_of(path) == rows_of_store(one) and not tgstore.open(path).directed
    assert tgstore.open(path).count(" a") == g.count(" a")
    tgstore.append((["b"], [" a"], [4]), path)
    assert tgstore.open(path).count(" a") == g.count(" a") + 1
    tgstore.append((["b"], ["a"], [4]), other := path.with_name("directed"))
    with pytest.warns(UserWarning, match="as undirected"):
        tgstore.append(g.contacts(), other)


@WAYS
def test_an_attribute_without_a_column_is_null(path, write):
    paths = files(path, "u,v,t,w / 1,2,1,7", "u,v,t / 1,2,2", "1,2,3")
    assert "no column are null: 'w'" in str(write(paths, path, attributes=["w"]))
    assert [row[4] for row in rows_of(path)] == [7, None, None]


@WAYS
def test_an_attribute_that_nothing_has_is_a_slip(path, write):
    with pytest.raises(tgstore.InputError, match="'x', given in attributes="):
        write(files(path, "u,v,t,w / 1,2,1,7", "u,v,t / 1,2,2"), path, attributes=["x"])


def test_an_attribute_that_is_named_later_is_kept_from_then_on(path):
    for day, names in enumerate([["a"], ["b"], None]):
        rows = {"u": [1], "v": [2], "t": [day], "a": [1], "b": [2]}
        tgstore.append(rows, path, **({"attributes": names} if names else {}))
    assert [row[4:] for row in rows_of(path)] == [(1, None), (None, 2), (1, 2)]


@pytest.mark.parametrize("write", [appended, built_then_appended, tgstore.build_dataset])
def test_declared_types_stay(path, write):
    types = {"u": pa.string(), "v": pa.string(), "t": pa.timestamp("ms")}
    types |= {"code": pa.string(), "w": pa.float32()}
    pq.write_table(pa.schema(types).empty_table(), empty := path.with_name("empty.parquet"))
    paths = [empty, *files(path, "u,v,t,code,w / 1,2,2024-01-01,12,3")]
    report = write(paths, path, attributes=["code", "w"])
    assert (report.vertex_type, report.attributes["code"]) == ("string", "text")
    if write is not tgstore.build_dataset:  # where widths are chosen as in one build
        assert (report.time_type, report.attributes["w"]) == ("datetime64[ms]", "float32")


@pytest.mark.parametrize("empty", [([], [], []), (np.array([]),) * 3])
def test_a_type_that_nobody_chose_does_not(path, empty):
    tgstore.append(empty, path)
    assert tgstore.append(([1], [2], [3]), path).time_type == "int64"
