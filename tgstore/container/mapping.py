"""A read-only mapping of a whole file, and what the system lets us say and ask about its pages."""

import mmap
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from tgstore.container.access import acts_as_owner
from tgstore.errors import NotAStoreError

# Without O_NONBLOCK, opening a FIFO waits for a writer.
READ_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
_STEP = 64 << 20


class Mapping:
    """`data` is the file. It is unmapped when this object and every view of `data` have gone."""

    def __init__(self, path: str, mapped: mmap.mmap | None = None) -> None:
        self._path, self._map = path, _map(path) if mapped is None else mapped
        self._scans: list[None] = []
        self._advise()
        self.data = np.frombuffer(self._map, np.uint8)
        self.address: int = self.data.__array_interface__["data"][0]

    @contextmanager
    def scanning(self) -> Iterator[None]:
        """Let the system read ahead while any thread is inside."""
        self._scans.append(None)
        try:
            if len(self._scans) == 1:  # advice would hold up other threads' page faults
                self._advise()
            yield
        finally:
            self._scans.pop()
            if not self._scans:
                self._advise()

    def preload(self, advance: Callable[[int], object]) -> None:
        with self.scanning():
            for start in range(0, len(self.data), _STEP):
                (step := self.data[start : start + _STEP])[:: mmap.PAGESIZE].max()
                advance(len(step))

    def resident(self, offset: int, size: int) -> int | None:
        """How many bytes of a range are in RAM; None where the system does not tell."""
        import ctypes

        if os.name != "posix" or not hasattr(libc := ctypes.CDLL(None), "mincore"):
            return None
        if not size:
            return 0
        if sys.platform == "linux" and not _may_see_cache(self._path):
            return None
        before, behind = offset % mmap.PAGESIZE, -(offset + size) % mmap.PAGESIZE
        pages = np.zeros((before + size + behind) // mmap.PAGESIZE, np.uint8)
        libc.mincore.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p]
        if libc.mincore(self.address + offset - before, before + size, pages.ctypes.data):
            return None
        pages &= 1
        whole = int(np.count_nonzero(pages)) * mmap.PAGESIZE
        return whole - before * int(pages[0]) - behind * int(pages[-1])

    def _advise(self) -> None:
        # No lock, which a fork or a finaliser could deadlock on: whoever advises last looks again.
        advised = None
        while hasattr(mmap, "MADV_RANDOM") and advised != (scanning := bool(self._scans)):
            with suppress(OSError):  # advice only
                self._map.madvise(mmap.MADV_NORMAL if scanning else mmap.MADV_RANDOM)
            advised = scanning


def _may_see_cache(path: str) -> bool:
    """To all others, Linux says that every page is resident, lest they spy on its readers."""
    return acts_as_owner(path) or os.access(path, os.W_OK, effective_ids=True)


def _map(path: str) -> mmap.mmap:
    _require_contents(path, os.stat(path))
    descriptor = os.open(path, READ_FLAGS)
    try:
        _require_contents(path, os.fstat(descriptor))
        if sys.version_info >= (3, 13) and os.name == "posix":
            return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ, trackfd=False)
        return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
    finally:
        os.close(descriptor)


def _require_contents(path: str, status: os.stat_result) -> None:
    if stat.S_ISDIR(status.st_mode):
        raise NotAStoreError(f"{path} is a folder, not a tgstore file")
    if not stat.S_ISREG(status.st_mode):
        raise NotAStoreError(
            f"{path} is a pipe or a device, which cannot be mapped; save the store to a file first"
        )
    if not status.st_size:
        raise NotAStoreError(f"{path} is empty, not a tgstore file")
