"""container.md"""

import json
import struct
import zlib
from typing import Any

from tools.reference_reader.rules import require

CHUNK, PAGE = 1_048_576, 4096


def read_container(file: bytes) -> tuple[dict[str, bytes], dict[str, Any], int]:
    """The sections, the properties and the required features."""
    require(file[:8] == b"\x89TGS\r\n\x1a\n" and len(file) >= 64, "the magic")
    version, head_crc, required, _, length = struct.unpack_from("<IIQQQ", file, 8)
    head, count, text, trailer_crc, reserved = struct.unpack_from("<IIIIQ", file, 40)
    require(version == 1 and required < 2, "versions and features")
    require(length == len(file) and head == 64 + 40 * count + text and not reserved, "the header")
    require(zlib.crc32(file[:12] + file[16:head]) == head_crc, "the head checksum")
    sections, end, checksums = {}, head, b""
    for name, offset, size in struct.iter_unpack("<24sQQ", file[64 : head - text]):
        require(offset >= end and offset % 64 == 0 and not any(file[end:offset]), "padding")
        end = offset + size
        data = sections[name.rstrip(b"\0").decode("ascii")] = file[offset:end]
        for at in range(0, size, CHUNK):
            checksums += struct.pack("<I", zlib.crc32(data[at : at + CHUNK]))
    trailer = checksums + bytes(128)
    require(file[end:] == trailer and zlib.crc32(trailer) == trailer_crc, "the trailer")
    properties = json.loads(file[head - text : head].decode())
    if (table := sections.get("page_checksums")) is not None:
        require(list(sections)[-1] == "page_checksums", "the place of the page checksums")
        (first,) = struct.unpack_from("<Q", file, 64 + 24)
        covered, salt = file[: end - len(table)], properties["page_salt"]
        pages = [covered[max(at, first) : at + PAGE] for at in range(0, len(covered), PAGE)]
        entries = [struct.pack("<I", zlib.crc32(page) ^ salt) for page in pages]
        require(table == b"".join(entries), "the page checksums")
    return sections, properties, required
