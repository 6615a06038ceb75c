"""Ways to damage a store, with its checksums left as they were or made to match."""

import json
import random
import zlib
from typing import Any

import zstandard

from tgstore.container import layout
from tgstore.container.head import read_head
from tgstore.psi.codecs import CODECS

Sections = dict[str, bytes]

_WORDS = [0, 1, 63, 64, 65, 255, 2**31, 2**32, 2**40, 2**48 - 1, 2**62, 2**63 - 1, 2**63, 2**64 - 1]
_JUNK: list[Any] = [None, True, False, -1, 1.5, -(2**63), "", "\0", [], {}, [[]], [{}], *_WORDS]
_CHOICES = {
    "codec": list(CODECS),
    "sample": [1, 2, 3, 5, 64, 65536],
    "ending": ["stored", "same-end", "same-length"],
    "tag_end_bits": range(9),
    "time_width": [0, 1, 7, 8, 9, 16, 56, 57, 58, 63, 64, 65],
    "time": [{"kind": "int"}, {"kind": "float"}]
    + [
        {"kind": "datetime", "unit": unit} | zone
        for unit in ("Y", "999999999Y", "7M", "W", "D", "h", "10s", "ns", "as", "999999999as")
        for zone in ({}, {"zone": "Asia/Tokyo"}, {"zone": "+99:99"}, {"zone": "../x"})
    ],
    "type": ["int8", "uint32", "int64", "float16", "float32", "bool", "text", "datetime64[s]"],
    "encoding": ["zstd", "packed", "direct"],
    "width": [0, 1, 7, 8, 9, 57, 58, 64, 65],
    "name": ["row", "source", "", "i8"],
}
_STRAYS = ["reach", "falls", "tags", "end_tags", "source.psi", "start.D1", "end.B", "target.codes"]
_STRAYS += ["source.off0", "end.off0", "out.entries", "in.offsets", "in.positions"]


def take_apart(file: bytes) -> tuple[Sections, dict[str, Any]]:
    """Without the page checksums, which hold only for these very bytes."""
    head = read_head("the store", memoryview(file))
    head.sections.pop(layout.PAGE_CHECKSUMS, None)
    head.properties.pop(layout.PAGE_SALT, None)
    return {n: file[at : at + size] for n, at, size in head.sections.values()}, head.properties


def put_together(sections: Sections, properties: dict[str, Any]) -> bytes:
    """A container with sound checksums, whatever it holds."""
    text = layout.canonical_json(properties)
    head_length = layout.head_length(len(sections), len(text))
    file, table, trailer = bytearray(head_length), [], bytearray()
    for name, data in sections.items():
        table.append(layout.Section(name, layout.place(len(file), len(data)), len(data)))
        file += bytes(table[-1].offset - len(file)) + data
        for start in range(0, len(data), layout.CHUNK):
            trailer += zlib.crc32(data[start : start + layout.CHUNK]).to_bytes(4, "little")
    trailer += bytes(layout.TAIL)
    features = layout.VERTEX_TABLE * ("vertex.rows" in sections)
    file[:head_length] = layout.pack_head(
        table, text, len(file) + len(trailer), bytes(trailer), features
    )
    return bytes(file + trailer)


def accident(file: bytes, rng: random.Random) -> bytes:
    """No checksum is made to match."""
    return _scribble(file, rng) if rng.random() < 0.9 else _resize(file, rng)


def damage(file: bytes, rng: random.Random) -> bytes:
    way = rng.random()
    if way < 0.06:
        return accident(file, rng)
    if way < 0.14:
        return _damage_head(file, rng)
    sections, properties = take_apart(file)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8, 20]) if way >= 0.28 else 0):
        name = _any_section(sections, rng)
        sections[name] = _scribble(sections[name], rng)
    if way < 0.32:
        for _ in range(rng.choice([1, 1, 2])):
            _damage_property(properties, rng)
    elif way < 0.40:
        _damage_whole_section(sections, rng)
    elif way < 0.60 and "attribute.0.index" in sections:
        _damage_frame(sections, rng)
    return put_together(sections, properties)


def _any_section(sections: Sections, rng: random.Random) -> str:
    """Timelines and vertex tables have few sections and many readers, so they get half of it."""
    timelines = [name for name in sections if name.startswith(("out.", "in.", "vertex."))]
    return rng.choice(timelines if timelines and rng.random() < 0.5 else list(sections))


def _scribble(original: bytes, rng: random.Random) -> bytes:
    if not original:
        return original
    data, at, way = bytearray(original), rng.randrange(len(original)), rng.randrange(7)
    if way < 2:
        data[at] ^= 1 << rng.randrange(8)
    elif way == 2:
        data[at] = (data[at] + rng.choice([-1, 1])) % 256
    elif way == 3:
        at -= at % 8
        data[at : at + 8] = rng.choice(_WORDS).to_bytes(8, "little")
    else:
        at, size = rng.choice([(at, 1), (at, 3), (at, 16), (at, 100), (0, len(data))])
        filler = bytes([rng.choice([0, 1, 0x7F, 0x80, 0xFF])]) * size
        data[at : at + size] = rng.randbytes(size) if way == 4 else filler
    return bytes(data[: len(original)])


def _resize(data: bytes, rng: random.Random) -> bytes:
    if rng.random() < 0.5:
        return data + rng.randbytes(rng.choice([1, 2, 8, 16, len(data) + 1]))
    return data[: rng.choice([0, len(data) // 2, -1, -8, rng.randrange(len(data) + 1)])]


def _damage_head(file: bytes, rng: random.Random) -> bytes:
    header = layout.Header(*layout.HEADER.unpack_from(file))
    table_end = layout.head_length(header.section_count, 0)
    stop = rng.choice([layout.HEADER.size, table_end, table_end, header.head_length])
    data = bytearray(_scribble(file[:stop], rng) + file[stop:])
    head = data[: layout.Header(*layout.HEADER.unpack_from(data)).head_length]
    data[layout.HEAD_CHECKSUM] = layout.head_checksum(head).to_bytes(4, "little")
    return bytes(data)


def _places(value: Any) -> list[tuple[Any, Any]]:
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    return [place for key in keys for place in [(value, key), *_places(value[key])]]


def _damage_property(properties: dict[str, Any], rng: random.Random) -> None:
    # Half of the time at the top, where the keys that steer queries are.
    top = [(properties, key) for key in properties] + 3 * _places(properties.get("timelines"))
    holder, key = rng.choice(top if rng.random() < 0.5 else _places(properties))
    old, way = holder[key], rng.random()
    if way < 0.05:
        del holder[key]
        return
    if way < 0.25:
        choices: Any = _JUNK
    elif key in _CHOICES:
        choices = _CHOICES[key]
    elif type(old) is int:
        choices = [old - 1, old + 1, old // 2, old * 2, 0, -old, 2**63 - 2, 2**63 - 1, -(2**63)]
    else:
        choices = [not old] if type(old) is bool else _JUNK
    holder[key] = json.loads(json.dumps(rng.choice(choices)))


def _damage_whole_section(sections: Sections, rng: random.Random) -> None:
    name, way = _any_section(sections, rng), rng.randrange(4)
    part = name.rpartition(".")[2]
    if way == 0:
        del sections[name]
    elif way == 1:
        sections[name] = _resize(sections[name], rng)
    elif way == 2:
        sections[name] = sections[rng.choice([other for other in sections if other.endswith(part)])]
    else:
        sections[rng.choice(_STRAYS)] = sections[name]


def _damage_frame(sections: Sections, rng: random.Random) -> None:
    """Damage what an attribute's only block holds, and compress it again."""
    index = rng.choice([name for name in sections if name.endswith(".index")])
    name = index.removesuffix(".index")
    try:
        content = zstandard.ZstdDecompressor().stream_reader(sections[name]).read(1 << 16)
    except zstandard.ZstdError:
        return
    sections[name] = zstandard.compress(rng.choice([_scribble, _scribble, _resize])(content, rng))
    sections[index] = sections[index][:-8] + len(sections[name]).to_bytes(8, "little")
