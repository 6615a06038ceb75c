"""A file that a manifest lists, in a folder or on a server."""

import errno
import os
from weakref import WeakValueDictionary

from tgstore.container.head import checked_header
from tgstore.container.mapping import Mapping
from tgstore.container.reader import Container
from tgstore.datasets.manifest import require_plain_file
from tgstore.errors import CorruptError, MissingError
from tgstore.index.store import Store
from tgstore.remote.url import Url


class ListedFile:
    """A local one is mapped at once, and known to be the listed one. Making a store of it takes ten
    times as long as that. Of a remote one nothing is asked until it is needed."""

    def __init__(
        self, path: str, identity: str, on_read: bool, stamp: tuple[int, ...] = ()
    ) -> None:
        self._path, self._identity, self._on_read, self.stamp = path, identity, on_read, stamp
        self._mapping = None if isinstance(path, Url) else Mapping(path)
        if self._mapping is not None:
            self._require(checked_header(path, self._mapping.data.data).identity)
        self._containers: list[Container] = []
        self._store: Store | None = None

    def container(self) -> Container:
        if not self._containers:  # of threads that race, all take the first one's
            self._containers.append(self._open())
        return self._containers[0]

    def store(self) -> Store:
        self._store = self._store or Store(self.container())
        return self._store

    def _open(self) -> Container:
        try:
            container = Container(self._path, self._mapping)
        except MissingError:
            raise MissingError(
                f"cannot read {self._path}: its server has no such file; if the dataset was "
                "compacted or changed since it was opened, open it again"
            ) from None
        self._require(container.identity)
        if self._on_read:
            container.check_on_read()
        return container

    def _require(self, identity: str) -> None:
        if identity != self._identity:
            raise CorruptError(
                f"{self._path} is another file than the dataset wrote there; restore it"
            )


_mapped: WeakValueDictionary[tuple[str, str, str, bool], ListedFile] = WeakValueDictionary()
"""Graphs share their files, or each would take a descriptor for every one."""


def listed_file(
    folder: str, name: str, identity: str, on_read: bool = False, trusts_mapping: bool = False
) -> ListedFile:
    """With `on_read`, each of its pages is checked when it is first read."""
    if isinstance(folder, Url):
        return ListedFile(folder.child(name), identity, on_read)
    key = folder, name, identity, on_read
    if (known := _mapped.get(key)) and trusts_mapping:
        return known
    path = folder + os.sep + name
    try:
        status = require_plain_file(path)
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
        if not known or known.stamp != stamp:
            known = _mapped[key] = ListedFile(path, identity, on_read, stamp)
        return known
    except FileNotFoundError:
        raise CorruptError(f"{path}, a part of the dataset, is missing; restore it") from None
    except OSError as error:
        if error.errno != errno.EMFILE:
            raise
        raise OSError(
            errno.EMFILE, "too many open files; raise `ulimit -n`, or run `tgstore compact`", folder
        ) from None
