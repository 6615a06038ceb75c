"""The search: Dijkstra's method, or where hops count, Bellman and Ford's, a level at a time.

Labels are settled in order of cost rather than contacts taken in order of input, so chains within
one instant need no special care. A settled label goes into a log, and is then *expanded*: the
contacts of its vertex are crossed. Each of several parts reads that log at its own pace.
"""

from tgstore.index.ring import Ring
from tgstore.jit import entry, inline
from tgstore.kernels.paths.crossing import Leaving, new_leaving, set_leaving
from tgstore.kernels.paths.fastest import offer_path, settle_path
from tgstore.kernels.paths.frontier import (
    IS_ABSENT,
    IS_STOP,
    LABELS_FULL,
    NEEDS_TRIGGERS,
    NONE,
    Frontier,
    index_vertices,
    offer_cost,
    take_best,
)
from tgstore.kernels.paths.presence import MOST_NEW_LABELS, new_stay, offer_stay, settle_stay
from tgstore.kernels.paths.reading import cross_contacts
from tgstore.kernels.paths.rules import Rules, can_hop, greatest_leaving
from tgstore.values.times import EARLIEST, FOREVER

REPEAT = 256  # what one crossing at a hub adds to `frontier.repeats`


@inline
def _offer_origins(ring: Ring, rules: Rules, frontier: Frontier) -> None:
    """A walk may wait at its origin for any time."""
    stay = new_stay()
    for vertex in range(frontier.origins):
        if frontier.limits_waits:
            stay.vertex, stay.low, stay.high = vertex, frontier.reached.cost[vertex], FOREVER
            stay.members, stay.low_step, stay.high_step, stay.hops = 1, 0, 0, 0
            stay.parent, stay.part, stay.contact, stay.closes = NONE, 0, 0, EARLIEST
            offer_stay(frontier, stay)
        elif rules.by_duration:
            low = frontier.reached.cost[vertex]
            offer_path(ring, rules, frontier, vertex, low, NONE, 0, FOREVER)
        else:
            offer_cost(frontier, vertex, frontier.reached.cost[vertex], NONE, 0)
    frontier.origins = 0


@inline
def _is_too_late(frontier: Frontier, label: int) -> bool:
    low = frontier.labels.low
    return frontier.found >= 0 and low[label] >= low[frontier.found]


@inline
def _leads_on(ring: Ring, rules: Rules, frontier: Frontier, label: int) -> bool:
    labels, reached = frontier.labels, frontier.reached
    vertex = labels.vertex[label]
    if reached.flags[vertex] & (IS_ABSENT | IS_STOP if rules.forwards else IS_ABSENT):
        return False
    if labels.hops[label] >= rules.most_hops or _is_too_late(frontier, label):
        return False
    is_outdone = not (frontier.by_levels or rules.revisits) and reached.label[vertex] != label
    return not is_outdone and can_hop(ring, rules, labels.low[label])


@inline
def _count_repeats(frontier: Frontier, leaving: Leaving) -> None:
    """A few at a time are ordinary, and count for little."""
    if leaving.repeats:
        reached, vertex = frontier.reached, frontier.labels.vertex[leaving.label]
        if reached.label[vertex] != leaving.label:
            work = leaving.repeats * min(leaving.repeats, REPEAT)
            reached.repeats[vertex] += work
            frontier.repeats += work
            if frontier.repeats > frontier.most_repeats:
                frontier.room = NEEDS_TRIGGERS


@inline
def _settle(ring: Ring, rules: Rules, frontier: Frontier, label: int) -> bool:
    if rules.by_duration:
        return settle_path(ring, frontier, label)
    return not rules.limits_waits or settle_stay(ring, rules, frontier, label)


@entry
def search_kernel(ring: Ring, rules: Rules, frontier: Frontier) -> None:
    """Go on until this store has no more to give, or `frontier.room` tells what is full."""
    labels, leaving = frontier.labels, new_leaving()
    index_vertices(frontier)
    _offer_origins(ring, rules, frontier)
    leaving.limit = greatest_leaving(ring, rules)
    while not frontier.room:
        if frontier.found >= 0 and labels.low[frontier.found] <= frontier.enough:
            return
        if frontier.expanded < frontier.settled:
            label = labels.log[frontier.expanded]
            leaving.repeats = 0
            if _leads_on(ring, rules, frontier, label):
                set_leaving(ring, rules, frontier, label, leaving)
                cross_contacts(ring, rules, frontier, leaving)
            if not frontier.room:
                frontier.expanded += 1
                _count_repeats(frontier, leaving)
            continue
        if not frontier.waiting:
            return
        label = labels.heap[0]
        if labels.hops[label] > frontier.level:
            return
        if _is_too_late(frontier, label) and not frontier.by_levels:
            return
        if rules.limits_waits and labels.count + MOST_NEW_LABELS > labels.capacity:
            frontier.room = LABELS_FULL
            return
        take_best(frontier)
        if _settle(ring, rules, frontier, label):
            labels.log[frontier.settled], labels.place[label] = label, ~frontier.settled
            frontier.settled += 1
            is_goal = labels.vertex[label] == frontier.goal and not rules.by_duration
            if is_goal and not _is_too_late(frontier, label):
                frontier.found = label
