"""codecs.md"""

import itertools
import struct
from collections.abc import Callable
from typing import Any

from tools.reference_reader.arrays import (
    BitString,
    bitmap,
    bits,
    ceil_div,
    elias_fano,
    packed,
    varint,
)
from tools.reference_reader.rules import require

Part = Callable[[str], bytes]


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


def elias_fano_psi(part: Part, term: dict[str, Any], heads: list[int], width: int) -> list[int]:
    n, gaps, blocks = len(heads), part("gaps"), term["samples"]
    require(blocks == ceil_div(n, 64), "samples")
    firsts, pointers = packed(part("s1"), blocks, width), packed(part("ptr1"), blocks, width + 3)
    psi: list[int] = []
    at = 0
    for first, pointer in zip(firsts, pointers, strict=True):
        require(pointer == at, "ptr1")
        block, size = BitString(gaps, at), min(64, n - len(psi))
        first_width, reserved, is_packed = block.take(6), block.take(1), block.take(1)
        require(not reserved and first_width <= 48, "a block's form")
        if is_packed:
            numbers = block.take_many(size, first_width)
            psi += [first + number - numbers[0] for number in numbers]
        else:
            sums = itertools.accumulate(read_steps(block, size - 1, first_width), initial=0)
            psi += [(first + i + total) % n for i, total in enumerate(sums)]
        at = block.finish()
    require(at == len(gaps), "the end of the stream")
    return psi


def read_steps(block: BitString, count: int, small_width: int) -> list[int]:
    large_width, small_bytes, large_bytes = block.take(6), block.take(5), block.take(5)
    require(max(small_bytes, large_bytes) <= 16 and large_width <= 48, "a block's form")
    require(small_bytes or not small_width, "the low width of steps that are all 0")
    is_large = block.take_many(64, 1) if large_bytes else [0] * 64
    require(not any(is_large[count:]), "spare bits")
    small_count = count - sum(is_large)
    small_highs = block.take_many(8 * small_bytes, 1) or [1] * small_count
    large_highs = block.take_many(8 * large_bytes, 1)
    large = steps_of(large_highs, block.take_many(sum(is_large), large_width), large_width)
    small = steps_of(small_highs, block.take_many(small_count, small_width), small_width)
    return [(large if flag else small).pop(0) for flag in is_large[:count]]


def steps_of(highs: list[int], lows: list[int], width: int) -> list[int]:
    ones = [bit for bit, one in enumerate(highs) if one]
    require(len(ones) == len(lows), "a block's high parts")
    sums = [0, *((ones[j] - j) * 2**width + low for j, low in enumerate(lows))]
    require(sums == sorted(sums), "running sums")
    return [after - before for before, after in itertools.pairwise(sums)]


def plain_psi(part: Part, term: dict[str, Any], heads: list[int], width: int) -> list[int]:
    return packed(part("psi"), len(heads), width)


CODECS = {
    "plain": plain_psi,
    "vbyte-rle": vbyte_psi,
    "vbyte-rle-select": vbyte_psi,
    "huff-rle-opt": huffman_psi,
    "elias-fano": elias_fano_psi,
}
