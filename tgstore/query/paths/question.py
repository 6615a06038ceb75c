"""The arguments of a path query, checked and turned into keys."""

import operator
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.paths.rules import Rules
from tgstore.parts.parts import Parts
from tgstore.values.times import EARLIEST, FOREVER, TimeType
from tgstore.values.times.windows import bounds, length, many_bounds


class Options(NamedTuple):
    """As the caller of `Graph.earliest_arrival` gave them."""

    start: Any = None
    until: Any = None
    hop_time: Any = 0
    mode: str = "contact"
    max_hops: Any = None
    stop_at: Any = None
    max_wait: Any = None


class Question(NamedTuple):
    """Vertices are ints, or labels as the parts spell them."""

    parts: Parts
    stores: dict[int, Store]  # by number: the parts that may matter, in the order of their turns
    rules: Rules
    origins: dict[Any, int]  # where the search begins, and at what cost
    stops: list[Any]
    goal: Any = None
    by_hops: bool = False
    traces: bool = False  # whether the answer needs the contacts

    def with_rules(self, **changes: int) -> "Question":
        rules = Rules.from_buffer_copy(self.rules)  # type: ignore[attr-defined]
        for name, value in changes.items():
            setattr(rules, name, value)
        return self._replace(rules=rules)

    def up_to(self, cost: int) -> "Question":
        """Without the walks that pass `cost`."""
        if self.rules.forwards:
            return self.with_rules(until=min(self.rules.until, cost))
        return self.with_rules(start=max(self.rules.start, ~cost))

    def after_hops(self, key: int, hops: int, wait: int) -> int:
        """No earlier than so many hops from `key`, each with a wait."""
        time, hop_time = self.parts.properties.time, self.rules.hop_time
        if time.kind != "float":
            return min(key + hops * (hop_time + wait), FOREVER)
        first, *lengths = time.from_keys(np.array([key, hop_time, wait])).tolist()
        # Rounding at most doubles what a sum adds.
        last = time.to_keys(np.array([first + 2 * hops * sum(lengths)]))
        return min(max(int(last[0]), key) + 2, FOREVER)


def ask(
    parts: Parts, forwards: bool, origins: Any, options: Options, by: str = "arrival"
) -> Question:
    if by not in ("arrival", "hops", "duration"):
        raise ValueError(f'by must be "arrival", "hops" or "duration", not {by!r}')
    if by == "duration" and not (options.max_hops is options.max_wait is None):
        raise ValueError(
            'by="duration" takes neither max_hops nor max_wait; leave them out, or go by "arrival"'
        )
    if options.mode not in ("contact", "trip"):
        raise ValueError(f'mode must be "contact" or "trip", not {options.mode!r}')
    time, limits_waits = parts.properties.time, options.max_wait is not None
    vertices = spelled(parts, "source" if forwards else "target", origins)
    start, until, costs = _times(parts, forwards, origins, len(vertices), options)
    stores = _stores(parts, forwards, start, until)
    rules = Rules(
        forwards,
        options.mode == "trip",
        _length(time, "hop_time", options.hop_time),
        limits_waits,
        _length(time, "max_wait", options.max_wait) if limits_waits else 0,
        start,
        until,
        _most_hops(stores.values(), options.max_hops, limits_waits),
        by == "duration",
        by == "duration" or limits_waits,
    )
    least: dict[Any, int] = {}
    for vertex, cost in zip(vertices, costs, strict=True):
        least[vertex] = min(cost, least.get(vertex, cost))
    stops = [] if options.stop_at is None else spelled(parts, "stop_at", options.stop_at)
    return Question(parts, stores, rules, least, stops, by_hops=by == "hops")


def _stores(parts: Parts, forwards: bool, start: int, until: int) -> dict[int, Store]:
    """At least one, since kernels learn the type of time from a ring."""
    chosen = parts.matching((EARLIEST, min(until + 1, FOREVER), start, start))
    if len(chosen) > 1:
        chosen.sort(key=lambda part: part.store.properties.first_start, reverse=not forwards)
    return {part.number: part.store for part in chosen or [parts.stores.part(0)]}


def is_several(value: Any) -> bool:
    is_one = type(value) is int or isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return not is_one and isinstance(value, Iterable)


def spelled(parts: Parts, name: str, given: Any) -> list[Any]:
    """One vertex or several, as a list."""
    vertices = [given]
    if is_several(given):
        vertices = np.asanyarray(given).tolist() if hasattr(given, "__array__") else list(given)
    with _naming(name):
        own = list(map(parts.vertices.spelled, vertices))
    if not parts.properties.labels:
        return list(map(int, own))
    # An origin is part of the answer, so one that no part has stays as it was given.
    pairs = zip(vertices, own, strict=True)
    return [str(b if a == b or parts.vertices.has_key(b) else a) for a, b in pairs]


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        if type(error) not in (TypeError, ValueError):  # a damaged store is not the caller's slip
            raise
        raise type(error)(f"{name}: {error}") from None


def _length(time: TimeType, name: str, given: Any) -> int:
    if type(given) is int and given == 0:
        return 0
    with _naming(name):
        size = length(time, given)
    return int(time.to_keys(np.array([size], np.float64))[0] if time.kind == "float" else size)


def _most_hops(stores: Iterable[Store], max_hops: Any, limits_waits: bool) -> int:
    if max_hops is None:
        return FOREVER
    if not hasattr(type(max_hops), "__index__"):
        raise TypeError(f"max_hops must be a whole number, not {max_hops!r}")
    if (most := operator.index(max_hops)) < 0:
        raise ValueError(f"max_hops must not be negative, not {max_hops}")
    # Where waits are free a best path repeats no vertex, and counting hops is dear.
    binds = limits_waits or most < sum(store.properties.vertices for store in stores)
    return min(most, FOREVER) if binds else FOREVER


def _times(
    parts: Parts, forwards: bool, origins: Any, count: int, options: Options
) -> tuple[int, int, list[int]]:
    """The first departure, the last arrival, and the cost of each origin."""
    time, start, until = parts.properties.time, options.start, options.until
    if isinstance(origins, set | frozenset) and is_several(start if forwards else until):
        name, times = ("source", "start") if forwards else ("target", "until")
        raise TypeError(f"{name} is a set, which has no order to match with {times}; give a list")
    starts = None if start is None else _bounds(time, "start", start, count if forwards else None)
    untils = None if until is None else _bounds(time, "until", until, None if forwards else count)
    if starts and untils and min(untils) < max(starts):
        raise ValueError(f"until={until} lies before start={start}")
    lasts = [FOREVER]
    if untils is not None:
        # An origin's time is part of the answer, so must be exact. That of `start` may be `until`.
        is_origin = not forwards or (start is None and untils[0][1] == EARLIEST)
        _require_keys(time, "until", until, [u for u in untils if is_origin and u[0] < FOREVER])
        lasts = [FOREVER if at == FOREVER else max(after - 1, EARLIEST) for at, after in untils]
    if starts is None:
        firsts = [min([_first_start(parts) if forwards else EARLIEST, *lasts])]
    else:
        _require_keys(time, "start", start, starts if forwards else [])
        firsts = [at for at, _ in starts]
    costs = firsts if forwards else [~last for last in lasts]
    costs = costs * count if len(costs) == 1 else costs
    return min(firsts, default=FOREVER), max(lasts, default=FOREVER), costs


def _first_start(parts: Parts) -> int:
    if "first start" not in parts.remembered:  # a view has to look for it
        parts.remembered["first start"] = parts.lifetime[0]
    return parts.remembered["first start"]


def _bounds(time: TimeType, name: str, given: Any, count: int | None) -> list[tuple[int, int]]:
    """Of one time; or, with a `count`, perhaps of so many."""
    with _naming(name):
        if count is None or not is_several(given):
            return [bounds(time, given)]
        if isinstance(given, set | frozenset | dict):
            raise TypeError(f"give the times in a list, not a {type(given).__name__}")
        at, after = many_bounds(time, given if hasattr(given, "__len__") else list(given), count)
    return list(zip(at.tolist(), after.tolist(), strict=True))


def _require_keys(time: TimeType, name: str, given: Any, keys: list[tuple[int, int]]) -> None:
    for at, after in keys:
        if at == after:
            what = f"a time in {name}" if is_several(given) else f"{name}={given}"
            raise ValueError(
                f"{what} lies outside the range of {time.describe()}; give a nearer time, or "
                "leave it out"
                if at in (EARLIEST, FOREVER)
                else f"{what} lies between two of the store's times, which are "
                f"{time.describe()}; round it to one of them"
            )
