"""The state of a search: a hash table of vertices, their labels, and a heap of those that wait.

Vertices are numbered as they are met, so the state outlives any one store and its keys.
"""

from tgstore.jit import Words, inline, jit, struct
from tgstore.jit.dialect.intrinsics import shift_right, wrapping_multiply
from tgstore.values.times import FOREVER

NONE = -1
IS_STOP, IS_ABSENT = 1, 2  # a vertex's flags; absent from the store that is being read
HAS_ROOM, LABELS_FULL, VERTICES_FULL, KEPT_FULL, NEEDS_TRIGGERS = range(5)

# A slot of the hash table: one more than a vertex's number, or zero if empty; its key; and a copy
# of its cost, so that most contacts are turned down after one cache miss.
NUMBER, KEY, COST, SLOT_WORDS = range(4)

_GOLDEN_RATIO = -0x61C8864680B583EB  # Fibonacci hashing


@struct
class Reached:
    """Columns by the number of a vertex."""

    count: int
    capacity: int
    key: Words  # in the store that is being read
    flags: Words
    label: Words  # its best, or NONE
    cost: Words  # of that label, or FOREVER
    kept: Words  # the first of its kept rows; if negative, how many times it was read
    kept_count: Words  # of those; until then, how many more contacts to scan before keeping
    pieces: Words  # see `pieces`
    trains: Words  # see `presence`
    repeats: Words  # its share of the frontier's
    offered: Words  # see `fastest`


@struct
class Labels:
    """Columns by the number of a label."""

    count: int
    capacity: int
    vertex: Words
    low: Words
    high: Words
    hops: Words
    parent: Words
    part: Words  # the store that holds the contact
    contact: Words  # a source position, or the complement of a target position
    place: Words  # in `heap`; once it is settled, the complement of its place in `log`
    heap: Words
    log: Words  # the settled labels, in order
    left: Words  # see `pieces`
    right: Words
    covers_to: Words
    # See `presence`.
    closes: Words  # the greatest cost at which the contact can be crossed
    members: Words
    low_step: Words
    high_step: Words
    # See `fastest`.
    departure: Words
    spent: Words
    before: Words
    after: Words


@struct
class Frontier:
    reached: Reached
    labels: Labels
    limits_waits: int
    by_duration: int  # settle late departures first
    by_levels: int  # settle by fewest hops, then by cost, rather than the other way round
    level: int  # labels with more hops are left waiting
    origins: int  # the first so many vertices, until they have labels
    traces: int  # whether labels must know their contacts
    goal: int
    found: int  # the goal's best settled label
    enough: int  # a cost at the goal that ends the search
    part: int
    expanded: int  # how much of the log the store has been read for
    settled: int
    waiting: int
    laps: int  # how many times that a cycle was skipped
    repeats: int  # a measure of the work of crossing lasting contacts again
    most_repeats: int
    room: int
    indexed: int  # how many vertices the slots know
    slot_shift: int
    slots: Words
    kept_rows: Words  # see `kept`
    kept_size: int
    kept_capacity: int
    trigger_rows: int  # the first so many; see `query.paths.triggers`


@inline
def scrambled(word: int) -> int:
    return wrapping_multiply(word, _GOLDEN_RATIO)


@inline
def slot_of(frontier: Frontier, key: int) -> Words:
    slots, at = frontier.slots, shift_right(scrambled(key), frontier.slot_shift)
    while slots[SLOT_WORDS * at + NUMBER] and slots[SLOT_WORDS * at + KEY] != key:
        at = (at + 1) & (2 * frontier.reached.capacity - 1)
    return slots + SLOT_WORDS * at


@inline
def index_vertices(frontier: Frontier) -> None:
    reached = frontier.reached
    for vertex in range(frontier.indexed, reached.count):
        if not reached.flags[vertex] & IS_ABSENT:
            slot = slot_of(frontier, reached.key[vertex])
            slot[NUMBER], slot[KEY] = vertex + 1, reached.key[vertex]
            slot[COST] = reached.cost[vertex]
    frontier.indexed = reached.count


@inline
def number_vertex(frontier: Frontier, slot: Words, key: int) -> int:
    """NONE if it is new and there is no room."""
    reached = frontier.reached
    if not slot[NUMBER]:
        vertex = reached.count
        if vertex == reached.capacity:
            frontier.room = VERTICES_FULL
            return NONE
        reached.key[vertex], reached.flags[vertex] = key, 0
        reached.label[vertex] = reached.kept[vertex] = NONE
        if frontier.limits_waits:
            reached.pieces[vertex] = reached.trains[vertex] = NONE
            reached.repeats[vertex] = 0
        elif frontier.by_duration:
            reached.pieces[vertex] = reached.offered[vertex] = NONE
        slot[NUMBER] = reached.count = frontier.indexed = vertex + 1
        slot[KEY], slot[COST], reached.cost[vertex] = key, FOREVER, FOREVER
    return slot[NUMBER] - 1


@inline
def may_improve(slot: Words, cost: int) -> bool:
    """Where waits are free."""
    return cost < slot[COST] or slot[COST] == FOREVER or slot[NUMBER] == 0


@jit
def _wins_tie(frontier: Frontier, label: int, other: int) -> bool:
    """Layouts offer neighbours in different orders, which must not choose between equal paths."""
    labels = frontier.labels
    if labels.vertex[label] != labels.vertex[other]:
        key = frontier.reached.key
        return key[labels.vertex[label]] < key[labels.vertex[other]]
    if not frontier.by_duration:
        if labels.high[label] != labels.high[other] or not frontier.limits_waits:
            return labels.high[label] > labels.high[other]
        if labels.members[label] != labels.members[other]:
            return labels.members[label] > labels.members[other]
    parent, other_parent = labels.parent[label], labels.parent[other]
    if parent != other_parent and min(parent, other_parent) >= 0:
        return labels.place[parent] > labels.place[other_parent]
    contact, other_contact = labels.contact[label], labels.contact[other]
    return max(contact, ~contact) < max(other_contact, ~other_contact)


@inline
def precedes(frontier: Frontier, label: int, other: int) -> bool:
    labels = frontier.labels
    if frontier.by_duration and labels.departure[label] != labels.departure[other]:
        return labels.departure[label] > labels.departure[other]
    major = labels.hops if frontier.by_levels else labels.low
    minor = labels.low if frontier.by_levels else labels.hops
    if major[label] != major[other]:
        return major[label] < major[other]
    if minor[label] != minor[other]:
        return minor[label] < minor[other]
    return _wins_tie(frontier, label, other)


@inline
def _place(labels: Labels, label: int, index: int) -> None:
    labels.heap[index], labels.place[label] = label, index


@jit
def rise(frontier: Frontier, label: int) -> None:
    """Move a new or improved label to its place in the heap."""
    labels = frontier.labels
    index = labels.place[label]
    while index and precedes(frontier, label, labels.heap[(index - 1) >> 1]):
        _place(labels, labels.heap[(index - 1) >> 1], index)
        index = (index - 1) >> 1
    _place(labels, label, index)


@jit
def take_best(frontier: Frontier) -> None:
    """Remove the top of the heap."""
    labels, size = frontier.labels, frontier.waiting - 1
    heap = labels.heap
    frontier.waiting, last, index = size, heap[size], 0
    while 2 * index + 1 < size:
        child = 2 * index + 1
        child += child + 1 < size and precedes(frontier, heap[child + 1], heap[child])
        if not precedes(frontier, heap[child], last):
            break
        _place(labels, heap[child], index)
        index = child
    _place(labels, last, index)


@inline
def new_label(frontier: Frontier, vertex: int) -> int:
    """At the end of the heap, to be filled in and to `rise`; NONE if there is no room."""
    labels = frontier.labels
    label = labels.count
    if label == labels.capacity:
        frontier.room = LABELS_FULL
        return NONE
    labels.vertex[label], labels.place[label] = vertex, frontier.waiting
    labels.count, frontier.waiting = label + 1, frontier.waiting + 1
    return label


@inline
def withdraw_label(frontier: Frontier) -> None:
    """The newest, which has not risen."""
    frontier.labels.count -= 1
    frontier.waiting -= 1


@jit
def offer_cost(frontier: Frontier, vertex: int, cost: int, parent: int, contact: int) -> None:
    """Where waits are free, the least cost is best, and a waiting label is improved in place."""
    reached, labels = frontier.reached, frontier.labels
    label, hops = reached.label[vertex], labels.hops[parent] + 1 if parent >= 0 else 0
    if label >= 0 and cost >= reached.cost[vertex]:
        return
    if label < 0 or labels.place[label] < 0 or (frontier.by_levels and labels.hops[label] < hops):
        # A label of an earlier level goes on from its own cost and all greater ones.
        high = reached.cost[vertex] - 1 if label >= 0 and frontier.by_levels else FOREVER
        label = new_label(frontier, vertex)
        if label < 0:
            return
        reached.label[vertex], labels.high[label] = label, high
    reached.cost[vertex] = labels.low[label] = cost
    labels.hops[label], labels.parent[label] = hops, parent
    labels.part[label], labels.contact[label] = frontier.part, contact
    rise(frontier, label)
