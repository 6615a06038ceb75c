"""Which way round the ring suits a vertex, an edge or a time, judged from its own counts."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import entry, inline, jit
from tgstore.jit.dialect.intrinsics import prefetch, unsigned_min, wrapping_add
from tgstore.kernels.scans import (
    Found,
    ends_rise,
    is_done,
    new_batch,
    scan_sources,
    scan_starts,
    scan_targets,
)
from tgstore.kernels.sweep import is_worth_a_sweep, sweep
from tgstore.kernels.window import PositionWindow, is_everything, set_tag_tests
from tgstore.psi.access import decode, foresee, lookup, prefetch_symbol, search
from tgstore.psi.term import Span, Term, find_symbol, first_position, new_span, symbol_at
from tgstore.succinct.packed import packed_prefetch

# What a selection is by. BY_END takes the first two keys of its window as a range of ends.
BY_TIME, BY_SOURCE, BY_TARGET, BY_EDGE, BY_VERTEX, BY_END = range(6)
SCAN_SOURCES, SEARCH_EDGES, SEARCH_INSTANTS, SCAN_STARTS, SWEEP_TAGS = range(5)

# Rough costs, in lookups of Ψ.
_COST_OF_AN_EDGE = 80
_COST_OF_AN_INSTANT = 10
_COST_OF_A_MEMBER = 2
_TAGS_FOR_A_LOOKUP = 256
_FEW_CONTACTS = 16
_PROBES = 8
_SHORT_SPAN = 96  # quicker to decode than to search, which is a longer chain of cache misses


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


@entry
def collect_target(ring: Ring, window: PositionWindow, target: int, found: Found) -> None:
    targets = new_span()
    find_span(ring.target, target, targets)
    if targets.stop - targets.first > _SHORT_SPAN:
        narrow(ring.target, targets, window.first, window.stop)
    scan_targets(ring, window, targets.first, targets.stop, found)


@entry
def collect_edge(
    ring: Ring, window: PositionWindow, edge: Span, targets: Span, found: Found
) -> None:
    """`edge` holds the edge's source positions, `targets` its target's; both are overwritten."""
    if edge.stop - edge.first > _FEW_CONTACTS:
        # An edge's contacts are sorted by start, as are its target's.
        narrow(ring.target, targets, window.first, window.stop)
        narrow(ring.source, edge, targets.first, targets.stop)
        if found.wants_edges:
            # The latest contacts are the likeliest to match; if ends rise, the last decides.
            before, size, rise = found.count, 1, ends_rise(ring, edge.first, edge.stop)
            while edge.first < edge.stop and found.count == before:
                scan_sources(ring, window, max(edge.stop - size, edge.first), edge.stop, found)
                edge.stop, size = edge.first if rise else edge.stop - size, size * 4
            return
    scan_sources(ring, window, edge.first, edge.stop, found)


@jit
def find_edge(ring: Ring, source: int, target: int, edge: Span, targets: Span) -> bool:
    if not (find_span(ring.source, source, edge) and find_span(ring.target, target, targets)):
        return False
    prefetch(ring.tags, edge.first)
    return narrow(ring.source, edge, targets.first, targets.stop)


@jit
def likely_edges(ring: Ring, sources: Span, length: int) -> int:
    """A guess at a source's edges, from a few probes. It tells whether most of its contacts lie on
    edges that have more than `length`; if they do not, it is the number of contacts."""
    contacts, reach, probes = sources.stop - sources.first, (length >> 1) + 1, new_batch()
    if contacts <= 2 * reach:
        return contacts
    for probe in range(_PROBES):
        probes[2 * probe] = sources.first + (contacts - reach - 1) * probe // (_PROBES - 1)
        probes[2 * probe + 1] = probes[2 * probe] + reach
    lookup(ring.source, probes, 2 * _PROBES)
    crossings = 0
    for probe in range(0, 2 * _PROBES, 2):
        crossings += symbol_at(ring.target, probes[probe]) != symbol_at(
            ring.target, probes[probe + 1]
        )
    return contacts if crossings == _PROBES else 1 + contacts // reach * crossings // _PROBES


@jit
def _collect_by_edges(ring: Ring, window: PositionWindow, sources: Span, found: Found) -> None:
    edge, targets, value = new_span(), new_span(), new_batch()
    first, stretch = sources.first, 0
    while first < sources.stop and not is_done(found):
        decode(ring.source, first, first + 1, value)
        symbol = symbol_at(ring.target, value[0])
        targets.first = first_position(ring.target, symbol)
        targets.stop = first_position(ring.target, symbol + 1)
        edge.first = first
        edge.stop = search(ring.source, first + 1, sources.stop, targets.stop)
        # Short edges among the long ones are scanned, ever more of them at a time.
        stretch = 2 * stretch + _COST_OF_AN_EDGE if edge.stop - first <= _FEW_CONTACTS else 0
        first = min(edge.stop + stretch, sources.stop)
        if stretch:
            scan_sources(ring, window, edge.first, first, found)
        else:
            collect_edge(ring, window, edge, targets, found)


@jit
def _collect_by_instants(ring: Ring, window: PositionWindow, sources: Span, found: Found) -> None:
    """With three terms, (start, source) is a prefix of the ring."""
    starts = new_span()
    symbol, first = symbol_at(ring.start, window.first), window.first
    while first < window.stop and not is_done(found):
        symbol += 1
        starts.first = first
        first = starts.stop = min(max(first_position(ring.start, symbol), first + 1), window.stop)
        if narrow(ring.start, starts, sources.first, sources.stop):
            scan_starts(ring, window, starts.first, starts.stop, found)


@inline
def plan_source(ring: Ring, window: PositionWindow, sources: Span, wants_edges: int) -> int:
    """The cheapest way to the matching contacts among one source's positions."""
    contacts = sources.stop - sources.first
    # The share of the source's contacts that a scan has to look up.
    if is_everything(ring, window):
        share = 0.1
    elif not ring.has_tags:
        share = 2.0
    elif ring.tag_end_bits:
        share = 0.25
    else:
        share = 2 * (window.stop - window.first + ring.start_bucket) / ring.count
    may_pass = wants_edges != 0 and ring.has_tags != 0 and not is_everything(ring, window)
    if may_pass and ends_rise(ring, sources.first, sources.stop):
        share /= 4  # it passes over all but an edge's last contacts
    share += 1 / _TAGS_FOR_A_LOOKUP
    by_scan = contacts * share
    by_edges = likely_edges(ring, sources, int(_COST_OF_AN_EDGE / share)) * _COST_OF_AN_EDGE
    if ring.ending != STORED and by_scan > _COST_OF_AN_INSTANT:
        instants = symbol_at(ring.start, window.stop - 1) - symbol_at(ring.start, window.first) + 1
        if instants * _COST_OF_AN_INSTANT < min(by_scan, by_edges):
            return SEARCH_INSTANTS
    return SEARCH_EDGES if by_edges < by_scan else SCAN_SOURCES


@entry
def collect_source(ring: Ring, window: PositionWindow, source: int, found: Found) -> None:
    sources = new_span()
    if window.first == window.stop or not find_span(ring.source, source, sources):
        return
    set_tag_tests(ring, window)
    plan = plan_source(ring, window, sources, found.wants_edges)
    if plan == SEARCH_INSTANTS:
        _collect_by_instants(ring, window, sources, found)
    elif plan == SEARCH_EDGES:
        _collect_by_edges(ring, window, sources, found)
    else:
        scan_sources(ring, window, sources.first, sources.stop, found)


@inline
def fewest_matches(window: PositionWindow) -> int:
    """Those that have started, less those that have ended."""
    ended = min(window.sure, window.end_first) if window.sure > window.first else window.first
    return window.stop - ended


@inline
def _least_room(ring: Ring, window: PositionWindow) -> int:
    """What a selection asks for before it begins. A view may find fewer, but looks at as many; it
    never needs more than room for all of its contacts, or for the marks of a sweep."""
    fewest = fewest_matches(window)
    return min(fewest, ring.seen.members + (ring.count >> 6) + 1) if ring.seen.is_proper else fewest


@inline
def plan_time(ring: Ring, window: PositionWindow, capacity: int) -> int:
    """The cheapest way to the contacts of a window, given room for `capacity` of them."""
    by_members = _COST_OF_A_MEMBER * ring.seen.members + (ring.count >> 8)
    is_sparse = ring.seen.is_proper != 0 and by_members < fewest_matches(window)
    if is_sparse or is_everything(ring, window):
        return SCAN_SOURCES
    fits = _least_room(ring, window) <= capacity
    return SWEEP_TAGS if fits and is_worth_a_sweep(ring, fewest_matches(window)) else SCAN_STARTS


@entry
def collect_by_time(ring: Ring, window: PositionWindow, found: Found) -> None:
    plan = plan_time(ring, window, found.capacity)
    if plan != SCAN_STARTS:
        set_tag_tests(ring, window)
    if _least_room(ring, window) > found.enough:
        found.count = _least_room(ring, window)
    elif plan == SCAN_SOURCES:
        scan_sources(ring, window, 0, ring.count, found)
    elif plan == SWEEP_TAGS:
        sweep(ring, window, found, found.positions + found.capacity)
    else:
        scan_starts(ring, window, window.first, window.stop, found)
