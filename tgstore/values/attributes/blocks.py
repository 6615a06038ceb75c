"""One zstd block of an attribute's values. format_spec/values.md gives the layout."""

from typing import Any, NamedTuple

import numpy as np

from tgstore.values.attributes.types import TEXT, stored_dtype

BLOCK_ROWS = 4096
BLOCK_TEXT = 256 << 10
"""A block ends with the row that brings its text to this many bytes."""
LONGEST_TEXT = 64 << 20

_HAS_NULLS = 1
_SHUFFLED = 2


class Block(NamedTuple):
    """`stored` has a `stored_dtype` and is zero at nulls; `valid` is None without nulls."""

    stored: np.ndarray
    valid: np.ndarray | None
    text: bytes | memoryview = b""


def compress(block: Block, compressor: Any) -> bytes:
    stored, valid, text = block
    flags, bitmap = 0, b""
    if valid is not None and not valid.all():
        flags, bitmap = _HAS_NULLS, np.packbits(valid, bitorder="little").tobytes()
    # Shuffling suits counts and measurements, but hides the repeats among a few distinct values.
    forms = []
    if stored.itemsize > 1:
        forms.append((_SHUFFLED, stored.view(np.uint8).reshape(len(stored), -1).T.tobytes()))
    if not text:
        forms.append((0, stored.tobytes()))
    frames = (
        compressor.compress(b"".join([bytes([flags | form]), bitmap, values, text]))
        for form, values in forms
    )
    return min(frames, key=len)


def decompress(frame: np.ndarray, rows: int, type_name: str, decompressor: Any) -> Block:
    """Raises ValueError on a damaged block, and allocates no more than a sound one could need."""
    import zstandard

    dtype = stored_dtype(type_name)
    bitmap_size, values_size = (rows + 7) // 8, rows * dtype.itemsize
    most = 1 + bitmap_size + values_size + (BLOCK_TEXT + LONGEST_TEXT if type_name == TEXT else 0)
    try:
        if not 0 < zstandard.frame_content_size(frame.data) <= most:
            raise ValueError("impossible size")
        content = decompressor.decompress(frame.data, allow_extra_data=False)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from None

    flags, at, valid = content[0], 1, None
    if flags & _HAS_NULLS:
        bitmap = np.frombuffer(content, np.uint8, bitmap_size, at)
        valid = np.unpackbits(bitmap, count=rows, bitorder="little").view(bool)
        at += bitmap_size
    values = np.frombuffer(content, np.uint8, values_size, at)
    stored = (_unshuffle(values, rows) if flags & _SHUFFLED else values).view(dtype)
    text = memoryview(content)[at + values_size :]
    if flags > _HAS_NULLS | _SHUFFLED or len(text) != (stored.sum() if type_name == TEXT else 0):
        raise ValueError("inconsistent content")
    return Block(stored, valid, text)


def texts(block: Block, rows: np.ndarray) -> np.ndarray:
    """The texts of some rows, as an object array. Raises ValueError if one is not UTF-8."""
    distinct, places = np.unique(rows, return_inverse=True)
    ends = np.cumsum(block.stored, dtype=np.int64)[distinct]
    spans = zip((ends - block.stored[distinct]).tolist(), ends.tolist(), strict=True)
    text = bytes(block.text)
    found = np.fromiter([text[start:end].decode() for start, end in spans], object, len(distinct))
    if block.valid is not None:
        found[~block.valid[distinct]] = None
    return found[places]


def _unshuffle(planes: np.ndarray, rows: int) -> np.ndarray:
    values = np.empty((rows, len(planes) // rows), np.uint8)
    # A plane at a time: NumPy's transposing copy is slow on so short an inner loop.
    for index, plane in enumerate(planes.reshape(-1, rows)):
        values[:, index] = plane
    return values.reshape(-1)
