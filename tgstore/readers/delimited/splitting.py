"""Chunks of text to columns of cells: by Arrow where a chunk is regular, else row by row."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells.numbers import plain_integers
from tgstore.readers.delimited.dialect import Dialect, join_clocks
from tgstore.readers.delimited.encoding import decode_name
from tgstore.readers.delimited.lines import WholeRecords, is_in
from tgstore.readers.delimited.records import (
    INTEGER,
    SPACES,
    Quoted,
    Record,
    UnfinishedError,
    is_blank,
    is_marked,
    is_prose,
    like_a_time,
    split_records,
)
from tgstore.readers.invalid_rows import flags
from tgstore.readers.options import shown

_EMPTY_LINE = re.compile(rb"\n\r?\n|\r\r")
_LINE_END = re.compile(rb"[\r\n]")


@dataclass
class Cells:
    """Binary Arrow columns, or int64 ones that lose nothing, from `line_count` lines of a chunk."""

    columns: list[Column]
    line_count: int
    lines: np.ndarray | None = None
    malformed: dict[int, tuple[str, str]] = field(default_factory=dict)
    comments: int = 0
    headers: int = 0
    spanning: Any = field(default_factory=list)  # the first line of each row that has several
    rest: bytes = b""  # a record that goes on in the next chunk


class Splitter:
    """Cuts the `wanted` columns out of chunks of whole lines. Safe to share between threads."""

    def __init__(self, dialect: Dialect, wanted: list[int], file: str | None) -> None:
        self._dialect = dialect
        self._wanted = wanted
        self._file = file
        self._names = set((dialect.header and dialect.header.fields) or ())
        self._is_plain = True  # so far, each line has been a row
        self._filled = dialect.width - dialect.padding

    def _tidy(self, text: bytes) -> bytes:
        return join_clocks(text) if self._dialect.joins_clock else text

    def _has_quotes(self, text: bytes) -> bool:
        return self._dialect.quotes and b'"' in text

    def _records(self, text: bytes, final: bool = True) -> Iterator[Record]:
        return split_records(text, self._dialect.delimiter, final, self._dialect.quotes)

    def split_regular(self, text: bytes) -> Cells | None:
        """None unless all rows are well-formed, so that both ways of splitting read them alike."""
        text = self._tidy(text)
        quotes = self._has_quotes(text)
        if quotes and self._dialect.delimiter == SPACES and b"\t" in text:
            return None
        plain = self._is_plain and not self._may_have_other_lines(text)
        plain = plain and (not quotes or is_in(text, self._regular_quoting(spanning=False)))
        if plain and (cells := self._parse_rows(text)):
            return cells
        if quotes and not is_in(text, self._regular_quoting(spanning=True)):
            return None
        return self._split_among_other_lines(text)

    def _may_have_other_lines(self, text: bytes) -> bool:
        if _EMPTY_LINE.search(text, 0, 4096):  # a later one shows when the chunk is parsed
            return True
        for mark, pattern in ((b"#", " *#"), (b"%", " *%"), (b"\xef", r"\xef\xbb\xbf")):
            if mark in text and is_in(text, rf"(^|[\r\n]){pattern}"):
                return True
        if self._dialect.header is None:
            return False
        # A long name also finds the header in another order. One byte is sought far faster.
        name = max(sorted(self._names), key=len)
        sought = name if len(name) > 3 else self._dialect.header.text
        return bytes([max(sought)]) in text and sought in text

    def _regular_quoting(self, spanning: bool) -> str:
        delimiter = self._dialect.delimiter
        mark = _literal(delimiter)
        quoted = r'"(?:[^"\r\n]|"")*"'
        if spanning and delimiter != SPACES:
            quoted += r'|"(?:[^"\t]|"")*"' if delimiter == b"\t" else r'|"(?:[^"]|"")*"'
        return rf'^(?:(?:{quoted}|[^"\r\n{mark}]*)[{mark}\r\n])*$'

    def _split_among_other_lines(self, text: bytes) -> Cells | None:
        """Take out empty lines, comments and headers, and keep the line of each row."""
        records = WholeRecords(text, self._has_quotes(text))
        is_row, doubtful = self._sift(records)
        cells = Cells([], records.line_count, spanning=records.spanning_lines())
        for at in np.flatnonzero(doubtful).tolist():
            record = records.texts[at].as_py()
            if record.startswith(codecs.BOM_UTF8) or (is_prose(record) and b'"' in record):
                return None
            is_row[at] = any(self._is_row(each, cells) for each in self._records(record))
        cells.lines = records.lines_of(is_row)
        others = len(is_row) - len(cells.lines)
        if 100 * (others + len(cells.spanning)) > len(is_row):
            self._is_plain = False
        text = records.joined(is_row) if others else text
        rows = self._parse_rows(text) if text else self.split_any(b"", True)
        if rows is None or len(rows.columns[0]) != len(cells.lines):
            return None
        return replace(cells, columns=rows.columns)

    def _sift(self, records: WholeRecords) -> tuple[np.ndarray, np.ndarray]:
        """Which records are not blank, and which of those may be no rows."""
        dialect = self._dialect
        names = sorted(filter(None, self._names))[:100]
        first = records.first_bytes
        is_row, doubtful = (first != 10) & (first != 13), np.zeros(len(first), bool)
        opens_oddly = np.zeros(256, bool)
        opens_oddly[list(b" \t#%\xef" + dialect.delimiter)] = True
        if dialect.header:
            opens_oddly[[dialect.header.text[0], *(name[0] for name in names)]] = True
        if (odd := opens_oddly.take(first)).any():
            some = records.texts.filter(odd)
            mark = _literal(dialect.delimiter)
            blank = rf"^[ \t\r\n{mark}]*$"
            is_row[odd] = ~flags(pc.match_substring_regex(some, blank))
            openings = [" *[#%]", _literal(codecs.BOM_UTF8)]
            openings += [rf'[ "{mark}]*{_literal(name)}"?[ \t{mark}]' for name in names]
            doubtful[odd] = flags(pc.match_substring_regex(some, f"^(?:{'|'.join(openings)})"))
        return is_row, doubtful

    def _parse_rows(self, text: bytes) -> Cells | None:
        if self._dialect.delimiter != SPACES or self._has_quotes(text):
            return self._parse(text)
        text = text.replace(b"\t", b" ")
        return self._parse(text) or self._parse(_squeeze_spaces(text))

    def _parse(self, text: bytes) -> Cells | None:
        dialect = self._dialect
        unseen = dialect.unseen.intersection(self._wanted)
        width = dialect.width
        if dialect.ragged and (end := _LINE_END.search(text)):
            width = max(width, text.count(dialect.delimiter, 0, end.start()) + 1)
        spaced = dialect.delimiter == SPACES
        padding = range(self._filled, dialect.width)
        included = range(width) if spaced else sorted({*self._wanted, *padding})
        names = [str(at) for at in included]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text),
                pyarrow.csv.ReadOptions(
                    column_names=[str(at) for at in range(width)],
                    use_threads=False,
                    block_size=len(text) + 1,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=dialect.delimiter.decode(),
                    quote_char=dialect.quotes and '"',
                    ignore_empty_lines=False,
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.binary()),
                    include_columns=names,
                    null_values=["", (dialect.unset or b"").decode(errors="replace")],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if spaced and any(column.null_count for column in table.columns):
            return None
        if any(table[str(at)].null_count < len(table) for at in (*padding, *unseen)):
            return None
        cells = [_whole(table[str(at)]) for at in self._wanted]
        columns = [self._typed(column, at) for column, at in zip(cells, self._wanted, strict=True)]
        return None if _has_blank_row(columns) else Cells(columns, len(table))

    def _typed(self, cells: Any, at: int) -> Column:
        integers = None if at in self._dialect.quoted else plain_integers(cells)
        return cells if integers is None else integers

    def split_any(self, text: bytes, final: bool) -> Cells:
        text = self._tidy(text)
        cells = Cells([], len(text.splitlines()))
        rows: list[list[bytes]] = []
        lines: list[int] = []
        nothing = [b""] * self._filled
        try:
            for record in self._records(text, final):
                if not self._is_row(record, cells):
                    continue
                if record.lines > 1:
                    cells.spanning.append(record.line)
                if record.fields is not None and self._fits(record.fields):
                    rows.append(record.fields)
                else:
                    cause = "wrong number of fields" if record.fields else "unbalanced quotes"
                    cells.malformed[len(rows)] = cause, decode_name(record.text[:200])
                    rows.append(nothing)
                lines.append(record.line)
        except UnfinishedError as unfinished:
            cells.line_count, cells.rest = unfinished.line, text[unfinished.offset :]
        for at in self._wanted:
            values = [row[at] if row[at] or type(row[at]) is Quoted else None for row in rows]
            if self._dialect.unset:
                values = [None if value == self._dialect.unset else value for value in values]
            if at in self._dialect.unseen:
                self._settle_quoting(at, values)
            cells.columns.append(self._typed(pa.array(values, pa.binary()), at))
        cells.lines = np.array(lines, np.int64)
        return cells

    def _is_row(self, record: Record, cells: Cells) -> bool:
        """Count in `cells` what is neither a row nor blank."""
        header = self._dialect.header
        if header and record.fields == header.fields:
            cells.headers += 1
        elif is_marked(record) and self._is_comment(record):
            cells.comments += 1
        elif header and record.fields and record.fields[0] in self._names:
            if sorted(record.fields) == sorted(header.fields or ()) and not like_a_time(
                record.fields[0]
            ):
                raise InputError(
                    f"the header changes to {shown(record.text)}; put each part in its own file",
                    self._file,
                )
            return not is_blank(record)
        else:
            return not is_blank(record)
        return False

    def _settle_quoting(self, at: int, values: list[bytes | None]) -> None:
        """The first value decides. Only `split_any` sees quotes, and it takes chunks in order."""
        first = next((value for value in values if value is not None), None)
        if isinstance(first, Quoted):
            self._dialect.quoted.add(at)
        if first is not None:
            self._dialect.unseen.discard(at)

    def _fits(self, fields: list[bytes]) -> bool:
        extra = len(fields) - self._filled
        if extra <= 0 or self._dialect.ragged:
            return extra >= 0
        return not any(map(bytes.strip, fields[self._filled :]))

    def _is_comment(self, record: Record) -> bool:
        """A marked line that has the shape of a row is one: `#python` is a label."""
        if (
            self._dialect.unset
            or is_prose(record.text)
            or record.fields is None
            or not self._fits(record.fields)
        ):
            return True
        if self._dialect.numbered and INTEGER.fullmatch(record.fields[0].strip().lstrip(b"#%")):
            return True
        likely = self._dialect.delimiter == SPACES or record.text.startswith((b"##", b"%%"))
        return likely and not any(map(like_a_time, record.fields))


def _literal(text: bytes) -> str:
    return "".join(f"\\x{byte:02x}" for byte in text)


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _has_blank_row(columns: list[Column]) -> bool:
    if any(isinstance(column, np.ndarray) for column in columns):
        return False
    blank = None
    for column in columns:
        trimmed = pc.ascii_trim_whitespace(column.view(pa.string()))
        empty = pc.equal(pc.binary_length(trimmed), 0).fill_null(True)
        blank = empty if blank is None else pc.and_(blank, empty)
        if not blank.true_count:
            return False
    return True


def _squeeze_spaces(text: bytes) -> bytes:
    """Leave one space between fields, and none at either end of a line."""
    data = np.frombuffer(text, np.uint8)
    gap = (data == ord(" ")) | (data == ord("\n")) | (data == ord("\r"))
    drop = data == ord(" ")
    drop[:-1] &= gap[1:]
    return data[~drop].tobytes().replace(b"\n ", b"\n").replace(b"\r ", b"\r").lstrip(b" ")
