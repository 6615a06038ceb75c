"""Filling a local copy of a remote file with the pages that are read."""

import mmap
import os
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from tgstore.container import requests
from tgstore.container.checksums import Checksums
from tgstore.container.layout import PAGE
from tgstore.container.mapping import Mapping
from tgstore.container.pager import Pager
from tgstore.errors import CorruptError, RemoteError
from tgstore.paging import states
from tgstore.remote.file import RemoteFile, Span

_HELD_AT_ONCE = 64 << 20


class Fetcher(Pager):
    """The copy is a sparse file without a name, so it ends with the process, and takes no RAM that
    the system cannot have back. A forked process shares it, and writes the same bytes."""

    is_remote = True

    def __init__(self, source: RemoteFile, checksums: Checksums | None) -> None:
        self.checksums = checksums
        self._source, self._tables = source, dict[Span, bytes]()
        with self._blaming_the_disk():
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close).atexit = False
            self._file.truncate(source.size)
            self.mapping = Mapping(
                source.url, mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
            )
        super().__init__(self.mapping.data)

    def load(self, pages: np.ndarray, advance: Callable[[int], object] = int) -> None:
        """`advance` is told of each number of bytes that has arrived."""
        while len(pages := pages[~self.is_ready[pages]]):
            connections = self._source.url.client.options.connections
            planned, checksums = requests.plan(pages, self.is_ready, connections), self.checksums
            for spans in _in_groups(planned, checksums, self._source.size):
                self._fetch(spans, checksums)
                advance(sum(stop - start for start, stop in spans))

    def load_all(self, advance: Callable[[int], object] = int) -> None:
        """Afterwards kernels read it as quickly as a local file."""
        advance(self.resident(0, self._source.size))
        self.load(np.flatnonzero(~self.is_ready), advance)
        states.stop_guarding(self._pages)

    def resident(self, offset: int, size: int) -> int:
        """How many bytes of a range are here."""
        pages = np.flatnonzero(self.is_ready[offset // PAGE : -(-(offset + size) // PAGE)])
        starts = (offset // PAGE + pages) * PAGE
        return int((np.minimum(starts + PAGE, offset + size) - np.maximum(starts, offset)).sum())

    def start_checking(self, checksums: Checksums) -> None:
        """What is here already was not checked, so it is fetched again."""
        with states.lock:
            self.checksums, earlier = checksums, np.flatnonzero(self.is_ready)
        try:
            if len(earlier):
                planned = requests.plan(earlier, np.zeros_like(self.is_ready), len(earlier))
                for spans in _in_groups(planned, checksums, self._source.size):
                    self._fetch(spans, checksums)
        except BaseException:
            self.checksums = None
            raise

    def _fetch(self, spans: list[Span], checksums: Checksums | None) -> None:
        received = (
            self._read_checked(spans, checksums) if checksums else self._source.read_all(spans)
        )
        for (start, stop), data in zip(spans, received, strict=True):
            with states.lock:
                if checksums is self.checksums:  # or checking began meanwhile
                    with self._blaming_the_disk():
                        _write(self._file.fileno(), data, start)
                    self.admit(start, stop)

    def _read_checked(self, spans: list[Span], checksums: Checksums) -> list[bytes]:
        """The checksums come in the same round as the data."""
        needed = {checksums.table_of(piece) for span in spans for piece in checksums.pieces(*span)}
        unknown = sorted(table for table in needed if table not in self._tables)
        received = self._source.read_all(unknown + spans)
        tables = self._tables | dict(zip(unknown, received, strict=False))
        received = received[len(unknown) :]
        try:
            for span, data in zip(spans, received, strict=True):
                for piece in checksums.pieces(*span):
                    checksums.check(
                        piece, memoryview(data), span[0], tables[checksums.table_of(piece)]
                    )
        except CorruptError:
            self._tables = {}  # the fault may have been in one of them, and in transit
            if self._source.was_replaced():
                raise self._source.replaced() from None
            raise
        self._tables = tables
        return received

    @contextmanager
    def _blaming_the_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            failure = RemoteError(
                f"cannot keep the pages of {self._source.url} in {tempfile.tempdir}: "
                f"{error.strerror}; make room there, or set TMPDIR to another folder"
            )
            failure.errno = error.errno
            raise failure from None


def _in_groups(planned: list[Span], checksums: Checksums | None, size: int) -> Iterator[list[Span]]:
    """The ranges, each widened to what can be checked, in groups that RAM can hold."""
    group, held, covered = list[Span](), 0, 0
    for start, stop in planned:
        start, stop = max(start, covered // PAGE * PAGE), min(stop, size)
        if stop > covered:
            start, covered = checksums.widened(start, stop) if checksums else (start, stop)
            group.append((start, covered))
            held += covered - start
        if held >= _HELD_AT_ONCE:
            yield group
            group, held = [], 0
    if group:
        yield group


def _write(descriptor: int, data: bytes, offset: int) -> None:
    rest = memoryview(data)
    while rest:
        if hasattr(os, "pwrite"):
            written = os.pwrite(descriptor, rest, offset)
        else:  # nor is there a fork, which would share the position
            os.lseek(descriptor, offset, os.SEEK_SET)
            written = os.write(descriptor, rest)
        rest, offset = rest[written:], offset + written
