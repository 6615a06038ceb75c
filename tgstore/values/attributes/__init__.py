"""Attribute columns, read by position. No value is cached, so any thread may read."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tgstore.container.reader import Container
from tgstore.errors import VersionError
from tgstore.succinct.packed import WIDEST, Packed, gather, open_packed, packed_size
from tgstore.values.attributes.blocks import BLOCK_ROWS, Block, decompress, texts
from tgstore.values.attributes.types import TEXT, is_known, value_dtype

ROW = "row"
VERTEX = "vertex"  # the column of the vertices, beside their attributes
_SCANNED_BLOCKS = 16
_LONGEST_FORESEEN = 1 << 20  # of a frame, whose index may be damaged


class Values(NamedTuple):
    """`valid` is None if the whole column has no null. A null reads as 0, False, NaT or None."""

    data: np.ndarray
    valid: np.ndarray | None

    def take(self, rows: np.ndarray) -> "Values":
        return Values(self.data[rows], None if self.valid is None else self.valid[rows])


def with_nulls(values: Values) -> np.ndarray:
    """A masked array if the column may have a null. A None or a NaT needs no mask."""
    data, valid = values
    if valid is None or data.dtype.kind in "OM":
        return data
    if data.dtype.kind == "f":
        data[~valid] = np.nan  # so that code which drops the mask does not see a zero
    return np.ma.MaskedArray(data, ~valid)


def section_names(number: int) -> tuple[str, str]:
    """The sections of an attribute, by its place in the list: its data, and its block index."""
    return f"attribute.{number}", f"attribute.{number}.index"


class Attributes:
    """`types` maps each name to that of its type. Sections are named by `prefix` and a number.

    `row_numbers` tells whether "row" holds input rows, rather than a user's column of that name.
    """

    def __init__(
        self, container: Container, described: Any, count: int, prefix: str = "attribute"
    ) -> None:
        self._container = container
        self.count = count
        self._columns: dict[str, Any] = {}
        self.direct: dict[str, Any] = {}  # those of them that are a `DirectColumn`
        if not isinstance(described, list):
            raise container.damaged("its list of attributes is invalid")
        for number, column in enumerate(described):
            if not _is_description(column) or column["name"] in self._columns:
                raise container.damaged(f"the description of attribute {number} is invalid")
            name, encoding = column["name"], column["encoding"]
            if encoding not in (*_ENCODINGS, "direct") or not is_known(column["type"]):
                raise VersionError(
                    f"{container.path} has an attribute of a kind that this tgstore does not "
                    f"know ({column['type']!a}, {encoding!a}); upgrade tgstore"
                )
            if encoding == "direct":
                from tgstore.values.attributes.direct import DirectColumn

                self.direct[name] = DirectColumn(container, f"{prefix}.{number}", column, count)
            self._columns[name] = self.direct.get(name) or _ENCODINGS[encoding](
                container, number, column, count
            )
        self.names = tuple(self._columns)
        self.types: dict[str, str] = {column["name"]: column["type"] for column in described}
        self.row_numbers = isinstance(self._columns.get(ROW), _PackedColumn)

    def take(self, name: str, positions: np.ndarray) -> Values:
        """The values at int64 positions, of any shape and in any order."""
        if name in self.direct and positions.ndim == 1:
            return Values(*self.direct[name].take(positions))
        if name not in self._columns:
            kept = ", ".join(map(repr, self.names)) or "none"
            raise KeyError(f"this store has no attribute {name!r}; it has {kept}")
        flat = positions.astype(np.int64, copy=False).ravel()
        if len(flat) and flat.view(np.uint64).max() >= self.count:
            raise self._container.damaged("its index names a contact that does not exist")
        data, valid = self._columns[name].take(flat)
        shape = positions.shape
        return Values(data.reshape(shape), None if valid is None else valid.reshape(shape))

    def scan(self, names: list[str]) -> Iterator[tuple[int, Callable[[], dict[str, Block]]]]:
        """Whole columns in chunks: the first position of each, and the way to read its rows."""
        columns, first = {name: self._columns[name] for name in names}, 0

        def read(first: int, stop: int) -> dict[str, Block]:
            positions = np.arange(first, stop)
            return {name: column.read(positions) for name, column in columns.items()}

        while first < self.count:
            stop = min(self.count, *(column.chunk_stop(first) for column in columns.values()))
            yield first, partial(read, first, stop)
            first = stop

    def find(
        self, name: str, values: Any, takes_nulls: bool, threads: int | None
    ) -> np.ndarray | None:
        """As `DirectColumn.find`; None for any other column, which must be scanned."""
        return self.direct[name].find(values, takes_nulls, threads) if name in self.direct else None

    def packed_rows(self) -> Packed:
        """The row numbers as kernels read them; empty if there are none."""
        column = self._columns.get(ROW)
        return column.packed if isinstance(column, _PackedColumn) else Packed()  # type: ignore[call-arg]

    def verify(self) -> None:
        for column in self._columns.values():
            column.verify()


class _PackedColumn:
    def __init__(self, container: Container, number: int, column: Any, count: int) -> None:
        name, width = section_names(number)[0], column.get("width")
        data = container.unread(name)
        if (
            column["type"] != "int64"
            or type(width) is not int
            or not 0 <= width <= WIDEST
            or len(data) != packed_size(count, width)
        ):
            raise container.damaged(f"section {name} does not fit its description")
        self._data, self._width = data, width
        self.packed = open_packed(name, data, count, width)

    def take(self, positions: np.ndarray) -> Values:
        return Values(gather(self._data, self._width, positions), None)

    def chunk_stop(self, first: int) -> int:
        return first + _SCANNED_BLOCKS * BLOCK_ROWS

    def read(self, positions: np.ndarray) -> Block:
        return Block(*self.take(positions))

    def verify(self) -> None:
        """Any bits are valid."""


class _BlockColumn:
    def __init__(self, container: Container, number: int, column: Any, count: int) -> None:
        self._container = container
        self._name, self._index_name = section_names(number)
        self._type, self._nulls, self._count = column["type"], column.get("nulls"), count
        self._frames, index = container.unread(self._name), container.unread(self._index_name)
        if (
            type(self._nulls) is not int
            or not 0 <= self._nulls <= count
            or len(index) % 16
            or len(index) // 16 <= -(-count // BLOCK_ROWS)
        ):
            raise container.damaged(f"section {self._index_name} does not fit its description")
        self._read_index: tuple[np.ndarray, ...] = ()

    @property
    def _index(self) -> tuple[np.ndarray, ...]:
        """Each block's first position, and its offset. Not read on opening: it may be far away."""
        if not self._read_index:
            words = self._container.view(self._index_name).view("<i8")
            self._read_index = tuple(words.reshape(2, -1))
        return self._read_index

    def take(self, positions: np.ndarray) -> Values:
        data = np.empty(len(positions), value_dtype(self._type))
        valid = np.ones(len(positions), bool) if self._nulls else None
        order = None
        if (positions[1:] < positions[:-1]).any():
            order = np.argsort(positions)
            positions = positions[order]
        for part, block, rows in self._blocks(positions):
            places = part if order is None else order[part]
            data[places] = self._values(block, rows)
            if valid is not None and block.valid is not None:
                valid[places] = block.valid[rows]
        if valid is not None and data.dtype.kind == "M":
            data[~valid] = None
        return Values(data, valid)

    def chunk_stop(self, first: int) -> int:
        """Counted in blocks, since those of long texts have few rows."""
        firsts, _ = self._index
        later = int(firsts.searchsorted(first, "right")) - 1 + _SCANNED_BLOCKS
        stop = firsts.item(min(later, len(firsts) - 1))
        return min(max(stop, first + 1), first + _SCANNED_BLOCKS * BLOCK_ROWS)

    def read(self, positions: np.ndarray) -> Block:
        """Consecutive positions, as one block."""
        stored, valid, text = [], np.ones(len(positions), bool) if self._nulls else None, []
        for part, block, rows in self._blocks(positions):
            own = slice(rows[0], rows[-1] + 1)
            stored.append(block.stored[own])
            if valid is not None and block.valid is not None:
                valid[part] = block.valid[own]
            if block.text:
                text.append(block.text[block.stored[: own.start].sum() :][: stored[-1].sum()])
        return Block(np.concatenate(stored), valid, b"".join(text))

    def verify(self) -> None:
        firsts, offsets = self._index
        ends = firsts[0], firsts[-1], offsets[0], offsets[-1]
        if ends != (0, self._count, 0, len(self._frames)):
            raise self._damaged()
        nulls, decompressor = 0, _decompressor()
        for number in range(len(firsts) - 1):
            block = self._block(number, decompressor)
            if self._type == TEXT:
                self._values(block, np.arange(len(block.stored)))
            if block.valid is not None:
                nulls += len(block.valid) - int(np.count_nonzero(block.valid))
        if nulls != self._nulls:
            raise self._damaged()

    def _blocks(self, positions: np.ndarray) -> Iterator[tuple[slice, Block, np.ndarray]]:
        """Cut sorted positions by block: the slice, its block, and its rows in that block."""
        decompressor, (firsts, offsets) = _decompressor(), self._index
        if self._container.is_remote and self._frames.is_paged:  # all in one round
            numbers = np.unique(firsts[1:-1].searchsorted(positions, "right"))
            starts = offsets[numbers].clip(0, len(self._frames))
            self._frames.ranges(
                starts, np.minimum(offsets[numbers + 1], starts + _LONGEST_FORESEEN)
            )
        done = passed = 0
        while done < len(positions):
            position = positions.item(done)
            number = int(firsts[:-1].searchsorted(position, "right")) - 1
            first, after = firsts.item(number), firsts.item(number + 1)
            # Blocks may not overlap, or a small file could inflate one frame again and again.
            if number < 0 or not 0 <= first <= position < after or offsets[number] < passed:
                raise self._damaged()
            stop = int(positions.searchsorted(after))
            yield slice(done, stop), self._block(number, decompressor), positions[done:stop] - first
            done, passed = stop, offsets.item(number + 1)

    def _block(self, number: int, decompressor: Any) -> Block:
        firsts, offsets = self._index
        rows = firsts.item(number + 1) - firsts.item(number)
        start, stop = offsets[number : number + 2].tolist()
        if not (0 < rows <= BLOCK_ROWS and 0 <= start < stop <= len(self._frames)):
            raise self._damaged()
        frame = self._frames[start:stop]
        try:
            block = decompress(frame, rows, self._type, decompressor)
        except ValueError:
            raise self._damaged() from None
        if not self._nulls and block.valid is not None and not block.valid.all():
            raise self._damaged()
        return block

    def _values(self, block: Block, rows: np.ndarray) -> np.ndarray:
        try:
            return texts(block, rows) if self._type == TEXT else block.stored[rows]
        except ValueError:
            raise self._damaged() from None

    def _damaged(self) -> Exception:
        return self._container.damaged(f"section {self._name} or its index is malformed")


_ENCODINGS: dict[str, type[_PackedColumn | _BlockColumn]] = {
    "packed": _PackedColumn,
    "zstd": _BlockColumn,
}


def _is_description(column: Any) -> bool:
    return isinstance(column, dict) and all(
        isinstance(column.get(field), str) for field in ("name", "type", "encoding")
    )


def _decompressor() -> Any:
    """A new one each time, as threads cannot share one."""
    import zstandard

    return zstandard.ZstdDecompressor()
