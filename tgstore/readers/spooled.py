"""Parsed chunks, kept between the survey of the input and its conversion."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tgstore.external.columns import Column
from tgstore.external.scratch import Scratch
from tgstore.readers.cells.times import Times
from tgstore.readers.table import Place


@dataclass
class ParsedChunk:
    """The readable rows among `count` rows of the input; `kept` numbers them if some were not."""

    count: int
    place: Place
    hint: str
    delimiter: str
    source: Column
    target: Column
    times: dict[str, Times]
    attributes: list[Column]
    change: np.ndarray | None = None
    kept: np.ndarray | None = None
    carried: list[Column] = field(default_factory=list)  # vertex attributes

    def mapped(self, change: Callable[[Any], Any]) -> "ParsedChunk":
        """The chunk with `change` applied to each of its columns, always in the same order."""

        def each(column: Any) -> Any:
            return None if column is None else change(column)

        return ParsedChunk(
            self.count,
            replace(self.place, numbers=each(self.place.numbers)),
            self.hint,
            self.delimiter,
            each(self.source),
            each(self.target),
            {
                role: Times(times.type, each(times.values), each(times.swapped), each(times.local))
                for role, times in self.times.items()
            },
            [each(column) for column in self.attributes],
            each(self.change),
            each(self.kept),
            [each(column) for column in self.carried],
        )


class ParsedChunks:
    """Chunks in order: in a spool, or to be made again from arrays that the caller holds."""

    def __init__(self, scratch: Scratch) -> None:
        self._spool = scratch.spool()
        self._entries: list[tuple[int, ParsedChunk] | Callable[[], Iterator[ParsedChunk]]] = []

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, parsed: ParsedChunk) -> None:
        columns: list[Column] = []

        def set_aside(column: Column) -> int:
            columns.append(column)
            return len(columns) - 1

        self._entries.append((len(self._spool), parsed.mapped(set_aside)))
        self._spool.append(columns)

    def add_again(self, make: Callable[[], Iterator[ParsedChunk]]) -> None:
        self._entries.append(make)

    def remove(self, index: int) -> None:
        del self._entries[index]

    def drain(self) -> Iterator[ParsedChunk]:
        for entry in self._entries:
            if isinstance(entry, tuple):
                yield entry[1].mapped(self._spool[entry[0]].__getitem__)
            else:
                yield from entry()
        self._entries = []
        self._spool.close()
