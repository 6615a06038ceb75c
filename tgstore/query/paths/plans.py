"""Which searches answer a question.

A search by levels counts hops exactly, but may visit a vertex at every level, and walks every lap
of a cycle. So once it has gone deep, a search that ignores hops is tried, which often settles the
matter.
"""

import numpy as np

from tgstore.query.paths.question import Question
from tgstore.query.paths.search import RepeatsError, Search
from tgstore.values.times import FOREVER

FIRST_LEVELS = 32
MOST_CIRCLING = 100_000  # contacts that a journey may spend going round cycles
MOST_STEPS = 1 << 21  # labels that counting hops may spend on that


def answer(question: Question) -> Search:
    """A search whose best labels are the answer."""
    most_hops, counting = question.rules.most_hops, None
    # The fewest hops to every vertex are known once all are reached, so those are counted first.
    if most_hops < FOREVER or (question.by_hops and question.goal is not None):
        try:
            counting = Search(question, by_levels=True)
            if counting.run(FIRST_LEVELS, allowed_repeats=question.parts.num_contacts):
                return counting
            question = question.up_to(counting.horizon(most_hops))
        except RepeatsError:
            counting = None
    unlimited = question.with_rules(most_hops=FOREVER) if most_hops < FOREVER else question
    free = Search(unlimited, by_levels=False)
    free.run()
    return free if _suffices(free, question) else _counted(question, free, counting)


def _suffices(free: Search, question: Question) -> bool:
    if question.by_hops:
        return not len(free.best())
    if question.rules.most_hops == FOREVER and not (question.traces and free.frontier.laps):
        return True
    skipped = free.skipped_hops(best := free.best())
    # The way to a goal may have been joined anew, as labels were forgotten.
    trail = free.trail() if question.goal is not None and len(best) else None
    hops = len(trail) - 1 if trail else free.labels["hops"][best]
    is_within = skipped <= question.rules.most_hops - hops
    return bool(is_within.all() and not (question.traces and skipped.any()))


def _counted(question: Question, free: Search, counting: Search | None) -> Search:
    """Go on by levels, but only until that has done as well as `free`."""
    least = _costs(free)
    if counting is None:
        is_as_early = question.rules.most_hops == FOREVER and not question.by_hops
        counting = Search(question.up_to(least[-1]) if is_as_early else question, by_levels=True)
    counting.frontier.enough = max(counting.frontier.enough, least[-1])
    longest = free.frontier.settled + (MOST_CIRCLING if question.traces else MOST_STEPS)
    most_labels, level = MOST_STEPS + 8 * free.frontier.labels.count, 0
    while not counting.run(level):
        # No cost can be less than it is in `free`, so equal lists mean equal costs.
        costs = _costs(counting)
        if len(costs) == len(least) and (question.by_hops or np.array_equal(costs, least)):
            break
        is_far = question.rules.most_hops > longest and counting.horizon(longest) < least[-1]
        if free.frontier.laps and (
            is_far or level > longest or counting.frontier.labels.count > most_labels
        ):
            raise ValueError(_too_many_laps(question))
        level = level * 3 // 2 + 1
    return counting


def _costs(search: Search) -> np.ndarray:
    return np.sort(search.labels["low"][search.best()])


def _too_many_laps(question: Question) -> str:
    if question.traces:
        return (
            "a journey would go round a cycle too many times to keep within max_wait; give a "
            "longer max_wait or an earlier until, or ask earliest_arrival for the time alone"
        )
    return (
        f"walks go round a cycle to keep within max_wait, too many times to count up to max_hops="
        f"{question.rules.most_hops:,}; lower max_hops or leave it out, or give a longer max_wait"
    )
