"""An open dataset: the stores that one manifest lists, each checked against it."""

import errno
import os
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

from tgstore.aliases import Path
from tgstore.container.head import checked_header
from tgstore.container.mapping import Mapping
from tgstore.container.reader import Container, absolute
from tgstore.datasets.manifest import MANIFEST, Manifest, Part, read_manifest, require_plain_file
from tgstore.errors import CorruptError, FormatError
from tgstore.index.store import Store


class MappedPart:
    """A file that is known to be the part. Making a store of it takes ten times as long as that."""

    def __init__(self, path: str, part: Part, stamp: tuple[int, ...]) -> None:
        self._path, self._mapping, self.stamp = path, Mapping(path), stamp
        if checked_header(path, self._mapping.data.data).identity != part.identity:
            raise CorruptError(f"{path} is another store than the dataset wrote there; restore it")
        self._store: Store | None = None

    def store(self) -> Store:
        self._store = self._store or Store(Container(self._path, self._mapping))
        return self._store


_mapped: WeakValueDictionary[tuple[str, str, str], MappedPart] = WeakValueDictionary()
"""Graphs share their parts, or each would take a descriptor for every one."""


class Dataset(NamedTuple):
    """`mapped[i]` is `manifest.parts[i]`. As all are mapped, they outlast a compaction."""

    path: str
    manifest: Manifest
    mapped: tuple[MappedPart, ...]

    def store(self, number: int) -> Store:
        store = _checked(self.mapped[number].store(), self.manifest.parts[number], self.manifest)
        if self.manifest.trimmed:  # for paths, which are given stores alone
            store.properties = replace(store.properties, trimmed=True)
        return store

    @property
    def stores(self) -> tuple[Store, ...]:
        return tuple(map(self.store, range(len(self.mapped))))


def open_dataset(path: Path, pinned: Manifest | None = None) -> Dataset:
    """The dataset as it is now; or as a pickle `pinned` it, while its parts are there or mapped.

    It takes no lock. A part is removed only after a manifest without it is in place, and no name
    is used twice, so a part that fails is at fault only if the manifest still lists it.
    """
    folder = absolute(os.fsdecode(path))
    manifest = pinned or read_manifest(folder)
    mapped: list[MappedPart] = []
    while len(mapped) < len(manifest.parts):
        part = manifest.parts[len(mapped)]
        try:
            mapped.append(_map(folder, part, trusts_mapping=pinned is not None))
        except FormatError:
            if part in (manifest := read_manifest(folder)).parts:
                raise
            if pinned:
                raise FormatError(
                    f"{folder} was compacted or replaced after this graph was pickled; open it and "
                    "send it again"
                ) from None
            _still_mapped, mapped = mapped, []
    return Dataset(folder, manifest, tuple(mapped))


def open_part(folder: str, part: Part, manifest: Manifest) -> Store:
    return _checked(_map(folder, part).store(), part, manifest)


def _map(folder: str, part: Part, trusts_mapping: bool = False) -> MappedPart:
    key = folder, part.name, part.identity
    if (known := _mapped.get(key)) and trusts_mapping:
        return known
    path = folder + os.sep + part.name
    try:
        status = require_plain_file(path)
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
        if not known or known.stamp != stamp:
            known = _mapped[key] = MappedPart(path, part, stamp)
        return known
    except FileNotFoundError:
        raise CorruptError(f"{path}, a part of the dataset, is missing; restore it") from None
    except OSError as error:
        if error.errno != errno.EMFILE:
            raise
        raise OSError(
            errno.EMFILE, "too many open files; raise `ulimit -n`, or run `tgstore compact`", folder
        ) from None


def _checked(store: Store, part: Part, manifest: Manifest) -> Store:
    own = store.properties
    agreements = {
        "contacts": own.contacts == part.contacts,
        "times": (own.first_start, own.last_end, own.longest)
        == (part.first_start, part.last_end, part.longest),
        "direction": own.directed == manifest.directed,
        "kind of vertex": own.labels == manifest.labels,
        "type of time": own.time == manifest.time,
        "row numbers": store.attributes.row_numbers == manifest.row_numbers,
        "attributes": store.attributes.types.items() <= manifest.attribute_types.items(),
    }
    for what, agrees in agreements.items():
        if not agrees:
            raise store.container.damaged(f"it differs from {MANIFEST} in its {what}")
    return store
