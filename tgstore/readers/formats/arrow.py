"""Parquet, and Arrow's IPC files and streams."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa

from tgstore.external.columns import Column
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.streams import damaged
from tgstore.readers.memory.arrow_columns import exact_int96, int96_names
from tgstore.readers.memory.tables import ArrowTable, StreamTable
from tgstore.readers.table import Table

_PARQUET, _IPC_FILE, _IPC_STREAM = b"PAR1\x15", b"ARROW1\0\0", b"\xff\xff\xff\xff"
_END_OF_STREAM = _IPC_STREAM + bytes(4)


def recognises(file: InputFile) -> bool:
    return file.head.startswith((_PARQUET, _IPC_FILE, _IPC_STREAM))


def tables(file: InputFile) -> Iterator[Table]:
    data = file.seekable
    if file.head.startswith(_PARQUET):
        with _reporting_damage(file.name):
            table: Table = _ParquetTable(file)
        yield table
    elif file.head.startswith(_IPC_FILE):
        if _holds(data, b"ARROW1" + _IPC_FILE):
            raise file.joined("Arrow")
        with _reporting_damage(file.name):
            ipc = pa.ipc.open_file(data)
        yield _IpcTable(ipc.schema, map(ipc.get_batch, range(ipc.num_record_batches)), file)
    else:
        yield from _streams(file)


def _streams(file: InputFile) -> Iterator[Table]:
    """A reader stops at the end of a stream, and another may follow."""
    data = file.seekable
    size = os.fstat(data.fileno()).st_size
    while data.tell() < size:
        with _reporting_damage(file.name):
            reader = pa.ipc.open_stream(data)
        table = _IpcTable(reader.schema, reader, file)
        if os.pread(data.fileno(), 8, max(0, size - 8)) != _END_OF_STREAM:
            table.notes.append(f"{file.name} lacks the mark that ends a stream; is it whole?")
        yield table


@contextmanager
def _reporting_damage(name: str | None) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError, MemoryError) as error:
        # A damaged length shows as a request for absurdly much memory.
        raise damaged(name, ascii(str(error).strip()[:200] or type(error).__name__)) from None


def _holds(file: IO[bytes], mark: bytes) -> bool:
    offset = 0
    while len(block := os.pread(file.fileno(), 1 << 20, offset)) >= len(mark):
        if mark in block:
            return True
        offset += len(block) - len(mark) + 1
    return False


class _IpcTable(StreamTable):
    def __init__(self, schema: Any, batches: Iterable[Any], file: InputFile) -> None:
        # A slice that was kept would pin all of a large batch, so slices are copied.
        super().__init__(schema, batches, file.name, file.scratch.chunk_bytes, borrowed=True)

    def record_batches(self, wanted: list[int], rows: int) -> Iterator[list[Column]]:
        with _reporting_damage(self.file):
            for columns in super().record_batches(wanted, rows):
                for column in columns:
                    column.validate(full=True)  # IPC buffers are taken as they lie
                yield columns


class _ParquetTable(ArrowTable):
    def __init__(self, file: InputFile) -> None:
        self._data = file.seekable
        self._parquet = self._open("ns")
        # The last footer would describe the first file's rows.
        if self._has_gap() and _holds(self._data, b"PAR1" + _PARQUET):
            raise file.joined("Parquet")
        schema = self._parquet.schema_arrow
        super().__init__(schema, file.name, file.scratch.chunk_bytes, borrowed=False)

    def _open(self, int96_unit: str) -> Any:
        import pyarrow.parquet as pq

        return pq.ParquetFile(
            self._data,
            buffer_size=1 << 20,
            pre_buffer=False,
            page_checksum_verification=True,
            coerce_int96_timestamp_unit=int96_unit,
        )

    def _has_gap(self) -> bool:
        """Whether the file holds more than its pages and its footer."""
        footer = self._parquet.metadata
        groups = map(footer.row_group, range(footer.num_row_groups))
        pages = sum(
            group.column(at).total_compressed_size
            for group in groups
            for at in range(group.num_columns)
        )
        return pages + footer.serialized_size + 12 < os.fstat(self._data.fileno()).st_size

    def record_batches(self, wanted: list[int], rows: int) -> Iterator[list[Column]]:
        with _reporting_damage(self.file):
            if not self._parquet.num_row_groups:
                return  # older releases of pyarrow take that for damage
            batches = self._batches(self._parquet, wanted, rows)
            legacy = int96_names(self._parquet.schema)
            if legacy & {self.schema.names[at] for at in wanted}:
                batches = exact_int96(
                    batches, self._batches(self._open("us"), wanted, rows), self.file
                )
            yield from batches

    def _batches(self, parquet: Any, wanted: list[int], rows: int) -> Iterator[list[Column]]:
        names = [self.schema.names[at] for at in wanted]
        distinct = len(set(self.schema.names)) == self.width
        for batch in parquet.iter_batches(rows, columns=names if distinct else None):
            yield [batch.column(key) for key in (names if distinct else wanted)]
