"""Where waits are limited: all the costs at which a walk can be at a vertex.

A settled label keeps only the *piece* of its interval that is new. A vertex's pieces are disjoint.

A walk that has gone round a cycle can go round again for as long as its contacts last, so those
laps are offered at once. They form a *train*: `members` intervals, each the one before moved by
`low_step` and `high_step`. Members that touch become one interval. Without a hop time they all do.
A vertex's trains lie in a list, linked by `left`, with the one that lasts longest first.
"""

from tgstore.index.ring import Ring
from tgstore.jit import inline, jit, on_stack, struct
from tgstore.jit.dialect.intrinsics import saturating_add
from tgstore.kernels.paths.frontier import NONE, Frontier, Labels, new_label, rise
from tgstore.kernels.paths.pieces import add_piece, piece_beside
from tgstore.kernels.paths.rules import Rules, high_after, low_after_hop
from tgstore.values.times import EARLIEST, FOREVER

LAPS = EARLIEST  # in place of a contact; `part` is then the hops from one member to the next
MOST_NEW_LABELS = 3  # that settling one can make

_FEWEST_LAPS = 8
_LONGEST_PATTERN = 4096  # in members
_WIDEST = 1 << 61  # a train, so that no sum within it overflows
_FRACTION = (1 << 52) - 1  # the bits of a float


@struct
class Stay:
    """A label that is not yet in the frontier."""

    vertex: int
    low: int
    high: int
    members: int
    low_step: int
    high_step: int
    hops: int
    parent: int
    part: int
    contact: int
    closes: int


new_stay = on_stack(Stay)


@inline
def _load(labels: Labels, label: int, stay: Stay) -> None:
    stay.vertex, stay.members = labels.vertex[label], labels.members[label]
    stay.low, stay.high = labels.low[label], labels.high[label]
    stay.low_step, stay.high_step = labels.low_step[label], labels.high_step[label]
    stay.hops, stay.parent, stay.part = labels.hops[label], labels.parent[label], labels.part[label]
    stay.contact, stay.closes = labels.contact[label], labels.closes[label]


@inline
def _drop_members(stay: Stay, count: int) -> None:
    stay.members -= count
    stay.low += count * stay.low_step
    stay.high += count * stay.high_step


@inline
def _members_in_pieces(frontier: Frontier, stay: Stay) -> int:
    """How many leading members the pieces cover. A lone interval loses its covered beginning."""
    covers_to = frontier.labels.covers_to
    piece = piece_beside(frontier, stay.vertex, stay.low, False)
    if piece < 0 or covers_to[piece] < stay.low:
        return 0
    # Pieces are never joined, but each remembers how far those after it are known to go on.
    first = piece
    while covers_to[piece] < stay.high:
        following = piece_beside(frontier, stay.vertex, covers_to[piece] + 1, False)
        if covers_to[following] <= covers_to[piece]:
            if stay.members == 1:
                stay.low = covers_to[piece] + 1
            return 0
        covers_to[first] = covers_to[piece] = covers_to[following]
        piece = following
    if stay.members == 1 or covers_to[piece] >= stay.high + (stay.members - 1) * stay.high_step:
        return stay.members
    return (covers_to[piece] - stay.high) // stay.high_step + 1


@inline
def last_high(labels: Labels, train: int) -> int:
    return labels.high[train] + (labels.members[train] - 1) * labels.high_step[train]


@inline
def _add_train(frontier: Frontier, vertex: int, label: int) -> None:
    labels, link = frontier.labels, frontier.reached.trains + vertex
    while link[0] >= 0 and last_high(labels, link[0]) > last_high(labels, label):
        link = labels.left + link[0]
    labels.left[label], link[0] = link[0], label


@jit
def _train_over(labels: Labels, train: int, low: int, high: int, like: int) -> int:
    """The first in the list from `train` on with a member over `[low, high]`, or NONE. If `like`
    is a train, only one with its steps."""
    while train >= 0 and last_high(labels, train) >= high:
        low_step, high_step = labels.low_step[train], labels.high_step[train]
        fits = like < 0 or (
            low_step == labels.low_step[like] and high_step == labels.high_step[like]
        )
        if fits and labels.low[train] <= low:
            member = min((low - labels.low[train]) // low_step, labels.members[train] - 1)
            if high <= labels.high[train] + member * high_step:
                return train
        train = labels.left[train]
    return NONE


@inline
def _members_in_period(labels: Labels, trains: int, stay: Stay, like: int) -> int:
    """How many leading members the trains with the steps of `like` cover, or would cover.

    Once they have covered a whole number of their periods, the pattern repeats until one of them
    ends. Less than that is not worth dropping, as it could go on for ever.
    """
    step, repeats_to = labels.low_step[like], FOREVER
    for member in range(min(stay.members, _LONGEST_PATTERN)):
        low, high = stay.low + member * stay.low_step, stay.high + member * stay.high_step
        train, count = _train_over(labels, trains, low, high, like), member + 1
        if train < 0:
            return 0
        if count == stay.members:
            return count
        repeats_to = min(repeats_to, labels.low[train] + (labels.members[train] - 1) * step)
        if count * stay.low_step % step == 0:
            periods = count * stay.low_step // step
            if (count * stay.high_step - 1) // labels.high_step[like] >= periods:
                return 0  # it widens faster than they do
            return max(count, (repeats_to - stay.low) // stay.low_step + 1)
    return 0


@inline
def _members_in_trains(frontier: Frontier, stay: Stay) -> int:
    labels, trains = frontier.labels, frontier.reached.trains[stay.vertex]
    train = _train_over(labels, trains, stay.low, stay.high, NONE)
    while train >= 0:
        covered = _members_in_period(labels, trains, stay, train)
        if covered:
            return covered
        train = _train_over(labels, labels.left[train], stay.low, stay.high, NONE)
    return 0


@jit
def _trim(frontier: Frontier, stay: Stay) -> bool:
    """Drop what settled labels cover of its beginning; False if nothing is left."""
    while True:
        covered = _members_in_pieces(frontier, stay)
        if not covered:
            covered = _members_in_trains(frontier, stay)
        if covered == 0 or covered >= stay.members:
            return covered == 0
        _drop_members(stay, covered)


@jit
def offer_stay(frontier: Frontier, stay: Stay) -> None:
    """Its members do not touch. It is overwritten."""
    if not _trim(frontier, stay):
        return
    labels, label = frontier.labels, new_label(frontier, stay.vertex)
    if label >= 0:
        labels.low[label], labels.high[label] = stay.low, stay.high
        labels.members[label], labels.hops[label] = stay.members, stay.hops
        labels.low_step[label], labels.high_step[label] = stay.low_step, stay.high_step
        labels.parent[label], labels.part[label] = stay.parent, stay.part
        labels.contact[label], labels.closes[label] = stay.contact, stay.closes
        rise(frontier, label)


@jit
def offer_train(frontier: Frontier, stay: Stay) -> None:
    """Members widen, so from some one on they may touch."""
    low, high, members = stay.low, stay.high, stay.members
    gap, widening = stay.low_step - (high - low) - 1, stay.high_step - stay.low_step
    apart = 0 if gap <= 0 else (gap - 1) // widening + 1 if widening else members
    if apart:
        stay.members = min(apart, members)
        offer_stay(frontier, stay)
    if apart < members:
        stay.low, stay.high = low + apart * stay.low_step, high + (members - 1) * stay.high_step
        stay.members = 1
        offer_stay(frontier, stay)


@inline
def _measure_lap(ring: Ring, rules: Rules, stay: Stay, hops: int, closes: int) -> bool:
    """Set the steps of `stay` to those of one lap or two; False if they pass `closes`."""
    low, high = stay.low, stay.high
    for hop in range(2 * hops):
        low, high = low_after_hop(ring, rules, low), high_after(ring, rules, high, rules.hop_time)
        if low > high:
            return False
        high = high_after(ring, rules, high, rules.max_wait)
        if high >= closes:
            return False
        stay.low_step, stay.high_step, stay.part = low - stay.low, high - stay.high, hop + 1
        # A float's ties round to even, so only an even step is sure to repeat.
        if (hop + 1) % hops == 0 and not (stay.low_step | stay.high_step) & ring.floats:
            return stay.high_step >= max(stay.low_step, 1)
    return False


@jit
def _offer_laps(ring: Ring, rules: Rules, frontier: Frontier, label: int) -> None:
    """If the way to `label` ends in a cycle that lasts, offer the laps that follow."""
    labels, stay = frontier.labels, new_stay()
    _load(labels, label, stay)
    closes = saturating_add(stay.high, _WIDEST)
    stay.low = max(stay.low, saturating_add(stay.high, -_WIDEST))
    if ring.floats:  # between two powers of two, adding a float adds a fixed number to a key
        closes = (stay.high | _FRACTION) - 2
        stay.low = max(stay.low, (stay.high & ~_FRACTION) + 2)
    # Looking far back only now and then finds a cycle of any length, at a logarithm's cost.
    earlier, hops, most_hops = label, 0, 4 * (stay.hops & -stay.hops)
    while hops == 0 or labels.vertex[earlier] != stay.vertex:
        closes = min(closes, labels.closes[earlier])
        if closes <= stay.high or hops == most_hops:
            return
        earlier, hops = labels.parent[earlier], hops + 1
    if stay.low <= stay.high and _measure_lap(ring, rules, stay, hops, closes):
        stay.members = (closes - stay.high) // stay.high_step + 1
        if stay.members > _FEWEST_LAPS:
            _drop_members(stay, 1)
            stay.parent, stay.contact, stay.closes = label, LAPS, EARLIEST
            frontier.laps += 1
            offer_train(frontier, stay)


@jit
def settle_stay(ring: Ring, rules: Rules, frontier: Frontier, label: int) -> bool:
    """Cut a label down to its first new piece, and offer the rest again; False if it has none."""
    labels, reached, stay = frontier.labels, frontier.reached, new_stay()
    _load(labels, label, stay)
    if not _trim(frontier, stay):
        return False
    vertex = stay.vertex
    labels.low[label], labels.high[label], labels.members[label] = stay.low, stay.high, stay.members
    labels.place[label] = ~frontier.settled
    if reached.label[vertex] < 0 or stay.low < reached.cost[vertex]:
        reached.label[vertex], reached.cost[vertex] = label, stay.low
    if stay.members > 1:
        _add_train(frontier, vertex, label)
        return True
    is_revisit = reached.pieces[vertex] >= 0
    following = piece_beside(frontier, vertex, stay.low, True)
    if following >= 0 and labels.low[following] <= stay.high:
        stay.low, labels.high[label] = labels.low[following], labels.low[following] - 1
        offer_stay(frontier, stay)
    add_piece(frontier, vertex, label)
    labels.covers_to[label] = labels.high[label]
    if is_revisit and labels.high[label] < FOREVER and not frontier.by_levels:
        _offer_laps(ring, rules, frontier, label)
    return True
