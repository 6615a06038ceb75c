"""Excel's .xlsx workbooks. A sheet is turned into CSV, so that the rules for text apply to it."""

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import Any

from tgstore.errors import InputError, OptionError
from tgstore.readers.delimited.text import TextTable
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.streams import Stream, damaged
from tgstore.readers.options import listed, option, shown
from tgstore.readers.roles.plan import holds_contacts
from tgstore.readers.table import Table


def recognises(file: InputFile) -> bool:
    return "xl/workbook.xml" in file.zipped_names


def tables(file: InputFile) -> Iterator[Table]:
    book = _open(file, values=True)
    titles = [sheet.title for sheet in book.worksheets]
    title = _asked_sheet(file, titles) or _evident_sheet(file, book, titles)
    table = _table(file, book, title)
    if len(titles) > 1:
        others = listed([other for other in titles if other != title])
        table.notes.append(f"read the sheet {shown(title)}, and passed over {others}")
    yield table


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and other things not needed
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise damaged(name, ascii(str(error)[:200])) from None


def _open(file: InputFile, values: bool) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "is an Excel workbook; to read it, pip install 'tgstore[excel]', or save it as CSV",
            file.name,
        ) from None
    with _reading(file.name):
        book = openpyxl.load_workbook(file.seekable, read_only=True, data_only=values)
    return file.enter_context(closing(book))


def _asked_sheet(file: InputFile, titles: list[str]) -> str | None:
    sheet = file.options.sheet
    if sheet is None or sheet in titles:
        return sheet if isinstance(sheet, str) else None
    if str(sheet).isdecimal() and int(sheet) < len(titles):
        return titles[int(sheet)]
    raise OptionError(
        f"{shown(sheet)}, given in {option('sheet')}, is not among the sheets: {listed(titles)}",
        file.name,
        value=sheet,
    )


def _evident_sheet(file: InputFile, book: Any, titles: list[str]) -> str:
    """The only sheet that holds anything, or else the only one that holds contacts."""
    if len(titles) == 1:
        return titles[0]
    filled, fitting = list(titles), []
    for title in titles:
        with suppress(InputError):
            table = _table(file, book, title)
            if not table.width:
                filled.remove(title)
            elif holds_contacts(table, file.options):
                fitting.append(title)
    if not titles:
        raise InputError("has no sheet of cells", file.name)
    if len(choices := fitting or filled or titles[:1]) > 1:
        raise InputError(
            f"has the sheets {listed(choices)}; choose with "
            f"{option('sheet', choices[0])} or the like",
            file.name,
        )
    return choices[0]


def _table(file: InputFile, book: Any, title: str) -> Table:
    sheet = _SheetText(file, book, title)
    table = TextTable(file, Stream(sheet, file.name), delimiter=b",")
    table.constants, sheet.notes = file.constants, sheet.notes + table.notes
    table.notes = sheet.notes
    return table


class _SheetText:
    """A line of CSV for each row of a sheet."""

    def __init__(self, file: InputFile, book: Any, title: str) -> None:
        self.notes: list[str] = []
        self._file = file
        self._title = title
        self._rows = self._rows_of(book)
        self._formulas: Iterator[tuple[int, Any]] | None = None
        self._width = 0

    def _rows_of(self, book: Any) -> Iterator[tuple[int, Any]]:
        sheet = book[self._title]
        sheet.reset_dimensions()  # some programs state too small a size, and rows would be lost
        return enumerate(sheet.iter_rows())

    def read(self, size: int) -> bytes:
        with _reading(self._file.name):
            rows = [self._texts(number, row) for number, row in islice(self._rows, 1000)]
        # A row's empty cells at its end are not stored.
        self._width = max([self._width, *map(len, rows)])
        lines = (",".join(row + [""] * (self._width - len(row))) + "\n" for row in rows)
        return "".join(lines).encode()

    def _texts(self, number: int, row: Any) -> list[str]:
        for cell in row:
            if cell.data_type == "e" and not any("errors" in note for note in self.notes):
                self.notes.append(
                    f"errors like {cell.value} in {cell.coordinate} were read as text"
                )
        if any(
            cell.value is None and cell.data_type == "n" and hasattr(cell, "row") for cell in row
        ):
            self._check_formulas(number, row)
        return [_text(cell.value) for cell in row]

    def _check_formulas(self, number: int, row: Any) -> None:
        """A formula that was never worked out looks like an empty cell."""
        self._formulas = self._formulas or self._rows_of(_open(self._file, values=False))
        written = next(cells for at, cells in self._formulas if at == number)
        for cell, formula in zip(row, written, strict=True):
            if cell.value is None and cell.data_type == "n" and formula.data_type == "f":
                raise InputError(
                    f"the formula in {cell.coordinate} has no value yet; open the workbook in a "
                    "spreadsheet program, and save it",
                    self._file.name,
                )


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        plain = not re.search(r'[",\r\n]|^\s*[#%\ufeff]', value)
        return value if plain else '"' + value.replace('"', '""') + '"'
    if isinstance(value, datetime.timedelta):  # as [h]:mm:ss shows it
        minutes, rest = divmod(value, datetime.timedelta(minutes=1))
        value = f"{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}.{rest.microseconds:06}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    text = str(value)
    return text.rstrip("0").rstrip(".") if "." in text and ":" in text else text
