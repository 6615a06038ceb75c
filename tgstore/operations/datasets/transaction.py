"""Changing a dataset wholly or not at all, beside other writers. See format_spec/datasets.md."""

import errno
import json
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from tgstore.aliases import Path
from tgstore.container.access import access_of, grant
from tgstore.container.atomic import AtomicFile, clear_abandoned, sync_folder
from tgstore.container.reader import absolute, identity_of
from tgstore.datasets.manifest import (
    MANIFEST,
    MASKS_NAME,
    PART_NAME,
    Manifest,
    has_manifest,
    parse_manifest,
    read_manifest,
)
from tgstore.errors import FormatError, InputError

_LOCK, _ALIVE, _JOURNAL = ".tgstore-lock", "alive", "journal"
_WORK_NAME = re.compile(r"\.tgstore-work-[0-9a-f]{16}")
_FILE_NAME = re.compile(f"{PART_NAME.pattern}|{MASKS_NAME.pattern}")


class Transaction:
    """A context that owns a `work` folder, in which to write parts, and then to `commit` them."""

    def __init__(self, path: Path) -> None:
        self.folder = absolute(os.fsdecode(path))
        self.work = os.path.join(self.folder, f".tgstore-work-{os.urandom(8).hex()}")
        self._made_folder = False
        self._ending = ExitStack()

    def __enter__(self) -> Self:
        self._check_place()
        try:
            with self._lock():
                self._ending.callback(self._finish)
                self._clear_leftovers()
                os.mkdir(self.work, 0o700)
                self._ending.enter_context(_locked(os.path.join(self.work, _ALIVE)))
                with suppress(OSError):  # some file systems have no modes
                    os.chmod(self.work, self._work_mode())
        except BaseException:
            self._ending.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.close()

    def manifest(self) -> Manifest | None:
        """As it is now; None before the first commit."""
        return read_manifest(self.folder) if has_manifest(self.folder) else None

    @contextmanager
    def exclusive(self) -> Iterator[Manifest | None]:
        """No other writer commits inside this context, so the manifest that it gives stays true."""
        with self._lock():
            yield self.manifest()

    def commit(self, old: Manifest | None, new: Manifest) -> None:
        """Call it inside `exclusive`, which gave `old`. The files that `new` adds are in `work`."""
        path, data = os.path.join(self.folder, MANIFEST), new.to_bytes()
        try:
            parse_manifest(path, data)
        except FormatError as error:
            raise InputError(f"this would pass a limit of datasets: {error}") from None
        changed = dict(_files(old).items() ^ new.files.items())
        _replace(os.path.join(self.work, _JOURNAL), json.dumps(changed).encode())
        sync_folder(self.folder)  # the journal must not be lost with the work folder's own name
        try:
            for name in new.files.keys() & changed:
                self._move_in(name)
            sync_folder(self.folder)
            _replace(path, data)
        finally:
            with suppress(OSError):  # the journal tells a later writer what is left to do
                self._remove_unlisted(self.work)

    def _check_place(self) -> None:
        folder = self.folder
        if not os.path.isdir(parent := os.path.dirname(folder)):
            raise InputError(f"there is no folder {parent} for the dataset; create it first")
        if os.path.lexists(folder) and not os.path.isdir(folder):
            raise InputError(
                f"{folder} is a file, and a dataset is a folder; choose another name, or add to a "
                "single store with `merge`"
            )
        self.manifest()  # a folder that is not ours to change gets no lock file

    def _work_mode(self) -> int:
        """The folder's, but closed to those who may not read the dataset."""
        mode = stat.S_IMODE(os.stat(self.folder).st_mode) | 0o700
        if has_manifest(self.folder):
            readers = os.stat(os.path.join(self.folder, MANIFEST)).st_mode
            mode &= ~(0o070 * (not readers & 0o040) | 0o007 * (not readers & 0o004))
        return mode

    @contextmanager
    def _lock(self) -> Iterator[None]:
        path = os.path.join(self.folder, _LOCK)
        while True:  # a first writer that fails takes the lock file and the folder away again
            with suppress(FileExistsError):
                os.mkdir(self.folder)
                self._made_folder = True
                sync_folder(os.path.dirname(self.folder))
            with ExitStack() as held:
                try:
                    locked = os.fstat(held.enter_context(_locked(path)))
                    if not os.path.samestat(locked, os.lstat(path)):
                        continue
                except FileNotFoundError:
                    continue
                yield
                return

    def _move_in(self, name: str) -> None:
        path = os.path.join(self.work, name)
        if access := access_of(os.path.join(self.folder, MANIFEST)):
            with open(path, "rb") as file:
                grant(file.fileno(), access)
        os.rename(path, os.path.join(self.folder, name))

    def _clear_leftovers(self) -> None:
        clear_abandoned(self.folder)
        for name in filter(_WORK_NAME.fullmatch, os.listdir(self.folder)):
            work = os.path.join(self.folder, name)
            with suppress(OSError):  # a later writer will try again
                if stat.S_ISDIR(os.lstat(work).st_mode) and not _is_held(work):
                    self._clear(work)
        stores = sorted(name for name in os.listdir(self.folder) if name.endswith(".tgs"))
        if stores and not has_manifest(self.folder):
            raise InputError(
                f"{self.folder} holds stores, such as {stores[0]}, but no {MANIFEST}; restore "
                "that file if the folder is a dataset, or else choose another folder"
            )

    def _clear(self, work: str) -> None:
        self._remove_unlisted(work)
        shutil.rmtree(work)

    def _remove_unlisted(self, work: str) -> None:
        """Those files of the journal that were replaced, or else were never committed."""
        try:
            with open(os.path.join(work, _JOURNAL), "rb") as file:
                journal = dict(json.load(file))
        except (FileNotFoundError, ValueError, TypeError):
            return
        unlisted = journal.keys() - _files(self.manifest())
        if unlisted:
            sync_folder(self.folder)  # or a crash could bring back a manifest that lists them
        for name in filter(_FILE_NAME.fullmatch, unlisted):
            path = os.path.join(self.folder, name)
            with suppress(FileNotFoundError, FormatError):
                if not os.path.islink(path) and identity_of(path) == journal[name]:
                    os.unlink(path)
        os.unlink(os.path.join(work, _JOURNAL))

    def _finish(self) -> None:
        with suppress(OSError, FormatError):  # a later writer will try again
            self._clear(self.work)  # needs no lock, as what is unlisted now stays so
        if has_manifest(self.folder):
            return
        with suppress(OSError), self._lock():
            in_use = any(map(_WORK_NAME.fullmatch, os.listdir(self.folder)))
            if not in_use and not has_manifest(self.folder):
                os.unlink(os.path.join(self.folder, _LOCK))
                if self._made_folder:
                    os.rmdir(self.folder)


def _files(manifest: Manifest | None) -> dict[str, str]:
    return manifest.files if manifest else {}


def _replace(path: str, data: bytes) -> None:
    with AtomicFile(path) as file:
        file.write(0, data)
        file.commit()


@contextmanager
def _locked(path: str, wait: bool = True) -> Iterator[int]:
    """The system lets go of the lock when its process ends, however that happens."""
    try:
        import fcntl
    except ImportError:
        raise OSError(errno.ENOLCK, "writing a dataset needs flock", path) from None
    flags = os.O_CREAT * wait | os.O_NOFOLLOW | os.O_NONBLOCK
    try:
        descriptor = os.open(path, flags | os.O_RDWR, 0o666)
    except PermissionError:  # another user's file, which only NFS needs open for writing
        descriptor = os.open(path, flags | os.O_RDONLY, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB * (not wait))
        except OSError as error:
            reason = f"{error.strerror}; writing a dataset needs a file system with flock"
            raise OSError(error.errno, reason, path) from None
        try:
            yield descriptor
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # a forked child would keep it past `close`
    finally:
        os.close(descriptor)


def _is_held(work: str) -> bool:
    try:
        with _locked(os.path.join(work, _ALIVE), wait=False):
            return False
    except FileNotFoundError:  # it is made with its folder, under the dataset's lock
        return False
    except BlockingIOError:
        return True
