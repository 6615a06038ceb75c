"""How many cores and how much memory this process may use, in a container or under `ulimit`."""

import math
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

HUGE_PAGE = 2 << 20
_PROCESS = "/proc/self"
_ADDRESSABLE = 1 << 47


class Mount(NamedTuple):
    root: str  # the folder of the file system that shows at `point`
    point: str
    kind: str
    options: list[str]


def mounts() -> Iterator[Mount]:
    """What is mounted where. Only Linux tells."""
    for line in _read(_PROCESS, "mountinfo").split("\n"):
        place, _, system = (part.split(" ") for part in line.partition(" - "))
        if len(place) >= 5:
            yield Mount(
                _unescaped(place[3]), _unescaped(place[4]), system[0], system[-1].split(",")
            )


def usable_cores() -> int:
    """The cores that the process may run on, or fewer if a CPU quota would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


def free_memory() -> float:
    """The bytes left under the tightest limit of a control group; infinite without one."""
    free = math.inf
    for group in _control_groups("memory"):
        files = "memory.max", "memory.high", "memory.limit_in_bytes"
        limits = [limit for name in files for limit in _numbers(group, name)]
        # The page cache counts towards a limit too, but gives way.
        held = re.findall(
            r"(?m)^(?:anon|shmem|total_rss|total_shmem) (\d+)$", _read(group, "memory.stat")
        )
        sizes = [int(size) for size in held[-2:]]  # version 1 ends with its totals
        free = min([free, *(limit - sum(sizes) for limit in limits)])
    return free


def free_address_space() -> float:
    """The bytes that may still be mapped under `ulimit -v`; infinite without it."""
    if (limit := _address_limit()) is None:
        return math.inf
    return limit - sum(_numbers(_PROCESS, "statm")[:1]) * os.sysconf("SC_PAGE_SIZE")


def most_memory() -> float:
    """The bytes that a result cannot exceed: the machine's RAM, or less under a limit."""
    installed = _ADDRESSABLE
    if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(installed, free_memory(), free_address_space())


def own_memory() -> int:
    """The resident bytes that belong to no file. Only Linux tells; elsewhere 0."""
    pages = _numbers(_PROCESS, "statm")
    return (pages[1] - pages[2]) * os.sysconf("SC_PAGE_SIZE") if pages else 0


def release_freed_memory() -> None:
    """glibc keeps what is freed in the middle of its heaps, until it is asked to give it back."""
    import ctypes

    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def spare_address_space() -> None:
    """Under `ulimit -v`, keep Arrow from its own allocator, which reserves a gigabyte at once.

    Arrow offers no other switch than this variable, and reads it when it is first imported.
    """
    if _address_limit() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _address_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


@cache  # reading it takes longer than a small batch of queries
def _cpu_quota() -> float:
    """In cores."""
    quota = math.inf
    for group in _control_groups("cpu"):
        files = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        # No quota is written "max" or -1, which leaves the period alone.
        match [number for name in files for number in _numbers(group, name)]:
            case [time, period] if time and period:
                quota = min(quota, time / period)
    return quota


def _control_groups(controller: str) -> Iterator[str]:
    """The folders of the process's group and of those above it, whose limits all apply."""
    groups = re.findall(r"(?m)^\d+:([^:\n]*):(/.*)$", _read(_PROCESS, "cgroup"))
    for mount in mounts():
        if mount.kind != "cgroup2" and not (mount.kind == "cgroup" and controller in mount.options):
            continue
        listed_as = "" if mount.kind == "cgroup2" else controller
        for controllers, path in groups:
            # A container may be shown only its own branch of the tree.
            branch = mount.root.rstrip("/") + "/"
            if listed_as in controllers.split(",") and f"{path}/".startswith(branch):
                steps = [step for step in path[len(branch) :].split("/") if step]
                if os.pardir not in steps:
                    for depth in range(len(steps) + 1):
                        yield os.path.join(mount.point, *steps[:depth])


def _numbers(folder: str, name: str) -> list[int]:
    return [int(word) for word in _read(folder, name).split() if word.isdecimal()]


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), path)
