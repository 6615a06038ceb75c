"""Read the input once, choose types from all of it, then convert it chunk by chunk."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers import change_log
from tgstore.readers.bipartite import BipartiteIds
from tgstore.readers.cells.time_cells import TimeParser, with_clock
from tgstore.readers.cells.time_type import TimeTypeSurvey
from tgstore.readers.cells.vertices import VertexSurvey, vertex_cells
from tgstore.readers.delimited.guess import LayoutCheck
from tgstore.readers.invalid_rows import RowFilter, kept
from tgstore.readers.options import WEIGHTED_COLUMNS, ReadOptions, option
from tgstore.readers.roles.plan import Plan, plan_table
from tgstore.readers.sources import open_tables
from tgstore.readers.spooled import ParsedChunk, ParsedChunks
from tgstore.readers.table import CellChunk, Konect, Place, Table
from tgstore.values.times import FOREVER

_GUESS_HINT = f"; if the columns are in another order, give {option('columns')}"


def read(
    data: Any,
    options: ReadOptions,
    scratch: Scratch,
    progress: Callable[[int], None] | None = None,
    after: Schema | None = None,
) -> "Reading":
    """Survey all of `data`, telling `progress` of each chunk's number of rows."""
    reading = Reading(options, scratch)
    tables: Any = open_tables(data, options, scratch)
    with closing(tables):
        for table in tables:
            reading.survey(table, progress or (lambda rows: None))
    if after is not None:
        reading.follow(after)
    reading.decide()
    return reading


def _is_sym(konect: Konect | None) -> bool:
    return konect is not None and konect.structure == "sym"


class Reading:
    """`rows` bounds the contacts from above. `skipped` and `unended` grow as `chunks` is used."""

    schema: Schema
    chunks: Iterator[ContactChunk]

    def __init__(self, options: ReadOptions, scratch: Scratch) -> None:
        self.rows = 0
        self.input_rows = 0  # skipped ones too; known once `chunks` is used up
        self.roles: dict[str, str] = {}
        self.skipped: Counter[str] = Counter()
        self.unended = 0
        self.notes: list[str] = []
        self._options = options
        self._scratch = scratch
        self._counted = self.skipped if options.on_invalid == "skip" else None
        self._parsed = ParsedChunks(scratch)
        self._parser = TimeParser(options.time_format)
        self._time_type = TimeTypeSurvey(options.lasts)
        self._vertices = VertexSurvey()
        self._bipartite = BipartiteIds(options)
        self._attributes: list[Any] = []
        if options.attributes:
            from tgstore.readers.cells.attributes import AttributeSurvey

            self._attributes = [AttributeSurvey(name) for name in options.attributes]
        self._plan: Plan | None = None
        self._konect: Konect | None = None
        self._changes: set[int] = set()
        self._rows_seen = 0  # in memory, where chunks have no name to tell them apart

    def survey(self, table: Table, progress: Callable[[int], None]) -> None:
        if not table.width:
            self._note([f"{table.file or 'the input'} holds no rows"])
            return
        plan = plan_table(table, self._options, self._plan)
        if self._plan is None:
            self._plan, self._konect, self.roles = plan, table.konect, plan.described()
        elif ("change" in plan.roles) != ("change" in self._plan.roles):
            raise InputError(
                f"only some of the files have KONECT's header; give {option('columns')}", table.file
            )
        elif self._options.directed is None and _is_sym(table.konect) != _is_sym(self._konect):
            raise InputError(
                "KONECT marks only some of the files as undirected; give directed=True "
                "(--directed) or directed=False (--undirected)",
                table.file,
            )
        table.first = self._rows_seen if table.file is None else 0
        check = LayoutCheck(table.file, table.width) if plan.guessed else None
        first_chunk = len(self._parsed)
        for chunk in table.chunks(plan.wanted):
            parsed = self._observe(self._parse(chunk, table, plan, self._counted), table, plan)
            if check:
                check.add(parsed.source, parsed.target, parsed.times)
            if not table.in_memory:
                self._parsed.add(parsed)
            self.rows += len(parsed.source)
            self._rows_seen += parsed.count
            progress(parsed.count)
        if table.in_memory:
            self._parsed.add_again(lambda: self._parse_again(table, plan))
        if table.opens_with_counts:
            self._parsed.remove(first_chunk)
        if check and not table.layout_is_known:
            check.finish(skipping=self._counted is not None)
        self._note(table.notes + plan.notes)

    def _note(self, notes: list[str]) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def _parse(
        self, chunk: CellChunk, table: Table, plan: Plan, skipped: Counter[str] | None
    ) -> ParsedChunk:
        """Drop the rows that are invalid whatever the types turn out to be."""
        hint = _GUESS_HINT if plan.guessed else ""
        count = len(chunk.columns[0])
        row_filter = RowFilter(chunk.place, skipped, hint)
        for cause in sorted({cause for cause, _ in chunk.malformed.values()}):
            mask = np.zeros(count, bool)
            mask[[row for row, fault in chunk.malformed.items() if fault[0] == cause]] = True
            expected = f", where rows have {table.width} fields"
            row_filter.reject(mask, cause, lambda row: chunk.malformed[row][1], expected)
        cells = dict(zip(plan.roles, chunk.columns, strict=False))
        first_clock = len(plan.roles) + len(plan.attributes)
        for role, clock in zip(plan.clocks, chunk.columns[first_clock:], strict=True):
            cells[role] = with_clock(cells[role], clock)
        source, target = (
            vertex_cells(role, cells.pop(role), row_filter) for role in ("source", "target")
        )
        change = change_log.changes(cells.pop("change")) if "change" in cells else None
        times = {
            role: self._parser.parse(role, column, row_filter, table.delimiter)
            for role, column in cells.items()
        }
        attributes = chunk.columns[len(plan.roles) : first_clock]
        parsed = ParsedChunk(count, chunk.place, hint, source, target, times, attributes, change)
        if (keep := row_filter.finish()) is not None:
            parsed.place = replace(chunk.place, numbers=chunk.place.all_numbers(count))
            parsed.kept = np.arange(count)
            parsed = parsed.mapped(lambda column: kept(column, keep))
            for role, column in cells.items() if table.is_text else ():
                # Once more, so that the "12.5" of a dropped row does not make the others floats.
                again = RowFilter(parsed.place, Counter())
                parsed.times[role] = self._parser.parse(
                    role, kept(column, keep), again, table.delimiter
                )
        return parsed

    def _parse_again(self, table: Table, plan: Plan) -> Iterator[ParsedChunk]:
        for chunk in table.chunks(plan.wanted):
            yield self._parse(chunk, table, plan, Counter())

    def _observe(self, parsed: ParsedChunk, table: Table, plan: Plan) -> ParsedChunk:
        def untyped(column: int) -> bool:
            return table.is_text and column not in table.quoted

        for role in ("source", "target"):
            cells, free = getattr(parsed, role), untyped(plan.roles[role])
            setattr(parsed, role, self._vertices.observe(role, cells, parsed.place, free))
        if (plan.two_sided or self._options.target_offset) and not self._vertices.labels:
            self._bipartite.observe(*map(self._vertices.convert, (parsed.source, parsed.target)))
        for role, times in parsed.times.items():
            self._time_type.observe(role, times)
        for at, survey in enumerate(self._attributes):
            free = untyped(plan.attributes[at])
            parsed.attributes[at] = survey.observe(parsed.attributes[at], free, table.delimiter)
        if parsed.change is not None:
            self._changes |= {sign for sign in (-1, 0, 1) if (parsed.change == sign).any()}
        return parsed

    def follow(self, earlier: Schema) -> None:
        """Read text as one build would, had it seen rows of the `earlier` types before."""
        if earlier.labels:
            self._vertices.expect_labels()
        for survey in self._attributes:
            if survey.name in earlier.attributes:
                survey.expect(earlier.attributes[survey.name])

    @property
    def blank_attributes(self) -> frozenset[str]:
        return frozenset(survey.name for survey in self._attributes if survey.is_blank)

    def decide(self) -> None:
        options, konect = self._options, self._konect
        self._time_type.month_first, notes = self._parser.finish()
        self._note(notes + self._vertices.notes())
        two_sided = bool(self._plan and self._plan.two_sided)
        self._note(self._bipartite.decide(self._vertices.labels, two_sided))
        if not self.rows and self.skipped["unreadable start"]:
            raise InputError(
                f"no row has a readable start; choose the column with {option('start')} or "
                f"{option('columns')}, or describe its dates with {option('time_format')}"
            )
        self.schema = Schema(
            self._vertices.labels,
            self._time_type.decide(),
            self._is_directed(),
            {survey.name: survey.decide() for survey in self._attributes},
            bool(options.row_numbers),
        )
        is_log = bool(
            konect and "change" in self.roles and change_log.is_log(konect, self._changes)
        )
        if is_log and options.lasts is not None:
            raise InputError(
                f"this KONECT log says when each edge is removed; leave out {option('lasts')}, or "
                f"read its rows as contacts with {WEIGHTED_COLUMNS}"
            )
        if is_log:
            self._note(["a log of added (+1) and removed (-1) edges was turned into intervals"])
        else:
            self.roles.pop("change", None)
        self.chunks = self._chunks(is_log)
        if "pyarrow" in sys.modules:
            sys.modules["pyarrow"].default_memory_pool().release_unused()

    def _is_directed(self) -> bool:
        directed = self._options.directed
        if _is_sym(self._konect) and directed is None:
            self._note(
                ["KONECT marks the graph as undirected; directed=True (--directed) overrides"]
            )
            return False
        return directed is None or bool(directed)

    def _chunks(self, is_log: bool) -> Iterator[ContactChunk]:
        entries = self._converted(is_log)
        if is_log:
            chunks = change_log.intervals(
                entries, self._scratch, self.schema.directed, self._counted
            )
        else:
            chunks = (entry[0] for entry in entries)
        for chunk in chunks:
            if len(chunk.start):
                self.unended += int(np.count_nonzero(chunk.end == FOREVER))
                yield chunk

    def _converted(self, is_log: bool) -> Iterator[tuple[ContactChunk, Any, Place]]:
        first_row = 0
        for parsed in self._parsed.drain():
            self.input_rows = first_row = first_row + parsed.count
            if not len(parsed.source):
                continue
            row_filter = RowFilter(parsed.place, self._counted, parsed.hint)
            start, end = self._time_type.keys(parsed.times, row_filter)
            if is_log and parsed.change is not None:
                row_filter.reject(parsed.change == 0, "change that is neither +1 nor -1")
            keep = row_filter.finish()
            chunk = ContactChunk(
                self._vertices.convert(kept(parsed.source, keep)),
                self._vertices.convert(kept(parsed.target, keep)),
                kept(start, keep),
                kept(end, keep),
            )
            if self._options.target_offset:
                chunk.target = chunk.target + self._options.target_offset
            if self.schema.row_numbers:
                rows = np.arange(parsed.count) if parsed.kept is None else parsed.kept
                chunk.rows = kept(rows, keep) + (first_row - parsed.count)
            for survey, column in zip(self._attributes, parsed.attributes, strict=True):
                chunk.attributes.append(survey.convert(kept(column, keep)))
            if is_log:
                numbers = kept(parsed.place.all_numbers(len(start)), keep)
                yield chunk, kept(parsed.change, keep), replace(parsed.place, numbers=numbers)
            else:
                yield chunk, None, parsed.place
