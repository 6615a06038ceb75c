"""A URL gives the local answer, however few of its pages are here when the query begins."""

import io
import pickle
import random
import threading

import numpy as np
import pytest
from datasets.test_reading import CONDITIONS, PROPERTIES, Case, handed_over, outcome, plain
from processes import exit_code_of_fork, needs_fork, run_python

import tgstore
from tgstore.container import requests
from tgstore.graph import parts_of
from tgstore.operations.export import export
from tgstore.paging import states
from tgstore.threads import Threads
from tools.fuzz_originals import Original
from tools.fuzz_store import queries
from tools.make_golden import FOLDER
from tools.range_server import RangeServer

pytestmark = pytest.mark.filterwarnings("ignore:.*has no timelines")


@pytest.mark.parametrize("name", ["speed", "size", "ring", "labels"])
def test_every_query_on_many_pages(server, name, monkeypatch):
    if name in ("speed", "labels"):  # the others miss often enough as it is
        monkeypatch.setattr(requests, "_with_neighbors", lambda wanted, _: wanted)
    path = server.folder / f"{name}.tgs"
    local, seed = tgstore.open(path), len(name)
    arguments = Original(path).arguments(parts_of(local).properties, random.Random(seed))
    for number in range(1, len(queries(local, *arguments, random.Random())) - 1):
        graphs = tgstore.open(f"{server.url}/{path.name}"), local
        found, expected = (queries(g, *arguments, random.Random(seed))[number]() for g in graphs)
        assert plain(found) == plain(expected), number


@pytest.mark.parametrize(("seed", "vertices"), [(1, "labels"), (2, "integers"), (5, "labels")])
def test_every_public_name_on_a_dataset_and_on_a_store(tmp_path, seed, vertices):
    case = Case(tmp_path, seed, vertices, "int", 60)
    with RangeServer(tmp_path) as server:
        for name, local in zip(("d", "one.tgs"), case.graphs, strict=True):
            url = f"{server.url}/{name}"
            for each in PROPERTIES:
                assert repr(getattr(tgstore.open(url), each)) == repr(getattr(local, each))
            for call in case.calls():
                assert outcome(tgstore.open(url), *call) == outcome(local, *call), call
            graphs = [tgstore.open(url), local]
            if "kind" in local.attributes:
                graphs = [graph.where(CONDITIONS[0]) for graph in graphs]
            arguments = tmp_path, case.when(["during"]), None, "time", 2
            assert handed_over(graphs[0], *arguments) == handed_over(graphs[1], *arguments)


@pytest.mark.parametrize("verify", [False, "on-read", "checksums", True])
def test_files_of_earlier_releases(verify):
    with RangeServer(FOLDER.parent) as server:
        names = [f"v1/{path.name}" for path in FOLDER.glob("*.tgs")]
        for name in [*sorted(names), "datasets/v1/calls"]:
            found = tgstore.open(f"{server.url}/{name}", verify).contacts()
            assert plain(found) == plain(tgstore.open(FOLDER.parent / name).contacts()), name


def test_a_query_takes_few_rounds_and_the_graph_counts_them(server, contacts):
    graph = tgstore.open(f"{server.url}/speed.tgs")
    assert graph.traffic == (1, 8192)
    graph.out_neighbors(3000)
    assert graph.traffic == (len(server.log), sum(each.size for each in server.log))
    assert graph.traffic.bytes < 100_000 and server.take_totals()["requests"] < 8
    graph.out_neighbors(3000)
    assert not server.log
    assert tgstore.open(server.folder / "speed.tgs").traffic == (0, 0)


def test_a_search_fetches_its_frontier_together(server, rounds):
    vertices, _ = tgstore.open(f"{server.url}/speed.tgs").earliest_arrival(40, max_hops=3)
    assert len(vertices) > 1000 and len(rounds) <= 12


@pytest.fixture
def rounds(monkeypatch):
    """Has an item for each time that a query has waited for the server."""
    waits, plan = [], requests.plan
    monkeypatch.setattr(requests, "plan", lambda *given: waits.append(None) or plan(*given))
    monkeypatch.setattr(requests, "_with_neighbors", lambda wanted, _: wanted)
    return waits


@pytest.mark.parametrize(
    "ask",
    [
        lambda g, some: g.out_neighbors_many(some),
        lambda g, some: g.sample_neighbors(some, 10**6, 5),
        lambda g, some: g.earliest_arrival(some, max_hops=1),
    ],
)
def test_a_batch_fetches_its_pages_together(server, rounds, ask):
    ask(tgstore.open(f"{server.url}/speed.tgs"), np.arange(50, 6000, 3))
    assert len(rounds) <= 12


def test_a_vertex_table_is_read_in_place(server):
    graph = tgstore.open(f"{server.url}/labels.tgs")
    assert graph.traffic.requests <= 2
    assert graph.vertex_attribute("title", "page 6050") == "T42350"
    assert graph.vertices(where={"title": "T700"}).tolist() == ["page 100"]
    assert graph.traffic.bytes < 150_000


def test_a_dataset_with_hidden_contacts_and_vertex_rows(tmp_path, contacts):
    folder, table = tmp_path / "d", {"id": [1, 2, 7000], "name": ["a", "b", "c"]}
    for first in (0, 3000):
        part = {name: column[first:][:3000] for name, column in contacts.items()}
        tgstore.append(part, folder, vertex_table=table)
    tgstore.delete(folder, touching=[5])
    local = tgstore.open(folder)
    assert parts_of(local).properties.hidden
    with RangeServer(tmp_path) as server:
        for ask in (
            lambda g: g.contacts(),
            lambda g: g.neighbors(5),
            lambda g: g.vertex_attribute("name", [7000, 3, 1]),
            lambda g: g.where(vertices={"name": ["a", "b"]}).vertices(),
            lambda g: tgstore.open(g.extract(tmp_path / "x.tgs", (0, 9000)).path).vertices(),
        ):
            assert plain(ask(tgstore.open(f"{server.url}/d"))) == plain(ask(local))


@pytest.mark.parametrize("has_the_part", [False, True])
def test_a_mask_is_read_in_place(tmp_path, has_the_part):
    rising = np.arange(800_000)
    tgstore.append(
        (rising // 8, rising // 8 + rising % 8, rising), tmp_path / "d", optimize="speed"
    )
    tgstore.delete(tmp_path / "d", touching=[50_000, 70_003])
    [masks], local = (tmp_path / "d").glob("masks-*"), tgstore.open(tmp_path / "d")
    with RangeServer(tmp_path) as server:
        graph = tgstore.open(f"{server.url}/d")
        if has_the_part:  # which must not end the guards of its mask
            parts_of(graph).stores[0].container.preload()
        for ask in (
            lambda g: g.in_neighbors(50_002),
            lambda g: g.out_neighbors(70_000),
            lambda g: g.count(source=20_000),
            lambda g: g.activated(during=(400_000, 400_020)),
            lambda g: g.vertices(during=(720_000, 720_020)),
        ):
            assert plain(ask(graph)) == plain(ask(local))
        fetched = sum(each.size for each in server.log if masks.name in each.request.target)
        assert fetched < masks.stat().st_size / 3
        tgstore.delete(tmp_path / "d", touching=[9])
        with pytest.raises(FileNotFoundError, match=r"masks-.*removed after it was opened"):
            graph.in_neighbors(35_000)


def test_a_dataset_asks_only_for_the_parts_that_match(server):
    graph = tgstore.open(f"{server.url}/days/")
    assert len(graph.out_neighbors(0, at=100_000))
    assert len({each.request.target for each in server.log}) == 2  # with the manifest


def test_preloading_fetches_each_byte_once_and_ends_the_guards(server, capsys):
    graph, size = (
        tgstore.open(f"{server.url}/speed.tgs"),
        (server.folder / "speed.tgs").stat().st_size,
    )
    graph.out_neighbors(7)
    server.delay = 0.25  # as a bar shows only after a while
    graph.preload(progress=True)
    assert "loading" in capsys.readouterr().err
    assert size < server.take_totals()["bytes"] < size + 20_000
    assert not states.state_of(parts_of(graph).table.witness_of_all) & states.GUARDED
    assert plain(graph.contacts()) == plain(tgstore.open(server.folder / "speed.tgs").contacts())
    assert not server.log


def test_a_slice_is_written_without_fetching_the_rest(server, tmp_path):
    path = server.folder / "speed.tgs"
    found = []
    for graph in (tgstore.open(path), tgstore.open(f"{server.url}/speed.tgs")):
        graph.extract(tmp_path / "out.tgs", vertices=[900, graph.out_neighbors(900)[-1]])
        export(parts_of(graph), text := io.BytesIO(), source=900)
        found.append(((tmp_path / "out.tgs").read_bytes(), text.getvalue()))
    assert found[0] == found[1] and graph.traffic.bytes < path.stat().st_size / 3


def test_merging_urls(server, tmp_path):
    inputs = [f"{server.url}/days", server.folder / "speed.tgs"]
    tgstore.merge(inputs, tmp_path / "m.tgs", storage_options={"headers": {"a": "b"}})
    assert tgstore.open(tmp_path / "m.tgs", verify=True).num_contacts == 120_000
    assert all(each.request.headers["a"] == "b" for each in server.log)


def test_threads_share_a_graph(server):
    graph, local = (
        tgstore.open(f"{server.url}/labels.tgs"),
        tgstore.open(server.folder / "labels.tgs"),
    )
    together = threading.Barrier(8)

    def ask(g, first, wait):
        wait()
        return [plain(g.contacts(f"page {v}")) for v in range(first, 6000, 400)]

    with Threads() as threads:
        calls = [threads.submit(ask, graph, 20 + first, together.wait) for first in range(8)]
    assert [call.result() for call in calls] == [ask(local, 20 + first, int) for first in range(8)]


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_and_its_parent_both_go_on(server):
    graph, local = (
        tgstore.open(f"{server.url}/speed.tgs"),
        tgstore.open(server.folder / "speed.tgs"),
    )

    def agree(vertices=range(5, 6000, 500)):
        assert all(plain(graph.neighbors(v)) == plain(local.neighbors(v)) for v in vertices)

    agree([1])
    assert exit_code_of_fork(agree) == 0
    agree()


@pytest.mark.parametrize("name", ["labels.tgs", "days"])
def test_a_pickle_carries_the_options(server, name):
    graph = tgstore.open(f"{server.url}/{name}?key=1", storage_options={"headers": {"a": "b"}})
    server.take_totals()
    again = pickle.loads(pickle.dumps(graph))
    assert again.count(at=5000) == tgstore.open(server.folder / name).count(at=5000)
    assert {(each.request.target[-6:], each.request.headers["a"]) for each in server.log} == {
        ("?key=1", "b")
    }


def test_a_layout_without_timelines_is_said_to_be_slow(server):
    with pytest.warns(UserWarning, match="ring.tgs has no timelines") as said:
        graph = tgstore.open(f"{server.url}/ring.tgs")
        graph.out_neighbors("page 1"), pickle.loads(pickle.dumps(graph))
        tgstore.open(f"{server.url}/speed.tgs"), tgstore.open(server.folder / "ring.tgs")
    assert [each.filename for each in said] == [__file__]


def test_a_small_query_loads_no_numba(server, monkeypatch):
    monkeypatch.delenv("TGSTORE_KERNELS")
    code = """
        import sys, tgstore
        from tgstore.jit import tiers
        tiers.BEFORE_LOADING *= 3  # for a busy machine
        g = tgstore.open(sys.argv[1])
        print(g.out_neighbors("page 700").tolist(), g.in_neighbors("page 900", at=500000).tolist())
        print("numba" in sys.modules)
    """
    found = run_python(code, f"{server.url}/labels.tgs")
    assert found == run_python(code, server.folder / "labels.tgs") and found.endswith("False")
