"""An open dataset: the stores that one manifest lists, each checked against it."""

import errno
import os
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from tgstore.aliases import Path
from tgstore.container.head import checked_header
from tgstore.container.mapping import Mapping
from tgstore.container.reader import Container, absolute
from tgstore.datasets.manifest import (
    MANIFEST,
    Manifest,
    Part,
    VertexPart,
    read_manifest,
    require_plain_file,
    size_of,
)
from tgstore.datasets.masks import mask_words
from tgstore.errors import CorruptError, FormatError
from tgstore.index.store import Store


class MappedFile:
    """A file that is known to be the listed one. Making a store of it takes ten times as long."""

    def __init__(self, path: str, identity: str, stamp: tuple[int, ...]) -> None:
        self._path, self._mapping, self.stamp = path, Mapping(path), stamp
        if checked_header(path, self._mapping.data.data).identity != identity:
            raise CorruptError(f"{path} is another file than the dataset wrote there; restore it")
        self._container: Container | None = None
        self._store: Store | None = None

    def container(self) -> Container:
        self._container = self._container or Container(self._path, self._mapping)
        return self._container

    def store(self) -> Store:
        self._store = self._store or Store(self.container())
        return self._store


_mapped: WeakValueDictionary[tuple[str, str, str], MappedFile] = WeakValueDictionary()
"""Graphs share their files, or each would take a descriptor for every one."""


class Dataset(NamedTuple):
    """The manifest's files are `mapped`, by name, and so outlast a compaction."""

    path: str
    manifest: Manifest
    mapped: dict[str, MappedFile]

    def store(self, number: int) -> Store:
        """A part's file, whose hidden contacts are those that its `mask` lacks.

        The vertex parts are numbered after the others.
        """
        if (later := number - len(self.manifest.parts)) >= 0:
            rows = self.manifest.vertex_parts[later]
            store = _checked_rows(self.mapped[rows.name].store(), rows, self.manifest.labels)
        else:
            part = self.manifest.parts[number]
            store = _checked(self.mapped[part.name].store(), part, self.manifest)
        if self.manifest.trimmed:  # for paths, which are given stores alone
            store.properties = replace(store.properties, trimmed=True)
        return store

    def mask(self, number: int) -> np.ndarray | None:
        if number >= len(self.manifest.parts):
            return None
        part = self.manifest.parts[number]
        return mask_words(self.mapped[part.mask.name].container(), part) if part.mask else None

    @property
    def stores(self) -> tuple[Store, ...]:
        return tuple(map(self.store, range(len(self.manifest.parts))))

    def verify_masks(self) -> None:
        for name in {part.mask.name for part in self.manifest.parts if part.mask}:
            self.mapped[name].container().verify_before_copying()


def open_dataset(path: Path, pinned: Manifest | None = None) -> Dataset:
    """The dataset as it is now; or as a pickle `pinned` it, while its files are there or mapped.

    It takes no lock. A file is removed only after a manifest without it is in place, and no name
    is used twice, so a file that fails is at fault only if the manifest still lists it.
    """
    folder = absolute(os.fsdecode(path))
    manifest, mapped = pinned or read_manifest(folder), dict[str, MappedFile]()
    while True:
        try:
            for name, identity in (files := manifest.files).items():
                mapped[name] = _map(folder, name, identity, trusts_mapping=pinned is not None)
            return Dataset(folder, manifest, {name: mapped[name] for name in files})
        except FormatError:
            if name in (manifest := read_manifest(folder)).files:
                raise
            if pinned:
                raise FormatError(
                    f"{folder} was compacted or replaced after this graph was pickled, or had "
                    "contacts ended or deleted; open it and send it again"
                ) from None


def open_part(folder: str, part: Part, manifest: Manifest) -> Dataset:
    """As a dataset of its own, for a writer, which holds few files open."""
    mapped = {name: _map(folder, name, identity) for name, identity in part.files.items()}
    return Dataset(folder, replace(manifest, parts=(part,), vertex_parts=()), mapped)


def open_vertex_part(folder: str, part: VertexPart) -> Store:
    store = _map(folder, part.name, part.identity).store()
    return _checked_rows(store, part, store.properties.labels)


def open_uncommitted(folder: str, work: str, manifest: Manifest) -> Dataset:
    """As it will be once the new files have been moved from `work`."""
    new = set(os.listdir(work))
    files = manifest.files.items()
    mapped = {name: _map(work if name in new else folder, name, own) for name, own in files}
    return Dataset(folder, manifest, mapped)


def check_files(folder: str, manifest: Manifest) -> None:
    """Raise as opening would, for a file that is missing or has the wrong length."""
    for name, identity in manifest.files.items():
        with suppress(FileNotFoundError):
            if require_plain_file(folder + os.sep + name).st_size == size_of(identity):
                continue
        _map(folder, name, identity)


def _map(folder: str, name: str, identity: str, trusts_mapping: bool = False) -> MappedFile:
    key = folder, name, identity
    if (known := _mapped.get(key)) and trusts_mapping:
        return known
    path = folder + os.sep + name
    try:
        status = require_plain_file(path)
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
        if not known or known.stamp != stamp:
            known = _mapped[key] = MappedFile(path, identity, stamp)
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
        "vertex table": own.vertex_table is None,
    }
    return _agreeing(store, agreements)


def _checked_rows(store: Store, part: VertexPart, labels: bool) -> Store:
    own, rows = store.properties, store.vertex_table and store.vertex_table.rows
    agreements = {"contacts": not own.contacts, "kind of vertex": own.labels == labels}
    return _agreeing(store, agreements | {"vertex table": own.vertices == rows == part.rows})


def _agreeing(store: Store, agreements: dict[str, bool]) -> Store:
    for what, agrees in agreements.items():
        if not agrees:
            raise store.container.damaged(f"it differs from {MANIFEST} in its {what}")
    return store
