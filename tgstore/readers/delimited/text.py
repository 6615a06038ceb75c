"""A delimited text file as a table: read once, in chunks that a few threads split."""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from itertools import islice

import numpy as np
import pyarrow.compute as pc

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.delimited import quoting
from tgstore.readers.delimited.dialect import Dialect, Head, detect
from tgstore.readers.delimited.encoding import CellDecoder, as_utf8, decode_name
from tgstore.readers.delimited.lines import line_start
from tgstore.readers.delimited.records import INTEGER
from tgstore.readers.delimited.splitting import Cells, Splitter
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.names import FILE_TIME
from tgstore.readers.limits import LONGEST_LINE
from tgstore.readers.options import VertexTableOptions, option
from tgstore.readers.roles.names import named_roles
from tgstore.readers.table import CellChunk, Place, Table
from tgstore.resources import usable_cores
from tgstore.threads import Threads

_CONTENT_LINE = re.compile(rb"\S[^\r\n]*")


def supplied_roles(file: InputFile) -> set[str]:
    """Those that a file's path fills, so that its rows need not."""
    has_time = FILE_TIME in file.constants or {"dt", "ds"} & set(file.constants)
    return named_roles(list(file.constants), file.options) | ({"start"} if has_time else set())


class TextTable(Table):
    def __init__(self, file: InputFile) -> None:
        self._options = options = file.options
        self._stream = as_utf8(file.stream, options.encoding)
        self._chunk_bytes = min(max(file.scratch.chunk_bytes // 2, 1024), LONGEST_LINE)
        self._dialect = dialect = self._read_head(supplied_roles(file))
        self._doubts_quotes = options.quotes is None and quoting.is_in_doubt(dialect)
        self._scratch = file.scratch
        super().__init__(file.stream.name, dialect.names, dialect.width - dialect.padding)
        self.is_text = True
        self.notes = dialect.notes
        self.konect = dialect.konect
        self.delimiter = dialect.delimiter.decode()
        self.quoted = dialect.quoted
        self._decoder = CellDecoder(may_guess=options.encoding is None)
        self._line = dialect.first_line + 1
        self._rows = self._comments = self._headers = self._spanning = self._first_spanning = 0

    def _read_head(self, supplied: set[str]) -> Dialect:
        """Find the dialect, and leave the stream at the first row."""
        size, name = 1 << 16, self._stream.name
        while True:
            text = self._stream.peek(size)
            final = len(text) < size
            rows = (line for line in _CONTENT_LINE.finditer(text) if line[0][:1] not in b"#%")
            if final or size > 2 * LONGEST_LINE or len(list(islice(rows, 11))) > 10:
                break
            size *= 4
        lines = text.splitlines(keepends=True) if len(text) > LONGEST_LINE else []
        if max(map(len, lines), default=0) > LONGEST_LINE:
            raise _too_long(name, 1 + [len(line) > LONGEST_LINE for line in lines].index(True))
        if not final:
            text = text[: _last_line_end(text)]
        quotes = self._options.quotes in (None, True)
        dialect = detect(Head(text, final, name, supplied, quotes), self._options)
        if not final and not dialect.width:
            raise InputError(f"has no row in its first {size >> 20} MB", name)
        self._stream.read(line_start(text, dialect.first_line))
        return dialect

    def is_empty(self) -> bool:
        return not self._stream.peek(64).strip() and len(self._stream.peek(64)) < 64

    def sample(self, at: int) -> list[str]:
        return [decode_name(row[at]) for row in self._dialect.rows if len(row) >= self.width]

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        splitter = Splitter(self._dialect, wanted, self.file)
        counts = self._possible_counts()
        if counts:
            line = self._stream.read(len(self._stream.peek(4096).splitlines(keepends=True)[0]))
            if self.width == 4:
                yield self._chunk(splitter.split_any(line, True))
            else:
                self._line += 1
            self._rows = 0
        rest = b""
        for raw, regular in self._split_ahead(splitter):
            if raw is None:
                raise _too_long(self.file, self._line + len(rest.splitlines()))
            cells = regular if regular and not rest else splitter.split_any(rest + raw, False)
            rest = cells.rest
            yield self._chunk(cells)
        if rest:
            yield self._chunk(splitter.split_any(rest, True))
        if counts:
            self._judge_counts(counts)
        if self._comments:
            self.notes.append(f"passed over {self._comments:,} comment line(s) among the rows")
        if self._headers:
            self.notes.append(f"passed over {self._headers:,} repeat(s) of the header")
        if self._spanning:
            self.notes.append(
                f"in {self._spanning:,} row(s) of {self.file}, from line "
                f"{self._first_spanning} on, quoted fields span lines; if such quotes are stray, "
                "they have swallowed rows"
            )
        if self._decoder.note:
            self.notes.append(self._decoder.note)

    def _texts(self) -> Iterator[bytes | None]:
        """Yield whole lines; None stands for one that is too long."""
        rest = b""
        while data := self._stream.read(max(self._chunk_bytes, min(len(rest), LONGEST_LINE))):
            end = _outside_quotes(data, _last_line_end(data), rest.count(b'"'))
            if len(rest) + len(data) > LONGEST_LINE:
                first_end = re.search(rb"[\r\n]|\Z", rest + data)
                if first_end and first_end.start() > LONGEST_LINE:
                    yield None
                    return
            if end:
                yield b"".join((rest, memoryview(data)[:end]))
                rest = data[end:]
            else:
                rest += data
        if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS
            yield rest + b"\n"

    def _split_ahead(self, splitter: Splitter) -> Iterator[tuple[bytes | None, Cells | None]]:
        threads = min(8, usable_cores())
        pending: deque[tuple[bytes | None, Future[Cells | None]]] = deque()
        texts = self._texts()
        if self._doubts_quotes:
            texts = quoting.settling_quotes(texts, self._dialect, self._scratch)
        with Threads() as pool:
            for raw in texts:
                pending.append((raw, pool.submit(splitter.split_regular, raw or b"\n")))
                if len(pending) > threads:
                    raw, future = pending.popleft()
                    yield raw, future.result()
            for raw, future in pending:
                yield raw, future.result()

    def _chunk(self, cells: Cells) -> CellChunk:
        lines = None if cells.lines is None else cells.lines + self._line
        place = Place(self.file, self._line, True, lines)
        if len(cells.spanning):
            self._first_spanning = self._first_spanning or self._line + int(cells.spanning[0])
            self._spanning += len(cells.spanning)
        self._headers += cells.headers
        self._line += cells.line_count
        self._rows += len(cells.columns[0])
        self._comments += cells.comments
        return CellChunk(
            [self._text(cells, place) for cells in cells.columns], place, cells.malformed
        )

    def _text(self, cells: Column, place: Place) -> Column:
        if isinstance(cells, np.ndarray):
            return cells
        text = self._decoder.decode(cells, place)
        pads_with_tabs = any(
            cell.startswith(b"\t") for row in self._dialect.rows[:1] for cell in row
        )
        return pc.ascii_trim(text, "\t") if pads_with_tabs and not self.quoted else text

    def _possible_counts(self) -> list[int]:
        """The first line, if it could be `nodes edges lifetime contacts`."""
        rows = self._dialect.rows
        if self.names or self.konect or not rows or len(rows[0]) != 4 or self.width not in (3, 4):
            return []
        if isinstance(self._options, VertexTableOptions):
            return []
        if not all(INTEGER.fullmatch(cell.strip()) for row in rows for cell in row):
            return []
        counts = [int(cell) for cell in rows[0]]
        within = all(0 <= int(cell) <= counts[0] for row in rows[1:] for cell in row[:2])
        short = len(self._stream.peek(4096).splitlines()[0]) < 4000
        return counts if within and short and min(counts) >= 0 else []

    def _judge_counts(self, counts: list[int]) -> None:
        _, edges, lifetime, contacts = counts
        rows = self._dialect.rows[1:]
        in_lifetime = all(int(cell) <= lifetime + 1 for row in rows for cell in row[2:])
        no_contact = self.width == 3 or lifetime > contacts
        # In a short file a contact can end at the number of rows by chance.
        if contacts == self._rows and (in_lifetime or no_contact or contacts >= 1000):
            self.opens_with_counts = self.width == 4
            self.notes.append("the first line was read as 'nodes edges lifetime contacts'")
            self.layout_is_known = True
        elif self.width == 3 or (
            in_lifetime and self._options.columns is None and self._rows >= 20 and edges
        ):
            raise InputError(
                f"this looks like 'nodes edges lifetime contacts', but promises {contacts:,} "
                f"contacts where {self._rows:,} follow. If the file is whole, remove the line; "
                f"if the line is a contact, give {option('columns')}",
                self.file,
                self._dialect.first_line + 1,
                " ".join(map(str, counts)),
            )


def _last_line_end(data: bytes) -> int:
    # A final \r may be the first half of \r\n.
    return max(feed := data.rfind(b"\n"), data.rfind(b"\r", max(feed, 0), -1)) + 1


def _outside_quotes(data: bytes, end: int, quotes_before: int) -> int:
    """`end`, or a line end shortly before it that cuts no quoted field. That only saves time."""
    if b'"' not in data:
        return end
    cut, quotes = (
        end,
        quotes_before + int(np.count_nonzero(np.frombuffer(data, np.uint8, end) == 34)),
    )
    for _ in range(16):
        if quotes % 2 == 0:
            return cut or end
        earlier = _last_line_end(data[: data.rfind(b'"', 0, cut) + 1])
        cut, quotes = earlier, quotes - data.count(b'"', earlier, cut)
    return end


def _too_long(file: str | None, line: int) -> InputError:
    return InputError(
        f"the line is longer than the limit of {LONGEST_LINE >> 20} MiB; is this a text table?",
        file,
        line,
    )
