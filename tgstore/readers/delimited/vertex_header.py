"""The delimiter and the header of a vertex table, whose rows need hold no time to go by."""

from collections import Counter
from collections.abc import Sequence

from tgstore.readers.delimited.encoding import decode_name
from tgstore.readers.delimited.records import Record, like_a_time
from tgstore.readers.options import ReadOptions
from tgstore.readers.roles.names import plain
from tgstore.readers.roles.vertex_table import id_columns

_TITLE_ROWS = 30


def below_titles(rows: list[Record], options: ReadOptions) -> list[Record]:
    """From the row that names the ids, if all above it have fewer cells, as titles do."""
    most = 0
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        filled = sum(map(bool, _names(row)))
        if filled > max(most, 1) and _names_the_ids(row, options):
            return rows[at:]
        most = max(most, filled)
    return rows


def width_of(rows: Sequence[Record], options: ReadOptions) -> int:
    """How many fields most rows have, if the first and the caller agree; otherwise 0."""
    widths = [len(row.fields or ()) for row in rows]
    if not widths:
        return 0
    width, count = Counter(widths[1:] or widths).most_common(1)[0]
    if widths[0] > 1 and _names_the_ids(rows[0], options):
        return width if width == widths[0] + 1 else widths[0]  # R writes no name above row names
    is_named_so = options.columns is not None and len(options.columns) > 1
    is_usual = 2 * count >= len(widths) - 1 and widths[0] == width
    return width if is_usual and (is_named_so or options.columns is None) else 0


def header_of(rows: Sequence[Record], options: ReadOptions) -> Record | None:
    """The first row, if it names the ids, or has only words and stands apart from the rest."""
    if not rows or not rows[0].fields:
        return None
    first, names, given = rows[0].fields, _names(rows[0]), options.columns
    below = (row.fields for row in rows[1:] if row.fields and len(row.fields) == len(first))
    columns = list(zip(*below, strict=True))
    if _names_the_ids(rows[0], options) or list(map(plain, names)) == list(map(plain, given or ())):
        return rows[0]
    if any(map(like_a_time, first)):
        return None
    for name, column in zip(first, columns, strict=False):
        if name.strip() and name in column:
            return None
    for name, column in zip(first, columns, strict=False):
        cells = [cell for cell in column if cell.strip()]
        if cells and all(map(like_a_time, cells)) and (name.strip() or given is None):
            return rows[0]
    # Words above words. Where the columns have no other names, these must serve.
    return rows[0] if given is None and len(first) > 1 else None


def _names_the_ids(row: Record, options: ReadOptions) -> bool:
    """In `5,node` the word is a value. Where the caller names the columns, its place must agree."""
    found, fields = id_columns(_names(row), options.vertex_id), row.fields or [b""]
    if options.columns is not None:
        return found == (id_columns(options.columns, options.vertex_id) or [0])
    return bool(found) and not like_a_time(fields[0])


def _names(row: Record) -> list[str]:
    return [decode_name(name).strip() for name in row.fields or ()]
