"""Whatever befalls a writer, the dataset is the old one or the new one, whole."""

import errno
import itertools
import os
import resource
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from unittest import mock

import dask
import pytest
from dataset_checks import files_of, leftovers, rows_of
from processes import PATIENCE, exit_code_of_fork, needs_fork

import tgstore
from tgstore.datasets.dataset import open_dataset
from tgstore.datasets.manifest import MANIFEST, read_manifest
from tgstore.operations.datasets import runs
from tgstore.operations.datasets.revision import Revision
from tgstore.parts.parts import Parts
from tgstore.query.contacts import ANY_ENDS, contacts
from tgstore.values.times.windows import ALWAYS


def day(time):
    return [1, 1], [2, 3], [time, time]


def on_dask(path):
    files = [path.with_name(f"{time}.csv") for time in (7, 8)]
    for file in files:
        file.write_text(f"source,target,time\n4,5,{file.stem}\n")
    with dask.config.set(scheduler="synchronous"):
        tgstore.build_dataset(files, path, 2, row_numbers=True)


REMOVAL = {"source": [1], "target": [2], "time": [6], "op": ["remove"]}
WRITERS = {
    "append": lambda path: tgstore.append(day(3), path),
    "widening": lambda path: tgstore.append(day(3.5), path),
    "log": lambda path: tgstore.append(REMOVAL, path, action="op", key="log"),
    "tiers": lambda path: tgstore.append(day(3), path, compact=True, key="k"),
    "delete": lambda path: tgstore.delete(path, touching=3),
    "compact": tgstore.compact,
    "cluster": on_dask,
}


@pytest.fixture
def path(tmp_path):
    for time in (1, 2):
        tgstore.append(day(time), tmp_path / "d", row_numbers=True, lasts="forever")
    return tmp_path / "d"


def with_a_fault(write, calls, step, fault):
    """Call `fault` just before the writer's `step`th change to the disk; return their number."""
    counter = itertools.count()

    def watched(call, *arguments, **options):
        if next(counter) == step:
            fault()
        return call(*arguments, **options)

    with ExitStack() as patches:
        # Without threads, the steps are the same each time.
        patches.enter_context(
            mock.patch.object(threading.Thread, "start", side_effect=RuntimeError)
        )
        for home, name in [(runs, "_batch"), *((os, name) for name in calls.split())]:
            patches.enter_context(
                mock.patch.object(home, name, partial(watched, getattr(home, name)))
            )
        write()
    return next(counter)


def at_each_step(path, write, calls, attempt):
    """Which of the old dataset and the new one each attempt left."""
    shutil.copytree(path, saved := path.with_name("saved"))

    def state():
        return rows_of(path), len(read_manifest(path).parts), read_manifest(path).keys

    old = state()
    steps = with_a_fault(partial(write, path), calls, None, None)
    new, outcomes = state(), []
    for step in range(steps):
        shutil.rmtree(path)
        shutil.copytree(saved, path)
        attempt(partial(with_a_fault, partial(write, path), calls, step))
        outcomes.append([old, new].index(left := state()))
        tgstore.compact(path, part_size=1)
        assert (rows_of(path), leftovers(path)) == (left[0], [])
        if new[2]:  # it has a key, so a retry lands if and only if this attempt did not
            assert (write(path).repeated, rows_of(path)) == (left == new, new[0])
    return outcomes


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


@needs_fork
@pytest.mark.parametrize("writer", WRITERS)
def test_a_kill_at_each_step(path, writer):
    def attempt(write):
        assert exit_code_of_fork(partial(write, kill)) == -signal.SIGKILL

    outcomes = at_each_step(path, WRITERS[writer], "mkdir fsync rename replace unlink", attempt)
    assert outcomes == sorted(outcomes) and {*outcomes} == {0, 1}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_full_disk_at_each_step(path, writer):
    failed = []

    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    def attempt(write):
        try:
            write(full)
            failed.append(False)
        except OSError as error:
            failed.append(error.errno == errno.ENOSPC)
            assert not leftovers(path)

    outcomes = at_each_step(path, WRITERS[writer], "mkdir write fsync rename replace", attempt)
    assert all(failed[step] for step, is_new in enumerate(outcomes) if not is_new)
    # Only a failure to sync the folder after the commit is reported of a change that stands.
    assert sum(failed[step] for step, is_new in enumerate(outcomes) if is_new) == 1


@needs_fork
@pytest.mark.parametrize("writer", WRITERS)
def test_a_write_that_the_system_cuts_short(path, writer):
    def write():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
        with pytest.raises(OSError) as raised:
            WRITERS[writer](path)
        assert raised.value.errno == errno.EFBIG

    before = files_of(path)
    assert exit_code_of_fork(write) == 0
    assert files_of(path) == before


@needs_fork
def test_a_killed_first_append_can_be_made_again(tmp_path):
    calls, write = "fsync rename replace", partial(tgstore.append, day(1), tmp_path / "d")
    for step in range(with_a_fault(write, calls, None, None)):
        shutil.rmtree(tmp_path / "d")
        assert exit_code_of_fork(partial(with_a_fault, write, calls, step, kill))
        landed = (tmp_path / "d" / MANIFEST).exists()
        assert write().num_contacts == 2 + 2 * landed
        assert not leftovers(tmp_path / "d")


def test_appends_at_once_all_land_with_their_own_row_numbers(tmp_path):
    together = threading.Barrier(4, timeout=PATIENCE)

    def data(time):
        together.wait()  # so all have seen that there is no dataset yet
        yield day(time)

    with ThreadPoolExecutor(4) as pool:
        append = partial(tgstore.append, path=tmp_path / "d", row_numbers=True)
        list(pool.map(append, map(data, [0, 1, 2.5, 3])))
    rows = sorted(rows_of(tmp_path / "d"), key=lambda row: row[-1])
    assert [row[-1] for row in rows] == list(range(8))
    assert [row[2] for row in rows[::2]] == [row[2] for row in rows[1::2]]
    assert {row[2] for row in rows} == {0, 1, 2.5, 3}
    assert not leftovers(tmp_path / "d")


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("other", WRITERS)
def test_another_writer_commits_during_a_compaction(path, other, when, monkeypatch):
    rewrite, expected = Revision.joined, []

    def interrupted(*arguments):
        monkeypatch.undo()
        part = rewrite(*arguments) if when == "after" else None
        WRITERS[other](path)
        expected.extend(rows_of(path))
        return part or rewrite(*arguments)

    monkeypatch.setattr(Revision, "joined", interrupted)
    report = tgstore.compact(path)
    assert (rows_of(path), leftovers(path)) == (expected, [])
    assert report.num_hidden == 0
    assert ("nothing was joined" in report.notes) == (other not in ("append", "log", "delete"))


def test_open_parts_outlast_every_writer(path):
    opened = open_dataset(path)
    for write in WRITERS.values():
        write(path)
    starts = [contacts(Parts(store), ANY_ENDS, ALWAYS, 1)[2].tolist() for store in opened.stores]
    assert starts == [[1, 1], [2, 2]]


def test_nothing_removes_a_file_that_the_dataset_did_not_write(path, tmp_path):
    first, second = (path / part.name for part in read_manifest(path).parts)
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside" / "file").write_text("mine")
    (path / f".tgstore-work-{0:016x}").symlink_to(tmp_path / "outside")
    for name in ("notes.txt", "copy.tgs", f"part-{0:016x}.tgs"):
        shutil.copy(first, path / name)
    theirs = leftovers(path)
    for write in WRITERS["append"], WRITERS["compact"]:
        write(path)
    swapped = path / read_manifest(path).parts[0].name
    os.replace(path / "copy.tgs", swapped)
    on_dask(path)
    assert {*leftovers(path)} == {*theirs, swapped.name} - {"copy.tgs"}
    assert (tmp_path / "outside" / "file").exists() and not second.exists()


def test_a_dataset_with_a_lost_or_damaged_manifest_is_left_alone(path):
    (path / ".tgstore-lock").unlink()
    for harm in (
        partial((path / MANIFEST).write_text, "tgstore dataset 1"),
        (path / MANIFEST).unlink,
    ):
        harm()
        before = files_of(path)
        for write in WRITERS.values():
            with pytest.raises(tgstore.TgstoreError, match=MANIFEST):
                write(path)
            assert files_of(path) == before


def test_damage_is_never_copied(path):
    part = path / read_manifest(path).parts[1].name
    data = bytearray(part.read_bytes())
    data[-200] ^= 1
    part.write_bytes(data)
    before = files_of(path)
    for write in tgstore.compact, lambda path: tgstore.merge([path], path.with_name("one.tgs")):
        with pytest.raises(tgstore.CorruptError, match=part.name):
            write(path)
    with pytest.raises(tgstore.InputError, match="is a part of"):
        tgstore.merge([path], part)
    assert files_of(path) == before
