"""The rows of a vertex table, from a table of their own or from those of the contacts."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from tgstore.builder.chunks import ContactChunk
from tgstore.builder.vertex_rows import VertexRows, repeats
from tgstore.errors import OptionError
from tgstore.external.columns import Chunk, join
from tgstore.external.scratch import Scratch
from tgstore.readers.cells.attributes import AttributeSurvey
from tgstore.readers.cells.vertices import VertexSurvey, vertex_cells
from tgstore.readers.invalid_rows import RowFilter, kept
from tgstore.readers.options import ReadOptions, listed, option, shown
from tgstore.readers.roles.vertex_table import plan_vertex_table
from tgstore.readers.sources import Sources
from tgstore.readers.spooled import ParsedChunk
from tgstore.readers.table import CellChunk, Place, Table

_WAY_OUT = f"name the columns to keep in {option('vertex_attributes')}"


class _Rows:
    def __init__(self, scratch: Scratch) -> None:
        self.surveys: dict[str, AttributeSurvey] = {}
        self._spool = scratch.spool()

    def survey_of(self, name: str) -> AttributeSurvey:
        return self.surveys.setdefault(name, AttributeSurvey(name, way_out=_WAY_OUT))

    def decide(self, earlier: dict[str, Any], note: Callable[..., None]) -> VertexRows:
        """`earlier` has the types that other rows gave the attributes."""
        for name in self.surveys.keys() & earlier.keys():
            self.surveys[name].expect(earlier[name])
        types = {name: survey.decide() for name, survey in self.surveys.items()}
        note(*(each for survey in self.surveys.values() for each in survey.notes))
        blank = frozenset(name for name, survey in self.surveys.items() if survey.is_blank)
        return VertexRows(types, self._chunks(), blank)

    def _chunks(self) -> Iterator[Chunk]:
        return self._spool.drain()


class OwnRows(_Rows):
    """Ids are typed by the survey of the contacts' `vertices`."""

    def __init__(self, scratch: Scratch, vertices: VertexSurvey) -> None:
        super().__init__(scratch)
        self._id_column = ""
        self._scratch, self._vertices = scratch, vertices
        self._layouts: list[tuple[list[str], Place, str]] = []

    def read(
        self,
        data: Any,
        options: ReadOptions,
        skipped: Counter[str] | None,
        note: Callable[..., None],
    ) -> None:
        tables: Any = Sources(options.for_vertex_table(), self._scratch, note).tables(data)
        names, seen = None, 0
        with closing(tables):
            for table in filter(lambda table: table.width, tables):
                names, id_at, columns = plan_vertex_table(table, options, names)
                self._id_column = self._id_column or names[id_at] or "column 1"
                table.first = seen if table.file is None else 0
                table.way_out = _WAY_OUT
                table.uses = dict.fromkeys(columns.values(), "attribute") | {id_at: "vertex"}
                for name in columns:
                    self.survey_of(name)
                for cells, chunk in table.cells(sorted({id_at, *columns.values()})):
                    seen += len(cells[id_at])
                    ids, keep = _valid_ids(table, cells[id_at], chunk, options, skipped)
                    values = {name: (at, kept(cells[at], keep)) for name, at in columns.items()}
                    self._add(table, chunk.place, keep, (id_at, ids), values)
                note(*table.notes)
        if self._id_column:
            note(f"the ids of the vertex table were read from {shown(self._id_column)}")
        for name in options.vertex_attributes or ():
            if name not in self.surveys and names is not None:
                raise OptionError(
                    f"{shown(name)}, given in {option('vertex_attributes')}, is not among the "
                    f"columns of the vertex table: {listed(names)}",
                    value=name,
                )

    def _add(
        self,
        table: Table,
        place: Place,
        keep: np.ndarray | None,
        ids: tuple[int, Any],
        values: dict[str, tuple[int, Any]],
    ) -> None:
        if keep is not None:
            place = replace(place, numbers=place.all_numbers(len(keep))[keep])
        chunk = [self._vertices.observe("id", ids[1], place, table.is_untyped(ids[0]))]
        for name, (at, cells) in values.items():
            survey = self.surveys[name]
            chunk.append(survey.observe(cells, table.is_untyped(at), table.delimiter, place))
        self._spool.append(chunk)
        self._layouts.append((list(values), place, table.delimiter))

    def _chunks(self) -> Iterator[Chunk]:
        for (ids, *cells), (names, *where) in zip(self._spool.drain(), self._layouts, strict=True):
            if len(ids):
                values = {
                    name: self.surveys[name].convert(column, *where)  # type: ignore[arg-type]
                    for name, column in zip(names, cells, strict=True)
                }
                filled = (
                    values.get(n, pa.nulls(len(ids), s.type)) for n, s in self.surveys.items()
                )
                yield [self._vertices.convert(ids), *filled]


def _valid_ids(
    table: Table, cells: Any, chunk: CellChunk, options: ReadOptions, skipped: Counter[str] | None
) -> tuple[Any, np.ndarray | None]:
    causes = Counter[str]()
    row_filter = RowFilter(chunk.place, None if skipped is None else causes)
    row_filter.reject_malformed(chunk, table)
    ids = vertex_cells("vertex_id", cells, row_filter, options.trim)
    keep = row_filter.finish()
    if skipped is not None:
        skipped.update({f"{cause}, in the vertex table": n for cause, n in causes.items()})
    return kept(ids, keep), keep


class CarriedRows(_Rows):
    """Each contact gives its source a row, and then its target."""

    def __init__(self, scratch: Scratch, options: ReadOptions) -> None:
        super().__init__(scratch)
        self._of_columns = [self.survey_of(name) for name in options.carried for _ in range(2)]

    def observe(self, parsed: ParsedChunk, table: Table, columns: list[int]) -> None:
        parsed.carried = [
            survey.observe(cells, table.is_untyped(at), table.delimiter, parsed.place)
            for survey, cells, at in zip(self._of_columns, parsed.carried, columns, strict=True)
        ]

    def add(self, contacts: ContactChunk, parsed: ParsedChunk, keep: np.ndarray | None) -> None:
        """`contacts` are the rows of `parsed` that were kept."""
        columns = [
            kept(survey.convert(cells, parsed.place, parsed.delimiter), keep)
            for survey, cells in zip(self._of_columns, parsed.carried, strict=True)
        ]
        sides = [[contacts.source, *columns[::2]], [contacts.target, *columns[1::2]]]
        if count := len(contacts.start):
            # Lists of links repeat a source on row after row, and only its last can matter.
            is_last = np.column_stack([np.append(~repeats(rows), True) for rows in sides])
            rows, side = np.nonzero(is_last)
            self._spool.append([column.take(side * count + rows) for column in join(sides)])
