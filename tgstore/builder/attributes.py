"""Attribute columns, in the order of positions, to their sections."""

from array import array
from typing import Any

import numpy as np

from tgstore.builder.chunks import Schema
from tgstore.builder.packing import pack_spool
from tgstore.container.writer import ContainerWriter
from tgstore.errors import InputError
from tgstore.external.scratch import Scratch, Spool
from tgstore.succinct import packed
from tgstore.values.attributes import ROW, section_names
from tgstore.values.attributes.blocks import (
    BLOCK_ROWS,
    BLOCK_TEXT,
    LONGEST_TEXT,
    Block,
    compress,
)
from tgstore.values.attributes.types import TEXT, name_of

_ZSTD_LEVEL = 3


class AttributeWriter:
    """Where blocks end depends on the values alone, never on how `add` was given them.

    If `direct`, there are no blocks, and columns are read in place.
    """

    def __init__(self, schema: Schema, scratch: Scratch, direct: bool = False) -> None:
        if schema.row_numbers and ROW in schema.attributes:
            raise InputError(
                f"row numbers are kept as the attribute {ROW!r}, which is also a column; "
                "rename that column, or leave out row_numbers"
            )
        # One spool for all columns: a thousand attributes must not need a thousand open files.
        self._frames = scratch.spool()
        self._columns: list[_Column] = []
        self._types = {name: type_name(name, kind) for name, kind in schema.attributes.items()}
        self._direct = None
        if schema.attributes and direct:
            from tgstore.builder.direct import DirectWriter

            self._direct = DirectWriter(self._types, scratch)
        elif schema.attributes:
            import zstandard

            compressor = zstandard.ZstdCompressor(level=_ZSTD_LEVEL)
            self._columns = [
                _Column(*each, self._frames, compressor) for each in self._types.items()
            ]
        self._rows = scratch.spool() if schema.row_numbers else None
        self._row_bits = 0

    def add(self, rows: np.ndarray | None, attributes: list[Any]) -> None:
        if self._rows is not None:
            assert rows is not None
            self._row_bits |= int(np.bitwise_or.reduce(rows))
            self._rows.append([rows.copy()])  # a slice would pin the rest of its sorted run
        attributes = list(map(checked, self._types.items(), attributes))
        if self._direct:
            return self._direct.add(attributes)
        for column, values in zip(self._columns, attributes, strict=True):
            column.add(values)

    def finish(self, writer: ContainerWriter) -> list[dict[str, Any]]:
        """Write the sections, and return the list that describes them."""
        described = [column.finish(writer, number) for number, column in enumerate(self._columns)]
        if self._direct:
            described = self._direct.finish(writer, "attribute")
        self._frames.close()
        if self._rows is not None:
            width = self._row_bits.bit_length()
            if self._row_bits < 0 or width > packed.WIDEST:
                raise InputError(f"row numbers must lie between 0 and 2**{packed.WIDEST}")
            writer.add(
                section_names(len(described))[0],
                pack_spool(self._rows, width),
                packed.packed_size(self._rows.rows, width),
            )
            described.append({"name": ROW, "type": "int64", "encoding": "packed", "width": width})
        return described


class _Column:
    def __init__(self, name: str, kind: str, frames: Spool, compressor: Any) -> None:
        self._name, self._type = name, kind
        self._frames, self._compressor = frames, compressor
        self._pending: list[Any] = []
        self._pending_rows = self._pending_bytes = self._nulls = 0
        self._places = array("q")  # of this column's frames in the spool
        self._firsts, self._offsets = array("q", [0]), array("q", [0])

    def add(self, values: Any) -> None:
        if not len(values):
            return
        self._nulls += values.null_count
        self._pending.append(values)
        self._pending_rows += len(values)
        self._pending_bytes += values.nbytes
        if self._pending_rows >= BLOCK_ROWS or self._pending_bytes >= 2 * BLOCK_TEXT:
            self._store_blocks(final=False)

    def finish(self, writer: ContainerWriter, number: int) -> dict[str, Any]:
        if self._pending:
            self._store_blocks(final=True)
        data, index = section_names(number)
        writer.add(data, (self._frames[place][0] for place in self._places), self._offsets[-1])
        writer.add(index, [self._firsts, self._offsets], 16 * len(self._firsts))
        return {"name": self._name, "type": self._type, "encoding": "zstd", "nulls": self._nulls}

    def _store_blocks(self, final: bool) -> None:
        import pyarrow as pa

        from tgstore.values.attributes.arrow import from_arrow

        values = pa.concat_arrays(self._pending)
        stored, valid, text = from_arrow(values, self._type)
        edges = np.zeros(len(values) + 1, np.int64)
        if self._type == TEXT:
            np.cumsum(stored, dtype=np.int64, out=edges[1:])
        start = 0
        while start < len(values):
            stop = min(start + BLOCK_ROWS, int(edges.searchsorted(edges[start] + BLOCK_TEXT)))
            if stop > len(values) and not final:
                break
            stop = min(stop, len(values))
            part = slice(start, stop)
            mask = None if valid is None else valid[part]
            self._store(Block(stored[part], mask, text[edges[start] : edges[stop]]))
            start = stop
        rest = pa.concat_arrays([values[start:]])  # a copy, which lets the whole go
        self._pending = [rest] if len(rest) else []
        self._pending_rows, self._pending_bytes = len(rest), rest.nbytes if len(rest) else 0

    def _store(self, block: Block) -> None:
        frame = compress(block, self._compressor)
        self._places.append(len(self._frames))
        # The compressor's result may still own the room of its worst case.
        self._frames.append([np.frombuffer(frame, np.uint8).copy()])
        self._firsts.append(self._firsts[-1] + len(block.stored))
        self._offsets.append(self._offsets[-1] + len(frame))


def checked(column: tuple[str, str], values: Any) -> Any:
    """The values of a column, given by its name and type, with text as large strings."""
    import pyarrow.compute as pc

    if column[1] != TEXT:
        return values
    values = values.cast("large_string")
    if (longest := pc.max(pc.binary_length(values)).as_py() or 0) > LONGEST_TEXT:
        raise InputError(
            f"the attribute {column[0]!r} has a text of {longest:,} bytes, and the limit is "
            f"{LONGEST_TEXT:,}; shorten it, or leave the column out of attributes"
        )
    return values


def type_name(name: str, arrow_type: Any) -> str:
    if (known := name_of(arrow_type)) is None:
        raise InputError(
            f"the attribute {name!r} has the type {arrow_type}; convert it to numbers, booleans, "
            "datetimes or text"
        )
    return known
