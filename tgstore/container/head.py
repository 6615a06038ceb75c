"""Reading the head of a file, trusting none of it."""

import json
from typing import Any, NamedTuple

import numpy as np

from tgstore.container import layout
from tgstore.container.layout import Header, Section
from tgstore.errors import CorruptError, NotAStoreError, VersionError


class Head(NamedTuple):
    header: Header
    sections: dict[str, Section]
    properties: dict[str, Any]
    trailer_offset: int


def damaged(path: str, what: str) -> CorruptError:
    return CorruptError(f"{path} is damaged: {what}; restore it from a copy or build it again")


def checked_header(path: str, file: memoryview, size: int | None = None) -> Header:
    """Once the whole head has passed its checksum, and asks for no feature that is unknown."""
    header = _read_header(path, file, len(file) if size is None else size)
    if layout.head_checksum(bytes(file[: header.head_length])) != header.head_checksum:
        raise damaged(path, "the checksum of its head does not match")
    if unknown := header.required_features & ~layout.KNOWN_FEATURES:
        raise VersionError(
            f"{path} needs features that this tgstore lacks ({unknown:#x}); upgrade tgstore"
        )
    return header


def head_length_of(path: str, opening: bytes, size: int) -> int:
    return _read_header(path, memoryview(opening), size).head_length


def read_head(path: str, file: memoryview, size: int | None = None) -> Head:
    """Given the file's `size`, `file` need be no more than its head."""
    header = checked_header(path, file, size)
    head = bytes(file[: header.head_length])
    table_end = layout.head_length(header.section_count, 0)
    sections, trailer_offset = _read_table(path, header, head[layout.HEADER.size : table_end])
    return Head(header, sections, read_json(path, head[table_end:]), trailer_offset)


def _read_header(path: str, file: memoryview, size: int) -> Header:
    opening = bytes(file[: layout.HEADER.size])
    if not layout.looks_like_store(opening):
        raise NotAStoreError(f"{path} is not a tgstore file; `tgstore build` makes one from data")
    if len(opening) < layout.HEADER.size:
        raise damaged(path, "it is truncated within its header")
    header = Header(*layout.HEADER.unpack(opening))
    # A later version may lay out all the rest differently, so this comes before the checksum.
    if header.version > layout.VERSION:
        raise VersionError(
            f"{path} has format version {header.version}, and this tgstore reads up to "
            f"{layout.VERSION}; upgrade tgstore"
        )
    if header.file_length != size:
        state = "truncated" if size < header.file_length else "too long"
        raise damaged(
            path, f"it is {state}, with {size:,} bytes in place of {header.file_length:,}"
        )
    if (
        header.version == 0
        or header.reserved
        or header.head_length != layout.head_length(header.section_count, header.properties_length)
        or header.head_length > min(size, layout.LONGEST_HEAD)
    ):
        raise damaged(path, "its header is inconsistent")
    return header


def _read_table(path: str, header: Header, table: bytes) -> tuple[dict[str, Section], int]:
    sections: dict[str, Section] = {}
    after, checksums = header.head_length, 0
    for padded_name, offset, size in layout.ENTRY.iter_unpack(table):
        name = padded_name.rstrip(b"\0").decode("latin-1")
        if not layout.is_section_name(name) or name in sections:
            raise damaged(path, f"the section name {name!a} is invalid or repeated")
        if offset < after or offset % layout.ALIGNMENT or offset + size > header.file_length:
            raise damaged(path, f"section {name} is out of place")
        sections[name] = Section(name, offset, size)
        checksums += len(layout.chunk_starts(sections[name]))
        after = offset + size
    if after + 4 * checksums + layout.TAIL != header.file_length:
        raise damaged(path, "its sections do not add up to its length")
    return sections, after


def read_json(path: str, text: bytes) -> dict[str, Any]:
    # The parser recurses on the C stack, so depth is refused before it runs.
    if _nesting(text) > layout.DEEPEST_NESTING:
        raise damaged(path, "its properties nest too deeply")
    try:
        properties = json.loads(text.decode())
        layout.canonical_json(properties)  # refuses NaN, infinities and lone surrogates
    except ValueError:
        raise damaged(path, "its properties are not valid JSON") from None
    if not isinstance(properties, dict):
        raise damaged(path, "its properties are not a JSON object")
    return properties


def _nesting(text: bytes) -> int:
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(b"".join(unescaped.split(b'"')[::2]), np.uint8)
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    return int(np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32).max(initial=0))
