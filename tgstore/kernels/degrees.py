"""Counting the neighbours that a vertex has on both sides."""

from tgstore.jit import Words, entry


@entry
def union_sizes_kernel(
    sizes: Words, keys: Words, other_sizes: Words, other_keys: Words, count: int, out: Words
) -> None:
    """Each of `count` rows has a run of `keys` and one of `other_keys`, sorted and distinct."""
    stop = other_stop = 0
    for row in range(count):
        place, other, shared = stop, other_stop, 0
        stop, other_stop = stop + sizes[row], other_stop + other_sizes[row]
        while place < stop and other < other_stop:
            key, other_key = keys[place], other_keys[other]
            shared += key == other_key
            place, other = place + (key <= other_key), other + (other_key <= key)
        out[row] = sizes[row] + other_sizes[row] - shared
