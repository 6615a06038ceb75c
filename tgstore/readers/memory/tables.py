"""Columns and record batches as tables."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from itertools import chain, islice
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column, split
from tgstore.readers.memory.arrow_columns import exact_int96, int96_names, plain_array
from tgstore.readers.memory.columns import from_objects, is_numeric, sliceable
from tgstore.readers.options import shown
from tgstore.readers.table import SAMPLE_ROWS, CellChunk, Place, Table


def texts_of(column: Column) -> list[str]:
    """A sample of a column, or none if its type has no text."""
    column = column[:SAMPLE_ROWS]
    if isinstance(column, np.ndarray):
        return ["" if text in ("nan", "NaT") else text for text in column.astype(str).tolist()]
    import pyarrow as pa

    try:
        return column.cast(pa.large_string()).fill_null("").to_pylist()
    except (pa.ArrowException, UnicodeDecodeError):
        return []


def array_table(array: np.ndarray, file: str | None, chunk_bytes: int, borrowed: bool) -> Table:
    if names := array.dtype.names:
        return ColumnTable([array[name] for name in names], names, file, chunk_bytes, borrowed)
    if array.ndim != 2 or array.shape[1] > 1000:
        raise InputError(f"an array must have the shape (n, 3) or (n, 4), not {array.shape}", file)
    return ColumnTable(list(array.T), None, file, chunk_bytes, borrowed)


class _TypedTable(Table):
    """If `borrowed`, the owner of the data may overwrite it once it has been read."""

    def __init__(
        self, file: str | None, names: Any, width: int, chunk_bytes: int, borrowed: bool
    ) -> None:
        super().__init__(file, None if names is None else [str(name) for name in names], width)
        self._chunk_bytes = chunk_bytes
        self._borrowed = borrowed

    def _name(self, at: int) -> str:
        return f"column {shown(self.names[at]) if self.names else at + 1}"

    def _step(self, wanted: list[int]) -> int:
        return max(1, self._chunk_bytes // (8 * max(4, len(wanted))))

    def _chunks(self, columns: list[Column], first: int) -> Iterator[CellChunk]:
        for part in split(columns, 2 * self._chunk_bytes):
            yield CellChunk(part, Place(self.file, first))
            first += len(part[0])


class ColumnTable(_TypedTable):
    """Whole columns of any kind. Only those that are wanted are converted."""

    def __init__(
        self,
        columns: Sequence[Any],
        names: Sequence[Any] | None,
        file: str | None,
        chunk_bytes: int,
        borrowed: bool,
    ) -> None:
        super().__init__(file, names, len(columns), chunk_bytes, borrowed)
        self._columns = list(columns)
        self._converted: dict[int, Column] = {}

    def _column(self, at: int) -> Column:
        if at not in self._converted:
            self._converted[at] = sliceable(self._columns[at], self._name(at))
        return self._converted[at]

    def is_empty(self) -> bool:
        return not any(len(column) for column in self._columns if isinstance(column, Sized))

    def sample(self, at: int) -> list[str]:
        try:
            return texts_of(self._cells(self._column(at)[:SAMPLE_ROWS], at))
        except InputError:  # it will be raised again if the column is wanted
            return []

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        columns = list(map(self._column, wanted))
        if len({len(column) for column in columns}) > 1:
            lengths = (f"{self._name(at)} has {len(self._column(at)):,}" for at in wanted)
            raise InputError(f"the columns differ in length: {', '.join(lengths)}", self.file)
        self.in_memory = not self._borrowed and all(map(is_numeric, columns))
        untyped = any(isinstance(c, np.ndarray) and c.dtype == object for c in columns)
        if not untyped and not len(columns[0]):  # no rows, but they have a type
            yield CellChunk(list(map(self._cells, columns, wanted)), Place(self.file, self.first))
        step = self._step(wanted)
        for first in range(0, len(columns[0]), step):
            part = [self._cells(self._column(at)[first : first + step], at) for at in wanted]
            yield from self._chunks(part, self.first + first)

    def _cells(self, column: Column, at: int) -> Column:
        if isinstance(column, np.ndarray) and not is_numeric(column):
            column = from_objects(column, self._name(at))
        if not isinstance(column, np.ndarray):
            return plain_array(column, self._name(at), self._borrowed)
        if not column.dtype.isnative:
            return column.astype(column.dtype.newbyteorder("="))
        return column.copy() if self._borrowed else column


class ArrowTable(_TypedTable):
    """Record batches, from a subclass."""

    def __init__(self, schema: Any, file: str | None, chunk_bytes: int, borrowed: bool) -> None:
        super().__init__(file, schema.names, len(schema), chunk_bytes, borrowed)
        self.schema = schema

    def record_batches(self, wanted: list[int], rows: int) -> Iterator[list[Column]]:
        """The `wanted` columns from the top, in batches of about `rows` if there is a choice."""
        raise NotImplementedError

    def _cells(self, column: Column, at: int) -> Column:
        return plain_array(column, self._name(at), self._borrowed, self.schema.field(at).metadata)

    def is_empty(self) -> bool:
        return not any(len(column) for (column,) in self.record_batches([0], SAMPLE_ROWS))

    def sample(self, at: int) -> list[str]:
        for (column,) in self.record_batches([at], SAMPLE_ROWS):
            if len(column):
                try:
                    return texts_of(self._cells(column[:SAMPLE_ROWS], at))
                except InputError:  # it will be raised again if the column is wanted
                    break
        return []

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        import pyarrow as pa

        first, step = self.first, self._step(wanted)
        for columns in self.record_batches(wanted, max(1024, self._chunk_bytes // 32)):
            for at in range(0, len(columns[0]), step):
                part = (column[at : at + step] for column in columns)
                yield from self._chunks(list(map(self._cells, part, wanted)), first + at)
            first += len(columns[0])
        if first == self.first:  # no rows, but they have a type
            empty = (pa.nulls(0, self.schema.field(at).type) for at in wanted)
            yield CellChunk(list(map(self._cells, empty, wanted)), Place(self.file, first))


class StreamTable(ArrowTable):
    """Record batches that arrive once. The first is held, to be sampled."""

    def __init__(
        self,
        schema: Any,
        batches: Iterable[Any],
        file: str | None,
        chunk_bytes: int,
        borrowed: bool,
    ) -> None:
        super().__init__(schema, file, chunk_bytes, borrowed)
        self._batches = filter(len, batches)
        self._held: list[Any] = []

    def record_batches(self, wanted: list[int], rows: int) -> Iterator[list[Column]]:
        self._held = self._held or list(islice(self._batches, 1))
        for batch in chain(self._held, self._batches):
            yield [batch.column(at) for at in wanted]
        self._held = []


class DatasetTable(ArrowTable):
    """A pyarrow Dataset, of which only the wanted columns are scanned."""

    def __init__(self, dataset: Any, chunk_bytes: int) -> None:
        super().__init__(dataset.schema, None, chunk_bytes, borrowed=False)
        self._dataset = dataset

    def record_batches(self, wanted: list[int], rows: int) -> Iterator[list[Column]]:
        import pyarrow as pa
        import pyarrow.dataset as ds

        names = [self.schema.names[at] for at in wanted]
        options = {"batch_size": rows, "batch_readahead": 1, "fragment_readahead": 1}
        try:
            if isinstance(getattr(self._dataset, "format", None), ds.ParquetFileFormat):
                checked = ds.ParquetFragmentScanOptions(page_checksum_verification=True)
                options["fragment_scan_options"] = checked
                if rows > SAMPLE_ROWS:
                    self._check_int96(names)
            for batch in self._dataset.to_batches(columns=names, **options):
                yield batch.columns
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"the dataset cannot be read: {str(error)[:300]!a}") from None

    def _check_int96(self, names: list[str]) -> None:
        """A scan would turn such a time into another, if nanoseconds do not reach it."""
        import pyarrow.parquet as pq

        in_nanos = {n for n in names if getattr(self.schema.field(n).type, "unit", None) == "ns"}
        for path in self._dataset.files if in_nanos else ():
            with self._dataset.filesystem.open_input_file(path) as file:
                files = [pq.ParquetFile(file, coerce_int96_timestamp_unit=u) for u in ("ns", "us")]
                if not (legacy := sorted(in_nanos & int96_names(files[0].schema))):
                    continue
                nanos, micros = ((b.columns for b in f.iter_batches(columns=legacy)) for f in files)
                if any(
                    c.type.unit != "ns" for part in exact_int96(nanos, micros, path) for c in part
                ):
                    raise InputError(
                        "has times that a dataset would wrap around; pass its path or its folder",
                        path,
                    )
