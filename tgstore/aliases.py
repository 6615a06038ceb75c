"""Names for the types that the public calls take and return."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pyarrow.compute

Path: TypeAlias = str | os.PathLike[str]

Vertex: TypeAlias = int | np.integer[Any] | str
Time: TypeAlias = int | float | np.integer[Any] | np.floating[Any] | np.datetime64 | date | str
"""A number, or for a store of datetimes a `datetime64`, a `datetime`, a `date` or ISO text."""
Duration: TypeAlias = (
    int | float | np.integer[Any] | np.floating[Any] | np.timedelta64 | timedelta | str
)
During: TypeAlias = tuple[Time | None, Time | None]
"""`[a, b)`; None leaves a side open."""
Throughout: TypeAlias = tuple[Time, Time]

Vertices: TypeAlias = Iterable[Vertex]
Times: TypeAlias = Time | Iterable[Time]
"""One time for all the rows of a batch, or one for each."""
DuringEach: TypeAlias = tuple[
    Time | Iterable[Time | None] | None, Time | Iterable[Time | None] | None
]
ThroughoutEach: TypeAlias = tuple[Times, Times]

VertexArray: TypeAlias = NDArray[np.int64 | np.object_]
"""int64, or objects that are `str`."""
TimeArray: TypeAlias = NDArray[np.int64 | np.float64 | np.datetime64]

Direction: TypeAlias = Literal["out", "in", "both"]
Optimize: TypeAlias = Literal["default", "speed", "size"]
Order: TypeAlias = Literal["source", "time"]
Weight: TypeAlias = Literal["count", "duration"] | tuple[Literal["sum", "min", "max", "mean"], str]
PathMode: TypeAlias = Literal["contact", "trip"]
Condition: TypeAlias = Union[Mapping[str, Any], "pyarrow.compute.Expression"]
"""Attributes, each with a value or values; or an expression over attributes."""
Verify: TypeAlias = bool | Literal["on-read", "checksums"]
