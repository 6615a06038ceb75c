"""The table on a sheet: its header, found as in text; its columns; and what only lies beside it."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from tgstore.errors import InputError
from tgstore.readers.cells.shapes import is_time
from tgstore.readers.delimited.dialect import Dialect, Head, detect
from tgstore.readers.delimited.text import supplied_roles
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.formats.excel.cell_text import Error, Rounded, Unsaved
from tgstore.readers.formats.excel.workbook import Row, column_letters
from tgstore.readers.limits import batch_of
from tgstore.readers.options import shown
from tgstore.readers.table import SAMPLE_ROWS, CellChunk, Place, Table

_HEAD_ROWS = 1000
_MARKUP = re.compile(r"[\t\r\n]|^\s*[#%\ufeff]")  # to text, though not to a cell


class SheetTable(Table):
    def __init__(self, file: InputFile, rows: Iterator[Row]) -> None:
        super().__init__(file.name, None, 0)
        self.is_text = True
        self._chunk_rows = file.scratch.chunk_bytes // 512 + SAMPLE_ROWS
        self._rows = rows
        self._head = head = batch_of(rows, _HEAD_ROWS)
        self._header: dict[int, str] = {}
        self._passed_over: dict[str, str] = {}  # the first of each kind
        self._columns = filled = sorted({at for row in head for at in row.cells})
        if not filled:
            return
        dialect = _dialect(file, head, filled)
        if dialect.header is not None:
            self._header = head[dialect.header.line].cells
        self._head = head[dialect.first_line :]
        self._columns = self._own_columns(filled, len(file.options.columns or ()))
        self.width, self.notes = len(self._columns), dialect.notes
        if self._header:
            self.names = [self._header.get(at, "").strip() for at in self._columns]

    def _own_columns(self, filled: list[int], named_by_caller: int) -> list[int]:
        """Those with a name or a cell in most rows, those between, and any times that adjoin."""
        counts = Counter(at for row in self._head for at in row.cells)
        sure = [at for at in filled if at in self._header or 2 * counts[at] > len(self._head)]
        first, last = (sure or filled)[0], (sure or filled)[-1]
        while counts[first - 1]:
            first -= 1
        while any(is_time(row.cells.get(last + 1, "")) for row in self._head):
            last += 1
        own = [at for at in filled if first <= at <= last]
        # The caller may count empty columns too, and those that hold little.
        for span in (
            own,
            range(first, last + 1),
            range(first, filled[-1] + 1),
            range(filled[-1] + 1),
        ):
            if len(span) == named_by_caller:
                return list(span)
        return own

    def is_empty(self) -> bool:
        return not self._head

    def sample(self, at: int) -> list[str]:
        return [row.cells.get(self._columns[at], "") for row in self._head[:SAMPLE_ROWS]]

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        columns = [self._columns[at] for at in wanted]
        rows = self._contact_rows(columns)
        while batch := batch_of(rows, self._chunk_rows):
            faults = self._stray_times(batch)
            texts = [self._texts(batch, at, faults) for at in wanted]
            for index in faults:
                for cells in texts:
                    cells[index] = None
            place = Place(self.file, 0, True, np.array([row.number for row in batch]))
            yield CellChunk([pa.array(cells, pa.large_string()) for cells in texts], place, faults)
        self.notes += [f"passed over {what}{where}" for what, where in self._passed_over.items()]

    def _contact_rows(self, wanted: list[int]) -> Iterator[Row]:
        own, header = set(self._columns), [self._header.get(at) for at in wanted]
        for row in chain(self._head, self._rows):
            cells = [row.cells.get(at) for at in wanted]
            is_blank = not any(cell and cell.strip() for cell in cells)
            if row.lost_totals:
                self._passed_over.setdefault("a table's totals", f" in row {row.number}")
            for at in row.cells.keys() if is_blank else row.cells.keys() - own:
                if row.cells[at].strip():
                    self._pass_over("cells beside the contacts", row, at)
            if not is_blank and cells == header:
                self._passed_over.setdefault("repeats of the header", f", as in row {row.number}")
            elif not is_blank:
                yield row

    def _pass_over(self, what: str, row: Row, at: int) -> None:
        if what not in self._passed_over:
            self._passed_over[what] = f", such as {shown(row.cells[at])} in {_address(row, at)}"

    def _stray_times(self, rows: list[Row]) -> dict[int, tuple[str, str]]:
        """With no header, a time just after the last column may be the first end."""
        after = self._columns[-1] + 1
        cause = f"time in column {column_letters(after)}, which needs a header above it"
        return {
            index: (cause, row.cells[after])
            for index, row in enumerate(rows)
            if after in row.cells and not self._header and is_time(row.cells[after])
        }

    def _texts(
        self, rows: list[Row], at: int, faults: dict[int, tuple[str, str]]
    ) -> list[str | None]:
        """The cells of a column. One that cannot serve adds its row to `faults`."""
        column, use = self._columns[at], self.uses.get(at)
        cells = [row.cells.get(column) for row in rows]
        for index, cell in enumerate(cells):
            if type(cell) is Unsaved:
                raise InputError(
                    f"the formula in {_address(rows[index], column)} has no value yet; open the "
                    "workbook in a spreadsheet program, have it recalculated, and save it",
                    self.file,
                )
            if type(cell) is Error and use == "attribute":
                self._pass_over("errors among the attributes", rows[index], column)
                cells[index] = None
            elif type(cell) is Error:
                faults[index] = f"error in column {column_letters(column)}", str(cell)
            elif type(cell) is Rounded and use == "vertex":
                cause = "id that has lost digits as a number, and must be entered as text"
                faults[index] = cause, str(cell)
        return cells


def _address(row: Row, column: int) -> str:
    return f"{column_letters(column)}{row.number}"


def _dialect(file: InputFile, head: list[Row], columns: list[int]) -> Dialect:
    """That of the first rows, were each a line of text."""
    lines = (
        "\t".join(_MARKUP.sub("'", row.cells[at]) if at in row.cells else "" for at in columns)
        for row in head[:SAMPLE_ROWS]
    )
    text = "".join(f"{line}\n" for line in lines).encode()
    try:
        return detect(Head(text, True, file.name, supplied_roles(file), False), file.options, b"\t")
    except InputError as error:
        error.line = error.line and head[error.line - 1].number
        raise
