"""The answers of path queries, from the labels that a search leaves."""

from typing import Any, NamedTuple

import numpy as np

from tgstore.kernels.parts.table import PART_SHIFT
from tgstore.kernels.paths.trails import trails_kernel
from tgstore.parts.parts import Parts
from tgstore.query import select
from tgstore.query.contacts import contact_fields
from tgstore.query.decoding import psi_at
from tgstore.query.paths.plans import answer
from tgstore.query.paths.question import Options, Question, ask, is_several, spelled
from tgstore.query.paths.search import Search
from tgstore.query.paths.tables import require_memory
from tgstore.values.contact_columns import ContactColumns

_LEG_BYTES = 48


class _Legs(NamedTuple):
    """An undirected contact is turned the way that it is crossed."""

    source: np.ndarray
    target: np.ndarray
    part: np.ndarray
    contact: np.ndarray  # as in labels


def reach(
    parts: Parts, forwards: bool, origins: Any, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """The answer of `earliest_arrival`; or if not `forwards`, of `latest_departure`."""
    vertices, costs = _least_costs(ask(parts, forwards, origins, options))
    return vertices, parts.properties.time.from_keys(costs if forwards else ~costs)


def journey(
    parts: Parts, source: Any, target: Any, by: str, options: Options
) -> ContactColumns | None:
    if is_several(target):
        raise TypeError(f"target must be one vertex, not a {type(target).__name__}")
    question, (goal,) = ask(parts, True, source, options, by), spelled(parts, "target", target)
    legs = _best_legs(question._replace(goal=goal, traces=True))
    return None if legs is None else _contacts(parts, legs)


def journeys(
    parts: Parts, source: Any, by: str, options: Options
) -> tuple[np.ndarray, np.ndarray, ContactColumns]:
    search = answer(ask(parts, True, source, options, by)._replace(traces=True))
    vertices, best = search.sorted_best()
    offsets = np.append(0, np.cumsum(search.labels["hops"][best]))
    require_memory(_LEG_BYTES * offsets.item(-1), "the journeys")
    trails = np.empty(offsets[-1], np.int64)
    trails_kernel(search.labels["parent"], best, len(best), offsets, trails)
    # Journeys share most of their legs, and each is looked up once.
    is_used = np.zeros(search.frontier.labels.count, bool)
    is_used[trails] = True
    contacts = _contacts(parts, _legs(search, np.flatnonzero(is_used)))
    return vertices, offsets, contacts.take((np.cumsum(is_used) - 1)[trails])


def _least_costs(question: Question) -> tuple[np.ndarray, np.ndarray]:
    search = answer(question)
    vertices, labels = search.sorted_best()
    return vertices, search.labels["low"][labels]


def _best_legs(question: Question) -> _Legs | None:
    search = answer(question)
    if not len(search.best()):
        return None
    return (
        _legs(search, np.array(trail[1:], np.int64))
        if (trail := search.trail())
        else _halves(search)
    )


def _halves(search: Search) -> _Legs:
    """The search forgot the way, so find a vertex halfway along it, and then each half."""
    (found,), goal = search.best(), search.question.goal
    arrival, hops = int(search.labels["low"][found]), int(search.labels["hops"][found])
    whole = search.question.up_to(arrival)._replace(by_hops=False)
    first, rest = (whole.with_rules(most_hops=half) for half in (hops // 2, hops - hops // 2))
    back = rest.with_rules(forwards=False)._replace(origins={goal: ~arrival})
    arrivals, departures = (
        dict(zip(*(column.tolist() for column in _least_costs(aimless)), strict=True))
        for aimless in (each._replace(goal=None, traces=False) for each in (first, back))
    )
    middle = next((v for v in arrivals if v in departures and arrivals[v] <= ~departures[v]), None)
    if middle is not None:
        there = _best_legs(first.up_to(arrivals[middle])._replace(goal=middle))
        onwards = _best_legs(rest._replace(origins={middle: arrivals[middle]}))
        if there and onwards:
            return _Legs(*map(np.append, there, onwards))
    raise whole.parts.stores.damaged()


def _legs(search: Search, crossings: np.ndarray) -> _Legs:
    """The last leg of each of these labels."""
    labels = search.labels
    ends = labels["vertex"][np.append(labels["parent"][crossings], crossings)]
    source, target = search.names.values(ends).reshape(2, -1)
    return _Legs(source, target, labels["part"][crossings], labels["contact"][crossings])


def _contacts(parts: Parts, legs: _Legs) -> ContactColumns:
    keys, is_incoming = np.empty((5, len(legs.part)), np.int64), legs.contact < 0
    firsts = legs.part << PART_SHIFT
    places = firsts + np.maximum(legs.contact, ~legs.contact)
    for store, rows, positions in parts.stores.by_part(places):
        if len(incoming := positions[is_incoming[rows]]):
            for term in range(1, store.properties.terms):
                incoming = psi_at(store, term, incoming)
            positions[is_incoming[rows]] = incoming
        keys[:4, rows], keys[4, rows] = select.rows(store, positions), firsts[rows] + positions
    return ContactColumns(*contact_fields(parts, legs.source, legs.target, keys))
