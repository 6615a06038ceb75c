"""The formats of files. Each is a module that fills in `Format`."""

from collections.abc import Iterator
from typing import Protocol

from tgstore.readers.files.input_file import InputFile
from tgstore.readers.formats import arrow, excel, foreign, json_rows, npy, text
from tgstore.readers.table import Table


class Format(Protocol):
    def recognises(self, file: InputFile) -> bool:
        """Go by `file.head` or `file.zipped_names`, never by the file's name."""

    def tables(self, file: InputFile) -> Iterator[Table]:
        """Each table is read before the next is asked for."""


_FORMATS: list[Format] = [arrow, npy, excel, json_rows, foreign]
DEFAULT: Format = text
"""For a file that no format recognises, and that is no archive."""


def recognise(file: InputFile) -> Format | None:
    return next((format for format in _FORMATS if format.recognises(file)), None)
