"""Columns beside the vertices and times that change what a row means."""

from dataclasses import dataclass
from typing import Literal

from tgstore.readers.cells import shapes, words
from tgstore.readers.options import option, shown, together
from tgstore.readers.roles import evidence, names
from tgstore.readers.roles.columns import Columns

_RATINGS = ("signed", "multisigned", "weighted", "multiweighted", "rating")


@dataclass(frozen=True)
class WordColumn:
    """A column whose words have `meanings` of +1 or -1. Only all its rows show whether they count.

    `claim` is what speaks for it: the option, the name given in `columns`, KONECT's header, its own
    name, or only its first cells.
    """

    at: int
    name: str
    meanings: dict[str, int]
    claim: Literal["option", "columns", "konect", "name", "cells"]


def find_action(columns: Columns, has_ends: bool, known: str | None) -> WordColumn | None:
    """The column that may say whether a row adds or removes its edge, as `known` did before."""
    options, table = columns.options, columns.table
    again = names.called(known, columns.names) if known and not has_ends else []
    if (at := columns.chosen.get("action", next(iter(again), None))) is not None:
        return WordColumn(at, columns.names[at], words.ANY_ACTIONS, "option")
    if table.konect and options.columns is None and not table.names:
        is_rating = table.konect.weights in _RATINGS
        return None if is_rating else WordColumn(2, "weight", words.SIGNS, "konect")
    for at in [] if has_ends else columns.unused(names.LIKE_AN_ACTION):
        name = columns.names[at]
        if options.columns is not None and columns.plain[at] == "action":
            return WordColumn(at, name, words.ANY_ACTIONS, "columns")
        is_named = at in columns.free(names.ACTION)
        cells = {cell.lower() for cell in table.head(at)}
        if cells & words.ACTIONS.keys():
            return WordColumn(at, name, words.ACTIONS, "name" if is_named else "cells")
        if is_named and cells & words.SIGNS.keys():
            return WordColumn(at, name, words.SIGNS, "cells")
    for at in columns.unused() if table.is_text and not has_ends else ():
        if columns.hold(at, words.is_plain_action):
            return WordColumn(at, columns.names[at], words.ACTIONS, "cells")
    return None


def layer_advice(columns: Columns, roles: list[int]) -> str:
    """For a log that needs a layer. `roles` are its source, target, start and action."""
    options = columns.options
    among = [at for at in columns.free() if at not in roles]
    at = None if options.layer else evidence.layer_of_log(columns.table, roles, among)
    if at is None:
        return ""
    name = columns.names[at]
    mend = option("layer", name)
    if not columns.plain[at] or len(names.called(name, columns.names)) > 1:
        name = f"{at + 1}"
        mend = together(columns=columns.renamed({at: "layer"}), layer="layer")
    return (
        f"the column {shown(name)} seems to tell apart edges between the same vertices; give {mend}"
    )


def find_direction(columns: Columns) -> WordColumn | None:
    """The column that may say whether a row's edge is directed, as Gephi's `Type` does."""
    for at in columns.unused("(edge)?type|direction|(is)?directed"):
        meanings = words.DIRECTIONS | (words.ANSWERS if "directed" in columns.plain[at] else {})
        if {cell.lower() for cell in columns.table.head(at)} & meanings.keys():
            return WordColumn(at, columns.names[at], meanings, "name")
    return None


def check_for_unused_ends(columns: Columns) -> None:
    """Refuse to store events where an unused column may say when the contacts end."""
    for role, pattern in (("duration", names.LIKE_A_DURATION), ("end", names.LIKE_AN_END)):
        for at in columns.unused(pattern):
            if columns.is_own(at) and not (role == "duration" and columns.hold(at, shapes.is_date)):
                raise columns.error(_advice(columns, role, at), at)
    for at in columns.unused(names.LIKE_AN_UNDOING):
        cells = columns.table.head(at)
        # A flag called `deleted` holds no times, and nor does an airport called `arrival`.
        if (set(cells) <= {"0", "1"} and cells) or (cells and not any(map(shapes.is_time, cells))):
            continue
        if not columns.options.names_the_start:
            raise columns.error(_advice(columns, "end", at), at)
        name = columns.names[at]
        columns.notes.append(f"if {shown(name)} says when contacts end, give {option('end', name)}")


def _advice(columns: Columns, role: str, at: int) -> str:
    name = columns.names[at]
    return (
        f"the column {shown(name)} may say when contacts end; give {option(role, name)} if it "
        f"does, or {option('lasts', 0)} to store events"
    )
