"""Logs of added and removed edges, turned into intervals."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.errors import InputError
from tgstore.external.columns import Chunk, Column, cut, join
from tgstore.external.scratch import Scratch, Spool
from tgstore.external.sorter import Sorter
from tgstore.readers.cells import words
from tgstore.readers.edges import EdgeKey, greatest_so_far
from tgstore.readers.invalid_rows import RowFilter, cell, kept
from tgstore.readers.options import WEIGHTED_COLUMNS, ReadOptions, option, shown, together
from tgstore.readers.precedent import Precedent
from tgstore.readers.roles.meanings import WordColumn
from tgstore.readers.table import Konect, Place
from tgstore.values.times import FOREVER

_IDLE = {1: "addition of an edge that is present", -1: "removal of an edge that is absent"}
_LATE = "row that comes too late for its edge"
_KINDS = {1: "adding", -1: "removing", 0: "other"}

Entry = tuple[ContactChunk, np.ndarray, Place]
"""Rows as events, whether each adds (+1) or removes (-1), and where they stand."""
Earlier = Callable[[Chunk, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""Pairs rows with contacts that are stored. It takes edges, times and changes, sorted by the first
two. It tells which rows are too late, which add an edge that is present, and which ended one."""


@dataclass
class LogSurvey:
    """Whether the rows are a log. That takes the whole column, unless the caller has said so."""

    options: ReadOptions
    after: Precedent | None = None  # if more rows may come
    column: WordColumn | None = None
    konect: Konect | None = None
    counts: Counter[int] = field(default_factory=Counter)  # of rows, by their change
    has_words: bool = False  # such as "add", and not only such as 1
    rows_without: int = 0  # of parts that lack the column
    layer_advice: str = ""  # where the first rows show a column to be a layer

    def observe(self, column: WordColumn | None, cells: dict[int, Column]) -> np.ndarray | None:
        """+1 for each row that adds its edge, -1 for each that removes it, and else 0."""
        if column is None:
            self.rows_without += len(next(iter(cells.values())))
            return None
        self.column = self.column or column
        changes = words.signs(cells[column.at], column.meanings)
        self.counts.update({sign: int((changes == sign).sum()) for sign in (-1, 0, 1)})
        if column.claim == "columns" and not self.has_words:
            self.has_words = bool(words.signs(cells[column.at], words.ACTIONS).any())
        return changes

    @property
    def has_parallel_edges(self) -> bool:
        return self.konect is not None and self.konect.weights == "dynamic"

    @property
    def actions(self) -> dict[str, int]:
        return {kind: self.counts[sign] for sign, kind in _KINDS.items() if self.counts[sign]}

    def decide(self) -> tuple[bool, list[str]]:
        """Whether it is a log, and notes. Raises where it may be one."""
        column = self.column
        if column is None:
            return False, []
        name, after = shown(column.name), self.after or Precedent()
        added, removed, other = (
            self.counts[s] + after.actions.get(k, 0) for s, k in _KINDS.items()
        )
        mostly = added + removed > other
        # Where more rows may come, so may the first removal.
        is_sure = bool((added or removed) if self.after else (added and removed)) and not other
        is_sure = is_sure and not after.has_only_events
        if column.claim == "konect":
            signed = removed or "change" in after.roles or (self.konect and self.konect.plus_signs)
            is_log = self.has_parallel_edges or bool(signed and not other)
        elif column.claim == "option":
            is_log = True
        elif column.claim == "columns":
            is_log = mostly if self.has_words else is_sure
        else:
            is_log = column.claim == "name" and is_sure
            mend = option("action", column.name)
            if added and removed and mostly and self.options.names_the_start:
                return False, [f"if the column {name} adds and removes edges, give {mend}"]
            if added and removed and mostly and not is_log:
                mend = together(action=column.name, on_invalid="skip") if other else mend
                raise InputError(
                    f"the column {name} may say whether a row adds or removes its edge; give "
                    f"{mend} if it does, or {option('lasts', 0)} to store events"
                )
        if not is_log:
            return False, [] if column.claim == "konect" else [f"columns not kept: {name}"]
        if self.rows_without:
            raise InputError(
                "only some parts of the input are a log of added and removed edges; build them "
                f"separately, or give {option('action')}"
            )
        if self.options.lasts is not None:
            raise InputError(
                f"this KONECT log says when each edge is removed; leave out {option('lasts')}, or "
                f"read its rows as contacts with {WEIGHTED_COLUMNS}"
            )
        return True, [
            "a log of added and removed edges was turned into intervals",
            *filter(None, [self.layer_advice]),
        ]


def intervals(
    entries: Iterable[Entry],
    scratch: Scratch,
    edge: EdgeKey,
    survey: LogSurvey,
    skipped: Counter[str] | None,
    earlier: Earlier | None = None,
) -> Iterator[ContactChunk]:
    """End each addition of an edge at its next removal. Ties in time keep their order.

    Where edges may be parallel, a removal ends the oldest. A contact has the row number and the
    attributes of its addition.
    """
    sorter = Sorter(scratch, keys=edge.width + 1)
    files: dict[tuple[str | None, bool], int] = {}
    numbered = False
    for chunk, change, place in entries:
        file = np.full(len(change), files.setdefault((place.file, place.in_text), len(files)))
        numbered = chunk.rows is not None
        carried = [chunk.rows] * numbered + chunk.attributes
        log = [chunk.start, change, file, place.all_numbers(len(change))]
        sorter.add([*edge.of(chunk), *log, *carried])
    additions, removals = scratch.spool(), scratch.spool()
    present = 0  # how many times the last edge is

    def unpaired(chunks: Iterable[Chunk], earlier: Earlier) -> Iterator[Chunk]:
        for chunk in chunks:
            edges, log = chunk[: edge.width], chunk[:2] + chunk[edge.width :]
            late, idle, paired = earlier(edges, log[2], log[3])
            _reject(log, idle, list(files), skipped, survey, late)
            if (left := ~(late | idle | paired)).any():
                yield [kept(column, left) for column in chunk]

    rows = unpaired(sorter.sorted(), earlier) if earlier else sorter.sorted()
    for log, is_new in edge.in_sorted(rows):
        time, change = log[2:4]
        before, after = _presence(change, is_new, present, survey.has_parallel_edges)
        present = int(after[-1])
        _reject(log, before == after, list(files), skipped, survey)
        added, removed = after > before, after < before
        # The edge's open contacts are the last `before` additions, and the first of those ends.
        oldest = additions.rows + np.cumsum(added) - before
        removals.append([oldest[removed], time[removed]])
        additions.append([kept(column, added) for column in (*log[:3], *log[6:])])
    yield from _ended(additions, removals, numbered)


def _presence(
    change: np.ndarray, is_new: np.ndarray, present: int, parallel: bool
) -> tuple[np.ndarray, np.ndarray]:
    """How many times each row's edge is present before the row, and after it."""
    if parallel:
        sums = np.cumsum(change, dtype=np.int64)
        # The first edge goes on from `present`, and each other begins at none.
        bases = np.append(-present, (sums - change)[is_new])
        sums -= bases[np.cumsum(is_new)]
        after = sums + np.maximum(0, greatest_so_far(-sums, is_new))  # never fewer than none
    else:
        after = (change > 0).astype(np.int64)
    return np.where(is_new, 0, np.append(present, after[:-1])), after


def _reject(
    log: Chunk,
    idle: np.ndarray,
    files: list[tuple[str | None, bool]],
    skipped: Counter[str] | None,
    survey: LogSurvey,
    late: np.ndarray | None = None,
) -> None:
    source, target, _, change, file, lines = log[:6]
    name, in_text = files[file[(idle if late is None else idle | late).argmax()]]
    row_filter = RowFilter(Place(name, 0, in_text, lines), skipped)

    def edge(row: int) -> tuple[object, object]:
        return cell(source, row), cell(target, row)

    # Skipping the rows of a log that has layers would join the contacts of different ones.
    may_skip, advice = not survey.layer_advice, ""
    if survey.layer_advice:
        advice = f"; {survey.layer_advice}"
    elif survey.options.layer is None and not survey.konect:
        advice = f"; if a column tells apart edges of the same vertices, give {option('layer')}"
    if survey.column and survey.column.claim == "name" and not survey.counts[-1]:
        advice += f"; if the rows are events, give {option('lasts', 0)}"
    if late is not None:
        detail = " has a later start or end in the dataset; append an edge's rows in order of time"
        row_filter.reject(late, _LATE, edge, detail)
    for sign, cause in _IDLE.items():
        row_filter.reject(idle & (change == sign), cause, edge, advice, may_skip)
    row_filter.finish()


def _ended(additions: Spool, removals: Spool, numbered: bool) -> Iterator[ContactChunk]:
    """A removal holds the number of the addition that it ends, and those numbers rise."""
    unread = removals.drain()
    waiting, first = [np.empty(0, np.int64)] * 2, 0
    for source, target, start, *carried in additions.drain():
        stop = first + len(start)
        while not (waiting[0][-1:] >= stop).any() and (more := next(unread, None)):
            waiting = join([waiting, more])
        count = int(waiting[0].searchsorted(stop))
        end = np.full(len(start), FOREVER)
        end[waiting[0][:count] - first] = waiting[1][:count]
        waiting, first = cut(waiting, count), stop
        yield ContactChunk(
            source, target, start, end, carried.pop(0) if numbered else None, carried
        )
    removals.close()
