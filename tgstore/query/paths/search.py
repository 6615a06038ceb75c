"""One search, which can be paused at a level and taken from part to part.

Every part expands every label whose times it may match, and a label from one part may outdo one
from another, so the parts take turns until none has a label left to see. If they were cut by time,
one round does nearly all of it.
"""

from contextlib import nullcontext
from functools import partial

import numpy as np

from tgstore.kernels.paths.frontier import HAS_ROOM, IS_STOP, NEEDS_TRIGGERS, NONE
from tgstore.kernels.paths.kept import NEIGHBOR
from tgstore.kernels.paths.listing import list_kernel, number_kernel
from tgstore.kernels.paths.rules import Rules
from tgstore.kernels.paths.search import REPEAT, search_kernel
from tgstore.kernels.paths.trails import count_skipped
from tgstore.query.paths import triggers
from tgstore.query.paths.listed import Listed
from tgstore.query.paths.names import Names
from tgstore.query.paths.question import Question
from tgstore.query.paths.tables import Tables
from tgstore.values.times import EARLIEST, FOREVER

FIRST_REPEATS = 16_384 * REPEAT

_READ_AHEAD_FROM = 1 << 14  # labels


class RepeatsError(Exception):
    """A search has crossed more contacts again than it was allowed to."""


class Search:
    """Vertices are numbered as they are met, beginning with those that the question names."""

    def __init__(self, question: Question, by_levels: bool) -> None:
        self.question, self._stores = question, question.stores
        origins, goals = question.origins, [] if question.goal is None else [question.goal]
        named = list(dict.fromkeys([*origins, *goals, *question.stops]))
        may_forget = bool(goals) or not question.traces
        self._tables = tables = Tables(len(named), question.rules, by_levels, may_forget)
        self.frontier = frontier = tables.frontier
        self.labels, reached = tables.labels, tables.reached
        frontier.origins, frontier.goal = len(origins), named.index(*goals) if goals else NONE
        frontier.enough = FOREVER if by_levels and question.by_hops else EARLIEST
        frontier.traces, frontier.most_repeats = question.traces, FIRST_REPEATS
        frontier.part = next(iter(self._stores))
        reached["cost"][:] = [origins.get(vertex, FOREVER) for vertex in named]
        stops = set(question.stops)
        reached["flags"][:] = [IS_STOP * (vertex in stops) for vertex in named]
        self.names = Names(reached, named, self._stores[frontier.part])
        self._expanded = dict.fromkeys(self._stores, 0)
        self._triggers: dict[int, triggers.Places] = {}
        self._allowed_repeats = FOREVER

    def run(self, level: int = FOREVER, allowed_repeats: int = FOREVER) -> bool:
        """Settle the labels of at most `level` hops. True if that ends the search."""
        frontier, self._allowed_repeats = self.frontier, allowed_repeats
        if len(self._stores) == 1:
            frontier.level = level
            self._read(frontier.part)
        else:
            frontier.level = 0 if frontier.by_levels else FOREVER
            self._take_turns()
            while not self._is_over() and (next_level := self._next_level()) <= level:
                frontier.level = next_level
                self._take_turns()
        return self._is_over()

    def best(self) -> np.ndarray:
        """The best label of the goal, or without one of each vertex, if it was reached."""
        frontier, best = self.frontier, self._tables.reached["label"]
        if frontier.goal >= 0:
            best = np.array([best[frontier.goal] if frontier.by_duration else frontier.found])
        elif frontier.by_levels and self.question.by_hops:
            log = self.labels["log"][: frontier.settled]
            return log[np.unique(self.labels["vertex"][log], return_index=True)[1]]
        return best[best >= 0]

    def sorted_best(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertices of `best`, sorted, and their labels."""
        best = self.best()
        order, vertices = self.names.in_order(self.labels["vertex"][best])
        return vertices, best[order]

    def skipped_hops(self, labels: np.ndarray) -> np.ndarray:
        """For each, at most how many its way has in laps that were skipped."""
        if not self.frontier.laps:
            return np.zeros_like(labels)
        columns = np.empty((3, self.frontier.labels.count), np.int64)
        count_skipped(self.frontier, *columns)
        return columns[-1][labels]

    def trail(self) -> list[int] | None:
        """The labels from an origin to the goal; None if some were forgotten."""
        if self.frontier.by_levels and self._tables.has_forgotten:
            return None
        trail, parents = self.best().tolist(), self.labels["parent"]
        while (parent := int(parents[trail[-1]])) >= 0:
            trail.append(parent)
        return trail[::-1]

    def horizon(self, hops: int) -> int:
        """A cost that no walk of so many hops passes. The search is by levels, and paused."""
        labels, rules = self.labels, self.question.rules
        if rules.trips or not rules.limits_waits or hops == FOREVER:
            return FOREVER
        high = int(labels["high"][labels["heap"][: self.frontier.waiting]].max())
        beyond = self.question.after_hops(high, max(hops - self._next_level(), 0), rules.max_wait)
        return max(beyond, int(labels["low"].max()))

    def contacts_of(self, vertices: np.ndarray, most: int) -> tuple[Listed, np.ndarray]:
        """All that the search could cross from some vertices. Then those of the vertices that were
        left out, so as to list at most `most`."""
        frontier, tables, rules = self.frontier, self._tables, self.question.rules
        lists, is_left_out = [], np.zeros(len(vertices), bool)
        for part, store in self._stores.items():
            self._turn_to(part)
            tables.keep_only()
            counts = np.empty_like(vertices)
            tables.work_through(
                partial(list_kernel, store.ring, rules, frontier, most), vertices, counts
            )
            rows = tables.kept[: frontier.kept_size]
            heads = rows[:, NEIGHBOR].copy()
            tables.work_through(partial(number_kernel, frontier), heads)
            tails = vertices.repeat(np.maximum(counts, 0))
            lists.append(Listed(np.full(len(rows), part), tails, heads, rows))
            most, is_left_out = most - len(rows), is_left_out | (counts < 0)
        listed, left_out = Listed.join(lists), vertices[is_left_out]
        return listed.take(~np.isin(listed.tail, left_out)) if len(left_out) else listed, left_out

    def _goal_cost(self) -> int | None:
        found = self.frontier.found
        return None if found < 0 else int(self.labels["low"][found])

    def _is_over(self) -> bool:
        if not self.frontier.by_levels or not self.frontier.waiting:
            return True
        return (cost := self._goal_cost()) is not None and cost <= self.frontier.enough

    def _next_level(self) -> int:
        return int(self.labels["hops"][self.labels["heap"][0]])

    def _take_turns(self) -> None:
        question, frontier, expanded = self.question, self.frontier, self._expanded
        # Settle what waits, reading nothing, so that each part can be judged by the log.
        self._call(question.with_rules(most_hops=0).rules, reads=False)
        while min(expanded.values()) < frontier.settled:
            for part in self._stores:
                if expanded[part] < frontier.settled and self._may_match(part):
                    self._read(part)
                expanded[part] = frontier.settled

    def _may_match(self, part: int) -> bool:
        """Whether the part's lifetime meets a label that it has not seen."""
        labels, rules = self.labels, self.question.rules
        properties, goal_cost = self._stores[part].properties, self._goal_cost()
        first, last = properties.first_start, properties.last_end
        if goal_cost is not None and (first >= goal_cost or goal_cost <= self.frontier.enough):
            return False
        new = labels["log"][self._expanded[part] : self.frontier.settled]
        new = new[labels["hops"][new] < rules.most_hops]
        low, high = labels["low"][new], labels["high"][new]
        if rules.limits_waits:
            high += (labels["members"][new] - 1) * labels["high_step"][new]
        if not rules.forwards:
            low, high, last = ~high, ~low, self.question.after_hops(last, 1, 0)
        return bool(((low <= last) & (high >= first)).any())

    def _read(self, part: int) -> None:
        while True:
            self._turn_to(part)
            self._call(self.question.rules, reads=True)
            if not self.frontier.room:
                return
            self._find_triggers()

    def _call(self, rules: Rules, reads: bool) -> None:
        frontier, part = self.frontier, self.frontier.part
        store = self._stores[part]
        while True:
            frontier.expanded = self._expanded[part] if reads else frontier.settled
            is_large = reads and frontier.labels.count >= _READ_AHEAD_FROM
            with store.container.scanning() if is_large else nullcontext():
                search_kernel(store.ring, rules, frontier)
            if reads:
                self._expanded[part] = frontier.expanded
            if frontier.room in (HAS_ROOM, NEEDS_TRIGGERS):
                return
            self._tables.make_room(self._expanded)

    def _turn_to(self, part: int) -> None:
        if part != self.frontier.part:
            self.names.turn_to(self._stores[part])
            self._tables.change_part(part, keys_change=self._stores[part].properties.labels)
            self._use_triggers()

    def _find_triggers(self) -> None:
        """Spend about as much on sparing repeats as they have cost."""
        frontier, repeats = self.frontier, self._tables.reached["repeats"]
        if (effort := frontier.repeats // REPEAT) > self._allowed_repeats:
            raise RepeatsError
        hubs = np.flatnonzero(repeats >= max(repeats[repeats > 0].mean() // 2, 1))
        frontier.room, frontier.most_repeats, self._triggers = HAS_ROOM, 4 * frontier.repeats, {}
        rows, self._triggers = triggers.find(self.question, self.contacts_of, hubs, effort)
        self._tables.keep_only(rows)
        self._use_triggers()

    def _use_triggers(self) -> None:
        if places := self._triggers.get(self.frontier.part):
            reached, (vertices, firsts, counts) = self._tables.reached, places
            reached["kept"][vertices], reached["kept_count"][vertices] = firsts, counts
