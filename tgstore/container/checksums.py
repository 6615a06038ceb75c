"""Checking a file, or part of one, by the checksums of its pages or of its chunks."""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np
from zlib_ng.zlib_ng import crc32

from tgstore.container import layout
from tgstore.container.head import Head, damaged
from tgstore.container.layout import PAGE
from tgstore.remote.file import Span
from tgstore.threads import spread, threads_for

BYTES_FOR_A_THREAD = 8 << 20


class Checksums:
    """A *piece* is a range of the file that has one checksum. Pieces are numbered in order."""

    def __init__(self, path: str, head: Head) -> None:
        self._path, self._head = path, head

    def pieces(self, start: int, stop: int) -> range:
        """Those that have any of these bytes."""
        raise NotImplementedError

    def span_of(self, piece: int) -> Span:
        raise NotImplementedError

    def table_of(self, piece: int) -> Span:
        """What must be read to learn its checksum."""
        raise NotImplementedError

    def expected(self, piece: int, table: Any) -> int:
        """Its checksum, given the bytes of `table_of`."""
        raise NotImplementedError

    def widened(self, start: int, stop: int) -> Span:
        """To whole pieces."""
        if pieces := self.pieces(start, stop):
            return min(start, self.span_of(pieces[0])[0]), max(stop, self.span_of(pieces[-1])[1])
        return start, stop

    def check_mapped(self, pieces: range, file: memoryview) -> None:
        for piece in pieces:
            self.check(piece, file, 0, file[slice(*self.table_of(piece))])

    def check(self, piece: int, data: Any, offset: int, table: Any) -> None:
        """`data` is the file from `offset` on, at least as far as the piece goes."""
        start, stop = self.span_of(piece)
        if crc32(data[start - offset : stop - offset]) != self.expected(piece, table):
            names = [
                name
                for name, first, size in self._head.sections.values()
                if max(first, start) < min(first + size, stop)
            ]
            held = f"section {' or '.join(names)}" if names else "padding"
            raise damaged(self._path, f"{held} fails its checksum in bytes {start:,} to {stop:,}")


class PageChecksums(Checksums):
    def __init__(self, path: str, head: Head) -> None:
        super().__init__(path, head)
        sections = list(head.sections.values())
        self._first, self._table = sections[0].offset, head.sections[layout.PAGE_CHECKSUMS]
        salt = head.properties.get(layout.PAGE_SALT)
        if (
            self._table != sections[-1]
            or self._table.size != 4 * -(-self._table.offset // PAGE)
            or type(salt) is not int
            or not 0 <= salt < 2**32
        ):
            raise damaged(path, f"section {layout.PAGE_CHECKSUMS} does not fit the file")
        self._salt = salt

    def pieces(self, start: int, stop: int) -> range:
        start, stop = max(start, self._first), min(stop, self._table.offset)
        return range(start // PAGE, -(-stop // PAGE)) if start < stop else range(0)

    def span_of(self, piece: int) -> Span:
        return max(piece * PAGE, self._first), min((piece + 1) * PAGE, self._table.offset)

    def table_of(self, piece: int) -> Span:
        _, offset, size = self._table
        start = 4 * piece // PAGE * PAGE
        return offset + start, offset + min(start + PAGE, size)

    def expected(self, piece: int, table: Any) -> int:
        return _entry(table, piece % (PAGE // 4)) ^ self._salt


class ChunkChecksums(Checksums):
    def __init__(self, path: str, head: Head) -> None:
        super().__init__(path, head)
        self._starts: list[int] = []
        self._stops: list[int] = []
        self._trailer = b""  # once it is known to be sound
        for section in head.sections.values():
            starts = layout.chunk_starts(section)
            self._starts += starts
            self._stops += (min(at + layout.CHUNK, starts.stop) for at in starts)

    def pieces(self, start: int, stop: int) -> range:
        return range(bisect_right(self._stops, start), bisect_left(self._starts, stop))

    def span_of(self, piece: int) -> Span:
        return self._starts[piece], self._stops[piece]

    def table_of(self, piece: int) -> Span:
        return self._head.trailer_offset, self._head.header.file_length

    def expected(self, piece: int, table: Any) -> int:
        if not self._trailer:
            _check_trailer(self._path, self._head, table)  # another file's would fit its chunks
            self._trailer = bytes(table)
        return _entry(self._trailer, piece)


def checksums_of(path: str, head: Head) -> Checksums:
    """The finest that the file has."""
    has_pages = layout.PAGE_CHECKSUMS in head.sections
    return (PageChecksums if has_pages else ChunkChecksums)(path, head)


def verify_chunks(path: str, head: Head, file: np.ndarray, threads: int | None) -> None:
    """Every byte after the head."""
    _check_trailer(path, head, file[head.trailer_offset :])
    checksums, end = ChunkChecksums(path, head), head.header.head_length
    for name, offset, size in head.sections.values():
        if file[end:offset].any():
            raise damaged(path, f"the padding before section {name} is not zero")
        end = offset + size
    pieces = checksums.pieces(0, end)
    threads = threads_for(end // BYTES_FOR_A_THREAD, threads)
    spread(lambda some: checksums.check_mapped(pieces[some], file.data), len(pieces), threads, 1)


def verify_pages(path: str, head: Head, file: np.ndarray) -> None:
    if layout.PAGE_CHECKSUMS in head.sections:
        checksums = PageChecksums(path, head)
        checksums.check_mapped(checksums.pieces(0, len(file)), file.data)


def _check_trailer(path: str, head: Head, trailer: Any) -> None:
    if crc32(trailer) != head.header.trailer_checksum:
        raise damaged(path, "the checksum of its trailer does not match")


def salted(checksums: bytes | bytearray) -> tuple[bytes, int]:
    """The section for the pages' plain checksums, and its salt."""
    salt = crc32(checksums)
    return (np.frombuffer(checksums, "<u4") ^ np.uint32(salt)).astype("<u4").tobytes(), salt


def _entry(table: Any, index: int) -> int:
    return int.from_bytes(table[4 * index : 4 * index + 4], "little")
