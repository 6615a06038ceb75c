"""Checks a whole dataset: every part, and what only the parts' contents can say of the manifest."""

import os
from functools import partial

import numpy as np

from tgstore.container.head import damaged
from tgstore.datasets.dataset import Dataset
from tgstore.datasets.manifest import MANIFEST
from tgstore.datasets.masks import Shown, wrong_mask
from tgstore.index.properties import TERM_NAMES
from tgstore.index.store import Store
from tgstore.parts.parts import Parts
from tgstore.query.decoding import SOURCE, psi_range
from tgstore.query.verify import verify_store
from tgstore.succinct.arrays import STEP, array_range, steps
from tgstore.succinct.subset import are_members, count_members
from tgstore.threads import across_and_within, each, threads_for


def verify_dataset(dataset: Dataset, threads: int | None = None) -> None:
    """Raise CorruptError, naming a file, unless the dataset is whole."""
    manifest, path = dataset.manifest, os.path.join(dataset.path, MANIFEST)
    nulls = {attribute.name: 0 for attribute in manifest.attributes}
    dataset.verify_masks()
    sizes = [part.contacts for part in manifest.parts]
    outer, inner = across_and_within(sizes, threads_for(sum(sizes) // STEP, threads))
    each(partial(verify_store, threads=inner), stores := dataset.stores, outer)
    for number, (part, store) in enumerate(zip(manifest.parts, stores, strict=True)):
        if part.mask and (mask := dataset.mask(number)) and not _is_sound(store, mask):
            raise wrong_mask(dataset.mapped[part.mask.name].container(), part)
        starts = store.term(TERM_NAMES.index("start")).keys
        if starts.count and array_range(starts, starts.count - 1, starts.count) != part.last_start:
            raise damaged(path, f"it has the wrong last start for {part.name}")
        own = {column["name"]: column.get("nulls", 0) for column in store.properties.attributes}
        nulls = {name: count + own.get(name, part.contacts) for name, count in nulls.items()}
    tables = Parts(dataset, open=dataset.store).vertex_tables
    for table_part, _ in tables:
        verify_store(table_part.store, threads)
    tables.types  # noqa: B018 (raises where the parts disagree)
    for attribute in manifest.attributes:
        if attribute.nulls != nulls[attribute.name]:
            raise damaged(path, f"it has the wrong number of nulls for {attribute.name!a}")


def _is_sound(store: Store, mask: Shown) -> bool:
    count = store.properties.contacts
    orders = [bits[:].view(np.int64) for bits in (mask.by_source, mask.by_target) if bits]
    for words in orders:
        if words[-1] or words[-2] >> (count & 63) or count_members(words) != mask.contacts:
            return False
    for first, stop in steps(count if mask.by_target else 0):
        by_source = are_members(orders[0], np.arange(first, stop))
        if (by_source != are_members(orders[1], psi_range(store, SOURCE, first, stop))).any():
            return False
    return True
