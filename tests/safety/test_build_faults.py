"""Whatever befalls a build, the path holds the old store or the new one, whole."""

import errno
import os
import shutil
import signal
import tempfile
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from processes import PATIENCE, exit_code_of_fork, needs_fork

import tgstore
from tgstore.builder.progress import Progress

RNG = np.random.default_rng(0)
OLD = np.array([[1, 2, 3, 4], [1, 5, 3, 9]])
NEW = np.sort(RNG.integers(0, 10**6, (6000, 4)))
SPILLING = "600KB"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The bytes of the old store and of the new one."""
    path = tmp_path_factory.mktemp("whole") / "g.tgs"
    return [tgstore.build(data, path) and path.read_bytes() for data in (OLD, NEW)]


@pytest.fixture
def path(tmp_path, whole):
    (tmp_path / "g.tgs").write_bytes(whole[0])
    return tmp_path / "g.tgs"


def build_with_a_fault(path, step=None, fault=None):
    """Call `fault` just before `step`, and return the steps taken: (kind, number of that kind)."""
    taken, counts = [], Counter()

    def watched(kind, call):
        def watch(*arguments, **options):
            counts[kind] += 1
            taken.append((kind, counts[kind]))
            if taken[-1] == step:
                fault()
            return call(*arguments, **options)

        return watch

    calls = [(Progress, "stage"), (tempfile, "TemporaryFile")]
    with pytest.MonkeyPatch.context() as patch:
        for owner, name in [*calls, (os, "write"), (os, "fsync"), (os, "replace")]:
            patch.setattr(owner, name, watched(name, getattr(owner, name)))
        tgstore.build(NEW, path, memory=SPILLING)
    return taken


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    """Each stage, sync and rename, and the first, middle and last write, and some scratch files.

    With each comes whether the new store is in place by then.
    """
    taken = build_with_a_fault(tmp_path_factory.mktemp("steps") / "g.tgs")
    totals = Counter(kind for kind, _ in taken)
    assert len(totals) == 5 and totals["stage"] >= 6
    # How many spools spill depends a little on the timing of the builder's two threads.
    totals["TemporaryFile"] //= 2
    return [
        ((kind, number), index > taken.index(("replace", 1)))
        for index, (kind, number) in enumerate(taken)
        if kind not in ("write", "TemporaryFile") or number in (1, totals[kind] // 2, totals[kind])
    ]


def open_files(folder):
    """Those in `folder` that this process holds, named or not; only Linux tells."""
    held = os.listdir("/proc/self/fd") if os.path.isdir("/proc/self/fd") else []
    targets = [os.path.realpath(f"/proc/self/fd/{descriptor}") for descriptor in held]
    return [target for target in targets if target.startswith(os.path.realpath(folder))]


@needs_fork
def test_a_kill_at_each_step(path, whole, steps):
    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    most_files = 0
    for step, replaced in steps:
        path.write_bytes(whole[0])
        code = exit_code_of_fork(lambda step=step: build_with_a_fault(path, step, die))
        assert (code, path.read_bytes()) == (-signal.SIGKILL, whole[replaced]), step
        most_files = max(most_files, len(os.listdir(path.parent)))
    assert most_files == 2  # a killed build leaves one file, and the next clears it
    assert os.listdir(path.parent) == ["g.tgs"]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_interrupt_or_an_error_at_each_step(path, whole, steps, error):
    def fail():
        raise error

    for step, replaced in steps:
        path.write_bytes(whole[0])
        with pytest.raises(type(error)):
            build_with_a_fault(path, step, fail)
        assert path.read_bytes() == whole[replaced], step
        assert os.listdir(path.parent) == ["g.tgs"] and not open_files(path.parent), step


@needs_fork
@pytest.mark.parametrize("memory", ["2GB", SPILLING])
def test_a_full_disk_under_the_store_or_under_scratch(path, whole, memory):
    scratch = path.parent / "scratch"
    scratch.mkdir()

    def build():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
        with pytest.raises(OSError) as caught:
            tgstore.build(NEW, path, memory=memory, scratch=scratch)
        assert caught.value.errno == errno.EFBIG
        assert caught.value.filename == str(scratch if memory == SPILLING else path)

    assert exit_code_of_fork(build) == 0
    assert path.read_bytes() == whole[0]
    assert sorted(path.parent.rglob("*")) == [path, scratch]


@pytest.mark.parametrize(("free", "memory"), [(1000, "2GB"), (100_000, "64KB")])
def test_too_little_space_is_told_before_writing(path, whole, monkeypatch, free, memory):
    usage = shutil.disk_usage(path.parent)._replace(free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(tgstore.InputError, match=r"needs about .* free"):
        tgstore.build(NEW, path, memory=memory)
    assert path.read_bytes() == whole[0] and os.listdir(path.parent) == ["g.tgs"]


def test_two_builds_to_one_path_do_not_mix(path, whole, monkeypatch):
    tgstore.build(NEW + 1, path)
    other, stage, together = path.read_bytes(), Progress.stage, threading.Barrier(2)
    path.write_bytes(whole[0])
    monkeypatch.setattr(Progress, "stage", lambda *given: (together.wait(PATIENCE), stage(*given)))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda data: tgstore.build(data, path), [NEW, NEW + 1]))
    assert path.read_bytes() in (whole[1], other) and os.listdir(path.parent) == ["g.tgs"]


@pytest.mark.skipif(os.name != "posix", reason="Windows replaces no mapped file")
def test_an_open_reader_keeps_the_old_answers(path):
    old = tgstore.open(path)
    tgstore.build(NEW, path)
    assert tgstore.open(path).num_contacts == len(NEW)
    path.unlink()
    assert old.snapshot(at=3).tolist() == [[1, 2], [1, 5]]
