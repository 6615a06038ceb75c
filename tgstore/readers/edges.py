"""Rows that are sorted by edge, with vertices that are integers or labels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.external.columns import Chunk, Column, cut
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.readers.invalid_rows import flags


@dataclass(frozen=True)
class EdgeKey:
    """The columns that tell edges apart. `layer` is the place of an attribute that does so too."""

    directed: bool
    layer: int | None = None

    @classmethod
    def of_schema(cls, schema: Schema, layer: str | None) -> Self:
        return cls(schema.directed, None if layer is None else [*schema.attributes].index(layer))

    @property
    def width(self) -> int:
        return 2 if self.layer is None else 4

    def of(self, chunk: ContactChunk) -> Chunk:
        layer = [] if self.layer is None else _sortable(chunk.attributes[self.layer])
        return _ends(chunk.source, chunk.target, self.directed) + layer

    def numbers(self, keys: Iterable[Chunk], scratch: Scratch) -> np.ndarray:
        """For the rows of these keys, end to end, the rank of each one's edge among them all."""
        sorter, count = Sorter(scratch, keys=self.width), 0
        for chunk in keys:
            sorter.add([*chunk, np.arange(sorter.rows, sorter.rows + len(chunk[0]))])
        numbers = np.empty(sorter.rows, np.int64)
        for chunk, is_new in self.in_sorted(sorter.sorted()):
            numbers[chunk[2]] = count - 1 + np.cumsum(is_new)
            count += int(is_new.sum())
        return numbers

    def in_sorted(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, np.ndarray]]:
        """Each chunk, with only the ends left of its key, and which rows are an edge's first."""
        last: Chunk | None = None
        for chunk in chunks:
            edges = chunk[: self.width]
            is_new = np.ones(len(chunk[0]), bool)
            is_new[1:] = _differ(cut(edges, 1), cut(edges, 0, len(is_new) - 1))
            if last is not None:
                is_new[:1] = _differ(last, cut(edges, 0, 1))
            last = cut(edges, len(is_new) - 1)
            yield chunk[:2] + chunk[self.width :], is_new


def _ends(source: Column, target: Column, directed: bool) -> Chunk:
    """With no direction, the lesser first."""
    if directed:
        return [source, target]
    if isinstance(source, np.ndarray):
        return [np.minimum(source, target), np.maximum(source, target)]
    import pyarrow.compute as pc

    in_order = pc.less_equal(source, target)
    return [pc.if_else(in_order, source, target), pc.if_else(in_order, target, source)]


def _sortable(layer: Column) -> Chunk:
    """Two columns that a sorter takes as keys. The nulls are a layer of their own."""
    import pyarrow as pa

    present = flags(layer.is_valid()).astype(np.int64)
    if layer.type == pa.large_string():
        return [present, layer.fill_null("")]
    values = layer.fill_null(pa.scalar(0).cast(layer.type)).to_numpy(zero_copy_only=False)
    if values.dtype.kind == "f":  # -0.0 is 0.0, and every NaN is one value
        values = np.where(np.isnan(values), np.nan, values.astype(np.float64) + 0.0).view(np.int64)
    return [present, values.astype(np.int64)]


def _differ(edges: Chunk, others: Chunk) -> np.ndarray:
    return np.logical_or.reduce(list(map(_unequal, edges, others)))


def _unequal(column: Column, other: Column) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column != other
    import pyarrow.compute as pc

    return flags(pc.not_equal(column, other))


def greatest_so_far(values: np.ndarray, is_new: np.ndarray) -> np.ndarray:
    """The running maximum, begun anew at each edge. Ranks leave room to set the edges apart."""
    distinct, ranks = np.unique(values, return_inverse=True)
    offsets = np.cumsum(is_new) * len(distinct)
    return distinct[np.maximum.accumulate(ranks + offsets) - offsets]
