"""values.md"""

import math
import struct
from typing import Any

from tools.reference_reader.arrays import ceil_div, index_width, packed, varint
from tools.reference_reader.rules import require

FOREVER = 2**63 - 1
CELLS = {"int8": "b", "int16": "h", "int32": "i", "int64": "q", "bool": "?", "text": "I"}
CELLS |= {"uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q"}
CELLS |= {"float16": "e", "float32": "f", "float64": "d"}


def float_of(key: int) -> float:
    return math.copysign(struct.unpack("<d", struct.pack("<q", abs(key)))[0], key)


def cell_of(type_name: str) -> str:
    return "q" if type_name.startswith("datetime64[") else CELLS[type_name]


def read_labels(
    sections: dict[str, bytes], count: int, names: tuple[str, str] = ("labels", "labels.offsets")
) -> list[str]:
    data, at, labels, offsets = sections[names[0]], 0, [b""], []
    for key in range(count):
        if key % 16 == 0:
            require(data[at] < 16, "a bucket's first label")
            offsets.append(at)
        lengths, at = list(divmod(data[at], 16)), at + 1
        for which in (0, 1):
            if lengths[which] == 15:
                more, at = varint(data, at)
                lengths[which] += more
        shared, rest = lengths
        labels.append(labels[-1][:shared] + data[at : at + rest])
        at += rest
    stored = packed(sections[names[1]], len(offsets) + 1, len(data).bit_length())
    require(stored == [*offsets, at] and at == len(data), "labels.offsets")
    require(labels[1:] == sorted(set(labels[1:])), "the order of labels")
    return [label.decode() for label in labels[1:]]


def read_attribute(sections: dict[str, bytes], number: int, column: dict[str, Any], n: int) -> list:
    data = sections[f"attribute.{number}"]
    if column["encoding"] == "packed":
        return packed(data, n, column["width"])
    if column["encoding"] == "direct":
        return read_direct(sections, f"attribute.{number}", column, n)
    import zstandard

    require(column["encoding"] == "zstd", "encodings")
    index = [word for (word,) in struct.iter_unpack("<q", sections[f"attribute.{number}.index"])]
    firsts, offsets = index[: len(index) // 2], index[len(index) // 2 :]
    values: list = []
    for block in range(len(firsts) - 1):
        content = zstandard.decompress(data[offsets[block] : offsets[block + 1]])
        values += read_block(content, firsts[block + 1] - firsts[block], column["type"])
    require(len(values) == n and values.count(None) == column["nulls"], "an attribute's counts")
    return values


def read_block(content: bytes, rows: int, type_name: str) -> list:
    flags, size = content[0], struct.calcsize("<" + cell_of(type_name))
    at = 1 + (ceil_div(rows, 8) if flags & 1 else 0)
    valid = packed(content[1:at], rows, 1) if flags & 1 else [1] * rows
    cells, at = content[at : at + rows * size], at + rows * size
    if flags & 2:
        cells = b"".join(cells[row::rows] for row in range(rows))
    values = list(struct.unpack(f"<{rows}{cell_of(type_name)}", cells))
    if type_name == "text":
        for row, length in enumerate(values):
            values[row], at = content[at : at + length].decode(), at + length
    require(flags < 4 and rows <= 4096 and at == len(content), "an attribute's block")
    return [value if is_valid else None for value, is_valid in zip(values, valid, strict=True)]


def read_direct(sections: dict[str, bytes], name: str, column: dict[str, Any], n: int) -> list:
    require(column["encoding"] == "direct" and column["width"] not in range(58, 64), "encodings")
    codes = packed(sections[name], n, column["width"])
    valid = packed(sections[f"{name}.valid"], n, 1) if column["nulls"] else [1] * n
    require(n - sum(valid) == column["nulls"], "an attribute's counts")
    rows = [row for row in range(n) if valid[row]]
    if column["type"] == "text":
        texts = read_labels(sections, column["texts"], (f"{name}.texts", f"{name}.offsets"))
        if f"{name}.order" in sections:
            order = packed(sections[f"{name}.order"], len(rows), index_width(n))
            require(order == sorted(rows, key=codes.__getitem__), "an attribute's order")
        values = {row: texts[codes[row]] for row in rows}
    else:
        numbers = {row: (column["base"] + column["step"] * codes[row]) % 2**64 for row in rows}
        form = "<" + cell_of(column["type"])
        values = {
            r: struct.unpack_from(form, x.to_bytes(8, "little"))[0] for r, x in numbers.items()
        }
    return [values.get(row) for row in range(n)]
