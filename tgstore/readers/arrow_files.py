"""Parquet and Arrow IPC files as tables."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.in_memory import ArrowTable
from tgstore.readers.streams import Stream

_PARQUET, _IPC_FILE, _IPC_STREAM = b"PAR1\x15", b"ARROW1\0\0", b"\xff\xff\xff\xff"


def is_arrow_file(stream: Stream) -> bool:
    head = stream.peek(8)
    return head.startswith((_PARQUET, _IPC_FILE, _IPC_STREAM))


@contextmanager
def _reporting_damage(name: str | None) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError, MemoryError) as error:
        # A damaged length shows as a request for absurdly much memory.
        reason = ascii(str(error).strip()[:200] or type(error).__name__)
        raise InputError(f"is cut short or damaged ({reason}); fetch it again", name) from None


class ArrowFile(ArrowTable):
    def __init__(self, file: IO[bytes], name: str, chunk_bytes: int) -> None:
        head = file.read(8)
        file.seek(0)
        self._parquet: Any = None
        with _reporting_damage(name):
            if head.startswith(_PARQUET):
                import pyarrow.parquet as pq

                self._parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
                reader = pa.RecordBatchReader.from_batches(self._parquet.schema_arrow, [])
            elif head.startswith(_IPC_FILE):
                ipc = pa.ipc.open_file(file)
                chunks = (ipc.get_batch(at) for at in range(ipc.num_record_batches))
                reader = pa.RecordBatchReader.from_batches(ipc.schema, chunks)
            else:
                reader = pa.ipc.open_stream(file)
            # A slice that was kept would pin all of a large IPC chunk, so slices are copied.
            super().__init__(reader, name, chunk_bytes, borrowed=self._parquet is None)
        self._file_names = list(reader.schema.names)

    def record_batches(self, wanted: list[int]) -> Iterable[list[Column]]:
        with _reporting_damage(self.file):
            if self._parquet is None:
                for columns in super().record_batches(wanted):
                    for column in columns:
                        column.validate(full=True)  # IPC buffers are taken as they lie
                    yield columns
                return
            names = [self._file_names[at] for at in wanted]
            distinct = len(set(self._file_names)) == len(self._file_names)
            rows = max(1024, self._chunk_bytes // 32)
            only = list(dict.fromkeys(names)) if distinct else None
            if not self._parquet.num_row_groups:
                return  # older releases of pyarrow take that for damage
            for chunk in self._parquet.iter_batches(rows, columns=only):
                yield [chunk.column(key) for key in (names if distinct else wanted)]
