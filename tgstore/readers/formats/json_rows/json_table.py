"""Rows of JSON as a table, at a cost that follows their cells, however their keys vary."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells.numbers import as_text
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.formats.json_rows.documents import DEEPEST, is_document, not_rows
from tgstore.readers.formats.json_rows.values import NO_JSON, Row, Rows
from tgstore.readers.limits import MOST_COLUMNS, batch_of
from tgstore.readers.options import shown
from tgstore.readers.roles.names import named_roles
from tgstore.readers.table import SAMPLE_ROWS, CellChunk, Place, Table

_RARE = 8  # a key is rare in a batch if fewer than one row in so many has it
_MAP = 500  # within a row, all of so many keys count as rare: the object maps ids to values


class _Cells(NamedTuple):
    """Of one key in a batch: a value for each row, or if the key is rare for those at `places`."""

    name: Any
    values: list[Any]
    places: list[int] | None
    depth: int


class JsonTable(Table):
    """A key may first show in the last row, so all rows are spooled before the names are known.

    A batch is spooled as its lines; the column, the place and the text of each cell of a rare key;
    and a whole column for each other key.
    """

    def __init__(self, file: InputFile) -> None:
        super().__init__(file.name, None, 0)
        self.is_text = True
        self._spool = file.scratch.spool()
        self._numbers: dict[Any, int] = {}  # of the column of each key, or place in an array
        self._nested: set[Any] = set()  # the keys that hold a list or an object in some row
        self._minor = 0  # columns that came of a rare key within an object
        self._samples: dict[int, dict[int, Any]] = defaultdict(dict)
        self._layouts: list[tuple[list[int], dict[int, tuple[str, str]]]] = []
        rows = iter(Rows(file))
        head = list(islice(rows, 2))
        first = head[0].value if head else None
        if isinstance(first, dict) and is_document(first, len(head) == 1, file.options):
            raise not_rows(file.name)
        self._length = len(first) if isinstance(first, list) else None
        words = isinstance(first, list) and all(type(cell) is str for cell in first)
        if words and len(named_roles(head[0].value, file.options)) == 3:
            self.names = head.pop(0).value
            self._numbers = {at: at for at in range(len(self.names))}
        rows = chain(head, rows)
        while batch := batch_of(rows, file.scratch.chunk_bytes // 512 + SAMPLE_ROWS):
            self._add(batch)
        self.width = len(self._numbers)
        if self._length is None:
            self.names = list(self._numbers)

    def _add(self, batch: list[Row]) -> None:
        objects, malformed = [row.value for row in batch], {}
        for place, value in enumerate(objects):
            if type(value) is list and len(value) == self._length:
                objects[place] = dict(enumerate(value))
            elif type(value) is not dict or self._length is not None:
                other = "row of another shape than the first"
                cause = "line that is no JSON" if value is NO_JSON else other
                objects[place], malformed[place] = {}, (cause, batch[place].opening.strip())
        whole, columns = [], []
        rare_columns: list[int] = []
        rare_places: list[int] = []
        rare_values: list[Any] = []
        for cells, kinds in self._plain_cells(_Cells(None, objects, None, -1)):
            if (at := self._number_of(cells)) is None or not kinds:
                continue
            if str in kinds:
                self.quoted.add(at)
            if not self._layouts:
                places = cells.places or range(SAMPLE_ROWS)
                self._samples[at].update(zip(places, cells.values[:SAMPLE_ROWS], strict=False))
            if cells.places is None:
                whole.append(at)
                columns.append(_column(cells.values, kinds))
            else:
                rare_columns += [at] * len(cells.places)
                rare_places += cells.places
                rare_values += cells.values
        numbers = [row.line for row in batch], rare_columns, rare_places
        rare_texts = _text_column(list(map(_text, rare_values)))
        self._spool.append([*(np.array(some, np.int64) for some in numbers), rare_texts, *columns])
        self._layouts.append((whole, malformed))

    def _plain_cells(self, objects: _Cells) -> Iterator[tuple[_Cells, set[type]]]:
        """With the types of their values. An object within a row gives columns like `user.id`."""
        for cells in _members(objects):
            kinds = set(map(type, cells.values)) - {type(None)}
            if kinds & {dict, list}:
                self._nested.add(cells.name)
                if dict in kinds and self._length is None and cells.depth < DEEPEST:
                    inner = [value if type(value) is dict else {} for value in cells.values]
                    yield from self._plain_cells(cells._replace(values=inner))
                    if kinds == {dict}:
                        continue
                kinds = set()
            yield cells, kinds

    def _number_of(self, cells: _Cells) -> int | None:
        """An object that maps ids to values has no end of keys, so the later ones get no column."""
        if cells.name not in self._numbers:
            is_minor = cells.depth > 0 and cells.places is not None
            if is_minor and self._minor == MOST_COLUMNS:
                self.notes = self.notes or [
                    f"passed over rare keys from {shown(cells.name)} on, after {MOST_COLUMNS:,}"
                ]
                return None
            self._minor += is_minor
            self._numbers[cells.name] = len(self._numbers)
            if len(self._numbers) - self._minor > MOST_COLUMNS:
                raise InputError(
                    f"has more than {MOST_COLUMNS:,} keys, which is the limit", self.file
                )
        return self._numbers[cells.name]

    def is_empty(self) -> bool:
        return not self._layouts

    def sample(self, at: int) -> list[str]:
        found = self._samples[at]
        places = range(min(SAMPLE_ROWS, self._spool.rows))
        return [_text(found[place]) or "" if place in found else "" for place in places]

    def chunks(self, wanted: list[int]) -> Iterator[CellChunk]:
        keys = list(self._numbers)
        for at in wanted:
            if keys[at] in self._nested:
                way_out = f"; {self.way_out}" if self.way_out else ""
                raise self._unfit(at, f"lists or objects, not plain values{way_out}")
        for spooled, (whole, malformed) in zip(self._spool.drain(), self._layouts, strict=True):
            lines, rare_columns, rare_places, rare_texts, *columns = spooled
            found: dict[int, list[Column]] = {at: [] for at in wanted}
            for at, column in zip(whole, columns, strict=True):
                found.get(at, []).append(column)
            for at in wanted:
                if len(own := np.flatnonzero(rare_columns == at)):
                    taken = np.full(len(lines), -1)
                    taken[rare_places[own]] = own
                    found[at].append(rare_texts.take(pa.array(taken, mask=taken < 0)))
            joined = [self._joined(at, found[at], len(lines)) for at in wanted]
            yield CellChunk(joined, Place(self.file, 0, True, lines), malformed)

    def _joined(self, at: int, columns: list[Column], length: int) -> Column:
        """There are two if some rows have the key `a.b`, and others `b` within `a`."""
        if len(columns) == 1 and isinstance(columns[0], np.ndarray):
            return columns[0]
        try:
            return pc.coalesce(*map(as_text, columns), pa.nulls(length, pa.large_string()))
        except pa.ArrowInvalid:
            raise self._unfit(at, "half of a surrogate pair, which is no character") from None

    def _unfit(self, at: int, content: str) -> InputError:
        return InputError(f"the column {shown(list(self._numbers)[at])} holds {content}", self.file)


def _members(objects: _Cells) -> Iterator[_Cells]:
    """The cells of each key of some objects, in the order in which the keys first show."""
    counts = Counter(chain.from_iterable(objects.values))
    are_rare = objects.places is not None or (objects.depth >= 0 and len(counts) > _MAP)
    least = np.inf if are_rare else len(objects.values) / _RARE
    rare: dict[Any, tuple[list[Any], list[int]]] = {
        key: ([], []) for key, count in counts.items() if count < least
    }
    for index, members in enumerate(objects.values if rare else ()):
        for key in filter(rare.__contains__, members):
            rare[key][0].append(members[key])
            rare[key][1].append(objects.places[index] if objects.places else index)
    for key in counts:
        name = key if objects.name is None else f"{objects.name}.{key}"
        values, places = rare.get(key) or ([members.get(key) for members in objects.values], None)
        yield _Cells(name, values, places, objects.depth + 1)


def _column(values: list[Any], kinds: set[type]) -> Column:
    if kinds == {int} and None not in values and -(2**63) <= min(values) <= max(values) < 2**63:
        return np.array(values, np.int64)
    return _text_column(values if kinds == {str} else list(map(_text, values)))


def _text(value: Any) -> str | None:
    return value if value is None else str(value).lower() if type(value) is bool else str(value)


def _text_column(texts: list[str | None]) -> Column:
    try:
        return pa.array(texts, pa.large_string())
    except UnicodeEncodeError:  # half of a surrogate pair, which matters only if it is wanted
        raw = [text and text.encode(errors="surrogatepass") for text in texts]
        return pa.array(raw, pa.large_binary())
