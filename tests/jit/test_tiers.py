"""The switch from interpreting to compiled code. Its clock is replaced by one that counts."""

import itertools
import os
import threading
from collections import defaultdict
from types import BuiltinFunctionType

import numpy as np
import pytest
from graphs import shaped
from processes import run_python

import tgstore
from tgstore.jit import Bytes, Words, address_of, entry, struct, tiers
from tgstore.jit.dialect import modes
from tgstore.jit.dialect.decorators import entries
from tgstore.jit.dialect.intrinsics import store_word
from tgstore.jit.interpreter import calls
from tgstore.operations.warmup import import_kernels
from tgstore.psi.codecs import CODECS
from tgstore.threads import Threads
from tools.fuzz_store import ROOT

pytestmark = pytest.mark.skipif(modes.current != "compiled", reason="needs the compiler")
TICK = 0.001
HEAVY = 400_000  # turns of a loop: over a second on that clock


@pytest.fixture
def start_afresh(monkeypatch):
    """Gives what puts this process in the state of a new one."""
    import_kernels()
    ticks = defaultdict(lambda: itertools.count(0, TICK))
    monkeypatch.setattr(calls, "thread_time", lambda: next(ticks[threading.get_ident()]))

    def start(mode="automatic", cached=False):
        for kernel in entries:
            vars(kernel).pop("run", None)
        monkeypatch.setattr(modes, "current", mode)
        monkeypatch.setattr(tiers, "_spent", defaultdict(float))
        monkeypatch.setattr(tiers, "_numba_is_loaded", False)
        monkeypatch.setattr(tiers, "_seems_cached", lambda _: cached)

    return start


def is_native(kernel):
    return isinstance(kernel.run, BuiltinFunctionType)


def spent():
    return sum(tiers._spent.values())


@struct
class Tally:
    calls: int
    totals: Words


@entry
def bump(tally: Tally, data: Bytes, count: int) -> int:
    tally.calls += 1
    store_word(data, 0, data[0] + 1)
    for index in range(count):
        data[index] += 1
        tally.totals[index & 1] += index
    return tally.calls


@entry
def double(number: int) -> int:
    return 2 * number


def bump_and_check(data):
    totals, count = np.zeros(2, np.int64), len(data)
    assert bump(Tally(0, address_of(totals)), data, count) == 1
    assert data.tolist() == [2] + [1] * (count - 1)
    assert totals.tolist() == [sum(range(first, count, 2)) for first in (0, 1)]


@pytest.mark.parametrize("cached", [False, True])
def test_one_heavy_call_is_undone_and_made_again(start_afresh, cached):
    start_afresh(cached=cached)
    bump_and_check(np.zeros(100, np.uint8))
    assert not is_native(bump)
    bump_and_check(np.zeros(HEAVY, np.uint8))
    allowed = tiers.BEFORE_LOADING if cached else tiers.BEFORE_COMPILING
    assert is_native(bump) and spent() == pytest.approx(allowed, abs=3 * TICK)
    # Loading another entry now costs next to nothing, but compiling one still does.
    assert double(4) == 8 and is_native(double) == cached


def test_many_small_calls_through_a_reference_that_was_kept(start_afresh):
    start_afresh()
    kept = double.run
    assert [kept(number) for number in range(1000)] == list(range(0, 2000, 2))
    assert is_native(double) and spent() == pytest.approx(tiers.BEFORE_COMPILING, abs=3 * TICK)


def test_threads_share_the_time_and_undo_only_their_own_bytes(start_afresh):
    start_afresh()
    parts = np.zeros((4, HEAVY // 4 + 3), np.uint8)
    with Threads() as pool:
        calls = [pool.submit(bump_and_check, part) for part in parts]
    for call in calls:
        call.result()
    assert is_native(bump) and spent() == pytest.approx(tiers.BEFORE_COMPILING, abs=12 * TICK)


@pytest.mark.parametrize("signal", [KeyboardInterrupt, TimeoutError])
def test_an_interrupted_call_leaves_no_trace(start_afresh, monkeypatch, signal):
    def interrupt(*_):
        raise signal

    start_afresh()
    monkeypatch.setattr(tiers, "_charge", interrupt)
    data = np.zeros(1000, np.uint8)
    with pytest.raises(signal):
        bump_and_check(data)
    assert not data.any() and not is_native(bump)


@entry
def complement(number: int) -> bool:
    return ~(number < 0)


def test_what_the_interpreter_refuses_is_left_to_the_compiler(start_afresh):
    start_afresh()
    with pytest.raises(OverflowError):
        complement(2**63)
    assert not is_native(complement)
    assert complement(1) is True and is_native(complement)


@pytest.mark.parametrize("codec", CODECS)
def test_the_same_bytes_and_answers_wherever_the_switch_falls(
    start_afresh, monkeypatch, tmp_path, codec
):
    us, vs, starts, ends = np.array(shaped("long", 600)).T
    us, vs = (np.char.add("v", column.astype(str)) for column in (us, vs))

    def everything():
        tgstore.build((us, vs, starts, ends), tmp_path / "g.tgs", codec=codec)
        with tgstore.open(tmp_path / "g.tgs", verify=True) as g:
            found = [g.snapshot(at=300), *g.earliest_arrival(us[0], 200), g.contacts(us[0]).end]
            found += g.out_neighbors_many(us[:9], at=starts[:9])
            found += g.sample_neighbors(us[:9], 500, 3, "uniform", seed=1)[:2]
        return (tmp_path / "g.tgs").read_bytes(), [array.tolist() for array in found]

    expected = everything()
    start_afresh("interpreted")
    assert everything() == expected and not any(map(is_native, entries))
    monkeypatch.setattr(tiers, "BEFORE_COMPILING", 0)
    for ticks in (0.5, 2.5, 9.5):
        start_afresh()
        monkeypatch.setattr(tiers, "GRACE", ticks * TICK)
        assert everything() == expected and any(map(is_native, entries))


def new_process(code, tmp_path, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
    printed = run_python(code, tmp_path / "g.tgs", env=environment, cwd=ROOT)
    assert not (tmp_path / "cache").exists()
    return printed


def test_the_demo_does_not_import_numba(tmp_path):
    code = """
        import sys
        from tgstore.cli.main import main
        sys.stderr = sys.stdout
        assert main(["build", "examples/calls.csv", "-o", sys.argv[1]]) == 0
        assert main(["query", sys.argv[1], "out-neighbors", "ada", "--at", "10"]) == 0
        assert main(["query", sys.argv[1], "journey", "bo", "fay"]) == 0
        print("numba" in sys.modules)
    """
    assert new_process(code, tmp_path, TGSTORE_KERNELS="").endswith("fay\t65\t90\nFalse")


@pytest.mark.parametrize("by_variable", [True, False])
def test_numba_turned_off(tmp_path, by_variable):
    code = """
        import os, sys, tgstore
        if os.environ["NUMBA_DISABLE_JIT"] == "0":
            import numba
            numba.config.DISABLE_JIT = True
        tgstore.warmup()
        tgstore.build("examples/calls.csv", sys.argv[1])
        print(*tgstore.open(sys.argv[1]).out_neighbors("ada", at=10), "numba" in sys.modules)
    """
    printed = new_process(code, tmp_path, NUMBA_DISABLE_JIT=str(int(by_variable)))
    assert printed == f"bo cy {not by_variable}"
