"""JSON Lines, and JSON arrays of rows. Numbers stay as they are written, so none is rounded."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.delimited.encoding import as_utf8, head_as_utf8
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.streams import DamageError
from tgstore.readers.limits import LONGEST_LINE, MOST_COLUMNS
from tgstore.readers.memory.tables import texts_of
from tgstore.readers.options import option, shown
from tgstore.readers.roles.names import named_roles
from tgstore.readers.table import SAMPLE_ROWS, CellChunk, Place, Table

_SCALAR = rb'(?:"(?:[^"\\\n]|\\.)*"|[-+.\deE]+|null|true|false)'
_OPENING = re.compile(
    rb'\s*(?:\[\s*)?\{\s*"(?:[^"\\]|\\.)*"\s*:|\s*\[\s*\[\s*%s\s*,|\s*\[\s*\]\s*$'
    rb"|\s*\[\s*%s(?:\s*,\s*%s)+\s*\]\s*(?:\[|$)" % (_SCALAR, _SCALAR, _SCALAR)
)
_COMMENT_MARKS = ("#", "/", "`")  # JSON has no comments, but people write them, and fences
_COMMENTS = re.compile(rb"(?m)^[ \t]*(#|//|```).*")
_SPACE = re.compile(r"[\s\ufeff]*")
_ARRAY_OF_ROWS = re.compile(r"\[\s*[\[{\]]")
_NOT_ROWS = (
    "is one JSON document, not rows; save it as JSON Lines or as an array of rows, as pandas does "
    "with orient='records'"
)


class _Number(str):
    """The text of a number that is no integer."""


class _Broken(NamedTuple):
    cause: str
    text: str


def recognises(file: InputFile) -> bool:
    return bool(_OPENING.match(_COMMENTS.sub(b"", head_as_utf8(file.head))))


def tables(file: InputFile) -> Iterator[Table]:
    yield _JsonTable(file)


class _Values:
    """The rows of a file, each with its line, with little more than one of them in memory."""

    def __init__(self, file: InputFile) -> None:
        self._stream = as_utf8(file.stream, file.options.encoding)
        self._step = max(file.scratch.chunk_bytes // 4, 4096)
        self._utf8 = codecs.getincrementaldecoder("utf-8")()
        constants = {"NaN": None, "Infinity": _Number("inf"), "-Infinity": _Number("-inf")}
        self._decoder = json.JSONDecoder(parse_float=_Number, parse_constant=constants.get)
        self._text, self._at, self._line = "", 0, 1

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        while self._next_character():
            while len(self._text) - self._at < 4096 and self._read_more():
                pass
            if not _ARRAY_OF_ROWS.match(self._text, self._at):
                yield self._line, self._value(may_go_on=True)
                continue
            self._at += 1
            while self._next_character() != "]":
                yield self._line, self._value(may_go_on=False)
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

    def _value(self, may_go_on: bool) -> Any:
        """If `may_go_on`, a line that is no JSON is only an invalid row."""
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except (ValueError, RecursionError) as error:
                # JSON has no token that spans lines, so more text cannot mend an earlier line.
                if self._text.find("\n", getattr(error, "pos", self._at)) < 0:
                    if len(self._text) - self._at > LONGEST_LINE:
                        raise self._error(_NOT_ROWS) from None
                    if self._read_more():
                        continue
                if not may_go_on:
                    raise self._broken_array() from None
                end = self._text.find("\n", self._at) + 1 or len(self._text)
                value = _Broken("line that is no JSON", self._text[self._at : end].strip()[:200])
            self._move_to(end)
            return value


class _JsonTable(Table):
    """A key may first show in the last row, so all rows are spooled before the names are known."""

    def __init__(self, file: InputFile) -> None:
        super().__init__(file.name, None, 0)
        self.is_text = True
        self._spool = file.scratch.spool()
        self._numbers: dict[Any, int] = {}  # of the column of each key, or place in an array
        self._nested: set[int] = set()
        self._layouts: list[tuple[list[int], dict[int, tuple[str, str]]]] = []
        rows = iter(_Values(file))
        head = list(islice(rows, 2))
        first: Any = head[0][1] if head else None
        if isinstance(first, dict) and len(head) == 1 and _is_document(first):
            raise InputError(_NOT_ROWS, file.name)
        self._length = len(first) if isinstance(first, list) else None
        words = isinstance(first, list) and all(type(cell) is str for cell in first)
        if words and len(named_roles(first, file.options)) == 3:
            self.names = head.pop(0)[1]
            self._numbers = {at: at for at in range(len(first))}
        rows = chain(head, rows)
        while batch := list(islice(rows, file.scratch.chunk_bytes // 512 + SAMPLE_ROWS)):
            self._add(batch)
        self.width = len(self._numbers)
        if self._length is None:
            self.names = list(self._numbers)

    def _add(self, batch: list[tuple[int, Any]]) -> None:
        lines, values = zip(*batch, strict=True)
        rows, malformed = list(values), {}
        for at, row in enumerate(rows):
            if type(row) is list and len(row) == self._length:
                rows[at] = dict(enumerate(row))
            elif type(row) is not dict or self._length is not None:
                if not isinstance(row, _Broken):
                    row = _Broken("row of another shape than the first", json.dumps(row)[:200])
                rows[at], malformed[at] = {}, (row.cause, row.text)
        columns = dict(self._columns(rows, ""))
        self._layouts.append((list(columns), malformed))
        self._spool.append([np.array(lines), *columns.values()])

    def _columns(self, rows: list[Any], prefix: str) -> Iterator[tuple[int, Column]]:
        """An object within a row gives columns like `user.id`."""
        for key in dict.fromkeys(chain.from_iterable(rows)):
            name = f"{prefix}{key}" if prefix or self._length is None else key
            cells = [row.get(key) for row in rows]
            kinds = set(map(type, cells)) - {type(None)}
            if kinds == {dict} and self._length is None and name.count(".") < 8:
                yield from self._columns([cell or {} for cell in cells], f"{name}.")
                continue
            at = self._numbers.setdefault(name, len(self._numbers))
            if at >= MOST_COLUMNS:
                raise InputError(
                    f"has more than {MOST_COLUMNS:,} keys, which is the limit", self.file
                )
            if kinds & {dict, list}:
                self._nested.add(at)
            elif kinds:
                if str in kinds:
                    self.quoted.add(at)
                yield at, self._column(cells, kinds)

    def _column(self, cells: list[Any], kinds: set[type]) -> Column:
        if kinds == {int} and None not in cells and -(2**63) <= min(cells) <= max(cells) < 2**63:
            return np.array(cells, np.int64)
        if kinds != {str}:
            cells = [
                cell if cell is None else str(cell).lower() if type(cell) is bool else str(cell)
                for cell in cells
            ]
        try:
            return pa.array(cells, pa.large_string())
        except UnicodeEncodeError:  # half of a surrogate pair, which matters only if it is wanted
            raw = [cell and cell.encode(errors="surrogatepass") for cell in cells]
            return pa.array(raw, pa.large_binary())

    def _chunk(self, index: int, wanted: list[int]) -> CellChunk:
        (lines, *columns), (present, malformed) = self._spool[index], self._layouts[index]
        found = dict(zip(present, columns, strict=True))
        absent = pa.nulls(len(lines), pa.large_string())
        place = Place(self.file, 0, True, lines)
        return CellChunk([found.get(at, absent) for at in wanted], place, malformed)

    def is_empty(self) -> bool:
        return not self._layouts

    def sample(self, at: int) -> list[str]:
        return texts_of(self._chunk(0, [at]).columns[0]) if self._layouts else []

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        keys = list(self._numbers)
        for at in range(self.width if self.names is None else 0):
            self.head(at)  # for a hint, which may be wanted once the spool is closed
        for at in self._nested.intersection(wanted):
            raise InputError(
                f"the column {shown(keys[at])} holds lists or objects, not plain values", self.file
            )
        for index in range(len(self._layouts)):
            chunk = self._chunk(index, wanted)
            for at, column in zip(wanted, chunk.columns, strict=True):
                if getattr(column, "type", None) == pa.large_binary():
                    raise InputError(
                        f"the column {shown(keys[at])} holds half of a surrogate pair, which is "
                        "no character",
                        self.file,
                    )
            yield chunk
        self._spool.close()


def _is_document(value: dict[str, Any]) -> bool:
    """Whether an object holds the rows, or the columns, rather than being a row."""

    def holds_many(inner: Any) -> bool:
        return isinstance(inner, list) or (isinstance(inner, dict) and "0" in inner)

    many = sum(map(holds_many, value.values()))
    return bool({"links", "edges"} & {key for key in value if holds_many(value[key])}) or (
        many > 0 and len(value) - many < 3
    )
