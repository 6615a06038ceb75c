"""The arguments of a path query, checked and turned into keys."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.paths.rules import Rules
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
    """Vertices are ints, or labels as the stores spell them."""

    stores: Sequence[Store]
    rules: Rules
    origins: dict[Any, int]  # where the search begins, and at what cost
    stops: list[Any]

    def with_rules(self, **changes: int) -> "Question":
        rules = Rules.from_buffer_copy(self.rules)  # type: ignore[attr-defined]
        for name, value in changes.items():
            setattr(rules, name, value)
        return self._replace(rules=rules)


def ask(stores: Sequence[Store], forwards: bool, origins: Any, options: Options) -> Question:
    if options.mode not in ("contact", "trip"):
        raise ValueError(f'mode must be "contact" or "trip", not {options.mode!r}')
    time, limits_waits = stores[0].properties.time, options.max_wait is not None
    vertices = spelled(stores, "source" if forwards else "target", origins)
    start, until, costs = _times(stores, forwards, origins, len(vertices), options)
    rules = Rules(
        forwards,
        options.mode == "trip",
        _length(time, "hop_time", options.hop_time),
        limits_waits,
        _length(time, "max_wait", options.max_wait) if limits_waits else 0,
        start,
        until,
        _most_hops(stores, options.max_hops, limits_waits),
    )
    least: dict[Any, int] = {}
    for vertex, cost in zip(vertices, costs, strict=True):
        least[vertex] = min(cost, least.get(vertex, cost))
    stops = [] if options.stop_at is None else spelled(stores, "stop_at", options.stop_at)
    return Question(stores, rules, least, stops)


def is_several(value: Any) -> bool:
    is_one = type(value) is int or isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return not is_one and isinstance(value, Iterable)


def spelled(stores: Sequence[Store], name: str, given: Any) -> list[Any]:
    """One vertex or several, as a list."""
    vertices = [given]
    if is_several(given):
        vertices = np.asanyarray(given).tolist() if hasattr(given, "__array__") else list(given)
    labels = stores[0].properties.labels
    with _naming(name):
        for vertex in vertices:
            if not (labels and isinstance(vertex, str)):
                stores[0].vertices.key(vertex)  # refuses a wrong type
    if not labels:
        return [int(vertex) for vertex in vertices]
    return [_spelling(stores, str(label)) for label in vertices]


def _spelling(stores: Sequence[Store], label: str) -> str:
    """A label that is not found as it is, is sought trimmed if some build trimmed one."""
    trimmed = label.strip(" ")
    if trimmed == label or not any(store.properties.trimmed for store in stores):
        return label
    for spelling in (label, trimmed):
        if any(exact_keys(store, [spelling])[0] >= 0 for store in stores):
            return spelling
    return label


def exact_keys(store: Store, labels: list[str]) -> np.ndarray:
    """-1 for a label that the store lacks, even if it has it trimmed."""
    keys, known = store.vertices.keys(labels)
    if store.properties.trimmed and known.any():
        keys[known] = np.where(
            store.vertices.values(keys[known]) == np.array(labels, object)[known], keys[known], -1
        )
    return keys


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


def _most_hops(stores: Sequence[Store], max_hops: Any, limits_waits: bool) -> int:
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
    stores: Sequence[Store], forwards: bool, origins: Any, count: int, options: Options
) -> tuple[int, int, list[int]]:
    """The first departure, the last arrival, and the cost of each origin."""
    time, start, until = stores[0].properties.time, options.start, options.until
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
        firsts = [min([_first_start(stores) if forwards else EARLIEST, *lasts])]
    else:
        _require_keys(time, "start", start, starts if forwards else [])
        firsts = [at for at, _ in starts]
    costs = firsts if forwards else [~last for last in lasts]
    costs = costs * count if len(costs) == 1 else costs
    return min(firsts, default=FOREVER), max(lasts, default=FOREVER), costs


def _first_start(stores: Sequence[Store]) -> int:
    """A view has to look for its own, so it is asked only if its file's is early enough."""
    first = FOREVER
    for store in sorted(stores, key=lambda store: store.properties.first_start):
        if store.properties.first_start < first and store.num_contacts:
            first = min(first, store.lifetime[0])
    return stores[0].lifetime[0] if first == FOREVER else first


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
