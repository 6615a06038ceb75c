"""What the builder takes in: one schema, then chunks of valid, typed contacts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tgstore.values.times import TimeType


@dataclass(frozen=True)
class Schema:
    """`attributes` maps each name to its Arrow type; `labels` means that vertices are strings."""

    labels: bool = False
    time: TimeType = field(default_factory=TimeType)
    directed: bool = True
    attributes: dict[str, Any] = field(default_factory=dict)
    row_numbers: bool = False
    trimmed: bool = False  # some label lost spaces around it


@dataclass
class ContactChunk:
    """Columns of equal length.

    Vertices are int64 arrays, or Arrow large strings without nulls. Times are int64 keys with
    `start <= end` and `start < FOREVER`. `attributes` are Arrow arrays in the schema's order.
    """

    source: Any
    target: Any
    start: np.ndarray
    end: np.ndarray
    rows: np.ndarray | None = None
    attributes: list[Any] = field(default_factory=list)
