"""An open file: its properties, and its sections as views of the mapping."""

import os
import zlib
from contextlib import AbstractContextManager

import numpy as np

from tgstore.container import layout
from tgstore.container.head import damaged, read_head
from tgstore.container.layout import Section
from tgstore.container.mapping import Mapping
from tgstore.errors import CorruptError

__all__ = ["Container", "Section"]


class Container:
    """Maps a file and reads its head alone.

    There is no `close`: the mapping lasts as long as this object or any view, so no thread can be
    left reading unmapped memory. At least 128 mapped bytes follow every section.
    """

    def __init__(self, path: str | os.PathLike[str], mapping: Mapping | None = None) -> None:
        self.path = absolute(os.fsdecode(path))
        self._mapping = mapping or Mapping(self.path)
        self._header, self.sections, self.properties, self._trailer_offset = read_head(
            self.path, self._mapping.data.data
        )
        self._verified = False
        self.address = self._mapping.address
        self.size = self._header.file_length
        self.version = self._header.version
        self.features = self._header.required_features
        self.identity = self._header.identity

    def damaged(self, what: str) -> CorruptError:
        """The error to raise for a fault that a higher layer finds in this file."""
        return damaged(self.path, what)

    def section(self, name: str) -> Section:
        if name not in self.sections:
            raise self.damaged(f"section {name} is missing")
        return self.sections[name]

    def view(self, name: str) -> np.ndarray:
        """The section as a read-only uint8 array."""
        _, offset, size = self.section(name)
        return self._mapping.data[offset : offset + size]

    def verify_checksums(self) -> None:
        """Check every byte after the head, which was checked on opening."""
        data = self._mapping.data
        with self.scanning():
            trailer = data[self._trailer_offset :]
            if zlib.crc32(trailer.data) != self._header.trailer_checksum:
                raise self.damaged("the checksum of its trailer does not match")
            checksums = iter(trailer[: -layout.TAIL].view("<u4"))
            end = self._header.head_length
            for section in self.sections.values():
                if data[end : section.offset].any():
                    raise self.damaged(f"the padding before section {section.name} is not zero")
                end = section.offset + section.size
                for start in layout.chunk_starts(section):
                    stop = min(start + layout.CHUNK, end)
                    if zlib.crc32(data[start:stop].data) != next(checksums):
                        raise self.damaged(
                            f"section {section.name} fails its checksum "
                            f"in bytes {start:,} to {stop:,}"
                        )
        self._verified = True

    def verify_before_copying(self) -> None:
        """Whatever writes a file from this one calls this first, or damage would pass for data.

        Nothing records which bytes a kernel reads, so all are checked, once for each opening.
        """
        if not self._verified:
            self.verify_checksums()

    def scanning(self) -> AbstractContextManager[None]:
        """Read ahead inside this context; outside it, a fault reads one page."""
        return self._mapping.scanning()

    def preload(self) -> None:
        """Read the whole file into the page cache."""
        self._mapping.preload()

    def resident(self, name: str) -> int | None:
        """How many bytes of the section are in RAM; None where the system does not tell."""
        _, offset, size = self.section(name)
        return self._mapping.resident(offset, size)


def absolute(path: str) -> str:
    # `abspath` drops "link/.." as text, which names another file than the system would open.
    return os.path.realpath(path) if os.pardir in path.split(os.sep) else os.path.abspath(path)
