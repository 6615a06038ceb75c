"""Checks a whole dataset: every part, and what only the parts' contents can say of the manifest."""

import os
from functools import partial

from tgstore.container.head import damaged
from tgstore.datasets.dataset import Dataset
from tgstore.datasets.manifest import MANIFEST
from tgstore.index.properties import TERM_NAMES
from tgstore.parts.parts import Parts
from tgstore.query.verify import verify_store
from tgstore.succinct.arrays import STEP, array_range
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
        dataset.mask(number)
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
