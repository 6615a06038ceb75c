"""The contacts of one edge that overlap or touch, as one."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.external.columns import Chunk, cut, join
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.readers.edges import EdgeKey, greatest_so_far
from tgstore.readers.invalid_rows import kept


def coalesced(
    chunks: Iterable[ContactChunk], scratch: Scratch, edge: EdgeKey
) -> Iterator[ContactChunk]:
    """The chunks have no attribute but the layer."""
    sorter = Sorter(scratch, keys=edge.width + 1)
    for contacts in chunks:
        sorter.add([*edge.of(contacts), contacts.start, contacts.end, *contacts.attributes])
    last: Chunk | None = None  # the contact that the next chunk may lengthen
    for chunk, is_new in edge.in_sorted(sorter.sorted()):
        if last is not None:
            chunk, is_new = join([last, chunk]), np.append(True, is_new)
        start, end = chunk[2:4]
        reached = greatest_so_far(end, is_new)
        opens = is_new | np.append(True, start[1:] > reached[:-1])
        whole = [kept(column, opens) for column in chunk]
        whole[3] = reached[np.append(opens[1:], True)]
        count = len(whole[0]) - 1
        last = cut(whole, count)
        yield _contacts(*cut(whole, 0, count))
    if last is not None:
        yield _contacts(*last)


def _contacts(*columns: np.ndarray) -> ContactChunk:
    source, target, start, end, *layer = columns
    return ContactChunk(source, target, start, end, None, layer)
