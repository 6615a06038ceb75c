"""`Graph.extract`: a part of a store as a store."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tgstore.aliases import During, Path, Vertices
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.container.writer import check_replaceable
from tgstore.index.store import Store
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Rewrite
from tgstore.query import select
from tgstore.query.contacts import contact_batches
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.windows import Window

_QUERY_COST = 1000  # of asking for one vertex, in contacts scanned


def extract(
    store: Store,
    path: Path,
    during: During | None = None,
    vertices: Vertices | None = None,
    *,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    optimize: str | None = None,
    codec: str | None = None,
    sample: int | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write the contacts that match `during` and join two of `vertices`, whole, as a new store."""
    check_replaceable(path, [store.container.path])
    window, notes = store.window(None, during, None), []
    if vertices is None:
        batches = partial(contact_batches, store, None, None, window)
        expected = select.count(store, select.ANY_CONTACT, window)
    else:
        keys, known = store.vertices.keys(vertices)
        batches = partial(_induced, store, store.vertices.values(np.unique(keys[known])), window)
        expected = 0
        if not known.all():
            notes.append(f"{np.count_nonzero(~known):,} of the vertices given are not in the store")
    rewrite = Rewrite(path, memory, scratch, optimize, codec, sample, progress)
    return rewrite.write([(store, batches)], expected, notes)


def _induced(
    store: Store, chosen: np.ndarray, window: Window, batch_size: int
) -> Iterator[ContactColumns]:
    """The contacts between `chosen` vertices, which are sorted and distinct."""
    labels = set(chosen.tolist()) if chosen.dtype == object else None

    def is_chosen(vertices: np.ndarray) -> np.ndarray:
        if labels is not None:
            return np.fromiter(map(labels.__contains__, vertices), bool, len(vertices))
        return chosen.take(chosen.searchsorted(vertices), mode="clip") == vertices

    few = len(chosen) * _QUERY_COST <= store.properties.contacts
    for source in chosen.tolist() if few else [None]:
        for contacts in contact_batches(store, source, None, window, batch_size):
            # An undirected contact is listed for both its vertices, and is taken from the first.
            kept = (
                contacts.source == np.array(source, chosen.dtype)
                if few
                else is_chosen(contacts.source)
            )
            yield contacts.take(np.flatnonzero(kept & is_chosen(contacts.target)))
