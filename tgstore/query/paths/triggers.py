"""Where waits are limited: sparing a hub from crossing all its lasting contacts at every visit.

Take any way on from a vertex. An earlier visit can follow it too, and arrive no later, unless one
of its contacts opens too late even for the longest waits. The least cost from which those waits
suffice is a *trigger* of the way's first contact. So a visit needs to cross a contact only if one
of its triggers lies after the visit before, and not after this one.

A contact's triggers are its own opening, and those of the contacts out of its far end, each moved
back by a hop and a wait. They are held as spans of costs, which may hold too much but not too
little.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tgstore.kernels.paths.kept import END, HIGH, LOW, START
from tgstore.kernels.paths.rules import move_back
from tgstore.query.paths.listed import Listed
from tgstore.query.paths.question import Question
from tgstore.values.times import EARLIEST, FOREVER

Lister = Callable[[np.ndarray, int], tuple[Listed, np.ndarray]]

COST_OF_A_ROUND = 500  # in contacts: what Python takes, however few there are


class Places(NamedTuple):
    """Of some vertices' rows, in one part."""

    vertices: np.ndarray
    firsts: np.ndarray
    counts: np.ndarray


class _Spans(NamedTuple):
    owner: np.ndarray
    low: np.ndarray
    high: np.ndarray


def find(
    question: Question, contacts_of: Lister, hubs: np.ndarray, effort: int
) -> tuple[np.ndarray, dict[int, Places]]:
    """Rows with triggers for their LOW and HIGH, and their places for each part. The time and
    memory that it takes follow `effort`."""
    listed, unread = _downstream(contacts_of, hubs, 2 * effort, len(question.stores))
    if not len(listed.tail) or _rounding_may_end_a_walk(question, listed):
        return listed.rows[:0], {}
    listed = _without_overlaps(listed)
    contact, low, high = _Ways(question, listed, unread, effort).triggers()
    listed = listed.take(contact)
    listed.rows[:, LOW], listed.rows[:, HIGH] = low, high
    listed, firsts = listed.indexed(listed.tail * len(question.parts.stores) + listed.part)
    places = listed.tail[firsts], firsts, np.diff(firsts, append=len(contact))
    parts = listed.part[firsts]
    return listed.rows, {
        part: Places(*(column[parts == part] for column in places))
        for part in np.unique(parts).tolist()
    }


def _downstream(
    contacts_of: Lister, vertices: np.ndarray, most: int, stores: int
) -> tuple[Listed, np.ndarray]:
    """The contacts of `vertices`, and of all that lasting contacts lead to from there. Then those
    vertices that were not read, for there were over `most` contacts."""
    lists: list[Listed] = []
    unread, seen = [], set(vertices.tolist())
    while len(vertices) and (most > 0 or not lists):
        listed, left_out = contacts_of(vertices, most)
        lists.append(listed)
        unread.append(left_out)
        new = set(listed.head[listed.rows[:, LOW] < listed.rows[:, HIGH]].tolist()) - seen
        seen |= new
        most -= len(listed.tail) + COST_OF_A_ROUND * stores
        vertices = np.array(sorted(new), np.int64)
    return Listed.join(lists), np.concatenate([*unread, vertices])


def _rounding_may_end_a_walk(question: Question, listed: Listed) -> bool:
    """Backwards, no float may be one hop before another. An earlier visit is then no stand-in,
    unless its wait spans several floats."""
    rules, time = question.rules, question.parts.properties.time
    if rules.forwards or time.kind != "float" or not rules.hop_time:
        return False
    times = np.abs(time.from_keys(listed.rows[:, START : END + 1].ravel()))
    hop_time, max_wait = time.from_keys(np.array([rules.hop_time, rules.max_wait]))
    return max_wait < 4 * np.spacing(times[np.isfinite(times)].max() + hop_time)


def _in_one_order(*pairs: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Turn (owner, cost) into words that sort alike, whose cost is `costs[word % len(costs)]`."""
    owners, all_costs = map(np.concatenate, zip(*pairs, strict=True))
    costs, ranks = np.unique(all_costs, return_inverse=True)
    stops = np.cumsum([len(owner) for owner, _ in pairs])
    return costs, np.split(owners * len(costs) + ranks, stops[:-1])


def _without_overlaps(listed: Listed) -> Listed:
    """Of the contacts between two vertices, one at a time is enough."""
    listed = listed.take(np.lexsort((listed.rows[:, LOW], listed.head, listed.tail)))
    is_first = (np.diff(listed.tail, prepend=-1) | np.diff(listed.head, prepend=-1)) != 0
    costs, (closes,) = _in_one_order((np.cumsum(is_first), listed.rows[:, HIGH]))
    covered = np.roll(costs[np.maximum.accumulate(closes) % len(costs)], 1)
    stays = is_first | (covered < listed.rows[:, HIGH])
    later = np.flatnonzero(stays & ~is_first)
    listed.rows[later, LOW] = np.maximum(listed.rows[later, LOW], covered[later] + 1)
    return listed.take(stays)


class _Ways:
    """The equation between the triggers of contacts that follow each other."""

    def __init__(self, question: Question, listed: Listed, unread: np.ndarray, effort: int) -> None:
        self._question, self._tail, self._effort = question, listed.tail, effort
        self._opens, self._closes = listed.rows[:, LOW].copy(), listed.rows[:, HIGH].copy()
        self._lasting = lasting = np.flatnonzero(self._opens < self._closes)
        self._far_end = listed.head[lasting]
        self._unknown = _Spans(
            unread, np.full_like(unread, EARLIEST), np.full_like(unread, FOREVER)
        )
        self._leads_on = None
        if not (question.rules.hop_time or question.rules.max_wait):
            # Turning straight back gains nothing. So a vertex has a double, `~vertex`, which is
            # entered from its busiest neighbour and lacks the contacts to that one.
            tails, size = listed.tail[lasting], max(listed.tail.max(), listed.head.max()) + 1
            busiest, order = np.full(size, -1), np.argsort(np.bincount(tails)[tails], kind="stable")
            busiest[self._far_end[order]] = tails[order]
            self._leads_on = listed.head != busiest[listed.tail]
            is_double = (busiest[self._far_end] == tails) & ~np.isin(self._far_end, unread)
            self._far_end = np.where(is_double, ~self._far_end, self._far_end)

    def triggers(self) -> _Spans:
        """Adding triggers is right only once it finds no more, which a cycle can put off for ever,
        or once it has followed every way that the limit on hops leaves to a second visit.
        Beginning with all costs and taking some away is right at any point."""
        contacts, enough = np.arange(len(self._tail)), max(self._question.rules.most_hops - 2, 0)
        rounds = 1 + 2 * self._effort // (len(contacts) + COST_OF_A_ROUND)
        for highs in (self._opens, self._closes):
            spans = _Spans(contacts, self._opens, highs)
            for _ in range(min(rounds, enough)):
                spans, before = self._one_hop_back(spans), spans
                if all(map(np.array_equal, spans, before)):
                    return spans
            if enough <= rounds:
                break
        return spans

    def _one_hop_back(self, spans: _Spans) -> _Spans:
        vertex, low, high = self._by_vertex(spans)
        ring = next(iter(self._question.stores.values())).ring
        for costs in (low, high):
            move_back(ring, self._question.rules, costs, len(costs))
        opens, closes = self._opens[self._lasting], self._closes[self._lasting]
        costs, (low, high, after, until) = _in_one_order(
            (vertex, low), (vertex, high), (self._far_end, opens), (self._far_end, closes)
        )
        low, high = _united(low, high)
        first, stop = np.searchsorted(high, after, "right"), np.searchsorted(low, until, "right")
        # A contact with too many gets one span over them all.
        is_crowded = stop - first > 1 + 2 * self._effort // (len(first) + 1)
        counts = np.where(is_crowded, 1, stop - first)
        which = np.arange(len(counts)).repeat(counts)
        index = np.arange(len(which)) + (first + counts - np.cumsum(counts))[which]
        last = np.where(is_crowded[which], stop[which] - 1, index)
        return _Spans(
            np.append(np.arange(len(self._tail)), self._lasting[which]),
            np.append(self._opens, np.maximum(costs[low[index] % len(costs)], opens[which])),
            np.append(self._opens, np.minimum(costs[high[last] % len(costs)], closes[which])),
        )

    def _by_vertex(self, spans: _Spans) -> _Spans:
        groups = [spans._replace(owner=self._tail[spans.owner]), self._unknown]
        if self._leads_on is not None:
            vertex, low, high = (column[self._leads_on[spans.owner]] for column in groups[0])
            groups.append(_Spans(~vertex, low, high))
        return _Spans(*map(np.concatenate, zip(*groups, strict=True)))


def _united(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same costs, as sorted spans that do not overlap."""
    low, high = np.sort(low), np.sort(high)
    gaps = np.flatnonzero(low[1:] > high[:-1])
    return np.append(low[:1], low[gaps + 1]), np.append(high[gaps], high[-1:])
