"""An open file: its properties, and its sections as views of the mapping."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from tgstore.aliases import Path
from tgstore.container import layout
from tgstore.container.checksums import checksums_of, verify_chunks, verify_pages
from tgstore.container.head import checked_header, damaged, head_length_of, read_head
from tgstore.container.layout import Section
from tgstore.container.mapping import Mapping
from tgstore.container.pager import Checker
from tgstore.errors import CorruptError, OptionError
from tgstore.paging import states
from tgstore.paging.unread import Unread
from tgstore.remote.file import RemoteFile
from tgstore.remote.url import Url, locate

if TYPE_CHECKING:
    from tgstore.container.fetcher import Fetcher

__all__ = ["Container", "Section"]

SOON_CHECKED = 32 << 20
"""To check so many bytes takes less time than to load the kernels that check as they read."""


class Container:
    """Maps a file, or an empty copy of one at a URL, and reads its head alone.

    There is no `close`: the mapping lasts as long as this object or any view, so no thread can be
    left reading unmapped memory. At least 128 mapped bytes follow every section.
    """

    def __init__(self, path: Path, mapping: Mapping | None = None) -> None:
        self.path = locate(path)
        self._fetcher: Fetcher | None = None
        if isinstance(self.path, Url):
            self._open_remote(RemoteFile(self.path))
        else:
            self._mapping = mapping or Mapping(self.path)
            self._head = read_head(self.path, self._mapping.data.data)
        header, self.sections, self.properties, _ = self._head
        self.is_remote = self._fetcher is not None
        self.address = self._mapping.address
        self.size, self.version = header.file_length, header.version
        self.identity, self.features = header.identity, header.required_features
        self.on_read = False  # whether `check_on_read` was called
        self._checker: Checker | None = None
        self._checks = 0  # how many callers want pages checked as they are read
        self._viewed: set[str] = set()
        self._verified = False

    def _open_remote(self, source: RemoteFile) -> None:
        from tgstore.container.fetcher import Fetcher

        opening = source.opening
        if len(opening) < (length := head_length_of(self.path, opening, source.size)):
            opening += source.read((len(opening), length))
        self._head = head = read_head(self.path, memoryview(opening), source.size)
        # A chunk is too much to fetch for every page, unless the caller asks for that.
        has_pages = layout.PAGE_CHECKSUMS in head.sections
        self._fetcher = Fetcher(source, checksums_of(self.path, head) if has_pages else None)
        self._mapping = self._fetcher.mapping

    def damaged(self, what: str) -> CorruptError:
        """The error to raise for a fault that a higher layer finds in this file."""
        return damaged(self.path, what)

    def section(self, name: str) -> Section:
        if name not in self.sections:
            raise self.damaged(f"section {name} is missing")
        return self.sections[name]

    def view(self, name: str) -> np.ndarray:
        """The section as a read-only uint8 array. All of it is fetched or checked, if need be."""
        self._viewed.add(self.section(name).name)
        return self.unread(name)[:]

    def unread(self, name: str) -> Unread:
        """The same at no cost, for kernels and for reading parts of it."""
        _, offset, size = self.section(name)
        return Unread(self._mapping.data[offset : offset + size], self)

    @property
    def _is_checked(self) -> bool:
        """Whether a damaged page can no longer be read unnoticed."""
        is_fetched_so = self._fetcher is not None and self._fetcher.checksums is not None
        return self._verified or is_fetched_so or self._checks > 0

    def check_on_read(self) -> None:
        """From now on, check each page when it is first read."""
        self.on_read = True
        self._start_checks()

    def _start_checks(self) -> None:
        if self._fetcher is None:
            self._count_checks(1)
        elif not self._is_checked and self._fetcher.is_ready.all():
            self.verify_checksums()
        elif not self._is_checked:
            self._fetcher.start_checking(checksums_of(self.path, self._head))
        for name in self._viewed.copy():
            self.view(name)

    @contextmanager
    def checking_on_read(self, is_all_wanted: bool) -> Iterator[None]:
        """Whatever writes a file from part of this one reads it in here, or damage would pass for
        data. A local file is as quick as before once it is over.

        `is_all_wanted` if all will be read, or if something that was read earlier counts.
        """
        if self._fetcher is not None:
            self._start_checks()
            yield
            return
        if is_all_wanted and not self._is_checked:
            self.verify_checksums()
        elif self.size <= SOON_CHECKED and not self._is_checked:
            with suppress(CorruptError):  # which may lie where nothing will be read
                self.verify_checksums()
        try:
            self._start_checks()
            yield
        finally:
            self._count_checks(-1)

    def _count_checks(self, change: int) -> None:
        with states.lock:
            self._checks += change
            is_wanted = self._checks > 0 and not self._verified
            if is_wanted and self._checker is None:
                self._checker = Checker(self._mapping.data, checksums_of(self.path, self._head))
            elif not is_wanted and self._checker is not None:
                self._checker.release()
                self._checker = None

    def verify_checksums(self, threads: int | None = None) -> None:
        """Check every byte after the head, which was checked on opening."""
        if self._fetcher is not None:
            self._fetcher.load_all()
        with self.scanning():
            verify_chunks(self.path, self._head, self._mapping.data, threads)
        self._verified = True
        self._count_checks(0)

    def verify_page_checksums(self) -> None:
        """That the writer got them right; damage to them shows in `verify_checksums`."""
        states.need(self._mapping.data)
        with self.scanning():
            verify_pages(self.path, self._head, self._mapping.data)

    def verify_before_copying(self) -> None:
        """Whatever writes a file from all of this one calls this first."""
        if not self._verified:
            self.verify_checksums()

    def scanning(self) -> AbstractContextManager[None]:
        """Read ahead inside this context; outside it, a fault reads one page."""
        return self._mapping.scanning()

    def preload(self, advance: Callable[[int], object] = int) -> None:
        """Fetch the whole file, or read it into the page cache; tell `advance` of each step."""
        if self._fetcher is not None:
            return self._fetcher.load_all(advance)
        if self._checker is not None:
            self.verify_checksums()
        self._mapping.preload(advance)

    def resident(self, name: str) -> int | None:
        """How many bytes of the section are in RAM, or if it is remote, have been fetched.

        None where the system does not tell.
        """
        _, offset, size = self.section(name)
        return (self._fetcher or self._mapping).resident(offset, size)


def absolute(path: str) -> str:
    """For what must be local, as whatever is written is."""
    if isinstance(located := locate(path), Url):
        raise OptionError(f"{located} is a URL, which tgstore only reads; give a local path")
    return located


def identity_of(path: str) -> str:
    """That of a local file, for much less than opening it."""
    return checked_header(path, Mapping(path).data.data).identity
