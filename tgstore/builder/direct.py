"""Columns that are read in place, from their values in order to their sections."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tgstore.builder.labels import TextRanks
from tgstore.container.writer import ContainerWriter
from tgstore.external.columns import Chunk, regroup
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.succinct.packed import WIDEST, PackedEncoder, pack, packed_size
from tgstore.values.attributes.arrow import from_arrow
from tgstore.values.attributes.direct import OFFSETS, ORDER, TEXTS, VALID, cells_of, order_width
from tgstore.values.attributes.types import TEXT
from tgstore.values.times import EARLIEST, FOREVER

_ROWS_OF_A_NAME = 16  # a text that more rows share, on average, is a class and is found by a scan


class DirectWriter:
    """How wide a code is shows only at the end, so values wait in one spool for all columns.

    If `ordered`, columns of names also get the order that finds a row by its value.
    """

    def __init__(self, types: dict[str, str], scratch: Scratch, ordered: bool = False) -> None:
        self._types, self._scratch, self._ordered = types, scratch, ordered
        self._spool = scratch.spool()
        self._nulls = [0] * len(types)
        self._count = 0

    def add(self, columns: list[Any]) -> None:
        import pyarrow as pa

        if columns and len(columns[0]):
            self._count += len(columns[0])
            for number, values in enumerate(columns):
                self._nulls[number] += values.null_count
                self._spool.append([pa.concat_arrays([values])])  # a slice would pin its whole

    def finish(self, writer: ContainerWriter, prefix: str) -> list[dict[str, Any]]:
        described = []
        for number, (name, kind) in enumerate(self._types.items()):
            section, nulls = f"{prefix}.{number}", self._nulls[number]
            write = self._write_texts if kind == TEXT else self._write_numbers
            own = write(writer, section, number, kind)
            if nulls:
                valid = (_are_valid(values) for values in self._values(number))
                write_packed(writer, section + VALID, valid, self._count, 1)
            described.append(
                {"name": name, "type": kind, "encoding": "direct", "nulls": nulls} | own
            )
        self._spool.close()
        return described

    def _values(self, number: int) -> Iterator[Any]:
        return (self._spool[at][0] for at in range(number, len(self._spool), len(self._types)))

    def _write_numbers(
        self, writer: ContainerWriter, section: str, number: int, kind: str
    ) -> dict[str, int]:
        def chunks() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for values in self._values(number):
                yield cells_of(from_arrow(values, kind).stored), _are_valid(values)

        base, step, width = _frame(cells[valid] for cells, valid in chunks())
        codes = (
            (cells - base).view(np.uint64) // np.uint64(step) * valid for cells, valid in chunks()
        )
        write_packed(writer, section, codes, self._count, width)
        return {"base": base, "step": step, "width": width}

    def _write_texts(
        self, writer: ContainerWriter, section: str, number: int, kind: str
    ) -> dict[str, int]:
        # Texts are mostly few or all distinct, and either way large batches would gain little.
        ranks, order = TextRanks(self._scratch, self._scratch.memory // 12), Sorter(self._scratch)
        for values in self._values(number):
            ranks.add([values.drop_null()], [_are_valid(values)])
        distinct = ranks.write(writer, section + TEXTS, section + OFFSETS)
        present = self._count - self._nulls[number]
        has_order = self._ordered and distinct * _ROWS_OF_A_NAME > present

        def codes() -> Iterator[np.ndarray]:
            first = 0
            for (keys,), (valid,) in ranks.ranked():
                if has_order:
                    order.add([keys, first + np.flatnonzero(valid)])
                spread, first = np.zeros(len(valid), np.int64), first + len(valid)
                spread[valid] = keys
                yield spread

        write_packed(writer, section, codes(), self._count, width := order_width(distinct))
        if has_order:
            rows = (rows for _, rows in order.sorted())
            write_packed(writer, section + ORDER, rows, present, order_width(self._count))
        return {"texts": distinct, "width": width}


def write_packed(
    writer: ContainerWriter, section: str, chunks: Iterable[np.ndarray], count: int, width: int
) -> None:
    whole: Iterator[Chunk] = regroup(([values] for values in chunks), PackedEncoder.unit)
    writer.add(section, (pack(values, width) for (values,) in whole), packed_size(count, width))


def _are_valid(values: Any) -> np.ndarray:
    return values.is_valid().to_numpy(zero_copy_only=False)


def _frame(chunks: Iterable[np.ndarray]) -> tuple[int, int, int]:
    """The least cell, the common divisor of their differences, and the width that codes need."""
    least, most, step = FOREVER, EARLIEST, 0
    for cells in filter(len, chunks):
        low = int(cells.min())
        if step != 1:
            apart = low - least if least <= most else 0
            step = math.gcd(step, apart, int(np.gcd.reduce((cells - low).view(np.uint64))))
        least, most = min(least, low), max(most, int(cells.max()))
    if least > most:
        return 0, 1, 0
    step = step if 0 < step <= FOREVER else 1
    width = ((most - least) // step).bit_length()
    return least, step, width if width <= WIDEST else 64
