"""An interrupt while importing, compiling or linking leaves the next call working."""

import signal
import sys
import threading
from importlib.util import find_spec

import pytest
from processes import exit_code_of_fork, needs_fork, run_python

from tgstore.interop.extras import require
from tgstore.interrupts import uninterrupted
from tools.interrupt import run_round

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX signals")


def test_interrupts_at_many_moments_with_an_empty_cache():
    ended = run_round(seed=0)
    assert (ended.returncode, ended.stderr) == (0, "") and int(ended.stdout) >= 4


def test_every_handler_waits_for_the_outermost_block_and_is_put_back():
    heard = []

    def hear(number, _):
        heard.append(number)

    before = signal.signal(signal.SIGUSR1, hear)
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            with uninterrupted():
                signal.raise_signal(signal.SIGUSR1)
                signal.raise_signal(signal.SIGINT)
            heard.append("done")
        assert heard == ["done", signal.SIGUSR1] and signal.getsignal(signal.SIGUSR1) is hear
        with uninterrupted():
            signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        assert signal.getsignal(signal.SIGUSR1) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_a_block_in_another_thread_holds_nothing_back():
    entered, done = threading.Event(), threading.Event()

    def stay():
        with uninterrupted():
            entered.set()
            done.wait()

    threading.Thread(target=stay).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            assert entered.wait(60)
            signal.raise_signal(signal.SIGINT)
    finally:
        done.set()


@needs_fork
def test_a_child_forked_meanwhile_can_be_interrupted():
    def interrupt():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    with uninterrupted():
        assert exit_code_of_fork(interrupt) == 0


@needs_fork
def test_an_interrupted_fork_still_waits_for_the_compiler():
    code = """
        import os, signal, sys, threading, time, warnings
        from tgstore.jit.dialect.decorators import compiling
        warnings.simplefilter("ignore", DeprecationWarning)
        sys.unraisablehook, busy = id, threading.Event()
        def compile():
            with compiling:
                busy.set()
                time.sleep(0.2)
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                time.sleep(0.1)
        threading.Thread(target=compile).start()
        busy.wait()
        if not os.fork():
            os._exit(not compiling.acquire(blocking=False))
        print(os.wait()[1])
    """
    assert run_python(code) == "0"


def test_only_imports_that_tgstore_sets_off_are_finished(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "slow.py").write_text("import signal; signal.raise_signal(2); done = True")
    (tmp_path / "quick.py").write_text("")
    with pytest.raises(KeyboardInterrupt):
        __import__("slow")
    assert "slow" not in sys.modules
    with pytest.raises(KeyboardInterrupt):
        require("slow", "slow")
    assert sys.modules.pop("slow").done
    spec = find_spec("quick")
    assert require("quick", "quick").__spec__ == spec and sys.modules.pop("quick")
