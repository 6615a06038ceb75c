"""Bytes out of files, pipes, compression and archives, each recognised by content."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from tgstore.errors import InputError
from tgstore.readers.limits import MOST_WRAPPERS

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # a frame, or a skippable one
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
# What comes with the data in an archive: system files, documents and KONECT's side tables.
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/.]|(readme|licen[cs]e|copying|citation)[^/]*$|(meta|ent|rel)\.[^/]*$)"
    r"|\.(md|pdf|html?|png|jpe?g|np[yz]|pkl|bib)$",
    re.IGNORECASE,
)


class Stream:
    """Bytes to peek at and read. A failure to read them is an InputError that names the file."""

    def __init__(self, file: Any, name: str, in_archive: bool = False) -> None:
        self.name = name
        self.in_archive = in_archive
        self._file = file
        self._ahead = b""

    def peek(self, size: int) -> bytes:
        while len(self._ahead) < size and (more := self._read(size - len(self._ahead))):
            self._ahead += more
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._ahead = self._ahead[len(data) :]
        return data

    def _read(self, size: int) -> bytes:
        with _reporting_damage(self.name):
            return self._file.read(size)

    @contextmanager
    def seekable(self, scratch: str) -> Iterator[IO[bytes]]:
        """The whole stream as a real file, copied to the folder `scratch` unless it is one."""
        file = self._file
        if type(file) is io.BufferedReader and file.seekable() and file.tell() == len(self._ahead):
            file.seek(0)
            yield file
            return
        with tempfile.TemporaryFile(prefix=".tgstore-", dir=scratch) as copy:
            while data := self.read(1 << 20):
                copy.write(data)
            copy.seek(0)
            yield copy


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"cannot be read: {error.strerror}", name) from None
        raise InputError(f"is cut short or damaged ({error}); fetch it again", name) from None


class _Zstd:
    """Frames one after another. The library's own reader takes a truncated file for whole."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._frame: Any = None
        self._unused = b""

    def read(self, size: int) -> bytes:
        """Return about `size` bytes; `Stream` keeps any excess."""
        import zstandard

        parts = []
        # Small bites, since one can grow thirty thousand times.
        while size > 0 and (data := self._unused or self._stream.read(2048)):
            if self._frame is None:
                self._frame = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()
            try:
                parts.append(self._frame.decompress(data))
            except zstandard.ZstdError as error:
                raise EOFError(error) from None
            size -= len(parts[-1])
            self._unused = self._frame.unused_data
            if self._frame.eof:
                self._frame = None
        if size > 0 and self._frame is not None:
            raise EOFError("the last zstd frame does not end")
        return b"".join(parts)


def open_streams(path: str, scratch: str) -> Iterator[Stream]:
    """Yield the unwrapped content of a file, or of each data file in an archive."""
    if path == "-":
        yield from unwrap(Stream(sys.stdin.buffer, "standard input"), scratch)
        return
    with ExitStack() as stack:
        with _reporting_damage(path):
            file = stack.enter_context(open(path, "rb"))
        yield from unwrap(Stream(file, path), scratch)


def unwrap(stream: Stream, scratch: str, depth: int = 0) -> Iterator[Stream]:
    if depth > MOST_WRAPPERS:
        raise InputError(f"is packed more than {MOST_WRAPPERS} times; unpack it", stream.name)
    head = stream.peek(512)
    source: Any = stream
    inner: Any
    if head.startswith(b"\x1f\x8b"):
        inner = gzip.GzipFile(fileobj=source, mode="rb")
    elif _ZSTD.match(head):
        inner = _Zstd(stream)
    elif _BZIP2.match(head):
        inner = bz2.BZ2File(source)
    elif head.startswith(b"\xfd7zXZ\0"):
        inner = lzma.LZMAFile(source)  # noqa: SIM115
    elif head.startswith((b"PK\3\4", b"PK\5\6")):
        yield from _unwrap_members(_zip_members(stream, scratch), stream.name, scratch, depth)
        return
    elif head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        yield from _unwrap_members(_tar_members(stream), stream.name, scratch, depth)
        return
    else:
        yield stream
        return
    yield from unwrap(Stream(inner, stream.name, stream.in_archive), scratch, depth + 1)


def _unwrap_members(
    members: Iterator[tuple[str, Any]], archive: str, scratch: str, depth: int
) -> Iterator[Stream]:
    found = False
    for name, file in members:
        found = True
        name = name if name.isprintable() else ascii(name)
        yield from unwrap(Stream(file, f"{archive}:{name}", True), scratch, depth + 1)
    if not found:
        raise InputError("the archive holds no data file", archive)


def _zip_members(stream: Stream, scratch: str) -> Iterator[tuple[str, Any]]:
    with stream.seekable(scratch) as file, _reporting_damage(stream.name):
        try:
            archive = zipfile.ZipFile(file)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise InputError("is a spreadsheet or a document; save it as CSV", stream.name)
            for entry in archive.infolist():
                if not entry.filename.endswith("/") and not _NOT_DATA.search(entry.filename):
                    with archive.open(entry) as member:
                        yield entry.filename, member
        except (RuntimeError, ValueError) as error:  # a password, or a method Python lacks
            raise InputError(f"cannot be unzipped ({error}); unpack it", stream.name) from None


def _tar_members(stream: Any) -> Iterator[tuple[str, Any]]:
    with _reporting_damage(stream.name), tarfile.open(fileobj=stream, mode="r|") as archive:
        for entry in archive:
            if entry.isfile() and not _NOT_DATA.search(entry.name):
                yield entry.name, archive.extractfile(entry)
    while stream.read(1 << 20):  # the checksum of the compression around it comes last
        pass
