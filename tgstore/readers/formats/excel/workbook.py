"""A workbook's sheets as rows of text. An empty cell or row costs nothing, however far it lies."""

import os
import re
import tempfile
from array import array
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tgstore.readers.files.input_file import InputFile
from tgstore.readers.formats.excel import cell_text
from tgstore.readers.formats.excel.cell_text import Shows
from tgstore.readers.formats.excel.parts import Parts, bare, too_long
from tgstore.readers.limits import LONGEST_LINE

MAIN_PART = "xl/workbook.xml"
_TRUE = ("1", "true")


class Row(NamedTuple):
    number: int  # from 1
    cells: dict[int, str]  # those that hold something, by column, from 0
    size: int
    lost_totals: bool  # a declared table's totals were taken out of it


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"{letters} is no column")
    return sum(26**at * (int(letter, 36) - 9) for at, letter in enumerate(letters[::-1])) - 1


def column_letters(number: int) -> str:
    return "" if number < 0 else column_letters(number // 26 - 1) + chr(ord("A") + number % 26)


class _SharedStrings:
    """The texts that cells give by number. They may not fit in memory, so they lie in a file."""

    def __init__(self, file: InputFile, strings: Iterator[Element]) -> None:
        kept = tempfile.TemporaryFile(prefix=".tgstore-", dir=file.scratch.directory)  # noqa: SIM115
        self._descriptor = file.enter_context(kept).fileno()
        self._offsets = offsets = array("q", [0])
        for string in strings:
            offsets.append(offsets[-1] + kept.write(cell_text.string_text(string).encode()))
        kept.flush()

    def __getitem__(self, number: int) -> str:
        if not 0 <= number < len(self._offsets) - 1:
            raise IndexError(f"there is no string {number}")
        first = self._offsets[number]
        return os.pread(self._descriptor, self._offsets[number + 1] - first, first).decode()


class Workbook:
    def __init__(self, file: InputFile) -> None:
        self._name = file.name
        self._parts = parts = Parts(file)
        self.sheets: dict[str, str] = {}  # the part of each title
        settings: dict[str, str] = {}
        with parts.reporting_damage():
            links = parts.links(MAIN_PART)
            for element in parts.elements(MAIN_PART, "sheet", "workbookPr", "calcPr"):
                given = {bare(name): value for name, value in element.items()}
                if bare(element.tag) != "sheet":
                    settings |= given
                elif (link := links[given["id"]]).kind == "worksheet":
                    self.sheets[cell_text.unescaped(given["name"])] = link.part
            found = dict(links.values())
            self._shows = self._styles(found["styles"]) if "styles" in found else {}
            strings = found.get("sharedStrings")
            self._strings = _SharedStrings(
                file, parts.elements(strings, "si") if strings else iter(())
            )
        self._calendar = cell_text.Calendar(
            settings.get("date1904") in _TRUE, settings.get("dateCompatibility", "1") in _TRUE
        )
        # A library that cannot work formulas out saves 0, and asks the next reader to do so.
        self._stand_in = "0" if settings.get("fullCalcOnLoad") in _TRUE else None

    def _styles(self, part: str) -> dict[str | None, Shows]:
        """Those that show a number as something else, by their number as cells write it."""
        formats = dict(cell_text.BUILT_IN)
        for custom in self._parts.elements(part, "numFmt", within="numFmts"):
            formats[int(custom.attrib["numFmtId"])] = cell_text.shown_by(
                custom.attrib["formatCode"]
            )
        return {
            str(number): shows
            for number, style in enumerate(self._parts.elements(part, "xf", within="cellXfs"))
            if (shows := formats.get(int(style.get("numFmtId", 0)), Shows.NUMBER)) != Shows.NUMBER
        }

    def rows(self, title: str) -> Iterator[Row]:
        with self._parts.reporting_damage():
            totals, number = self._totals(self.sheets[title]), 0
            for row in self._parts.elements(self.sheets[title], "row", within="sheetData"):
                number = int(float(row.get("r", number + 1)))
                if not 0 < number < 2**63:
                    raise ValueError(f"{number} is no row")
                cells, size = self._cells(row)
                for columns in totals.get(number, ()):
                    cells = {at: text for at, text in cells.items() if at not in columns}
                if cells or number in totals:
                    yield Row(number, cells, size, number in totals)

    def _totals(self, sheet: str) -> dict[int, list[range]]:
        """For each row that ends a declared table with totals, the columns of those."""
        totals: dict[int, list[range]] = {}
        for kind, part in self._parts.links(sheet).values():
            for table in self._parts.elements(part, "table") if kind == "table" else ():
                if int(table.get("totalsRowCount", 0)):
                    corners = re.findall(r"([A-Za-z]+)\$?(\d+)", table.attrib["ref"])
                    first, last = (_column_number(corners[at][0]) for at in (0, -1))
                    totals.setdefault(int(corners[-1][1]), []).append(range(first, last + 1))
        return totals

    def _cells(self, row: Element) -> tuple[dict[int, str], int]:
        cells, column, size = {}, -1, 0
        for cell in row:
            place = cell.get("r")
            column = _column_number(place.rstrip("0123456789")) if place else column + 1
            if len(cell) and (text := self._text(cell)):
                cells[column] = text
                size += len(text)
                if size > LONGEST_LINE:
                    raise too_long(self._name)
        return cells, size

    def _text(self, cell: Element) -> str | None:
        kind, value, has_formula = cell.get("t", "n"), None, False
        for child in cell:
            tag = bare(child.tag)
            if tag == "v":
                value = child.text
            elif tag == "is":
                return cell_text.string_text(child)
            elif tag == "f":
                has_formula = True
        if has_formula and kind == "n" and value in (None, self._stand_in):
            return cell_text.Unsaved("=")
        if value is None:
            return None
        if kind == "s":
            return self._strings[int(value)]
        if kind == "n":
            if shows := self._shows.get(cell.get("s", "0")):
                return self._calendar.text(float(value), shows)
            return cell_text.number_text(value)
        if kind == "d":
            return self._calendar.iso_text(value, self._shows.get(cell.get("s", "0"), Shows.DATE))
        if kind == "b":
            return str(value in _TRUE)
        return cell_text.Error(value) if kind == "e" else cell_text.unescaped(value)
