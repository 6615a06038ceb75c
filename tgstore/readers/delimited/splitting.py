"""Chunks of text to columns of cells: by Arrow where a chunk is regular, else row by row."""

import codecs
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tgstore.external.columns import Column
from tgstore.readers.cells.numbers import plain_integers
from tgstore.readers.delimited.dialect import Dialect, join_clocks
from tgstore.readers.delimited.encoding import decode_name
from tgstore.readers.delimited.records import (
    COMMENT_MARKS,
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

_LINE_END = re.compile(rb"[\r\n]")


@dataclass
class Cells:
    """Binary Arrow columns, or int64 ones that lose nothing, from `line_count` lines of a chunk."""

    columns: list[Column]
    line_count: int
    lines: np.ndarray | None = None
    malformed: dict[int, tuple[str, str]] = field(default_factory=dict)
    comments: int = 0
    rest: bytes = b""  # a record that goes on in the next chunk


class Splitter:
    """Cuts the `wanted` columns out of chunks of whole lines. Safe to share between threads."""

    def __init__(self, dialect: Dialect, wanted: list[int]) -> None:
        self._dialect = dialect
        self._wanted = wanted
        self._filled = dialect.width - dialect.padding

    def tidy(self, text: bytes) -> bytes:
        if b"\xef" in text:  # files joined with cat keep their byte-order marks
            text = text.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        return join_clocks(text) if self._dialect.joins_clock else text

    def split_regular(self, text: bytes) -> Cells | None:
        """None unless each line is one well-formed row, which both ways of splitting read alike."""
        text = self.tidy(text)
        for mark in COMMENT_MARKS:
            if mark in text and _found(text, rf"(^|[\r\n]) *{mark.decode()}"):
                return None
        spaced = self._dialect.delimiter == SPACES
        if b'"' in text:
            if not _found(text, self._regular_quoting()) or (spaced and b"\t" in text):
                return None
            return self._parse(text)
        if not spaced:
            return self._parse(text)
        text = text.replace(b"\t", b" ")
        return self._parse(text) or self._parse(_squeeze_spaces(text))

    def _regular_quoting(self) -> str:
        mark = f"\\x{self._dialect.delimiter[0]:02x}"
        return rf'^(?:(?:"(?:[^"\r\n]|"")*"|[^"\r\n{mark}]*)(?:{mark}|\r?\n))*$'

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
                    delimiter=dialect.delimiter.decode(), ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.binary()),
                    include_columns=names,
                    null_values=[""],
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
        text = self.tidy(text)
        cells = Cells([], len(text.splitlines()))
        rows: list[list[bytes]] = []
        lines: list[int] = []
        nothing = [b""] * self._filled
        try:
            for record in split_records(text, self._dialect.delimiter, final):
                if is_blank(record):
                    continue
                if is_marked(record) and self._is_comment(record):
                    cells.comments += 1
                    continue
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
            if at in self._dialect.unseen:
                self._settle_quoting(at, values)
            cells.columns.append(self._typed(pa.array(values, pa.binary()), at))
        cells.lines = np.array(lines, np.int64)
        return cells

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
        if is_prose(record.text) or record.fields is None or not self._fits(record.fields):
            return True
        if self._dialect.numbered and INTEGER.fullmatch(record.fields[0].strip()[1:]):
            return True
        return self._dialect.delimiter == SPACES and not any(map(like_a_time, record.fields))


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _found(text: bytes, pattern: str) -> bool:
    return pc.match_substring_regex(pa.scalar(text, pa.large_binary()), pattern).as_py()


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
