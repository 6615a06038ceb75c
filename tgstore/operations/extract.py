"""`Graph.extract`: some of a store or a dataset as a store."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tgstore.aliases import During, Path, Vertices
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.builder.vertex_rows import VertexRows
from tgstore.container.writer import check_replaceable
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite
from tgstore.operations.vertex_rows import rows_of_graph
from tgstore.parts.parts import Parts
from tgstore.query.contacts import ANY_ENDS, contact_batches, count
from tgstore.query.degrees import vertex_keys
from tgstore.query.vertex_sets import chosen_keys, graph_keys
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import ALWAYS, Window

_QUERY_COST = 1000  # of asking for one vertex, in contacts scanned


def extract(
    parts: Parts,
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
    check_replaceable(path, parts.files)
    window, notes = parts.window(None, during, None), []
    stores = [part.store for part in parts.matching(window)] or [parts.stores[0]]
    rewrite = Rewrite(path, memory, scratch, optimize, codec, sample, progress)
    # Vertices are looked up in every part.
    checked = window if vertices is None and not parts.vertex_tables else ALWAYS
    with parts.checking(checked, is_all_wanted=window == ALWAYS and vertices is None):
        inputs: list[Input]
        chosen = None
        if vertices is None:
            inputs = [
                (each, partial(contact_batches, Parts(each), ANY_ENDS, window)) for each in stores
            ]
            expected = count(parts, ANY_ENDS, window)
        else:
            chosen, known = _chosen(parts, vertices)
            inputs = [(each, partial(_induced, each, chosen, window)) for each in stores]
            expected = 0
            if not known.all():
                notes.append(
                    f"{np.count_nonzero(~known):,} of the vertices given are not in the store"
                )
        types = [] if isinstance(parts.whole, Store) else [Types.of_dataset(*parts.whole[:2])]
        # Only a vertex table can hold a chosen vertex that has no contact.
        has_table = bool(parts.vertex_tables) or (
            parts.chosen is not None and len(parts.chosen) > len(vertex_keys(parts, ALWAYS))
        )
        tables = [_vertex_rows(parts, during, window, chosen)] if has_table else None
        return rewrite.write(inputs, expected, notes, types, tables)


def _vertex_rows(
    parts: Parts, during: During | None, window: Window, chosen: np.ndarray | None
) -> VertexRows:
    """Of the vertices that were chosen, or else of those that `vertices(during=...)` gives."""
    if chosen is None:
        keys = chosen_keys(parts, None if during is None else window, None)
    else:
        keys = graph_keys(parts, parts.vertices.asked(chosen))
    return rows_of_graph(parts, keys, window, are_chosen=chosen is not None)


def _chosen(parts: Parts, vertices: Vertices) -> tuple[np.ndarray, np.ndarray]:
    """Those that are known, sorted and distinct; and for each that was given, whether it is."""
    column, known = parts.vertices.column(vertices)
    known &= np.logical_or.reduce([store.vertices.keys(column)[1] for store in parts.stores])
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

    alone, few = Parts(store), len(chosen) * _QUERY_COST <= store.properties.contacts
    for source in chosen.tolist() if few else [None]:
        for contacts in contact_batches(alone, (source, None), window, batch_size):
            # An undirected contact is listed for both its vertices, and is taken from the first.
            kept = (
                contacts.source == np.array(source, chosen.dtype)
                if few
                else is_chosen(contacts.source)
            )
            yield contacts.take(np.flatnonzero(kept & is_chosen(contacts.target)))
