"""One graph among many threads and processes."""

import multiprocessing
import os
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from operator import methodcaller

import pytest
from oracle import Oracle, check_queries, rows_of, write
from processes import PATIENCE, needs_fork, run_python

import tgstore
from tools.make_golden import FOLDER

STORE = FOLDER / "vbyte-rle.tgs"


def test_a_graph_pickles_as_its_absolute_path(tmp_path, monkeypatch):
    monkeypatch.chdir(FOLDER)
    pickled = pickle.dumps(g := tgstore.open("blocks.tgs"))
    monkeypatch.chdir(tmp_path)
    assert len(pickled) < 1000
    assert rows_of(pickle.loads(pickled).contacts()) == rows_of(g.contacts())


def test_a_replaced_file_is_an_error_unless_it_is_the_same(tmp_path):
    path = write(tmp_path / "g.tgs", [(1, 2, 3, 4), (2, 3, 3, 4)])
    pickled, size = pickle.dumps(tgstore.open(path)), path.stat().st_size
    write(path, [(1, 2, 3, 4), (2, 3, 3, 4)])
    assert pickle.loads(pickled).has_edge(2, 3)
    write(path, [(1, 2, 3, 4), (3, 3, 3, 4)])
    assert path.stat().st_size == size
    with pytest.raises(tgstore.FormatError, match="replaced"):
        pickle.loads(pickled)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_worker_processes(method):
    g, ask = tgstore.open(STORE), methodcaller("out_neighbors_many", range(900), at=400, threads=2)
    offsets, values = ask(g)  # threads have run here before any fork
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        theirs = pool.submit(ask, g).result(PATIENCE)
        contacts = pool.submit(methodcaller("contacts", 0), g).result(PATIENCE)
    assert (theirs[0].tolist(), theirs[1].tolist()) == (offsets.tolist(), values.tolist())
    assert len(values) and rows_of(contacts) == rows_of(g.contacts(0))


def test_many_threads_share_one_graph():
    g = tgstore.open(STORE)
    oracle = Oracle(rows_of(g.contacts()))

    def check(contact):
        u, v, t, _ = contact
        check_queries(g, oracle, u, v, {"during": (t, t + 30)})

    with ThreadPoolExecutor(16) as pool:
        assert len(list(pool.map(check, oracle.all))) == 288


FORKING = """
    import os, signal, sys, threading, warnings
    import tgstore
    warnings.simplefilter("ignore", DeprecationWarning)  # Python's own, on forking with threads
    g = tgstore.open(sys.argv[1])

    def in_a_fork(answer):
        if not (child := os.fork()):
            signal.alarm(120)
            print(answer(), flush=True)
            os._exit(0)
        assert os.waitpid(child, 0)[1] == 0
"""


@needs_fork
def test_forking_while_other_threads_query():
    code = """
    def ask():
        return g.out_neighbors_many([1] * 2000, at=5, threads=2)[1][:2], g.in_neighbors(3)

    def keep_asking():
        while not done.is_set():
            ask()

    ask()
    done = threading.Event()
    threading.Thread(target=keep_asking).start()
    try:
        for _ in range(10):
            in_a_fork(lambda: [found.tolist() for found in ask()])
    finally:
        done.set()
    """
    lines = run_python(FORKING + code, FOLDER / "example-1.tgs").splitlines()
    assert lines == ["[[3, 4], [1, 4]]"] * 10


@needs_fork
@pytest.mark.parametrize("moment", ["importing numba", "compiling"])
def test_forking_while_another_thread_compiles(tmp_path, moment):
    code = """
    from tgstore.jit.dialect.decorators import compile_listeners
    busy = threading.Event()
    if sys.argv[2] == "compiling":
        compile_listeners.append(busy.set)
    else:
        sys.addaudithook(lambda event, a: event == "import" and a[0] == "numba.core" and busy.set())
    threading.Thread(target=g.vertices).start()
    assert busy.wait(120)
    in_a_fork(lambda: g.vertices().tolist())
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    store = shutil.copy(FOLDER / "example-1.tgs", tmp_path)
    assert run_python(FORKING + code, store, moment, env=environment) == "[1, 2, 3, 4, 5]"


@pytest.mark.parametrize(
    "late", ["threading.Thread(target=after_main).start()", "atexit.register(ask)"]
)
def test_threads_are_not_needed_once_the_main_thread_has_returned(tmp_path, late):
    code = """
    import atexit, sys, threading, tgstore
    def ask():
        tgstore.build(sys.argv[1], sys.argv[2], memory="64KB")
        with tgstore.open(sys.argv[2]) as g:
            print(g.has_edges([1] * 2000, [2] * 2000, threads=2).sum())
    def after_main():
        threading.main_thread().join()
        ask()
    ask()
    """
    (tmp_path / "in.txt").write_text("".join(f"1 2 {1000 + row}\n" for row in range(2000)))
    printed = run_python(f"{code}{late}", tmp_path / "in.txt", tmp_path / "g.tgs")
    assert printed.split() == ["2000", "2000"]
