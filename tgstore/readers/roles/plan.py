"""For one table: which columns to read, and as what."""

import re
from dataclasses import dataclass, field

from tgstore.errors import InputError
from tgstore.readers.options import ReadOptions, listed, option, shown
from tgstore.readers.roles.names import ROLES, find_column, find_roles, is_two_sided, plain
from tgstore.readers.table import Table

_KONECT_NAMES = ["source", "target", "weight", "start"]
_RATINGS = ("signed", "multisigned", "weighted", "multiweighted", "rating")
_NO_VERTEX = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}([ T]\d\d?:.*)?|-?\d+\.\d*[1-9]\d*")
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)?\s?([ap]\.?m\.?)?")
# What may stand before "date" and "time" in the names of two columns that make one time.
_SPLIT_TIMES = ("", "start", "end", "stop")


@dataclass
class Plan:
    """`roles` and `attributes` hold column numbers. The role "change" is a log's +1 or -1."""

    names: list[str]
    roles: dict[str, int]
    attributes: list[int]
    named: bool  # by the input or the caller
    guessed: bool = False
    two_sided: bool = False  # sources and targets are numbered separately
    clocks: dict[str, int] = field(default_factory=dict)  # times of day, for roles that are dates
    notes: list[str] = field(default_factory=list)

    @property
    def wanted(self) -> list[int]:
        return [*self.roles.values(), *self.attributes, *self.clocks.values()]

    def described(self) -> dict[str, str]:
        described = {
            role: self.names[at] if self.named else f"column {at + 1}"
            for role, at in self.roles.items()
        }
        for role, at in self.clocks.items():
            described[role] += f" + {self.names[at]}"
        return described


def plan_table(table: Table, options: ReadOptions, earlier: Plan | None) -> Plan:
    names, guessed = _names(table, options, earlier)
    clocks = _clock_columns(names, table.first_row, options)
    roles = find_roles(
        ["_" if at in clocks.values() else name for at, name in enumerate(names)],
        options,
        table.file,
    )
    attributes = [find_column(name, names, "attributes", table.file) for name in options.attributes]
    named = table.names is not None or options.columns is not None
    plan = Plan(names, roles, attributes, named, guessed)
    plan.clocks = {role: clocks[at] for role, at in roles.items() if at in clocks}
    if earlier is not None and list(earlier.roles)[:4] not in (list(roles), [*roles, "change"]):
        raise InputError(
            f"this part of the input has a {', '.join(roles)}, but an earlier part has a "
            f"{', '.join(earlier.roles)}; build them separately, or give {option('columns')}",
            table.file,
        )
    konect = table.konect
    if konect and options.columns is None and not table.names and konect.weights not in _RATINGS:
        roles["change"] = _KONECT_NAMES.index("weight")
    plan.two_sided = bool(konect and konect.structure == "bip") or is_two_sided(
        names[roles["source"]], names[roles["target"]]
    )
    unused = [name for at, name in enumerate(names) if at not in plan.wanted and name.strip("_")]
    if unused and named:
        plan.notes.append(f"columns not kept: {listed(unused)}")
    if guessed and table.delimiter == "," and table.first_row == list("0123"[: table.width]):
        plan.notes.append("the first row was read as a contact, though pandas writes such a header")
    return plan


def _clock_columns(names: list[str], row: list[str], options: ReadOptions) -> dict[int, int]:
    """For each column of dates whose time of day is in another column, that column."""
    asked = [*options.attributes, *(getattr(options, role) for role in ROLES)]
    asked = [plain(str(name)) for name in asked if name is not None]
    free = {plain(name): at for at, name in enumerate(names[: len(row)])}
    free = {name: at for name, at in free.items() if name not in asked}
    pairs = [(free.get(f"{stem}date"), free.get(f"{stem}time")) for stem in _SPLIT_TIMES]
    return {
        date: clock
        for date, clock in pairs
        if date is not None and clock is not None and _CLOCK.fullmatch(row[clock])
        if ":" not in row[date]
    }


def _names(table: Table, options: ReadOptions, earlier: Plan | None) -> tuple[list[str], bool]:
    """A name for each column, and whether those are a guess."""
    if options.columns is not None:
        if len(options.columns) != table.width:
            raise InputError(
                f"{option('columns')} has {len(options.columns)} names for {table.width} columns; "
                "name every column, with _ for one to leave out",
                table.file,
            )
        return list(options.columns), False
    if table.names is not None:
        return table.names, False
    if table.konect:
        if table.width != 4:
            raise InputError(
                f"this KONECT file has {table.width} columns, so it is not 'u v weight t' and "
                f"seems to hold no times; if it does, give {option('columns')}",
                table.file,
            )
        return _KONECT_NAMES, False
    if (
        table.is_text
        and earlier is not None
        and earlier.named
        and len(earlier.names) == table.width
    ):
        return earlier.names, False  # only the first part of a split file has the header
    if table.width not in (3, 4) or (table.width == 4 and options.lasts is not None):
        problem = f"{table.width} columns with no names"
        if table.width < 3:
            raise InputError(f"{problem} are too few for a source, a target and a time", table.file)
        if table.width == 4:
            problem += f", beside {option('lasts')},"
        raise InputError(f"{problem} are ambiguous; {_columns_advice(table.width)}", table.file)
    for value in table.first_row[:2]:
        if _NO_VERTEX.fullmatch(value):
            raise InputError(
                f"there is no header, and {shown(value)} looks more like a time than a vertex; "
                + _columns_advice(table.width),
                table.file,
                value=value,
            )
    if any(getattr(options, role) is not None for role in ROLES) or options.attributes:
        raise InputError(
            f"the columns have no names to choose by; {_columns_advice(table.width)}", table.file
        )
    return list(ROLES[: table.width]), table.is_text


def _columns_advice(width: int) -> str:
    rest = ["_"] * (min(width, 12) - 3)
    return (
        f"name them in order, as in {option('columns', ['source', 'target', 'start', *rest])}, "
        f"or for SocioPatterns {option('columns', ['start', 'source', 'target', *rest])}"
    )
