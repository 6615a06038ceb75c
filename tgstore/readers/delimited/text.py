"""A delimited text file as a table: read once, in chunks that a few threads split."""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

import numpy as np
import pyarrow.compute as pc

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.delimited.dialect import Dialect, detect
from tgstore.readers.delimited.encoding import CellDecoder, as_utf8, decode_name
from tgstore.readers.delimited.records import INTEGER
from tgstore.readers.delimited.splitting import Cells, Splitter
from tgstore.readers.limits import LONGEST_LINE
from tgstore.readers.options import ReadOptions, option
from tgstore.readers.streams import Stream
from tgstore.readers.table import CellChunk, Place, Table
from tgstore.resources import usable_cores
from tgstore.threads import Threads

_FOREIGN = [
    (rb"\x89TGS|TGSTORE", "a store already"),
    (rb"\x93NUMPY", "a NumPy file; pass numpy.load(...) of it to tgstore.build"),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (rb"SQLite format 3", "an SQLite database; export the table as CSV"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "packed with 7-Zip, RAR or LZ4; unpack it"),
    (rb"(?i)\s*<(!doctype|html|\?xml)", "HTML or XML, not a table; did a download fail?"),
    (rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:|\s*\[\s*\[', "JSON, not a table; convert it to CSV"),
    (rb"version https://git-lfs", "a Git LFS pointer; fetch the file that it stands for"),
    (rb"%%?MatrixMarket", "a Matrix Market file, which holds no times"),
]


class TextTable(Table):
    def __init__(self, stream: Stream, options: ReadOptions, chunk_bytes: int) -> None:
        self._stream = as_utf8(stream, options.encoding)
        self._options = options
        self._chunk_bytes = min(max(chunk_bytes // 2, 1024), LONGEST_LINE)
        for pattern, what in _FOREIGN:
            if re.match(pattern, self._stream.peek(256)):
                raise InputError(f"is {what}", stream.name)
        self._dialect = dialect = self._read_head()
        super().__init__(stream.name, dialect.names, dialect.width - dialect.padding)
        self.is_text = True
        self.notes = dialect.notes
        self.konect = dialect.konect
        self.delimiter = dialect.delimiter.decode()
        self.quoted = dialect.quoted
        usual = next((row for row in dialect.rows if len(row) >= self.width), [])
        self.first_row = [decode_name(cell).strip() for cell in usual[: self.width]]
        self._decoder = CellDecoder(may_guess=options.encoding is None)
        self._line = dialect.first_line + 1
        self._rows = self._comments = 0

    def _read_head(self) -> Dialect:
        """Find the dialect, and leave the stream at the first row."""
        size = 1 << 16
        while True:
            head = self._stream.peek(size)
            final = len(head) < size
            lines = head.splitlines(keepends=True)
            for number, line in enumerate(lines):
                if len(line) > LONGEST_LINE:
                    raise _too_long(self._stream.name, number + 1)
            if not final:
                lines.pop()
            rows = sum(line.lstrip()[:1] not in b"#%" for line in lines)
            if final or rows >= 10 or size > 2 * LONGEST_LINE:
                break
            size *= 4
        dialect = detect(b"".join(lines), final, self._options, self._stream.name)
        if not final and not dialect.width:
            raise InputError(f"has no row in its first {size >> 20} MB", self._stream.name)
        self._stream.read(sum(map(len, lines[: dialect.first_line])))
        return dialect

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        splitter = Splitter(self._dialect, wanted)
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
        if self._decoder.note:
            self.notes.append(self._decoder.note)

    def _texts(self) -> Iterator[bytes | None]:
        """Yield whole lines; None stands for one that is too long."""
        rest = b""
        while data := self._stream.read(max(self._chunk_bytes, min(len(rest), LONGEST_LINE))):
            # A final \r may be the first half of \r\n.
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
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
        with Threads() as pool:
            for raw in self._texts():
                pending.append((raw, pool.submit(splitter.split_regular, raw or b"\n")))
                if len(pending) > threads:
                    raw, future = pending.popleft()
                    yield raw, future.result()
            for raw, future in pending:
                yield raw, future.result()

    def _chunk(self, cells: Cells) -> CellChunk:
        lines = None if cells.lines is None else cells.lines + self._line
        place = Place(self.file, self._line, True, lines)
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


def _too_long(file: str | None, line: int) -> InputError:
    return InputError(
        f"the line is longer than the limit of {LONGEST_LINE >> 20} MiB; is this a text table?",
        file,
        line,
    )
