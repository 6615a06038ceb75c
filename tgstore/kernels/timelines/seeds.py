"""Opening the timelines of the vertices of a batch, so that their cache misses overlap."""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, inline, jit, on_stack, struct
from tgstore.jit.dialect.intrinsics import as_bytes, prefetch
from tgstore.kernels.draws import Request
from tgstore.kernels.timelines.picks import Side, foresee_blocks
from tgstore.kernels.timelines.planner import timelines_of
from tgstore.psi.term import Term, approach, finish_approach
from tgstore.succinct.elias_fano import ef_prefetch_head
from tgstore.timelines.cursor import (
    KeyWindow,
    Timelines,
    foresee_offset,
    new_cursor,
    number_of,
    offset_of,
    open_block,
    open_bytes,
    prefetch_ends,
    seek,
)

_NUMBER, _BEGIN, _END, _FIRST_POSITION = range(4)
LOCATION = 8
"""Words for a row: those four of its outgoing timeline, and then of its incoming one."""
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
    ring: Ring,
    outwards: bool,
    vertices: Words,
    known: Bytes,
    windows: Words,
    count: int,
    out: Words,
) -> None:
    """Write one direction's half of each row's location. A loop of its own overlaps many rows."""
    timelines = timelines_of(ring, outwards)
    for lead in range(count + 2 * _LAG):
        if lead < count:
            number = number_of(timelines.owners, vertices[lead]) if known[lead] else -1
            out[LOCATION * lead + _NUMBER] = number
            ef_prefetch_head(timelines.offsets, number)
        if _LAG <= lead < count + _LAG:
            foresee_offset(timelines, out[LOCATION * (lead - _LAG) + _NUMBER])
        if lead >= 2 * _LAG:
            row = out + LOCATION * (lead - 2 * _LAG)
            row[_BEGIN], row[_FIRST_POSITION] = offset_of(timelines, row[_NUMBER]), -1
            row[_END] = offset_of(timelines, row[_NUMBER] + 1) if row[_NUMBER] >= 0 else 0
    if ring.seen.is_proper:
        _drop_later(timelines, windows, count, out)
    if ring.row_numbers.count or ring.seen.is_proper:
        _find_positions(ring.source if outwards else ring.target, vertices, count, out)


@jit
def _drop_later(timelines: Timelines, windows: Words, count: int, out: Words) -> None:
    """Empty the timelines that begin after their window, as most in a dataset's late parts do."""
    cursor = new_cursor()
    for lead in range(count + _LAG):
        row = out + LOCATION * lead
        if lead < count and row[_BEGIN] < row[_END]:
            prefetch(timelines.entries, row[_BEGIN])
            prefetch(timelines.entries, row[_END] - 1)
        row = out + LOCATION * (lead - _LAG)
        if lead >= _LAG and open_bytes(timelines, row[_NUMBER], row[_BEGIN], row[_END], cursor):
            open_block(timelines, cursor, 0)
            if cursor.first_start >= windows[2 * (lead - _LAG) + 1]:
                row[_END] = row[_BEGIN]


@jit
def _find_positions(term: Term, vertices: Words, count: int, out: Words) -> None:
    for lead in range(count + _LAG):
        row = out + LOCATION * lead
        if lead < count and row[_BEGIN] < row[_END]:
            row[_FIRST_POSITION] = approach(term, vertices[lead])
        row = out + LOCATION * (lead - _LAG)
        if lead >= _LAG and row[_BEGIN] < row[_END]:
            near = row[_FIRST_POSITION]
            row[_FIRST_POSITION] = finish_approach(term, vertices[lead - _LAG], near)


@inline
def foresee_seeds(timelines: Timelines, locations: Words, row: int, stop: int) -> None:
    # A prefetch holds the processor up while it finds the page, but several in a row wait together.
    for later in range(row + 3, 0 if row % _LAG else min(row + 3 + _LAG, stop)):
        prefetch(timelines.entries, locations[LOCATION * later + _END] - 1)
    if row + 2 < stop:
        soon = locations + LOCATION * (row + 2)
        prefetch_ends(timelines, soon[_BEGIN], soon[_END])
        if timelines.seen.is_proper:
            prefetch(as_bytes(timelines.seen.words), soon[_FIRST_POSITION] >> 3)


@jit
def _open_side(ring: Ring, request: Request, seed: Seed, side: Side, location: Words) -> None:
    outwards, cursor = side.outwards != 0, side.cursor
    timelines = timelines_of(ring, outwards)
    if open_bytes(timelines, location[_NUMBER], location[_BEGIN], location[_END], cursor):
        seek(timelines, cursor, seed.window)
        foresee_blocks(cursor, request.uniform)
        if outwards and request.inwards:
            side.loop = number_of(timelines.neighbors, seed.vertex)
        cursor.first_position = location[_FIRST_POSITION]
        if ring.row_numbers.count:
            side.first_position = cursor.first_position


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
