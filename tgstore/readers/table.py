"""What every kind of input looks like once it is open: a table that yields chunks of cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.values.contact_columns import Origin

SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Place:
    """Where a chunk's rows came from: lines of a text file, or else rows counted from 0."""

    file: str | None
    first: int
    in_text: bool = False
    numbers: np.ndarray | None = None  # of each row, when they do not simply follow `first`

    def number(self, index: int) -> int:
        return self.first + index if self.numbers is None else int(self.numbers[index])

    def all_numbers(self, count: int) -> np.ndarray:
        return np.arange(self.first, self.first + count) if self.numbers is None else self.numbers

    def error(self, index: int, message: str, value: object) -> InputError:
        if self.in_text:
            return InputError(message, self.file, self.number(index), value)
        return InputError(f"row {self.number(index)}: {message}", self.file, None, value)


@dataclass
class CellChunk:
    """The wanted columns of some rows, as NumPy or Arrow arrays.

    `malformed` maps a row that could not be split, and whose cells are null, to (cause, line).
    """

    columns: list[Column]
    place: Place
    malformed: dict[int, tuple[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Konect:
    """The two words of a KONECT file's first line, and whether its weights carry a plus sign."""

    structure: str
    weights: str
    plus_signs: bool = False


class Table:
    """One file, array or data frame. A format fills in `chunks` and `sample`.

    `names` is None when the columns have none. The `constants` follow the `width` columns.
    """

    def __init__(self, file: str | None, names: list[str] | None, width: int) -> None:
        self.file = file
        self.names = names
        self.width = width
        self.constants: dict[str, str | None] = {}  # what its path says of every row
        self.first = 0  # the number of its first row, where rows are not lines
        self.notes: list[str] = []
        self.is_text = False  # its cells have no types of their own
        self.in_memory = False  # `chunks` may be called again, and costs next to nothing
        self.konect: Konect | None = None
        self.origin: Origin | None = None  # of `Contacts`
        self.delimiter = ""
        self.quoted: set[int] = set()  # columns that quotes mark as text
        self.way_out = ""  # how to do without an attribute that was not asked for by name
        self.uses: dict[int, str] = {}  # "vertex", "time" or "attribute"; set before `chunks`
        # Known once the rows are read:
        self.opens_with_counts = False  # the first chunk was no contact
        self.layout_is_known = False  # the file says what its unnamed columns are
        self._heads: dict[int, list[str]] = {}

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        """Yield all the rows of the `wanted` columns, whose numbers rise."""
        raise NotImplementedError

    def sample(self, at: int) -> list[str]:
        """Up to SAMPLE_ROWS cells from the top of a column, as text, with "" for a null."""
        raise NotImplementedError

    def head(self, at: int) -> list[str]:
        """The cells of a column's sample that are not empty. The column may be a constant."""
        if at not in self._heads:
            cells = self.sample(at) if at < self.width else [self._constant(at) or ""]
            self._heads[at] = list(filter(None, map(str.strip, cells)))
        return self._heads[at]

    def is_empty(self) -> bool:
        """Whether it is certain, before they are read, that there are no rows."""
        return False

    def is_untyped(self, at: int) -> bool:
        """Whether a column's text may stand for numbers."""
        return at >= self.width or (self.is_text and at not in self.quoted)

    def cells(self, wanted: list[int]) -> Iterator[tuple[dict[int, Column], CellChunk]]:
        """Yield each chunk, with its columns and the wanted constants by number."""
        own = [at for at in wanted if at < self.width] or [0]
        for chunk in self.chunks(own):
            columns = dict(zip(own, chunk.columns, strict=True))
            for at in set(wanted) - set(own):
                import pyarrow as pa

                value = pa.scalar(self._constant(at), pa.large_string())
                columns[at] = pa.repeat(value, len(chunk.columns[0]))
            yield columns, chunk

    def _constant(self, at: int) -> str | None:
        return list(self.constants.values())[at - self.width]
