"""Tell an object that is a row from one that holds the rows, or the columns."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from tgstore.errors import InputError
from tgstore.readers.options import ReadOptions, VertexTableOptions
from tgstore.readers.roles.names import named_roles
from tgstore.readers.roles.vertex_table import id_columns

DEEPEST = 8  # objects within a row that still give columns
_ENOUGH = 1000  # values to judge by


def not_rows(file: str) -> InputError:
    return InputError(
        "is one JSON document, not rows; save it as JSON Lines or as an array of rows, as pandas "
        "does with orient='records'",
        file,
    )


def is_document(value: dict[str, Any], is_alone: bool, options: ReadOptions) -> bool:
    """A row names its own roles. Failing that, one that is alone in its file must be plain."""
    inside = list(islice(_inside(value), _ENOUGH))
    names = [name for name, cell in inside if not isinstance(cell, list | dict)]
    lists = [cell for _, cell in inside if isinstance(cell, list)]
    holds_contacts = any(
        isinstance(first, dict) and named_roles(list(first), options) >= {"source", "target"}
        for cells in lists
        for first in cells[:1]
    )
    is_vertex = isinstance(options, VertexTableOptions) and id_columns(names, options.vertex_id)
    if is_vertex or len(named_roles(names, options)) >= 2:
        return is_alone and holds_contacts
    if holds_contacts or not is_alone:
        return holds_contacts
    objects = [cell for cell in value.values() if isinstance(cell, dict)]
    holds_objects = any(isinstance(cell, dict) for inner in objects for cell in inner.values())
    return bool(lists or holds_objects or (objects and len(value) - len(objects) < 3))


def _inside(value: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every value with its name as a column, the outermost first."""
    level = [("", value)]
    for _ in range(DEEPEST + 1):
        cells = [(prefix + key, cell) for prefix, inner in level for key, cell in inner.items()]
        yield from cells
        level = [(f"{name}.", cell) for name, cell in cells if isinstance(cell, dict)]
