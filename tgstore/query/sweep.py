"""A large selection by time alone, found in source order by one pass over the tags.

The tags decide every contact whose start and end lie in buckets that the cut does not divide. The
rest lie in a few ranges of the start and end orders, and are marked from there beforehand. That
spares both the random lookups and the sort.
"""

from tgstore.jit import Words, inline, jit
from tgstore.jit.intrinsics import popcount, trailing_zeros
from tgstore.psi.access import decode
from tgstore.psi.term import BATCH
from tgstore.query.cut import Cut, passing_tags, set_tag_tests
from tgstore.query.ring import Ring
from tgstore.query.walks import Found, is_done, new_batch, walk_starts


@inline
def is_worth_a_sweep(ring: Ring, contacts: int) -> bool:
    """If so, `contacts` words are also room enough for the marks."""
    return ring.has_tags != 0 and contacts > ring.start_bucket + (ring.count >> 6)


@jit
def _mark_starts(ring: Ring, cut: Cut, first: int, stop: int, found: Found, marks: Words) -> None:
    walk_starts(ring, cut, max(first, cut.first), min(stop, cut.stop), found)
    if not is_done(found):
        for index in range(found.count):
            marks[found.positions[index] >> 6] |= 1 << (found.positions[index] & 63)
        found.count = 0


@jit
def _mark_ends(ring: Ring, cut: Cut, marks: Words) -> None:
    sources, stop = new_batch(), min(cut.certain.end_first * ring.end_bucket, ring.count)
    for first in range(cut.end_first, stop, BATCH):
        count = min(stop - first, BATCH)
        decode(ring.end, first, first + count, sources)
        for index in range(count):
            bucket = ring.tags[sources[index]] >> ring.tag_end_bits
            has_started = (cut.certain.first <= bucket) & (bucket < cut.certain.stop)
            marks[sources[index] >> 6] |= has_started << (sources[index] & 63)


@jit
def sweep(ring: Ring, cut: Cut, found: Found, marks: Words) -> None:
    """`found` is empty, and `marks` has room for a bit for each contact."""
    set_tag_tests(ring, cut)
    for word in range((ring.count + 63) >> 6):
        marks[word] = 0
    size, certain = ring.start_bucket, cut.certain
    if ring.tag_end_bits:
        _mark_starts(ring, cut, cut.first, certain.first * size, found, marks)
        _mark_ends(ring, cut, marks)
    unsure_from = cut.sure if ring.tag_end_bits else cut.first
    _mark_starts(ring, cut, unsure_from, min(certain.sure, certain.stop) * size, found, marks)
    _mark_starts(ring, cut, certain.stop * size, cut.stop, found, marks)
    for first in range(0, ring.count, 64):
        matching = marks[first >> 6] | passing_tags(ring, certain, first)
        if ring.count - first < 64:
            matching &= ~(-1 << (ring.count - first))
        place = found.count
        found.count += popcount(matching)
        if is_done(found):
            return
        for index in range(place, found.count):
            found.positions[index] = first + trailing_zeros(matching)
            matching ^= 1 << trailing_zeros(matching)
