"""JSON Lines, and JSON arrays of rows."""

import re
from collections.abc import Iterator

from tgstore.readers.delimited.encoding import head_as_utf8
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.formats.json_rows.json_table import JsonTable
from tgstore.readers.table import Table

_SCALAR = rb'(?:"(?:[^"\\\n]|\\.)*"|[-+.\deE]+|null|true|false)'
_OPENING = re.compile(
    rb'\s*(?:\[\s*)?\{\s*"(?:[^"\\]|\\.)*"\s*:|\s*\[\s*\[\s*%s\s*,|\s*\[\s*\]\s*$'
    rb"|\s*\[\s*%s(?:\s*,\s*%s)+\s*\]\s*(?:\[|$)" % (_SCALAR, _SCALAR, _SCALAR)
)
_COMMENTS = re.compile(rb"(?m)^[ \t]*(#|//|```).*")


def recognises(file: InputFile) -> bool:
    return bool(_OPENING.match(_COMMENTS.sub(b"", head_as_utf8(file.head))))


def tables(file: InputFile) -> Iterator[Table]:
    yield JsonTable(file)
