"""The rotations of the ring, each a stable sort of the one before, encoded as they pass.

    source order -> by end -> by start -> by target -> source order again

A contact carries its position in the order it comes from, and that is its Ψ in the order it joins.
It also carries its `slot`: its source position, doubled, plus one at the head of a source. That
finds the way back to source order, so the source itself is left behind after the first order.
From the start order on, its tag rides in the low byte of its position.
"""

from collections.abc import Iterator

import numpy as np

from tgstore.builder.attributes import AttributeWriter
from tgstore.builder.progress import Progress
from tgstore.builder.reach import ReachEncoder
from tgstore.container.writer import ContainerWriter
from tgstore.external.columns import Chunk
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.index.properties import TERM_NAMES
from tgstore.index.ring import make_tags
from tgstore.index.survey import EdgeSurvey, TimeSurvey
from tgstore.psi.codecs import CODECS, TermEncoder
from tgstore.psi.term import TermProperties
from tgstore.succinct.encoder import Tape, write
from tgstore.succinct.packed import PackedEncoder

_MOST_FOR_END_TAGS = 1 << 26
_MOST_FOR_TAGS = 1 << 27
_LONG_HISTORY = 64


class Rotations:
    def __init__(
        self,
        writer: ContainerWriter,
        scratch: Scratch,
        progress: Progress,
        times: TimeSurvey,
        contacts: int,
        codec: str,
        sample: int,
    ) -> None:
        self._writer, self._scratch, self._progress = writer, scratch, progress
        self._contacts = contacts
        self._has_ends, self._tag_end_bits = times.ending == "stored", times.tag_end_bits
        self._wants_tags = CODECS[codec].WANTS_TAGS
        names = TERM_NAMES[: 3 + self._has_ends]
        self._terms = {name: TermEncoder(scratch.spool, contacts, codec, sample) for name in names}
        self._term_properties: dict[str, TermProperties] = {}
        self._vertices = scratch.spool()
        self._sources = 0
        self.edges = EdgeSurvey()

    def write(
        self, contacts: Sorter, attributes: AttributeWriter, row_numbers: bool
    ) -> tuple[TermProperties, ...]:
        """`contacts` holds the four terms, the row numbers if there are any, and the attributes."""
        following = self._from_source(contacts, attributes, row_numbers)
        if self._has_ends:
            following = self._from_end(following)
        self._to_source(self._from_target(self._from_start(following)))
        return tuple(self._term_properties[name] for name in self._terms)

    def count_vertices(self) -> int:
        sorter = Sorter(self._scratch)
        for chunk in self._vertices.drain():
            sorter.add(chunk)
        count, last = 0, None
        for (keys,) in sorter.sorted():
            count += int(np.count_nonzero(keys[1:] != keys[:-1])) + (int(keys[0]) != last)
            last = int(keys[-1])
        return count

    def _tags_pay(self, most_contacts: int) -> bool:
        """In a very large store they take hundreds of megabytes of RAM from the index, and where
        a vertex has few contacts they spare a query only a few lookups."""
        has_long_histories = self._contacts >= _LONG_HISTORY * self._sources
        return self._wants_tags and (self._contacts <= most_contacts or has_long_histories)

    def _in_order(self, sorter: Sorter, stage: str) -> Iterator[tuple[np.ndarray, Chunk]]:
        """Each chunk, with its positions."""
        self._progress.stage(stage, self._contacts)
        first = 0
        for chunk in sorter.sorted():
            rows = len(chunk[0])
            yield np.arange(first, first + rows), chunk
            first += rows
            self._progress.advance(rows)

    def _from_source(self, contacts: Sorter, attributes: AttributeWriter, rows: bool) -> Sorter:
        following = Sorter(self._scratch)
        for positions, (source, target, start, end, *rest) in self._in_order(contacts, "sorting"):
            heads = self._terms["source"].add_keys(source)
            self._vertices.append([source[heads]])
            self._sources += int(np.count_nonzero(heads))
            self.edges.add(source, target, end)
            attributes.add(rest[0] if rows else None, rest[rows:])
            slots = positions << 1 | heads
            following.add([end, start, target, slots] if self._has_ends else [start, target, slots])
        return following

    def _from_end(self, by_end: Sorter) -> Sorter:
        by_start, term = Sorter(self._scratch), self._terms["end"]
        for positions, (end, start, target, slots) in self._in_order(by_end, "indexing ends"):
            term.add_psi(slots >> 1, term.add_keys(end))
            by_start.add([start, target, slots, positions])
        self._write_term("end")
        return by_start

    def _from_start(self, by_start: Sorter) -> Sorter:
        by_target, term = Sorter(self._scratch), self._terms["start"]
        reach = ReachEncoder(self._scratch.spool, self._contacts)
        for positions, (start, target, slots, *ends) in self._in_order(by_start, "indexing starts"):
            psi = ends[0] if ends else slots >> 1
            term.add_psi(psi, term.add_keys(start))
            if ends:
                reach.add(psi)
            tags = make_tags(positions, psi, self._contacts, self._tag_end_bits)
            by_target.add([target, slots, positions << 8 | tags])
        self._write_term("start")
        if self._has_ends:
            self._write("reach", reach.finish())
        return by_target

    def _from_target(self, by_target: Sorter) -> Sorter:
        by_slot, term = Sorter(self._scratch), self._terms["target"]
        end_bits = self._tag_end_bits if self._tags_pay(_MOST_FOR_END_TAGS) else 0
        end_tags = PackedEncoder(self._scratch.spool, end_bits)
        for positions, (target, slots, tagged) in self._in_order(by_target, "indexing targets"):
            heads = term.add_keys(target)
            self._vertices.append([target[heads]])
            term.add_psi(tagged >> 8, heads)
            if end_bits:
                end_tags.add(tagged & ((1 << end_bits) - 1))
            by_slot.add([slots, positions << 8 | tagged & 255])
        self._write_term("target")
        if end_bits:
            self._write("end_tags", end_tags.finish())
        return by_slot

    def _to_source(self, by_slot: Sorter) -> None:
        all_tags, has_tags = self._scratch.spool(), self._tags_pay(_MOST_FOR_TAGS)
        for _, (slots, tagged) in self._in_order(by_slot, "indexing sources"):
            self._terms["source"].add_psi(tagged >> 8, (slots & 1).astype(bool))
            if has_tags:
                write(all_tags, tagged.astype(np.uint8))
        self._write_term("source")
        if has_tags:
            self._write("tags", [all_tags])

    def _write_term(self, name: str) -> None:
        self._term_properties[name], sections = self._terms[name].finish()
        for part, tapes in sections.items():
            self._write(f"{name}.{part}", tapes)

    def _write(self, name: str, tapes: list[Tape]) -> None:
        chunks = (chunk for tape in tapes for (chunk,) in tape.drain())
        self._writer.add(name, chunks, sum(tape.rows for tape in tapes))
