"""Delimited text, which `readers/delimited` reads."""

from collections.abc import Iterator

from tgstore.readers.delimited.text import TextTable
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.table import Table


def recognises(file: InputFile) -> bool:
    return True


def tables(file: InputFile) -> Iterator[Table]:
    yield TextTable(file)
