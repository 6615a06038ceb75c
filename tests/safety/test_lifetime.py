"""What outlives `close()`, and what does not."""

import gc
import inspect
import os
import pickle
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from oracle import rows_of
from processes import PATIENCE, exit_code_of_fork, needs_fork

import tgstore
from tools.make_golden import FOLDER

needs_proc = pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="needs /proc")


def mappings(path):
    return Path("/proc/self/maps").read_text().count(str(path))


def test_every_call_after_close_raises_closed_error(tmp_path):
    with tgstore.open(FOLDER / "example-1.tgs") as g:
        pass
    g.close()
    assert "closed" in repr(g) and g.path.endswith("example-1.tgs")
    given = {"us": [1], "vs": [3], "vertices": [1], "path": tmp_path / "part.tgs"}
    for name in {name for name in dir(g) if name[0] != "_"} - {"close", "path", "traffic"}:
        with pytest.raises(tgstore.ClosedError, match=r"example-1\.tgs is closed"):
            method = getattr(g, name)
            parameters = inspect.signature(method).parameters.values()
            needed = [p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
            method(*(given.get(p.name, 1) for p in needed))
    with pytest.raises(tgstore.ClosedError):
        pickle.dumps(g)


def test_iterators_stop_with_closed_error():
    with tgstore.open(FOLDER / "vbyte-rle.tgs") as g:
        begun = [g.iter_contacts(batch_size=5), g.iter_snapshot(batch_size=5)]
        assert [len(next(batches)) for batches in begun] == [5, 5]
        fresh = [g.iter_contacts(), g.iter_snapshot()]
    del g
    gc.collect()
    for batches in begun + fresh:
        with pytest.raises(tgstore.ClosedError):
            next(batches)


@needs_proc
@needs_fork
def test_results_outlive_the_mapping(tmp_path):
    def results(g):
        c = g.contacts()
        found = [g.vertices(), g.out_neighbors(1), g.snapshot(), *g.in_neighbors_many([3, 4])]
        found += [*g.earliest_arrival(1), *g.sample_neighbors([1], 9, 2), next(g.iter_snapshot())]
        return [*found, c.source, c.end, c["row"], c["u8"], c["né"]]

    def check():
        path = shutil.copy(FOLDER / "attributes.tgs", tmp_path)
        with tgstore.open(path) as g:
            arrays, unread = results(g), g.contacts()
            before = [array.tolist() for array in arrays]
        assert mappings(path) == 1 and unread["row"].tolist() == [4, 3, 2, 1, 0]
        del unread
        assert mappings(path) == 0
        assert [array.tolist() for array in arrays] == before
        assert all(array.flags.writeable for array in arrays)

    assert exit_code_of_fork(check) == 0


@needs_fork
def test_closing_during_the_queries_of_other_threads():
    path = FOLDER / "blocks.tgs"
    queries = [
        lambda g: rows_of(g.contacts(at=2)),
        lambda g: g.in_neighbors_many([0, 1] * 150, at=2, threads=2)[1].tolist(),
        lambda g: [len(batch) for batch in g.iter_contacts(batch_size=500)],
        lambda g: g.sample_neighbors([0, 1, 2] * 50, 9, 5).times.tolist(),
    ]
    answers = [query(tgstore.open(path)) for query in queries]

    def ask_until_closed(g, number, running):
        assert queries[number](g) == answers[number]
        running.wait(PATIENCE)
        with pytest.raises(tgstore.ClosedError):
            while True:
                assert queries[number](g) == answers[number]

    def check():
        with ThreadPoolExecutor(4) as pool:
            for _ in range(15):
                g, running = tgstore.open(path), threading.Barrier(5)
                futures = [pool.submit(ask_until_closed, g, number, running) for number in range(4)]
                running.wait(PATIENCE)
                g.snapshot()  # lets the others into their kernels
                g.close()
                assert [future.result() for future in futures] == [None] * 4

    assert exit_code_of_fork(check) == 0


@needs_proc
def test_ten_thousand_opens_leak_nothing(tmp_path):
    path = shutil.copy(FOLDER / "same-end.tgs", tmp_path)
    gc.collect()
    descriptors, closed = len(os.listdir("/proc/self/fd")), []
    gc.disable()  # closing must not wait for the collector
    try:
        for _ in range(10_000):
            with tgstore.open(path) as g:
                assert len(g.out_neighbors(0))
            closed.append(g)
        assert tgstore.open(path, verify=True).count()  # and one that is only dropped
        assert mappings(path) == 0 and len(os.listdir("/proc/self/fd")) <= descriptors
    finally:
        gc.enable()
