"""Formats that are recognised only to be refused by their name."""

import re
from collections.abc import Iterator

from tgstore.errors import InputError
from tgstore.readers.delimited.encoding import head_as_utf8
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.table import Table

_EXPORT = "export its edges as CSV, with their times in plain columns"
_XML = rb"(?is)\s*(<[?!][^>]*>\s*)*"
_FOREIGN = [
    (rb"\x89TGS|TGSTORE", "a store already"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as .xlsx or CSV"),
    (rb"SQLite format 3", "an SQLite database; pass a cursor, or export the table as CSV"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "packed with 7-Zip, RAR or LZ4; unpack it"),
    (rb"\x89HDF|MATLAB \d", f"an HDF5 or MATLAB file; {_EXPORT}"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", f"a data file of R; {_EXPORT}"),
    (rb"Obj\x01|ORC[\0-\x08\n\x11]", "an Avro or ORC file; pass it as an Arrow table"),
    (rb"\x80[\x02-\x05]", "a pickle; load it, and pass the table"),
    (rb"version https://git-lfs", "a Git LFS pointer; fetch the file that it stands for"),
    (rb"(?i)\s*%+ *Matrix ?Market", "a Matrix Market file, which holds no times"),
    (_XML + rb"<gexf", f"a GEXF graph; {_EXPORT}"),
    (_XML + rb"<graphml", f"a GraphML graph; {_EXPORT}"),
    (rb"(?i)\s*<(!doctype|html|\?xml)", "HTML or XML, not a table; did a download fail?"),
    (rb"(?i)(%.*\n|\s)*+\*(vertices +\d|network\b)", f"a Pajek network; {_EXPORT}"),
    (rb"(Creator.*\n|Version.*\n|\s)*+graph\s*\[\s", f"a GML graph; {_EXPORT}"),
]


def _what(file: InputFile) -> str | None:
    if {"[Content_Types].xml", "mimetype"} & set(file.zipped_names):
        return "a spreadsheet or a document, but no .xlsx workbook; save it as CSV"
    head = head_as_utf8(file.head)
    return next((what for pattern, what in _FOREIGN if re.match(pattern, head)), None)


def recognises(file: InputFile) -> bool:
    return _what(file) is not None


def tables(file: InputFile) -> Iterator[Table]:
    raise InputError(f"is {_what(file)}", file.name)
