"""Following labels back to their origins. No label may have been forgotten."""

from tgstore.jit import Words, entry, inline
from tgstore.jit.dialect.intrinsics import saturating_add
from tgstore.kernels.paths.frontier import NONE, Frontier, Labels
from tgstore.kernels.paths.presence import LAPS, last_high


@inline
def _skipped(labels: Labels, laps: int, before: Words, cost: int) -> int:
    """The hops that a walk skips, at most, if it leaves the label `laps` by `cost`."""
    if laps < 0:
        return 0
    passed = min(cost, last_high(labels, laps)) - labels.high[labels.parent[laps]]
    members = max(passed - 1, 0) // labels.high_step[laps] + 1
    return saturating_add(before[laps], members * labels.part[laps])


@entry
def count_skipped(frontier: Frontier, last_laps: Words, before: Words, out: Words) -> None:
    """For each label, a bound on the hops in skipped laps on the way to its least cost. The other
    two columns are for the work."""
    labels = frontier.labels
    for label in range(labels.count):
        parent = labels.parent[label]
        laps = last_laps[parent] if parent >= 0 else NONE
        if labels.contact[label] == LAPS:
            before[label], laps = _skipped(labels, laps, before, labels.high[parent]), label
        last_laps[label], out[label] = laps, _skipped(labels, laps, before, labels.low[label])


@entry
def trails_kernel(parents: Words, labels: Words, count: int, offsets: Words, out: Words) -> None:
    """Fill `out[offsets[i]:offsets[i + 1]]` with the last labels on the way to `labels[i]`."""
    for index in range(count):
        label = labels[index]
        for place in range(offsets[index + 1] - 1, offsets[index] - 1, -1):
            out[place], label = label, parents[label]
