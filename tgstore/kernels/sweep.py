"""A large selection by time alone, found in source order by one pass over the tags.

A contact's tag names the buckets (coarse ranges of positions) that hold its start and its end.
That decides it, unless an edge of the window falls inside one of those buckets. The contacts of
those few buckets are tested beforehand, from the start and end orders, and marked in a bitmap. The
pass then needs neither random lookups nor a sort.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, inline, jit, words_on_stack
from tgstore.jit.dialect.intrinsics import popcount, trailing_zeros
from tgstore.kernels.scans import Found, is_done, new_batch, scan_starts
from tgstore.kernels.window import PositionWindow, passing_tags
from tgstore.psi.access import decode
from tgstore.psi.term import BATCH
from tgstore.succinct.subset import members_from

ENDS, SIDES = 6, 8
"""Where the range of ends lies among the sides of the doubtful ranges, and how many those are."""

_new_ranges = words_on_stack(SIDES)


@inline
def is_worth_a_sweep(ring: Ring, contacts: int) -> bool:
    """If so, `contacts` words are also room enough for the marks."""
    return ring.has_tags != 0 and contacts > ring.start_bucket + (ring.count >> 6)


@inline
def doubtful_ranges(ring: Ring, window: PositionWindow, ranges: Words) -> None:
    """Write the sides of three ranges of start positions, then of one of end positions."""
    size, certain, has_ends = ring.start_bucket, window.certain, ring.tag_end_bits != 0
    ranges[0], ranges[1] = window.first, certain.first * size * has_ends
    ranges[2], ranges[3] = window.sure * has_ends, min(certain.sure, certain.stop) * size
    ranges[4], ranges[5] = certain.stop * size, window.stop
    for side in range(ENDS):
        ranges[side] = min(max(ranges[side], window.first), window.stop)
    ranges[ENDS] = window.end_first
    ranges[ENDS + 1] = min(certain.end_first * ring.end_bucket, ring.count) * has_ends


@jit
def keep_started(ring: Ring, window: PositionWindow, sources: Words, count: int) -> int:
    """Of contacts in the range of ends, keep those whose tags put their starts in the window."""
    kept = 0
    for index in range(count):
        source = sources[kept] = sources[index]
        bucket = ring.tags[source] >> ring.tag_end_bits
        kept += (window.certain.first <= bucket) & (bucket < window.certain.stop)
    return kept


@inline
def with_certain(ring: Ring, window: PositionWindow, first: int, marked: int) -> int:
    """A word of marks from the position `first` on, and the matches that their tags decide."""
    matching = (marked | passing_tags(ring, window.certain, first)) & members_from(ring.seen, first)
    return matching if ring.count - first >= 64 else matching & ~(-1 << (ring.count - first))


@inline
def _mark(marks: Words, sources: Words, count: int) -> None:
    for index in range(count):
        marks[sources[index] >> 6] |= 1 << (sources[index] & 63)


@jit
def sweep(ring: Ring, window: PositionWindow, found: Found, marks: Words) -> None:
    """`found` is empty, and `marks` has room for a bit for each contact."""
    ranges, sources = _new_ranges(), new_batch()
    doubtful_ranges(ring, window, ranges)
    for word in range((ring.count + 63) >> 6):
        marks[word] = 0
    for side in range(0, ENDS, 2):
        scan_starts(ring, window, ranges[side], ranges[side + 1], found)
        if is_done(found):
            return
        _mark(marks, found.positions, found.count)
        found.count = 0
    for first in range(ranges[ENDS], ranges[ENDS + 1], BATCH):
        count = min(ranges[ENDS + 1] - first, BATCH)
        decode(ring.end, first, first + count, sources)
        _mark(marks, sources, keep_started(ring, window, sources, count))
    for first in range(0, ring.count, 64):
        matching = with_certain(ring, window, first, marks[first >> 6])
        place = found.count
        found.count += popcount(matching)
        if is_done(found):
            return
        for index in range(place, found.count):
            found.positions[index] = first + trailing_zeros(matching)
            matching ^= 1 << trailing_zeros(matching)
