"""Excel's .xlsx workbooks, and which of their sheets to read."""

from collections.abc import Iterator
from contextlib import suppress

from tgstore.errors import InputError, OptionError
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.formats.excel.sheet_table import SheetTable
from tgstore.readers.formats.excel.workbook import MAIN_PART, Workbook
from tgstore.readers.options import listed, option, shown
from tgstore.readers.roles.plan import holds_contacts
from tgstore.readers.table import Table


def recognises(file: InputFile) -> bool:
    return MAIN_PART in file.zipped_names


def tables(file: InputFile) -> Iterator[Table]:
    book = Workbook(file)
    titles = list(book.sheets)
    title = _asked_sheet(file, titles) or _evident_sheet(file, book, titles)
    table = SheetTable(file, book.rows(title))
    if len(titles) > 1:
        others = listed([other for other in titles if other != title])
        table.notes.append(f"read the sheet {shown(title)}, and passed over {others}")
    yield table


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


def _evident_sheet(file: InputFile, book: Workbook, titles: list[str]) -> str:
    """The only sheet that holds anything, or else the only one that holds contacts."""
    if len(titles) == 1:
        return titles[0]
    filled, fitting = list(titles), []
    for title in titles:
        with suppress(InputError):
            table = SheetTable(file, book.rows(title))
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
