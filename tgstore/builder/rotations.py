"""The rotations of the ring, each a stable sort of the one before, encoded as they pass.

    source order -> by end -> by start -> by target -> source order again

A contact carries its position in the order it comes from, and that is its Ψ in the order it joins.
It also carries its `slot`: its source position, doubled, plus one at the head of a source. That
finds the way back to source order, so the source itself is left behind after the first order.
From the start order on, its tag rides in the low byte of its position.

For timelines it also carries its source's number and its times, and stops on the way from the
target order back to the source order, in order of source and start.
"""

from collections.abc import Iterator

import numpy as np

from tgstore.builder.attributes import AttributeWriter
from tgstore.builder.chunks import Schema
from tgstore.builder.layout import Layout
from tgstore.builder.progress import Progress
from tgstore.builder.reach import MaximaEncoder
from tgstore.builder.timelines import TimelineWriter
from tgstore.container.writer import ContainerWriter
from tgstore.external.columns import Chunk
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.index.properties import TERM_NAMES
from tgstore.index.ring import make_tags
from tgstore.index.survey import EdgeSurvey, TimeSurvey
from tgstore.psi.codecs import TermEncoder
from tgstore.psi.term import TermProperties, position_width
from tgstore.succinct.encoder import Tape, write
from tgstore.succinct.packed import PackedEncoder
from tgstore.timelines.layout import TimelineProperties


class Rotations:
    def __init__(
        self,
        writer: ContainerWriter,
        scratch: Scratch,
        progress: Progress,
        times: TimeSurvey,
        contacts: int,
        layout: Layout,
        timelines: TimelineProperties | None,
    ) -> None:
        self._writer, self._scratch, self._progress = writer, scratch, progress
        self._contacts = contacts
        self._has_ends, self._tag_end_bits = times.ending == "stored", times.tag_end_bits
        self._has_tags = layout.has_tags
        self._timelines = timelines and TimelineWriter(scratch, self._write, timelines, times)
        self._terms = {
            name: TermEncoder(
                scratch.spool, contacts, layout.codecs(name), layout.sample, layout.has_timelines
            )
            for name in TERM_NAMES[: 3 + self._has_ends]
        }
        self._term_properties: dict[str, TermProperties] = {}
        self._vertices = scratch.spool()
        self.edges = EdgeSurvey()

    def write(
        self, contacts: Sorter, attributes: AttributeWriter, schema: Schema
    ) -> tuple[TermProperties, ...]:
        """`contacts` holds the four terms, the row numbers if there are any, and the attributes."""
        following = self._from_source(contacts, attributes, schema.row_numbers)
        if self._has_ends:
            following = self._from_end(following)
        following = self._from_start(following)
        if self._timelines:
            has_attributes = bool(schema.attributes or schema.row_numbers)
            following = self._from_incoming(following, self._timelines, has_attributes)
            following = self._from_outgoing(following, self._timelines)
        else:
            following = self._from_target(following)
        self._to_source(following)
        return tuple(self._term_properties[name] for name in self._terms)

    def vertices(self) -> Iterator[np.ndarray]:
        """The keys of those that have a contact, sorted and distinct; works once."""
        sorter, last = Sorter(self._scratch), None
        for chunk in self._vertices.drain():
            sorter.add(chunk)
        for (keys,) in sorter.sorted():
            yield keys.compress(np.append(int(keys[0]) != last, keys[1:] != keys[:-1]))
            last = int(keys[-1])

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
        following, term = Sorter(self._scratch), self._terms["source"]
        falls = MaximaEncoder(self._scratch.spool, 1)
        for positions, (source, target, start, end, *rest) in self._in_order(contacts, "sorting"):
            heads = term.add_keys(source)
            self._vertices.append([source.compress(heads)])
            has_fallen = self.edges.add(source, target, end)
            if self._has_tags:
                falls.add(has_fallen)
            attributes.add(rest[0] if rows else None, rest[rows:])
            carried = (
                [self._timelines.numbers(source, heads, term.symbols)] if self._timelines else []
            )
            following.add(
                [end] * self._has_ends + [start, target, positions << 1 | heads, *carried]
            )
        if self._has_tags and not self.edges.ends_rise:
            self._write("falls", falls.finish())
        return following

    def _from_end(self, by_end: Sorter) -> Sorter:
        by_start, term = Sorter(self._scratch), self._terms["end"]
        for positions, (end, start, target, slots, *carried) in self._in_order(
            by_end, "indexing ends"
        ):
            term.add_psi(slots >> 1, term.add_keys(end))
            by_start.add([start, target, slots, positions, *(carried and [*carried, end])])
        self._write_term("end")
        return by_start

    def _from_start(self, by_start: Sorter) -> Sorter:
        by_target, term = Sorter(self._scratch), self._terms["start"]
        reach = MaximaEncoder(self._scratch.spool, position_width(self._contacts))
        for positions, (start, target, slots, *carried) in self._in_order(
            by_start, "indexing starts"
        ):
            psi = carried.pop(0) if self._has_ends else slots >> 1
            term.add_psi(psi, term.add_keys(start))
            if self._has_ends:
                reach.add(psi)
            if self._has_tags:
                positions = positions << 8 | make_tags(
                    positions, psi, self._contacts, self._tag_end_bits
                )
            by_target.add([target, slots, positions, *(carried and [start, *carried])])
        self._write_term("start")
        if self._has_ends:
            self._write("reach", reach.finish())
        return by_target

    def _add_targets(self, target: np.ndarray, psi: np.ndarray) -> np.ndarray:
        heads = self._terms["target"].add_keys(target)
        self._vertices.append([target.compress(heads)])
        self._terms["target"].add_psi(psi, heads)
        return heads

    def _from_target(self, by_target: Sorter) -> Sorter:
        by_slot, shift = Sorter(self._scratch), 8 * self._has_tags
        end_bits = self._tag_end_bits * self._has_tags
        end_tags = PackedEncoder(self._scratch.spool, end_bits)
        for positions, (target, slots, tagged) in self._in_order(by_target, "indexing targets"):
            self._add_targets(target, tagged >> shift)
            if end_bits:
                end_tags.add(tagged & ((1 << end_bits) - 1))
            by_slot.add([slots, positions << shift | tagged & ((1 << shift) - 1)])
        self._write_term("target")
        if end_bits:
            self._write("end_tags", end_tags.finish())
        return by_slot

    def _from_incoming(
        self, by_target: Sorter, timelines: TimelineWriter, has_attributes: bool
    ) -> Sorter:
        """`_from_target`, for a store with timelines."""
        by_source, term = Sorter(self._scratch, keys=3 + self._has_ends), self._terms["target"]
        incoming = timelines.begin(False, self._terms["source"].symbols)
        source_positions = PackedEncoder(self._scratch.spool, position_width(self._contacts))
        for positions, (target, slots, psi, start, source, *end) in self._in_order(
            by_target, "indexing targets"
        ):
            numbers = timelines.numbers(target, self._add_targets(target, psi), term.symbols)
            timelines.add(incoming, numbers, source, start, *(end or [start]), positions)
            if has_attributes:
                source_positions.add(slots >> 1)
            by_source.add([source, start, *end, slots, positions, numbers])
        self._write_term("target")
        timelines.end("in", incoming, term.symbols)
        if has_attributes:
            self._write("in.positions", source_positions.finish())
        return by_source

    def _from_outgoing(self, by_source: Sorter, timelines: TimelineWriter) -> Sorter:
        by_slot, outgoing = (
            Sorter(self._scratch),
            timelines.begin(True, self._terms["target"].symbols),
        )
        for _, (source, start, *end, slots, psi, target) in self._in_order(
            by_source, "writing timelines"
        ):
            timelines.add(outgoing, source, target, start, *(end or [start]), slots >> 1)
            by_slot.add([slots, psi])
        timelines.end("out", outgoing, self._terms["source"].symbols)
        return by_slot

    def _to_source(self, by_slot: Sorter) -> None:
        tags = self._scratch.spool()
        for _, (slots, tagged) in self._in_order(by_slot, "indexing sources"):
            self._terms["source"].add_psi(tagged >> 8 * self._has_tags, (slots & 1).astype(bool))
            if self._has_tags:
                write(tags, tagged.astype(np.uint8))
        self._write_term("source")
        if self._has_tags:
            self._write("tags", [tags])

    def _write_term(self, name: str) -> None:
        # The more contacts share an instant, the more lookups an answer by time takes, and the
        # fewer bits the timelines need for their gaps; so the more a quick Ψ may cost.
        instants = self._terms["end" if name == "end" else "start"].symbols
        spare_bits = (self._contacts // max(instants, 1)).bit_length()
        self._term_properties[name], sections = self._terms[name].finish(spare_bits)
        for part, tapes in sections.items():
            self._write(f"{name}.{part}", tapes)

    def _write(self, name: str, tapes: list[Tape]) -> None:
        chunks = (chunk for tape in tapes for (chunk,) in tape.drain())
        self._writer.add(name, chunks, sum(tape.rows for tape in tapes))
