"""Writing a file one section after another, and deciding what it may replace."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np
from zlib_ng.zlib_ng import crc32

from tgstore.aliases import Path
from tgstore.container import layout
from tgstore.container.atomic import AtomicFile
from tgstore.container.checksums import salted
from tgstore.container.layout import Section
from tgstore.errors import InputError
from tgstore.remote.url import is_url
from tgstore.resources import HUGE_PAGE

_SALT_BYTES = len(f',"{layout.PAGE_SALT}":{2**32}')


def check_replaceable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless `path` is free, empty or a store, and is none of `inputs`."""
    name = os.fsdecode(path)
    if is_url(name):
        raise InputError("the output is a URL; write a local file, and then upload it")
    target = os.path.realpath(name)
    if os.path.isdir(target) or not os.path.basename(name):
        raise InputError(f"the output {name!r} is a folder; give a file name such as graph.tgs")
    if not os.path.isdir(folder := os.path.dirname(target)):
        raise InputError(f"there is no folder {folder} for the output; create it first")
    try:
        status = os.stat(name)
    except FileNotFoundError:
        return
    for source in inputs:
        with suppress(OSError):  # a missing input is for its reader to report
            if os.path.samestat(status, os.stat(source)):
                raise InputError(f"the output {name} is also an input; choose another output")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"the output {name} is a pipe or a device; a store must be a regular file")
    with open(target, "rb") as file:
        opening = file.read(len(layout.MAGIC))
    if opening and not layout.looks_like_store(opening):
        raise InputError(
            f"the output {name} exists and is not a tgstore file; remove it or choose another name"
        )


class ContainerWriter:
    """A context in which to `add` sections and then `commit`; otherwise `path` stays as it was.

    The head comes first in the file but is known last, so room is kept for `most_sections` and
    `most_property_bytes`. A small file is held in RAM until the end and needs no such room.
    The checksums of the pages, which are a section and a property, come on top.
    """

    def __init__(self, path: Path, most_sections: int, most_property_bytes: int) -> None:
        check_replaceable(path)
        self._file = AtomicFile(path)
        self._body = _Body(self._file)
        self._room = min(
            layout.head_length(most_sections + 1, most_property_bytes + _SALT_BYTES),
            layout.LONGEST_HEAD,
        )
        self._names = {layout.PAGE_CHECKSUMS}
        self._held: list[tuple[str, bytes]] = []
        self._total = 0
        self._sections: list[Section] = []
        self._end = self._room
        self._chunks, self._pages = _Checksums(layout.CHUNK), _Checksums(layout.PAGE)

    def __enter__(self) -> Self:
        self._file.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._file.__exit__()

    def add(self, name: str, buffers: Iterable[Any], size: int) -> None:
        """Stream one section from buffers that hold `size` bytes in all."""
        if not layout.is_section_name(name) or name in self._names:
            raise ValueError(f"the section name {name!r} is invalid or repeated")
        self._names.add(name)
        size = int(size)
        self._total += size
        if not self._sections and self._total >= layout.LARGE_SECTION:
            self._write_held()
        if self._total < layout.LARGE_SECTION:
            self._held.append((name, b"".join(map(bytes, _counted(name, buffers, size)))))
        else:
            self._write(name, _counted(name, buffers, size), size)

    def commit(
        self,
        properties: dict[str, Any],
        check: Callable[[str], object] | None = None,
        features: int = 0,
    ) -> int:
        """Put the file in place, durably, unless `check` of its path raises; return its size."""
        # The salt depends on where the sections lie, so their place cannot depend on its digits.
        longest = layout.canonical_json(properties | {layout.PAGE_SALT: 2**32 - 1})
        head_end = layout.head_length(len(self._names), len(longest))
        if head_end > self._room:
            raise ValueError(f"the head needs {head_end} bytes, but {self._room} were reserved")
        if not self._sections:
            self._end = head_end
            self._write_held()
        text = layout.canonical_json(properties | {layout.PAGE_SALT: self._write_page_checksums()})
        trailer = bytes(self._chunks.table) + bytes(layout.TAIL)
        size = self._end + len(trailer)
        self._body.write(memoryview(trailer))
        self._body.finish()
        self._file.write(0, layout.pack_head(self._sections, text, size, trailer, features))
        check_replaceable(self._file.path)  # a long build leaves time for a file to appear there
        self._file.commit(check)
        return size

    def _write_held(self) -> None:
        held, self._held = self._held, []
        for name, data in held:
            self._write(name, [memoryview(data)], len(data))

    def _write_page_checksums(self) -> int:
        """Return their salt."""
        self._pad(size := 4 * -(-self._end // layout.PAGE))
        self._pages.end_piece()
        table, salt = salted(self._pages.table)
        self._write(layout.PAGE_CHECKSUMS, [memoryview(table)], size)
        return salt

    def _write(self, name: str, buffers: Iterable[memoryview], size: int) -> None:
        self._pad(size)
        self._sections.append(Section(name, self._end, size))
        for buffer in buffers:
            self._body.write(buffer)
            self._chunks.update(buffer)
            self._pages.update(buffer)
            self._end += len(buffer)
        self._chunks.end_piece()

    def _pad(self, size: int) -> None:
        """Move on to where a section of `size` bytes may begin."""
        offset = layout.place(self._end, size)
        if self._sections:
            self._pages.update(memoryview(bytes(offset - self._end)))
        else:
            self._pages.begin_at(offset)
        self._body.write(memoryview(bytes(offset - self._body.size)))
        self._end = offset


class _Body:
    """Writes a file from front to back, a huge page at a time.

    Linux can then cache it in such pages, and its first readers take a tenth of the page faults.
    """

    def __init__(self, file: AtomicFile) -> None:
        self._file, self._page = file, np.empty(HUGE_PAGE, np.uint8).data
        self.size = 0

    def write(self, data: memoryview) -> None:
        while len(data):
            filled = self.size % HUGE_PAGE
            part, data = data[: HUGE_PAGE - filled], data[HUGE_PAGE - filled :]
            self._page[filled : filled + len(part)] = part
            self.size += len(part)
            if not self.size % HUGE_PAGE:
                self._file.write(self.size - HUGE_PAGE, self._page)

    def finish(self) -> None:
        filled = self.size % HUGE_PAGE
        self._file.write(self.size - filled, self._page[:filled])


class _Checksums:
    """The CRC-32 of each piece of `size` bytes."""

    def __init__(self, size: int) -> None:
        self.table = bytearray()
        self._size, self._crc, self._filled = size, 0, 0

    def begin_at(self, offset: int) -> None:
        """Leave out so many bytes."""
        self.table, self._filled = bytearray(offset // self._size * 4), offset % self._size

    def update(self, data: memoryview) -> None:
        first = min(-self._filled % self._size, len(data))
        stop = len(data) - (len(data) - first) % self._size
        self._extend_piece(data[:first])
        whole = np.frombuffer(data[first:stop], np.uint8).reshape(-1, self._size)
        self.table += np.fromiter(map(crc32, whole), "<u4").data
        self._extend_piece(data[stop:])

    def _extend_piece(self, data: memoryview) -> None:
        self._crc, self._filled = crc32(data, self._crc), self._filled + len(data)
        if self._filled == self._size:
            self.end_piece()

    def end_piece(self) -> None:
        if self._filled:
            self.table += self._crc.to_bytes(4, "little")
        self._crc = self._filled = 0


def _counted(name: str, buffers: Iterable[Any], size: int) -> Iterator[memoryview]:
    """Yield each buffer as flat bytes, and insist on `size` of them."""
    count = 0
    for buffer in buffers:
        if isinstance(buffer, np.ndarray):
            buffer = np.ascontiguousarray(buffer).reshape(-1).view(np.uint8)
        data = memoryview(buffer)
        count += data.nbytes
        if data.nbytes:
            yield data.cast("B")
    if count != size:
        raise ValueError(f"section {name} was announced with {size} bytes but has {count}")
