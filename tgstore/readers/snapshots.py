"""`lasts="next"`: each contact ends at the next distinct start in the input."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgstore.builder.chunks import ContactChunk
from tgstore.external.columns import Chunk
from tgstore.external.scratch import Scratch, Spool
from tgstore.external.sorter import Sorter
from tgstore.values.times import FOREVER


def until_next_start(
    chunks: Iterable[ContactChunk], other_starts: Iterable[int], scratch: Scratch
) -> Iterator[ContactChunk]:
    """`other_starts` are the keys of starts that no contact of `chunks` need have."""
    spool, starts, numbered = scratch.spool(), Sorter(scratch), False
    for chunk in chunks:
        if len(chunk.start):
            numbered = chunk.rows is not None
            carried = [chunk.rows] * numbered + chunk.attributes
            spool.append([chunk.start, chunk.source, chunk.target, *carried])
            starts.add([np.unique(chunk.start)])
    starts.add([np.array([*other_starts, FOREVER], np.int64)])
    unread = (keys for (keys,) in starts.sorted())
    # Snapshots have few starts, which are all held. Many are met by sorting the rows.
    are_few = 8 * starts.rows <= scratch.chunk_bytes
    ahead = np.concatenate(list(unread)) if are_few else next(unread)
    for start, source, target, *carried in spool.drain() if are_few else _sorted(spool, scratch):
        while ahead[-1] <= start[-1]:
            ahead = np.union1d(ahead[ahead > start[0]], next(unread))
        end = ahead[ahead.searchsorted(start, "right")]
        yield ContactChunk(
            source, target, start, end, carried.pop(0) if numbered else None, carried
        )


def _sorted(spool: Spool, scratch: Scratch) -> Iterator[Chunk]:
    by_start = Sorter(scratch)
    for chunk in spool.drain():
        by_start.add(chunk)
    return by_start.sorted()
