"""Writes the sections of the codecs `vbyte-rle` and `vbyte-rle-select`."""

import numpy as np

from tgstore.jit import Bytes, Words, entry, inline, jit, struct
from tgstore.psi.term import position_width
from tgstore.succinct.bitmap import BitmapEncoder
from tgstore.succinct.elias_fano import EliasFanoEncoder
from tgstore.succinct.encoder import NewTape, Tape, write
from tgstore.succinct.packed import PackedEncoder
from tgstore.succinct.vbyte import vbyte_write

_SHORTEST_RUN = 3


@struct
class _Encoding:
    """What the encoder carries from one chunk of Ψ to the next, and what it made of this chunk."""

    sample: int
    position: int = 0
    value: int = 0
    run: int = 0  # ones that are not written yet
    sampled: int = 0
    written: int = 0  # by earlier chunks
    size: int = 0
    inner_count: int = 0


@inline
def _sample_if_due(state: _Encoding, position: int, value: int, inner: Words) -> None:
    if position - state.sampled >= state.sample:
        row = inner + 3 * state.inner_count
        row[0], row[1], row[2] = value, state.written + state.size, position
        state.sampled = position
        state.inner_count += 1


@jit
def _end_run(state: _Encoding, stream: Bytes, inner: Words) -> None:
    is_long = state.run >= _SHORTEST_RUN
    if is_long:
        stream[state.size] = 0
        state.size = vbyte_write(stream, state.size + 1, state.run)
    for back in range(0 if is_long else state.run - 1, -1, -1):
        if not is_long:
            stream[state.size] = 1
            state.size += 1
        _sample_if_due(state, state.position - 1 - back, state.value - back, inner)
    state.run = 0


@entry
def _encode(
    state: _Encoding, psi: Words, heads: Bytes, count: int, stream: Bytes, ptr0: Words, inner: Words
) -> None:
    """Encode a chunk of Ψ; an empty chunk ends it. `inner` gets rows of (s1, ptr1, off1)."""
    state.written += state.size
    state.size = state.inner_count = symbols = 0
    if count == 0:
        _end_run(state, stream, inner)
    for index in range(count):
        gap = psi[index] - state.value
        if gap == 1 and not heads[index]:
            state.run += 1
        else:
            if state.run:
                _end_run(state, stream, inner)
            if heads[index]:
                ptr0[symbols] = state.written + state.size
                symbols += 1
                state.sampled = state.position
            else:
                state.size = vbyte_write(stream, state.size, gap)
                _sample_if_due(state, state.position, psi[index], inner)
        state.value = psi[index]
        state.position += 1


class VbyteEncoder:
    def __init__(self, new_tape: NewTape, contacts: int, name: str, sample: int) -> None:
        self._state = _Encoding(sample)
        self._stream = new_tape()
        self._marks = BitmapEncoder(new_tape)
        self._with_offsets = name == "vbyte-rle"
        self._levels = [
            (
                PackedEncoder(new_tape, position_width(contacts)),
                EliasFanoEncoder(new_tape),
                EliasFanoEncoder(new_tape),
            )
            for _ in range(2)
        ]

    @property
    def samples(self) -> int:
        return self._levels[1][0].count

    def add(self, psi: np.ndarray, heads: np.ndarray) -> None:
        state, count = self._state, len(psi)
        off0 = np.flatnonzero(heads)
        stream = np.empty(8 * count + 32, np.uint8)
        ptr0 = np.empty(len(off0), np.int64)
        inner = np.empty((count // state.sample + 4, 3), np.int64)
        first = state.position
        _encode(state, psi, heads, count, stream, ptr0, inner)
        write(self._stream, stream[: state.size])
        s1, ptr1, off1 = inner[: state.inner_count].T
        for encoders, columns in zip(
            self._levels, [(psi[off0], ptr0, off0 + first), (s1, ptr1, off1)], strict=True
        ):
            for encoder, column in zip(encoders[: 2 + self._with_offsets], columns, strict=False):
                encoder.add(column)
        self._mark(off1, state.position - min(state.run, _SHORTEST_RUN))

    def _mark(self, positions: np.ndarray, settled: int) -> None:
        """Write D1 up to `settled`; an open run may still put a sample on its last positions."""
        first = self._marks.count
        marks = np.zeros(max(settled - first, 0), bool)
        marks[positions - first] = True
        self._marks.add(marks)

    def finish(self) -> dict[str, list[Tape]]:
        self.add(np.empty(0, np.int64), np.empty(0, bool))
        sections = {"D1": self._marks.finish(), "gaps": [self._stream]}
        for level, (values, pointers, offsets) in enumerate(self._levels):
            sections |= {f"s{level}": values.finish(), f"ptr{level}": pointers.finish()}
            if self._with_offsets:
                sections[f"off{level}"] = offsets.finish()
        return sections
