"""Working storage for a build: in RAM up to a budget, then in files that have no name.

A file without a name goes away with its process, however that ends.
"""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import IO, Any, Self

import numpy as np

from tgstore.errors import NoSpaceError
from tgstore.external.columns import Chunk, Column, chunk_bytes
from tgstore.resources import own_memory, release_freed_memory
from tgstore.threads import Threads

_LARGEST_CHUNK = 4 << 20
_NOT_WORTH_RELEASING = 16 << 20


class Scratch:
    """Shares `memory` bytes: a quarter for spools, the rest for whatever is being sorted."""

    def __init__(self, memory: int, directory: str | os.PathLike[str]) -> None:
        self.memory = memory
        self.directory = os.fspath(directory)
        self.spool_room = memory // 4
        self.chunk_bytes = min(_LARGEST_CHUNK, memory // 64)
        self.spilled_bytes = 0
        self._memory_before = own_memory()
        self._open: set[Spool] = set()
        self._room_lock = threading.Lock()
        self._helper = Threads()
        self._task: Future[None] | None = None

    def spool(self) -> "Spool":
        spool = Spool(self)
        self._open.add(spool)
        return spool

    def forget(self, spool: "Spool") -> None:
        self._open.discard(spool)

    def take_room(self, size: int) -> bool:
        """Claim RAM for a spool, or with a negative `size` give it back."""
        with self._room_lock:
            if size > self.spool_room:
                return False
            self.spool_room -= size
            return True

    def keep_to_budget(self) -> None:
        """Call it before a large allocation. Freed memory is quicker to reuse than to give back,
        so it is given back only once the process has grown by most of the budget."""
        if own_memory() - self._memory_before > max(self.memory * 2 // 3, _NOT_WORTH_RELEASING):
            release_freed_memory()

    def in_background(self, task: Callable[[], None]) -> None:
        """Run `task` beside the caller, after the one before it."""
        self.wait()
        self._task = self._helper.submit(task)

    def wait(self) -> None:
        """Finish the background task, and raise what it raised."""
        task, self._task = self._task, None
        if task is not None:
            task.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._helper.join()
        finally:
            for spool in list(self._open):
                spool.close()


def require_space(directory: str, needed: int, mend: str) -> None:
    try:
        total, _, free = shutil.disk_usage(directory)
    except OSError:
        return
    # Some FUSE and network file systems give no size, or give zero. Writing will tell.
    if total and free < needed:
        raise NoSpaceError(
            f"the build needs about {needed / 1e6:,.0f} MB in {directory}, which has "
            f"{free / 1e6:,.0f} MB free; free some space or {mend}"
        )


@dataclass(frozen=True, slots=True)
class _Spilled:
    """Where a column lies in the file. Integers are kept as narrow offsets from `base`."""

    offset: int
    size: int
    dtype: np.dtype | None  # None for an Arrow array
    base: int | None = None


class Spool:
    """A list of chunks that only grows. Arrays given to it must not be changed afterwards."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._chunks: list[Chunk] = []
        self._file: IO[bytes] | None = None
        self._held_bytes = 0
        self.rows = 0

    def append(self, chunk: Chunk) -> None:
        self.rows += len(chunk[0])
        size = chunk_bytes(chunk)
        # Once a spool spills it goes on, so slices never pin the rest of a large array in RAM.
        if self._file is None and self._scratch.take_room(size):
            self._held_bytes += size
            self._chunks.append(list(chunk))
            return
        if self._file is None:
            self._spill_held()
        self._chunks.append([self._write(column) for column in chunk])

    def __len__(self) -> int:
        return len(self._chunks)

    def __getitem__(self, index: int) -> Chunk:
        chunk = self._chunks[index]
        return list(chunk) if self._file is None else [self._read(column) for column in chunk]

    def __iter__(self) -> Iterator[Chunk]:
        return (self[index] for index in range(len(self)))

    def drain(self) -> Iterator[Chunk]:
        """Yield the chunks, then close."""
        yield from self
        self.close()

    def close(self) -> None:
        self._release_room()
        self._chunks = []
        self._scratch.forget(self)
        if self._file is not None:
            self._file.close()

    def _release_room(self) -> None:
        self._scratch.take_room(-self._held_bytes)
        self._held_bytes = 0

    def _spill_held(self) -> None:
        self._file = tempfile.TemporaryFile(  # noqa: SIM115
            buffering=0, prefix=".tgstore-", dir=self._scratch.directory
        )
        self._chunks = [[self._write(column) for column in chunk] for chunk in self._chunks]
        self._release_room()

    def _write(self, column: Column) -> _Spilled:
        assert self._file is not None
        dtype = base = None
        if isinstance(column, np.ndarray):
            if column.dtype == np.int64 and len(column):
                base, column = _narrow(column)
            dtype, data = column.dtype, np.ascontiguousarray(column).view(np.uint8)
        else:
            data = _arrow_bytes(column)
        offset = self._file.seek(0, os.SEEK_END)
        written = 0
        try:
            while written < len(data):
                written += self._file.write(data[written:].data)
        except OSError as error:
            error.filename = self._scratch.directory  # tells which disk is full
            raise
        self._scratch.spilled_bytes += written
        return _Spilled(offset, written, dtype, base)

    def _read(self, place: _Spilled) -> Column:
        file: Any = self._file
        data = np.empty(place.size, np.uint8)
        file.seek(place.offset)
        done = 0
        while done < place.size:
            count = file.readinto(data[done:].data)
            if not count:
                raise OSError(f"a scratch file in {self._scratch.directory} was cut short")
            done += count
        if place.dtype is None:
            return _arrow_array(data)
        column = data.view(place.dtype)
        return column if place.base is None else np.add(column, place.base, dtype=np.int64)


def _narrow(column: np.ndarray) -> tuple[int | None, np.ndarray]:
    low = int(column.min())
    dtype = np.min_scalar_type(int(column.max()) - low)
    if dtype.itemsize == 8:
        return None, column
    return low, np.subtract(column, low, out=np.empty(len(column), dtype), casting="unsafe")


def _arrow_bytes(column: Column) -> np.ndarray:
    import pyarrow as pa

    batch = pa.record_batch([column], names=["column"])
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return np.frombuffer(sink.getvalue(), np.uint8)


def _arrow_array(data: np.ndarray) -> Column:
    import pyarrow as pa

    return pa.ipc.open_stream(pa.py_buffer(data)).read_next_batch().column(0)
