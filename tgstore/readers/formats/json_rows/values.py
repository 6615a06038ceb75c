"""From the text of a file to its rows. Numbers stay as they are written, so none is rounded."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from tgstore.errors import InputError
from tgstore.readers.delimited.encoding import as_utf8
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.streams import DamageError
from tgstore.readers.formats.json_rows.documents import DEEPEST, is_document, not_rows
from tgstore.readers.limits import LONGEST_LINE
from tgstore.readers.options import option

_COMMENT_MARKS = ("#", "/", "`")  # JSON has no comments, but people write them, and fences
_SPACE = re.compile(r"[\s\ufeff]*")
_ARRAY_OF_ROWS = re.compile(r"\[\s*[\[{\]]")
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?|[\[\]{}]')
_NEXT_ROW = re.compile(r"\}[ \t\r]*+\n\s*+\{")  # which cannot stand within a value
_CLOSING = {"[": "]", "{": "}"}

NO_JSON = object()
"""The value of a line that is no JSON."""


class Row(NamedTuple):
    line: int
    value: Any
    size: int
    opening: str  # of its text, for a message


class _Number(str):
    """The text of a number that is no integer, or a very long one."""


def _decoder(**parsers: Any) -> json.JSONDecoder:
    constants = {"NaN": None, "Infinity": _Number("inf"), "-Infinity": _Number("-inf")}
    return json.JSONDecoder(parse_float=_Number, parse_constant=constants.get, **parsers)


_USUAL = _decoder()
_FOR_LONG_INTEGERS = _decoder(parse_int=_Number)


class Rows:
    """The rows of a file, with little more than one of them in memory."""

    def __init__(self, file: InputFile) -> None:
        self._options = file.options
        self._stream = as_utf8(file.stream, file.options.encoding)
        self._step = max(file.scratch.chunk_bytes // 4, 4096)
        self._utf8 = codecs.getincrementaldecoder("utf-8")()
        self._text, self._at, self._line = "", 0, 1
        self._is_first = True

    def __iter__(self) -> Iterator[Row]:
        while self._next_character():
            while len(self._text) - self._at < 4096 and self._read_more():
                pass
            if not _ARRAY_OF_ROWS.match(self._text, self._at):
                yield self._row(in_array=False)
                continue
            self._at += 1
            while self._next_character() != "]":
                yield self._row(in_array=True)
                if (following := self._next_character()) not in (",", "]"):
                    raise self._broken_array()
                self._at += following == ","
            self._at += 1

    def _error(self, message: str) -> InputError:
        return InputError(message, self._stream.name, self._line)

    def _broken_array(self) -> InputError:
        return DamageError("the JSON array is cut short or damaged", self._stream.name, self._line)

    def _read_more(self) -> bool:
        data = self._stream.read(max(self._step, len(self._text) - self._at))
        try:
            self._text, self._at = self._text[self._at :] + self._utf8.decode(data, not data), 0
        except UnicodeDecodeError as error:
            self._line += self._text.count("\n", self._at) + data.count(b"\n", 0, error.start)
            raise self._error(f"the text is not UTF-8; give {option('encoding')}") from None
        return bool(data)

    def _move_to(self, at: int) -> None:
        self._line += self._text.count("\n", self._at, at)
        self._at = at

    def _next_character(self) -> str:
        while True:
            space = _SPACE.match(self._text, self._at)
            assert space is not None
            self._move_to(space.end())
            character = self._text[self._at : self._at + 1]
            if character not in ("", *_COMMENT_MARKS):
                return character
            if character and (end := self._text.find("\n", self._at)) >= 0:
                self._move_to(end)
            elif len(self._text) - self._at > LONGEST_LINE:
                return character
            elif not self._read_more():
                return ""

    def _row(self, in_array: bool) -> Row:
        """Outside an array, a line that is no JSON is only an invalid row."""
        while True:
            try:
                value, end = _decode(self._text, self._at, in_array)
            except json.JSONDecodeError as error:
                # JSON has no token that spans lines, so more text cannot mend an earlier line.
                if self._text.find("\n", error.pos) < 0:
                    if len(self._text) - self._at > LONGEST_LINE:
                        raise self._too_long(in_array) from None
                    if self._read_more():
                        continue
                if in_array:
                    raise self._broken_array() from None
                value, end = NO_JSON, self._text.find("\n", self._at) + 1 or len(self._text)
            break
        text, line = self._text[self._at : end], self._line
        if 4 * len(text) > LONGEST_LINE and len(text.encode()) > LONGEST_LINE:
            raise self._too_long(in_array)
        self._move_to(end)
        self._is_first = False
        return Row(line, value, len(text), text[:200])

    def _too_long(self, in_array: bool) -> InputError:
        error = self._error(
            f"the row is longer than the limit of {LONGEST_LINE >> 20} MiB; shorten its values"
        )
        if in_array or not self._is_first:
            return error
        opening = _opening(self._text[self._at : self._at + (1 << 16)])
        if not isinstance(opening, dict) or not is_document(opening, True, self._options):
            return error
        for _ in range(64 * LONGEST_LINE // self._step):
            if _NEXT_ROW.search(self._text, self._at):
                return error
            self._at = max(0, len(self._text) - 64)
            if not self._read_more():
                break
        return not_rows(self._stream.name)


def _decode(text: str, at: int, in_array: bool) -> tuple[Any, int]:
    """The value at `at`, and its end, even where it is beyond the bounds of Python's decoder."""
    try:
        return _USUAL.raw_decode(text, at)
    except json.JSONDecodeError:
        raise
    except (RecursionError, ValueError):
        pass
    # A line that opens so much is a row by itself, and must not swallow those that follow.
    line_end = text.find("\n", at)
    is_one_line = (
        not in_array and text.count("[", at, line_end) + text.count("{", at, line_end) > 99
    )
    stop = line_end if is_one_line and line_end >= 0 else len(text)
    shallow, end, unclosed = _shallow(text, at, stop)
    if unclosed:
        raise json.JSONDecodeError("the value does not end", text, stop)
    try:
        return _FOR_LONG_INTEGERS.decode(shallow), end
    except json.JSONDecodeError:
        raise json.JSONDecodeError("the value is damaged", text, at) from None


def _shallow(text: str, at: int, stop: int) -> tuple[str, int, str]:
    """The value at `at`, with `[]` for what is too deep to be a column; where it ends; and if it
    goes on past `stop`, the brackets that would close it."""
    kept: list[str] = []
    closing: list[str] = []
    for token in _STRING_OR_BRACKET.finditer(text, at, stop):
        if token[0] in _CLOSING:
            if len(closing) == DEEPEST + 1:
                kept.append(text[at : token.start()] + "[]")
            closing.append(_CLOSING[token[0]])
        elif closing and token[0] == closing[-1]:
            closing.pop()
            if len(closing) == DEEPEST + 1:
                at = token.end()
            if not closing:
                stop = token.end()
                break
    if len(closing) <= DEEPEST + 1:
        kept.append(text[at:stop])
    return "".join(kept), stop, "".join(reversed(closing[: DEEPEST + 1]))


def _opening(text: str) -> Any:
    """The value that `text` begins, as if it ended after its last bracket."""
    tokens = _STRING_OR_BRACKET.finditer(text)
    stop = max((token.end() for token in tokens if token[0][0] != '"'), default=0)
    shallow, _, unclosed = _shallow(text, 0, stop)
    with suppress(ValueError):
        return _USUAL.decode(shallow + unclosed)
    return None
