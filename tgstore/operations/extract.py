"""`Graph.extract`: some of a store or a dataset as a store."""

from functools import partial

import numpy as np

from tgstore.aliases import During, Path, Vertices
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.container.writer import check_replaceable
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite
from tgstore.operations.vertex_rows import rows_of_graph
from tgstore.parts.parts import Parts
from tgstore.query.contacts import ANY_ENDS, contact_batches, count
from tgstore.query.degrees import vertex_keys
from tgstore.query.narrowing import Choice, where
from tgstore.query.opening import checked
from tgstore.query.vertex_sets import chosen_keys
from tgstore.values.times.windows import ALWAYS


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
    window, notes = parts.window(None, during, None), list[str]()
    rewrite = Rewrite(path, memory, scratch, optimize, codec, sample, progress)
    # Vertices are looked up in every part.
    read = window if vertices is None and not parts.vertex_tables else ALWAYS
    with checked(parts, read, is_all_wanted=window == ALWAYS and vertices is None) as parts:
        # Only a vertex table can hold a vertex that a view chose, and that has no contact.
        has_table = bool(parts.vertex_tables) or (
            parts.chosen is not None and len(parts.chosen) > len(vertex_keys(parts, ALWAYS))
        )
        if vertices is not None:
            parts = where(parts, Choice(during=during, vertices=_known(parts, vertices, notes)))
        stores = [part.store for part in parts.matching(window)] or [parts.stores[0]]
        inputs: list[Input] = [
            (each, partial(contact_batches, Parts(each), ANY_ENDS, window)) for each in stores
        ]
        types = [] if isinstance(parts.whole, Store) else [Types.of_dataset(*parts.whole[:2])]
        tables = None
        if has_table:
            keys = chosen_keys(
                parts, None if during is None or vertices is not None else window, None
            )
            tables = [rows_of_graph(parts, keys, window)]
        return rewrite.write(inputs, count(parts, ANY_ENDS, window), notes, types, tables)


def _known(parts: Parts, vertices: Vertices, notes: list[str]) -> np.ndarray:
    column, known = parts.vertices.column(vertices)
    known &= np.logical_or.reduce([store.vertices.keys(column)[1] for store in parts.stores])
    if not known.all():
        notes.append(f"{np.count_nonzero(~known):,} of the vertices given are not in the store")
    return column[known]
