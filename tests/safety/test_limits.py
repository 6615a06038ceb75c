"""Defaults follow a container's limits, which are given here as folders like the kernel's."""

import math
import os
import re
import sys

import numpy as np
import pytest
from processes import run_python
from typed_stores import CALLS

import tgstore
from tgstore import resources
from tgstore.cli.main import main
from tgstore.external.scratch import Scratch
from tgstore.threads import Threads, spread

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")

MB = 10**6


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Set up control groups on a machine of 64 cores. A mount is (root, folder, kind, options)."""
    process = tmp_path / "proc"
    monkeypatch.setattr(resources, "_PROCESS", str(process))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))

    def set_up(files, groups="0::/", mounts=(("/", "c g", "cgroup2", "rw"),)):
        lines = []
        for root, folder, kind, options in mounts:
            point = str(tmp_path / folder).replace(" ", r"\040")
            lines.append(f"31 23 0:9 {root} {point} rw shared:4 - {kind} none {options}\n")
        for name, text in {
            **files,
            "proc/cgroup": groups,
            "proc/mountinfo": "".join(lines),
        }.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        resources._cpu_quota.cache_clear()

    yield set_up
    resources._cpu_quota.cache_clear()


def limits():
    return resources.usable_cores(), resources.free_memory()


@pytest.mark.parametrize(
    ("quota", "cores"),
    [
        ("150000 100000", 2),
        ("1000 100000", 1),
        ("9900000 100000", 64),
        ("max 100000", 64),
        ("", 64),
    ],
)
def test_a_quota_is_rounded_up_to_cores(container, quota, cores):
    container({"c g/cpu.max": quota, "c g/memory.max": "max"})
    assert limits() == (cores, math.inf)


def test_the_tightest_group_above_the_process_decides(container):
    files = {"c g/pod/cpu.max": "300000 100000", "c g/pod/job/cpu.max": "800000 100000"}
    files |= {"c g/pod/memory.max": 900, "c g/pod/memory.stat": "anon 500\nfile 300\nshmem 20"}
    files |= {"c g/pod/job/memory.max": 600, "c g/other/cpu.max": "1000 100000"}
    container(files, "0::/pod/job")
    assert limits() == (3, 380)
    container({"c g/pod/job/memory.high": 200}, "0::/pod/job")
    assert limits() == (3, 200)
    container({"c g/cpu.max": "1000 100000"}, "0::/../outside")
    assert limits() == (64, math.inf)


def test_version_1_in_a_container_that_sees_only_its_branch(container):
    groups = "5:cpuset:/\n4:memory:/box/a\n3:cpu,cpuacct:/box/a\n0::/"
    mounts = [("/box/a", "m", "cgroup", "rw,memory"), ("/box/a", "c", "cgroup", "rw,cpu,cpuacct")]
    files = {"c/cpu.cfs_quota_us": 200000, "c/cpu.cfs_period_us": 50000}
    files["m/memory.stat"] = "cache 70\nrss 5\nshmem 1\ntotal_rss 50\ntotal_shmem 10"
    container(files | {"m/memory.limit_in_bytes": 1000}, groups, mounts)
    assert limits() == (4, 940)
    container({"c/cpu.cfs_quota_us": -1}, groups, mounts)
    assert limits() == (64, 940)


def test_without_control_groups_there_is_no_limit(container):
    container({}, "", [])
    assert limits() == (64, math.inf)


def test_default_threads_follow_the_quota(container, monkeypatch):
    container({"c g/cpu.max": "300000 100000"})
    started, submit = [], Threads.submit
    monkeypatch.setattr(Threads, "submit", lambda *given: started.append(1) or submit(*given))
    for threads, others in (None, 2), (5, 4):
        started.clear()
        spread(lambda rows: None, 10**5, threads)
        assert len(started) == others


@pytest.mark.parametrize(
    ("limit", "default"),
    [("max", 2000 * MB), (9000 * MB, 2000 * MB), (500 * MB, 150 * MB), (MB, 16 * MB)],
)
def test_only_the_default_budget_shrinks(container, tmp_path, monkeypatch, limit, default):
    container({"c g/memory.max": limit})
    budgets, enter = [], Scratch.__enter__
    monkeypatch.setattr(Scratch, "__enter__", lambda s: budgets.append(s.memory) or enter(s))
    a, b = str(tmp_path / "a.tgs"), str(tmp_path / "b.tgs")
    for options, flags in ({}, []), ({"memory": "2GB"}, ["--memory", "2GB"]):
        tgstore.build(CALLS, a, **options)
        tgstore.merge([a], b, **options)
        tgstore.open(a).extract(b, **options)
        for command in ["build", str(CALLS)], ["merge", a], ["extract", a]:
            assert main([*command, "-o", b, *flags]) == 0
    half = len(budgets) // 2
    assert half >= 6 and budgets == [default] * half + [2000 * MB] * half


def test_a_mounted_output_is_refused_before_the_input_is_read(container, tmp_path):
    container({"g.tgs": ""}, mounts=[("/host/g.tgs", "g.tgs", "ext4", "rw")])
    (tmp_path / "g.tgs").write_bytes(b"")
    with pytest.raises(OSError, match="mount its folder"):
        tgstore.build(tmp_path / "never-opened.csv", tmp_path / "g.tgs")


LIMITED = """
    import os, resource, sys
    import numpy
    os.environ.pop("ARROW_DEFAULT_MEMORY_POOL", None)

    def leave(megabytes):
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 10**6, resource.RLIM_INFINITY))
"""


@pytest.mark.parametrize(
    "call", ["build(sys.argv[1], sys.argv[2])", "merge([sys.argv[2]], sys.argv[2])"]
)
def test_a_build_fits_where_arrows_allocator_would_leave_no_room(tmp_path, call):
    tgstore.build(CALLS, tmp_path / "g.tgs")
    program = f"""{LIMITED}
    leave(1400)
    import tgstore
    print(tgstore.{call}.num_contacts, sys.modules["pyarrow"].default_memory_pool().backend_name)
    """
    assert run_python(program, CALLS, tmp_path / "g.tgs") == "12 system"


@pytest.mark.parametrize("megabytes", [100, 320], ids=["to load", "to compile"])
@pytest.mark.parametrize(
    "call", ["build(contacts, sys.argv[1])", "open_store(sys.argv[1]).snapshot()"]
)
def test_too_little_address_space_is_told(tmp_path, call, megabytes):
    tgstore.build(np.arange(300_000).reshape(-1, 3), tmp_path / "g.tgs")
    program = f"""{LIMITED}
    from tgstore import TgstoreError, build, open as open_store
    assert "ARROW_DEFAULT_MEMORY_POOL" not in os.environ
    os.environ["NUMBA_CACHE_DIR"] = sys.argv[1] + ".empty"
    contacts = numpy.arange(300_000).reshape(-1, 3)
    leave({megabytes})
    try:
        {call}
    except MemoryError as error:
        print(isinstance(error, TgstoreError), error)
    """
    assert re.match("True .*raise `ulimit -v`", run_python(program, tmp_path / "g.tgs"))
