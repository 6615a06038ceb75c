"""A window of time, turned into bounds on positions; and the tags that often decide it alone."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import entry, inline, jit, on_stack, struct
from tgstore.jit.dialect.intrinsics import bytes_in_range
from tgstore.kernels.lengths import first_start_ending_from
from tgstore.psi.access import find_between
from tgstore.psi.term import approach, finish_approach, new_span, positions_before
from tgstore.timelines.cursor import KeyWindow, new_key_window
from tgstore.values.times import EARLIEST


@struct
class TagTest:
    """Start buckets `[first, stop)`, from `sure` on or with an end bucket from `end_first` on."""

    first: int
    stop: int
    sure: int
    end_first: int


@struct
class PositionWindow:
    """A contact matches when its start position lies in `[first, stop)`, and either that is at
    least `sure` or its end position is at least `end_first`."""

    first: int
    stop: int
    sure: int
    end_first: int
    possible: TagTest
    certain: TagTest


new_window = on_stack(PositionWindow)


@inline
def set_key_window(
    ring: Ring, window: KeyWindow, start_from: int, start_before: int, sure_from: int, end_from: int
) -> None:
    """Narrow a `Window` by what the store knows of its contacts' lengths."""
    if end_from == EARLIEST:
        sure_from = EARLIEST
    window.start_from = max(start_from, min(sure_from, first_start_ending_from(ring, end_from)))
    window.sure_from = sure_from if ring.ending == STORED else EARLIEST
    window.start_before, window.end_from = start_before, end_from


@entry
def locate_window(
    ring: Ring,
    window: PositionWindow,
    start_from: int,
    start_before: int,
    sure_from: int,
    end_from: int,
) -> None:
    """The four keys are a `Window`."""
    keys = new_key_window()
    set_key_window(ring, keys, start_from, start_before, sure_from, end_from)
    start_from, ends_matter = keys.start_from, keys.sure_from > keys.start_from
    near_end = approach(ring.end, end_from) if ends_matter else 0
    starts = new_span()
    find_between(ring.start, start_from, start_before, starts)
    window.first, window.sure, window.stop = starts.first, starts.first, starts.stop
    window.end_first = 0
    if ends_matter:
        window.sure = min(max(positions_before(ring.start, sure_from), window.first), window.stop)
        window.end_first = finish_approach(ring.end, end_from, near_end)


@jit
def set_tag_tests(ring: Ring, window: PositionWindow) -> None:
    """Round the window outwards to whole buckets for `possible`, and inwards for `certain`."""
    size, end_size = ring.start_bucket, ring.end_bucket
    window.possible.first, window.certain.first = window.first // size, -(-window.first // size)
    window.possible.stop = -(-window.stop // size)
    window.certain.stop = window.stop // size if window.stop < ring.count else window.possible.stop
    window.possible.sure, window.certain.sure = window.sure // size, -(-window.sure // size)
    window.possible.end_first = window.end_first // end_size
    window.certain.end_first = -(-window.end_first // end_size)


@inline
def is_everything(ring: Ring, window: PositionWindow) -> bool:
    return window.stop - window.sure == ring.count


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
