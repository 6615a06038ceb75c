"""Split text into records one at a time: for the head of a file, and for irregular chunks.

Quotes count only around a whole field. Elsewhere they are part of the text, as in `12" single`.
"""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from tgstore.readers.cells import shapes
from tgstore.readers.limits import LONGEST_LINE

SPACES = b" "  # as a delimiter: any run of spaces and tabs
COMMENT_MARKS = (b"#", b"%")

NUMBER = re.compile(shapes.NUMBER.encode())
INTEGER = re.compile(rb"-?\d{1,19}")
_DATE = re.compile(shapes.DATE.encode())
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n)?")
_QUOTED = re.compile(rb'[ ]*"([^"]*(?:""[^"]*)*)"(?!")')


class Quoted(bytes):
    """A field that stood in quotes."""


class Record(NamedTuple):
    """It has `lines` lines, from `line` on, counted from 0. Broken quotes leave no `fields`."""

    line: int
    lines: int
    text: bytes
    fields: list[bytes] | None


class UnfinishedError(Exception):
    """A quoted field of the record at `offset` may go on in the next chunk."""

    def __init__(self, line: int = 0, offset: int = 0) -> None:
        self.line = line
        self.offset = offset


def like_a_time(field: bytes) -> bool:
    field = field.strip()
    return len(field) <= 64 and bool(NUMBER.fullmatch(field) or _DATE.fullmatch(field))


def is_blank(record: Record) -> bool:
    return record.fields is not None and not any(map(bytes.strip, record.fields))


def is_marked(record: Record) -> bool:
    return record.text.lstrip(b" ").startswith(COMMENT_MARKS)


def is_prose(line: bytes) -> bool:
    """Whether a line is a comment for certain, where `#python` might be a label."""
    text = line.lstrip(b" ")
    return text.startswith(COMMENT_MARKS) and text.lstrip(text[:1])[:1] in (b" ", b"")


def count_lines(data: bytes, first: int = 0, stop: int | None = None) -> int:
    """The number of line ends."""
    feeds, returns = data.count(b"\n", first, stop), data.count(b"\r", first, stop)
    return feeds + returns - (data.count(b"\r\n", first, stop) if returns else 0)


def split_records(
    data: bytes, delimiter: bytes, final: bool = True, quotes: bool = True
) -> Iterator[Record]:
    """Yield the records. Lines of only delimiters and spaces are passed over, many at once."""
    blank_lines = re.compile(rb"[%s \t\r\n]*[\r\n]" % re.escape(delimiter))
    position = number = 0
    while position < len(data):
        if blank := blank_lines.match(data, position):
            number, position = number + count_lines(data, position, blank.end()), blank.end()
            continue
        # Files joined with cat keep their byte-order marks.
        offset = position + 3 * data.startswith(codecs.BOM_UTF8, position)
        line = _LINE.match(data, offset)
        assert line is not None
        text, position, lines = line[1], line.end(), 1
        fields: list[bytes] | None
        if not quotes or b'"' not in text:
            if delimiter == SPACES:
                fields = [field for field in text.replace(b"\t", b" ").split(b" ") if field]
            else:
                fields = text.split(delimiter)
        elif delimiter == SPACES or is_prose(text):
            fields, _ = _split_quoted(text.strip(b" "), 0, delimiter, True)
        else:
            try:
                last_chance = final or len(data) - offset > LONGEST_LINE
                fields, resume = _split_quoted(data, offset, delimiter, last_chance)
            except UnfinishedError:
                raise UnfinishedError(number, offset) from None
            if resume > position:
                position, lines = resume, 1 + sum(map(count_lines, fields or ()))
        yield Record(number, lines, text, fields)
        number += lines


@cache
def _patterns(delimiter: bytes) -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
    """Patterns for a bare field, and for what follows a field: a delimiter or the line's end."""
    if delimiter == SPACES:
        return re.compile(rb"[^ \t]*"), re.compile(rb"[ \t]*\Z|([ \t]+)")
    mark = re.escape(delimiter)
    return re.compile(rb"[^%s\r\n]*" % mark), re.compile(rb" *(?:(%s)|\r\n?|\n|\Z)" % mark)


def _split_quoted(
    data: bytes, at: int, delimiter: bytes, final: bool
) -> tuple[list[bytes] | None, int]:
    """The fields of the record at `at`, and where it ends."""
    bare, following = _patterns(delimiter)
    fields: list[bytes] = []
    if delimiter == SPACES:
        data = data.lstrip(b" \t")
    while True:
        quoted = _QUOTED.match(data, at)
        after = following.match(data, quoted.end()) if quoted else None
        if quoted and after and not _swallows_rows(quoted[1], delimiter):
            fields.append(Quoted(quoted[1].replace(b'""', b'"')))
        else:
            field = bare.match(data, at)
            assert field is not None
            if field[0].lstrip(b" ").startswith(b'"'):
                if not quoted and not final:
                    raise UnfinishedError
                if delimiter not in (b"\t", SPACES):  # those are often written with no quoting
                    return None, 0
            fields.append(field[0])
            after = following.match(data, field.end())
            assert after is not None
        at = after.end()
        if not after[1]:
            return fields, at


def _swallows_rows(field: bytes, delimiter: bytes) -> bool:
    return delimiter == b"\t" and b"\t" in field and b"\n" in field
