"""A large selection by time alone, found in source order by one pass over the tags.

A contact's tag names the buckets (coarse ranges of positions) that hold its start and its end.
That decides it, unless an edge of the window falls inside one of those buckets. The contacts of
those few buckets are tested beforehand, from the start and end orders, and marked in a bitmap. The
pass then needs neither random lookups nor a sort.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Words, inline, jit
from tgstore.jit.dialect.intrinsics import popcount, trailing_zeros
from tgstore.kernels.scans import Found, is_done, new_batch, scan_starts
from tgstore.kernels.window import PositionWindow, passing_tags, set_tag_tests
from tgstore.psi.access import decode
from tgstore.psi.term import BATCH
from tgstore.succinct.subset import members_from


@inline
def is_worth_a_sweep(ring: Ring, contacts: int) -> bool:
    """If so, `contacts` words are also room enough for the marks."""
    return ring.has_tags != 0 and contacts > ring.start_bucket + (ring.count >> 6)


@jit
def _mark_starts(
    ring: Ring, window: PositionWindow, first: int, stop: int, found: Found, marks: Words
) -> None:
    scan_starts(ring, window, max(first, window.first), min(stop, window.stop), found)
    if not is_done(found):
        for index in range(found.count):
            marks[found.positions[index] >> 6] |= 1 << (found.positions[index] & 63)
        found.count = 0


@jit
def _mark_ends(ring: Ring, window: PositionWindow, marks: Words) -> None:
    sources, stop = new_batch(), min(window.certain.end_first * ring.end_bucket, ring.count)
    for first in range(window.end_first, stop, BATCH):
        count = min(stop - first, BATCH)
        decode(ring.end, first, first + count, sources)
        for index in range(count):
            bucket = ring.tags[sources[index]] >> ring.tag_end_bits
            has_started = (window.certain.first <= bucket) & (bucket < window.certain.stop)
            marks[sources[index] >> 6] |= has_started << (sources[index] & 63)


@jit
def sweep(ring: Ring, window: PositionWindow, found: Found, marks: Words) -> None:
    """`found` is empty, and `marks` has room for a bit for each contact."""
    set_tag_tests(ring, window)
    for word in range((ring.count + 63) >> 6):
        marks[word] = 0
    size, certain = ring.start_bucket, window.certain
    if ring.tag_end_bits:
        _mark_starts(ring, window, window.first, certain.first * size, found, marks)
        _mark_ends(ring, window, marks)
    unsure_from = window.sure if ring.tag_end_bits else window.first
    _mark_starts(ring, window, unsure_from, min(certain.sure, certain.stop) * size, found, marks)
    _mark_starts(ring, window, certain.stop * size, window.stop, found, marks)
    for first in range(0, ring.count, 64):
        matching = marks[first >> 6] | passing_tags(ring, certain, first)
        matching &= members_from(ring.seen, first)
        if ring.count - first < 64:
            matching &= ~(-1 << (ring.count - first))
        place = found.count
        found.count += popcount(matching)
        if is_done(found):
            return
        for index in range(place, found.count):
            found.positions[index] = first + trailing_zeros(matching)
            matching ^= 1 << trailing_zeros(matching)
