"""A file that appears whole or not at all: written beside its path, synced, then renamed.

The temporary file is locked for as long as its writer lives. That is how a later writer tells
what a killed process left from what a running one is using.
"""

import errno
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from tgstore.container.access import Access, access_of, acts_as_owner, grant
from tgstore.container.mapping import READ_FLAGS
from tgstore.resources import mounts

_TEMPORARY_NAME = re.compile(r"\.tgstore-[0-9a-f]{16}\.tmp")
_CREATE_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


class AtomicFile:
    """A context in which to `write`; unless `commit` is called, `path` stays as it was."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        # Through a symbolic link it is the linked file that is replaced, as `open` would have it.
        self.path = os.path.realpath(os.fsdecode(path))
        self._folder = os.path.dirname(self.path)
        self._temporary: str | None = None
        self._descriptor = -1
        self._access: Access | None = None

    def __enter__(self) -> Self:
        clear_abandoned(self._folder)
        try:
            with self._naming_the_target():
                self._create()
        except BaseException:
            self._discard()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._discard()

    def write(self, offset: int, data: Any) -> None:
        """Write a flat buffer of bytes. A gap that is never written reads as zeros."""
        rest = memoryview(data)
        with self._naming_the_target():
            os.lseek(self._descriptor, offset, os.SEEK_SET)
            while len(rest):
                rest = rest[os.write(self._descriptor, rest) :]

    def commit(self, check: Callable[[str], object] | None = None) -> None:
        """`check` is given the path of the finished file, and raises to keep the old one."""
        assert self._temporary is not None
        with self._naming_the_target():
            if check is not None:
                check(self._temporary)
            if (access := access_of(self.path)) and access != self._access:
                grant(self._descriptor, access)  # it changed while we wrote
            _sync(self._descriptor)
            if os.name != "posix":
                self._close()  # Windows renames no open file
            os.replace(self._temporary, self.path)
            self._temporary = None
            sync_folder(self._folder)

    def _create(self) -> None:
        replaced = self._access = access_of(self.path)
        if replaced:
            _check_renaming_over(self.path)
        while self._descriptor < 0:
            # Not named after the target, whose name may already be as long as names can be.
            self._temporary = os.path.join(self._folder, f".tgstore-{os.urandom(8).hex()}.tmp")
            self._descriptor = os.open(self._temporary, _CREATE_FLAGS, 0o600 if replaced else 0o666)
            _lock(self._descriptor, owner=True)
            if not os.path.exists(self._temporary):
                self._close()  # another writer cleared it in the instant before the lock
        if replaced:
            grant(self._descriptor, replaced)

    def _discard(self) -> None:
        try:
            self._close()
        finally:
            if self._temporary is not None:
                with suppress(OSError):  # the next writer will try again
                    os.unlink(self._temporary)
                self._temporary = None

    def _close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            with suppress(OSError):  # either synced already, or about to be removed
                os.close(descriptor)

    @contextmanager
    def _naming_the_target(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno is None:
                raise
            raise OSError(error.errno, error.strerror, self.path) from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now the OSError that writing `path` would raise after the work is done."""
    with AtomicFile(path):
        pass


def _check_renaming_over(path: str) -> None:
    """Two refusals that the system would give only at the very end."""
    folder = os.stat(os.path.dirname(path))
    if folder.st_mode & stat.S_ISVTX and folder.st_uid != os.geteuid() and not acts_as_owner(path):
        raise OSError(
            errno.EPERM, "in this folder only a file's owner may replace it; choose another output"
        )
    if any(mount.point == path for mount in mounts()):
        raise OSError(errno.EBUSY, "a mounted file cannot be replaced; mount its folder instead")


def _lock(descriptor: int, owner: bool) -> bool:
    """Lock a temporary file: its owner waits, others only try. False also where locks fail."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX if owner else fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


def clear_abandoned(folder: str) -> None:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if _TEMPORARY_NAME.fullmatch(entry.name):
                with suppress(OSError):
                    _remove_if_unlocked(entry.path)


def _remove_if_unlocked(path: str) -> None:
    if not stat.S_ISREG(os.lstat(path).st_mode):
        return
    descriptor = os.open(path, READ_FLAGS)
    try:
        if _lock(descriptor, owner=False):
            os.unlink(path)
    finally:
        os.close(descriptor)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's cache
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):
                raise
    os.fsync(descriptor)


def sync_folder(folder: str) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # a folder that we may write but not list, or Windows
        return
    try:
        _sync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)
