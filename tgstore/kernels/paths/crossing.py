"""Crossing one contact from a label.

Forwards, a walk crosses and then spends the hop's time. Backwards the hop's time is taken off
first. Either way the wait comes last.
"""

from tgstore.index.ring import Ring
from tgstore.jit import inline, jit, on_stack, struct
from tgstore.kernels.lengths import shifted
from tgstore.kernels.paths.fastest import offer_path
from tgstore.kernels.paths.frontier import (
    COST,
    IS_STOP,
    Frontier,
    may_improve,
    number_vertex,
    offer_cost,
    slot_of,
)
from tgstore.kernels.paths.presence import Stay, new_stay, offer_stay, offer_train
from tgstore.kernels.paths.rules import (
    Rules,
    can_hop,
    closing_cost,
    high_after,
    low_after_hop,
    opening_cost,
)
from tgstore.values.times import EARLIEST, FOREVER


@struct
class Leaving:
    """The costs at which a label meets contacts. Of a train, those of its first and last member."""

    label: int
    low: int
    high: int
    last_low: int
    last_high: int
    last_can_hop: int  # backwards, it may have no time left for that
    limit: int  # of the whole search
    repeats: int  # how many of the contacts that it crossed were open already, unless it is a train


new_leaving = on_stack(Leaving)


@inline
def set_leaving(ring: Ring, rules: Rules, frontier: Frontier, label: int, leaving: Leaving) -> None:
    labels = frontier.labels
    low, high = labels.low[label], labels.high[label]
    last_low, last_high = low, high
    if rules.limits_waits:
        last_low += (labels.members[label] - 1) * labels.low_step[label]
        last_high += (labels.members[label] - 1) * labels.high_step[label]
    is_train = last_low != low
    leaving.last_can_hop = not is_train or can_hop(ring, rules, last_low)
    if not rules.forwards:
        low, high = low_after_hop(ring, rules, low), high_after(ring, rules, high, rules.hop_time)
        last_low = low_after_hop(ring, rules, last_low) if is_train else low
        last_high = high_after(ring, rules, last_high, rules.hop_time) if is_train else high
    leaving.label, leaving.low, leaving.high = label, low, high
    leaving.last_low, leaving.last_high = last_low, last_high


@inline
def cost_beyond(ring: Ring, rules: Rules, cost: int) -> int:
    """At the far side of a contact that is left at `cost`."""
    return shifted(ring, cost, rules.hop_time) if rules.forwards and rules.hop_time else cost


@jit
def _offer_members(
    ring: Ring, rules: Rules, frontier: Frontier, stay: Stay, low: int, high: int, members: int
) -> None:
    """The contact is left at `[low, high]`, and at the members that follow."""
    if low <= high:
        stay.low, stay.members = cost_beyond(ring, rules, low), members
        stay.high = high_after(ring, rules, cost_beyond(ring, rules, high), rules.max_wait)
        if members > 1:
            offer_train(frontier, stay)
        else:
            offer_stay(frontier, stay)


@jit
def _cross_with_train(
    ring: Ring, rules: Rules, frontier: Frontier, leaving: Leaving, stay: Stay, opens: int
) -> None:
    """With all members but the last. That one goes on alone, so no train outgrows its cycle."""
    labels, label, closes = frontier.labels, leaving.label, stay.closes
    low_step = stay.low_step = labels.low_step[label]
    high_step = stay.high_step = labels.high_step[label]
    low, high = leaving.low, leaving.high
    first = 0 if opens <= high else (opens - high - 1) // high_step + 1
    last = min((min(closes, leaving.last_high) - low) // low_step, labels.members[label] - 2)
    while first <= last:
        low, high = leaving.low + first * low_step, leaving.high + first * high_step
        members = 1
        if opens <= low and high <= closes:
            whole = (min(closes, leaving.last_high) - high) // high_step + 1
            members = min(whole, last - first + 1)
        _offer_members(ring, rules, frontier, stay, max(low, opens), min(high, closes), members)
        first += members


@jit
def cross(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    leaving: Leaving,
    neighbor: int,
    start: int,
    end: int,
    contact: int,
) -> None:
    """Offer `neighbor`, a key, if the contact can be crossed."""
    opens = opening_cost(rules, start, end)
    if rules.trips:
        cost = end if rules.forwards else ~start
        if end == FOREVER or opens < leaving.low or opens > leaving.high or cost > leaving.limit:
            return
        high, closes = cost, EARLIEST
    else:
        closes = min(closing_cost(rules, start, end), leaving.limit)
        if max(opens, leaving.low) > min(closes, leaving.last_high):
            return
        cost, high = max(opens, leaving.last_low), min(closes, leaving.last_high)
    slot = slot_of(frontier, neighbor)
    if not (rules.revisits or may_improve(slot, cost)):
        return
    vertex = number_vertex(frontier, slot, neighbor)
    if vertex < 0 or (not rules.forwards and frontier.reached.flags[vertex] & IS_STOP):
        return
    if rules.by_duration:
        low, closes = cost_beyond(ring, rules, cost), opens if rules.trips else closes
        offer_path(ring, rules, frontier, vertex, low, leaving.label, contact, closes)
        return
    if not rules.limits_waits:
        offer_cost(frontier, vertex, cost_beyond(ring, rules, cost), leaving.label, contact)
        slot[COST] = frontier.reached.cost[vertex]
        return
    leaving.repeats += opens < leaving.low and leaving.last_low == leaving.low
    stay = new_stay()
    stay.vertex, stay.hops = vertex, frontier.labels.hops[leaving.label] + 1
    stay.parent, stay.part, stay.contact = leaving.label, frontier.part, contact
    stay.closes, stay.low_step, stay.high_step = closes, 0, 0
    if leaving.last_can_hop:
        _offer_members(ring, rules, frontier, stay, cost, high, 1)
    if frontier.labels.members[leaving.label] > 1:
        _cross_with_train(ring, rules, frontier, leaving, stay, opens)
