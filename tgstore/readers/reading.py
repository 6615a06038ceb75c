"""Read the input once, choose types from all of it, then convert it chunk by chunk."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.builder.vertex_rows import VertexRows
from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.external.scratch import Scratch
from tgstore.readers.bipartite import BipartiteIds
from tgstore.readers.cells.merged_labels import MergedLabels
from tgstore.readers.cells.time_cells import TimeParser
from tgstore.readers.cells.time_type import TimeTypeSurvey
from tgstore.readers.cells.times import TimeColumns, Times
from tgstore.readers.cells.vertices import VertexSurvey, vertex_cells
from tgstore.readers.change_log import LogSurvey, intervals
from tgstore.readers.coalesce import coalesced
from tgstore.readers.direction import DirectionSurvey
from tgstore.readers.edges import EdgeKey
from tgstore.readers.files.names import FILE_TIME
from tgstore.readers.invalid_rows import RowFilter, kept
from tgstore.readers.options import ReadOptions, listed, option
from tgstore.readers.precedent import TIMES, Precedent
from tgstore.readers.roles.guess import LayoutCheck
from tgstore.readers.roles.hints import guess_advice
from tgstore.readers.roles.plan import Plan, plan_table
from tgstore.readers.roles.vertex_table import vertex_table_advice
from tgstore.readers.snapshots import until_next_start
from tgstore.readers.sources import Sources, input_paths
from tgstore.readers.spooled import ParsedChunk, ParsedChunks
from tgstore.readers.table import CellChunk, Place, Table
from tgstore.values.times import FOREVER


def read(
    data: Any,
    options: ReadOptions,
    scratch: Scratch,
    progress: Callable[[int], None] | None = None,
    after: Precedent | None = None,
    vertex_table: Any = None,
) -> "Reading":
    """Survey all of `data`, telling `progress` of each chunk's number of rows.

    With `after`, it is only some of a graph's rows.
    """
    reading = Reading(options, scratch, after)
    if vertex_table is not None or options.carried:
        reading.survey_vertices(vertex_table)
    left_out = [*input_paths(vertex_table), *(after.vertex_files if after else ())]
    tables: Any = Sources(options, scratch, reading.note, left_out).tables(data)
    with closing(tables):
        for table in tables:
            reading.survey(table, progress or (lambda rows: None))
    reading.decide()
    return reading


class Reading:
    """`rows` bounds the contacts from above.

    `skipped`, `unended` and `notes` grow as `chunks` is used. To pair the rows of a `log` with
    stored contacts too, use its `entries` instead.
    """

    schema: Schema
    chunks: Iterator[ContactChunk]
    vertex_rows: VertexRows | None = None
    empty_starts: list[int]  # the keys of the snapshots that hold no contact

    def __init__(self, options: ReadOptions, scratch: Scratch, after: Precedent | None) -> None:
        self.rows = 0
        self.log: LogSurvey | None = None
        self.input_rows = 0  # skipped ones too; known once `chunks` is used up
        self.roles: dict[str, str] = {}
        self.skipped: Counter[str] = Counter()
        self.unended = 0
        self._notes: dict[str, None] = {}
        self._options = options
        self._scratch = scratch
        self._after = earlier = after or Precedent()
        self._declares_types = True
        self._was_trimmed = False  # in the store that the contacts come from
        self._counted = self.skipped if options.on_invalid == "skip" else None
        self._parsed = ParsedChunks(scratch)
        self._parser = TimeParser(options, earlier)
        self._time_type = TimeTypeSurvey(options)
        self._vertices = VertexSurvey(options.trim)
        self._bipartite = BipartiteIds(options)
        self._direction = DirectionSurvey(options.directed, earlier)
        self._log = LogSurvey(options, after)
        self._attributes: list[Any] = []
        if options.attributes:
            from tgstore.readers.cells.attributes import AttributeSurvey

            self._attributes = [
                AttributeSurvey(name, earlier.decimal_marks.get(name, ""))
                for name in options.attributes
            ]
        self._vertex_table: Any = None
        self._empty_snapshots: list[tuple[dict[str, Times], RowFilter]] = []
        self.absent = set(options.attributes)  # the attributes that no table has
        self._plan: Plan | None = None
        self._unplanned: InputError | None = None  # of a table with no rows to go by
        self._rows_seen = 0  # in memory, where chunks have no name to tell them apart

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def note(self, *notes: str) -> None:
        self._notes |= dict.fromkeys(notes)

    def survey_vertices(self, table: Any) -> None:
        """With no `table`, their rows come with the contacts."""
        from tgstore.readers.vertex_table import CarriedRows, OwnRows

        if table is None:
            self._vertex_table = CarriedRows(self._scratch, self._options)
        else:
            self._vertex_table = OwnRows(self._scratch, self._vertices)
            self._vertex_table.read(table, self._options, self._counted, self.note)

    def survey(self, table: Table, progress: Callable[[int], None]) -> None:
        rows_before = self.rows
        self._survey_rows(table, progress)
        if self.rows == rows_before and self._options.lasts_until_next and self._options.time_from:
            self._survey_empty_snapshot(table)

    def _survey_empty_snapshot(self, table: Table) -> None:
        """Its time is a start, at which the contacts of the one before it end."""
        import pyarrow as pa

        row_filter = RowFilter(Place(table.file, 0), None)
        layout = {"start": TimeColumns("start", [0], name=FILE_TIME)}
        cells = {0: pa.array([table.constants[FILE_TIME]], pa.large_string())}
        times = self._parser.parse(layout, cells, row_filter, table.delimiter)
        row_filter.finish()
        self._time_type.observe("start", times["start"])
        self._empty_snapshots.append((times, row_filter))

    def _survey_rows(self, table: Table, progress: Callable[[int], None]) -> None:
        plan = self._plan_for(table)
        if plan is None:
            self.note(f"{table.file or 'the input'} holds no rows")
            return
        self.absent -= plan.attributes.keys()
        self._log.layer_advice = self._log.layer_advice or plan.layer_advice
        table.first = self._rows_seen if table.file is None else 0
        table.uses = dict.fromkeys([*plan.attributes.values(), *plan.carried], "attribute")
        table.uses |= {at: "time" for time in plan.times.values() for at in time.columns}
        table.uses |= dict.fromkeys(plan.vertices.values(), "vertex")
        check = LayoutCheck(table) if plan.guessed else None
        hint = guess_advice(table) if check else ""
        first_chunk, rows_before = len(self._parsed), self._rows_seen
        for cells, chunk in table.cells(plan.wanted):
            if table.origin and not self._after.has_contacts:
                self._vertices.keep_spaces(*(cells[at] for at in plan.vertices.values()))
                self._was_trimmed |= table.origin.trimmed
            # NumPy makes an empty column one of floats unasked, and nobody declares vertices so.
            self._declares_types &= getattr(cells[plan.vertices["source"]], "dtype", 0) != "f8"
            self._direction.observe(table, plan.direction, cells)
            change = self._log.observe(plan.action, cells)
            parsed = self._parse(cells, chunk, table, plan, self._counted, hint, change)
            self._observe(parsed, table, plan)
            if check:
                check.add(parsed.source, parsed.target, parsed.times)
            if not _is_read_twice(table, plan):
                self._parsed.add(parsed)
            self.rows += len(parsed.source)
            self._rows_seen += parsed.count
            progress(parsed.count)
        if _is_read_twice(table, plan):
            self._parsed.add_again(lambda: self._parse_again(table, plan))
        if table.opens_with_counts:
            self._parsed.remove(first_chunk)
        if check and not table.layout_is_known:
            check.finish(skipping=self._counted is not None)
        notes = list(plan.notes)
        if absent := [name for name in self._options.attributes if name not in plan.attributes]:
            notes.append(f"attributes that have no column are null: {listed(absent)}")
        self.note(*table.notes, *notes * (self._rows_seen > rows_before))

    def _plan_for(self, table: Table) -> Plan | None:
        if not table.width:
            return None
        try:
            plan = plan_table(table, self._options, self._plan, self._after)
            if self._plan and self._rows_seen:
                plan.check_agrees_with(self._plan, table.file)
        except InputError as error:
            if not table.is_empty():
                error.args = (error.args[0] + vertex_table_advice(table.file, table.names),)
                raise
            self._unplanned = self._unplanned or error
            return None
        if not self._rows_seen:
            self._plan, self.roles = plan, plan.described()
            self._log.konect = table.konect
            self._time_type.counts_back = plan.times["start"].role == "end"
        return plan

    def _parse(
        self,
        cells: dict[int, Column],
        chunk: CellChunk,
        table: Table,
        plan: Plan,
        skipped: Counter[str] | None,
        hint: str = "",
        change: np.ndarray | None = None,
    ) -> ParsedChunk:
        """Drop the rows that are invalid whatever the types turn out to be."""
        count = len(chunk.columns[0])
        row_filter = RowFilter(chunk.place, skipped, hint)
        row_filter.reject_malformed(chunk, table)
        source, target = (
            vertex_cells(role, cells[plan.vertices[role]], row_filter, self.trims)
            for role in ("source", "target")
        )
        times = self._parser.parse(plan.times, cells, row_filter, table.delimiter)
        attributes = [
            cells[plan.attributes[each.name]] if each.name in plan.attributes else each.nulls(count)
            for each in self._attributes
        ]
        parsed = ParsedChunk(
            count, chunk.place, hint, table.delimiter, source, target, times, attributes, change
        )
        parsed.carried = [cells[at] for at in plan.carried]
        if (keep := row_filter.finish()) is not None:
            parsed.place = replace(chunk.place, numbers=chunk.place.all_numbers(count))
            parsed.kept = np.arange(count)
            parsed = parsed.mapped(lambda column: kept(column, keep))
            if table.is_text:
                # Once more, so that the "12.5" of a dropped row does not make the others floats.
                cells = {at: kept(column, keep) for at, column in cells.items()}
                again = RowFilter(parsed.place, Counter())
                parsed.times = self._parser.parse(plan.times, cells, again, table.delimiter)
        return parsed

    def _parse_again(self, table: Table, plan: Plan) -> Iterator[ParsedChunk]:
        for cells, chunk in table.cells(plan.wanted):
            yield self._parse(cells, chunk, table, plan, Counter())

    def _observe(self, parsed: ParsedChunk, table: Table, plan: Plan) -> None:
        for role, at in plan.vertices.items():
            cells, untyped = getattr(parsed, role), table.is_untyped(at)
            setattr(parsed, role, self._vertices.observe(role, cells, parsed.place, untyped))
        if (plan.two_sided or self._options.target_offset) and not self._vertices.labels:
            self._bipartite.observe(*map(self._vertices.convert, (parsed.source, parsed.target)))
        for role, times in parsed.times.items():
            self._time_type.observe(role, times)
        parsed.attributes = [
            cells
            if (own := plan.attributes.get(survey.name)) is None
            else survey.observe(cells, table.is_untyped(own), table.delimiter, parsed.place)
            for survey, cells in zip(self._attributes, parsed.attributes, strict=True)
        ]
        if plan.carried:
            self._vertex_table.observe(parsed, table, plan.carried)

    def _follow(self, earlier: Schema) -> None:
        """Read text as one build would, had it seen rows of the `earlier` types before."""
        if earlier.labels:
            self._vertices.expect_labels()
        for survey in self._attributes:
            if survey.name in earlier.attributes:
                survey.expect(earlier.attributes[survey.name])

    @property
    def blank_attributes(self) -> frozenset[str]:
        return frozenset(survey.name for survey in self._attributes if survey.is_blank)

    @property
    def trims(self) -> bool:
        return self._vertices.trim

    @property
    def precedent(self) -> Precedent:
        """What this input tells of how later rows are to be read."""
        names = self._plan.own_names if self._plan and self._options.columns is None else None
        typed = [a.name for a in self._attributes if not a.is_blank]
        typed += [TIMES] * self._time_type.is_told
        own = Precedent(
            header=names or [],
            roles=self.roles if self.rows else {},
            actions={} if self.log else self._log.actions,
            decimal_marks={a.name: a.decimal_marks for a in self._attributes if a.decimal_marks},
            typed=typed if self.rows or self._declares_types else [],
        )
        return own.then(self._parser.precedent)

    @property
    def warnings(self) -> list[str]:
        """Where the rows were read otherwise than earlier ones, and may have been meant alike."""
        if not self._plan or not self.rows:
            return list(self._direction.warnings)
        names = None if self._plan.guessed else self._plan.own_names or []
        return [
            *self._direction.warnings,
            *self._after.departures(self.roles, names, self._options),
        ]

    def decide(self) -> None:
        options, plan = self._options, self._plan
        if plan is None and self._unplanned:
            raise self._unplanned
        self._follow(self._after.types)
        self._time_type.month_first, notes = self._parser.finish()
        self.note(*notes, *self._vertices.notes())
        self.note(*self._bipartite.decide(self._vertices.labels, bool(plan and plan.two_sided)))
        if not self.rows and self.skipped["unreadable start"]:
            raise InputError(
                f"no row has a readable start; choose the column with {option('start')} or "
                f"{option('columns')}, or describe its dates with {option('time_format')}"
            )
        directed, notes = self._direction.decide()
        self.schema = Schema(
            labels=self._vertices.labels,
            time=self._time_type.decide(self._parser.unit),
            directed=directed,
            attributes={survey.name: survey.decide() for survey in self._attributes},
            row_numbers=bool(options.row_numbers),
            trimmed=self._vertices.trimmed or self._was_trimmed,
        )
        is_log, log_notes = self._log.decide()
        self.note(*notes, *log_notes, *(n for survey in self._attributes for n in survey.notes))
        if is_log and plan and (action := self._log.column):
            # Callers know KONECT's column by this name.
            self.roles["change" if action.claim == "konect" else "action"] = plan.name_of(action.at)
        if self._vertex_table:
            self.vertex_rows = self._vertex_table.decide(self._after.vertex_types, self.note)
        self.empty_starts = [int(self._time_type.keys(*e)[0][0]) for e in self._empty_snapshots]
        self.log = self._log if is_log else None
        self.chunks = self._chunks()
        if "pyarrow" in sys.modules:
            sys.modules["pyarrow"].default_memory_pool().release_unused()

    def _chunks(self) -> Iterator[ContactChunk]:
        entries, options = self.entries(), self._options
        edge = EdgeKey.of_schema(self.schema, options.layer)
        if self.log:
            chunks = intervals(entries, self._scratch, edge, self._log, self._counted)
        else:
            chunks = (entry[0] for entry in entries)
        if options.lasts_until_next:
            chunks = until_next_start(chunks, self.empty_starts, self._scratch)
        if options.coalesce:
            chunks = coalesced(chunks, self._scratch, edge)
        for chunk in chunks:
            if len(chunk.start):
                self.unended += int(np.count_nonzero(chunk.end == FOREVER))
                yield chunk

    def entries(self) -> Iterator[tuple[ContactChunk, Any, Place]]:
        """As `change_log.Entry`. Works once."""
        merged = MergedLabels(self._scratch) if self._vertices.trimmed else None
        first_row = 0
        for parsed in self._parsed.drain():
            self.input_rows = first_row = first_row + parsed.count
            if not len(parsed.source):
                continue
            row_filter = RowFilter(parsed.place, self._counted, parsed.hint)
            start, end = self._time_type.keys(parsed.times, row_filter)
            if self.log and parsed.change is not None:
                row_filter.reject(parsed.change == 0, "action that neither adds nor removes")
            keep = row_filter.finish()
            source, target = kept(parsed.source, keep), kept(parsed.target, keep)
            if merged:
                merged.add(source, target)
            vertices = self._vertices.convert(source), self._vertices.convert(target)
            chunk = ContactChunk(*vertices, kept(start, keep), kept(end, keep))
            if self._options.target_offset:
                chunk.target = chunk.target + self._options.target_offset
            if self.schema.row_numbers:
                rows = np.arange(parsed.count) if parsed.kept is None else parsed.kept
                chunk.rows = kept(rows, keep) + (first_row - parsed.count)
            for survey, column in zip(self._attributes, parsed.attributes, strict=True):
                converted = survey.convert(column, parsed.place, parsed.delimiter)
                chunk.attributes.append(kept(converted, keep))
            if parsed.carried:
                self._vertex_table.add(chunk, parsed, keep)
            if self.log:
                numbers = kept(parsed.place.all_numbers(len(start)), keep)
                yield chunk, kept(parsed.change, keep), replace(parsed.place, numbers=numbers)
            else:
                yield chunk, None, parsed.place
        if merged:
            self.note(*merged.notes())
        self.note(*self._time_type.notes())


def _is_read_twice(table: Table, plan: Plan) -> bool:
    """Plain arrays that the caller holds are not spooled."""
    return table.in_memory and plan.action is None
