"""A selection by time in steps that threads can share: a plan, and ranges of it to carry out."""

from tgstore.index.ring import STORED, Ring
from tgstore.jit import Words, entry, struct
from tgstore.jit.dialect.intrinsics import popcount
from tgstore.kernels.lengths import first_start_ending_from
from tgstore.kernels.planner import BY_END, SCAN_STARTS, SWEEP_TAGS, plan_time
from tgstore.kernels.scans import new_found, scan_ends, scan_starts, start_finding
from tgstore.kernels.sweep import ENDS, doubtful_ranges, keep_started, with_certain
from tgstore.kernels.window import PositionWindow, locate_window, set_tag_tests
from tgstore.psi.access import find_between
from tgstore.psi.term import new_span, positions_before
from tgstore.values.times import FOREVER


@struct
class Plan:
    window: PositionWindow
    way: int  # as `plan_time` has it
    by_ends: int  # else the keys of the window are a `Window`
    most: int  # no more contacts match, but for a view far fewer may


@entry
def plan_kernel(ring: Ring, by: int, keys: Words, plan: Plan, ranges: Words) -> None:
    """Fill in the plan, and the ranges to list, which are as `doubtful_ranges` has them."""
    plan.by_ends = by == BY_END and ring.ending == STORED
    if plan.by_ends:
        ends = new_span()
        find_between(ring.end, keys[0], keys[1], ends)
        ranges[ENDS], ranges[ENDS + 1] = ends.first, ends.stop
        plan.way, plan.most = SCAN_STARTS, ends.stop - ends.first
        return
    for side in range(2 * (by == BY_END)):
        keys[side] = first_start_ending_from(ring, keys[side])
    window, ended = plan.window, 0
    locate_window(ring, window, keys[0], keys[1], keys[2], keys[3])
    set_tag_tests(ring, window)
    if window.sure > window.first:
        ended = positions_before(ring.end, min(keys[1], keys[2], keys[3]))
    plan.way = plan_time(ring, window, FOREVER)
    plan.most = max(window.stop - max(window.first, ended), 0)
    ranges[0], ranges[1] = window.first, window.stop
    if plan.way == SWEEP_TAGS:
        doubtful_ranges(ring, window, ranges)


@entry
def list_kernel(ring: Ring, plan: Plan, are_ends: int, first: int, stop: int, out: Words) -> int:
    """Write the source positions of the matches in some of a plan's range; return how many."""
    found = new_found()
    start_finding(found, out, stop - first)
    if not are_ends:
        scan_starts(ring, plan.window, first, stop, found)
        return found.count
    scan_ends(ring, first, stop, found)
    return found.count if plan.by_ends else keep_started(ring, plan.window, out, found.count)


@entry
def tags_kernel(ring: Ring, plan: Plan, first: int, stop: int, marks: Words) -> int:
    """Add to the words `[first, stop)` what the tags decide; return how many marks they have."""
    count = 0
    for word in range(first, stop):
        marked = marks[word] = with_certain(ring, plan.window, 64 * word, marks[word])
        count += popcount(marked)
    return count
