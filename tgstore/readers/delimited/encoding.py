"""Text to UTF-8: by byte-order mark, by option, or as Windows-1252 where that is plausible."""

import codecs
import re
from typing import Any

from tgstore.errors import InputError
from tgstore.readers.files.streams import Stream
from tgstore.readers.options import option, shown
from tgstore.readers.table import Place

_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Western text has an accent here and there among plain letters; other scripts come in runs.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])|[\x81-\x84\x86-\x89\x8b\x8d-\x90\x9d]"
    rb"|[A-Za-z][\xa3\xa5\xb3\xb9\xbc-\xbf][a-z]"
)


def _evident_encoding(head: bytes, encoding: str | None) -> str | None:
    head = head[:64]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), encoding)
    if encoding is None and len(head) >= 8:
        for name, high, low in ("utf-16-le", 1, 0), ("utf-16-be", 0, 1):
            if head[high::2].count(0) > len(head) // 4 and 0 not in head[low::2]:
                encoding = name
    return encoding


def head_as_utf8(head: bytes) -> bytes:
    """The first bytes of a file, well enough to tell its format."""
    encoding = _evident_encoding(head, None)
    return head if encoding is None else head.decode(encoding, "ignore").lstrip("\ufeff").encode()


def as_utf8(stream: Stream, encoding: str | None) -> Stream:
    encoding = _evident_encoding(stream.peek(64), encoding)
    if encoding is not None and codecs.lookup(encoding).name != "utf-8":
        stream = Stream(_Recoder(stream, encoding), stream.name)
    while stream.peek(3) == codecs.BOM_UTF8:
        stream.read(3)
    return stream


class _Recoder:
    def __init__(self, stream: Stream, encoding: str) -> None:
        self._stream = stream
        self._encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()
        self._line = 1

    def read(self, size: int) -> bytes:
        while True:
            data = self._stream.read(max(size, 1024))
            try:
                text = self._decoder.decode(data, final=not data).encode()
            except UnicodeError as error:
                before = data[: getattr(error, "start", 0)]
                raise InputError(
                    f"the text is not valid {self._encoding}; give the right {option('encoding')}",
                    self._stream.name,
                    self._line + before.count(b"\n"),
                ) from None
            self._line += text.count(b"\n")
            if text or not data:
                return text


def decode_name(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


class CellDecoder:
    """Decodes the cells of one file, all as UTF-8 or all as Windows-1252."""

    def __init__(self, may_guess: bool) -> None:
        self._may_guess = may_guess
        self._first_legacy: InputError | None = None
        self._saw_utf8 = False
        self.note = ""

    def decode(self, cells: Any, place: Place) -> Any:
        import pyarrow as pa
        import pyarrow.compute as pc

        try:
            text = cells.cast(pa.large_string())
        except pa.ArrowInvalid:
            values = enumerate(cells.to_pylist())
            text = pa.array([self._decode(raw, place, at) for at, raw in values], pa.large_string())
        else:
            if not self._saw_utf8:
                self._saw_utf8 = pc.all(pc.string_is_ascii(text)).as_py() is False
        if self._saw_utf8 and self._first_legacy:
            raise self._first_legacy
        return text

    def _decode(self, raw: bytes | None, place: Place, index: int) -> str | None:
        if raw is None:
            return None
        try:
            text = raw.decode()
            self._saw_utf8 |= not raw.isascii()
            return text
        except UnicodeDecodeError:
            implausible = not self._may_guess or _NOT_WESTERN.search(raw)
        if implausible or self._first_legacy is None:
            self._first_legacy = place.error(
                index,
                f"{shown(raw)} is not UTF-8, and the file's code page is not evident; save it as "
                f"UTF-8, or name the code page, as in {option('encoding', 'cp1251')}",
                raw,
            )
            if implausible:
                raise self._first_legacy
            self.note = (
                f"the text is not UTF-8 and was read as Windows-1252, as in "
                f"{shown(raw.decode('cp1252'))}; if that is wrong, give {option('encoding')}"
            )
        return raw.decode("cp1252")
