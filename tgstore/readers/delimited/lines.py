"""Where the lines and the records of a chunk of text end, found for all of them at once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_FEED, _RETURN, _QUOTE = b'\n\r"'


def is_in(text: bytes, pattern: str) -> bool:
    """By Arrow's engine, whose time is linear."""
    return pc.match_substring_regex(pa.scalar(text, pa.large_binary()), pattern).as_py()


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


class WholeRecords:
    """The records of `text`, which ends a line and whose `quotes`, if any, are regular.

    A line end then lies within a field if an odd number of quotes come before it.
    """

    def __init__(self, text: bytes, quotes: bool) -> None:
        data, marks = np.frombuffer(text, np.uint8), _line_ends(text)
        self._lines: np.ndarray | None = None  # of each record and of the end, if not 0, 1, 2...
        if quotes:
            places = np.flatnonzero(marks | (data == _QUOTE))
            ends = np.flatnonzero(data.take(places) != _QUOTE)
            last_lines = np.flatnonzero((ends - np.arange(len(ends))) & 1 == 0)
            places, self._lines = places.take(ends.take(last_lines)), np.append(0, last_lines + 1)
        else:
            places = np.flatnonzero(marks)
        self.line_count = len(places) if self._lines is None else int(self._lines[-1])
        self.first_bytes = np.append(data[:1], data[1:].take(places[:-1]))
        offsets = np.zeros(len(places) + 1, np.int32)
        np.add(places, 1, out=offsets[1:], casting="unsafe")
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        self.texts = pa.Array.from_buffers(pa.binary(), len(places), buffers)  # with line ends

    def lines_of(self, chosen: np.ndarray) -> np.ndarray:
        numbers = np.flatnonzero(chosen)
        return numbers if self._lines is None else self._lines.take(numbers)

    def spanning_lines(self) -> np.ndarray:
        """The first line of each record that has several."""
        return self.lines_of(np.diff(self._lines) > 1 if self._lines is not None else np.empty(0))

    def joined(self, chosen: np.ndarray) -> bytes:
        texts = self.texts.filter(chosen)
        _, offsets, data = texts.buffers()
        return (
            data[: np.frombuffer(offsets, np.int32)[len(texts)]].to_pybytes() if len(texts) else b""
        )
