"""timelines.md"""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple

from tools.reference_reader.arrays import BitString, ceil_div, elias_fano, index_width, packed
from tools.reference_reader.rules import require


class Entry(NamedTuple):
    start: int
    end: int | None  # None in a store without ends
    neighbour: int
    rank: int | None  # None in the direction `in`


class Block(NamedTuple):
    place: int
    is_long: bool
    shares: bool
    widths: tuple[int, int]  # of gaps and of lengths
    entries: list[Entry]


class Direction:
    """The timelines of `out` or of `in`."""

    def __init__(self, name: str, sections: dict[str, bytes], properties: dict[str, Any]) -> None:
        shape = properties["timelines"]
        self._step, self._time_width = shape["step"], shape["time_width"]
        self._first_start, self._last_end = properties["first_start"], properties["last_end"]
        self._has_ends, self._has_ranks = properties["ending"] == "stored", name == "out"
        counts = [shape["numbers"] or term["symbols"] for term in properties["ring"][:2]]
        owners, neighbours = counts if name == "out" else counts[::-1]
        self._neighbour_width = index_width(neighbours)
        data = sections[f"{name}.entries"]
        offsets = elias_fano(sections[f"{name}.offsets"], owners + 1)
        require(offsets[0] == 0 and offsets[-1] == len(data), f"{name}.offsets")
        # The blocks of each number that has contacts.
        self.timelines = {
            number: self._read_timeline(data[begin:end])
            for number, (begin, end) in enumerate(itertools.pairwise(offsets))
            if begin < end
        }

    def _read_timeline(self, data: bytes) -> list[Block]:
        block, at = self._read_block(data, 0)
        if not block.is_long:
            require(at == len(data), "the end of a timeline")
            return [block]
        blocks, count = [block], int.from_bytes(data[-5:], "little") + 1
        require(count > 32, "long timelines")
        while len(blocks) < ceil_div(count, 32):
            require(len(block.entries) == 32, "a block's entries")
            block, at = self._read_block(data, at)
            blocks.append(block)
        require(all(block.is_long for block in blocks), "long timelines")
        require(sum(len(block.entries) for block in blocks) == count, "the number of entries")
        require(data[at:-5] == self._heads(blocks), "a timeline's heads")
        return blocks

    def _read_block(self, data: bytes, place: int) -> tuple[Block, int]:
        fields = BitString(data, place)

        def take_width() -> int:
            width = fields.take(6)
            return 64 if width == 63 else width

        size, is_long = fields.take(5) + 1, bool(fields.take(1))
        shares, gap_width = (bool(fields.take(1)), take_width()) if size > 1 else (False, 0)
        length_width = take_width() if self._has_ends else 0
        rank_width = fields.take(6) if self._has_ranks and is_long else index_width(size)
        require(rank_width <= 57, "the rank width")
        tick = fields.take(self._time_width)
        fresh = [1, *(fields.take_many(size - 1, 1) if shares else [1] * (size - 1))]
        ticks = itertools.accumulate(fields.take_many(sum(fresh) - 1, gap_width), initial=tick)
        starts = [self._first_start + tick * self._step for tick in ticks]
        codes = fields.take_many(len(starts), length_width)
        times = [(start, self._end(code, start)) for start, code in zip(starts, codes, strict=True)]
        neighbours = fields.take_many(size, self._neighbour_width)
        ranks = fields.take_many(size, rank_width) if self._has_ranks else [None] * size
        entries = [
            Entry(*times[count - 1], neighbours[i], ranks[i])
            for i, count in enumerate(itertools.accumulate(fresh))
        ]
        return Block(place, is_long, shares, (gap_width, length_width), entries), fields.finish()

    def _end(self, code: int, start: int) -> int | None:
        if not self._has_ends:
            return None
        end = start + (code - 1) * self._step if code else self._last_end
        require(code == self._end_code(end, start), "end codes")
        require(self._end_code(end, self._first_start) < 2**self._time_width, "time_width")
        return end

    def _end_code(self, end: int, origin: int) -> int:
        return 0 if end == self._last_end else 1 + (end - origin) // self._step

    def _heads(self, blocks: list[Block]) -> bytes:
        time_size = ceil_div(self._time_width, 8)
        place_size = ceil_div(index_width(1024 * len(blocks)), 8)

        def greatest_end(some: list[Block]) -> bytes:
            ends = [e.end for block in some for e in block.entries if e.end is not None]
            if not ends:
                return b""
            return self._end_code(max(ends), self._first_start).to_bytes(time_size, "little")

        parts = []
        for block in blocks:
            tick = (block.entries[0].start - self._first_start) // self._step
            parts += [tick.to_bytes(time_size, "little"), greatest_end([block])]
            parts += [block.place.to_bytes(place_size, "little")]
        if len(blocks) > 32:
            parts += [greatest_end(blocks[k : k + 32]) for k in range(0, len(blocks), 32)]
        return b"".join(parts)


def check_timelines(
    sections: dict[str, bytes],
    properties: dict[str, Any],
    columns: list[list[int]],
    target_positions: list[int],
    start_positions: list[int],
) -> None:
    """Hold the timelines to the ring. The lists are in order of source position."""
    n, shape = properties["contacts"], properties["timelines"]
    source, target, start, end = columns
    require(1 <= shape["step"] < 2**63 and 0 <= shape["time_width"] <= 64, "the timelines' times")
    require(0 <= shape["numbers"] <= 2 * n and (shape["numbers"] or not shape["least"]), "numbers")
    last_tick = (max(start, default=0) - properties["first_start"]) // shape["step"]
    require(last_tick < 2 ** shape["time_width"], "time_width")

    def numbers_of(keys: list[int]) -> list[int]:
        if shape["numbers"]:
            return [key - shape["least"] for key in keys]
        symbols = {key: symbol for symbol, key in enumerate(sorted(set(keys)))}
        return [symbols[key] for key in keys]

    sources, targets = numbers_of(source), numbers_of(target)
    heads = {sources[p]: p for p in reversed(range(n))}
    wanted: dict[str, dict[int, list[Entry]]] = {"out": defaultdict(list), "in": defaultdict(list)}
    for p in sorted(range(n), key=start_positions.__getitem__):
        times = start[p], end[p] if properties["ending"] == "stored" else None
        wanted["out"][sources[p]].append(Entry(*times, targets[p], p - heads[sources[p]]))
        wanted["in"][targets[p]].append(Entry(*times, sources[p], None))
    for name, timelines in wanted.items():
        found = {
            number: [entry for block in blocks for entry in block.entries]
            for number, blocks in Direction(name, sections, properties).timelines.items()
        }
        require(found == timelines, f"{name}.entries")
    require(("in.positions" in sections) == bool(properties["attributes"]), "in.positions")
    if properties["attributes"]:
        positions = sorted(range(n), key=target_positions.__getitem__)
        require(packed(sections["in.positions"], n, index_width(n)) == positions, "in.positions")
