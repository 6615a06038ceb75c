"""Blocks to and from Arrow arrays."""

from typing import Any

import numpy as np
import pyarrow as pa

from tgstore.values.attributes.blocks import Block
from tgstore.values.attributes.types import TEXT, arrow_type, stored_dtype


def to_arrow(block: Block, type_name: str) -> Any:
    """From buffers, as `pa.array` would import pandas. Arrow computes little on float16."""
    stored, valid, text = block
    kind, parts = arrow_type(type_name), [stored]
    if type_name == TEXT:
        parts = [np.append(0, np.cumsum(stored, dtype=np.int64)), text]  # type: ignore[list-item]
    elif type_name == "bool":
        parts = [np.packbits(stored, bitorder="little")]
    elif type_name == "float16":
        kind, parts = pa.float32(), [stored.astype(np.float32)]
    elif kind == pa.date32():
        parts = [stored.astype(np.int32)]
    nulls = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(kind, len(stored), [nulls, *map(pa.py_buffer, parts)])


def from_arrow(values: Any, type_name: str) -> Block:
    """Arrow leaves anything under a null; here it is zero, or no text."""
    valid = values.is_valid().to_numpy(zero_copy_only=False) if values.null_count else None
    if type_name == TEXT:
        values = values.cast(pa.large_string()).fill_null("")
        _, offsets, text = values.buffers()
        edges = np.frombuffer(offsets, np.int64, len(values) + 1, 8 * values.offset)
        lengths = np.diff(edges).astype(stored_dtype(TEXT))
        return Block(lengths, valid, memoryview(text or b"")[edges[0] : edges[-1]])
    if type_name == "bool":
        values = values.cast(pa.uint8())
    elif values.type == pa.date32():
        values = values.view(pa.int32()).cast(pa.int64())
    bits = values.view(f"uint{values.type.bit_width}").fill_null(0)
    return Block(bits.to_numpy().view(stored_dtype(type_name)), valid)
