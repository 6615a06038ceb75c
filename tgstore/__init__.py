"""A compressed, memory-mapped store for temporal graphs."""

import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from tgstore.errors import (
    ClosedError,
    CorruptError,
    FormatError,
    InputError,
    NotAStoreError,
    RemoteError,
    TgstoreError,
    VersionError,
)
from tgstore.interrupts import WholeImports as _WholeImports

if _TYPE_CHECKING:
    from tgstore.contacts import Contacts
    from tgstore.graph import Graph, open
    from tgstore.operations.build import build
    from tgstore.operations.datasets.append import append
    from tgstore.operations.datasets.cluster import build_dataset
    from tgstore.operations.datasets.compact import compact
    from tgstore.operations.datasets.delete import delete
    from tgstore.operations.datasets.report import DatasetReport
    from tgstore.operations.merge import merge
    from tgstore.operations.report import BuildReport
    from tgstore.operations.warmup import warmup
    from tgstore.query.sampling import Sample
    from tgstore.values.times import FOREVER

__version__ = "1.2.0"

__all__ = [
    "FOREVER",
    "BuildReport",
    "ClosedError",
    "Contacts",
    "CorruptError",
    "DatasetReport",
    "FormatError",
    "Graph",
    "InputError",
    "NotAStoreError",
    "RemoteError",
    "Sample",
    "TgstoreError",
    "VersionError",
    "append",
    "build",
    "build_dataset",
    "compact",
    "delete",
    "merge",
    "open",
    "warmup",
]

# Imported on first use, so that a program that only reads never loads the builder.
_HOMES = {
    "FOREVER": "values.times",
    "BuildReport": "operations.report",
    "Contacts": "contacts",
    "DatasetReport": "operations.datasets.report",
    "Graph": "graph",
    "Sample": "query.sampling",
    "append": "operations.datasets.append",
    "build": "operations.build",
    "build_dataset": "operations.datasets.cluster",
    "compact": "operations.datasets.compact",
    "delete": "operations.datasets.delete",
    "merge": "operations.merge",
    "open": "graph",
    "warmup": "operations.warmup",
}
_sys.meta_path.insert(0, _WholeImports)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tgstore' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"tgstore.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
