"""Limits so tight that small graphs take the ways of large ones, threads included."""

from tgstore.external import radix
from tgstore.parts import combine, parts
from tgstore.query import (
    gathering,
    marks,
    narrowing,
    neighbors,
    pieces,
    select,
    strengths,
    time_order,
    work,
)


def limits(rows):
    """Each is a module, the name of a limit in it, and a value that suits chunks of `rows`."""
    return [
        (work, "CAPACITY", rows),
        (work, "HELD", 2 * rows),
        (work, "idle", []),
        (parts, "CAPACITY", rows),
        (neighbors, "_ROOM", max(rows, 8)),
        (select, "_SCAN_STEP", 3 * rows - 1),
        (pieces, "ROOM", rows),
        (pieces, "_MOST_ROOM", 3 * rows),
        (gathering, "PIECE", rows // 2),
        (gathering, "_PLAIN_SIZES", range(2, 100)),
        (narrowing, "_MANY", rows),
        (strengths, "_ROWS", rows),
        (strengths, "_FEWEST_VERTICES", 2),
        (marks, "_LISTS_AT_ONCE", 5),
        (marks, "_WORDS_FOR_A_THREAD", 1),
        (time_order, "SLICE_WORDS", 18 * rows),
        (radix, "BUCKET_ROWS", rows // 4 + 1),
        (combine, "LEAST_SHARE", 1),
        (combine, "_FEW", rows),
    ]


def give_little_room(monkeypatch, rows):
    for limit in limits(rows):
        monkeypatch.setattr(*limit)
