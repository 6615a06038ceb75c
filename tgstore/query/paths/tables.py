"""The arrays that hold a frontier, and making room in them."""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import numpy as np

from tgstore.jit import Words, address_of
from tgstore.kernels.paths.frontier import (
    HAS_ROOM,
    KEPT_FULL,
    NONE,
    SLOT_WORDS,
    VERTICES_FULL,
    Frontier,
)
from tgstore.kernels.paths.kept import ROW_WORDS
from tgstore.kernels.paths.rules import Rules
from tgstore.resources import most_memory

FIRST_CAPACITY = 4096

_LABELS_FOR_A_VERTEX = 4  # beyond these, labels that have been outdone are forgotten
_STAGGER = 24  # words; columns a power of two apart would evict each other from the cache
_SURELY_FITS = 64 << 20  # asking the system takes longer than a small search
_NOTHING = np.empty(0, np.int64)
_NO_ROWS = np.empty((0, ROW_WORDS), np.int64)
_FOR_WAITS = frozenset(["trains", "repeats", "closes", "members", "low_step", "high_step"])
_FOR_DURATION = frozenset(["offered", "departure", "spent", "before", "after"])
_FOR_REVISITS = _FOR_WAITS | _FOR_DURATION | {"pieces", "left", "right", "covers_to"}
_AT_FIRST = dict.fromkeys(["label", "kept", "pieces", "trains", "offered"], NONE) | {"repeats": 0}


def require_memory(size: int, what: str) -> None:
    if size > _SURELY_FITS and size > (most := most_memory()):
        raise MemoryError(
            f"{what} would need over {size >> 20:,} MiB, and this process can have "
            f"{int(most) >> 20:,}; bring start and until closer together"
        )


class _Loan:
    """Uninitialised words. Fresh pages can cost a search as much as its work, so one small array
    of each size is kept for the next. No view of `words` may outlive the loan."""

    _MOST_KEPT = 1 << 19
    _idle: ClassVar[dict[int, np.ndarray]] = {}

    def __init__(self, size: int) -> None:
        self.words = self._idle.pop(size, _NOTHING)
        if len(self.words) != size:
            self.words = np.empty(size, np.int64)

    def __del__(self) -> None:
        if len(self.words) <= self._MOST_KEPT:
            self._idle[len(self.words)] = self.words


@cache
def _rows_of(struct: Any, unused: frozenset[str]) -> dict[str, int]:
    names = [name for name, kind in struct.kinds.items() if kind is Words and name not in unused]
    return {name: row for row, name in enumerate(names)}


class Table:
    """The columns of a struct that begins with `count` and `capacity`."""

    def __init__(self, record: Any, unused: frozenset[str], capacity: int) -> None:
        self._record, self._rows = record, _rows_of(record.__class__, unused)
        self._allocate(capacity)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[self._rows[name], : self._record.count]

    def grow(self) -> None:
        _held, old, count = self._loan, self._columns, self._record.count
        self._allocate(max(2 * self._record.capacity, 8 * FIRST_CAPACITY))
        self._columns[:, :count] = old[:, :count]

    def keep(self, rows: np.ndarray) -> None:
        self._columns[:, : len(rows)] = self._columns[:, rows]
        self._record.count = len(rows)

    def _allocate(self, capacity: int) -> None:
        stride = capacity + _STAGGER
        require_memory(12 * len(self._rows) * stride, "the search")  # with the columns that it has
        self._loan = _Loan(len(self._rows) * stride)
        self._columns = self._loan.words.reshape(-1, stride)
        self._record.capacity, address = capacity, address_of(self._columns)
        for name, row in self._rows.items():
            setattr(self._record, name, address + 8 * stride * row)


class Tables:
    """A frontier with `vertices` that are known from the start, and have no labels yet."""

    def __init__(self, vertices: int, rules: Rules, by_levels: bool, may_forget: bool) -> None:
        self.frontier = frontier = Frontier()  # type: ignore[call-arg]
        frontier.limits_waits, frontier.by_duration = rules.limits_waits, rules.by_duration
        frontier.by_levels, frontier.found = by_levels, NONE
        unused = _FOR_WAITS if rules.by_duration else _FOR_DURATION
        unused = unused if rules.revisits else _FOR_REVISITS
        capacity = max(FIRST_CAPACITY, 1 << vertices.bit_length())
        self.reached = Table(frontier.reached, unused, capacity)
        self.labels = Table(frontier.labels, unused, capacity)
        frontier.reached.count = vertices
        for name in _AT_FIRST.keys() - unused:
            self.reached[name].fill(_AT_FIRST[name])
        self.may_forget, self.has_forgotten = may_forget and not rules.revisits, False
        self.kept = _NO_ROWS
        self._fit_vertices()

    def make_room(self, expanded: dict[int, int]) -> None:
        """`expanded` holds places in the log, and is kept true."""
        frontier = self.frontier
        if frontier.room == KEPT_FULL:
            self._keep(self.kept[: frontier.kept_size], 4 * max(len(self.kept), FIRST_CAPACITY))
        elif frontier.room == VERTICES_FULL:
            self.reached.grow()
            self._fit_vertices()
        else:
            if self.may_forget and self._is_mostly_outdone():
                self._forget(expanded)
            if not self.may_forget or 2 * frontier.labels.count > frontier.labels.capacity:
                self.labels.grow()
        frontier.room = HAS_ROOM

    def work_through(self, kernel: Callable[..., int], *arrays: np.ndarray) -> None:
        """`kernel` takes the arrays and their length, says how far it got, and makes no labels."""
        while (done := kernel(*arrays, len(arrays[0]))) < len(arrays[0]):
            arrays = tuple(array[done:] for array in arrays)
            self.make_room({})

    def change_part(self, part: int, keys_change: bool) -> None:
        self.frontier.part = part
        self.reached["kept"][:], self.frontier.kept_size = NONE, self.frontier.trigger_rows
        if keys_change:
            self._slots.words[:], self.frontier.indexed = 0, 0

    def keep_only(self, trigger_rows: np.ndarray = _NO_ROWS) -> None:
        self._keep(trigger_rows, len(trigger_rows))
        self.reached["kept"][:], self.frontier.trigger_rows = NONE, len(trigger_rows)

    def _keep(self, rows: np.ndarray, capacity: int) -> None:
        frontier, self.kept = self.frontier, np.empty((capacity, ROW_WORDS), np.int64)
        self.kept[: len(rows)], frontier.kept_rows = rows, address_of(self.kept)
        frontier.kept_size, frontier.kept_capacity = len(rows), capacity

    def _fit_vertices(self) -> None:
        frontier = self.frontier
        capacity = frontier.reached.capacity
        self._slots = _Loan(2 * SLOT_WORDS * capacity)
        self._slots.words.fill(0)
        frontier.slots = address_of(self._slots.words)
        frontier.slot_shift, frontier.indexed = 64 - capacity.bit_length(), 0

    def _is_mostly_outdone(self) -> bool:
        # Judged by the log alone, which unlike the heap is the same in every layout.
        log = self.labels["log"][: self.frontier.settled]
        vertices = int(np.count_nonzero(np.bincount(self.labels["vertex"][log])))
        return len(log) > _LABELS_FOR_A_VERTEX * vertices

    def _forget(self, expanded: dict[int, int]) -> None:
        """Drop the labels that were outdone. Their children pass to the vertex's best."""
        frontier, labels, best = self.frontier, self.labels, self.reached["label"]
        log, heap = labels["log"][: frontier.settled], labels["heap"][: frontier.waiting]
        heir = best[labels["vertex"]]
        stays = heir == np.arange(len(heir))
        if frontier.by_levels:
            stays |= labels["hops"] >= labels["hops"][log[-1]]
        if frontier.found >= 0:
            stays[frontier.found] = True
        numbers = np.cumsum(stays) - 1
        numbers = np.append(np.where(stays, numbers, numbers[heir]), NONE)  # NONE stays NONE
        places = np.append(0, np.cumsum(stays[log]))
        expanded.update({part: places.item(place) for part, place in expanded.items()})
        log, heap = numbers[log[stays[log]]], numbers[heap]
        labels.keep(np.flatnonzero(stays))
        labels["parent"][:], best[:] = numbers[labels["parent"]], numbers[best]
        labels["log"][: len(log)], labels["heap"][: len(heap)] = log, heap
        labels["place"][log] = ~np.arange(len(log))
        frontier.settled, frontier.found = len(log), int(numbers[frontier.found])
        self.has_forgotten = True
