"""Which way round the ring suits a source, a target or an edge, judged from the file's counts.

With `distinct`, the caller wants edges, so a plan may stop at one contact for each.
"""

from tgstore.jit import jit, on_stack, struct
from tgstore.jit.intrinsics import prefetch, unsigned_min, wrapping_add
from tgstore.psi.access import decode, search
from tgstore.psi.term import Term, find_symbol, first_position, foresee, prefetch_symbol, symbol_at
from tgstore.query.cut import Cut, is_everything, set_tag_tests
from tgstore.query.ring import STORED, Ring
from tgstore.query.walks import (
    Found,
    is_done,
    new_batch,
    walk_sources,
    walk_starts,
    walk_targets,
)
from tgstore.succinct.packed import packed_prefetch

# Rough costs, in lookups of Ψ.
_COST_OF_AN_EDGE = 24
_COST_OF_AN_INSTANT = 10
_TAGS_FOR_A_LOOKUP = 256
_FEW_CONTACTS = 16
_SHORT_SPAN = 96  # quicker to decode than to search, which is a longer chain of cache misses


@struct
class Span:
    """The positions `[first, stop)` of one term."""

    first: int
    stop: int


new_span = on_stack(Span)


@jit
def foresee_vertex(ring: Ring, vertex: int, outwards: bool) -> None:
    position = foresee(ring.source if outwards else ring.target, vertex)
    if outwards:
        prefetch(ring.tags, position)
        prefetch(ring.tags, wrapping_add(position, 64))
    else:
        packed_prefetch(ring.end_tags, unsigned_min(position, ring.count))


@jit
def find_span(term: Term, key: int, span: Span) -> bool:
    """Set `span` to the positions of `key`; False if there are none."""
    symbol = find_symbol(term, key)
    span.first = span.stop = 0
    if symbol >= 0:
        span.first, span.stop = first_position(term, symbol), first_position(term, symbol + 1)
        prefetch_symbol(term, symbol, span.first)
    return span.first < span.stop


@jit
def narrow(term: Term, span: Span, first: int, stop: int) -> bool:
    """Keep the part of one symbol's `span` that Ψ takes into `[first, stop)`; False if none."""
    size = span.stop - span.first
    if 0 < size <= _SHORT_SPAN:
        values, before, below = new_batch(), 0, 0
        decode(term, span.first, span.stop, values)
        for index in range(size):
            before, below = before + (values[index] < first), below + (values[index] < stop)
        span.first, span.stop = span.first + before, span.first + max(below, before)
        return span.first < span.stop
    if first > 0:
        span.first = search(term, span.first, span.stop, first)
    if stop < term.count:
        span.stop = search(term, span.first, span.stop, stop)
    return span.first < span.stop


@jit
def collect_target(ring: Ring, cut: Cut, target: int, found: Found) -> None:
    targets = new_span()
    find_span(ring.target, target, targets)
    if targets.stop - targets.first > _SHORT_SPAN:
        narrow(ring.target, targets, cut.first, cut.stop)
    walk_targets(ring, cut, targets.first, targets.stop, found)


@jit
def collect_edge(
    ring: Ring, cut: Cut, edge: Span, targets: Span, distinct: bool, found: Found
) -> None:
    """`edge` holds the edge's source positions, `targets` its target's; both are overwritten."""
    if edge.stop - edge.first > _FEW_CONTACTS:
        # An edge's contacts are sorted by start, as are its target's.
        narrow(ring.target, targets, cut.first, cut.stop)
        narrow(ring.source, edge, targets.first, targets.stop)
        if distinct:
            # The latest contacts are the likeliest to match; if ends rise, the last decides.
            before, size = found.count, 1
            while edge.first < edge.stop and found.count == before:
                walk_sources(ring, cut, max(edge.stop - size, edge.first), edge.stop, found)
                edge.stop, size = edge.first if ring.ends_rise else edge.stop - size, size * 4
            return
    walk_sources(ring, cut, edge.first, edge.stop, found)


@jit
def find_edge(ring: Ring, source: int, target: int, edge: Span, targets: Span) -> bool:
    if not (find_span(ring.source, source, edge) and find_span(ring.target, target, targets)):
        return False
    prefetch(ring.tags, edge.first)
    return narrow(ring.source, edge, targets.first, targets.stop)


@jit
def _collect_by_edges(ring: Ring, cut: Cut, sources: Span, distinct: bool, found: Found) -> None:
    edge, targets, value = new_span(), new_span(), new_batch()
    first = sources.first
    while first < sources.stop and not is_done(found):
        decode(ring.source, first, first + 1, value)
        symbol = symbol_at(ring.target, value[0])
        targets.first = first_position(ring.target, symbol)
        targets.stop = first_position(ring.target, symbol + 1)
        edge.first = first
        first = edge.stop = search(ring.source, first + 1, sources.stop, targets.stop)
        collect_edge(ring, cut, edge, targets, distinct, found)


@jit
def _collect_by_instants(ring: Ring, cut: Cut, sources: Span, found: Found) -> None:
    """With three terms, (start, source) is a prefix of the ring."""
    starts = new_span()
    symbol, first = symbol_at(ring.start, cut.first), cut.first
    while first < cut.stop and not is_done(found):
        symbol += 1
        starts.first = first
        first = starts.stop = min(max(first_position(ring.start, symbol), first + 1), cut.stop)
        if narrow(ring.start, starts, sources.first, sources.stop):
            walk_starts(ring, cut, starts.first, starts.stop, found)


@jit
def collect_source(ring: Ring, cut: Cut, source: int, distinct: bool, found: Found) -> None:
    sources = new_span()
    if cut.first == cut.stop or not find_span(ring.source, source, sources):
        return
    set_tag_tests(ring, cut)
    contacts = sources.stop - sources.first
    # The share of the source's contacts that a scan has to look up.
    if is_everything(ring, cut):
        share = 0.1
    elif not ring.has_tags:
        share = 2.0
    elif ring.tag_end_bits:
        share = 0.25
    else:
        share = 2 * (cut.stop - cut.first + ring.start_bucket) / ring.count
    by_scan = contacts * (share + 1 / _TAGS_FOR_A_LOOKUP)
    by_edges = (1 + contacts * (ring.edges / ring.count)) * _COST_OF_AN_EDGE
    if ring.ending != STORED and by_scan > _COST_OF_AN_INSTANT:
        instants = symbol_at(ring.start, cut.stop - 1) - symbol_at(ring.start, cut.first) + 1
        if instants * _COST_OF_AN_INSTANT < min(by_scan, by_edges):
            _collect_by_instants(ring, cut, sources, found)
            return
    if by_edges < by_scan:
        _collect_by_edges(ring, cut, sources, distinct, found)
    else:
        walk_sources(ring, cut, sources.first, sources.stop, found)
