"""Where things lie in the file: head, sections, trailer. See format_spec/container.md."""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

MAGIC = b"\x89TGS\r\n\x1a\n"
VERSION = 1
VERTEX_TABLE = 1  # a required feature
KNOWN_FEATURES = VERTEX_TABLE

HEADER = struct.Struct("<8sIIQQQIIIIQ")
ENTRY = struct.Struct("<24sQQ")
HEAD_CHECKSUM = slice(12, 16)
LONGEST_NAME = 24
LONGEST_HEAD = 16 << 20
DEEPEST_NESTING = 32

ALIGNMENT = 64
PAGE = 4096
LARGE_SECTION = 64 << 10
CHUNK = 1 << 20
# Kernels load whole words and decode a little ahead, so the last section needs room behind it.
TAIL = 128

PAGE_CHECKSUMS = "page_checksums"  # a section
PAGE_SALT = "page_salt"  # a property


class Header(NamedTuple):
    magic: bytes
    version: int
    head_checksum: int
    required_features: int
    optional_features: int
    file_length: int
    head_length: int
    section_count: int
    properties_length: int
    trailer_checksum: int
    reserved: int

    @property
    def identity(self) -> str:
        return f"{self.file_length:x}-{self.head_checksum:08x}{self.trailer_checksum:08x}"


class Section(NamedTuple):
    name: str
    offset: int
    size: int


def looks_like_store(opening: bytes) -> bool:
    """Whether a file that opens with these bytes is a store, be it cut short within the magic."""
    return len(opening) >= 4 and MAGIC.startswith(opening[: len(MAGIC)])


def is_section_name(name: str) -> bool:
    return 0 < len(name) <= LONGEST_NAME and all("!" <= letter <= "~" for letter in name)


def head_length(sections: int, property_bytes: int) -> int:
    return HEADER.size + sections * ENTRY.size + property_bytes


def place(after: int, size: int) -> int:
    """The first offset from `after` on that suits a section of `size` bytes."""
    return after + -after % (PAGE if size >= LARGE_SECTION else ALIGNMENT)


def chunk_starts(section: Section) -> range:
    """Where each of the section's checksummed chunks begins."""
    return range(section.offset, section.offset + section.size, CHUNK)


def head_checksum(head: bytes | bytearray) -> int:
    return zlib.crc32(head[HEAD_CHECKSUM.stop :], zlib.crc32(head[: HEAD_CHECKSUM.start]))


def canonical_json(properties: dict[str, Any]) -> bytes:
    return json.dumps(
        properties, sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False
    ).encode()


def pack_head(
    sections: Sequence[Section],
    properties: bytes,
    file_length: int,
    trailer: bytes,
    features: int = 0,
) -> bytearray:
    header = Header(
        magic=MAGIC,
        version=VERSION,
        head_checksum=0,
        required_features=features,
        optional_features=0,
        file_length=file_length,
        head_length=head_length(len(sections), len(properties)),
        section_count=len(sections),
        properties_length=len(properties),
        trailer_checksum=zlib.crc32(trailer),
        reserved=0,
    )
    head = bytearray(HEADER.pack(*header))
    for name, offset, size in sections:
        head += ENTRY.pack(name.encode(), offset, size)
    head += properties
    head[HEAD_CHECKSUM] = head_checksum(head).to_bytes(4, "little")
    return head
