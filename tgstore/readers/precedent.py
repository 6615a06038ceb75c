"""How the earlier rows of a graph were read, for input that is only some of its rows."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, Self

from tgstore.builder.chunks import Schema
from tgstore.errors import CorruptError
from tgstore.readers.options import ReadOptions, listed, option, shown

TIMES = "start"  # stands for the times among names of attributes, as none can be called so

_KEPT = {"header": list, "roles": dict, "actions": dict, "date_orders": list}
_KEPT |= {"decimal_marks": dict, "unit": str, "typed": list}


@dataclass(frozen=True)
class Precedent:
    """It settles what new rows leave open, and never overrules what they show."""

    header: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)  # the column of each, by the last header
    actions: dict[str, int] = field(default_factory=dict)  # rows that looked like a log's, by kind
    date_orders: list[str] = field(default_factory=list)
    decimal_marks: dict[str, str] = field(default_factory=dict)  # for an attribute, or TIMES
    unit: str = ""  # of starts that are plain numbers, as their column's name gave it
    typed: list[str] = field(default_factory=list)  # the same columns, if their type was told
    # The rest follows from the graph, and is not kept.
    types: Schema = field(default_factory=Schema)
    vertex_types: dict[str, Any] = field(default_factory=dict)
    vertex_files: tuple[str, ...] = ()  # of a table that is read apart, and holds no contacts
    optional: frozenset[str] = frozenset()  # attributes whose column may be absent
    has_contacts: bool = False
    has_intervals: bool = False
    marked_undirected: bool = False  # by its input, and not by the caller

    @property
    def has_only_events(self) -> bool:
        is_log = self.roles.keys() & {"action", "change"}
        return self.has_contacts and not (self.has_intervals or is_log)

    def departures(
        self, roles: dict[str, str], names: list[str] | None, options: ReadOptions
    ) -> list[str]:
        """Warnings for rows that take these `roles`, among the columns with these `names`.

        `names` is None for text whose columns were taken in the usual order.
        """
        warnings = []
        endings = [role for role in ("end", "duration", "action", "change") if role in self.roles]
        if endings and self.has_intervals and len(roles) == 3 and options.lasts is None:
            other = [option(role) for role in endings if role in ("duration", "action")]
            warnings.append(
                "earlier rows said when their contacts end, but these do not, and were stored as "
                f"events; give {' or '.join([option('end'), *other])} if a column says it, or "
                f"{option('lasts', 0)} if they are events"
            )
        if names is None and self.header[:3] not in ([], [self.roles.get(r) for r in roles][:3]):
            warnings.append(
                "these rows have no header, and were read as source, target and start, but earlier "
                f"ones had the columns {listed(self.header)}; give {option('columns')}"
            )
        for role, now in roles.items():
            was = self.roles.get(role, now)
            if was != now and was in (names or ()) and getattr(options, role, None) is None:
                warnings.append(
                    f"the {role} was read from {shown(now)}, but in earlier rows from "
                    f"{shown(was)}; choose with {option(role)}"
                )
        return warnings

    def then(self, later: "Precedent") -> Self:
        marks = self.decimal_marks | {
            name: "".join(sorted({*own, *self.decimal_marks.get(name, "")}))
            for name, own in later.decimal_marks.items()
        }
        return replace(
            self,
            header=later.header or self.header,
            roles=self.roles | later.roles if later.header else later.roles | self.roles,
            actions=dict(Counter(self.actions) + Counter(later.actions)),
            date_orders=sorted({*self.date_orders, *later.date_orders}),
            decimal_marks=marks,
            unit=later.unit or self.unit,
            typed=sorted({*self.typed, *later.typed}),
        )

    def to_json(self) -> dict[str, Any]:
        return {name: value for name in _KEPT if (value := getattr(self, name))}

    @classmethod
    def from_json(cls, described: dict[str, Any]) -> Self:
        kept = {name: described[name] for name in _KEPT.keys() & described}
        for name, value in kept.items():
            items = value.values() if isinstance(value, dict) else value
            item = int if name == "actions" else str
            if type(value) is not _KEPT[name] or not {*map(type, items)} <= {item}:
                raise CorruptError(f"the dataset's manifest is damaged in reading.{name}")
        return cls(**kept)
