"""A column in the encoding "direct", which is read in place at any row.

Space: the bits that tell its values apart, for each row; a bit more with nulls; and each distinct
text once, front-coded as labels are. format_spec/values.md gives the layout.
"""

from typing import Any

import numpy as np

from tgstore.container.reader import Container
from tgstore.succinct.arrays import array_range, steps
from tgstore.succinct.packed import WIDEST, Packed, open_packed
from tgstore.succinct.subset import empty_words
from tgstore.threads import spread
from tgstore.values.attributes.blocks import Block
from tgstore.values.attributes.cells import Cells, look_up_codes, match_codes, read_cells
from tgstore.values.attributes.types import TEXT, nulls, stored_dtype, value_dtype
from tgstore.values.labels.lookup import Labels
from tgstore.values.times import EARLIEST, FOREVER

VALID, TEXTS, OFFSETS, ORDER = ".valid", ".texts", ".offsets", ".order"
"""What the names of its other sections add to that of its codes."""

_SCANNED_ROWS = 1 << 16
_SCANNED_TEXT = 4 << 20
_REMEMBERED_TEXT = 4096  # bytes: about a page
_GROUPS_FOR_A_THREAD = 1 << 16
_SEARCH_COST = 2000  # of finding one value by its order, in rows scanned
_INT64, _NO_BITS = np.dtype(np.int64), np.empty(0, bool)


def order_width(count: int) -> int:
    return max(count - 1, 0).bit_length()


class DirectColumn:
    def __init__(self, container: Container, section: str, column: Any, count: int) -> None:
        self._container, self._section, self._count = container, section, count
        self._type, self._dtype = column["type"], value_dtype(column["type"])

        def field(name: str, least: int, most: int) -> int:
            if type(value := column.get(name)) is not int or not least <= value <= most:
                raise container.damaged(f"the description of section {section} is invalid")
            return value

        def packed(suffix: str, count: int, width: int) -> Packed:
            return open_packed(section + suffix, container.unread(section + suffix), count, width)

        self._nulls, width = field("nulls", 0, count), field("width", 0, 64)
        self._has_nulls = self._nulls > 0
        self.cells = cells = Cells()  # type: ignore[call-arg]
        cells.codes = packed("", count, width if width <= WIDEST else field("width", 64, 64))
        if self._nulls:
            cells.has_nulls, cells.valid = True, packed(VALID, count, 1)
        self._texts = self._order = None
        self._few_texts: np.ndarray | None = None
        if self._type != TEXT:
            cells.base, cells.step = field("base", EARLIEST, FOREVER), field("step", 1, FOREVER)
            cells.null = EARLIEST if self._dtype.kind == "M" else 0
            return
        distinct = field("texts", 0, count)
        self._texts = Labels(container, distinct, section + TEXTS, section + OFFSETS)
        cells.is_text, cells.texts, cells.step, cells.null = True, self._texts.dictionary, 1, -1
        if section + ORDER in container.sections:
            self._order = packed(ORDER, count - self._nulls, order_width(count))

    def take(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        cells, valid = self._read_cells(rows)
        return cells if self._dtype is _INT64 else self.values(cells, valid), valid

    def values(self, cells: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
        if self._texts is not None:
            return self._decode(self._texts, cells, valid)
        if self._dtype.kind not in "fM":
            return cells.astype(self._dtype)
        return cells.astype(f"i{self._dtype.itemsize}", copy=False).view(self._dtype)

    def are_valid(self, rows: np.ndarray) -> np.ndarray:
        valid = self._read_cells(rows)[1]
        return np.ones(len(rows), bool) if valid is None else valid

    def chunk_stop(self, first: int) -> int:
        """Fewer rows where texts are long."""
        texts = self.cells.texts
        usual = _SCANNED_TEXT * max(texts.count, 1) // max(texts.stream_size, 1)
        return first + max(min(usual, _SCANNED_ROWS), 1)

    def read(self, rows: np.ndarray) -> Block:
        """In any order."""
        cells, valid = self._read_cells(rows)
        if self._texts is None:
            stored, cells = stored_dtype(self._type), cells if valid is None else cells * valid
            return Block(cells.astype(f"i{stored.itemsize}", copy=False).view(stored), valid)
        from tgstore.values.attributes.arrow import from_arrow, to_arrow

        distinct, places = np.unique(cells if valid is None else cells[valid], return_inverse=True)
        if valid is not None:
            cells[valid], places = places, cells
        ends, text = self._texts.decode_bytes(distinct)
        texts = to_arrow(Block(np.diff(ends, prepend=0), None, text), TEXT)
        try:
            texts.validate(full=True)
        except ValueError:
            raise self._damaged() from None
        return from_arrow(texts.take(to_arrow(Block(places, valid), "int64")), TEXT)

    def find(self, values: Any, takes_nulls: bool, threads: int | None) -> np.ndarray | None:
        """The words of a `Subset` of the rows that hold one of some texts, or of an array as a
        `Block` has it. None if codes cannot tell, as NaN has many."""
        if self._texts is not None:
            codes = self._texts.find_many(values)
            codes = np.unique(codes[codes >= 0])
        elif np.isnan(values).any():
            return None
        else:
            codes = np.unique(self._codes_of(values))
        words = empty_words(self._count)
        if self._order is None or takes_nulls or len(codes) * _SEARCH_COST > self._count:
            out: Any = words

            def match(groups: slice) -> None:
                match_codes.run(
                    self.cells, codes, len(codes), takes_nulls, out, groups.start, groups.stop
                )

            with self._container.scanning():
                spread(match, -(-self._count // 8), threads, _GROUPS_FOR_A_THREAD)
        else:
            look_up_codes(self.cells, self._order, codes, len(codes), words)
        return words

    def verify(self) -> None:
        counted, (least, most) = 0, self._cell_range()
        for first, stop in steps(self._count):
            cells, valid = self._read_cells(np.arange(first, stop))
            codes = array_range(self.cells.codes, first, stop)
            if valid is not None:
                cells, counted = cells[valid], counted + int(np.count_nonzero(~valid))
            # A cell that wrapped round would not be found by its code.
            wraps = int(codes.view(np.uint64).max()) * self.cells.step >= 2**64
            if wraps or (cells < least).any() or (cells > most).any():
                raise self._damaged()
        if counted != self._nulls:
            raise self._damaged()
        if self._texts is not None:
            self._texts.verify()
        if self._order is not None:
            self._verify_order(self._order)

    def _read_cells(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        count = len(rows)
        cells = np.empty(count, _INT64)
        valid = np.empty(count, bool) if self._has_nulls else _NO_BITS
        if not read_cells.run(self.cells, np.ascontiguousarray(rows, _INT64), count, cells, valid):
            raise self._container.damaged(f"its index names a row that {self._section} lacks")
        return cells, valid if self._has_nulls else None

    def _decode(self, texts: Labels, keys: np.ndarray, valid: np.ndarray | None) -> np.ndarray:
        if self._few_texts is None and self.cells.texts.stream_size <= _REMEMBERED_TEXT:
            # A null's key is -1, which finds the None.
            self._few_texts = np.append(
                texts.decode(np.arange(self.cells.texts.count)), nulls(TEXT, 1)
            )
        if self._few_texts is not None:
            try:
                return self._few_texts[keys]
            except IndexError:
                raise self._damaged() from None
        if valid is None:
            return texts.decode(keys)
        found = np.empty(len(keys), object)
        found[valid] = texts.decode(keys[valid])
        return found

    def _codes_of(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "f":
            values = np.append(values, -values[values == 0])
        step = np.uint64(self.cells.step)
        codes, rests = np.divmod((cells_of(values) - self.cells.base).view(np.uint64), step)
        return codes[rests == 0].view(np.int64)

    def _cell_range(self) -> tuple[int, int]:
        if self._texts is not None:
            return 0, self.cells.texts.count - 1
        kind, size = self._dtype.kind, self._dtype.itemsize
        if size == 8 or kind == "b":
            return (0, 1) if kind == "b" else (EARLIEST + (kind == "M"), FOREVER)
        limits = np.iinfo(f"i{size}" if kind == "f" else self._dtype)
        return int(limits.min), int(limits.max)

    def _verify_order(self, order: Packed) -> None:
        """As many rows as have a value, each with one and after the last, are all of them."""
        for first, stop in steps(order.count):
            rows = array_range(order, max(first - 1, 0), stop)
            keys = self._read_cells(rows)[0]
            follows = (keys[1:] > keys[:-1]) | (keys[1:] == keys[:-1]) & (rows[1:] > rows[:-1])
            if keys.min() < 0 or not follows.all():
                raise self._container.damaged(f"section {self._section}{ORDER} is wrong")

    def _damaged(self) -> Exception:
        return self._container.damaged(f"section {self._section} is malformed")


def cells_of(stored: np.ndarray) -> np.ndarray:
    """From the numbers of a `Block`."""
    bits = stored.view(f"i{stored.itemsize}") if stored.dtype.kind == "f" else stored
    return bits.astype(np.int64, copy=False)
