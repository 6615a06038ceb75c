"""What only a dataset has to get right: its parts, their spelling, and changes while it is open."""

import gc
import os
import pickle
import weakref
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from answers import answers, listed
from graphs import SHAPES, shaped

import tgstore
from tgstore.cli.main import main
from tgstore.datasets.manifest import MANIFEST, read_manifest
from tgstore.graph import parts_of
from tools.little_room import give_little_room


def day(number):
    times = [10 * number + t for t in range(4)]
    rows = {"source": list("abca"), "target": list("bcdd"), "start": times}
    return rows | {"end": [t + 2 for t in times], "w": [1, 2, 1, 2]}


@pytest.fixture
def days(tmp_path):
    for number in range(4):
        tgstore.append(day(number), tmp_path / "days", attributes=["w"], row_numbers=True)
    return tmp_path / "days"


def test_parts_whose_times_cannot_match_are_not_opened(days, tmp_path):
    def ask(g):
        for when in ({"at": 21}, {"during": (12, 29)}, {"throughout": (21, 22)}):
            yield g.out_neighbors("a", **when), g.neighbors("c", **when), g.vertices(**when)
            yield g.has_edge("d", "a", **when), g.has_edges(["a"], ["b"], **when), g.count(**when)
            yield g.in_neighbors_many(["b", "c"], **when), g.degree(["a", "b"], **when)
            yield g.snapshot(**when), list(g.iter_snapshot(**when))
            yield g.weighted_snapshot(("sum", "w"), **when)
            for order in ("source", "time"):
                yield g.contacts("a", **when, order=order)
                yield list(g.iter_contacts(**when, order=order))
        yield g.activated(during=(4, 30)), g.deactivated(during=(6, 30)), g.snapshot(at=7)
        yield g.sample_neighbors(["a"], 30, 9, "uniform", since=5, seed=1)
        yield g.extract(tmp_path / "out.tgs", during=(12, 29)).num_contacts
        yield g.num_contacts, g.lifetime, repr(g)

    graph = tgstore.open(days)
    listed(list(ask(graph)))
    assert sorted(parts_of(graph).stores._opened) == [1, 2]
    assert graph.snapshot(at=31).tolist() == [["a", "b"], ["b", "c"]]
    assert sorted(parts_of(graph).stores._opened) == [1, 2, 3]


def test_a_path_reads_no_part_outside_its_times(days):
    graph = tgstore.open(days)
    parts_of(graph).stores[3].ring = parts_of(graph).stores[3].vertices = None
    assert graph.journey("b", "d", start=14, until=25)["row"].tolist() == [9, 10]


def test_an_open_graph_and_its_pickle_through_an_append_and_a_compaction(days):
    def everything(graph):
        return listed(list(answers(graph, "a", "d", 11, 32, 3)))

    graph = tgstore.Graph(days)
    view, stream = graph.where({"w": 1}), graph.iter_contacts(batch_size=1)
    expected, pickles = [everything(graph), everything(view)], pickle.dumps([graph, view])
    next(stream)
    tgstore.append(day(1), days)
    assert list(map(everything, pickle.loads(pickles))) == expected
    assert tgstore.compact(days).num_parts == 1
    assert [everything(graph), everything(view)] == expected and len(list(stream)) == 15
    assert tgstore.open(days).num_contacts == 20
    graph.close(), view.close(), gc.collect()
    with pytest.raises(tgstore.FormatError, match="compacted or replaced after"):
        pickle.loads(pickles)


def test_a_pickle_that_opens_its_parts_anew(days):
    pickled = pickle.dumps(tgstore.open(days).where({"w": 2}))
    tgstore.append(day(9), days)
    assert pickle.loads(pickled).count() == 8
    part = parts_of(tgstore.open(days)).stores[1].container.path
    os.remove(part)
    with pytest.raises(tgstore.CorruptError, match=os.path.basename(part)):
        pickle.loads(pickled)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="reads /proc")
def test_a_part_is_mapped_once_and_let_go_on_closing(days):
    def held():
        with open("/proc/self/maps") as maps:
            return len(os.listdir("/proc/self/fd")), maps.read().count(str(days))

    gc.collect()
    before, graph = held()[0], tgstore.open(days)
    container = weakref.ref(parts_of(graph).stores[0].container)
    others = [graph.where({"w": 1}), pickle.loads(pickle.dumps(graph)), tgstore.open(days)]
    assert held()[0] <= before + 4 and held()[1] == 4
    for each in (graph, *others):
        each.close()
    assert container() is None and held() == (before, 0)


def test_verify_names_a_damaged_part(days):
    container = parts_of(tgstore.open(days)).stores[2].container
    with open(container.path, "r+b") as file:
        file.seek(container.section("labels").offset)
        file.write(b"\xff")
    with pytest.raises(tgstore.CorruptError, match=os.path.basename(container.path)):
        tgstore.open(days, verify=True)


@pytest.mark.parametrize("trim", [True, False])
def test_a_label_is_sought_trimmed_only_if_no_part_has_it_as_it_is(tmp_path, trim):
    for source, target in ("a", "b"), (" a", "c "), ("b", "d"):
        rows = {"source": [source], "target": [target], "time": [1]}
        tgstore.append(rows, tmp_path / "d", trim=trim)
    if not trim:  # the format allows both spellings beside `trimmed`, as a merge leaves them
        manifest = replace(read_manifest(tmp_path / "d"), trimmed=True)
        (tmp_path / "d" / MANIFEST).write_bytes(manifest.to_bytes())
    tgstore.merge([tmp_path / "d"], tmp_path / "one.tgs")

    def ask(g):
        labels = ["a", " a", "a ", " b", "c ", " z"]
        for label in labels:
            yield g.neighbors(label), g.contacts(label), g.has_edge(label, " b")
            yield g.earliest_arrival(label)
        yield g.out_neighbors_many(labels), g.degree(labels), g.sample_neighbors(labels, 9, 3)
        yield g.extract(tmp_path / "out.tgs", vertices=labels).num_contacts

    ours, theirs = (tgstore.open(tmp_path / name) for name in ("d", "one.tgs"))
    assert ours.out_neighbors("a ").tolist() == (["b", "c"] if trim else ["b"])
    assert listed(list(ask(ours))) == listed(list(ask(theirs)))


def test_a_uniform_sample_is_uniform_over_all_parts_and_fixed_by_its_seed(tmp_path):
    for targets in ([1], [2, 3, 4, 5, 6], [7, 8]):
        rows = {"source": [0] * len(targets), "target": targets, "start": targets}
        tgstore.append(rows, tmp_path / "d", lasts=1)
    graph = tgstore.open(tmp_path / "d")
    one, again, other = (
        graph.sample_neighbors([0] * 28_000, 99, 2, "uniform", seed=seed, threads=threads).neighbors
        for seed, threads in ((-1, 1), (-1, 3), (2, 1))
    )
    assert np.array_equal(one, again) and not np.array_equal(one, other)
    drawn = Counter(map(tuple, one.tolist()))
    assert set(drawn) == set(combinations(range(8, 0, -1), 2))
    assert all(abs(count - 1000) < 130 for count in drawn.values())  # four standard deviations


@pytest.mark.parametrize("shape", list(SHAPES)[:3])
def test_thousands_of_contacts_in_little_room(tmp_path, monkeypatch, shape):
    give_little_room(monkeypatch, 1000)
    rows = np.array(shaped(shape, 9000))
    options = {"row_numbers": shape != next(iter(SHAPES))}
    tgstore.build(tuple(rows.T), tmp_path / "one.tgs", **options)
    for piece, layout in zip(np.array_split(rows, 3), ["speed", None, "size"], strict=True):
        tgstore.append(tuple(piece.T), tmp_path / "d", optimize=layout, **options)

    def ask(g):
        yield list(g.iter_contacts()), list(g.iter_contacts(order="time")), g.contacts()
        yield list(g.iter_snapshot()), g.snapshot(), g.weighted_snapshot(), g.degree()
        yield g.sample_neighbors(rows[:600, 0], rows[:600, 2], 5, direction="both"), g.num_edges

    ours, theirs = (listed(list(ask(tgstore.open(tmp_path / name)))) for name in ("d", "one.tgs"))
    assert bool(ours == theirs)


def test_an_empty_dataset(tmp_path):
    nothing = tuple(np.empty((4, 0), np.int64))
    tgstore.append(nothing, tmp_path / "d"), tgstore.build(nothing, tmp_path / "one.tgs")
    ours, theirs = (
        listed([*answers(g, 0, 1, 0, 5, 2), g.lifetime, g.degree(), len(g.to_dask().compute())])
        for g in map(tgstore.open, (tmp_path / "d", tmp_path / "one.tgs"))
    )
    assert ours == theirs


def test_commands(days, tmp_path, capfd):
    tgstore.merge([days], tmp_path / "one.tgs")

    def printed(path):
        for question in (
            "out-neighbors a --at 11",
            "snapshot --weight sum:w",
            "contacts --where w=2",
        ):
            assert main(["query", str(path), *question.split()]) == 0
        assert main(["extract", str(path), "-o", str(tmp_path / "x.tgs"), "--vertices", "a,b"]) == 0
        assert main(["export", str(path), "--order", "time"]) == 0
        assert tgstore.open(tmp_path / "x.tgs").num_contacts == 4
        return capfd.readouterr().out

    assert printed(days) == printed(tmp_path / "one.tgs") != ""
    for own in (days / MANIFEST, next(days.glob("*.tgs"))):
        for command in ("export", "extract"):
            assert main([command, str(days), "-o", str(own)]) != 0
    assert tgstore.open(days, verify=True).num_contacts == 16
