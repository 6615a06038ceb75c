"""Where the lines and the records of a chunk of text end, found for all of them at once."""

from typing import Any

import numpy as np
import pyarrow as pa

_FEED, _RETURN, _QUOTE = b'\n\r"'


def _line_ends(text: bytes) -> np.ndarray:
    """Which bytes are the last of a line: LF, or a CR that has none after it."""
    data = np.frombuffer(text, np.uint8)
    ends = data == _FEED
    if b"\r" in text:
        returns = data == _RETURN
        returns[:-1] &= ~ends[1:]
        ends |= returns
    return ends


def line_start(text: bytes, line: int) -> int:
    """The offset of a line, counted from 0; past the last line, the length of `text`."""
    starts = np.append(0, np.flatnonzero(_line_ends(text)) + 1)
    return int(starts[line]) if line < len(starts) else len(text)


def whole_records(text: bytes) -> tuple[Any, np.ndarray]:
    """The records with their line ends, as Arrow binaries; and the line of each, and of the end.

    `text` ends a line, and its quotes are regular: a line end lies in a field if an odd number of
    them come before it.
    """
    marks = _line_ends(text)
    if b'"' in text:
        data = np.frombuffer(text, np.uint8)
        places = np.flatnonzero(marks | (data == _QUOTE))
        is_quote = data[places] == _QUOTE
        ends = np.flatnonzero(~is_quote)
        lines = np.flatnonzero((ends - np.arange(len(ends))) & 1 == 0)
        places = places[ends[lines]]
    else:
        places = np.flatnonzero(marks)
        lines = np.arange(len(places))
    offsets = np.zeros(len(places) + 1, np.int32)
    offsets[1:] = places + 1
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.binary(), len(places), buffers), np.append(0, lines + 1)
