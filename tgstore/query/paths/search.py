"""One search, which can be paused at a level and taken from store to store.

Every store expands every label whose times it may match, and a label from one store may outdo one
from another, so the stores take turns until none has a label left to see. If they were cut by time,
one round does nearly all of it.
"""

from contextlib import nullcontext
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.paths.frontier import IS_ABSENT, IS_STOP, NONE
from tgstore.kernels.paths.presence import LAPS
from tgstore.kernels.paths.search import search_kernel
from tgstore.query.paths.question import Question, exact_keys
from tgstore.query.paths.tables import Tables
from tgstore.values.times import EARLIEST, FOREVER

_READ_AHEAD_FROM = 1 << 14  # labels


class Search:
    """Vertices are numbered as they are met, beginning with those that the question names."""

    def __init__(self, question: Question, by_levels: bool, goal: Any = None) -> None:
        self.question, stores = question, question.stores
        origins, goals = question.origins, [] if goal is None else [goal]
        self._named = list(dict.fromkeys([*origins, *goals, *question.stops]))
        self._tables = Tables(len(self._named), bool(question.rules.limits_waits), by_levels)
        self.frontier = frontier = self._tables.frontier
        self.labels, reached = self._tables.labels, self._tables.reached
        frontier.reached.count, frontier.origins = len(self._named), len(origins)
        frontier.goal = NONE if goal is None else self._named.index(goal)
        frontier.enough, frontier.level = EARLIEST, FOREVER
        for name in ("label", "kept", *(("pieces", "trains") if frontier.limits_waits else ())):
            reached[name].fill(NONE)
        reached["cost"][:] = [origins.get(vertex, FOREVER) for vertex in self._named]
        stops = set(question.stops)
        reached["flags"][:] = [IS_STOP * (vertex in stops) for vertex in self._named]
        self._expanded = [0] * len(stores)
        self._has_labels = stores[0].properties.labels
        # Each store has its own keys for labels, so between stores a vertex goes by its label.
        self._labels_met = list(self._named)
        self._keys: dict[int, tuple[int, np.ndarray, np.ndarray]] = {}
        if self._has_labels:
            reached["key"].fill(0)  # until a store is read
        else:
            fits = [EARLIEST <= vertex <= FOREVER for vertex in self._named]
            reached["key"][:] = [v if fit else 0 for v, fit in zip(self._named, fits, strict=True)]
            if not all(fits):
                reached["flags"][np.logical_not(fits)] |= IS_ABSENT
        frontier.part = NONE

    @property
    def goal_cost(self) -> int | None:
        found = self.frontier.found
        return None if found < 0 else int(self.labels["low"][found])

    def run(self, level: int = FOREVER) -> bool:
        """Settle the labels of at most `level` hops. True if that ends the search."""
        frontier = self.frontier
        if len(self.question.stores) == 1:
            frontier.level = level
            self._read(0)
        elif not frontier.by_levels:
            self._take_turns()
        else:
            frontier.level = 0
            self._take_turns()
            while not self._is_over() and (next_level := self._next_level()) <= level:
                frontier.level = next_level
                self._take_turns()
        return self._is_over()

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the vertices reached, and their least costs."""
        reached = self._tables.reached
        numbers = np.flatnonzero(reached["label"] >= 0)
        return numbers, reached["cost"][numbers]

    def needs_more_hops_than(self, most: int) -> bool:
        """True also if it cannot tell."""
        best = self._tables.reached["label"]
        hops = self.labels["hops"][best[best >= 0]]
        return bool(self.frontier.laps or hops.max(initial=0) > most)

    def sorted_best(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertices reached, sorted, and their least costs."""
        numbers, costs = self.best()
        if self._has_labels and (len(self._keys) > 1 or self._are_absent(numbers)):
            vertices = self.vertices(numbers)
            order = np.array(sorted(range(len(vertices)), key=vertices.tolist().__getitem__))
        elif self._has_labels:
            order = self._tables.reached["key"][numbers].argsort()
            return self.vertices(numbers[order]), costs[order]
        else:
            vertices = self.vertices(numbers)
            order = vertices.argsort()
        return vertices[order], costs[order]

    def vertices(self, numbers: np.ndarray) -> np.ndarray:
        keys, part = self._tables.reached["key"], self.frontier.part
        if not self._are_absent(numbers):
            return self.question.stores[max(part, 0)].vertices.values(keys[numbers])
        if self._has_labels:
            self._name_new_vertices()
            return np.array(self._labels_met, object)[numbers]
        return np.array(self._named + keys[len(self._named) :].tolist(), object)[numbers]

    def trail(self) -> list[int] | None:
        """The labels from an origin to the goal; None if some were forgotten or skipped."""
        frontier, parents = self.frontier, self.labels["parent"]
        if frontier.by_levels and self._tables.has_forgotten:
            return None
        trail = [frontier.found]
        while (parent := int(parents[trail[-1]])) >= 0:
            trail.append(parent)
        return None if frontier.laps and LAPS in self.labels["contact"][trail] else trail[::-1]

    def _are_absent(self, numbers: np.ndarray) -> bool:
        """Whether the store that was read last has no key for one of them."""
        if self._has_labels and self.frontier.part < 0:
            return bool(len(numbers))
        return bool((self._tables.reached["flags"][numbers] & IS_ABSENT).any())

    def _is_over(self) -> bool:
        frontier, cost = self.frontier, self.goal_cost
        if not frontier.by_levels or not frontier.waiting:
            return True
        return cost is not None and cost <= frontier.enough

    def _next_level(self) -> int:
        return int(self.labels["hops"][self.labels["heap"][0]])

    def _take_turns(self) -> None:
        question, frontier, stores = self.question, self.frontier, self.question.stores
        # Settle what waits, reading nothing, so that each store can be judged by the log.
        self._call(stores[0], question.with_rules(most_hops=0).rules, None)
        parts = sorted(range(len(stores)), key=lambda part: stores[part].properties.first_start)
        while min(self._expanded) < frontier.settled:
            for part in parts if question.rules.forwards else parts[::-1]:
                if self._expanded[part] < frontier.settled and self._may_match(part):
                    self._read(part)
                self._expanded[part] = frontier.settled

    def _may_match(self, part: int) -> bool:
        """Whether the store's lifetime meets a label that it has not seen."""
        labels, rules = self.labels, self.question.rules
        properties, goal_cost = self.question.stores[part].properties, self.goal_cost
        first, last = properties.first_start, properties.last_end
        if not properties.contacts or first > rules.until or last < rules.start:
            return False
        if goal_cost is not None and (first >= goal_cost or goal_cost <= self.frontier.enough):
            return False
        new = labels["log"][self._expanded[part] : self.frontier.settled]
        new = new[labels["hops"][new] < rules.most_hops]
        low, high = labels["low"][new], labels["high"][new]
        if rules.limits_waits:
            high += (labels["members"][new] - 1) * labels["high_step"][new]
        if not rules.forwards:
            low, high, last = ~high, ~low, self._after_a_hop(last)
        return bool(((low <= last) & (high >= first)).any())

    def _after_a_hop(self, key: int) -> int:
        time, hop_time = self.question.stores[0].properties.time, self.question.rules.hop_time
        if time.kind != "float":
            return min(key + hop_time, FOREVER)
        total = sum(time.from_keys(np.array([key, hop_time])).tolist())
        return int(time.to_keys(np.array([total]))[0])

    def _read(self, part: int) -> None:
        if part != self.frontier.part:
            if self.frontier.part >= 0:
                self._tables.change_store(keys_change=self._has_labels)
            if self._has_labels:
                self._take_keys(part)
            self.frontier.part = part
        self._call(self.question.stores[part], self.question.rules, part)

    def _call(self, store: Store, rules: Any, part: int | None) -> None:
        frontier = self.frontier
        if part is None and self._has_labels and frontier.part < 0:
            frontier.indexed = frontier.reached.count  # they have no keys yet
        while True:
            frontier.expanded = frontier.settled if part is None else self._expanded[part]
            is_large = part is not None and frontier.labels.count >= _READ_AHEAD_FROM
            with store.container.scanning() if is_large else nullcontext():
                search_kernel(store.ring, rules, frontier)
            if part is not None:
                self._expanded[part] = frontier.expanded
            if not frontier.room:
                return
            self._tables.make_room(self._expanded)

    def _name_new_vertices(self) -> None:
        keys = self._tables.reached["key"][len(self._labels_met) :]
        if len(keys):
            store = self.question.stores[self.frontier.part]
            self._labels_met += store.vertices.values(keys).tolist()

    def _take_keys(self, part: int) -> None:
        """Only the labels that were met are looked up, and in each store only once."""
        self._name_new_vertices()
        nothing = np.empty(0, np.int64)
        sought, numbers, keys = self._keys.get(part, (0, nothing, nothing))
        found = exact_keys(self.question.stores[part], self._labels_met[sought:])
        present = np.flatnonzero(found >= 0)
        numbers, keys = np.append(numbers, sought + present), np.append(keys, found[present])
        self._keys[part] = len(self._labels_met), numbers, keys
        reached = self._tables.reached
        reached["flags"][:] |= IS_ABSENT
        reached["flags"][numbers] &= ~IS_ABSENT
        reached["key"][numbers], self.frontier.indexed = keys, 0
