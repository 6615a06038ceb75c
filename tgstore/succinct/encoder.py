"""What the encoders share: values come in chunks of any size, and bytes go out to tapes."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from tgstore.errors import CorruptError
from tgstore.paging.unread import Stored


class Tape(Protocol):
    """Append-only storage for blocks of one column, which may lie on disk."""

    rows: int

    def append(self, block: list[Any]) -> None: ...
    def __iter__(self) -> Iterator[list[Any]]: ...
    def drain(self) -> Iterator[list[Any]]: ...
    def close(self) -> None: ...


NewTape = Callable[[], Tape]


def write(tape: Tape, values: np.ndarray) -> None:
    if len(values):
        # A copy, so that a slice does not keep the whole of its buffer.
        tape.append([values.view(np.uint8).copy()])


class Encoder:
    """Calls `encode` with whole multiples of `unit` values, and once more with the rest."""

    unit = 64

    def __init__(self, *tapes: Tape) -> None:
        self.count = 0
        self._tapes = list(tapes)
        self._rest = np.empty(0, np.int64)

    def add(self, values: np.ndarray) -> None:
        self.count += len(values)
        if len(self._rest):
            values = np.concatenate([self._rest, values])
        whole = len(values) - len(values) % self.unit
        if whole:
            self.encode(np.ascontiguousarray(values[:whole]))
        self._rest = values[whole:].copy()

    def finish(self) -> list[Tape]:
        """The tapes whose bytes, one after the other, are the section."""
        self.encode(self._rest)
        return self._tapes

    def encode(self, values: np.ndarray) -> None:
        raise NotImplementedError


def expect_size(name: str, section: Stored, least: int, most: int) -> None:
    if not least <= len(section) <= most:
        raise CorruptError(
            f"section {name} has {len(section)} bytes, which does not fit the store's counts; "
            "build the store again"
        )
