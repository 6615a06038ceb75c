"""The options of a build, as a dataset takes and remembers them."""

import math
from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any

import numpy as np

from tgstore.builder.layout import USUAL_SAMPLE, Layout, choose_layout
from tgstore.datasets.manifest import Manifest
from tgstore.errors import InputError, OptionError, VersionError
from tgstore.readers import ReadOptions
from tgstore.readers.options import option

READING = {field.name: field.default for field in fields(ReadOptions)}
_LAYOUT = {"optimize": None, "codec": None, "sample": USUAL_SAMPLE}
DEFAULTS = READING | _LAYOUT
# Parts that differed in one of these would not make one graph.
_FIXED = ("directed", "row_numbers", "target_offset", "trim")

AS_ONE_STORE = "build one store of all the rows, and append the contacts that it exports"


@dataclass(frozen=True)
class Options:
    """`chosen` holds those that are not at their default."""

    reading: ReadOptions
    layout: Layout
    chosen: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        return {name: _to_json(value) for name, value in self.chosen.items()}


def settle_options(given: dict[str, Any], manifest: Manifest | None = None) -> Options:
    """Those of the dataset, but for what is `given`. None stands for the default."""
    for name in sorted(given.keys() - DEFAULTS.keys()):
        raise TypeError(f"{name!r} is not an option; those of a build are {', '.join(DEFAULTS)}")
    values = _remembered(manifest) if manifest else {}
    if "optimize" in given:
        values.pop("codec", None)
    values = DEFAULTS | {name: v for name, v in (values | given).items() if v is not None}
    reading = ReadOptions(**{name: values[name] for name in READING})
    layout = choose_layout(values["optimize"], values["codec"], values["sample"])
    values |= {name: getattr(reading, name) for name in READING}
    chosen = {name: v for name, v in values.items() if not _is_default(name, v)}
    for name in sorted(chosen.keys() & {"action", "coalesce"}):
        raise OptionError(
            f"{option(name)} makes one contact of several rows, which a dataset may keep in "
            f"different parts; {AS_ONE_STORE}"
        )
    options = Options(reading, layout, chosen)
    if manifest:
        check_fixed(options, manifest)
    return options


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
    return values | {"row_numbers": manifest.row_numbers}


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
