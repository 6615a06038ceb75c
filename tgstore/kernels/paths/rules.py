"""What a search allows, and what a hop and a wait do to a cost."""

from tgstore.index.ring import Ring
from tgstore.jit import Words, entry, inline, jit, struct
from tgstore.jit.dialect.intrinsics import saturating_add
from tgstore.kernels.lengths import first_reaching, shifted
from tgstore.values.times import EARLIEST, FOREVER


@struct
class Rules:
    """No departure before `start`, and no arrival after `until`. Times and lengths are keys."""

    frozen = True
    forwards: int
    trips: int
    hop_time: int
    limits_waits: int
    max_wait: int
    start: int
    until: int
    most_hops: int
    by_duration: int
    revisits: int  # whether a later arrival can be of use: by duration, or where waits are limited


@jit
def last_leaving(ring: Ring, rules: Rules, arrival: int) -> int:
    """The latest time from which one hop's time still arrives by `arrival`, if there is any."""
    if arrival == FOREVER:
        return FOREVER
    return saturating_add(first_reaching(ring, arrival + 1, rules.hop_time), -1)


@inline
def last_arrival(rules: Rules) -> int:
    """Forwards. A sum that leaves the range of times never arrives."""
    return min(rules.until, FOREVER - 1)


@inline
def greatest_leaving(ring: Ring, rules: Rules) -> int:
    """The greatest cost at which the search may leave a contact."""
    return last_leaving(ring, rules, last_arrival(rules)) if rules.forwards else ~rules.start


@inline
def _last_active(start: int, end: int) -> int:
    return end if end == FOREVER or end <= start else end - 1


@inline
def opening_cost(rules: Rules, start: int, end: int) -> int:
    """The least at which a contact can be taken."""
    return start if rules.forwards else ~(end if rules.trips else _last_active(start, end))


@inline
def closing_cost(rules: Rules, start: int, end: int) -> int:
    """The greatest."""
    if rules.trips:
        return opening_cost(rules, start, end)
    return _last_active(start, end) if rules.forwards else ~start


@inline
def can_hop(ring: Ring, rules: Rules, cost: int) -> bool:
    if rules.forwards:
        return shifted(ring, cost, rules.hop_time) <= last_arrival(rules)
    return shifted(ring, EARLIEST, rules.hop_time) <= ~cost


@jit
def low_after_hop(ring: Ring, rules: Rules, low: int) -> int:
    if rules.forwards:
        return shifted(ring, low, rules.hop_time)
    return ~last_leaving(ring, rules, ~low)


@jit
def high_after(ring: Ring, rules: Rules, high: int, length: int) -> int:
    if high == FOREVER:
        return FOREVER
    return shifted(ring, high, length) if rules.forwards else ~first_reaching(ring, ~high, length)


@inline
def _high_before(ring: Ring, rules: Rules, high: int, length: int) -> int:
    return first_reaching(ring, high, length) if rules.forwards else ~shifted(ring, ~high, length)


@entry
def move_back(ring: Ring, rules: Rules, costs: Words, count: int) -> None:
    """Replace each cost by the least from which a hop and the longest wait get that far."""
    hop, wait = rules.hop_time, rules.max_wait
    first, second = (hop, wait) if rules.forwards else (wait, hop)
    for index in range(count):
        costs[index] = _high_before(
            ring, rules, _high_before(ring, rules, costs[index], second), first
        )
