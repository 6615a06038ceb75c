"""A window of time, turned into bounds on positions; and the tags that often decide it alone."""

from tgstore.jit import inline, jit, on_stack, struct
from tgstore.jit.intrinsics import bytes_in_range
from tgstore.psi.term import approach, finish_approach, positions_before
from tgstore.query.lengths import first_start_ending_from
from tgstore.query.ring import STORED, Ring
from tgstore.values.times import EARLIEST


@struct
class TagTest:
    """Start buckets `[first, stop)`, from `sure` on or with an end bucket from `end_first` on."""

    first: int
    stop: int
    sure: int
    end_first: int


@struct
class Cut:
    """A contact matches when its start position lies in `[first, stop)`, and either that is at
    least `sure` or its end position is at least `end_first`."""

    first: int
    stop: int
    sure: int
    end_first: int
    possible: TagTest
    certain: TagTest


new_cut = on_stack(Cut)


@jit
def set_cut(
    ring: Ring, cut: Cut, start_from: int, start_before: int, sure_from: int, end_from: int
) -> None:
    """The four keys are a `Window`."""
    if end_from == EARLIEST:
        sure_from = EARLIEST
    start_from = max(start_from, min(sure_from, first_start_ending_from(ring, end_from)))
    ends_matter = ring.ending == STORED and sure_from > start_from
    near_first, near_stop = approach(ring.start, start_from), approach(ring.start, start_before)
    near_end = approach(ring.end, end_from) if ends_matter else 0
    cut.first = cut.sure = finish_approach(ring.start, start_from, near_first)
    cut.stop = max(finish_approach(ring.start, start_before, near_stop), cut.first)
    cut.end_first = 0
    if ends_matter:
        cut.sure = min(max(positions_before(ring.start, sure_from), cut.first), cut.stop)
        cut.end_first = finish_approach(ring.end, end_from, near_end)


@jit
def set_tag_tests(ring: Ring, cut: Cut) -> None:
    """Round the cut outwards to whole buckets for `possible`, and inwards for `certain`."""
    size, end_size = ring.start_bucket, ring.end_bucket
    cut.possible.first, cut.certain.first = cut.first // size, -(-cut.first // size)
    cut.possible.stop = -(-cut.stop // size)
    cut.certain.stop = cut.stop // size if cut.stop < ring.count else cut.possible.stop
    cut.possible.sure, cut.certain.sure = cut.sure // size, -(-cut.sure // size)
    cut.possible.end_first = cut.end_first // end_size
    cut.certain.end_first = -(-cut.end_first // end_size)


@inline
def is_everything(ring: Ring, cut: Cut) -> bool:
    return cut.stop - cut.sure == ring.count


@inline
def _start_buckets(ring: Ring, position: int, first: int, stop: int) -> int:
    if first >= stop:
        return 0
    shift = ring.tag_end_bits
    return bytes_in_range(ring.tags, position, 255, first << shift, (stop << shift) - 1)


@jit
def passing_tags(ring: Ring, test: TagTest, position: int) -> int:
    """One bit for each of the 64 source positions from `position` on."""
    end_mask = (1 << ring.tag_end_bits) - 1
    passing = _start_buckets(ring, position, max(test.first, test.sure), test.stop)
    if test.end_first <= end_mask:
        alive = bytes_in_range(ring.tags, position, end_mask, test.end_first, end_mask)
        passing |= alive & _start_buckets(ring, position, test.first, test.stop)
    return passing
