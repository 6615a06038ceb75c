"""An open dataset: the stores that one manifest lists, each checked against it."""

import errno
import os
from typing import NamedTuple

from tgstore.aliases import Path
from tgstore.container.reader import absolute
from tgstore.datasets.manifest import MANIFEST, Manifest, Part, read_manifest, require_plain_file
from tgstore.errors import CorruptError, FormatError
from tgstore.index.store import Store


class Dataset(NamedTuple):
    """`stores[i]` is `manifest.parts[i]`. All are mapped, so they outlast a compaction."""

    path: str
    manifest: Manifest
    stores: tuple[Store, ...]


def open_dataset(path: Path, manifest: Manifest | None = None) -> Dataset:
    """The dataset as it is now, or as `manifest` has it while its parts are still there.

    It takes no lock. A part is removed only after a manifest without it is in place, and no name
    is used twice, so a part that fails is at fault only if the manifest still lists it.
    """
    folder = absolute(os.fsdecode(path))
    pinned = manifest is not None
    manifest = manifest or read_manifest(folder)
    opened: dict[Part, Store] = {}
    while missing := [part for part in manifest.parts if part not in opened]:
        try:
            for part in missing:
                opened[part] = _open(folder, part)
        except FormatError:
            if pinned or part in (manifest := read_manifest(folder)).parts:
                raise
    for part in manifest.parts:
        _check(opened[part], part, manifest)
    return Dataset(folder, manifest, tuple(opened[part] for part in manifest.parts))


def open_part(folder: str, part: Part, manifest: Manifest) -> Store:
    store = _open(folder, part)
    _check(store, part, manifest)
    return store


def _open(folder: str, part: Part) -> Store:
    path = os.path.join(folder, part.name)
    try:
        require_plain_file(path)
        store = Store(path)
    except FileNotFoundError:
        raise CorruptError(f"{path}, a part of the dataset, is missing; restore it") from None
    except OSError as error:
        if error.errno != errno.EMFILE:
            raise
        raise OSError(
            errno.EMFILE, "too many open files; raise `ulimit -n`, or run `tgstore compact`", folder
        ) from None
    if store.container.identity != part.identity:
        raise CorruptError(f"{path} is another store than the dataset wrote there; restore it")
    return store


def _check(store: Store, part: Part, manifest: Manifest) -> None:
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
