"""Which timeline suits a vertex or an edge, and when the ring is cheaper after all."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import inline, jit
from tgstore.kernels.lengths import implied_end
from tgstore.kernels.planner import find_span, likely_edges
from tgstore.psi.term import new_span
from tgstore.succinct.packed import packed_get
from tgstore.timelines.cursor import (
    Cursor,
    KeyWindow,
    Timelines,
    blocks_before,
    number_of,
    open_timeline,
    prefetch_last,
    seek,
)
from tgstore.timelines.rows import end_at

FROM_SOURCE, FROM_TARGET, ON_THE_RING = range(3)

# In blocks of a timeline: what opening a second timeline costs, and a search for an edge.
_COST_OF_A_TIMELINE = 6
_COST_OF_AN_EDGE = 48


@inline
def timelines_of(ring: Ring, outwards: bool) -> Timelines:
    return ring.outgoing if outwards else ring.incoming


@jit
def find_timeline(timelines: Timelines, vertex: int, window: KeyWindow, cursor: Cursor) -> bool:
    """Open a vertex's timeline at the blocks of a window; False if it has no entries."""
    if not open_timeline(timelines, number_of(timelines.owners, vertex), cursor):
        return False
    seek(timelines, cursor, window)
    prefetch_last(cursor)
    return True


@inline
def blocks_left(cursor: Cursor) -> int:
    return cursor.stop - cursor.next


@jit
def plan_edge(ring: Ring, source: int, target: int, window: KeyWindow, cursor: Cursor) -> int:
    """Leave `cursor` on the timeline that is chosen, if one is."""
    find_timeline(ring.outgoing, source, window, cursor)
    from_source = blocks_left(cursor)
    if from_source <= _COST_OF_A_TIMELINE:
        return FROM_SOURCE
    find_timeline(ring.incoming, target, window, cursor)
    if min(from_source, blocks_left(cursor)) > _COST_OF_AN_EDGE:
        return ON_THE_RING
    if blocks_left(cursor) <= from_source:
        return FROM_TARGET
    find_timeline(ring.outgoing, source, window, cursor)
    return FROM_SOURCE


@inline
def edges_are_cheaper(ring: Ring, source: int, cursor: Cursor, window: KeyWindow) -> bool:
    """Whether so many of a source's contacts match that the ring had better search each edge."""
    if blocks_left(cursor) <= _COST_OF_AN_EDGE:
        return False
    sure = cursor.stop - max(
        cursor.next, blocks_before(ring.outgoing.form, cursor, window.sure_from)
    )
    sources = new_span()
    if sure <= _COST_OF_AN_EDGE or not find_span(ring.source, source, sources):
        return False
    return (
        likely_edges(ring, sources, cursor.count // sure * _COST_OF_AN_EDGE) * _COST_OF_AN_EDGE
        < sure
    )


@inline
def end_of(ring: Ring, timelines: Timelines, cursor: Cursor, row: int, start: int) -> int:
    return (
        end_at(timelines, cursor, row, start) if ring.ending == STORED else implied_end(ring, start)
    )


@jit
def first_position(ring: Ring, outwards: bool, vertex: int) -> int:
    """Where a vertex's source positions begin, or its target positions."""
    span = new_span()
    find_span(ring.source if outwards else ring.target, vertex, span)
    return span.first


@inline
def source_position(ring: Ring, outwards: bool, position: int) -> int:
    """From an entry's place plus `first_position`. Only for a store with attributes."""
    return position if outwards else packed_get(ring.source_positions, position)
