"""Paths of least duration.

A label stands for one path. That can set out as late as `departure`, and arrive as early as `low`,
but its hops take `spent`. So setting out at a time `d`, it arrives at the later of `low` and
`d + spent`. A label is *outdone* by one that can set out as late, and never arrives later.

Late departures are settled first, so a label needs only the contacts that open before the vertex's
other labels arrive. A vertex's settled labels are its `pieces`. They also lie in a list by `low`,
where `covers_to` is the latest departure so far.
"""

from tgstore.index.ring import Ring
from tgstore.jit import inline, jit
from tgstore.jit.dialect.intrinsics import saturating_add
from tgstore.kernels.lengths import shifted
from tgstore.kernels.paths.frontier import (
    NONE,
    Frontier,
    Labels,
    new_label,
    precedes,
    rise,
    withdraw_label,
)
from tgstore.kernels.paths.pieces import add_piece, piece_beside
from tgstore.kernels.paths.rules import Rules
from tgstore.values.times import EARLIEST, FOREVER


@inline
def _minus(ring: Ring, key: int, other: int) -> int:
    if other == EARLIEST:  # which has no negative
        return saturating_add(saturating_add(key, FOREVER), 1)
    return shifted(ring, key, -other)


@inline
def _duration(ring: Ring, labels: Labels, label: int) -> int:
    return max(_minus(ring, labels.low[label], labels.departure[label]), labels.spent[label])


@inline
def _arrival(ring: Ring, labels: Labels, label: int, departure: int) -> int:
    return max(labels.low[label], shifted(ring, departure, labels.spent[label]))


@inline
def _outdoes(ring: Ring, labels: Labels, label: int, other: int) -> bool:
    departure, low = labels.departure[other], labels.low[other]
    if labels.departure[label] < departure or labels.low[label] > low:
        return False
    return (
        labels.spent[label] <= labels.spent[other]
        or _arrival(ring, labels, label, departure) <= low
    )


@jit
def _is_of_use(ring: Ring, frontier: Frontier, label: int) -> bool:
    labels, reached, goal = frontier.labels, frontier.reached, frontier.goal
    is_bounded = goal >= 0 and reached.label[goal] >= 0
    if is_bounded and _duration(ring, labels, label) > reached.cost[goal]:
        return False
    piece = piece_beside(frontier, labels.vertex[label], labels.low[label], False)
    while piece >= 0 and labels.covers_to[piece] >= labels.departure[label]:
        if _outdoes(ring, labels, piece, label):
            return False
        piece = labels.before[piece]
    return True


@inline
def _copy(labels: Labels, label: int, to: int) -> None:
    labels.low[to], labels.hops[to] = labels.low[label], labels.hops[label]
    labels.departure[to], labels.spent[to] = labels.departure[label], labels.spent[label]
    labels.parent[to], labels.part[to] = labels.parent[label], labels.part[label]
    labels.contact[to] = labels.contact[label]


@jit
def offer_path(
    ring: Ring,
    rules: Rules,
    frontier: Frontier,
    vertex: int,
    low: int,
    parent: int,
    contact: int,
    closes: int,
) -> None:
    """The path of `parent`, and then a contact that can be taken until `closes`."""
    labels, label = frontier.labels, new_label(frontier, vertex)
    if label < 0:
        return
    departure, spent, hops = FOREVER, 0, 0
    if parent >= 0:
        spent, hops = labels.spent[parent], labels.hops[parent] + 1
        departure = min(labels.departure[parent], _minus(ring, closes, spent))
        if not rules.trips:  # whose arrival is fixed
            spent = shifted(ring, spent, rules.hop_time)
    labels.low[label], labels.high[label], labels.hops[label] = low, FOREVER, hops
    labels.departure[label], labels.spent[label] = departure, spent
    labels.parent[label], labels.part[label], labels.contact[label] = parent, frontier.part, contact
    # The vertex's last offer turns most away, or gives way to them.
    last = frontier.reached.offered[vertex]
    is_after_last = last >= 0 and precedes(frontier, last, label)
    if (is_after_last and _outdoes(ring, labels, last, label)) or not _is_of_use(
        ring, frontier, label
    ):
        withdraw_label(frontier)
        return
    is_before_last = last >= 0 and labels.place[last] >= 0 and not is_after_last
    if is_before_last and _outdoes(ring, labels, label, last):
        _copy(labels, label, last)
        withdraw_label(frontier)
        label = last
    frontier.reached.offered[vertex] = label
    rise(frontier, label)


@inline
def _link(frontier: Frontier, label: int) -> None:
    labels, vertex, low = frontier.labels, frontier.labels.vertex[label], frontier.labels.low[label]
    before = piece_beside(frontier, vertex, low, False)
    after = labels.after[before] if before >= 0 else piece_beside(frontier, vertex, low, True)
    add_piece(frontier, vertex, label)
    latest = labels.departure[label]
    labels.before[label], labels.after[label] = before, after
    if before >= 0:
        labels.after[before], latest = label, max(latest, labels.covers_to[before])
    if after >= 0:
        labels.before[after] = label
    labels.covers_to[label] = latest
    while after >= 0 and labels.covers_to[after] < latest:
        labels.covers_to[after], after = latest, labels.after[after]


@inline
def _last_useful_opening(ring: Ring, labels: Labels, label: int) -> int:
    """A contact that opens later is taken as well by a label that can set out as late."""
    departure, high, other = labels.departure[label], FOREVER, labels.after[label]
    while other >= 0 and labels.departure[other] < departure:
        other = labels.after[other]
    if other >= 0:
        high = _arrival(ring, labels, other, departure) - 1
    other = labels.before[label]
    while other >= 0 and labels.covers_to[other] >= departure:
        if labels.departure[other] >= departure:
            high = min(high, _arrival(ring, labels, other, departure) - 1)
        other = labels.before[other]
    return high


@jit
def settle_path(ring: Ring, frontier: Frontier, label: int) -> bool:
    """False if it is of no use. A vertex's cost is its least duration."""
    labels, reached = frontier.labels, frontier.reached
    labels.place[label] = NONE
    if not _is_of_use(ring, frontier, label):
        return False
    _link(frontier, label)
    labels.high[label] = _last_useful_opening(ring, labels, label)
    vertex, duration = labels.vertex[label], _duration(ring, labels, label)
    best, least = reached.label[vertex], reached.cost[vertex]
    if best < 0 or duration < least or (duration == least and labels.low[label] < labels.low[best]):
        reached.label[vertex], reached.cost[vertex] = label, duration
    return True
