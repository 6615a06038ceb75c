"""The options of a build, as a dataset takes and remembers them."""

import math
from dataclasses import dataclass, fields, replace
from datetime import timedelta
from typing import Any

import numpy as np

from tgstore.builder.layout import USUAL_SAMPLE, Layout, choose_layout
from tgstore.datasets.manifest import Manifest
from tgstore.errors import InputError, OptionError, VersionError
from tgstore.operations.datasets.parts import with_attributes
from tgstore.operations.reconcile import Types
from tgstore.readers import ReadOptions
from tgstore.readers.options import option
from tgstore.readers.precedent import TIMES, Precedent

READING = {field.name: field.default for field in fields(ReadOptions)}
_LAYOUT = {"optimize": None, "codec": None, "sample": USUAL_SAMPLE}
DEFAULTS = READING | _LAYOUT
# Parts that differed in one of these would not make one graph.
_FIXED = ("directed", "row_numbers", "target_offset", "trim")
# Giving the first sets aside the others, where they are remembered.
_RIVALS = {"optimize": ("codec",), "action": ("end", "duration", "lasts")}
_RIVALS |= dict.fromkeys(_RIVALS["action"], ("action",))


@dataclass(frozen=True)
class Options:
    """`chosen` holds those that are not at their default."""

    reading: ReadOptions
    layout: Layout
    chosen: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        return {name: _to_json(value) for name, value in self.chosen.items()}


def settle_options(
    given: dict[str, Any], manifest: Manifest | None = None, vertex_table: Any = None
) -> Options:
    """Those of the dataset, but for what is `given`. None stands for the default."""
    for name in sorted(given.keys() - DEFAULTS.keys()):
        raise TypeError(f"{name!r} is not an option; those of a build are {', '.join(DEFAULTS)}")
    values = _remembered(manifest) if manifest else {}
    of_vertices = {name: value for name, value in given.items() if name.startswith("vertex_")}
    ReadOptions(**of_vertices).check_vertex_table(vertex_table)
    if vertex_table is not None and isinstance(values.get("vertex_attributes"), dict):
        del values["vertex_attributes"]  # the table takes the place of the contacts' columns
    for name, rivals in _RIVALS.items():
        if given.get(name) is not None or (name == "optimize" and name in given):
            values = {other: v for other, v in values.items() if other not in rivals}
    values = DEFAULTS | {name: v for name, v in (values | given).items() if v is not None}
    reading = ReadOptions(**{name: values[name] for name in READING})
    layout = choose_layout(values["optimize"], values["codec"], values["sample"])
    values |= {name: getattr(reading, name) for name in READING}
    chosen = {name: v for name, v in values.items() if not _is_default(name, v)}
    if reading.coalesce:
        raise OptionError(
            f"{option('coalesce')} makes one contact of several rows, which a dataset may keep in "
            "different parts; build one store of all the rows, and append its contacts"
        )
    options = Options(reading, layout, chosen)
    if manifest:
        check_fixed(options, manifest)
    return options


def precedent_of(manifest: Manifest | None, given: dict[str, Any]) -> Precedent:
    if not manifest:
        return Precedent()
    types, kept = Types.of_dataset("", manifest), Precedent.from_json(manifest.reading)
    has_intervals = any(part.longest for part in manifest.parts)
    if not kept.roles and has_intervals and "lasts" not in manifest.options:  # 1.1.0 kept no roles
        kept = replace(kept, roles={"end": "end"})
    typed = {*kept.typed} | (types.schema.attributes.keys() - types.blank)
    is_chosen = "directed" in manifest.options or given.get("directed") is not None
    return replace(
        kept,
        typed=sorted(typed | ({TIMES} if manifest.contacts else set())),
        types=with_attributes(types.schema, typed),
        optional=frozenset(types.schema.attributes),
        has_contacts=bool(manifest.contacts),
        has_intervals=has_intervals,
        marked_undirected=not (manifest.directed or is_chosen),
    )


def check_fixed(options: Options, manifest: Manifest) -> None:
    kept = DEFAULTS | _remembered(manifest) | {"directed": manifest.directed}
    for name in _FIXED:
        value = getattr(options.reading, name)
        if value is not None and value != kept[name]:
            raise InputError(
                f"the dataset has {name}={kept[name]}, and all its parts must agree; leave "
                f"out {option(name)}, or begin another dataset"
            )


def remembered_hint(given: dict[str, Any], manifest: Manifest | None) -> str:
    """For an error in reading, whose cause may be an option that the caller does not see."""
    names = (manifest.options.keys() & READING.keys() if manifest else set()) - {*given, *_FIXED}
    if not manifest or not names:
        return ""
    spelt = ", ".join(f"{name}={manifest.options[name]!r}" for name in sorted(names))
    return f". The dataset remembers {spelt}; to do without one, give it as None, or in --without"


def _remembered(manifest: Manifest) -> dict[str, Any]:
    if unknown := sorted(manifest.options.keys() - DEFAULTS.keys()):
        raise VersionError(f"the dataset is written with {unknown[0]!a}; upgrade tgstore")
    values = {name: _from_json(value) for name, value in manifest.options.items()}
    if not manifest.directed:  # its first file may have said so of itself
        values["directed"] = False
    attributes = [attribute.name for attribute in manifest.attributes]
    return values | {"row_numbers": manifest.row_numbers, "attributes": attributes}


def _is_default(name: str, value: Any) -> bool:
    default = DEFAULTS[name]
    if default is None:
        return value is None
    return not value if default == () else bool(value == default)


def _to_json(value: Any) -> Any:
    if hasattr(value, "to_timedelta64"):  # pandas keeps nanoseconds beside the timedelta
        value = value.to_timedelta64()
    if isinstance(value, timedelta | np.timedelta64):
        length = np.timedelta64(value)  # type: ignore[call-overload]
        unit, step = np.datetime_data(length.dtype)
        return {"timedelta": [int(length.view(np.int64)) * step, unit]}
    if isinstance(value, float | np.floating):
        return "forever" if math.isinf(value) else float(str(value))
    return value.item() if isinstance(value, np.generic) else value


def _from_json(value: Any) -> Any:
    match value:
        case {"timedelta": [int(count), str(unit)]}:
            return np.timedelta64(count, unit)  # type: ignore[call-overload]
    return value
