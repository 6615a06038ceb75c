"""An output that is not a store: it appears whole, and never in the place of a store."""

import io
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tgstore.container import layout
from tgstore.container.atomic import AtomicFile
from tgstore.errors import InputError
from tgstore.remote.url import is_url


@contextmanager
def open_output(path: str, store: str) -> Iterator[Any]:
    """A file that replaces `path` on success. A pipe or a device is written as it is."""
    if not _check_output(path, store):
        with open(path, "wb") as file:
            yield file
        return
    with AtomicFile(path) as atomic:
        yield _Appender(atomic)
        _check_output(path, store)  # a long run leaves time for a store to appear there
        atomic.commit()


def _check_output(path: str, store: str) -> bool:
    """Refuse what must not be replaced; return whether `path` is, or will be, a regular file."""
    if is_url(path):
        raise InputError("the output is a URL; write a local file, and then upload it")
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"the output {path!r} is a folder; give the name of a file")
    if not os.path.exists(path):
        if not os.path.isdir(folder := os.path.dirname(os.path.realpath(path))):
            raise InputError(f"there is no folder {folder} for the output; create it first")
        return True
    if not stat.S_ISREG(os.stat(path).st_mode):
        return False
    if os.path.exists(store) and os.path.samefile(path, store):
        raise InputError(f"the output {path} is the store being read; choose another output")
    with open(path, "rb") as file:
        if layout.looks_like_store(file.read(len(layout.MAGIC))):
            raise InputError(f"the output {path} is a tgstore file; choose another output")
    return True


class _Appender(io.RawIOBase):
    def __init__(self, atomic: AtomicFile) -> None:
        self._atomic, self._size = atomic, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        self._atomic.write(self._size, view)
        self._size += len(view)
        return len(view)


class _Valve(io.RawIOBase):
    def __init__(self, file: Any) -> None:
        self.file = file

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if self.file is not None:
            self.file.write(data)
        return len(data)


@contextmanager
def encoder(file: Any, make: Callable[[Any], Any]) -> Iterator[Any]:
    """`make(file)`, which after a failure writes no ending: a pipe's reader sees that it is cut."""
    valve = _Valve(file)
    with make(valve) as made:
        try:
            yield made
        except BaseException:
            valve.file = None
            raise
