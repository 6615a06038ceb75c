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
    TEXT,
    Block,
    compress,
)

_ZSTD_LEVEL = 3


class AttributeWriter:
    """Where blocks end depends on the values alone, never on how `add` was given them."""

    def __init__(self, schema: Schema, scratch: Scratch) -> None:
        if schema.row_numbers and ROW in schema.attributes:
            raise InputError(
                f"row numbers are kept as the attribute {ROW!r}, which is also a column; "
                "rename that column, or leave out row_numbers"
            )
        # One spool for all columns: a thousand attributes must not need a thousand open files.
        self._frames = scratch.spool()
        self._columns: list[_Column] = []
        if schema.attributes:
            import zstandard

            compressor = zstandard.ZstdCompressor(level=_ZSTD_LEVEL)
            for name, arrow_type in schema.attributes.items():
                self._columns.append(_Column(name, arrow_type, self._frames, compressor))
        self._rows = scratch.spool() if schema.row_numbers else None
        self._row_bits = 0

    def add(self, rows: np.ndarray | None, attributes: list[Any]) -> None:
        if self._rows is not None:
            assert rows is not None
            self._row_bits |= int(np.bitwise_or.reduce(rows))
            self._rows.append([rows.copy()])  # a slice would pin the rest of its sorted run
        for column, values in zip(self._columns, attributes, strict=True):
            column.add(values)

    def finish(self, writer: ContainerWriter) -> list[dict[str, Any]]:
        """Write the sections, and return the list that describes them."""
        described = [column.finish(writer, number) for number, column in enumerate(self._columns)]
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
    def __init__(self, name: str, arrow_type: Any, frames: Spool, compressor: Any) -> None:
        self._name, self._type = name, type_name(name, arrow_type)
        self._frames, self._compressor = frames, compressor
        self._pending: list[Any] = []
        self._pending_rows = self._pending_bytes = self._nulls = 0
        self._places = array("q")  # of this column's frames in the spool
        self._firsts, self._offsets = array("q", [0]), array("q", [0])

    def add(self, values: Any) -> None:
        if not len(values):
            return
        if self._type == TEXT:
            values = values.cast("large_string")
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

        values = pa.concat_arrays(self._pending)
        stored, valid, text = self._flatten(values)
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

    def _flatten(self, values: Any) -> Block:
        """Arrow leaves anything under a null; here it is zero, or no text."""
        valid = values.is_valid().to_numpy(zero_copy_only=False) if values.null_count else None
        if self._type == "bool":
            return Block(values.fill_null(False).cast("uint8").to_numpy(), valid)
        if self._type != TEXT:
            dtype = np.dtype(self._type)
            bits = values.view(f"uint{8 * dtype.itemsize}").fill_null(0)
            return Block(bits.to_numpy().view(dtype), valid)
        values = values.fill_null("")
        _, offsets, text = values.buffers()
        edges = np.frombuffer(offsets, np.int64, len(values) + 1, 8 * values.offset)
        lengths = np.diff(edges)
        if lengths.max() > LONGEST_TEXT:
            raise InputError(
                f"the attribute {self._name!r} has a text of {lengths.max():,} bytes, and the "
                f"limit is {LONGEST_TEXT:,}; shorten it, or leave the column out of attributes"
            )
        return Block(lengths.astype(np.uint32), valid, memoryview(text or b"")[edges[0] :])


def type_name(name: str, arrow_type: Any) -> str:
    from pyarrow import types

    if types.is_boolean(arrow_type):
        return "bool"
    if types.is_integer(arrow_type):
        return str(arrow_type)
    if types.is_floating(arrow_type):
        return f"float{arrow_type.bit_width}"
    if str(arrow_type) in ("string", "large_string", "string_view", "null"):
        return TEXT
    raise InputError(
        f"the attribute {name!r} has the type {arrow_type}; convert it to numbers, booleans or text"
    )
