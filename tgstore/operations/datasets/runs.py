"""Contacts between the stages of a cluster build: files of rows in order of start."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tgstore.external.columns import Chunk, chunk_bytes, cut, split

# A run is mapped while it is read, and Dask counts mapped pages as a worker's memory.
_LARGEST_RUN = 32 << 20


class Run(NamedTuple):
    name: str
    contacts: int
    first_start: int
    last_start: int


def write_runs(work: str, chunks: Iterable[Chunk]) -> tuple[Run, ...]:
    """`chunks` are sorted by their first column. Names are new, so attempts never meet."""
    runs = []
    chunks = iter(chunks)
    for chunk in chunks:
        name, first_start = f"run-{os.urandom(8).hex()}.arrow", int(chunk[0][0])
        contacts = size = 0
        with (
            open(os.path.join(work, name), "xb") as file,
            pa.ipc.new_file(file, _batch(chunk).schema) as writer,
        ):
            while chunk:
                writer.write_batch(_batch(chunk))
                contacts, size = contacts + len(chunk[0]), size + chunk_bytes(chunk)
                last_start = int(chunk[0][-1])
                chunk = next(chunks, []) if size < _LARGEST_RUN else []
        runs.append(Run(name, contacts, first_start, last_start))
    return tuple(runs)


def _batch(chunk: Chunk) -> Any:
    return pa.record_batch(chunk, names=[str(at) for at in range(len(chunk))])


class OpenRun:
    """Its first `plain` columns are NumPy's, unless they hold text."""

    def __init__(self, work: str, run: Run, plain: int = 1) -> None:
        reader = pa.ipc.open_file(pa.memory_map(os.path.join(work, run.name)))
        self._batches = [reader.get_batch(at).columns for at in range(reader.num_record_batches)]
        self._plain = plain

    def starts(self) -> Iterator[np.ndarray]:
        return (columns[0].to_numpy() for columns in self._batches)

    def chunks(self, first: int, stop: int, most_bytes: int) -> Iterator[Chunk]:
        """Copies, which do not keep the file mapped."""
        for columns in self._batches:
            for chunk in split(cut(columns, max(first, 0), max(stop, 0)), most_bytes):
                yield [
                    column.to_numpy().copy()
                    if at < self._plain and pa.types.is_integer(column.type)
                    else pa.concat_arrays([column])
                    for at, column in enumerate(chunk)
                ]
            first, stop = first - len(columns[0]), stop - len(columns[0])


class SetAside:
    """Chunks in a file of the work folder, which any worker can read. Vertices come first."""

    def __init__(self, work: str, chunks: Iterable[Chunk]) -> None:
        self._path = os.path.join(work, f"vertices-{os.urandom(8).hex()}.arrow")
        with open(self._path, "xb") as file:
            for chunk in chunks:
                batch = pa.record_batch(chunk, names=list(map(str, range(len(chunk)))))
                with pa.ipc.new_stream(file, batch.schema) as writer:
                    writer.write_batch(batch)

    def __iter__(self) -> Iterator[Chunk]:
        with open(self._path, "rb") as file:
            while file.peek(1):
                for batch in pa.ipc.open_stream(file):
                    vertices, *values = batch.columns
                    yield [
                        vertices.to_numpy() if vertices.type == pa.int64() else vertices,
                        *values,
                    ]
