"""Small stores of every type of value, for the tests of what comes out of a store."""

from pathlib import Path

import numpy as np
import pyarrow as pa

import tgstore

CALLS = Path(__file__).parent.parent / "examples" / "calls.csv"
TERMS = ("source", "target", "start", "end")
AWKWARD = ["007", "a,b", 'say "hi"', "two\nlines", "=1+1", "NA", "#1", "日本", "\x1b[31m", "t\tb"]


def _table(source, target, start, end, **attributes):
    return pa.table({"source": source, "target": target, "start": start, "end": end, **attributes})


def _datetimes(unit, zone, start, end):
    kind = pa.timestamp(unit, zone)
    return _table([1, 2, 3], [2, 3, 1], pa.array(start, kind), pa.array(end, kind))


_SPRING = 1711846800  # Paris moves its clocks
TABLES = {
    "integers": _table(
        [-(2**63), 2**62 + 1, 0], [2**63 - 1, -1, 0], [-(2**62) - 1, 2**62 + 1, 5], [-3, None, 5]
    ),
    "floats": _table(
        [1, 2, 3, 4], [2, 3, 1, 4], [0.1, -1e300, 5e-324, 2.0], [0.1 + 0.2, None, 1e22, 2.0]
    ),
    "whole floats": _table([1, 2], [2, 3], [1.0, -2.0], [3.0, 4.0]),
    "never ending": _table([1, 2], [2, 3], [1, 2], pa.array([None, None], pa.int64())),
    "labels": _table(AWKWARD, AWKWARD[::-1], range(10), range(1, 11)),
    "labels of digits": _table(["1", "2", "10"], ["2", "10", "1"], [1, 2, 3], [4, 5, 6]),
    "seconds": _datetimes("s", None, [-1, 0, 10**9], [0, None, 10**9 + 1]),
    "nanoseconds": _datetimes("ns", None, [-1, 0, 10**18 + 1], [0, None, 2**63 - 2]),
    "zoned": _datetimes(
        "ms",
        "Europe/Paris",
        [_SPRING * 1000 - 1, _SPRING * 1000, -(3 * 10**12)],
        [_SPRING * 1000 + 1, None, 0],
    ),
    "offset": _datetimes("us", "-03:30", [-1, 0, 7], [0, None, 10**15]),
    "attributes": _table(
        [1, 2, 3, 4],
        [2, 3, 1, 4],
        [1, 2, 3, 4],
        [5, 6, 7, 8],
        big=[2**62 + 1, None, -1, 0],
        huge=pa.array([2**64 - 1, 0, 1, 2], pa.uint64()),
        weight=[0.1, None, float("inf"), 2.0],
        narrow=pa.array([0.1, 1.5, 2.0, 3.0], pa.float32()),
        flag=[True, False, None, True],
        note=["007", None, 'a,"b"\nc', "NA"],
        **{"odd, name": ["1", "2", "3", "4"]},
    ),
}


def build_typed(name, path, **options):
    table = TABLES[name]
    tgstore.build(table, path, attributes=table.column_names[4:], **options)
    return path


def random_contacts(seed, count, labels=False):
    rng = np.random.default_rng(seed)
    source, target = rng.integers(0, 30, (2, count))
    if labels:
        source, target = (np.array([f"v{v}" for v in side], object) for side in (source, target))
    start = rng.integers(0, 200, count)
    end = start + rng.integers(0, 20, count)
    return {
        "source": source,
        "target": target,
        "start": start,
        "end": end,
        "weight": np.arange(count),
    }


def rows_of(path):
    """Every contact with its attributes, as a tuple of Python values."""
    with tgstore.open(path, verify=True) as graph:
        contacts = graph.contacts()
        columns = [contacts[name] for name in (*TERMS, *graph.attributes)]
    columns = [
        [None if np.isnat(t) else t for t in c] if c.dtype.kind == "M" else c.tolist()
        for c in columns
    ]
    return list(zip(*columns, strict=True))
