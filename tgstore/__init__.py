"""A compressed, memory-mapped store for temporal graphs."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from tgstore.errors import (
    ClosedError,
    CorruptError,
    FormatError,
    InputError,
    NotAStoreError,
    TgstoreError,
    VersionError,
)

if _TYPE_CHECKING:
    from tgstore.building import BuildReport, build
    from tgstore.combining import merge
    from tgstore.graph import Graph, open
    from tgstore.interop.contacts import Contacts
    from tgstore.query.samples import Sample
    from tgstore.values.times import FOREVER
    from tgstore.warming import warmup

__version__ = "1.0.0"

__all__ = [
    "FOREVER",
    "BuildReport",
    "ClosedError",
    "Contacts",
    "CorruptError",
    "FormatError",
    "Graph",
    "InputError",
    "NotAStoreError",
    "Sample",
    "TgstoreError",
    "VersionError",
    "build",
    "merge",
    "open",
    "warmup",
]

# Imported on first use, so that a program that only reads never loads the builder.
_HOMES = {
    "FOREVER": "values.times",
    "BuildReport": "building",
    "Contacts": "interop.contacts",
    "Graph": "graph",
    "Sample": "query.samples",
    "build": "building",
    "merge": "combining",
    "open": "graph",
    "warmup": "warming",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tgstore' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"tgstore.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
