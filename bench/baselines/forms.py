"""Which contacts the baselines accept, and which of their three forms suits them."""

import numpy as np

from bench.shapes import Columns, disjoint

# Any lengths; every contact lasts one instant; every contact ends at the last instant.
INTERVAL, POINT, INCREMENTAL = range(3)


def prepare(columns: Columns) -> tuple[Columns, int]:
    """The sorted contacts and their form."""
    if not len(columns.source) or min(map(np.min, columns)) < 0 or max(map(np.max, columns)) >> 31:
        raise ValueError("the baselines need some contacts, with values from 0 to 2^31 - 1")
    if np.any(columns.end <= columns.start):
        raise ValueError("the baselines need contacts that end after they start")
    ordered = disjoint(columns)
    if len(ordered.source) < len(columns.source):
        raise ValueError("the baselines cannot hold contacts of one edge that overlap or touch")
    if np.all(ordered.end == ordered.start + 1):
        return ordered, POINT
    return ordered, INCREMENTAL if np.all(ordered.end == ordered.end[0]) else INTERVAL
