"""The contacts of one edge that overlap or touch, as one."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.external.columns import Chunk, cut, join
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.readers.edges import edge_of, greatest_so_far, with_new_edges
from tgstore.readers.invalid_rows import kept


def coalesced(
    chunks: Iterable[ContactChunk], scratch: Scratch, directed: bool
) -> Iterator[ContactChunk]:
    sorter = Sorter(scratch, keys=3)
    for contacts in chunks:
        sorter.add([*edge_of(contacts, directed), contacts.start, contacts.end])
    last: Chunk | None = None  # the contact that the next chunk may lengthen
    for chunk, is_new in with_new_edges(sorter.sorted()):
        if last is not None:
            chunk, is_new = join([last, chunk]), np.append(True, is_new)
        start, end = chunk[2:]
        reached = greatest_so_far(end, is_new)
        opens = is_new | np.append(True, start[1:] > reached[:-1])
        whole = [
            *(kept(column, opens) for column in chunk[:3]),
            reached[np.append(opens[1:], True)],
        ]
        count = len(whole[0]) - 1
        last = cut(whole, count)
        yield ContactChunk(*cut(whole, 0, count))
    if last is not None:
        yield ContactChunk(*last)
