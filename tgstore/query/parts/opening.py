"""How `Parts` come about: from a folder, from a pickle, and as a view."""

import pickle
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from tgstore.aliases import Path
from tgstore.datasets.dataset import Dataset, open_dataset, open_part
from tgstore.datasets.manifest import Manifest, Part, read_manifest
from tgstore.errors import FormatError
from tgstore.index.store import Store
from tgstore.query.parts.attributes import PartAttributes
from tgstore.query.parts.parts import Parts
from tgstore.query.views import View
from tgstore.values.vertices import open_vertices

_REMEMBERED = 4
_unpickled: dict[tuple[str, bytes], dict[str, np.ndarray]] = {}
"""For the last few views that a worker was sent, the words of each part by its identity."""
_open: WeakValueDictionary[tuple[str, Part, bool], Store] = WeakValueDictionary()
"""A pickle shares the parts that are open, or each task would take a descriptor for every one."""


def open_parts(path: Path, verify: bool) -> Parts:
    dataset = open_dataset(path)
    if verify:
        from tgstore.query.verify_dataset import verify_dataset

        verify_dataset(dataset)
    for part, store in zip(dataset.manifest.parts, dataset.stores, strict=True):
        _adopt(store, dataset.path, part, dataset.manifest)
    return Parts(dataset)


def reopen_parts(path: str, manifest: Manifest, conditions: tuple[Any, ...]) -> Parts:
    """The dataset as `manifest` has it, whatever was appended since."""
    stores = tuple(_reopen(path, part, manifest) for part in manifest.parts)
    dataset = Dataset(path, manifest, stores)
    if not conditions:
        return Parts(dataset)
    words = _unpickled.setdefault((path, pickle.dumps(conditions)), {})
    for old in list(_unpickled)[:-_REMEMBERED]:
        _unpickled.pop(old, None)
    views = []
    for part, store in zip(manifest.parts, stores, strict=True):
        if part.identity not in words:
            found = [_words(store, manifest, condition) for condition in conditions]
            words[part.identity] = np.bitwise_and.reduce(found)
        views.append(View(store, conditions, words[part.identity]))
    return Parts(dataset, views)


def where(parts: Parts, condition: Any) -> Parts:
    from tgstore.values.conditions import settled

    condition, views = settled(condition), []
    if isinstance(condition, dict) and not condition:
        return parts
    for store in parts.stores:
        words = _words(store, parts.dataset.manifest, condition)
        if isinstance(store, View):
            words &= store.words
        views.append(View(store, (*parts.conditions, condition), words))
    return Parts(parts.dataset, views)


def _words(store: Store, manifest: Manifest, condition: Any) -> np.ndarray:
    from tgstore.values.conditions import matching_words

    attributes: Any = PartAttributes(store, manifest.attribute_types)
    with store.container.scanning():
        return matching_words(attributes, store.properties.contacts, condition)


def _reopen(folder: str, part: Part, manifest: Manifest) -> Store:
    if (store := _open.get((folder, part, manifest.trimmed))) is not None:
        return store
    try:
        return _adopt(open_part(folder, part, manifest), folder, part, manifest)
    except FormatError:
        if part in read_manifest(folder).parts:
            raise
        raise FormatError(
            f"{folder} was compacted or replaced after this graph was pickled; open it and send "
            "it again"
        ) from None


def _adopt(store: Store, folder: str, part: Part, manifest: Manifest) -> Store:
    """Leave trimming to `SharedVertices`."""
    if manifest.trimmed:
        store.properties = own = replace(store.properties, trimmed=True)
        store.vertices = open_vertices(store.container, own.labels, own.vertices)
    _open[folder, part, manifest.trimmed] = store
    return store
