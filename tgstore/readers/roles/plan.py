"""For one table: which columns to read, and as what."""

from copy import copy
from dataclasses import dataclass, field

from tgstore.errors import InputError, OptionError
from tgstore.readers.cells import shapes
from tgstore.readers.cells.times import TimeColumns
from tgstore.readers.cells.words import ACTIONS
from tgstore.readers.files.names import FILE_TIME
from tgstore.readers.options import ReadOptions, VertexTableOptions, listed, option, shown
from tgstore.readers.precedent import Precedent
from tgstore.readers.roles import meanings
from tgstore.readers.roles.columns import Columns
from tgstore.readers.roles.hints import columns_advice, file_time_advice, guess_notes
from tgstore.readers.roles.names import (
    ROLES,
    ZEEK,
    are_numbered,
    are_two_sided,
    called,
    named_roles,
)
from tgstore.readers.roles.suggestions import roles_advice
from tgstore.readers.roles.times import find_times
from tgstore.readers.roles.vertex_table import id_columns
from tgstore.readers.roles.vertices import find_vertices
from tgstore.readers.table import Table

_KONECT_NAMES = ["source", "target", "weight", "start"]


@dataclass
class Plan:
    """Columns are given by number. `times` has a "start", and perhaps an "end" or a "duration"."""

    names: list[str]
    own_names: list[str] | None  # as the input or the caller gave them
    vertices: dict[str, int]
    times: dict[str, TimeColumns]
    attributes: dict[str, int]  # those that the table has
    carried: list[int] = field(default_factory=list)  # the columns of `ReadOptions.carried`
    action: meanings.WordColumn | None = None
    direction: meanings.WordColumn | None = None
    layer_advice: str = ""
    guessed: bool = False
    two_sided: bool = False  # sources and targets are numbered separately
    notes: list[str] = field(default_factory=list)

    @property
    def wanted(self) -> list[int]:
        columns = {*self.vertices.values(), *self.attributes.values(), *self.carried}
        columns.update(*(time.columns for time in self.times.values()))
        return sorted(columns | {words.at for words in (self.action, self.direction) if words})

    @property
    def time_roles(self) -> list[str]:
        return [time.role for time in self.times.values()]

    def check_agrees_with(self, earlier: "Plan", file: str | None) -> None:
        if earlier.time_roles != self.time_roles:
            raise InputError(
                f"this part of the input has the times {', '.join(self.time_roles)}, but an "
                f"earlier part has {', '.join(earlier.time_roles)}; build them separately, or give "
                + option("columns"),
                file,
            )

    def described(self) -> dict[str, str]:
        columns = {role: [self.vertices[role]] for role in ("source", "target")}
        columns |= {time.role: time.columns for time in self.times.values()}
        return {role: " + ".join(map(self.name_of, found)) for role, found in columns.items()}

    def name_of(self, at: int) -> str:
        is_positional = self.own_names is None and self.names[at] in (*ROLES, "weight")
        return f"column {at + 1}" if is_positional else self.names[at]


def plan_table(
    table: Table, options: ReadOptions, earlier: Plan | None, after: Precedent | None = None
) -> Plan:
    """`earlier` is for a table of the same input, and `after` for what came before that input."""
    after = after or Precedent()
    if options.time_from is not None and not table.constants:
        raise OptionError(f"{option('time_from')} is for files, and this is a table in memory")
    header = (earlier and earlier.own_names) or after.header
    options = _without_absent_attributes(table, options, header, after.optional)
    given = _given_names(table, options, header)
    columns = Columns(table, given or _usual_order(table, options), options)
    vertices = find_vertices(columns)
    try:
        times = find_times(columns)
    except InputError:
        if given is not None:
            raise
        raise _unnamed(table, "the times are not where they usually are") from None
    if len(vertices) < 2 or not times:
        raise _missing(columns, vertices, times)
    attributes = dict(zip(options.attributes, columns.attributes, strict=False))
    plan = Plan(columns.names, given, vertices, times, attributes, notes=columns.notes)
    plan.carried = columns.attributes[len(attributes) :]
    if given is after.header:
        plan.notes.append(f"with no header, the columns were taken as before: {listed(given)}")
    plan.guessed = given is None and table.is_text and not table.konect and table.width > 2
    plan.notes += guess_notes(table) if plan.guessed else []
    has_ends = len(times) > 1 or options.lasts is not None
    plan.action = meanings.find_action(columns, has_ends, after.roles.get("action"))
    if plan.action and not table.konect:
        roles = [vertices["source"], vertices["target"], times["start"].columns[0], plan.action.at]
        plan.layer_advice = meanings.layer_advice(columns, roles)
    if options.directed is None or after.marked_undirected:
        plan.direction = meanings.find_direction(columns)
    if not has_ends and not (plan.action and plan.action.claim == "option"):
        meanings.check_for_unused_ends(columns)
    plan.two_sided = are_two_sided(*(plan.names[vertices[role]] for role in ROLES[:2]))
    plan.two_sided |= bool(table.konect and table.konect.structure == "bip")
    if "duration" in times and set(ZEEK) <= set(columns.plain):
        times["duration"].empty_is_zero = True  # Zeek leaves that of a single packet unset
    wanted = set(plan.wanted)
    unused = [name for at, name in enumerate(plan.names) if at not in wanted and name.strip("_")]
    if unused and given is not None:
        plan.notes.append(f"columns not kept: {listed(unused)}")
    return plan


def holds_contacts(table: Table, options: ReadOptions) -> bool:
    """Whether a table's names, and its first cells, are those of a contact list; or, where a
    vertex table is being read, of that."""
    if isinstance(options, VertexTableOptions):
        return bool(id_columns(table.names or (), options.vertex_id)) and not holds_contacts(
            table, ReadOptions()
        )
    if not table.width:
        return options.lasts_until_next and FILE_TIME in table.constants  # an empty snapshot
    try:
        plan = plan_table(table, options, None)
    except InputError:  # perhaps only for want of an option
        return len(named_roles(table.names or (), options)) == 3
    cells = table.head(plan.times["start"].columns[0])
    return not cells or any(map(shapes.is_time, cells))


def _without_absent_attributes(
    table: Table, options: ReadOptions, header: list[str], optional: frozenset[str]
) -> ReadOptions:
    if not optional:
        return options
    names = _given_names(table, options, header) or _KONECT_NAMES * bool(table.konect)
    options = copy(options)
    options.attributes = [
        name
        for name in options.attributes
        if name not in optional or name == options.layer or called(name, [*names, *table.constants])
    ]
    return options


def _given_names(table: Table, options: ReadOptions, header: list[str]) -> list[str] | None:
    if options.columns is not None:
        if len(options.columns) != table.width:
            raise OptionError(
                f"{option('columns')} has {len(options.columns)} names for {table.width} columns; "
                "name every column, with _ for one to leave out",
                table.file,
            )
        return list(options.columns)
    if table.names is not None and (_chooses_by_name(options) or not are_numbered(table.names)):
        return table.names
    if table.is_text and not table.konect and len(header) == table.width:
        return header  # only the first part of a split file has the header
    return None


def _chooses_by_name(options: ReadOptions) -> bool:
    return any(
        getattr(options, role) is not None
        for role in (
            *ROLES,
            "action",
        )
    ) or bool(options.kept_columns)


def _usual_order(table: Table, options: ReadOptions) -> list[str]:
    """Names for columns that have none."""
    if table.konect:
        if table.width == 4:
            return _KONECT_NAMES
        if options.time_from is None:
            raise InputError(
                f"this KONECT file has {table.width} columns, so it is not 'u v weight t' and "
                f"seems to hold no times; if it does, give {option('columns')}",
                table.file,
            )
    if table.width == 2 and table.constants:
        return list(ROLES[:2])
    problem = f"{table.width} columns with no names"
    if table.width < 3:
        raise InputError(
            f"{problem} are too few for a source, a target and a time"
            + file_time_advice(table.file),
            table.file,
        )
    if options.time_from is not None or table.width > 4:
        raise _unnamed(table, f"{problem} are ambiguous")
    if table.width == 4 and options.lasts is not None:
        raise _unnamed(table, f"{problem}, beside {option('lasts')}, are ambiguous")
    for at in (0, 1) if table.is_text else ():
        if table.width == 4 and {ACTIONS.get(cell.lower()) for cell in table.head(at)} == {1, -1}:
            raise _unnamed(table, f"column {at + 1} seems to add and remove edges")
        if shapes.is_never_a_vertex(value := "".join(table.head(at)[:1])):
            error = _unnamed(table, f"{shown(value)} looks more like a time than a vertex", at)
            error.value = value
            raise error
    asked = {*options.kept_columns, *(getattr(options, role) for role in (*ROLES, "action"))}
    if asked - {None, *table.constants}:
        raise _unnamed(table, "there are no names to choose columns by")
    return list(ROLES[: table.width])


def _unnamed(table: Table, problem: str, start: int | None = None) -> InputError:
    return InputError(f"{problem}; {columns_advice(table, start)}", table.file)


def _missing(
    columns: Columns, vertices: dict[str, int], times: dict[str, TimeColumns]
) -> InputError:
    table = columns.table
    roles = [role for role in ROLES[:3] if role not in vertices | times]
    problem = (
        f"cannot tell which column is the {' or the '.join(roles)} among {listed(columns.names)}"
    )
    if columns.options.columns is not None:
        return OptionError(f"{problem}; give each its name in {option('columns')}", table.file)
    for at in range(table.width) if "start" in roles else ():
        if any(cell.startswith("<[") for cell in table.head(at)):
            return columns.error(
                f"the column {shown(columns.names[at])} holds the Timeset of Gephi, which is not "
                "read; write each interval as a row with a start and an end",
                at,
            )
    if are_numbered(columns.names[1 : table.width]) or are_numbered(columns.names[: table.width]):
        return _unnamed(table, problem)
    return columns.error(f"{problem}; {roles_advice(columns, vertices, times)}")
