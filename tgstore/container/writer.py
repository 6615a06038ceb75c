"""Writing a file one section after another, and deciding what it may replace."""

import os
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np

from tgstore.aliases import Path
from tgstore.container import layout
from tgstore.container.atomic import AtomicFile
from tgstore.container.layout import Section
from tgstore.errors import InputError


def check_replaceable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless `path` is free, empty or a store, and is none of `inputs`."""
    name = os.fsdecode(path)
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
    """

    def __init__(self, path: Path, most_sections: int, most_property_bytes: int) -> None:
        check_replaceable(path)
        self._file = AtomicFile(path)
        self._room = min(
            layout.head_length(most_sections, most_property_bytes), layout.LONGEST_HEAD
        )
        self._names: set[str] = set()
        self._held: list[tuple[str, bytes]] = []
        self._total = 0
        self._sections: list[Section] = []
        self._end = self._room
        self._checksums = _Checksums()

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
        text = layout.canonical_json(properties)
        head_end = layout.head_length(len(self._names), len(text))
        if head_end > self._room:
            raise ValueError(f"the head needs {head_end} bytes, but {self._room} were reserved")
        if not self._sections:
            self._end = head_end
            self._write_held()
        trailer = bytes(self._checksums.table) + bytes(layout.TAIL)
        size = self._end + len(trailer)
        self._file.write(self._end, trailer)
        self._file.write(0, layout.pack_head(self._sections, text, size, trailer, features))
        check_replaceable(self._file.path)  # a long build leaves time for a file to appear there
        self._file.commit(check)
        return size

    def _write_held(self) -> None:
        held, self._held = self._held, []
        for name, data in held:
            self._write(name, [memoryview(data)], len(data))

    def _write(self, name: str, buffers: Iterable[memoryview], size: int) -> None:
        offset = layout.place(self._end, size)
        self._sections.append(Section(name, offset, size))
        self._end = offset
        for buffer in buffers:
            self._file.write(self._end, buffer)
            self._checksums.update(buffer)
            self._end += len(buffer)
        self._checksums.end_chunk()


class _Checksums:
    """The CRC-32 of each chunk of each section."""

    def __init__(self) -> None:
        self.table = bytearray()
        self._crc = self._filled = 0

    def update(self, data: memoryview) -> None:
        while len(data):
            part, data = data[: layout.CHUNK - self._filled], data[layout.CHUNK - self._filled :]
            self._crc = zlib.crc32(part, self._crc)
            self._filled += len(part)
            if self._filled == layout.CHUNK:
                self.end_chunk()

    def end_chunk(self) -> None:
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
