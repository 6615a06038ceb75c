"""A shortcut gives what the driver gives, and leaves every error to it."""

import os
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from graphs import shaped
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import run_python

import tgstore
from tgstore.graph.base import parts_of
from tgstore.kernels import shortcuts
from tgstore.values.times.plain import scales_of

EPOCH = datetime(1970, 1, 1)
CONTACTS = np.array(shaped("long", 400))
TIMES = {
    "int": pa.int64(),
    "float": pa.float64(),
    "naive": pa.timestamp("s"),
    "zoned": pa.timestamp("s", "Europe/Paris"),
}
# Each spells a number of half seconds.
SPELLINGS = {
    "int": [lambda t: t // 2, lambda t: np.int32(t // 2)],
    "float": [lambda t: t / 2, lambda t: t // 2, lambda t: np.float64(t / 2)],
    "naive": [lambda t: EPOCH + timedelta(seconds=t / 2), lambda t: np.datetime64(500 * t, "ms")],
    "zoned": [lambda t: datetime.fromtimestamp(t / 2, UTC), lambda t: np.datetime64(t // 120, "m")],
}
SPELLINGS["naive"] += [
    lambda t: pd.Timestamp(t * 5 * 10**8),
    lambda t: str(np.datetime64(t // 2, "s")),
]
SPELLINGS["zoned"] += [
    lambda t: datetime.fromtimestamp(t / 2, ZoneInfo("America/New_York")),
    lambda t: pd.Timestamp(t * 5 * 10**8, tz="Asia/Tokyo"),
    lambda t: datetime.fromtimestamp(t // 2, ZoneInfo("America/New_York")).isoformat(),
    lambda t: f"{np.datetime64(t // 2, 's')}Z",
]
WRONG = [None, True, 2**70, float("nan"), "soon", b"1", EPOCH, np.datetime64("NaT", "s"), 1.5, -1]


def label(vertex):
    return f"é\0{vertex}" * (vertex % 4 * 9 + 1)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Gives a graph, and the same without shortcuts."""
    folder, graphs = tmp_path_factory.mktemp("shortcuts"), {}

    def graphs_for(*kind):
        if kind not in graphs:
            time, labelled, directed, optimize = kind
            path, columns = folder / f"{len(graphs)}.tgs", list(CONTACTS.T - [[0], [0], [99], [99]])
            vertices = [list(map(label, c.tolist())) if labelled else c for c in columns[:2]]
            times = [pa.array(column).cast(TIMES[time]) for column in columns[2:]]
            table = pa.table([*vertices, *times], names=["source", "target", "start", "end"])
            tgstore.build(table, path, directed=directed, optimize=optimize, row_numbers=directed)
            graphs[kind] = tgstore.open(path), tgstore.open(path)
            slow = parts_of(graphs[kind][1])
            slow.table.shortcut_capacity, slow._scales = 0, np.zeros_like(slow._scales)
        return graphs[kind]

    return graphs_for


def outcome(method, *vertices, **when):
    try:
        found = method(*vertices, **when)
    except (TypeError, ValueError) as error:
        return repr(error)
    if isinstance(found, bool):
        return found
    if isinstance(found, tgstore.Contacts):
        names = ["source", "target", "start", "end", "row"]
        return [(found[name].dtype, found[name].tolist()) for name in names if name in found]
    return found.dtype, found.shape, found.tolist()


@settings(max_examples=500)
@given(
    st.sampled_from(list(TIMES)),
    st.sampled_from([(False, True, "speed"), (True, False, "speed"), (True, True, "default")])
    | st.just((False, False, "default")),
    st.sampled_from(CONTACTS.tolist()),
    st.sampled_from(["", "at", "at", "during", "throughout", "at during", "during throughout"]),
    st.data(),
)
def test_the_same_answers_and_errors(opened, time, kind, contact, names, data):
    def mostly(right):
        return data.draw(st.sampled_from([right] * 150 + WRONG))

    def near(instant):
        spell = data.draw(st.sampled_from(SPELLINGS[time]))
        return mostly(spell(2 * (instant - 99) + data.draw(st.integers(-2, 2))))

    u, v = (mostly(label(vertex) if kind[0] else vertex) for vertex in contact[:2])
    first, last = (data.draw(st.sampled_from(contact[2:])) for _ in range(2))
    given = {"at": near(first), "during": (near(contact[2]), near(last))}
    when = {name: mostly(given.get(name, given["during"])) for name in names.split()}
    questions = [("out_neighbors", u), ("in_neighbors", v), ("has_edge", u, v), ("snapshot",)]
    questions += [("contacts", u), ("contacts", None, v), ("contacts", v, u), ("contacts", u, v)]
    for name, *vertices in [*questions, ("activated",), ("deactivated",), ("contacts",)]:
        quick, slow = (getattr(graph, name) for graph in opened(time, *kind))
        assert outcome(quick, *vertices, **when) == outcome(slow, *vertices, **when), name


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("kind", [(False, True, "speed"), (True, True, "default")])
def test_plain_arguments_are_not_declined(opened, time, kind):
    table = parts_of(opened(time, *kind)[0]).table
    u, v, start, _ = CONTACTS[-1].tolist()
    u, v = (label(u), label(v)) if kind[0] else (u, v)
    for spell in SPELLINGS[time]:
        a, b = spell(2 * start), spell(2 * start + 240)
        for when in ((a, None, None), (None, (a, b), None), (None, None, (a, b))):
            assert isinstance(shortcuts.neighbors_shortcut(table, u, 1, *when), np.ndarray)
            assert len(shortcuts.contacts_shortcut(table, u, v, None, *when)) == 5
            assert shortcuts.has_edge_shortcut(table, u, v, *when) in (0, 1)
        assert shortcuts.edges_shortcut(table, 0, 1, a, None, None).shape[1] == 2


def test_an_empty_store_of_labels_is_not_one_of_integers(opened, tmp_path):
    opened("int", True, True, "default")[0].extract(tmp_path / "none.tgs", during=(-900, -800))
    with tgstore.open(tmp_path / "none.tgs") as graph:
        assert graph.snapshot().dtype == graph.out_neighbors("a").dtype == object
        for ask in (graph.out_neighbors, graph.contacts, lambda u: graph.has_edge(u, u)):
            with pytest.raises(TypeError, match="vertices are strings"):
                ask(0)


def test_a_graph_keeps_the_scales_that_its_table_points_at(opened, monkeypatch):
    """Threads that race past a cache each get a table of their own."""
    monkeypatch.setattr("tgstore.parts.parts.scales_of", scales_of.__wrapped__)
    parts = parts_of(tgstore.open(opened("int", False, True, "speed")[0].path))
    assert parts.table.time_scales == parts._scales.ctypes.data


def test_a_query_while_python_clears_its_modules(opened):
    code = """
        import os, sys, threading, time, types, tgstore
        graph = tgstore.open(sys.argv[1])
        class Holder:
            def __del__(self, graph=graph, write=os.write):
                write(1, b"%d " % graph.out_neighbors(0).size)
        user = sys.modules["user"] = types.ModuleType("user")
        user.holder = Holder()
        print(graph.out_neighbors(0).size, end=" ", flush=True)
        # Modules that something still holds are cleared one by one, the latest first.
        held = [module for name, module in sys.modules.items() if name.startswith(("user", "tg"))]
        threading.Thread(target=lambda _: time.sleep(600), args=[held], daemon=True).start()
    """
    graph = opened("int", False, True, "speed")[0]
    environment = os.environ | {"PYTHONMALLOC": "debug", "TGSTORE_KERNELS": "compiled"}
    printed = run_python(code, graph.path, env=environment)
    assert printed.split() == [str(len(graph.out_neighbors(0)))] * 2
