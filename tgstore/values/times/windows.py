"""The time arguments of a query, as four keys that kernels compare with.

A contact matches the window `(start_from, start_before, sure_from, end_from)` when

    start_from <= start < start_before and (start >= sure_from or end >= end_from)
"""

from typing import Any

import numpy as np

from tgstore.values.times import EARLIEST, FOREVER, TimeType
from tgstore.values.times.durations import length
from tgstore.values.times.instant_columns import (
    Bounds,
    as_column,
    column_bounds,
    is_one_time,
    many_bounds,
)
from tgstore.values.times.instants import bounds, exact, exact_bounds

__all__ = ["ALWAYS", "Window", "bounds", "length", "many_bounds", "many_windows", "span", "window"]

Window = tuple[int, int, int, int]

ALWAYS: Window = (EARLIEST, FOREVER, EARLIEST, EARLIEST)


def window(
    time_type: TimeType, at: Any = None, during: Any = None, throughout: Any = None
) -> Window:
    if during is None and throughout is None:
        if at is None:
            return ALWAYS
        at_t, after_t = exact_bounds(time_type, exact(time_type, at))
        return EARLIEST, after_t, at_t, after_t
    _require_one(at, during, throughout)
    if during is not None:
        (at_a, after_a), (at_b, _) = _sides(time_type, "during", during)
        return EARLIEST, at_b, at_a, after_a
    (_, after_a), (at_b, _) = _sides(time_type, "throughout", throughout)
    return EARLIEST, after_a, FOREVER, at_b


def many_windows(
    time_type: TimeType, count: int, at: Any = None, during: Any = None, throughout: Any = None
) -> np.ndarray:
    """A window for each row, int64[count, 4]; every time is one value, or one for each row."""
    _require_one(at, during, throughout)
    columns: tuple[Any, ...] = ALWAYS
    if at is not None:
        at_t, after_t = many_bounds(time_type, at, count)
        columns = EARLIEST, after_t, at_t, after_t
    elif during is not None:
        (at_a, after_a), (at_b, _) = _many_sides(time_type, "during", during, count)
        columns = EARLIEST, at_b, at_a, after_a
    elif throughout is not None:
        (_, after_a), (at_b, _) = _many_sides(time_type, "throughout", throughout, count)
        columns = EARLIEST, after_a, FOREVER, at_b
    windows = np.empty((count, 4), np.int64)
    for index, column in enumerate(columns):
        windows[:, index] = column
    return windows


def series_length(at: Any, during: Any, throughout: Any) -> int | None:
    """How many windows the arguments give, if some time among them is a sequence."""
    _require_one(at, during, throughout)
    times: Any = [at]
    if at is None and (during is not None or throughout is not None):
        name, pair = ("during", during) if throughout is None else ("throughout", throughout)
        if type(pair) is list and all(type(each) is tuple and len(each) == 2 for each in pair):
            # Two such windows would pass for the starts and the stops of two others.
            raise TypeError(
                f"{name} takes (starts, stops), not a list of windows; give tuple(zip(*windows))"
            )
        times = pair_of(name, pair)
    return next((len(time) for time in times if not is_one_time(time)), None)


def span(time_type: TimeType, at: Any = None, during: Any = None) -> tuple[int, int]:
    """The keys `[first, before)` that are `at` or `during`; FOREVER is never among them."""
    if during is None:
        return (EARLIEST, FOREVER) if at is None else bounds(time_type, at)
    _require_one(at, during, None)
    (at_a, _), (at_b, _) = _sides(time_type, "during", during)
    return at_a, at_b


def _require_one(at: Any, during: Any, throughout: Any) -> None:
    if (at is not None) + (during is not None) + (throughout is not None) > 1:
        raise ValueError("give only one of at, during and throughout")


def pair_of(name: str, pair: Any) -> tuple[Any, Any]:
    if type(pair) is tuple or not isinstance(pair, str | bytes | set | frozenset | dict):
        try:
            a, b = pair
        except (TypeError, ValueError):
            pass
        else:
            if name == "throughout" and (a is None or b is None):
                raise TypeError("throughout needs both of its times; only during has open sides")
            return a, b
    raise TypeError(f"{name} takes a pair of times, as in {name}=(a, b)")


def _sides(time_type: TimeType, name: str, pair: Any) -> tuple[tuple[int, int], tuple[int, int]]:
    a, b = pair_of(name, pair)
    if a is None or b is None:
        return (
            (EARLIEST, EARLIEST) if a is None else bounds(time_type, a),
            (FOREVER, FOREVER) if b is None else bounds(time_type, b),
        )
    exact_a, exact_b = exact(time_type, a), exact(time_type, b)
    if exact_b <= exact_a:
        raise ValueError(f"{name}=(a, b) is the window [a, b) and needs a < b, not ({a}, {b})")
    return exact_bounds(time_type, exact_a), exact_bounds(time_type, exact_b)


def _many_sides(time_type: TimeType, name: str, pair: Any, count: int) -> tuple[Bounds, Bounds]:
    a, b = (as_column(time_type, side, count) for side in pair_of(name, pair))
    may_be_open = name == "during"
    at_a, after_a = column_bounds(time_type, a, count, EARLIEST if may_be_open else None)
    at_b, after_b = column_bounds(time_type, b, count, FOREVER if may_be_open else None)
    # Keys that rise prove a < b. Where they do not, both times may still lie between two keys.
    if len(a) == len(b) == 1:
        doubtful: Any = [0]
    else:
        doubtful = np.flatnonzero((at_b <= at_a) & (after_b <= after_a))
    for row in doubtful:
        _sides(time_type, name, (a[row % len(a)], b[row % len(b)]))
    return (at_a, after_a), (at_b, after_b)
