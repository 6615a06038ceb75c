"""Contacts in source order, grouped by edge."""

from tgstore.jit import Words, entry


@entry
def runs_kernel(sources: Words, targets: Words, count: int, pairs: Words, cuts: Words) -> int:
    """Write each distinct edge and its first index, and `count` after those; return how many."""
    edges = last_source = last_target = 0
    for index in range(count):
        source, target = sources[index], targets[index]
        pairs[2 * edges], pairs[2 * edges + 1], cuts[edges] = source, target, index
        edges += (index == 0) | (source != last_source) | (target != last_target)
        last_source, last_target = source, target
    cuts[edges] = count
    return edges
