"""`Graph.extract`: some of a store or a dataset as a store."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tgstore.aliases import During, Path, Vertices
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.container.writer import check_replaceable
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite
from tgstore.query.contacts import contact_batches
from tgstore.query.dispatch import Opened, drivers_of
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import Window

_QUERY_COST = 1000  # of asking for one vertex, in contacts scanned


def extract(
    store: Opened,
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
    drivers, notes = drivers_of(store), []
    check_replaceable(path, [each.container.path for each in drivers.stores(store)])
    window = store.window(None, during, None)
    stores = drivers.files(store, window) or drivers.stores(store)[:1]
    inputs: list[Input]
    if vertices is None:
        inputs = [(each, partial(contact_batches, each, None, None, window)) for each in stores]
        expected = drivers.count(store, None, None, window)
    else:
        chosen, known = _chosen(store, vertices)
        inputs = [(each, partial(_induced, each, chosen, window)) for each in stores]
        expected = 0
        if not known.all():
            notes.append(f"{np.count_nonzero(~known):,} of the vertices given are not in the store")
    types = [] if isinstance(store, Store) else [Types.of_dataset(*store.dataset[:2])]
    rewrite = Rewrite(path, memory, scratch, optimize, codec, sample, progress)
    return rewrite.write(inputs, expected, notes, types)


def _chosen(store: Opened, vertices: Vertices) -> tuple[np.ndarray, np.ndarray]:
    """Those that are known, sorted and distinct; and for each that was given, whether it is."""
    if isinstance(store, Store):
        keys, known = store.vertices.keys(vertices)
        return store.vertices.values(np.unique(keys[known])), known
    column, known = store.vertices.all_spelled(vertices)
    known = known & store.vertices.are_known(column)
    return np.unique(column[known]), known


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
