"""Which column of a vertex table holds the ids, and which are kept."""

import os
import re
from collections.abc import Sequence

from tgstore.errors import InputError, OptionError
from tgstore.readers.options import ReadOptions, listed, option, shown
from tgstore.readers.roles.names import called, plain
from tgstore.readers.table import Table
from tgstore.values.attributes import VERTEX

_ID = "(node|vertex)(id|idx|index|key)?|id"
_FILE_OF_VERTICES = r"(?i)(?<![a-z])(nodes?|nodelist|vertex|vertices)(?![a-z])"


def id_columns(names: Sequence[str], asked: str | None) -> list[int]:
    """Those with the name that was asked for, or else with a usual one."""
    if asked is not None:
        return called(asked, names)
    usual = [
        at
        for at, name in enumerate(names)
        if re.fullmatch(_ID, plain(name)) or re.search(r":ID(\(.*\))?$", name)  # as Neo4j has it
    ]
    return called(VERTEX, names) or usual


def vertex_table_advice(file: str | None, names: Sequence[str] | None = None) -> str:
    """For the refusal of a file that seems to list vertices; otherwise nothing."""
    if file is None or not os.path.isfile(file):
        return ""
    if re.search(_FILE_OF_VERTICES, os.path.basename(file)) or id_columns((names or ())[:1], None):
        return f"; if {os.path.basename(file)} lists vertices, name it in {option('vertex_table')}"
    return ""


def plan_vertex_table(
    table: Table, options: ReadOptions, earlier: list[str] | None
) -> tuple[list[str], int, dict[str, int]]:
    """The names of its columns, the column of the ids, and that of each attribute."""
    names = _names(table, options, earlier)
    found = id_columns(names, options.vertex_id)
    if options.vertex_id is None and not found:
        found = [next((at for at, name in enumerate(names) if name != "_"), 0)]
    if len(found) != 1:
        problem = (
            f"each of the columns {listed([names[at] for at in found])} could hold the ids"
            if found
            else f"{shown(options.vertex_id)} is not among the columns: {listed(names)}"
        )
        raise OptionError(f"{problem}; choose one with {option('vertex_id')}", table.file)
    names = names + [name for name in table.constants if name not in names]
    wanted = options.vertex_attributes
    if wanted is None:
        wanted = [name for at, name in enumerate(names) if at != found[0] and name.strip("_")]
    columns = {name: called(name, names) for name in wanted}
    for name, own in columns.items():
        if len(own) > 1 or name == VERTEX:
            problem = "is that of the ids in results" if name == VERTEX else "is given twice"
            raise OptionError(
                f"the name {shown(name)} {problem}; rename the columns with "
                f"{option('vertex_columns')}, or choose others with {option('vertex_attributes')}",
                table.file,
            )
    return names[: table.width], found[0], {name: own[0] for name, own in columns.items() if own}


def _names(table: Table, options: ReadOptions, earlier: list[str] | None) -> list[str]:
    if (given := options.vertex_columns) is not None:
        if len(given) != table.width:
            raise OptionError(
                f"{option('vertex_columns')} has {len(given)} names for {table.width} columns; "
                "name every column, with _ for one to leave out",
                table.file,
            )
        return list(given)
    if table.names is not None:
        return table.names
    if earlier is not None and len(earlier) == table.width:
        return earlier  # only the first part of a split file has the header
    if table.width == 1:
        return [options.vertex_id or "column 1"]
    raise InputError(
        f"the {table.width} columns of the vertex table have no names; give each one in "
        f'{option("vertex_columns")}, with "id" for the vertices and _ for one to leave out',
        table.file,
    )
