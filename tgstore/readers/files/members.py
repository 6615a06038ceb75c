"""The members of folders, zip archives and tar archives."""

import os
import re
import tarfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple

from tgstore.errors import InputError
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.names import is_never_data
from tgstore.readers.files.streams import reporting_damage


class Member(NamedTuple):
    """`path` lies within the folder or archive. What is no plain file has no `open`."""

    path: str
    open: Callable[[], AbstractContextManager[Any]] | None


def folder_members(folder: str) -> list[Member]:
    """All that is in a folder and below it, by name, with 2 before 10."""
    members = []
    seen = {os.path.realpath(folder)}

    def add(inner: str) -> None:
        with reporting_damage(os.path.join(folder, inner)):
            names = os.listdir(os.path.join(folder, inner))
        if "_delta_log" in names:
            raise InputError(
                "is a Delta table, whose folder also keeps deleted rows; open it with its own "
                "library, and pass that table",
                os.path.join(folder, inner),
            )
        for name in sorted(names, key=_natural):
            path, whole = inner + name, os.path.join(folder, inner, name)
            if not os.path.isdir(whole):
                is_file = os.path.isfile(whole) or not os.path.exists(whole)  # a broken link fails
                members.append(Member(path, partial(open, whole, "rb") if is_file else None))
            elif is_never_data(path + "/") or os.path.realpath(whole) in seen:
                members.append(Member(path + "/", None))
            else:
                seen.add(os.path.realpath(whole))
                add(path + "/")

    add("")
    return members


def _natural(name: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], name


def archive_members(file: InputFile) -> list[Member] | Iterator[Member] | None:
    """None for a file that is no archive. Those of a tar must be read as they come."""
    if (archive := file.zip) is not None:

        @contextmanager
        def opened(entry: Any) -> Iterator[Any]:
            try:
                member = archive.open(entry)
            except (RuntimeError, ValueError) as error:  # a password, or a method Python lacks
                raise file.cannot_unzip(error) from None
            with member:
                yield member

        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        return [Member(entry.filename, partial(opened, entry)) for entry in entries]
    if file.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in file.head[:257]:
        return _tar_members(file.stream)
    return None


def _tar_members(stream: Any) -> Iterator[Member]:
    ended = False

    class Header(tarfile.TarInfo):
        """tarfile takes a missing or damaged header for the end, which is really a zero block."""

        @classmethod
        def fromtarfile(cls, archive: Any) -> Any:
            nonlocal ended
            was_ended, ended = ended, False
            try:
                return super().fromtarfile(archive)
            except tarfile.HeaderError as error:
                kind = type(error).__name__
                ended = kind == "EOFHeaderError" or (was_ended and kind != "InvalidHeaderError")
                if not ended:
                    raise EOFError(f"{error} in the tar archive") from None
                raise

    # Reading on past the zeros finds archives that were joined, and the compression's checksum.
    with (
        reporting_damage(stream.name),
        tarfile.open(fileobj=stream, mode="r|", tarinfo=Header, ignore_zeros=True) as archive,
    ):
        for entry in archive:
            if not entry.isdir():
                content: Any = partial(archive.extractfile, entry) if entry.isfile() else None
                yield Member(entry.name, content)
