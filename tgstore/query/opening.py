"""How `Parts` come about: from a path, and from a pickle."""

import os
from typing import Any

from tgstore.aliases import Path
from tgstore.datasets.dataset import Dataset, open_dataset
from tgstore.datasets.manifest import parse_manifest
from tgstore.errors import FormatError
from tgstore.index.store import Store
from tgstore.parts.parts import Parts
from tgstore.query.narrowing import restore
from tgstore.query.views import masked


def open_parts(path: Path, verify: bool) -> Parts:
    whole = open_dataset(path) if os.path.isdir(os.fsdecode(path)) else Store(path)
    if verify:
        from tgstore.query.verify import verify_store
        from tgstore.query.verify_dataset import verify_dataset

        verify_store(whole) if isinstance(whole, Store) else verify_dataset(whole)
    return Parts(whole) if isinstance(whole, Store) else dataset_parts(whole)


def dataset_parts(dataset: Dataset) -> Parts:
    return Parts(dataset, open=lambda number: masked(dataset.store(number), dataset.mask(number)))


def reopen_store(path: str, identity: str, conditions: tuple[Any, ...]) -> Parts:
    store = Store(path)
    if store.container.identity != identity:
        raise FormatError(
            f"{path} was replaced after this graph was pickled; open it and send it again"
        )
    return restore(Parts(store), identity, conditions)


def reopen_dataset(path: str, manifest: bytes, conditions: tuple[Any, ...]) -> Parts:
    """As `manifest` has it, whatever was appended since."""
    return restore(
        dataset_parts(open_dataset(path, parse_manifest(path, manifest))), manifest, conditions
    )
