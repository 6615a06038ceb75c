"""index.md"""

import itertools
import math
import struct
from collections.abc import Iterator
from typing import Any

from tools.reference_reader.arrays import bitmap, elias_fano, index_width, packed
from tools.reference_reader.codecs import CODECS
from tools.reference_reader.rules import require
from tools.reference_reader.timelines import check_timelines
from tools.reference_reader.values import FOREVER, float_of


def read_terms(sections: dict[str, bytes], properties: dict[str, Any]) -> Iterator[tuple]:
    """For each stored term: the key at each position, and Ψ."""
    n = properties["contacts"]
    for name, term in zip(("source", "target", "start", "end"), properties["ring"], strict=False):

        def part(suffix: str, name: str = name) -> bytes:
            return sections[f"{name}.{suffix}"]

        symbols, heads = elias_fano(part("B"), term["symbols"]), bitmap(part("D"), n)
        require(len(set(symbols)) == len(symbols) == sum(heads) and all(heads[:1]), "symbols")
        psi = CODECS[term["codec"]](part, term, heads, index_width(n))
        require(all(heads[p] or psi[p - 1] < psi[p] for p in range(n)), "the rise of Ψ")
        if f"{name}.off0" in sections:
            firsts = [p for p in range(n) if heads[p]]
            require(elias_fano(part("off0"), len(firsts)) == firsts, "off0")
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
        require(packed(sections["reach"], len(reach), index_width(n)) == reach, "reach")
    if len(terms) == 3:
        columns.append([implied_end(start, properties) for start in columns[2]])
    source, target, start, end = columns
    if "falls" in sections:
        edges = list(zip(source, target, strict=True))
        falls = {p // 64 for p in range(1, n) if edges[p] == edges[p - 1] and end[p] < end[p - 1]}
        marked = [block in falls for block in range(-(-n // 64))]
        require(packed(sections["falls"], len(marked), 1) == marked, "falls")
    require(properties["edges"] == len(set(zip(source, target, strict=True))), "edges")
    require(properties["first_start"] == min(start, default=0), "first_start")
    require(properties["last_end"] == max(end, default=0), "last_end")
    if "timelines" in properties:
        check_timelines(sections, properties, columns, walked[1], walked[2])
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
