"""KONECT's logs of added (+1) and removed (-1) edges, turned into intervals."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.errors import InputError
from tgstore.external.columns import Chunk, Column, cut, join
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.readers.cells import numbers
from tgstore.readers.invalid_rows import RowFilter, kept, matches
from tgstore.readers.options import WEIGHTED_COLUMNS
from tgstore.readers.table import Konect, Place
from tgstore.values.times import FOREVER


def changes(weights: Column) -> np.ndarray:
    """+1 or -1 for each weight that is one of these, and 0 for any other."""
    if isinstance(weights, np.ndarray):
        return np.where(np.abs(weights) == 1, weights, 0).astype(np.int8)
    text = numbers.trimmed(weights)
    return matches(text, r"\+?1").astype(np.int8) - matches(text, "-1")


def is_log(konect: Konect, seen: set[int]) -> bool:
    """Some logs are marked "dynamic"; others show only by their signs. Ratings never get here."""
    if konect.weights == "dynamic":
        return True
    return 0 not in seen and (-1 in seen or konect.plus_signs)


def intervals(
    entries: Iterable[tuple[ContactChunk, np.ndarray, Place]],
    scratch: Scratch,
    directed: bool,
    skipped: Counter[str] | None,
) -> Iterator[ContactChunk]:
    """Pair each addition of an edge with its next removal. Ties in time keep their order.

    A contact has the row number and the attributes of its addition.
    """
    sorter = Sorter(scratch, keys=3)
    files: dict[str | None, int] = {}
    for chunk, change, place in entries:
        source, target = chunk.source, chunk.target
        if not isinstance(source, np.ndarray):
            raise InputError(
                "a KONECT log must have integer vertices; to read its rows as events, give "
                + WEIGHTED_COLUMNS,
                place.file,
            )
        if not directed:
            source, target = np.minimum(source, target), np.maximum(source, target)
        file = np.full(len(change), files.setdefault(place.file, len(files)))
        lines = place.all_numbers(len(change))
        rows = lines if chunk.rows is None else chunk.rows
        numbered = chunk.rows is not None
        sorter.add([source, target, chunk.start, change, file, lines, rows, *chunk.attributes])
    still_open: Chunk | None = None
    for log in sorter.sorted():
        log = _effective(join([still_open, log]) if still_open else log, list(files), skipped)
        still_open = None
        if len(log[0]) and log[3][-1] > 0:  # its removal may open the next chunk
            still_open, log = cut(log, len(log[0]) - 1), cut(log, 0, len(log[0]) - 1)
        yield _paired(log, numbered)
    if still_open:
        yield _paired(still_open, numbered)


def _effective(chunk: Chunk, files: list[str | None], skipped: Counter[str] | None) -> Chunk:
    """Drop the entries that change nothing; on each edge the rest alternate, from an addition."""
    source, target, _, change, file, lines = chunk[:6]
    before = np.full(len(change), -1, np.int8)
    same_edge = (source[1:] == source[:-1]) & (target[1:] == target[:-1])
    before[1:][same_edge] = change[:-1][same_edge]
    idle = change == before
    row_filter = RowFilter(Place(files[file[idle.argmax()]], 0, True, lines), skipped)

    def edge(row: int) -> tuple[int, int]:
        return int(source[row]), int(target[row])

    row_filter.reject(idle & (change > 0), "addition of an edge that is present", edge)
    row_filter.reject(idle & (change < 0), "removal of an edge that is absent", edge)
    keep = row_filter.finish()
    return [kept(column, keep) for column in chunk]


def _paired(chunk: Chunk, numbered: bool) -> ContactChunk:
    source, target, time, change, _, _, rows, *attributes = chunk
    end = np.full(len(time), FOREVER)
    removals = np.flatnonzero(change < 0)
    end[removals - 1] = time[removals]
    added = change > 0
    return ContactChunk(
        source[added],
        target[added],
        time[added],
        end[added],
        rows[added] if numbered else None,
        [column.filter(added) for column in attributes],
    )
