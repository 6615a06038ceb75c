"""Contacts in order of time, as batches of `TemporalData`."""

import operator
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import torch
from torch.utils.data import IterableDataset, get_worker_info
from torch_geometric.data import TemporalData

from tgstore.aliases import During
from tgstore.contacts import Contacts
from tgstore.graph import Graph
from tgstore.pyg.arrays import time_tensor
from tgstore.pyg.draws import ids_with_contacts, seed_or_fresh
from tgstore.pyg.features import Features, message_reader

_CONTACTS_READ = 1 << 14


class TemporalLoader(IterableDataset):
    """Goes through a graph's contacts in order of start, in constant memory.

    Each batch is a `TemporalData` with `src`, `dst` and `t`, and `n_id` for its distinct ids. It
    has `neg_dst` and `msg` if asked, and `e_id` if the store keeps input rows. An id is a
    `g.vertex_index`. `DataLoader(loader, batch_size=None, num_workers=n)` gives the same contacts
    in the same batches and order.

    Args:
        g: A store, a dataset or a view.
        batch_size: The number of contacts in each batch but the last.
        during: `(a, b)`: only contacts that start at `a` or later, and before `b`. None leaves a
            side open.
        features: An array, which may be memory-mapped, or a tensor: `msg` is `features[row]`. Or
            names of attributes: `msg` has a float32 column for each, with NaN for a null.
        negatives: How many false targets to draw for each contact, from all the targets of `g`.
        seed: Fixes the negatives, for every pass and any number of workers. Without it, each pass
            draws anew from PyTorch's generator.

    Example:
        >>> [batch.t.tolist() for batch in TemporalLoader(g, batch_size=2, during=(0, 15))]
        [[0, 5], [10]]
    """

    def __init__(
        self,
        g: Graph,
        batch_size: int = 200,
        during: During | None = None,
        features: Features | None = None,
        negatives: int = 1,
        seed: int | None = None,
    ) -> None:
        self._g, self._during = g, during
        self._batch_size = _integer("batch_size", batch_size, least=1)
        self._negatives = _integer("negatives", negatives, least=0)
        self._seed = None if seed is None else _integer("seed", seed)
        self._messages = None if features is None else message_reader(g, features)
        self._count, self._earlier = _starting(g, during)
        self._targets = ids_with_contacts(g, "in") if negatives else np.empty(0, np.int64)

    def __len__(self) -> int:
        return -(-self._count // self._batch_size)

    def __iter__(self) -> Iterator[TemporalData]:
        # A DataLoader asks its workers in turn, so each must make every n-th batch: shards of the
        # stream would come out interleaved. Each reads the whole stream for that, which is cheap.
        worker = get_worker_info()
        first, step, threads = (worker.id, worker.num_workers, 1) if worker else (0, 1, None)
        stream = self._g.iter_contacts(
            during=self._during, batch_size=_CONTACTS_READ, order="time", threads=threads
        )
        batches = enumerate(_cut(stream, self._earlier, self._batch_size))
        seed = seed_or_fresh(self._seed)
        for number, pieces in islice(batches, first, None, step):
            yield self._batch(pieces, np.random.default_rng([number, seed]))

    def _batch(
        self, pieces: list[tuple[Contacts, slice]], rng: np.random.Generator
    ) -> TemporalData:
        column = partial(_column, pieces)
        ids = {
            "src": self._g.vertex_index(column("source")),
            "dst": self._g.vertex_index(column("target")),
        }
        if self._negatives:
            ids["neg_dst"] = rng.choice(self._targets, self._negatives * len(ids["src"]))
        tensors = {name: torch.from_numpy(values) for name, values in ids.items()}
        return TemporalData(
            **tensors,
            t=time_tensor(column("start")),
            msg=self._messages(column) if self._messages else None,
            n_id=torch.cat(list(tensors.values())).unique(),
            e_id=torch.from_numpy(column("row")) if "row" in self._g.attributes else None,
        )


def _integer(name: str, value: Any, least: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def _starting(g: Graph, during: During | None) -> tuple[int, int]:
    """How many of the contacts that are active in a window start in it, and how many earlier."""
    g.iter_contacts(during=during)  # refuses a series of windows, which `count` would take
    active = g.count(during=during)
    if during is None or during[0] is None or not active:
        return active, 0
    starting = g.count(during=(None, during[1])) - g.count(during=(None, during[0]))
    return starting, active - starting


def _cut(
    stream: Iterable[Contacts], skip: int, size: int
) -> Iterator[list[tuple[Contacts, slice]]]:
    """Where each batch of `size` lies in a stream, after its first `skip` contacts."""
    pieces, wanted = [], size
    for contacts in stream:
        first, skip = skip, max(skip - len(contacts), 0)
        while first < len(contacts):
            taken = min(wanted, len(contacts) - first)
            pieces.append((contacts, slice(first, first + taken)))
            first, wanted = first + taken, wanted - taken
            if not wanted:
                yield pieces
                pieces, wanted = [], size
    if pieces:
        yield pieces


def _column(pieces: list[tuple[Contacts, slice]], name: str) -> np.ndarray:
    """A copy, so that a batch which is kept holds only its own rows."""
    arrays = [contacts[name][rows] for contacts, rows in pieces]
    return (np.ma if any(map(np.ma.isMaskedArray, arrays)) else np).concatenate(arrays)
