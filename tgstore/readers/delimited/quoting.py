"""Whether quotes enclose fields where tabs or spaces delimit. Such files are written both ways."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from tgstore.external.scratch import Scratch
from tgstore.readers.delimited.dialect import Dialect
from tgstore.readers.delimited.lines import is_in
from tgstore.readers.delimited.records import SPACES, Quoted, like_a_time
from tgstore.readers.options import option

_ENOUGH_ROWS = 20  # for quotes around every word to be no accident
_COMMENT = re.compile(rb'(?m)^ *[#%]+ [^\r\n"]*"[^\r\n]*')


def is_in_doubt(dialect: Dialect) -> bool:
    """Whether the head of the file leaves it open."""
    if dialect.delimiter not in (b"\t", SPACES):
        return False
    if dialect.header and any(isinstance(name, Quoted) for name in dialect.header.fields or ()):
        return False
    words = (cell for row in dialect.rows for cell in row if cell and not like_a_time(cell))
    kinds = set(map(type, words))
    return kinds != {Quoted} or len(dialect.rows) < _ENOUGH_ROWS


def settling_quotes(
    texts: Iterator[bytes | None], dialect: Dialect, scratch: Scratch
) -> Iterator[bytes | None]:
    """Yield `texts`, and set `dialect.quotes` before the first that has a quote.

    The input is read once, so what is read in search of a sign waits in a spool.
    """
    for first in texts:
        if first is not None and b'"' in first:
            break
        yield first
    else:
        return
    waiting, has_quotes = scratch.spool(), False
    for text in chain([first], texts):
        rows = _COMMENT.sub(b"", text) if text and (b"# " in text or b"% " in text) else text
        if rows is None or (shown := _shows_quoting(rows, dialect.delimiter)) is not None:
            dialect.quotes = rows is None or bool(shown)
            texts = chain([text], texts)
            break
        has_quotes |= b'"' in rows
        waiting.append([np.frombuffer(text or b"", np.uint8)])
    else:
        dialect.notes += [
            "quotes around whole fields were taken off; if they belong to the text, give "
            + option("quotes", False)
        ] * has_quotes
    if not dialect.quotes:
        dialect.quoted.clear()
        dialect.notes.append(
            "quotes were read as ordinary characters, because some enclose no whole field; "
            f"otherwise give {option('quotes', True)}"
        )
    yield from (data.tobytes() for (data,) in waiting.drain())
    yield from texts


def _shows_quoting(text: bytes, delimiter: bytes) -> bool | None:
    """True if a field needs its quotes; else False if a quote is stray; else None."""
    if b'"' not in text:
        return None
    gap, pad = (r" \t", "") if delimiter == SPACES else (r"\t", " *")
    before, after = rf"(^|[{gap}\r\n]){pad}", rf"{pad}[{gap}\r\n]"
    needs = [rf'"[^"\r\n]*((""|\\"|[{gap}])[^"\r\n]*)+"{after}']
    if delimiter != SPACES:  # a field that goes on in a line which is no row
        needs.append(r'"([^"\t]|"")*[\r\n]([^"\t]*"' + after + r'|[^"\t]*[^"\s][^"\t]*[\r\n])')
    if is_in(text, f"{before}({'|'.join(needs)})"):
        return True
    regular = rf'^(({pad}"[^"{gap}\r\n]*"{pad}|[^"{gap}\r\n]*)[{gap}\r\n])*$'
    return None if is_in(text, regular) else False
