"""Contacts or vertices as CSV (RFC 4180 quoting, UTF-8), formatted by Arrow.

Text is always quoted and nothing else is, so the label "007" differs from the number 7 and an
empty text from a null.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.interop.arrow import to_array
from tgstore.interop.escaping import escape
from tgstore.interop.text import is_never, iso_texts
from tgstore.values.attributes import Values
from tgstore.values.attributes.types import time_of
from tgstore.values.contact_columns import ContactColumns

_TEXT = pa.large_string()
# What a spreadsheet would run: its import may drop the blanks before a sign.
_FORMULA = r"^([\t\r\n]|[\s\pZ]*[-=+@＝＋－＠])"


class CsvFormat:
    """`spreadsheet` puts an apostrophe before formulas; `terminal` spells out control codes."""

    def __init__(self, spreadsheet: bool = False, terminal: bool = False) -> None:
        self._spreadsheet, self._terminal = spreadsheet, terminal

    def header(self, names: list[str]) -> bytes:
        quoted = self._quoted(np.array(names, object)).to_pylist()
        cells = (name if name.isidentifier() else q for name, q in zip(names, quoted, strict=True))
        return f"{','.join(cells)}\n".encode()

    def rows(self, contacts: ContactColumns) -> memoryview:
        zone = contacts.time_type.zone
        columns = [self._cells(contacts.source), self._cells(contacts.target)]
        for times in (contacts.start, contacts.end):
            ended = ~is_never(times)
            if times.dtype.kind == "M":
                columns.append(_datetimes(times, ended, zone))
            else:
                columns.append(self._cells(times, ended))
        types = contacts.attribute_types
        return self._lines(columns, map(contacts.attribute, types), types)

    def vertex_rows(
        self, vertices: np.ndarray, values: list[Values], types: dict[str, str]
    ) -> memoryview:
        return self._lines([self._cells(vertices)], values, types)

    def _lines(
        self, columns: list[Any], attributes: Iterable[Values], types: dict[str, str]
    ) -> memoryview:
        for (data, valid), time in zip(attributes, map(time_of, types.values()), strict=True):
            columns.append(
                _datetimes(data, ~np.isnat(data), time.zone) if time else self._cells(data, valid)
            )
        columns[-1] = _joined([columns[-1], "\n"], "", null_handling="replace")
        lines = _joined(columns, ",", null_handling="replace")
        _, offsets, text = lines.buffers()
        return memoryview(text)[: np.frombuffer(offsets, np.int64)[len(lines)]]

    def _cells(self, data: np.ndarray, valid: np.ndarray | None = None) -> Any:
        if data.dtype == object:
            return self._quoted(data)
        if data.dtype.kind != "f":
            return to_array(data, valid).cast(_TEXT)
        # Text is read as float64, so a narrower float needs the digits of that to keep its value.
        cells = to_array(data.astype(np.float64), valid).cast(_TEXT)
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(cells, "-"))
        return pc.if_else(whole, _joined([cells, ".0"], ""), cells)

    def _quoted(self, texts: np.ndarray) -> Any:
        if self._terminal:
            texts = np.array([text and escape(text) for text in texts], object)
        cells = to_array(texts)
        if self._spreadsheet:
            formula = pc.match_substring_regex(cells, _FORMULA)
            cells = pc.if_else(formula, _joined(["'", cells], ""), cells)
        return _joined(['"', pc.replace_substring(cells, '"', '""'), '"'], "")


def _datetimes(times: np.ndarray, ended: np.ndarray, zone: str | None) -> Any:
    return pa.array(iso_texts(times, zone).tolist(), _TEXT, mask=~ended)


def _joined(parts: list[Any], separator: str, **options: str) -> Any:
    arguments = (pa.scalar(p, _TEXT) if isinstance(p, str) else p for p in (*parts, separator))
    return pc.binary_join_element_wise(*arguments, **options)
