"""Bytes out of files, pipes and compression, which is recognised by content."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from tgstore.errors import InputError

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # a frame, or a skippable one
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_PADDING = b"\0\r\n"


class DamageError(InputError):
    """A file cannot be read to its end, so rows may be lost whatever it seems to be."""


class Stream:
    """Bytes to peek at and read. A failure to read them is an InputError that names the file."""

    def __init__(self, file: Any, name: str) -> None:
        self.name = name
        self._file = file
        self._ahead = b""

    def peek(self, size: int) -> bytes:
        parts, held = [self._ahead] if self._ahead else [], len(self._ahead)
        while held < size and (more := self._read(size - held)):
            parts.append(more)
            held += len(more)
        self._ahead = b"".join(parts)
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._ahead = self._ahead[len(data) :]
        return data

    def _read(self, size: int) -> bytes:
        with reporting_damage(self.name):
            data = self._file.read(size)
        if isinstance(data, str):
            raise InputError("open the file in binary mode, or pass its path", self.name)
        return data

    @contextmanager
    def seekable(self, scratch: str) -> Iterator[IO[bytes]]:
        """The whole stream as a real file, copied to the folder `scratch` unless it is one."""
        file = self._file
        real = type(file) is io.BufferedReader and type(file.raw) is io.FileIO
        if real and file.seekable() and file.tell() == len(self._ahead):
            file.seek(0)
            yield file
            return
        with tempfile.TemporaryFile(prefix=".tgstore-", dir=scratch) as copy:
            while data := self.read(1 << 20):
                copy.write(data)
            copy.seek(0)
            yield copy


def damaged(name: str | None, reason: object) -> InputError:
    return DamageError(f"is cut short or damaged ({reason}); fetch it again", name)


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise DamageError(f"cannot be read: {error.strerror}", name) from None
        raise damaged(name, error) from None


def decompressed(stream: Stream) -> Stream | None:
    """The content of a stream that is compressed."""
    head = stream.peek(16)
    source: Any = stream
    if head.startswith(b"\x1f\x8b"):
        return Stream(gzip.GzipFile(fileobj=source, mode="rb"), stream.name)
    if _ZSTD.match(head):
        return Stream(_Frames(stream, _ZstdFrame), stream.name)
    if _BZIP2.match(head):
        return Stream(_Frames(stream, bz2.BZ2Decompressor), stream.name)
    if head.startswith(b"\xfd7zXZ\0"):
        return Stream(_Frames(stream, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)), stream.name)
    return None


class _Frames:
    """Compressed frames one after another, perhaps with padding between.

    The libraries' own readers stop without a word at padding, at damage or at a cut.
    """

    def __init__(self, stream: Stream, new_frame: Callable[[], Any]) -> None:
        self._stream = stream
        self._new_frame = new_frame
        self._frame: Any = None
        self._unused = b""

    def read(self, size: int) -> bytes:
        """Return some bytes, or none at the end; `Stream` keeps any beyond `size`."""
        while True:
            data = b""
            if self._frame is None or self._frame.needs_input:
                data, self._unused = self._unused or self._stream.read(1 << 16), b""
                if not data and self._frame is None:
                    return b""
                if not data:
                    raise EOFError("the compressed data does not end")
            if self._frame is None:
                if not (data := data.lstrip(_PADDING)):
                    continue
                self._frame = self._new_frame()
            content = self._frame.decompress(data, size)
            if self._frame.eof:
                self._frame, self._unused = None, self._frame.unused_data
            if content:
                return content


class _ZstdFrame:
    """zstandard's decompressor, with the interface of those of bz2 and lzma."""

    def __init__(self) -> None:
        import zstandard

        self._frame = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()
        self._error = zstandard.ZstdError
        self._input = memoryview(b"")
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, _: int) -> bytes:
        waiting = memoryview(data) if data else self._input
        # A small bite, since one can grow thirty thousand times.
        bite, self._input = waiting[:2048], waiting[2048:]
        try:
            content = self._frame.decompress(bite)
        except self._error as error:
            raise EOFError(error) from None
        self.needs_input, self.eof = not self._input, self._frame.eof
        if self.eof:
            self.unused_data = self._frame.unused_data + self._input
        return content
