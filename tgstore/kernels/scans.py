"""Scans of the ring. Each starts from a range of one term's positions, follows Ψ only as far as
it takes to test the window, and adds the source positions of the matching contacts to a `Found`.
None adds a contact that a view hides."""

from tgstore.index.ring import REACH_BLOCK, STORED, Ring
from tgstore.jit import Words, entry, inline, jit, on_stack, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import trailing_zeros, unsigned_min
from tgstore.kernels.window import PositionWindow, is_everything, passing_tags
from tgstore.psi.access import decode, follow, lookup
from tgstore.psi.term import BATCH, Term, symbol_at
from tgstore.succinct.bits import ONE_LOAD, low_bits, narrow_bits
from tgstore.succinct.packed import packed_get, packed_prefetch
from tgstore.succinct.sorting import sort_positions
from tgstore.succinct.subset import is_member, members_from

_MANY = 16_384
_LEAST_RUN = 4

new_batch = words_on_stack(BATCH)


@struct
class Found:
    """`count` runs on past `capacity`, unwritten; a scan may stop once it has passed `enough`."""

    positions: Words
    capacity: int
    enough: int
    count: int
    wants_edges: int  # and so needs only one contact of each


new_found = on_stack(Found)


@inline
def start_finding(found: Found, positions: Words, capacity: int) -> None:
    found.positions, found.capacity, found.enough, found.count = positions, capacity, capacity, 0
    found.wants_edges = False


@inline
def is_done(found: Found) -> bool:
    return found.count > found.enough


@inline
def _has_room(found: Found, count: int) -> bool:
    return found.count + count <= found.capacity


@inline
def _add(found: Found, positions: Words, count: int) -> None:
    if _has_room(found, count):
        for index in range(count):
            found.positions[found.count + index] = positions[index]
    found.count += count


@jit
def _add_seen(ring: Ring, found: Found, sources: Words, count: int) -> None:
    """Add those of `sources`, which are overwritten, that are in the view."""
    kept = 0
    for index in range(count):
        source = sources[kept] = sources[index]
        kept += is_member(ring.seen, source)
    _add(found, sources, kept)


@inline
def _has_ended(ring: Ring, window: PositionWindow, start: int) -> bool:
    """True if `reach` rules out the block of `start`, up to that position."""
    if start >= window.sure or not ring.has_reach:
        return False
    return packed_get(ring.reach, start // REACH_BLOCK) < window.end_first


@jit
def _add_from_starts(
    ring: Ring, window: PositionWindow, starts: Words, count: int, found: Found
) -> None:
    """Add the next term's positions; in a view, which must test them now, source positions.

    `starts` rise, lie in the window, and are overwritten.
    """
    doubtful = 0
    for index in range(count):
        doubtful += starts[index] < window.sure
    if doubtful or _has_room(found, count) or ring.seen.is_proper:
        lookup(ring.start, starts, count)
    kept = 0
    for index in range(count):
        end = starts[kept] = starts[index]
        kept += (index >= doubtful) | (end >= window.end_first)
    if not ring.seen.is_proper:
        _add(found, starts, kept)
        return
    if ring.ending == STORED:
        follow(ring.end, starts, kept)
    _add_seen(ring, found, starts, kept)


@jit
def _on_to_sources(ring: Ring, found: Found, first: int) -> None:
    """Turn what `_add_from_starts` added, from index `first` on, into source positions."""
    if ring.ending == STORED and _has_room(found, 0) and not ring.seen.is_proper:
        positions, count = found.positions + first, found.count - first
        # Sorting many costs less than the cache misses that it saves.
        if count > _MANY and _has_room(found, count):
            sort_positions(positions, count, positions + count)
        follow(ring.end, positions, count)


@entry
def scan_starts(ring: Ring, window: PositionWindow, first: int, stop: int, found: Found) -> None:
    """From the start positions `[first, stop)`, which lie within the window's range."""
    starts, count, before = new_batch(), 0, found.count
    while first < stop and not is_done(found):
        following = min((first // REACH_BLOCK + 1) * REACH_BLOCK, stop)
        if not _has_ended(ring, window, following - 1):
            for index in range(following - first):
                starts[count + index] = first + index
            count += following - first
        first = following
        if count > BATCH - REACH_BLOCK or first == stop:
            _add_from_starts(ring, window, starts, count, found)
            count = 0
    _on_to_sources(ring, found, before)


@jit
def scan_ends(ring: Ring, first: int, stop: int, found: Found) -> None:
    """Every contact at the end positions `[first, stop)`."""
    if ring.seen.is_proper:
        sources = new_batch()
        while first < stop and not is_done(found):
            count = min(stop - first, BATCH)
            decode(ring.end, first, first + count, sources)
            _add_seen(ring, found, sources, count)
            first += count
    elif first < stop:
        if _has_room(found, stop - first):
            decode(ring.end, first, stop, found.positions + found.count)
        found.count += stop - first


@jit
def scan_targets(ring: Ring, window: PositionWindow, first: int, stop: int, found: Found) -> None:
    """From the target positions `[first, stop)`, all of one target."""
    starts, before = new_batch(), found.count
    live_bucket = window.end_first // ring.end_bucket if ring.has_end_tags else 0
    while first < stop and not is_done(found):
        count, kept = min(stop - first, BATCH), 0
        packed_prefetch(ring.end_tags, first)
        decode(ring.target, first, first + count, starts)
        for index in range(count):
            start = starts[kept] = starts[index]
            may_live = live_bucket == 0 or packed_get(ring.end_tags, first + index) >= live_bucket
            kept += (
                (window.first <= start)
                & (start < window.stop)
                & (may_live | (start >= window.sure))
            )
        _add_from_starts(ring, window, starts, kept, found)
        first += count
    _on_to_sources(ring, found, before)


@inline
def ends_rise(ring: Ring, first: int, stop: int) -> bool:
    """Whether they surely do within each edge of the source positions `[first, stop)`."""
    if ring.ends_rise or not ring.falls.count:
        return ring.ends_rise != 0
    block = unsigned_min(first // REACH_BLOCK, ring.falls.last)
    blocks = max((stop - 1) // REACH_BLOCK - block + 1, 0)
    return blocks <= ONE_LOAD and narrow_bits(ring.falls.data, block, low_bits(blocks)) == 0


@jit
def _pass_earlier(
    ring: Ring, window: PositionWindow, sources: Words, doubts: Words, doubtful: int
) -> int:
    """Where ends rise, a contact adds nothing if the next one of its edge has surely started.

    Strike such contacts out of `sources`, and return how many `doubts` are left.
    """
    runs, sides, count, first = new_batch(), new_batch(), 0, 0
    for index in range(1, doubtful + 1):
        source = sources[doubts[index]] if index < doubtful else -1
        is_next = source == sources[doubts[index - 1]] + 1
        if not is_next or ring.tags[source] >> ring.tag_end_bits >= window.certain.stop:
            last = sources[doubts[index - 1]]
            if index - first >= _LEAST_RUN and ends_rise(ring, sources[doubts[first]], last + 1):
                runs[count], runs[count + 1] = first, index - 1
                sides[count], sides[count + 1] = sources[doubts[first]], last
                count += 2
            first = index
    lookup(ring.source, sides, count)
    for run in range(0, count, 2):
        if symbol_at(ring.target, sides[run]) == symbol_at(ring.target, sides[run + 1]):
            for index in range(runs[run], runs[run + 1]):
                sources[doubts[index]] = -1
    kept = 0
    for index in range(doubtful):
        doubt = doubts[kept] = doubts[index]
        kept += sources[doubt] >= 0
    return kept


@jit
def _lookup_runs(term: Term, positions: Words, count: int) -> None:
    """`lookup` for rising positions, of which many may be consecutive."""
    runs = 1
    for index in range(1, count):
        runs += positions[index] != positions[index - 1] + 1
    if runs * _LEAST_RUN > count or term.lookup_cost == 1:
        lookup(term, positions, count)
        return
    first = 0
    for stop in range(1, count + 1):
        if stop == count or positions[stop] != positions[stop - 1] + 1:
            decode(term, positions[first], positions[stop - 1] + 1, positions + first)
            first = stop


@jit
def _pass_ended(
    ring: Ring, window: PositionWindow, sources: Words, starts: Words, doubts: Words, count: int
) -> int:
    """Strike out the contacts that `reach` shows to have ended; return how many are left."""
    kept = 0
    for index in range(count):
        start, doubt = starts[kept], doubts[kept] = starts[index], doubts[index]
        may_live = packed_get(ring.reach, start // REACH_BLOCK) >= window.end_first
        sources[doubt] |= may_live - 1
        kept += may_live
    return kept


@jit
def _add_from_sources(
    ring: Ring,
    window: PositionWindow,
    sources: Words,
    count: int,
    doubts: Words,
    doubtful: int,
    found: Found,
) -> None:
    """`doubts` indexes those of `sources` that only the ring can decide."""
    walked, kept, matches = new_batch(), 0, count - doubtful
    may_rise = ring.ends_rise or ring.falls.count
    if doubtful >= _LEAST_RUN and found.wants_edges and ring.has_tags and may_rise:
        doubtful = _pass_earlier(ring, window, sources, doubts, doubtful)
    for index in range(doubtful):
        walked[index] = sources[doubts[index]]
    _lookup_runs(ring.source, walked, doubtful)
    lookup(ring.target, walked, doubtful)
    for index in range(doubtful):
        start, doubt = walked[index], doubts[index]
        may_match = (window.first <= start) & (start < window.stop)
        matches += may_match & (start >= window.sure)
        sources[doubt] |= may_match - 1
        walked[kept], doubts[kept] = start, doubt
        kept += may_match & (start < window.sure)
    if found.count + matches > found.enough:
        found.count += matches
        return
    if kept >= _LEAST_RUN and ring.has_reach:
        kept = _pass_ended(ring, window, sources, walked, doubts, kept)
    if kept:
        lookup(ring.start, walked, kept)
    for index in range(kept):
        sources[doubts[index]] |= (walked[index] >= window.end_first) - 1
    kept = 0
    for index in range(count):
        source = sources[kept] = sources[index]
        kept += source >= 0
    _add(found, sources, kept)


@entry
def scan_sources(ring: Ring, window: PositionWindow, first: int, stop: int, found: Found) -> None:
    """From the source positions `[first, stop)`, in order. The window's tag tests must be set."""
    sources, doubts = new_batch(), new_batch()
    count = doubtful = 0
    while first < stop and not is_done(found):
        possible, certain = -1, -1 if is_everything(ring, window) else 0
        if ring.has_tags and not certain:
            possible = passing_tags(ring, window.possible, first)
            certain = passing_tags(ring, window.certain, first) if possible else 0
        possible &= members_from(ring.seen, first)
        if stop - first < 64:
            possible &= ~(-1 << (stop - first))
        while possible:
            bit = trailing_zeros(possible)
            sources[count], doubts[doubtful] = first + bit, count
            doubtful += ~(certain >> bit) & 1
            count += 1
            possible &= ~(1 << bit)
        first += 64
        if count and (count > BATCH - 64 or first >= stop):
            _add_from_sources(ring, window, sources, count, doubts, doubtful, found)
            count = doubtful = 0
