"""An open dataset: the stores that one manifest lists, each checked against it."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from tgstore.aliases import Path
from tgstore.container.reader import Container
from tgstore.datasets.files import ListedFile, listed_file
from tgstore.datasets.manifest import (
    MANIFEST,
    Manifest,
    Part,
    VertexPart,
    read_manifest,
    require_plain_file,
    size_of,
)
from tgstore.datasets.masks import Shown, open_mask
from tgstore.errors import FormatError
from tgstore.index.store import Store
from tgstore.remote.file import each_of
from tgstore.remote.url import locate


class Dataset(NamedTuple):
    """The manifest's files are `mapped`, by name, and so outlast a compaction; but not a URL's."""

    path: str
    manifest: Manifest
    mapped: dict[str, ListedFile]
    on_read: bool = False  # whether each page is checked when it is first read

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

    def mask(self, number: int) -> Shown | None:
        if number >= len(self.manifest.parts):
            return None
        part = self.manifest.parts[number]
        return open_mask(self.mapped[part.mask.name].container(), part) if part.mask else None

    @property
    def stores(self) -> tuple[Store, ...]:
        return tuple(each_of(self.path, self.store, range(len(self.manifest.parts))))

    @property
    def containers(self) -> list[Container]:
        return each_of(self.path, ListedFile.container, list(self.mapped.values()))

    def verify_masks(self) -> None:
        for name in {part.mask.name for part in self.manifest.parts if part.mask}:
            self.mapped[name].container().verify_before_copying()


def open_dataset(path: Path, pinned: Manifest | None = None, on_read: bool = False) -> Dataset:
    """The dataset as it is now; or as a pickle `pinned` it, while its files are there or mapped.

    It takes no lock. A file is removed only after a manifest without it is in place, and no name
    is used twice, so a file that fails is at fault only if the manifest still lists it.
    """
    folder = locate(path)
    manifest, mapped = pinned or read_manifest(folder), dict[str, ListedFile]()
    while True:
        try:
            for name, identity in (files := manifest.files).items():
                mapped[name] = listed_file(
                    folder, name, identity, on_read, trusts_mapping=pinned is not None
                )
            return Dataset(folder, manifest, {name: mapped[name] for name in files}, on_read)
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
    mapped = {name: listed_file(folder, name, identity) for name, identity in part.files.items()}
    return Dataset(folder, replace(manifest, parts=(part,), vertex_parts=()), mapped)


def open_vertex_part(folder: str, part: VertexPart) -> Store:
    store = listed_file(folder, part.name, part.identity).store()
    return _checked_rows(store, part, store.properties.labels)


def open_uncommitted(folder: str, work: str, manifest: Manifest) -> Dataset:
    """As it will be once the new files have been moved from `work`."""
    new = set(os.listdir(work))
    files = manifest.files.items()
    mapped = {name: listed_file(work if name in new else folder, name, own) for name, own in files}
    return Dataset(folder, manifest, mapped)


def check_files(folder: str, manifest: Manifest) -> None:
    """Raise as opening would, for a file that is missing or has the wrong length."""
    for name, identity in manifest.files.items():
        with suppress(FileNotFoundError):
            if require_plain_file(folder + os.sep + name).st_size == size_of(identity):
                continue
        listed_file(folder, name, identity)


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
