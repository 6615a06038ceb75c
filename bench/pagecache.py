"""Evict a file from Linux's page cache, and count what a query brings back."""

import ctypes
import gc
import mmap
import os
from pathlib import Path

import numpy as np

from bench.settings import CannotRun


def resident_pages(path: Path) -> int:
    mapped = np.memmap(path, mode="r")
    flags = np.zeros(-(-len(mapped) // mmap.PAGESIZE), np.uint8)
    mincore = ctypes.CDLL(None, use_errno=True).mincore
    mincore.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p
    if mincore(mapped.ctypes.data, len(mapped), flags.ctypes.data):
        raise OSError(ctypes.get_errno(), "mincore failed", str(path))
    return int(np.count_nonzero(flags & 1))


def evict(path: Path) -> None:
    if not hasattr(os, "posix_fadvise"):
        raise CannotRun("eviction needs posix_fadvise")
    # Pages that are mapped or dirty would stay.
    gc.collect()
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    if pages := resident_pages(path):
        raise CannotRun(f"{pages} pages of {path} stay cached; put --out on a disk, close readers")


def bytes_read() -> int:
    """What this process has made the storage layer fetch so far."""
    counters = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counters["read_bytes"])
