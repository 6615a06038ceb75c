"""Checks a whole store: its checksums, then that its sections describe one sound ring.

It works in steps, so its memory does not grow with the file.
"""

import numpy as np

from tgstore.jit import Words, entry
from tgstore.psi.huff_rle import TOKENS
from tgstore.psi.term import HUFFMAN, VBYTE, Term, find_symbol
from tgstore.psi.vbyte_check import Pass, samples_agree
from tgstore.query.answers import rows
from tgstore.query.decoding import array_range, bit_range, psi_at, psi_range, steps
from tgstore.query.lengths import INFINITY_BITS
from tgstore.query.ring import REACH_BLOCK, make_tags
from tgstore.query.store import Store
from tgstore.query.summary import TERM_NAMES
from tgstore.query.survey import EdgeSurvey, TimeSurvey
from tgstore.succinct.bitmap import directory_of
from tgstore.values.times import EARLIEST, FOREVER

_HUFFMAN_ENTRIES = TOKENS << 4  # a token, then four bits of length


def verify_store(store: Store) -> None:
    """Raise CorruptError, naming a section, unless the store is whole."""
    store.container.verify_checksums()
    with store.container.scanning():
        for index in range(store.summary.terms):
            _verify_term(store, index)
        _verify_ring(store)
        _verify_vertex_count(store)
        store.vertices.verify()
        store.attributes.verify()


@entry
def _count_present(term: Term, keys: Words, count: int) -> int:
    present = 0
    for index in range(count):
        present += find_symbol(term, keys[index]) >= 0
    return present


def _require(store: Store, holds: bool | np.ndarray, section: str, fault: str) -> None:
    if not np.all(holds):
        raise store.container.damaged(f"section {section} {fault}")


def _verify_bitmap(store: Store, name: str, ones: int) -> None:
    section, blocks = store.container.view(name), (store.summary.contacts >> 7) + 1
    words, groups = section[: 16 * blocks].view(np.uint64), section[16 * blocks : -2 * blocks]
    counted = 0
    for first, stop in steps(blocks):
        expected, within, counted = directory_of(words[2 * first : 2 * stop], counted)
        stored = groups.view(np.int64)[first >> 9 :][: len(expected)]
        _require(store, stored == expected, name, "has a wrong rank directory")
        stored_within = section[-2 * blocks :].view(np.uint16)[first:stop]
        _require(store, stored_within == within, name, "has a wrong rank directory")
    beyond = bit_range(section, store.summary.contacts, 128 * blocks)
    _require(store, counted == ones and not beyond.any(), name, "has a wrong number of ones")


def _verify_term(store: Store, index: int) -> None:
    name, term, summary = TERM_NAMES[index], store.term(index), store.summary.ring[index]
    stream = f"{name}.{'psi' if summary.codec == 'plain' else 'gaps'}"
    _verify_bitmap(store, f"{name}.D", summary.symbols)
    marks = store.container.view(f"{name}.D")
    _require(store, bit_range(marks, 0, min(term.count, 1)), f"{name}.D", "begins with a zero")
    _verify_keys(store, index)
    if term.codec == HUFFMAN:
        table = store.container.view(f"{name}.codes").view("<u2")
        _require(store, table < _HUFFMAN_ENTRIES, f"{name}.codes", "names an unknown token")
    if term.codec == VBYTE:
        _verify_bitmap(store, f"{name}.D1", summary.samples)
        _verify_offsets(store, index)
        state = Pass()
        agree = all(samples_agree(term, state, *step) for step in steps(term.count))
        _require(store, agree, stream, "disagrees with its samples (s0, ptr0, D1, s1 and ptr1)")
    for first, stop in steps(term.count):
        first = max(first - 1, 0)
        psi = psi_range(store, index, first, stop)
        rises = (psi[1:] > psi[:-1]) | bit_range(marks, first + 1, stop)
        _require(store, rises, stream, "gives a Ψ that falls within a symbol")


def _verify_keys(store: Store, index: int) -> None:
    name, array = f"{TERM_NAMES[index]}.B", store.term(index).keys
    firsts = store.container.view(name)[: -(-array.count // 64) * 16].view("<i8")[::2]
    least, most = _key_range(store, index)
    for first, stop in steps(array.count):
        keys = array_range(array, max(first - 1, 0), stop)
        _require(store, keys[1:] > keys[:-1], name, "does not rise")
        # A search takes each block's first value from its head alone.
        from_heads = firsts[first // 64 : -(-stop // 64)]
        _require(store, keys[min(first, 1) :: 64] == from_heads, name, "has a wrong head")
        possible = (least <= keys) & (keys <= most) | (keys == FOREVER) & (index == 3)
        _require(store, possible, name, "holds a key that stands for no vertex or time")


def _key_range(store: Store, index: int) -> tuple[int, int]:
    summary = store.summary
    if index < 2:
        return (0, summary.vertices - 1) if summary.labels else (EARLIEST, FOREVER)
    if summary.time.kind == "float":
        return -INFINITY_BITS, INFINITY_BITS - 1
    return EARLIEST + (summary.time.kind == "datetime"), FOREVER - 1


def _verify_offsets(store: Store, index: int) -> None:
    name, term = TERM_NAMES[index], store.term(index)
    for level, bitmap, samples in ((0, "D", term.heads), (1, "D1", term.inner)):
        marks, seen = store.container.view(f"{name}.{bitmap}"), 0
        for first, stop in steps(term.count if samples.offsets.count else 0):
            ones = first + np.flatnonzero(bit_range(marks, first, stop))
            offsets = array_range(samples.offsets, seen, seen + len(ones))
            _require(store, offsets == ones, f"{name}.off{level}", f"disagrees with {bitmap}")
            seen += len(ones)


def _verify_ring(store: Store) -> None:
    """If every source position comes back to itself, each Ψ is a permutation."""
    summary, ring = store.summary, store.ring
    times, edges = TimeSurvey(summary.time), EdgeSurvey()
    for first, stop in steps(summary.contacts):
        walked = [np.arange(first, stop)]
        for term in range(summary.terms):
            walked.append(psi_at(store, term, walked[-1]))
        if (walked[-1] != walked[0]).any():
            raise store.container.damaged("the terms' sections give a Ψ that does not cycle")
        if ring.has_tags:
            tags = make_tags(walked[2], walked[3], summary.contacts, summary.tag_end_bits)
            _require(store, store.container.view("tags")[first:stop] == tags, "tags", "is wrong")
        if ring.has_end_tags:
            ends = psi_at(store, 2, psi_range(store, 1, first, stop))
            end_tags = array_range(ring.end_tags, first, stop)
            _require(store, end_tags == ends // ring.end_bucket, "end_tags", "is wrong")
        if ring.has_reach:
            reach = array_range(ring.reach, first // REACH_BLOCK, -(-stop // REACH_BLOCK))
            blocks = np.arange(0, stop - first, REACH_BLOCK)
            greatest = np.maximum.reduceat(psi_range(store, 2, first, stop), blocks)
            _require(store, reach == greatest, "reach", "is wrong")
        source, target, start, end = rows(store, walked[0])
        _require(store, start <= end, "start.B", "lets a contact end before it starts")
        times.add(start, end)
        edges.add(source, target, end)
        _require(store, summary.directed or source <= target, "source.B", "turns a contact round")
    sound = {
        "edges": summary.edges == edges.edges,
        "ends_rise": edges.ends_rise or not summary.ends_rise,
        "first_start": summary.first_start == times.first_start,
        "last_end": summary.last_end == times.last_end
        and (summary.last_end == FOREVER or summary.last_end <= _key_range(store, 3)[1]),
        "longest": summary.ending != "stored" or summary.longest >= times.longest,
    }
    for name, holds in sound.items():
        if summary.contacts and not holds:
            raise store.container.damaged(f"the property {name} disagrees with the contacts")


def _verify_vertex_count(store: Store) -> None:
    summary = store.summary
    sources, targets = store.term(0).keys, store.term(1).keys
    shared = 0
    for first, stop in steps(targets.count):
        keys = array_range(targets, first, stop)
        shared += _count_present(store.term(0), keys, len(keys))
    if sources.count + targets.count - shared != summary.vertices:
        raise store.container.damaged("the property vertices disagrees with the contacts")
