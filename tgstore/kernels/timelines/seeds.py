"""Opening the timelines of the vertices of a batch, so that their cache misses overlap."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, inline, jit, on_stack, struct
from tgstore.jit.dialect.intrinsics import prefetch
from tgstore.kernels.draws import Request
from tgstore.kernels.timelines.picks import Side, foresee_blocks
from tgstore.kernels.timelines.planner import first_position, timelines_of
from tgstore.psi.term import approach
from tgstore.succinct.elias_fano import ef_prefetch_head
from tgstore.timelines.cursor import (
    KeyWindow,
    Timelines,
    foresee_offset,
    number_of,
    offset_of,
    open_bytes,
    prefetch_ends,
    seek,
)

LOCATION = 6
"""Words for a row: the number, the first byte and the end of its timeline, outwards and inwards."""
_LAG = 8


@struct
class Seed:
    """A row of the batch, with its timelines open."""

    vertex: int
    location: Words
    window: KeyWindow
    out: Side
    into: Side


new_seed = on_stack(Seed)


@jit
def locate_seeds(
    timelines: Timelines, vertices: Words, known: Bytes, count: int, out: Words
) -> None:
    """Write one direction's half of each row's location. A loop of its own overlaps many rows."""
    for lead in range(count + 2 * _LAG):
        if lead < count:
            number = number_of(timelines.owners, vertices[lead]) if known[lead] else -1
            out[LOCATION * lead] = number
            ef_prefetch_head(timelines.offsets, number)
        if _LAG <= lead < count + _LAG:
            foresee_offset(timelines, out[LOCATION * (lead - _LAG)])
        if lead >= 2 * _LAG:
            row = out + LOCATION * (lead - 2 * _LAG)
            row[1] = offset_of(timelines, row[0])
            row[2] = offset_of(timelines, row[0] + 1) if row[0] >= 0 else 0


@inline
def foresee_seeds(
    ring: Ring, outwards: bool, locations: Words, vertices: Words, row: int, stop: int
) -> None:
    timelines = timelines_of(ring, outwards)
    # A prefetch holds the processor up while it finds the page, but several in a row wait together.
    for later in range(row + 3, 0 if row % _LAG else min(row + 3 + _LAG, stop)):
        prefetch(timelines.entries, locations[LOCATION * later + 2] - 1)
    if row + 2 < stop:
        later = LOCATION * (row + 2)
        prefetch_ends(timelines, locations[later + 1], locations[later + 2])
        if ring.row_numbers.count:
            approach(ring.source if outwards else ring.target, vertices[row + 2])


@jit
def _open_side(ring: Ring, request: Request, seed: Seed, side: Side, location: Words) -> None:
    outwards, cursor = side.outwards != 0, side.cursor
    timelines = timelines_of(ring, outwards)
    if open_bytes(timelines, location[0], location[1], location[2], cursor):
        seek(timelines, cursor, seed.window)
        foresee_blocks(cursor, request.uniform)
        if outwards and request.inwards:
            side.loop = number_of(timelines.neighbors, seed.vertex)
        if ring.row_numbers.count:
            side.first_position = first_position(ring, outwards, seed.vertex)


@inline
def _close(side: Side, outwards: int) -> None:
    side.outwards, side.loop, side.first_position = outwards, -1, -1
    side.cursor.count = side.cursor.next = side.cursor.stop = 0


@inline
def open_seed(ring: Ring, request: Request, seed: Seed, since: int, before: int) -> None:
    seed.window.start_from, seed.window.start_before = since, before
    _close(seed.out, 1)
    _close(seed.into, 0)
    if request.outwards:
        _open_side(ring, request, seed, seed.out, seed.location)
    if request.inwards:
        _open_side(ring, request, seed, seed.into, seed.location + LOCATION // 2)
