"""Which parts to join. Only neighbours are, as the order of parts is that of equal contacts."""

from collections.abc import Iterator, Sequence

from tgstore.datasets.manifest import PART_SIZE, Part

_GROWTH = 2


def joined_with_new(sizes: Sequence[int], added: int) -> int:
    """How many of the last parts, of these `sizes`, an append joins with its own contacts.

    A part is joined with all that follows it once that is `_GROWTH` times as large. So the sizes
    that remain fall geometrically, and a contact's part grows so each time that it is rewritten.
    """
    count, following = 0, added
    for passed, size in enumerate(reversed(sizes), 1):
        if following + size > PART_SIZE:
            break
        if following >= _GROWTH * size:
            count = passed
        following += size
    return count


def groups_to_compact(parts: Sequence[Part], part_size: int) -> Iterator[tuple[Part, ...]]:
    """Runs of small parts; and alone, any other part that has hidden contacts."""
    groups: list[list[Part]] = []
    room = 0
    for part in parts:
        is_small = 2 * part.shown <= part_size
        if not (groups and is_small and part.shown <= room):
            groups.append([])
            room = part_size if is_small else 0
        groups[-1].append(part)
        room -= part.shown
    return (tuple(group) for group in groups if len(group) > 1 or group[0].mask)
