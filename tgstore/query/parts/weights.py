"""Weights from the merged contacts, not from each part's own, so floats round as in one store."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tgstore.query.parts import combine, contacts
from tgstore.query.parts.parts import Parts
from tgstore.query.weights import Totals, Weigher, Weighted


class _MergedWeigher(Weigher):
    """The edges of its `Totals` are vertices, not keys."""

    def __init__(self, parts: Parts, *arguments: Any) -> None:
        super().__init__(parts, *arguments)  # type: ignore[arg-type]
        self._parts = parts

    def totals(self) -> Iterator[Totals]:
        last = self._reduce_chunk(contacts.no_contacts(self._parts), None)
        for chunk in contacts.in_source_order(self._parts, contacts.ANY_ENDS, self.window):
            goes_on = last.edges[-1:].tolist() == [[chunk[0].item(0), chunk[1].item(0)]]
            following = self._reduce_chunk(chunk, last if goes_on else None)
            yield Totals(*(column[: -1 if goes_on else None] for column in last))
            last = following
        yield last

    def _reduce_chunk(self, chunk: list[np.ndarray], earlier: Totals | None) -> Totals:
        is_new = combine.are_new(chunk[:2])
        numbers = np.cumsum(is_new)
        found = self._reduce(np.array([numbers, numbers, *chunk[2:]]), earlier)
        return found._replace(edges=np.column_stack(combine.taken(chunk[:2], is_new)))


def weighted_batches(
    parts: Parts, weight: Any, at: Any = None, during: Any = None, throughout: Any = None
) -> Iterator[Weighted]:
    weigher = _MergedWeigher(parts, weight, at, during, throughout)
    return ((found.edges, weigher.weights(found)) for found in weigher.totals())


def weighted_edges(parts: Parts, *arguments: Any) -> Weighted:
    edges, weights = zip(*weighted_batches(parts, *arguments), strict=True)
    join = np.ma.concatenate if np.ma.isMaskedArray(weights[0]) else np.concatenate
    return np.concatenate(edges), join(weights)
