"""What the caller says about the input, and how a message names an option."""

import codecs
import json
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from tgstore.errors import OptionError
from tgstore.values.attributes import VERTEX
from tgstore.values.times.durations import UNITS
from tgstore.values.times.zones import zone_name

_SWITCHES = {"directed": "--undirected", "trim": "--no-trim", "quotes": "--no-quotes"}  # for False


def option(name: str, value: Any = None) -> str:
    """An option as Python and the command line spell it; a message serves both."""
    return f"{name}= ({_flag(name)})" if value is None else together(**{name: value})


def together(**values: Any) -> str:
    """Options that are to be given all at once, in a form that can be pasted."""
    arguments, flags = [], []
    for name, value in values.items():
        if isinstance(value, bool):
            arguments.append(f"{name}={value}")
            flags.append(_flag(name) if value else _SWITCHES[name])
            continue
        word = ",".join(value) if isinstance(value, list) else str(value)
        arguments.append(f"{name}={json.dumps(value, ensure_ascii=not word.isprintable())}")
        flags.append(_flag(name) + ("=" if re.match(r"-\D", word) else " ") + _quoted(word))
    return f"{', '.join(arguments)} ({' '.join(flags)})"


def _quoted(word: str) -> str:
    """For a shell, with no raw control character."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + word.encode("unicode_escape").decode().replace("'", r"\x27") + "'"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


WEIGHTED_COLUMNS = option("columns", ["source", "target", "_", "start"])


def shown(value: Any) -> str:
    """A value for a message: short, and with no raw control character."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if not isinstance(value, str):
        return str(value)
    return repr(value if len(value) <= 60 else value[:60] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:20])) + (", ..." if len(names) > 20 else "")


def checked_zone(zone: Any) -> str | None:
    """The name by which a store keeps `zone`."""
    if zone is None:
        return None
    if (name := zone_name(zone)) is None:
        raise OptionError(
            f"{shown(zone)}, given in {option('zone')}, is not a zone that this system knows; give "
            "one like Europe/Paris, UTC or +01:00, or install tzdata",
            value=zone,
        )
    return name


@dataclass
class ReadOptions:
    """The options of `tgstore.build` that bear on reading."""

    columns: Sequence[str] | None = None
    source: str | None = None
    target: str | None = None
    start: str | None = None
    end: str | None = None
    duration: str | None = None
    action: str | None = None
    layer: str | None = None
    lasts: Any = None
    coalesce: bool = False
    directed: bool | None = None
    target_offset: int = 0
    attributes: Sequence[str] = ()
    row_numbers: bool = False
    time_format: str | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    time_from: str | None = None
    zone: str | None = None
    trim: bool = True
    quotes: bool | None = None
    sheet: str | int | None = None
    on_invalid: str = "error"
    encoding: str | None = None
    vertex_id: str | None = None
    vertex_columns: Sequence[str] | None = None
    vertex_attributes: Sequence[str] | Mapping[str, Sequence[str]] | None = None

    def __post_init__(self) -> None:
        self.columns, self.vertex_columns = map(_column_names, (self.columns, self.vertex_columns))
        self.vertex_id = None if self.vertex_id is None else str(self.vertex_id)
        self.vertex_attributes = _vertex_attributes(self.vertex_attributes)
        names = [self.attributes] if isinstance(self.attributes, str) else self.attributes or ()
        self.layer = None if self.layer is None else str(self.layer)
        names = [*names, self.layer] if self.layer is not None else names
        self.attributes = list(dict.fromkeys(map(str, names)))
        self.zone = checked_zone(self.zone)
        if self.on_invalid not in ("error", "skip"):
            raise OptionError(f'{option("on_invalid")} is "error" or "skip"', value=self.on_invalid)
        if self.time_from not in (None, "filename"):
            raise OptionError(f'{option("time_from")} can only be "filename"', value=self.time_from)
        if isinstance(self.target_offset, bool) or not isinstance(self.target_offset, Integral):
            raise OptionError(f"{option('target_offset')} is an integer", value=self.target_offset)
        self.target_offset = int(self.target_offset)
        if abs(self.target_offset) >= 2**63:
            raise OptionError(
                f"{option('target_offset')} is beyond int64", value=self.target_offset
            )
        self._check_conflicts()
        self._check_attribute_names()
        self._settle_units()
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise OptionError(
                    f"{shown(self.encoding)}, given in {option('encoding')}, is not a known text "
                    "encoding",
                    value=self.encoding,
                ) from None

    @property
    def names_the_start(self) -> bool:
        """The caller has said what the time is, so no other column casts doubt on it."""
        return self.start is not None or self.columns is not None

    @property
    def lasts_until_next(self) -> bool:
        return isinstance(self.lasts, str) and self.lasts.strip().lower() == "next"

    @property
    def carried(self) -> Mapping[str, Sequence[str]]:
        """The vertex attributes in the contacts' rows: the source's column and the target's."""
        return self.vertex_attributes if isinstance(self.vertex_attributes, Mapping) else {}

    @property
    def kept_columns(self) -> list[str]:
        """The attributes of the contacts, and then the columns that are `carried`."""
        return [*self.attributes, *(column for pair in self.carried.values() for column in pair)]

    def for_vertex_table(self) -> "VertexTableOptions":
        shared = {name: getattr(self, name) for name in ("trim", "quotes", "encoding", "vertex_id")}
        return VertexTableOptions(self.vertex_columns, **shared)

    def check_vertex_table(self, table: Any) -> None:
        if table is not None and self.carried:
            raise OptionError(
                f"{option('vertex_attributes')} takes them from the contacts' rows, so it cannot "
                f"go with {option('vertex_table')}; leave out one, or list the table's columns"
            )
        asked = ["vertex_id", "vertex_columns"] + ["vertex_attributes"] * (not self.carried)
        for name in asked if table is None else ():
            if getattr(self, name) is not None:
                raise OptionError(
                    f"{option(name)} describes a table; give {option('vertex_table')}"
                )

    def _check_conflicts(self) -> None:
        # An end and a length go together where there is no start, which only the columns show.
        conflicts = [("duration", "lasts"), ("start", "time_from")]
        conflicts += [("action", other) for other in ("end", "duration", "lasts")]
        if self.start is not None or self.time_from is not None:
            conflicts += [("end", "duration"), ("end", "lasts")]
        for pair in conflicts:
            if all(getattr(self, name) is not None for name in pair):
                raise OptionError(f"give only one of {' and '.join(map(option, pair))}")
        others = set(self.attributes) - {self.layer}
        if self.coalesce and (others or self.row_numbers):
            mend = "leave one of them out"
            if others and self.layer is None:
                mend += (
                    f", or to coalesce only rows that agree in one column give {option('layer')}"
                )
            raise OptionError(
                f"{option('coalesce')} makes one contact of several rows, so it cannot keep "
                f"{option('attributes' if others else 'row_numbers')}; {mend}"
            )

    def _settle_units(self) -> None:
        if self.time_format == "%s":
            self.time_format, self.time_unit = None, self.time_unit or "s"
        if self.time_format is not None and self.time_unit is not None:
            raise OptionError(f"give only one of {option('time_format')} and {option('time_unit')}")
        for name in ("time_unit", "duration_unit"):
            if (word := getattr(self, name)) is not None:
                if not isinstance(word, str) or word not in UNITS:
                    raise OptionError(
                        f"{option(name)} is one of ns, us, ms, s, min, h, d and w", value=word
                    )
                setattr(self, name, UNITS[word])
        if self.duration_unit and re.fullmatch(r"\s*[\d.]+(e[-+]?\d+)?\s*", str(self.lasts)):
            self.lasts = f"{self.lasts}{self.duration_unit}"

    def _check_attribute_names(self) -> None:
        taken = ["source", "target", "start", "end"] + ["row"] * bool(self.row_numbers)
        for name in self.attributes:
            if name in taken:
                raise OptionError(
                    f"an attribute cannot be called {name!r}, as results have that column already; "
                    f"rename it with {option('columns')}, or leave it out of "
                    f"{option('attributes')}",
                    value=name,
                )


class VertexTableOptions(ReadOptions):
    """Tells the readers of files that their rows are vertices, and not contacts."""


def _column_names(given: Any) -> list[str] | None:
    names = given.split(",") if isinstance(given, str) else given
    return None if names is None else [str(name).strip() for name in names]


def _vertex_attributes(given: Any) -> Any:
    if not isinstance(given, Mapping):
        names = [given] if isinstance(given, str) else given
        return None if names is None else list(dict.fromkeys(map(str, names)))
    for name, pair in given.items():
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and None not in pair):
            raise OptionError(
                f"in {option('vertex_attributes')}, {shown(name)} needs a pair: the source's "
                "column and the target's",
                value=name,
            )
        if name == VERTEX:
            raise OptionError(
                f"a vertex attribute cannot be called {VERTEX!r}; choose another name"
            )
    return {str(n): list(map(str, pair)) for n, pair in given.items()} or []
