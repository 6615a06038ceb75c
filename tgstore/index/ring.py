"""The whole index as one table of addresses and sizes, which is all that a kernel is given."""

import numpy as np

from tgstore.container.reader import Container
from tgstore.index.properties import ENDINGS, TERM_NAMES, Properties
from tgstore.jit import Bytes, address_of, struct
from tgstore.psi.codecs import attach_term
from tgstore.psi.term import Sections, Term, position_width
from tgstore.succinct.elias_fano import EliasFano, open_elias_fano
from tgstore.succinct.encoder import expect_size
from tgstore.succinct.packed import Packed, open_packed
from tgstore.succinct.subset import Subset
from tgstore.timelines.cursor import Numbering, Timelines
from tgstore.timelines.layout import make_form
from tgstore.values.labels.dictionary import Dictionary
from tgstore.values.times import FOREVER

STORED, SAME_END, SAME_LENGTH = range(len(ENDINGS))
REACH_BLOCK = 64


@struct
class Ring:
    frozen = True
    witness: Bytes  # the mapping, which tells whether the file is paged
    witness_of_mask: int  # the same for `seen`, if that lies in a file
    count: int
    directed: int
    floats: int
    ending: int
    last_end: int
    longest: int
    ends_rise: int
    falls: Packed  # else perhaps, for each block of source positions, whether one falls there
    source: Term
    target: Term
    start: Term
    end: Term
    reach: Packed  # for each block of start positions, its contacts' greatest end position
    has_reach: int
    tags: Bytes  # for each source position, which buckets hold its start and end positions
    has_tags: int
    end_tags: Packed  # for each target position, the bucket that holds its end position
    has_end_tags: int
    tag_end_bits: int
    start_bucket: int  # positions in a bucket
    end_bucket: int
    has_timelines: int
    most_by_time: int  # for more contacts than this, a scan of the timelines is cheaper
    outgoing: Timelines
    incoming: Timelines
    source_positions: Packed  # for each target position, beside timelines with attributes
    row_numbers: Packed  # for each source position, if they are kept
    seen: Subset  # the source positions of the contacts that queries see
    labels: Dictionary


def bucket_sizes(contacts: int, end_bits: int) -> tuple[int, int]:
    """How many start positions, and how many end positions, share a bucket of the tags."""
    return (contacts >> (8 - end_bits)) + 1, (contacts >> end_bits) + 1


def make_tags(starts: np.ndarray, ends: np.ndarray, contacts: int, end_bits: int) -> np.ndarray:
    """The tag of each contact, from its start and end positions."""
    start_bucket, end_bucket = bucket_sizes(contacts, end_bits)
    tags = (starts // start_bucket).astype(np.uint8)
    if end_bits:
        tags = tags << end_bits | (ends // end_bucket).astype(np.uint8)
    return tags


def block_maxima(values: np.ndarray) -> np.ndarray:
    """What `reach` and `falls` keep of a value for each position, from a block's first on."""
    return np.maximum.reduceat(values, np.arange(0, len(values), REACH_BLOCK))


def term_sections(container: Container, term: str) -> Sections:
    return lambda part: (f"{term}.{part}", container.unread(f"{term}.{part}"))


def open_ring(container: Container, properties: Properties) -> Ring:
    """Reads no section. The ring is valid for as long as `container` lives."""
    ring = Ring()  # type: ignore[call-arg]
    ring.witness = container.address  # type: ignore[assignment]
    count = ring.count = properties.contacts
    ring.directed = properties.directed
    ring.floats = properties.time.kind == "float"
    ring.ending, ring.last_end = ENDINGS.index(properties.ending), properties.last_end
    ring.longest, ring.ends_rise = properties.longest, properties.ends_rise
    for name, term in zip(TERM_NAMES, properties.ring, strict=False):
        has_offsets = f"{name}.off0" in container.sections
        attach_term(getattr(ring, name), term_sections(container, name), term, count, has_offsets)
    blocks = -(-count // REACH_BLOCK)
    if "falls" in container.sections:
        ring.falls = open_packed("falls", container.unread("falls"), blocks, 1)
    if "reach" in container.sections:
        ring.reach = open_packed("reach", container.unread("reach"), blocks, position_width(count))
        ring.has_reach = True
    if "tags" in container.sections:
        expect_size("tags", container.unread("tags"), count, count)
        ring.tags, ring.has_tags = address_of(container.unread("tags")), True
    if "end_tags" in container.sections:
        end_tags = container.unread("end_tags")
        ring.end_tags = open_packed("end_tags", end_tags, count, properties.tag_end_bits)
        ring.has_end_tags = True
    ring.tag_end_bits = properties.tag_end_bits
    ring.start_bucket, ring.end_bucket = bucket_sizes(count, properties.tag_end_bits)
    ring.most_by_time = FOREVER
    if properties.timelines:
        ring.has_timelines = True
        ring.outgoing = _open_timelines(container, properties, "out", ring.source, ring.target)
        ring.incoming = _open_timelines(container, properties, "in", ring.target, ring.source)
        ring.most_by_time = _scan_cost(ring.outgoing.owners.count, count)
        if properties.attributes:
            positions = container.unread("in.positions")
            ring.source_positions = open_packed(
                "in.positions", positions, count, position_width(count)
            )
    return ring


def restricted(ring: Ring, view: Subset, by_target: Subset | None = None) -> Ring:
    """A copy on which kernels find only the contacts of `view`; `by_target` is the same ones."""
    ring = Ring.from_buffer_copy(ring)  # type: ignore[attr-defined]
    ring.seen = ring.outgoing.seen = view
    ring.incoming.seen, ring.incoming.seen_by_target = by_target or view, by_target is not None
    ring.outgoing.term, ring.incoming.term = ring.source, ring.target
    ring.incoming.source_positions = ring.source_positions
    ring.incoming.start, ring.incoming.end = ring.start, ring.end
    # An edge's last contact to have started may be hidden, and then decides nothing.
    if view.is_proper:
        ring.ends_rise = ring.falls.count = 0
    return ring


def _scan_cost(timelines: int, contacts: int) -> int:
    """Of a pass over the outgoing timelines, as a number of contacts selected on the ring."""
    entries_read = min(contacts, 64 * timelines) + contacts // 4
    return 200 + (15 * timelines + entries_read) // 64


def _open_timelines(
    container: Container, properties: Properties, direction: str, own: Term, other: Term
) -> Timelines:
    described, part = properties.timelines, term_sections(container, direction)
    assert described is not None
    owners, neighbors = (
        Numbering(described.numbers, described.least, EliasFano())  # type: ignore[call-arg]
        if described.numbers
        else Numbering(term.keys.count, 0, term.keys)
        for term in (own, other)
    )
    lifetime, has_ends = (properties.first_start, properties.last_end), properties.terms == 4
    form = make_form(described, lifetime, has_ends, direction == "out", neighbors.count)
    offsets, (_, entries) = open_elias_fano(*part("offsets"), owners.count + 1), part("entries")
    return Timelines(form, owners, neighbors, offsets, address_of(entries), len(entries), own.count)  # type: ignore[call-arg]
