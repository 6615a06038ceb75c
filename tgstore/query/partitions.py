"""All contacts, numbered in order of "source" or of "time", and cut into balanced ranges."""

import operator

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.decoding import symbol_start
from tgstore.query.contacts import contacts_at
from tgstore.query.decoding import psi_at, psi_range
from tgstore.values.contact_columns import ContactColumns

_PARTITION_CONTACTS = 1 << 20


def partition_cuts(store: Store, by: str, partitions: int | None) -> list[int]:
    """The numbers between partitions. No source, or no start, is split, so there may be fewer."""
    if by not in ("source", "time"):
        raise ValueError(f'by is "source" or "time", not {by!r}')
    term, count = store.term(0 if by == "source" else 2), store.properties.contacts
    if partitions is None:
        partitions = max(1, -(-count // _PARTITION_CONTACTS))
    if operator.index(partitions) < 1:
        raise ValueError(f"partitions must be at least 1, not {partitions}")
    parts = min(int(partitions), count)
    inner = {symbol_start(term, count * part // parts) for part in range(1, parts)}
    return [0, *sorted(inner - {0, count}), count]


def partition(store: Store, by: str, first: int, stop: int) -> ContactColumns:
    """The contacts with the numbers `[first, stop)`."""
    if by == "source":
        return contacts_at(store, np.arange(first, stop))
    with store.container.scanning():
        positions = psi_range(store, 2, first, stop)
        if store.properties.terms == 4:
            positions = psi_at(store, 3, positions)
    return contacts_at(store, positions)
