"""A slow, plain reader of `.tgs` files: `python tools/reference_reader.py FILE` prints JSON.

It follows format_spec/ and uses nothing of tgstore, so it shows that the pages suffice. It holds
every redundant part of a sound file to its rule, but is not meant for hostile files.
"""

import itertools
import json
import math
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any

FOREVER = 2**63 - 1
CHUNK = 1_048_576
CELLS = {"int8": "b", "int16": "h", "int32": "i", "int64": "q", "bool": "?", "text": "I"}
CELLS |= {"uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q"}
CELLS |= {"float16": "e", "float32": "f", "float64": "d"}

Part = Callable[[str], bytes]


def require(holds: object, rule: str) -> None:
    if not holds:
        raise ValueError(f"the file breaks the rule on {rule}")


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


# container.md


def read_container(file: bytes) -> tuple[dict[str, bytes], dict[str, Any]]:
    require(file[:8] == b"\x89TGS\r\n\x1a\n" and len(file) >= 64, "the magic")
    version, head_crc, required, _, length = struct.unpack_from("<IIQQQ", file, 8)
    head, count, text, trailer_crc, reserved = struct.unpack_from("<IIIIQ", file, 40)
    require(version == 1 and not required, "versions and features")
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
    return sections, json.loads(file[head - text : head].decode())


# arrays.md


def bits(data: bytes, first: int, count: int) -> int:
    covering = data[first // 8 : ceil_div(first + count, 8)]
    return (int.from_bytes(covering, "little") >> first % 8) % 2**count


def packed(data: bytes, count: int, width: int, unit: int = 1) -> list[int]:
    """`data` is padded to a multiple of `unit` bytes."""
    require(len(data) == ceil_div(count * width, 8 * unit) * unit, "a packed array's size")
    require(not bits(data, count * width, 64), "spare bits")
    return [bits(data, index * width, width) for index in range(count)]


def elias_fano(data: bytes, count: int) -> list[int]:
    values: list[int] = []
    at = heads = 16 * ceil_div(count, 64)
    for first, shape in struct.iter_unpack("<qQ", data[:heads]):
        place, width, slope = shape % 2**40, (shape >> 40) % 128, shape >> 48
        require(at == heads + 8 * place and width <= 58, "a block's head")
        size = min(64, count - len(values))
        residuals = [0] * size
        if (shape >> 47) % 2:
            ones = [bit for bit, one in enumerate(packed(data[at : at + 16], 128, 1)) if one]
            stop = at + 16 + 8 * ceil_div(size * width, 64)
            lows, at = packed(data[at + 16 : stop], size, width, 8), stop
            require(len(ones) == size, "a block's high parts")
            residuals = [(ones[j] - j) * 2**width + lows[j] for j in range(size)]
        require(residuals[0] == 0, "the first residual")
        values += [(first + slope * j + r + 2**63) % 2**64 - 2**63 for j, r in enumerate(residuals)]
    require(at == len(data) and values == sorted(values), "an Elias-Fano array")
    return values


def bitmap(data: bytes, count: int) -> list[int]:
    blocks, groups = count // 128 + 1, count // 65536 + 1
    marks = packed(data[: 16 * blocks], 128 * blocks, 1)
    rank = [0, *itertools.accumulate(marks)]
    directory = [rank[65536 * k] for k in range(groups)]
    directory += [rank[128 * k] - rank[65536 * (k // 512)] for k in range(blocks)]
    require(data[16 * blocks :] == struct.pack(f"<{groups}Q{blocks}H", *directory), "ranks")
    require(not any(marks[count:]), "spare bits")
    return marks[:count]


def varint(data: bytes, at: int) -> tuple[int, int]:
    """The value at `at`, and the offset after it."""
    length = next(k for k in range(1, 9) if data[at + k - 1] < 128)
    require(length == 1 or data[at + length - 1], "a varint's length")
    return sum(data[at + k] % 128 << 7 * k for k in range(length)), at + length


# codecs.md


def vbyte_psi(part: Part, term: dict[str, Any], heads: list[int], width: int) -> list[int]:
    gaps, marks = part("gaps"), bitmap(part("D1"), len(heads))
    s0 = packed(part("s0"), term["symbols"], width)
    psi: list[int] = []
    found: dict[str, list[int]] = {name: [] for name in ("ptr0", "off0", "s1", "ptr1", "off1")}
    at = sampled = 0
    while len(psi) < len(heads):
        if heads[len(psi)]:
            sampled = len(psi)
            psi.append(s0[len(found["off0"])])
            found["ptr0"].append(at)
            found["off0"].append(sampled)
            continue
        gap, at = varint(gaps, at)
        run, at = (1, at) if gap else varint(gaps, at)
        require(1 <= run <= len(heads) - len(psi), "runs")
        psi += [psi[-1] + (gap or step) for step in range(1, run + 1)]
        if marks[len(psi) - 1]:
            sampled = len(psi) - 1
            for name, value in (("s1", psi[-1]), ("ptr1", at), ("off1", sampled)):
                found[name].append(value)
        require(len(psi) - 1 - sampled < term["sample"], "inner samples")
    require(at == len(gaps) and len(found["off0"]) == sum(heads), "the end of the stream")
    require(len(found["off1"]) == sum(marks) == term["samples"], "inner samples")
    require(packed(part("s1"), term["samples"], width) == found["s1"], "s1")
    for name in ("ptr0", "ptr1", *(("off0", "off1") if term["codec"] == "vbyte-rle" else ())):
        require(elias_fano(part(name), len(found[name])) == found[name], name)
    return psi


def huffman_psi(part: Part, term: dict[str, Any], heads: list[int], width: int) -> list[int]:
    gaps, table = part("gaps"), [entry for (entry,) in struct.iter_unpack("<H", part("codes"))]
    longest, blocks = len(table).bit_length() - 1, term["samples"]
    require(len(table) == 2**longest <= 4096, "the decoding table")
    require(blocks == ceil_div(len(heads), term["sample"]), "samples")
    firsts, pointers = packed(part("s1"), blocks, width), elias_fano(part("ptr1"), blocks)
    psi: list[int] = []
    at = 0
    for first, pointer in zip(firsts, pointers, strict=True):
        require(pointer == at, "ptr1")
        stop = min(len(psi) + term["sample"], len(heads))
        psi.append(first)
        while len(psi) < stop:
            token, length = divmod(table[bits(gaps, at, longest)], 16)
            kind, size = divmod(token, 256)
            require(kind <= 2 and 1 <= size <= 199 and 1 <= length <= longest, "tokens")
            at += length
            if size >= 64:
                extra = size // 4 - 12
                size, at = (4 + size % 4) * 2**extra + bits(gaps, at, extra), at + extra
            require(kind < 2 or size <= stop - len(psi), "runs")
            steps = range(1, size + 1) if kind == 2 else [-size if kind else size]
            psi += [psi[-1] + step for step in steps]
    require(len(gaps) == ceil_div(at, 8) and not bits(gaps, at, 8), "the end of the stream")
    return psi


def plain_psi(part: Part, term: dict[str, Any], heads: list[int], width: int) -> list[int]:
    return packed(part("psi"), len(heads), width)


CODECS = {
    "plain": plain_psi,
    "vbyte-rle": vbyte_psi,
    "vbyte-rle-select": vbyte_psi,
    "huff-rle-opt": huffman_psi,
}


# index.md


def read_terms(sections: dict[str, bytes], properties: dict[str, Any]) -> Iterator[tuple]:
    """For each stored term: the key at each position, and Ψ."""
    n = properties["contacts"]
    for name, term in zip(("source", "target", "start", "end"), properties["ring"], strict=False):

        def part(suffix: str, name: str = name) -> bytes:
            return sections[f"{name}.{suffix}"]

        symbols, heads = elias_fano(part("B"), term["symbols"]), bitmap(part("D"), n)
        require(len(set(symbols)) == len(symbols) == sum(heads) and all(heads[:1]), "symbols")
        psi = CODECS[term["codec"]](part, term, heads, max(n - 1, 0).bit_length())
        require(all(heads[p] or psi[p - 1] < psi[p] for p in range(n)), "the rise of Ψ")
        yield [symbols[rank - 1] for rank in itertools.accumulate(heads)], psi


def read_keys(sections: dict[str, bytes], properties: dict[str, Any]) -> list[list[int]]:
    """The columns source, target, start and end, in order of source position."""
    n, end_bits = properties["contacts"], properties["tag_end_bits"]
    terms = list(read_terms(sections, properties))
    require(len(terms) == (4 if properties["ending"] == "stored" else 3), "the ring's length")
    walked, columns = [list(range(n))], []
    for keys, psi in terms:
        columns.append([keys[p] for p in walked[-1]])
        walked.append([psi[p] for p in walked[-1]])
    require(walked[-1] == walked[0], "the cycle of Ψ")
    if "tags" in sections:
        starts = [p // (n // 2 ** (8 - end_bits) + 1) for p in walked[2]]
        ends = [q // (n // 2**end_bits + 1) if end_bits else 0 for q in walked[3]]
        tags = bytes(start * 2**end_bits + end for start, end in zip(starts, ends, strict=True))
        require(sections["tags"] == tags, "tags")
    if "end_tags" in sections:
        buckets = [terms[2][1][p] // (n // 2**end_bits + 1) for p in terms[1][1]]
        require(packed(sections["end_tags"], n, end_bits) == buckets, "end_tags")
    if "reach" in sections:
        reach = [max(terms[2][1][p : p + 64]) for p in range(0, n, 64)]
        require(packed(sections["reach"], len(reach), max(n - 1, 0).bit_length()) == reach, "reach")
    if len(terms) == 3:
        columns.append([implied_end(start, properties) for start in columns[2]])
    source, target, start, end = columns
    require(properties["vertices"] == len({*source, *target}), "vertices")
    require(properties["edges"] == len(set(zip(source, target, strict=True))), "edges")
    require(properties["first_start"] == min(start, default=0), "first_start")
    require(properties["last_end"] == max(end, default=0), "last_end")
    return columns


def implied_end(start: int, properties: dict[str, Any]) -> int:
    if properties["ending"] == "same-end":
        return properties["last_end"]
    require(properties["ending"] == "same-length", "endings")
    if properties["time"]["kind"] != "float":
        return min(start + properties["longest"], FOREVER)
    end = float_of(start) + float_of(properties["longest"])
    (magnitude,) = struct.unpack("<q", struct.pack("<d", abs(end)))
    return FOREVER if end == math.inf else -magnitude if end < 0 else magnitude


# values.md


def float_of(key: int) -> float:
    return math.copysign(struct.unpack("<d", struct.pack("<q", abs(key)))[0], key)


def read_labels(sections: dict[str, bytes], count: int) -> list[str]:
    data, at, labels, offsets = sections["labels"], 0, [b""], []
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
    stored = packed(sections["labels.offsets"], len(offsets) + 1, len(data).bit_length())
    require(stored == [*offsets, at] and at == len(data), "labels.offsets")
    require(labels[1:] == sorted(set(labels[1:])), "the order of labels")
    return [label.decode() for label in labels[1:]]


def read_attribute(sections: dict[str, bytes], number: int, column: dict[str, Any], n: int) -> list:
    data = sections[f"attribute.{number}"]
    if column["encoding"] == "packed":
        return packed(data, n, column["width"])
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
    flags, size = content[0], struct.calcsize("<" + CELLS[type_name])
    at = 1 + (ceil_div(rows, 8) if flags & 1 else 0)
    valid = packed(content[1:at], rows, 1) if flags & 1 else [1] * rows
    cells, at = content[at : at + rows * size], at + rows * size
    if flags & 2:
        cells = b"".join(cells[row::rows] for row in range(rows))
    values = list(struct.unpack(f"<{rows}{CELLS[type_name]}", cells))
    if type_name == "text":
        for row, length in enumerate(values):
            values[row], at = content[at : at + length].decode(), at + length
    require(flags < 4 and rows <= 4096 and at == len(content), "an attribute's block")
    return [value if is_valid else None for value, is_valid in zip(values, valid, strict=True)]


def read(file: bytes) -> dict[str, Any]:
    """The contents of a store, in the form of the golden files' JSON."""
    sections, properties = read_container(file)
    keys = read_keys(sections, properties)
    columns: list[list] = keys[:2]
    if properties["labels"]:
        labels = read_labels(sections, properties["vertices"])
        columns = [[labels[key] for key in column] for column in columns]
    time_of: Any = float_of if properties["time"]["kind"] == "float" else int
    columns += [[None if key == FOREVER else time_of(key) for key in column] for column in keys[2:]]
    for number, column in enumerate(properties["attributes"]):
        columns.append(read_attribute(sections, number, column, properties["contacts"]))
    return {
        "directed": properties["directed"],
        "time": properties["time"],
        "attributes": {column["name"]: column["type"] for column in properties["attributes"]},
        "contacts": [list(row) for row in zip(*columns, strict=True)],
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with open(sys.argv[1], "rb") as store:
        print(json.dumps(read(store.read())))
