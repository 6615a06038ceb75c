"""The roles to suggest for columns whose names are not the usual ones.

A role is suggested only where a column's name and its first cells both speak for it.
"""

import re
from typing import Any

from tgstore.readers.cells import shapes
from tgstore.readers.cells.times import TimeColumns
from tgstore.readers.files.names import time_in_path
from tgstore.readers.options import option, together
from tgstore.readers.roles import evidence, names
from tgstore.readers.roles.columns import Columns

Roles = dict[str, int]

_MOST_PAIRS = 2  # such as the ids and the titles
_ID = r".*(id|guid|key)"
_ID_OF_A_ROW = (
    r"(row|record|event|edge|link|contact|log|session|message|tx|transaction|trip|ride|order|uu|gu)?"
    r"(id|key)"
)
_DESCRIBES_A_VERTEX = (
    r"class|type|kind|category|group|sex|gender|status|state|role|lang|format|currency|zone"
)
_MEASURE = (
    r"time|date|year|month|day|hour|weight|count|amount|value|price|balance|score|goals|points|rank"
    r"|rating|size|length|len$|bytes|p(ac)?ke?ts|port$|^age|age$|degree|lat$|lon$|lng$|namespace"
)
_STEP = (
    r"when|at|since|season|episode|round|step|tick|period|frame|wave|week|month|.*(year|timestamp)"
)
_OF_AN_INSTANT = r"time|date|stamp|epoch|unix|utc|sent|(ts|at|on|ed)$"


def roles_advice(columns: Columns, vertices: Roles, times: dict[str, TimeColumns]) -> str:
    """How to name the roles that are not among those found."""
    pairs = [{}] if len(vertices) == 2 else _vertex_pairs(columns, vertices)
    timing = _as_found(times) if times else _times(columns)
    more: dict[str, Any] = {}
    if timing is None and time_in_path(columns.table.file):
        timing, more = {}, {"time_from": "filename"}
    if not pairs or timing is None or not (times or timing or more):
        missing = [role for role in names.ROLES[:3] if role not in vertices | times]
        lack = "no column seems to hold times; " * (timing is None)
        return (
            f"{lack}give {' and '.join(map(option, missing))}, or rename all with "
            f"{option('columns')}"
        )
    if "end" not in timing and len(times) < 2 and not _has_length(columns):
        timing |= _action(columns)
    mends = " or ".join(together(**more, **_as_options(columns, pair | timing)) for pair in pairs)
    if more:
        return f"no column seems to hold times; if the file's name gives the time, give {mends}"
    return f"choose them as in {mends}, or rename all with {option('columns')}"


def _as_options(columns: Columns, roles: Roles) -> dict[str, Any]:
    """By the columns' own names where those will do, and else by renaming them."""
    own = columns.names[: columns.table.width]
    are_distinct = all(len(names.called(own[at], own)) == 1 for at in roles.values())
    if are_distinct and "date" not in roles and all(columns.plain[at] for at in roles.values()):
        return {role: own[at] for role, at in roles.items()}
    return {"columns": columns.renamed({at: role for role, at in roles.items()})}


def _vertex_pairs(columns: Columns, found: Roles) -> list[Roles]:
    """Names that are opposites, like `from_page` and `to_page`; or else the only two ids."""
    own = [at for at in sorted({*columns.free(), *found.values()}) if columns.is_own(at)]
    pairs = [(a, b) for a, b in names.opposites(columns.plain) if a in own and b in own]
    pairs = [pair for pair in pairs if all(_may_be_vertices(columns, at) for at in pair)]
    if not pairs:
        ids = set(columns.free(_ID)) - set(columns.free(_ID_OF_A_ROW)) | set(found.values())
        ids = {at for at in ids if columns.is_own(at) and _may_be_vertices(columns, at)}
        pairs = [(min(ids), max(ids))] if len(ids) == 2 else []
    named = [{"source": source, "target": target} for source, target in pairs]
    named = [roles for roles in named if found.items() <= roles.items()]
    return named if len(named) <= _MOST_PAIRS else []


def _may_be_vertices(columns: Columns, at: int) -> bool:
    name, cells = columns.plain[at], columns.table.head(at)
    is_measure = re.search(_MEASURE, name) and shapes.mostly(shapes.is_number, cells)
    is_other = re.search(_DESCRIBES_A_VERTEX, name) or is_measure
    return evidence.may_be_vertices(cells) and (not is_other or bool(re.fullmatch(_ID, name)))


def _as_found(times: dict[str, TimeColumns]) -> Roles:
    """A start alone is not spelt out, since naming it would settle doubts about other columns."""
    whole = {time.role: time.main[0] for time in times.values() if time.columns == time.main[:1]}
    return whole if whole.keys() == {"start", "end"} else {}


def _times(columns: Columns) -> Roles | None:
    """None if no column holds times, and no role if several may hold the start."""
    table = columns.table
    own = [at for at in columns.free() if columns.is_own(at)]
    timed = [at for at in own if _holds_times(columns, at)]
    later = {second for first, second in names.opposites(columns.plain) if first in timed}
    ends = [at for at in timed if at in later or names.may_end_contacts(columns.names[at])]
    starts = [at for at in timed if at not in ends]
    clocks = [at for at in own if at not in ends and columns.hold(at, shapes.is_clock)]
    if len(days := [at for at in starts if at not in clocks]) != 1:
        return {"start": starts[0]} if len(starts) == 1 else {} if timed else None
    start = days[0]
    if columns.hold(start, shapes.is_day) and (clocks or columns.free("hour|hr|minute")):
        return {"date": start, "time": clocks[0]} if len(clocks) == 1 else {}
    ends = [at for at in ends if evidence.may_end(table, start, at)]
    if len(ends) != 1 or _has_length(columns):
        return {"start": start}
    return {"start": start, "end": ends[0]}


def _holds_times(columns: Columns, at: int) -> bool:
    name, cells = columns.plain[at], columns.table.head(at)
    if shapes.mostly(shapes.is_calendar_date, cells):
        return not re.search("birth|born|dob", name)
    if re.fullmatch(_STEP, name):
        return shapes.mostly(shapes.is_time, cells)
    return bool(re.search(_OF_AN_INSTANT, name)) and evidence.are_instants(cells)


def _has_length(columns: Columns) -> bool:
    chosen = columns.chosen.keys() & {"end", "duration", "action"}
    return bool(chosen) or columns.options.lasts is not None


def _action(columns: Columns) -> Roles:
    """Once the start is named, a log is one only if its action is named too."""
    own = [at for at in columns.unused() if columns.is_own(at)][: evidence.MOST_COMPARED]
    found = [at for at in own if evidence.are_actions(columns.table.head(at))]
    return {"action": found[0]} if len(found) == 1 else {}
