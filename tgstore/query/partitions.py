"""All contacts, numbered in order of "source" or of "time", and cut into balanced ranges."""

import operator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.decoding import symbol_start
from tgstore.query.contacts import contacts_at
from tgstore.query.decoding import SOURCE, START, source_positions
from tgstore.succinct.arrays import STEP, steps
from tgstore.values.contact_columns import ContactColumns

_PARTITION_CONTACTS = 1 << 20
_TERMS = {"source": SOURCE, "time": START}


class Cuts(NamedTuple):
    """The numbers between partitions, and their positions, which differ only in a view."""

    numbers: list[int]
    positions: dict[int, int]


def even_cuts(count: int, by: str, partitions: int | None) -> list[int]:
    """The numbers between equal partitions, once the arguments are checked."""
    if by not in ("source", "time"):
        raise ValueError(f'by is "source" or "time", not {by!r}')
    if partitions is None:
        partitions = max(1, -(-count // _PARTITION_CONTACTS))
    if operator.index(partitions) < 1:
        raise ValueError(f"partitions must be at least 1, not {partitions}")
    partitions = min(int(partitions), count)
    return [count * number // partitions for number in range(1, partitions)]


def partition_cuts(store: Store, by: str, partitions: int | None) -> Cuts:
    """No source, or no start, is split, so there may be fewer partitions."""
    count = store.num_contacts
    wanted, term = even_cuts(count, by, partitions), _TERMS[by]
    if wanted and store.ring.seen.is_proper:
        inner = _cuts_of_view(store, term, wanted)
    else:
        inner = {head: head for head in (symbol_start(store.term(term), at) for at in wanted)}
    numbers = [0, *sorted(inner.keys() - {0, count}), count]
    return Cuts(numbers, inner | {count: store.properties.contacts, 0: 0})


def _cuts_of_view(store: Store, term: int, wanted: list[int]) -> dict[int, int]:
    """The number and the position at which the symbol of each wanted number begins."""
    ranges = list(steps(store.properties.contacts))

    @lru_cache(2)
    def seen(step: int) -> np.ndarray:
        is_seen = store.seen_positions(source_positions(store, term, *ranges[step]))
        return step * STEP + np.flatnonzero(is_seen)

    before = np.cumsum([0, *(len(seen(step)) for step in range(len(ranges)))])
    if before[-1] != store.num_contacts:
        raise store.container.damaged("its index does not lead to every contact")
    cuts = {}
    for number in wanted:
        step = int(before.searchsorted(number, "right")) - 1
        head = symbol_start(store.term(term), seen(step).item(number - before[step]))
        step = min(head // STEP, step)
        cuts[int(before[step] + seen(step).searchsorted(head))] = head
    return cuts


def partition(store: Store, by: str, first: int, stop: int) -> ContactColumns:
    """The contacts at the positions `[first, stop)` of that order."""
    found = [np.empty(0, np.int64)]
    for low, high in steps(stop - first):
        positions = source_positions(store, _TERMS[by], first + low, first + high)
        found.append(positions[store.seen_positions(positions)])
    return contacts_at(store, np.concatenate(found))
