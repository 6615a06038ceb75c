"""Which searches answer a path query.

A search by levels counts hops exactly, but may visit a vertex at every level. So once it has gone
deep, a search that ignores hops is tried, which often settles the matter.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tgstore.external.columns import join
from tgstore.index.store import Store
from tgstore.kernels.parts.table import PART_SHIFT
from tgstore.parts.parts import Parts
from tgstore.query.contacts import contacts_at
from tgstore.query.decoding import psi_at
from tgstore.query.paths.question import Options, Question, ask, is_several, spelled
from tgstore.query.paths.search import Search
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER

FIRST_LEVELS = 32
MOST_CIRCLING = 100_000  # contacts that a journey may spend going round cycles


class Leg(NamedTuple):
    """Consecutive contacts of a journey, all from `stores[part]`."""

    part: int
    contacts: ContactColumns
    positions: np.ndarray


class _Path(NamedTuple):
    vertices: np.ndarray  # one more than the contacts
    parts: np.ndarray
    contacts: np.ndarray  # as in labels


def reach(
    stores: Sequence[Store], forwards: bool, origins: Any, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """The answer of `earliest_arrival`; or if not `forwards`, of `latest_departure`."""
    vertices, costs = _explore(ask(stores, forwards, origins, options)).sorted_best()
    return vertices, stores[0].properties.time.from_keys(costs if forwards else ~costs)


def journey(
    stores: Sequence[Store], source: Any, target: Any, by: str, options: Options
) -> list[Leg] | None:
    """The contacts of a best path, in order, or None. There is always at least one leg, if an
    empty one, and over one store exactly one."""
    if by not in ("arrival", "hops"):
        raise ValueError(f'by must be "arrival" or "hops", not {by!r}')
    if is_several(target):
        raise TypeError(f"target must be one vertex, not a {type(target).__name__}")
    question, (goal,) = ask(stores, True, source, options), spelled(stores, "target", target)
    path = _best_path(question, goal, by == "hops")
    if path is None:
        return None
    if not len(path.contacts):
        return [Leg(0, *_crossed(stores[0], path.contacts, path.vertices))]
    cuts = [0, *(np.flatnonzero(np.diff(path.parts)) + 1).tolist(), len(path.parts)]
    return [
        Leg(part, *_crossed(stores[part], path.contacts[a:b], path.vertices[a : b + 1]))
        for a, b in pairwise(cuts)
        for part in [int(path.parts[a])]
    ]


def joined(parts: Parts, legs: list[Leg]) -> ContactColumns:
    source, target, start, end = join([list(leg.contacts[:4]) for leg in legs])
    places = np.concatenate([leg.positions + (leg.part << PART_SHIFT) for leg in legs])
    time, attributes = parts.properties.time, parts.attributes
    attribute = partial(attributes.take, positions=places)
    return ContactColumns(source, target, start, end, time, attributes.types, attribute)


def _ignoring_hops(question: Question, goal: Any = None) -> Search:
    if question.rules.most_hops < FOREVER:
        question = question.with_rules(most_hops=FOREVER)
    search = Search(question, False, goal)
    search.run()
    return search


def _explore(question: Question) -> Search:
    if question.rules.most_hops == FOREVER:
        return _ignoring_hops(question)
    search, level = Search(question, True), FIRST_LEVELS
    if search.run(level):
        return search
    free = _ignoring_hops(question)
    if not free.needs_more_hops_than(question.rules.most_hops):
        return free
    # No cost can be less than it is there, so equal lists mean equal costs.
    least = np.sort(free.best()[1])
    while not (np.array_equal(np.sort(search.best()[1]), least) or search.run(level)):
        level *= 2
    return search


def _best_path(question: Question, goal: Any, by_hops: bool) -> _Path | None:
    most_hops, search = question.rules.most_hops, None
    if by_hops or most_hops < FOREVER:
        search = Search(question, True, goal)
        if by_hops:
            search.frontier.enough = FOREVER
        if search.run(FIRST_LEVELS):
            return _traced(search, goal)
    free = _ignoring_hops(question, goal)
    if (arrival := free.goal_cost) is None:
        return None
    if not by_hops and (trail := free.trail()) and len(trail) - 1 <= most_hops:
        return _along(free, trail)
    # The laps that were skipped must be spelled out, or hops must be counted.
    search = search or Search(question.with_rules(until=arrival), True, goal)
    search.frontier.enough = max(search.frontier.enough, arrival)
    longest = MOST_CIRCLING + free.frontier.settled
    if not search.run(longest):
        raise ValueError(
            f"the journey would go round a cycle for over {MOST_CIRCLING:,} contacts to keep "
            "within max_wait; give a longer max_wait, or ask earliest_arrival for the time alone"
        )
    return _traced(search, goal)


def _traced(search: Search, goal: Any) -> _Path | None:
    """If the search forgot the way, find a vertex halfway along it, and then each half."""
    if (arrival := search.goal_cost) is None:
        return None
    if trail := search.trail():
        return _along(search, trail)
    hops = int(search.labels["hops"][search.frontier.found])
    question = search.question.with_rules(until=arrival, most_hops=hops // 2)
    rest = question.with_rules(most_hops=hops - hops // 2)
    back = rest.with_rules(forwards=False)._replace(origins={goal: ~arrival})
    arrivals, departures = (
        dict(zip(*(column.tolist() for column in _explore(each).sorted_best()), strict=True))
        for each in (question, back)
    )
    middle = next((v for v in arrivals if v in departures and arrivals[v] <= ~departures[v]), None)
    if middle is not None:
        first = _best_path(question.with_rules(until=arrivals[middle]), middle, False)
        second = _best_path(rest._replace(origins={middle: arrivals[middle]}), goal, False)
        if first and second:
            second = second._replace(vertices=second.vertices[1:])
            return _Path(*map(np.append, first, second))
    raise question.stores[0].container.damaged("its contacts by source and by target disagree")


def _along(search: Search, trail: list[int]) -> _Path:
    labels = search.labels
    vertices = search.vertices(labels["vertex"][trail])
    return _Path(vertices, labels["part"][trail[1:]], labels["contact"][trail[1:]])


def _crossed(
    store: Store, contacts: np.ndarray, vertices: np.ndarray
) -> tuple[ContactColumns, np.ndarray]:
    """An undirected contact is turned the way that it is crossed."""
    positions, incoming = contacts.copy(), ~contacts[contacts < 0]
    for term in range(1, store.properties.terms):
        incoming = psi_at(store, term, incoming)
    positions[contacts < 0] = incoming
    return contacts_at(store, positions)._replace(
        source=vertices[:-1].copy(), target=vertices[1:].copy()
    ), positions
