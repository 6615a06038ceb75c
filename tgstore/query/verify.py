"""Checks a whole store: its checksums, then that its sections describe one sound ring.

It works in steps, so its memory does not grow with the file.
"""

import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from tgstore.index.properties import TERM_NAMES
from tgstore.index.ring import REACH_BLOCK, block_maxima, make_tags, term_sections
from tgstore.index.store import Store
from tgstore.index.survey import EdgeSurvey, TimeSurvey
from tgstore.index.vertex_table import KEYS, ROWS, VertexTable
from tgstore.kernels.decoding import count_present, mark_vertices
from tgstore.kernels.lengths import INFINITY_BITS
from tgstore.psi.codecs import CODECS
from tgstore.psi.term import offsets_agree
from tgstore.query.decoding import entries, psi_at, psi_range
from tgstore.query.select import rows
from tgstore.succinct.arrays import STEP, array_range, bit_range, bitmap_faults, steps
from tgstore.succinct.elias_fano import EliasFano
from tgstore.threads import each, in_turn, spread, threads_for
from tgstore.timelines.layout import DIRECTIONS
from tgstore.values.times import EARLIEST, FOREVER


def verify_store(store: Store, threads: int | None = None) -> None:
    """Raise CorruptError, naming a section, unless the store is whole."""
    store.container.verify_checksums(threads)
    threads = threads_for(store.properties.contacts // STEP, threads)
    terms = range(store.properties.terms)
    # What runs as one pass goes first, so that the steps of the rest fill the other threads.
    checks: list[Callable[[], None]] = [partial(_verify_term, store, index) for index in terms]
    checks += store.container.verify_page_checksums, store.vertices.verify, store.attributes.verify
    for index in terms:
        checks += (partial(_verify_rise, store, index, *step) for step in steps(store.ring.count))
    with store.container.scanning():
        each(operator.call, checks, threads)
        _verify_ring(store, threads)
        for direction in DIRECTIONS if store.properties.timelines else ():
            _verify_timelines(store, direction, threads)
        _verify_vertices(store)


def _require(store: Store, holds: bool | np.ndarray, section: str, fault: str) -> None:
    if not np.all(holds):
        raise store.container.damaged(f"section {section} {fault}")


def _verify_term(store: Store, index: int) -> None:
    name, term, properties = TERM_NAMES[index], store.term(index), store.properties.ring[index]
    codec, marks = CODECS[properties.codec], store.container.view(f"{name}.D")
    for fault in bitmap_faults(marks, term.count, properties.symbols):
        _require(store, False, f"{name}.D", fault)
    _require(store, bit_range(marks, 0, min(term.count, 1)), f"{name}.D", "begins with a zero")
    _verify_keys(store, f"{name}.B", term.keys, *_key_range(store, index), index == 3)
    _require(store, offsets_agree(term.heads, marks), f"{name}.off0", "disagrees with D")
    for part, fault in codec.faults(term, term_sections(store.container, name), properties):
        _require(store, False, f"{name}.{part}", fault)


def _verify_rise(store: Store, index: int, first: int, stop: int) -> None:
    name, codec, first = TERM_NAMES[index], store.properties.ring[index].codec, max(first - 1, 0)
    psi, marks = psi_range(store, index, first, stop), store.container.view(f"{name}.D")
    rises = (psi[1:] > psi[:-1]) | bit_range(marks, first + 1, stop)
    _require(store, rises, f"{name}.{CODECS[codec].STREAM}", "gives a Ψ that falls within a symbol")


def _verify_keys(
    store: Store, name: str, array: EliasFano, least: int, most: int, are_ends: bool = False
) -> None:
    firsts = store.container.view(name)[: -(-array.count // 64) * 16].view("<i8")[::2]
    for first, stop in steps(array.count):
        keys = array_range(array, max(first - 1, 0), stop)
        _require(store, keys[1:] > keys[:-1], name, "does not rise")
        # A search takes each block's first value from its head alone.
        from_heads = firsts[first // 64 : -(-stop // 64)]
        _require(store, keys[min(first, 1) :: 64] == from_heads, name, "has a wrong head")
        possible = (least <= keys) & (keys <= most) | (keys == FOREVER) & are_ends
        _require(store, possible, name, "holds a key that stands for no vertex or time")


def _key_range(store: Store, index: int) -> tuple[int, int]:
    properties = store.properties
    if index < 2:
        return (0, properties.vertices - 1) if properties.labels else (EARLIEST, FOREVER)
    if properties.time.kind == "float":
        return -INFINITY_BITS, INFINITY_BITS - 1
    return EARLIEST + (properties.time.kind == "datetime"), FOREVER - 1


def _verify_cycles(store: Store, step: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """If every source position comes back to itself, each Ψ is a permutation."""
    properties, ring, (first, stop) = store.properties, store.ring, step
    walked = [np.arange(first, stop)]
    for term in range(properties.terms):
        walked.append(psi_at(store, term, walked[-1]))
    if (walked[-1] != walked[0]).any():
        raise store.container.damaged("the terms' sections give a Ψ that does not cycle")
    if ring.has_tags:
        tags = make_tags(walked[2], walked[3], properties.contacts, properties.tag_end_bits)
        _require(store, store.container.view("tags")[first:stop] == tags, "tags", "is wrong")
    if ring.has_end_tags:
        ends = psi_at(store, 2, psi_range(store, 1, first, stop))
        end_tags = array_range(ring.end_tags, first, stop)
        _require(store, end_tags == ends // ring.end_bucket, "end_tags", "is wrong")
    if ring.has_reach:
        reach = array_range(ring.reach, first // REACH_BLOCK, -(-stop // REACH_BLOCK))
        _require(
            store, reach == block_maxima(psi_range(store, 2, first, stop)), "reach", "is wrong"
        )
    source, target, start, end = rows(store, walked[0])
    _require(store, start <= end, "start.B", "lets a contact end before it starts")
    _require(store, properties.directed or source <= target, "source.B", "turns a contact round")
    return source, target, start, end


def _verify_ring(store: Store, threads: int) -> None:
    properties, checked = store.properties, partial(_verify_cycles, store)
    times, edges, block = TimeSurvey(properties.time), EdgeSurvey(), 0
    for source, target, start, end in in_turn(checked, steps(properties.contacts), threads):
        times.add(start, end)
        falls = block_maxima(edges.add(source, target, end))
        if store.ring.falls.count:
            stored = array_range(store.ring.falls, block, block + len(falls))
            _require(store, stored == falls, "falls", "is wrong")
        block += len(falls)
    sound = {
        "edges": properties.edges == edges.edges,
        "ends_rise": edges.ends_rise or not properties.ends_rise,
        "first_start": properties.first_start == times.first_start,
        "last_end": properties.last_end == times.last_end
        and (properties.last_end == FOREVER or properties.last_end <= _key_range(store, 3)[1]),
        "longest": properties.ending != "stored" or properties.longest >= times.longest,
    }
    for name, holds in sound.items():
        if properties.contacts and not holds:
            raise store.container.damaged(f"the property {name} disagrees with the contacts")


def _verify_timelines(store: Store, direction: str, threads: int) -> None:
    """Each entry must be the ring's contact at its position, and follow the entry before it.

    Then no position occurs twice, and as there are as many as contacts, none is missing.
    """
    owners = (store.ring.outgoing if direction == "out" else store.ring.incoming).owners.count
    seen = sum(spread(partial(_verify_entries, store, direction), owners, threads, 1))
    _require(
        store, seen == store.properties.contacts, f"{direction}.entries", "leaves contacts out"
    )


def _verify_entries(store: Store, direction: str, numbers: slice) -> int:
    name, seen, last = f"{direction}.entries", 0, np.empty((0, 5), np.int64)
    for chunk in entries(store, direction, numbers):
        positions, ends = chunk[:, 4].copy(), [0, 1]
        if direction == "in":
            for term in range(1, store.properties.terms):
                positions, ends = psi_at(store, term, positions), [1, 0]
            if store.attributes.names:
                stored = array_range(
                    store.ring.source_positions, chunk[0, 4], chunk[0, 4] + len(chunk)
                )
                _require(store, stored == positions, "in.positions", "is wrong")
        _require(
            store,
            rows(store, positions) == chunk[:, [*ends, 2, 3]].T,
            name,
            "disagrees with the ring",
        )
        owner, _, start, end, place = np.concatenate([last, chunk]).T
        follows = place[1:] > place[:-1]
        for column in (end, start, owner):
            follows = (column[1:] > column[:-1]) | (column[1:] == column[:-1]) & follows
        _require(store, follows, name, "is out of order")
        seen, last = seen + len(chunk), chunk[-1:]
    return seen


def _verify_vertices(store: Store) -> None:
    properties = store.properties
    sources, targets = store.term(0).keys, store.term(1).keys
    shared = 0
    for first, stop in steps(targets.count):
        keys = array_range(targets, first, stop)
        shared += count_present(store.term(0), keys, len(keys))
    listed = _verify_vertex_table(store, table) if (table := store.vertex_table) else None
    if sources.count + targets.count - shared != (
        properties.vertices if listed is None else listed
    ):
        raise store.container.damaged("the property vertices disagrees with the contacts")


def _verify_vertex_table(store: Store, table: VertexTable) -> int:
    """Return how many of its vertices have a contact."""
    if not store.properties.labels:
        _verify_keys(store, KEYS, table.slots.keys, EARLIEST, FOREVER)
    table.attributes.verify()
    rows = with_contacts = 0
    for first, stop in steps(table.count):
        slots, has_contact = np.arange(first, stop), np.zeros(stop - first, bool)
        has_row = table.have_rows(slots)
        mark_vertices(store.ring, table.keys_at(slots), len(slots), has_contact)
        _require(store, has_row | has_contact, ROWS, "has a vertex with neither row nor contact")
        for column in table.columns.values():
            _require(store, ~column.are_valid(slots[~has_row]), ROWS, "lacks a row that has values")
        rows, with_contacts = rows + int(has_row.sum()), with_contacts + int(has_contact.sum())
    _require(store, rows == table.rows, ROWS, "has a wrong number of ones")
    return with_contacts
